"""Compact pictures of a tree, an alignment and a matrix, as HTML for notebooks. They need no matplotlib."""

from __future__ import annotations

import binascii
from collections.abc import Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from phylors._base.errors import printable
from phylors._data.matrix import MatrixData
from phylors._data.tree import TreeData
from phylors._drawing import png
from phylors._drawing.annotation import Annotation, annotation
from phylors._drawing.colouring import PALETTE, gradient
from phylors._drawing.figure import compose
from phylors._drawing.page import Wishes
from phylors._drawing.scene import Scene, Text, shortened

_WIDTH = 480
_MOST_NAMES = 40
# Of a larger table, evenly spaced rows and columns are shown.
_MOST_CELLS = 300
_ROW, _FONT = 11, 8.5

_BASES = ("A", "TU", "C", "G")
_AMINO_ACIDS = ("AILMV", "KR", "NQST", "G", "HFWY", "DE", "C", "P")
_COLOURS = (PALETTE[2], PALETTE[1], PALETTE[0], PALETTE[3], *PALETTE[4:8])


def _measure(text: str) -> float:
    """Enough for the common sans-serif fonts."""
    return sum(
        1.0 if letter in "mwMW@%" or letter > "\u052f" else 0.62 + 0.13 * letter.isupper() for letter in text
    )


def of_tree(tree: TreeData, caption: str) -> str:
    """The tree, with its names and support if those are few."""
    count = len(tree.leaves)
    shown = annotation(tree) if count <= _MOST_NAMES else Annotation([], [], [], [])
    wishes = Wishes(size=(_WIDTH, min(45 + _ROW * count, 45 + _ROW * _MOST_NAMES)), most_names=_MOST_NAMES)
    return _html(compose(tree, shown, wishes, _measure), "", caption)


def of_alignment(names: Sequence[str], rows: Sequence[str], is_protein: bool, caption: str) -> str:
    """A colour for each base or kind of amino acid. Gaps are white, and other letters grey."""
    colours = np.full((256, 3), 200, np.uint8)
    colours[list(b"-.~")] = 255
    for letters, colour in zip(_AMINO_ACIDS if is_protein else _BASES, _COLOURS, strict=False):
        colours[list((letters + letters.lower()).encode())] = list(bytes.fromhex(colour[1:]))
    stride = -(-len(rows[0]) // (3 * _MOST_CELLS))
    sample = [rows[row][::stride].encode() for row in _spaced(len(rows))]
    pixels = colours[np.frombuffer(b"".join(sample), np.uint8).reshape(len(sample), -1)]
    height = _ROW * min(len(rows), _MOST_NAMES)
    return _table(names, pixels, (min(_WIDTH - 100, _ROW * len(rows[0])), height), caption)


def of_matrix(matrix: MatrixData, caption: str) -> str:
    """A heat map, from dark for 0 to light for the greatest distance shown. Undefined distances are grey."""
    chosen = _spaced(len(matrix.names))
    low, high = np.minimum.outer(chosen, chosen), np.maximum.outer(chosen, chosen)
    cells = np.zeros(low.shape)
    places = low * (2 * len(matrix.names) - 3 - low) // 2 + high - 1
    cells[low < high] = matrix.cells[places[low < high]]
    greatest = float(np.nanmax(cells))
    pixels = gradient(np.nan_to_num(cells) / (greatest or 1))
    pixels[np.isnan(cells)] = 200
    side = _ROW * min(len(chosen), _MOST_NAMES)
    return _table(matrix.names, pixels, (side, side), f"{caption}; dark is 0, light is {greatest:.3g}")


def _spaced(count: int) -> NDArray[np.int64]:
    return np.linspace(0, count - 1, min(count, _MOST_CELLS)).round().astype(np.int64)


def _table(names: Sequence[str], pixels: NDArray[np.uint8], size: tuple[int, int], caption: str) -> str:
    labels = [shortened(printable(name), _measure, 16) for name in names] if len(names) <= _MOST_NAMES else []
    left = 4 + _FONT * max(map(_measure, labels), default=0)
    scene = Scene(left + size[0] + 4, size[1] + 8)
    for row, label in enumerate(labels):
        scene.texts.append(Text(label, left - 3, 4 + _ROW * (row + 0.75), _FONT, is_right_aligned=True))
    content = binascii.b2a_base64(b"".join(png.encoded(pixels)), newline=False).decode()
    image = (
        f'<image x="{left:.1f}" y="4" width="{size[0]}" height="{size[1]}" preserveAspectRatio="none" '
        f'style="image-rendering:pixelated" href="data:image/png;base64,{content}"/>'
    )
    return _html(scene, image, caption)


def _merged(segments: NDArray[np.float64]) -> str:
    """Level and upright segments as a path, on a grid of half points. Those that overlap there become one."""
    grid, path = np.rint(2 * segments).astype(np.int64), []
    is_level = grid[:, 0, 1] == grid[:, 1, 1]
    for own, axis, command in (
        (grid[is_level], 0, "M{1:g} {0:g}H{2:g}"),
        (grid[~is_level], 1, "M{0:g} {1:g}V{2:g}"),
    ):
        # Each line of the grid gets a range of numbers to itself, so that one pass joins the runs of all.
        starts, ends = np.sort(own[:, :, axis], axis=1).T + (own[:, 0, 1 - axis] << 20)
        order = np.argsort(starts)
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        firsts = np.flatnonzero(starts > np.append(-1, ends[:-1]))
        lasts = np.append(firsts[1:], len(ends))[: len(firsts)] - 1
        for start, end in zip(starts[firsts].tolist(), ends[lasts].tolist(), strict=True):
            path.append(command.format((start >> 20) / 2, start % 2**20 / 2, end % 2**20 / 2))
    return "".join(path)


def _html(scene: Scene, image: str, caption: str) -> str:
    lines = (
        f'<path d="{_merged(segments)}" stroke="{colour}" stroke-width="{width:.2g}" stroke-linecap="square"/>'
        for segments, colour, width, _ in scene.lines
    )
    texts = (
        f'<text x="{text.x:.1f}" y="{text.y:.1f}" font-size="{text.size:.2g}" fill="{text.colour}" '
        f'text-anchor="{"end" if text.is_right_aligned else "start"}">{escape(text.text)}</text>'
        for text in scene.texts
    )
    # A notebook would take text between dollars for mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><div style="font:12px monospace">{escape(caption)}</div>'
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {scene.width:.0f} {scene.height:.0f}" '
        f'width="{scene.width:.0f}pt" style="max-width:100%;background:white" font-family="sans-serif">'
        f"{image}{''.join(lines)}{''.join(texts)}</svg></div>"
    )
