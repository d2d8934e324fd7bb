"""Finds room for the texts at inner nodes and on edges, so that none lies on another."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from phylors._drawing.projection import Box, Rectangular
from phylors._drawing.scene import Text


class Occupancy:
    """Boxes, filed under each leaf's place that they touch. In a circle, places repeat after `period`."""

    def __init__(self, period: int | None) -> None:
        self._period = period
        self._filed: dict[int, list[Box]] = defaultdict(list)

    def _entries(self, box: Box) -> Iterator[tuple[int, Box]]:
        for place in range(math.floor(box[2] + 0.5), math.floor(box[3] + 0.5) + 1):
            shift = place % self._period - place if self._period else 0
            yield place + shift, (box[0], box[1], box[2] + shift, box[3] + shift) if shift else box

    def add(self, box: Box) -> None:
        for place, own in self._entries(box):
            self._filed[place].append(own)

    def is_free(self, box: Box) -> bool:
        return not any(
            start < other[1] and other[0] < end and first < other[3] and other[2] < last
            for place, (start, end, first, last) in self._entries(box)
            for other in self._filed[place]
        )


class Placer:
    """Tries a few spots beside a node. `limits` are the least and the most `along` that a text may take."""

    def __init__(
        self, projection: Rectangular, period: int | None, limits: tuple[float, float], dot: float
    ) -> None:
        self.projection, self.limits, self.dot = projection, limits, dot
        self.texts, self.lines = Occupancy(period), Occupancy(period)

    def place(self, text: Text, width: float, along: float, place: float, *, may_cross: bool) -> Text | None:
        """`text` over or under the end of the edge, or else beyond it. It lies on a line only if it `may_cross`."""
        gap, height = 0.25 * text.size, text.size
        before, beyond = (along - gap - width, along - gap), (along + gap, along + gap + width)
        aside = 0.5 * height + 0.12 * text.size
        # Leaves at no distance from the node have their dots on it.
        behind_dots = (before[0] - self.dot / 2, before[1] - self.dot / 2)
        spots = [(span, side * aside) for span in (before, behind_dots) for side in (-1, 1)]
        spots += [(beyond, side * aside) for side in (0, -1, 1)]
        for span, middle in spots:
            box = self.projection.box(span, place, (middle - height / 2, middle + height / 2))
            if box is None or span[0] < self.limits[0] or span[1] > self.limits[1]:
                continue
            if self.texts.is_free(box) and (may_cross or self.lines.is_free(box)):
                self.texts.add((box[0] - gap, box[1] + gap, box[2], box[3]))
                is_before = span is not beyond
                return self.projection.text(
                    text._replace(is_right_aligned=is_before), span[1 if is_before else 0], place, middle
                )
        return None
