"""Composes the still picture of a tree: edges, names, support, strips, a scale bar and legends."""

from __future__ import annotations

import math

import numpy as np

from phylors._base.arrays import Floats, Indices
from phylors._data.tree import TreeData
from phylors._drawing.annotation import Annotation
from phylors._drawing.colouring import INK, Colouring, clade_codes
from phylors._drawing.crowding import Placer
from phylors._drawing.layout import lay_out, scale_length
from phylors._drawing.legend import add_legends
from phylors._drawing.page import MARGIN, Page, Wishes, fit_page
from phylors._drawing.scene import Dots, Lines, Measure, Scene, Text

_SUPPORT_INK, _LABEL_INK, _GUIDE_INK, _NOTE_INK = "#1f62a8", "#b3402a", "#dddddd", "#666666"

# In a circle, more lines from the leaves to their names would only make a haze.
_MOST_SPOKES = 1000


def compose(tree: TreeData, shown: Annotation, wishes: Wishes, measure: Measure) -> Scene:
    """The picture of `tree`."""
    return _Figure(tree, shown, fit_page(tree, shown, wishes, measure), measure).scene


class _Figure:
    def __init__(self, tree: TreeData, shown: Annotation, page: Page, measure: Measure) -> None:
        self.tree, self.shown, self.page, self.measure = tree, shown, page, measure
        self.layout, self.projection = lay_out(tree), page.projection
        self.extent = float(self.layout.depth.max()) or 1.0
        self.scale = page.reach / self.extent
        self.along = self.layout.depth * self.scale
        self.start = np.append(0, self.along[tree.parent[1:]])
        self.forks = np.flatnonzero(self.layout.last_child >= 0)
        unit = (self.scale, -self.scale if page.period else self.projection.step)
        self.scene = Scene(page.width, page.height, (self.projection.x, self.projection.y), unit)

        self.placer = Placer(self.projection, page.period, (-page.behind, page.strips_from), page.dot)
        if page.names:
            self.add_names()
        self.add_edges()
        for rank, colouring in enumerate(page.strips):
            self.add_strip(rank, colouring)
        self.add_footer(self.add_notes() if page.names else 0)
        add_legends(self.scene, shown.colourings, page.legend_at, MARGIN, page.legend_font, measure)

    def rays(self, start: Floats | float, end: Floats | float, place: Floats) -> Floats:
        return np.stack([self.projection.points(start, place), self.projection.points(end, place)], axis=1)

    def add_by_colour(
        self, segments: Floats, codes: Indices, colours: list[str], width: float, has_caps: bool
    ) -> None:
        # The commonest first, so that it hides no other.
        present, counts = np.unique(codes, return_counts=True)
        for code in present[np.argsort(-counts, kind="stable")].tolist():
            self.scene.lines.append(Lines(segments[codes == code], colours[code], width, has_caps))

    def add_edges(self) -> None:
        place, forks, page = self.layout.place, self.forks, self.page
        bars, owner = self.projection.bars(
            self.along[forks], place[forks + 1], place[self.layout.last_child[forks]]
        )
        segments = np.concatenate([self.rays(self.start, self.along, place), bars])
        first = self.shown.colourings[0] if self.shown.colourings else None
        codes = clade_codes(self.tree, first) if first else np.full(len(self.tree), -1, np.int64)
        colours = [*(first.colours if first else []), INK]
        self.add_by_colour(segments, np.append(codes, codes[forks][owner]), colours, page.line, True)
        if first and page.dot:
            tips = self.projection.points(self.along[self.tree.leaves], place[self.tree.leaves])
            for code in np.unique(first.codes).tolist():
                self.scene.dots.append(Dots(tips[first.codes == code], first.colours[code], page.dot))

    def add_names(self) -> None:
        page, ends = self.page, self.along[self.tree.leaves]
        gap, half = page.name_gap, 0.5 * page.font
        starts = np.full(len(ends), page.names_from) if page.period else ends + gap
        widths = np.array([self.measure(name) for name in page.names]) * page.font
        for place, (name, tip, start, width) in enumerate(
            zip(page.names, ends.tolist(), starts.tolist(), widths.tolist(), strict=True)
        ):
            if name:
                self.scene.texts.append(self.projection.text(Text(name, 0, 0, page.font), start, place, 0))
            span = (tip - page.dot / 2, tip + page.dot / 2 if page.period else start + width)
            if span[0] < span[1] and (box := self.projection.box(span, place, (-half, half))):
                self.placer.texts.add(box)
        if len(ends) <= _MOST_SPOKES if page.period else page.strips:
            # Faint lines lead the eye from each leaf to its name or its strips.
            first, places = (
                (ends if page.period else starts + widths + gap),
                np.arange(len(ends), dtype=np.float64),
            )
            is_long = first < page.strips_from - 2 * gap
            guides = self.rays(first[is_long], page.strips_from - gap / 2, places[is_long])
            self.scene.lines.append(Lines(guides, _GUIDE_INK, page.line / 2))

    def add_strip(self, rank: int, colouring: Colouring) -> None:
        page, codes = self.page, colouring.codes
        along = page.strips_from + (rank + 0.5) * page.strip
        edges = np.flatnonzero(np.diff(codes, prepend=-1, append=-1))
        places = edges.astype(np.float64) - 0.5
        bars, owner = self.projection.bars(np.full(len(edges) - 1, along), places[:-1], places[1:])
        self.add_by_colour(bars, codes[edges[:-1]][owner], colouring.colours, 0.85 * page.strip, False)
        if page.headings:
            heading = Text(page.headings[rank], 0, 0, page.heading_font)
            x, y = self.projection.points(along, -0.5).tolist()
            self.scene.texts.append(
                heading._replace(x=x + 0.3 * heading.size, y=y - 0.35 * heading.size, degrees=-90)
            )

    def add_notes(self) -> int:
        """Write what stands at inner nodes and on edges, large clades first. Returns how many had no room."""
        shown, along, place = self.shown, self.along.tolist(), self.layout.place.tolist()
        inner = [
            label if size > 1 else ""
            for label, size in zip(shown.labels, self.tree.sizes.tolist(), strict=True)
        ]
        nodes = np.argsort(-self.tree.sizes, kind="stable").tolist()
        waiting = [
            (Text(texts[node], 0, 0, share * self.page.font, colour), node)
            for texts, share, colour in (
                (shown.edge_labels, 0.7, _LABEL_INK),
                (inner, 0.9, INK),
                (shown.supports, 0.72, _SUPPORT_INK),
            )
            for node in nodes
            if texts[node]
        ]
        if not waiting:
            return 0
        for start, end, own in zip(self.start.tolist(), along, place, strict=True):
            self.placer.lines.add((start, end, own, own))
        for node, last in zip(self.forks.tolist(), self.layout.last_child[self.forks].tolist(), strict=True):
            self.placer.lines.add((along[node], along[node], place[node + 1], place[last]))
        # A support value on a line could be taken for the wrong node's. The user's own texts are worth that.
        left_out = 0
        for text, node in waiting:
            width = self.measure(text.text) * text.size
            placed = self.placer.place(text, width, along[node], place[node], may_cross=False)
            if not placed and text.colour != _SUPPORT_INK:
                placed = self.placer.place(text, width, along[node], place[node], may_cross=True)
            self.scene.texts += [placed] if placed else []
            left_out += not placed
        return left_out

    def add_footer(self, left_out: int) -> None:
        font = self.page.footer_font
        x, y = MARGIN + self.page.behind * (not self.page.period), self.page.height - MARGIN - 0.5 * font
        if self.layout.is_to_scale:
            bar = scale_length(self.extent)
            end, label = x + bar * self.scale, f"{bar:g}"
            self.scene.add_line((x, y), (end, y), INK, 1.1)
            self.scene.texts.append(Text(label, end + 4, y + 0.3 * font, font))
            x = end + 4 + (self.measure(label) + 2) * font
        if left_out:
            text = f"no room for {left_out:,} of the values at nodes"
            size = min(0.8 * font, math.floor((self.page.legend_at - x) / self.measure(text)))
            self.scene.texts.append(Text(text, x, y + 0.3 * font, max(size, 1), _NOTE_INK))
