"""Shares a page between the tree, its names, the strips and the legends. Lengths are points."""

from __future__ import annotations

import math
from typing import NamedTuple

from phylors._data.tree import TreeData
from phylors._drawing.annotation import Annotation
from phylors._drawing.colouring import Colouring
from phylors._drawing.legend import legend_size
from phylors._drawing.projection import Circular, Rectangular
from phylors._drawing.scene import Measure, shortened

MARGIN = 8.0

# With more leaves than this the names could not be read at any size.
MOST_NAMES = 5000

# A PDF page ends at 200 inches.
LONGEST_SIDE = 190 * 72.0

# matplotlib draws no text smaller than one point, and support is smaller than the names.
_SMALLEST_FONT, _LARGEST_FONT = 1.45, 10.0
# A name may be this many times as wide as its font is high: about 130 letters.
_WIDEST_NAME = 80.0
# The share of the distance between two leaves that a name's font takes.
_FONT_SHARE = 0.82


class Wishes(NamedTuple):
    """Without a `size`, the page grows with the tree, up to `longest_side`."""

    is_circular: bool = False
    size: tuple[float, float] | None = None
    most_names: int = MOST_NAMES
    longest_side: float = LONGEST_SIDE


class Page(NamedTuple):
    """Distances from the root: `reach` is the deepest leaf's, and `behind` the room on the root's other side."""

    width: float
    height: float
    projection: Rectangular
    # After how many places a circle closes.
    period: int | None
    behind: float
    reach: float
    strips_from: float
    # Where the names start in a circle. Otherwise each follows its leaf, after `name_gap`.
    names_from: float
    name_gap: float
    # By leaf; none if there are too many.
    names: list[str]
    font: float
    line: float
    dot: float
    strips: list[Colouring]
    strip: float
    headings: list[str]
    heading_font: float
    legend_at: float
    legend_font: float
    footer_font: float


def fit_page(tree: TreeData, shown: Annotation, wishes: Wishes, measure: Measure) -> Page:
    """The sizes at which nothing overlaps."""
    count = len(tree.leaves)
    names = [shown.labels[leaf] for leaf in tree.leaves.tolist()] if count <= wishes.most_names else []
    room = (
        min(_WIDEST_NAME, wishes.size[0] / (20 if wishes.is_circular else 7)) if wishes.size else _WIDEST_NAME
    )
    names = [shortened(name, measure, room) for name in names]
    # A name's gap and dot take about one more.
    widest = max(map(measure, names)) + 1 if names else 0
    # One column shows on the branches. Where those are too fine to tell, it is a strip too.
    strips = shown.colourings if len(shown.colourings) > 1 or count > 300 or not names else []
    headings = [shortened(each.title, measure, 9) for each in strips] if len(strips) > 1 else []
    heading = max(map(measure, headings), default=0)
    legend_width, legend_height = legend_size(shown.colourings, measure)

    # Lettering grows with a large circle, which is seen whole before it is read.
    body = _natural_body(count, bool(names), widest, len(strips), heading, wishes)
    lettering = max(9, body[0] / 90) if wishes.is_circular else 9
    if wishes.size:
        width, height = wishes.size
        lettering = min(9, width / 25, height / 12)
    else:
        width = body[0] + legend_width * lettering + 2 * MARGIN
        height = max(body[1] + 2.5 * lettering, legend_height * lettering) + 2 * MARGIN
    inner = max(width - 2 * MARGIN, 1), max(height - 2 * MARGIN, 1)
    legend_font = min(lettering, 0.4 * inner[0] / (legend_width or 1), inner[1] / (legend_height or 1))
    across, down = inner[0] - legend_width * legend_font, max(inner[1] - 2.5 * lettering, 1)
    strip = min(
        1.3 * lettering, 0.12 * min(across, down if wishes.is_circular else across) / (len(strips) or 1)
    )
    heading_font, band = min(lettering, 0.8 * strip, 0.8 * down / (heading + 1)), strip * len(strips)
    head_room = heading * heading_font + 0.45 * heading_font * bool(headings)

    projection: Rectangular
    if wishes.is_circular:
        radius = min(across, down) / 2
        # The headings stand in the opening of the circle, which the strips pass at over half the radius.
        opening = min(head_room / (0.45 * radius), 1.0) + 0.04
        period = max(math.ceil(count / (1 - opening / math.tau)) + 1, 14 * bool(headings))
        projection = Circular(MARGIN + across / 2, MARGIN + down / 2, math.tau / period)
        per_radius = _FONT_SHARE * min(projection.step, 1)
        font = min(
            _LARGEST_FONT, per_radius * radius / (1 + per_radius * widest), 0.42 * radius / (widest or 1)
        )
        behind, names_from = 0.0, radius - max(widest - 1, 0) * font
        strips_from = names_from - band - 0.3 * font
        reach, spacing = strips_from - 0.7 * font - 1, projection.step * names_from
    else:
        period = None
        spacing = (down - head_room) / (count + 0.5)
        font = min(_LARGEST_FONT, _FONT_SHARE * spacing, 0.6 * (across - band) / (widest or 1))
        behind = min(1.5 * font, 0.05 * across)
        projection = Rectangular(MARGIN + behind, MARGIN + head_room + 0.75 * spacing, spacing)
        names_from = strips_from = across - behind - band
        reach = strips_from - widest * font - min(4, 0.02 * across)
    if names and font < _SMALLEST_FONT:
        return fit_page(tree, shown, wishes._replace(most_names=0), measure)
    dot = 0.62 * font if names and shown.colourings else 0
    return Page(
        width=width,
        height=height,
        projection=projection,
        period=period,
        behind=behind,
        reach=reach,
        strips_from=strips_from,
        names_from=names_from,
        name_gap=0.35 * font + dot / 2,
        names=names,
        font=font,
        line=min(max(spacing / 10, 0.25), 1.2),
        dot=dot,
        strips=strips,
        strip=strip,
        headings=headings,
        heading_font=heading_font,
        legend_at=MARGIN + across,
        legend_font=legend_font,
        footer_font=lettering,
    )


def _natural_body(
    count: int, has_names: bool, widest: float, strips: int, heading: float, wishes: Wishes
) -> tuple[float, float]:
    """The width and height of the tree with its names and strips, where there is room to choose."""
    if not has_names:
        return (620, 620) if wishes.is_circular else (480, 740)
    spacing = min(max(760 / count, 7.2), 17)
    font = min(_LARGEST_FONT, _FONT_SHARE * spacing)
    if wishes.is_circular:
        radius = (
            max(count * spacing / math.tau * 1.03, 150 + 12 * strips, 1.4 * widest * font) + widest * font
        )
        return (min(2 * radius, wishes.longest_side),) * 2
    width = max(min(380 + count / 8, 560), 0.7 * widest * font) + widest * font + 12 * strips
    return width, min((count + 0.5) * spacing + 9 * heading + 4, wishes.longest_side)
