"""The texts of a picture on matplotlib: their widths, and thousands of them at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from phylors._base.arrays import Floats
from phylors._base.libraries import library
from phylors._drawing.scene import Text

# Fonts are read at this size, at which rounding does not matter.
_SIZE = 100


def matplotlib(module: str = "") -> Any:
    """A module of matplotlib, or an error that says how to install it."""
    return library("matplotlib" + module, "matplotlib", "plots need")


class Font:
    """matplotlib's default font, letter by letter, which is far quicker than laying each text out."""

    def __init__(self) -> None:
        self.properties = matplotlib(".font_manager").FontProperties()
        self._file = matplotlib(".font_manager").findfont(self.properties)
        self._advances: dict[str, float] = {}
        self._widths: dict[str, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Font, ()

    def has(self, letter: str) -> bool:
        return bool(matplotlib(".font_manager").get_font(self._file).get_char_index(ord(letter)))

    def advance(self, letter: str) -> float:
        if letter not in self._advances:
            face = matplotlib(".font_manager").get_font(self._file)
            face.set_size(_SIZE, 72)
            # A letter that the font lacks gets a square.
            own = face.load_char(ord(letter)).linearHoriAdvance / 65536 if self.has(letter) else _SIZE
            self._advances[letter] = own / _SIZE
        return self._advances[letter]

    def width(self, text: str) -> float:
        """In units of the font's size."""
        if text not in self._widths:
            self._widths[text] = sum(map(self.advance, text))
        return self._widths[text]

    def outline(self, letter: str) -> Any:
        """A path for a size of 1."""
        path = matplotlib(".textpath").TextPath(
            (0, 0), letter, size=_SIZE, prop=self.properties, usetex=False
        )
        return matplotlib(".path").Path(path.vertices / _SIZE, path.codes)


def as_artist(text: Text, position: Floats) -> Any:
    """One text, which its user can restyle."""
    made = matplotlib(".text").Text(
        *position,
        text.text,
        color=text.colour,
        horizontalalignment="right" if text.is_right_aligned else "left",
        rotation=-text.degrees,
        rotation_mode="anchor",
        usetex=False,
        parse_math=False,
    )
    made.set(fontsize=text.size, clip_on=False)
    return made


def as_one_artist(texts: Sequence[Text], positions: Floats, font: Font) -> Any:
    """Many texts in one artist. An artist for each would take milliseconds apiece."""
    made = _many_texts()()
    made.texts, made.positions, made.font = texts, positions, font
    made.set(zorder=3, clip_on=False)
    return made


@cache
def _many_texts() -> Any:
    def draw(self: Any, renderer: Any) -> None:
        anchors = self.get_transform().transform(self.positions)
        is_raster = isinstance(renderer, matplotlib(".backends.backend_agg").RendererAgg)
        letters = set().union(*(text.text for text in self.texts))
        # Scripts whose letters join or combine, and letters from another font, need a real layout.
        hard = {
            letter
            for letter in letters
            if not self.font.has(letter) or "\u0300" <= letter < "\u0370" or letter >= "\u0590"
        }
        is_plain = np.array([is_raster and hard.isdisjoint(text.text) for text in self.texts])
        plain, others = ([self.texts[k] for k in np.flatnonzero(which)] for which in (is_plain, ~is_plain))
        if plain:
            _fill_outlines(renderer, plain, anchors[is_plain], self.font)
        _write(renderer, others, anchors[~is_plain], self.font)

    def reduce(self: Any) -> tuple[Any, ...]:
        return as_one_artist, (self.texts, self.positions, self.font), self.__getstate__()

    return type("ManyTexts", (matplotlib(".artist").Artist,), {"draw": draw, "__reduce__": reduce})


def _fill_outlines(renderer: Any, texts: Sequence[Text], anchors: Floats, font: Font) -> None:
    """Draws all the texts in one call for each distinct letter."""
    lengths = np.array([len(text.text) for text in texts], np.int64)
    owner = np.repeat(np.arange(len(texts), dtype=np.int64), lengths)
    joined = np.frombuffer("".join(text.text for text in texts).encode("utf-32-le"), "<u4")
    codes, kinds = np.unique(joined, return_inverse=True)
    advances = np.array([font.advance(chr(code)) for code in codes])[kinds]
    before = np.append(0, np.cumsum(advances))
    anchored = np.cumsum(lengths) - lengths * [not text.is_right_aligned for text in texts]
    offsets = before[:-1] - before[anchored][owner]

    size = renderer.points_to_pixels(1) * np.array([text.size for text in texts])
    turns = (size * np.exp(-1j * np.radians([text.degrees for text in texts])))[owner]
    placings = np.zeros((len(owner), 3, 3))
    placings[:, 0, 0] = placings[:, 1, 1] = turns.real
    placings[:, 1, 0], placings[:, 0, 1], placings[:, 2, 2] = turns.imag, -turns.imag, 1
    placings[:, :2, 2] = anchors[owner] + offsets[:, None] * placings[:, :2, 0]
    colours = matplotlib(".colors").to_rgba_array([text.colour for text in texts])[owner]

    pen, identity = renderer.new_gc(), matplotlib(".transforms").IdentityTransform()
    pen.set_snap(False)
    for kind, code in enumerate(codes):
        if not chr(code).isspace():
            own, outline = kinds == kind, font.outline(chr(code))
            geometry = (identity, [outline], placings[own], np.zeros((own.sum(), 2)), identity)
            style = (colours[own], np.empty((0, 4)), [0], [(0, None)], [True], [None], "screen")
            renderer.draw_path_collection(pen, *geometry, *style)
    pen.restore()


def _write(renderer: Any, texts: Sequence[Text], anchors: Floats, font: Font) -> None:
    """Draws each of the texts as text."""
    pen, properties, height = renderer.new_gc(), font.properties.copy(), renderer.get_canvas_width_height()[1]
    # From this an SVG file learns which end of a text to hold, should its reader use another font.
    model = matplotlib(".text").Text(rotation_mode="anchor")
    for text, (x, y) in zip(texts, anchors.tolist(), strict=True):
        model.set_position((x, y))
        model.set_horizontalalignment("right" if text.is_right_aligned else "left")
        back = renderer.points_to_pixels(font.width(text.text) * text.size) * text.is_right_aligned
        x, y = (
            x - back * math.cos(math.radians(text.degrees)),
            y + back * math.sin(math.radians(text.degrees)),
        )
        pen.set_foreground(text.colour)
        properties.set_size(text.size)
        renderer.draw_text(
            pen, x, height - y if renderer.flipy() else y, text.text, properties, -text.degrees, mtext=model
        )
    pen.restore()
