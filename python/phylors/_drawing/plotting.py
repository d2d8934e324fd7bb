"""A tree on matplotlib, which is imported when the first picture is asked for."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from phylors._base.errors import OptionError, printable
from phylors._base.libraries import library
from phylors._base.options import Choices
from phylors._data.tree import TreeData
from phylors._drawing.layout import Layout, edge_texts, lay_out, scale_length, support_texts
from phylors._files.output import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAYOUTS = Choices("layout", ("rectangular", "circular"))
FORMATS = ("svg", "png", "pdf")

# With more leaves than this the names could not be read at any size.
_MOST_NAMES = 5000
_LARGEST_FONT = 10.0
_INK, _SUPPORT_INK, _LABEL_INK = "#222222", "#1f62a8", "#b3402a"


def _matplotlib(module: str = "") -> Any:
    return library("matplotlib" + module, "matplotlib", "plots need")


def _lines(lines: Any, **style: Any) -> Any:
    return _matplotlib(".collections").LineCollection(lines, **style)


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a path's extension names, if such a picture can be made."""
    _matplotlib()
    format = os.path.splitext(os.fsdecode(path))[1][1:].lower()
    if format not in FORMATS:
        raise OptionError(f"a picture's name must end in .svg, .png or .pdf, not {os.fsdecode(path)!r}")
    return format


def plot(
    tree: TreeData,
    dest: str | os.PathLike[str] | None,
    ax: Axes | None,
    layout: str,
    support: bool,
    edge_labels: Sequence[str] | None,
) -> Axes:
    """See `Tree.plot`."""
    is_circular, format = LAYOUTS.checked(layout) == "circular", dest and picture_format(dest)
    leaves, labels = len(tree.leaves), edge_texts(tree, edge_labels)
    if ax is None:
        side = min(max(7, leaves / 15), 60)
        size = (
            (side, side)
            if is_circular
            else (min(8 + leaves / 100, 24), min(1.2 + leaves * (0.24 if leaves < 40 else 0.16), 190))
        )
        new_figure = _matplotlib(".figure").Figure if dest else _matplotlib(".pyplot").figure
        ax = new_figure(figsize=size).add_axes((0.02, 0.01, 0.96, 0.98))
    canvas = (_Circular if is_circular else _Rectangular)(ax, tree, lay_out(tree))
    canvas.draw_edges()
    if leaves <= _MOST_NAMES:
        supports = support_texts(tree) if support else [""] * len(tree)
        for node, name in enumerate(map(printable, tree.names)):
            canvas.write(node, name, "beyond", _INK, 1)
            canvas.write(node, supports[node], "below" if labels[node] else "above", _SUPPORT_INK, 0.75)
            canvas.write(node, labels[node], "above", _LABEL_INK, 0.7)
    if dest is not None:
        figure: Any = ax.figure
        # Names stay text that can be searched and edited, not outlines.
        settings: Any = {"svg.fonttype": "none", "pdf.fonttype": 42}
        with _matplotlib().rc_context(settings), replacing(dest) as file:
            dots = min(150, math.sqrt(6e7 / math.prod(figure.get_size_inches())))
            figure.savefig(file, format=format, dpi=dots, bbox_inches="tight", facecolor="white")
    return ax


class _Rectangular:
    def __init__(self, ax: Axes, tree: TreeData, layout: Layout) -> None:
        self.ax, self.tree, self.layout = ax, tree, layout
        self.extent = float(layout.depth.max()) or 1.0
        self.longest_name = max(map(len, tree.leaf_names)) if len(tree.leaves) <= _MOST_NAMES else 0
        ax.set_axis_off()
        self.font, self.scale_corner = self.fit(*(np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi))

    def fit(self, width: float, height: float) -> tuple[float, tuple[float, float]]:
        """Set the limits for axes of this size in points. Returns the font size and the scale bar's place."""
        rows = len(self.tree.leaves) + 2
        font = min(_LARGEST_FONT, 0.8 * height / rows)
        share = min(0.5, (0.6 * font * self.longest_name + 6) / width)
        self.ax.set(xlim=(-0.02 * self.extent, self.extent / (1 - share)), ylim=(rows - 0.7, -1))
        return font, (0, rows - 1.5)

    def point(self, depth: Any, place: Any) -> Any:
        return np.stack([depth, place], axis=-1)

    def angle(self, node: int) -> float:
        return 0.0

    def crossbar(self, depth: float, first: float, last: float) -> Any:
        return self.point([depth, depth], [first, last])

    def draw_edges(self) -> None:
        depth, place, last_child, is_to_scale = self.layout
        start = np.append(0, depth[self.tree.parent[1:]])
        lines = list(np.stack([self.point(start, place), self.point(depth, place)], axis=1))
        lines += [
            self.crossbar(depth[node], place[node + 1], place[last_child[node]])
            for node in np.flatnonzero(last_child >= 0)
        ]
        width = min(max(self.font / 9, 0.2), 1.1)
        self.ax.add_collection(
            _lines(lines, colors=_INK, linewidths=width, capstyle="projecting"), autolim=False
        )
        if is_to_scale:
            (x, y), bar = self.scale_corner, scale_length(self.extent)
            self.ax.add_collection(
                _lines([[(x, y), (x + bar, y)]], colors=_INK, linewidths=1.1), autolim=False
            )
            self.ax.annotate(
                f"{bar:g}", (x + bar, y), xytext=(4, 0), textcoords="offset points", va="center", fontsize=9
            )

    def write(self, node: int, text: str, where: str, colour: str, scale: float) -> None:
        """Write `text` beyond a node, or above or below the end of its edge, always the right way up."""
        if not text:
            return
        angle = self.angle(node)
        is_turned = math.cos(angle) < 0
        outward = where == "beyond"
        along = (0.35 if outward else -0.2) * self.font
        across = {"beyond": 0, "above": 0.08, "below": -0.15}[where] * self.font
        across *= -1 if is_turned else 1
        self.ax.annotate(
            text,
            self.point(self.layout.depth[node], self.layout.place[node]),
            xytext=(
                along * math.cos(angle) - across * math.sin(angle),
                along * math.sin(angle) + across * math.cos(angle),
            ),
            textcoords="offset points",
            rotation=math.degrees(angle) + 180 * is_turned,
            rotation_mode="anchor",
            ha="left" if outward != is_turned else "right",
            va={"beyond": "center", "above": "bottom", "below": "top"}[where],
            color=colour,
            fontsize=self.font * scale,
            annotation_clip=False,
            parse_math=False,
            usetex=False,
        )


class _Circular(_Rectangular):
    def fit(self, width: float, height: float) -> tuple[float, tuple[float, float]]:
        radius, leaves = min(width, height) / 2, len(self.tree.leaves)
        # The names stand in a ring outside the deepest leaf, and must fit both round it and inside the axes.
        font = min(_LARGEST_FONT, 5 * radius / (leaves + 3 * self.longest_name))
        limit = self.extent / (1 - min(0.5, (0.6 * font * self.longest_name + 6) / radius))
        self.ax.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
        return font, (-0.95 * limit, -0.95 * limit)

    def _radians(self, place: Any) -> Any:
        return -2 * np.pi * np.asarray(place) / (len(self.tree.leaves) + 1)

    def point(self, depth: Any, place: Any) -> Any:
        return np.stack([depth * np.cos(self._radians(place)), depth * np.sin(self._radians(place))], axis=-1)

    def angle(self, node: int) -> float:
        return float(self._radians(self.layout.place[node]))

    def crossbar(self, depth: float, first: float, last: float) -> Any:
        return self.point(
            depth, np.linspace(first, last, 2 + int(200 * (last - first) / len(self.tree.leaves)))
        )

    def draw_edges(self) -> None:
        super().draw_edges()
        leaves = self.tree.leaves
        if len(leaves) <= _MOST_NAMES:
            place, depth = self.layout.place[leaves], self.layout.depth.copy()
            guides = np.stack([self.point(depth[leaves], place), self.point(self.extent, place)], axis=1)
            self.ax.add_collection(
                _lines(list(guides), colors="#cccccc", linewidths=0.3, zorder=0), autolim=False
            )
            self._rim = self.layout._replace(depth=np.where(self.layout.last_child < 0, self.extent, depth))

    def write(self, node: int, text: str, where: str, colour: str, scale: float) -> None:
        layout, self.layout = self.layout, self._rim if where == "beyond" else self.layout
        super().write(node, text, where, colour, scale)
        self.layout = layout
