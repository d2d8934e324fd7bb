"""Where a tree lies on the page. A spot is given by `along`, in points from the root, and `place`, in leaves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from phylors._base.arrays import Floats, Indices
from phylors._drawing.scene import Text

# The least and the most of `along`, and then of `place`.
Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Rectangular:
    """The root is at `(x, y)`, were it level with the first leaf. `step` parts two leaves, in points."""

    x: float
    y: float
    step: float

    def points(self, along: Any, place: Any) -> Floats:
        return np.stack(np.broadcast_arrays(self.x + along, self.y + self.step * place), axis=-1)

    def bars(self, along: Floats, first: Floats, last: Floats) -> tuple[Floats, Indices]:
        """Lines across the leaves, as segments, and the line that each belongs to."""
        segments = np.stack([self.points(along, first), self.points(along, last)], axis=1)
        return segments, np.arange(len(along), dtype=np.int64)

    def box(self, along: tuple[float, float], place: float, across: tuple[float, float]) -> Box | None:
        """The bounds of a rectangle that lies `across` points from the line of `place`, towards later leaves."""
        return (*along, place + across[0] / self.step, place + across[1] / self.step)

    def text(self, text: Text, along: float, place: float, middle: float) -> Text:
        """`text` moved there, reading outwards. `middle` is how far its middle lies towards later leaves."""
        return text._replace(x=self.x + along, y=self.y + self.step * place + middle + 0.3 * text.size)


@dataclass(frozen=True)
class Circular(Rectangular):
    """The root is at `(x, y)`, and the leaves go clockwise from the right. `step` is in radians."""

    def points(self, along: Any, place: Any) -> Floats:
        angle = self.step * place
        return np.stack([self.x + along * np.cos(angle), self.y + along * np.sin(angle)], axis=-1)

    def bars(self, along: Floats, first: Floats, last: Floats) -> tuple[Floats, Indices]:
        # A chord of this many radians strays from its arc by a twentieth of a point.
        chord = np.sqrt(0.4 / np.maximum(along, 1))
        counts = np.maximum(np.ceil((last - first) * self.step / chord), 1).astype(np.int64)
        owner = np.repeat(np.arange(len(along), dtype=np.int64), counts)
        rank = np.arange(len(owner), dtype=np.int64) - (np.cumsum(counts) - counts)[owner]
        stride = ((last - first) / counts)[owner]
        # Each piece runs a little into the next, or a wide arc would show seams.
        steps = (rank, np.minimum(rank + 1.3, counts[owner]))
        ends = [self.points(along[owner], first[owner] + stride * step) for step in steps]
        return np.stack(ends, axis=1), owner

    def box(self, along: tuple[float, float], place: float, across: tuple[float, float]) -> Box | None:
        aside = max(map(abs, across))
        if along[0] < aside:
            return None
        turns = [math.atan(offset / radius) / self.step for offset in across for radius in along]
        return along[0], math.hypot(along[1], aside), place + min(turns), place + max(turns)

    def text(self, text: Text, along: float, place: float, middle: float) -> Text:
        angle = self.step * place
        cosine, sine = math.cos(angle), math.sin(angle)
        # On the left, text is turned over so that it is never upside down.
        is_turned = cosine < 0
        across = middle + 0.3 * text.size * (-1 if is_turned else 1)
        return text._replace(
            x=self.x + along * cosine - across * sine,
            y=self.y + along * sine + across * cosine,
            is_right_aligned=text.is_right_aligned != is_turned,
            degrees=math.degrees(angle) - 180 * is_turned,
        )
