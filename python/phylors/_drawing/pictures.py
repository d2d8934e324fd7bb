"""The kinds of picture that a tree can be saved as. What draws them is imported only when one is made."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from phylors._base.errors import OptionError
from phylors._base.options import Choices
from phylors._data.tree import TreeData
from phylors._files.output import write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from phylors._drawing.annotation import Annotation

LAYOUTS = Choices("layout", ("rectangular", "circular"))
FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".html": "html", ".htm": "html"}


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a path's extension names, if such a picture can be made."""
    format = FORMATS.get(os.path.splitext(os.fsdecode(path))[1].lower())
    if format is None:
        raise OptionError(
            f"a picture's name must end in .svg, .png, .pdf or .html, not {os.fsdecode(path)!r}"
        )
    if format != "html":
        from phylors._drawing.lettering import matplotlib

        matplotlib()
    return format


def plot(
    tree: TreeData, shown: Annotation, layout: str, ax: Axes | None, dest: str | os.PathLike[str] | None
) -> Axes | None:
    """See `Tree.plot`."""
    from phylors._drawing import plotting, web_page

    layout, format = LAYOUTS.checked(layout), picture_format(dest) if dest is not None else None
    if dest is None or format != "html":
        return plotting.plot(tree, shown, layout == "circular", ax, dest, format)
    if ax is not None:
        raise OptionError("a web page is not drawn on axes; leave out ax, or save as .svg, .png or .pdf")
    title = os.path.splitext(os.path.basename(os.fsdecode(dest)))[0]
    write_text(dest, [web_page.page(tree, shown, layout, title)])
    return None
