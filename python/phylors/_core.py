"""Stands in for the compiled extension of this name, which Python imports instead wherever it exists.

It also shows the extension to import-linter, which sees only source files.
"""

raise ImportError("phylors's extension is not built; in the checkout, run: pip install .")
