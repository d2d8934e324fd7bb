"""The `read_*` and `write_*` functions, which `phylors` exports. The formats themselves are in `_formats`."""

from phylors.io import _released  # noqa: F401
