"""A still picture on matplotlib, which is imported when the first is asked for."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from phylors._data.tree import TreeData
from phylors._drawing import png
from phylors._drawing.annotation import Annotation
from phylors._drawing.figure import compose
from phylors._drawing.lettering import Font, as_artist, as_one_artist, matplotlib
from phylors._drawing.page import LONGEST_SIDE, Wishes
from phylors._drawing.scene import Scene
from phylors._files.output import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The rasteriser slows down, and at last refuses, on a path with many more.
_SEGMENTS_PER_PATH = 2000

# In a figure that is saved at once, more texts than this share one artist.
_MOST_ARTISTS = 250

# A PNG has about this many pixels, unless its names need more to be read.
_PIXELS = 7e6
_PIXELS_PER_NAME = 6.5


def plot(
    tree: TreeData,
    shown: Annotation,
    is_circular: bool,
    ax: Axes | None,
    dest: str | os.PathLike[str] | None,
    format: str | None,
) -> Axes:
    """See `Tree.plot`."""
    is_own, font = ax is None, Font()
    wishes = Wishes(is_circular, longest_side=math.inf if format == "png" else LONGEST_SIDE)
    if ax is None:
        scene = compose(tree, shown, wishes, font.width)
        new_figure = matplotlib(".figure").Figure if dest else matplotlib(".pyplot").figure
        ax = new_figure(figsize=(scene.width / 72, scene.height / 72), layout="none").add_axes((0, 0, 1, 1))
    else:
        width, height = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi
        scene = compose(tree, shown, wishes._replace(size=(width, height)), font.width)
    _draw(scene, ax, font, dest is not None and is_own)
    if is_circular:
        ax.set_aspect("equal")
    if dest is not None:
        figure: Any = ax.figure
        _save(figure, dest, format, _dots_per_inch(scene, *figure.get_size_inches()), is_own)
    return ax


def _save(figure: Any, dest: str | os.PathLike[str], format: str | None, dots: float, is_own: bool) -> None:
    # Names stay text that can be searched and edited, not outlines.
    settings = {"svg.fonttype": "none", "pdf.fonttype": 42, "savefig.bbox": "standard" if is_own else "tight"}
    # Without a date and random names in them, equal pictures are equal files.
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format or "")
    with matplotlib().rc_context(settings | {"svg.hashsalt": "phylors"}), replacing(dest) as file:
        if format == "png" and is_own:
            figure.set(dpi=dots, facecolor="white")
            canvas = matplotlib(".backends.backend_agg").FigureCanvasAgg(figure)
            canvas.draw()
            file.writelines(png.encoded(np.asarray(canvas.buffer_rgba()), dots))
        else:
            figure.savefig(file, format=format, dpi=dots, facecolor="white", metadata=undated)


def _dots_per_inch(scene: Scene, width: float, height: float) -> float:
    legible = 72 * _PIXELS_PER_NAME / scene.texts[0].size if scene.texts else 0
    dots = min(max(math.sqrt(_PIXELS / width / height), legible), 300)
    return min(dots, math.sqrt(6e7 / width / height), 65_000 / max(width, height))


def _draw(scene: Scene, ax: Axes, font: Font, is_saved: bool) -> None:
    """Puts `scene` on `ax`, whose data units become branch lengths and, down a rectangle, leaves."""
    origin, unit = np.array(scene.origin), np.array(scene.unit)
    (left, top), (right, bottom) = (np.array([[0, 0], [scene.width, scene.height]]) - origin) / unit
    ax.set_axis_off()
    ax.set(xlim=(left, right), ylim=(bottom, top))
    path, collections = matplotlib(".path").Path, matplotlib(".collections")
    for segments, colour, width, has_caps in scene.lines:
        vertices = (segments.reshape(-1, 2) - origin) / unit
        codes = np.tile(np.array([path.MOVETO, path.LINETO], np.uint8), len(segments))
        parts = (
            slice(at, at + 2 * _SEGMENTS_PER_PATH) for at in range(0, len(codes), 2 * _SEGMENTS_PER_PATH)
        )
        lines = collections.PathCollection(
            [path(vertices[part], codes[part]) for part in parts],
            facecolors="none",
            edgecolors=colour,
            linewidths=width,
            capstyle="projecting" if has_caps else "butt",
            snap=False,
            clip_on=False,
        )
        ax.add_collection(lines, autolim=False)
    for centres, colour, diameter in scene.dots:
        x, y = ((centres - origin) / unit).T
        ax.plot(
            x,
            y,
            linestyle="",
            marker="o",
            markersize=diameter,
            markeredgewidth=0,
            color=colour,
            clip_on=False,
        )
    positions = (np.array([text[1:3] for text in scene.texts]).reshape(-1, 2) - origin) / unit
    if is_saved and len(scene.texts) > _MOST_ARTISTS:
        ax.add_artist(as_one_artist(scene.texts, positions, font))
    else:
        for text, position in zip(scene.texts, positions, strict=True):
            ax.add_artist(as_artist(text, position))
