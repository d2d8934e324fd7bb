"""A still picture as lines, dots and texts, which any format can draw. Lengths are points, from the top left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from phylors._base.arrays import Floats
from phylors._drawing.colouring import INK

# The width of a text, in units of its font's size.
Measure: TypeAlias = Callable[[str], float]


class Lines(NamedTuple):
    """Straight pieces: an array of [[x0, y0], [x1, y1]]. With `has_caps` they overshoot, which fills corners."""

    segments: Floats
    colour: str
    width: float
    has_caps: bool = False


class Dots(NamedTuple):
    """Discs about an array of [x, y]."""

    centres: Floats
    colour: str
    diameter: float


class Text(NamedTuple):
    """One line of text, whose baseline starts or ends at (x, y) and is turned clockwise by `degrees`."""

    text: str
    x: float
    y: float
    size: float
    colour: str = INK
    is_right_aligned: bool = False
    degrees: float = 0.0


@dataclass
class Scene:
    """What to draw, in this order. `origin` and `unit` give the place of the root and the points per data unit."""

    width: float
    height: float
    origin: tuple[float, float] = (0.0, 0.0)
    unit: tuple[float, float] = (1.0, 1.0)
    lines: list[Lines] = field(default_factory=list)
    dots: list[Dots] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def add_line(
        self, start: tuple[float, float], end: tuple[float, float], colour: str, width: float
    ) -> None:
        self.lines.append(Lines(np.array([[start, end]], np.float64), colour, width))


def shortened(text: str, measure: Measure, room: float) -> str:
    """`text`, or its two ends with an ellipsis between, if it is wider than `room` times its size."""
    short, kept = text, len(text)
    while kept > 2 and (width := measure(short)) > room:
        kept = max(2, min(kept - 1, int(kept * room / width)))
        short = text[: (kept + 1) // 2] + "\N{HORIZONTAL ELLIPSIS}" + text[-(kept // 2) :]
    return short
