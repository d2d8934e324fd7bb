"""The legends of a still picture, one under another."""

from __future__ import annotations

from collections.abc import Sequence

from phylors._drawing.colouring import Colouring
from phylors._drawing.scene import Measure, Scene, Text, shortened

# In units of the font's size.
_LINE, _GRADIENT, _WIDEST = 1.4, 8.0, 22.0


def legend_size(colourings: Sequence[Colouring], measure: Measure) -> tuple[float, float]:
    """The width and the height of the legends, in units of their font's size."""
    texts = [
        text for each in colourings for text in (each.title, *each.ends, *(text for _, text in each.legend))
    ]
    width = min(max(map(measure, texts)), _WIDEST) + 3 if texts else 0
    return width, sum((len(each.legend) + 1.7) * _LINE + _GRADIENT * bool(each.ends) for each in colourings)


def add_legends(
    scene: Scene, colourings: Sequence[Colouring], x: float, y: float, font: float, measure: Measure
) -> None:
    """Draw the legends with their top left corner at `(x, y)`."""

    def write(text: str, indent: float, top: float) -> None:
        scene.texts.append(Text(shortened(text, measure, _WIDEST), x + indent * font, top + 0.8 * font, font))

    def paint(colour: str, top: float, bottom: float) -> None:
        scene.add_line((x + 1.5 * font, top), (x + 1.5 * font, bottom), colour, font)

    for each in colourings:
        write(each.title, 1, y)
        y += _LINE * font
        if each.ends:
            shades, length = each.colours[:-1], (_GRADIENT - _LINE + 1) * font
            # Each shade runs to the end under the next, which leaves no seam.
            for rank, colour in enumerate(shades):
                paint(colour, y + length * rank / len(shades), y + length)
            write(each.ends[0], 2.5, y)
            write(each.ends[1], 2.5, y + length - font)
            y += _GRADIENT * font
        for colour, text in each.legend:
            paint(colour, y, y + font)
            write(text, 2.5, y)
            y += _LINE * font
        y += 0.7 * _LINE * font
