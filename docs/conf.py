"""Settings of the manual's site. The reference is made from the docstrings of every public name."""

from __future__ import annotations

from typing import Any

import phylors

project, release = "phylors", phylors.__version__
copyright = "2026, the phylors developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "phylors"
default_role = "code"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_param = napoleon_use_rtype = False
# As lists of parameters, attributes need no targets of their own.
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

# Each title takes the modules that start so and that no title before it took.
TOPICS = {
    "Building trees": ("_pipeline", "_infer"),
    "Trees, sequences and matrices": ("_types", "_data.sequences"),
    "Distances": ("_distance",),
    "Alignment": ("_align",),
    "Search, assembly and mapping": ("_search", "_reads", "_data.reads"),
    "Files": ("io",),
    "Errors and settings": ("",),
}


def _reference() -> str:
    modules, sections = dict(phylors._MODULES), []
    for title, starts in TOPICS.items():
        lines = [f"## {title}", "```{eval-rst}"]
        for module in [module for start in starts for module in modules if module.startswith(start)]:
            for name in modules.pop(module).split():
                if isinstance(getattr(phylors, name), type):
                    inherited = "BaseException, tuple, list, Mapping, Sequence"
                    lines.append(
                        f".. autoclass:: phylors.{name}\n   :members:\n   :inherited-members: {inherited}\n"
                    )
                else:
                    lines.append(f".. autofunction:: phylors.{name}\n")
        sections.append("\n".join([*lines, "```"]))
    return "\n\n".join(sections)


def _add_reference(_app: Any, page: str, source: list[str]) -> None:
    if page == "reference":
        source[0] += "\n" + _reference()


def setup(app: Any) -> None:
    app.connect("source-read", _add_reference)
