"""Turns a column of metadata into a colour for each leaf, and a legend."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._base.arrays import Floats, Indices
from phylors._base.errors import PhylorsError, listed, printable, shown
from phylors._base.regex import regex
from phylors._data.metadata import Table
from phylors._data.tree import TreeData
from phylors._drawing import values

INK, GREY, OTHER = "#222222", "#cccccc", "#333333"

# Six of Okabe and Ito's (2008). The others are far from those and from each other, under the three kinds of
# colour blindness as well as without. The darkest come last, being nearest to the ink.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#cc79a7"),
    *("#5533bb", "#eecc77", "#9977ff", "#ee0044", "#880077", "#663300"),
)

# Points on viridis (Smith and van der Walt 2015), short of the yellow that a thin line would lose on white.
_GRADIENT = ((68, 1, 84), (65, 68, 135), (42, 120, 142), (34, 168, 132), (122, 209, 81), (210, 226, 27))
_SHADES = 48

# Numbers under such a heading name groups, and have no order.
_GROUPS = regex(r"(?i)(?:(?:^|[ _.-])(?:st|cc|id)|mlst|lineage|clade|cluster|group|type|batch)$")


class Colouring(NamedTuple):
    """`codes` holds each leaf's place in `colours`, whose last is the grey of a leaf without a value."""

    title: str
    colours: list[str]
    codes: Indices
    # The colour and the text of each entry. A gradient has only that of grey.
    legend: list[tuple[str, str]]
    # The texts at the two ends of a gradient; none for categories.
    ends: tuple[str, ...] = ()
    # The cells that a gradient could not read.
    strays: tuple[str, ...] = ()


def colouring(table: Table, column: int, *, taken: int = 0, is_strict: bool = True) -> Colouring:
    """Categories start after `taken` colours if they fit. Unless strict, ambiguous dates are categories."""
    title, cells = table.header[column], table.columns[column]
    counts = Counter(cells)
    present = [cell for cell in counts if not values.is_missing(cell)]
    try:
        scale = None if _GROUPS.search(title) else _scale(present, table.has_decimal_commas)
    except values.AmbiguousDatesError as error:
        if is_strict:
            raise PhylorsError(
                f"the dates in {shown(title)}, such as {shown(error)}, could be read in two orders; "
                "write them as 2021-03-25"
            ) from None
        scale = None
    if scale is None:
        present += [cell for cell in counts if values.is_negative(cell, counts)]
        found, code_of = _categories(title, present, counts, taken)
    else:
        found, code_of = _shaded(title, present, *scale)
    if absent := sorted(set(counts) - set(code_of) - set(found.strays)) or found.strays:
        spelled = ", ".join(map(shown, filter(None, absent[:3])))
        found.legend.append((GREY, f"no value: {spelled}" if spelled else "no value"))
    grey = len(found.colours)
    codes = np.array([code_of.get(cell, grey) for cell in cells], np.int64)
    return found._replace(title=printable(title), colours=[*found.colours, GREY], codes=codes)


def stray_warning(found: Colouring) -> str:
    """What to tell the user about the cells that a gradient could not read."""
    return f"{listed(found.strays)} in {shown(found.title)} is no number or date like the others, and is grey"


def _scale(present: list[str], has_decimal_commas: bool) -> tuple[list[float], bool] | None:
    """Each cell's place on a gradient and whether they are dates, if at least nine in ten have one."""
    if len(present) < 2:
        return None
    best = None
    for is_dates in (False, True):
        # A few cells tell whether reading them all is worth it.
        if not is_dates and np.isnan(values.as_numbers(present[:20], has_decimal_commas)).all():
            continue
        read = values.as_days(present) if is_dates else values.as_numbers(present, has_decimal_commas)
        unread = int(np.isnan(read).sum())
        if (
            10 * unread <= len(present)
            and np.nanmin(read) < np.nanmax(read)
            and (not best or unread < best[0])
        ):
            best = unread, read, is_dates
        if not unread:
            break
    return best and best[1:]


def _natural(text: str) -> list[tuple[str, int, str]]:
    return [(word.casefold(), len(digits), digits) for word, digits in re.findall(r"(\D*)0*(\d*)", text)]


def _categories(
    title: str, present: list[str], counts: Counter[str], taken: int
) -> tuple[Colouring, dict[str, int]]:
    commonest = sorted(present, key=lambda cell: (-counts[cell], cell))
    named = sorted(commonest[: len(PALETTE)], key=lambda cell: (_natural(cell), cell))
    start = taken if taken + len(named) <= len(PALETTE) else 0
    colours = list(PALETTE[start : start + len(named)])
    legend = list(zip(colours, map(printable, named), strict=True))
    code_of = dict.fromkeys(commonest, len(named)) | {cell: code for code, cell in enumerate(named)}
    if rare := commonest[len(PALETTE) :]:
        colours.append(OTHER)
        legend.append((OTHER, f"{len(rare):,} rarer values" if len(rare) > 1 else printable(rare[0])))
    return Colouring(title, colours, np.empty(0, np.int64), legend), code_of


def gradient(shares: Floats) -> NDArray[np.uint8]:
    """The red, green and blue at `shares` of the way along the gradient, on a new last axis."""
    anchors = np.linspace(0, 1, len(_GRADIENT))
    channels = [np.interp(shares, anchors, channel) for channel in zip(*_GRADIENT, strict=True)]
    return np.array(np.rint(np.stack(channels, axis=-1)), np.uint8)


def _shaded(
    title: str, present: list[str], read: list[float], is_dates: bool
) -> tuple[Colouring, dict[str, int]]:
    places = np.array(read)
    low, high = int(np.nanargmin(places)), int(np.nanargmax(places))
    shades = np.rint((places - places[low]) / (places[high] - places[low]) * (_SHADES - 1)).tolist()
    code_of = {cell: int(shade) for cell, shade in zip(present, shades, strict=True) if shade == shade}
    colours = ["#" + colour.tobytes().hex() for colour in gradient(np.linspace(0, 1, _SHADES))]

    def end(index: int) -> str:
        if not is_dates:
            is_computed = re.search(r"[.,][0-9]{7}", present[index])
            return f"{places[index]:.4g}" if is_computed else printable(present[index])
        is_whole = len(re.findall(r"[0-9]+", present[index])) >= 3
        day = datetime.date.fromordinal(int(places[index])).isoformat()
        return day if is_whole else printable(re.sub(r"(?i)(?:[-/.]xx)+$", "", present[index]))

    strays = tuple(cell for cell in present if cell not in code_of)
    return Colouring(title, colours, np.empty(0, np.int64), [], (end(low), end(high)), strays), code_of


def clade_codes(tree: TreeData, found: Colouring) -> Indices:
    """By node: the colour that all its leaves have, or -1."""
    codes = np.zeros(len(tree))
    codes[tree.leaves] = found.codes
    is_leaf = (tree.sizes == 1).astype(np.float64)
    count, total, squares = (_core.sum_below(tree.parent, each) for each in (is_leaf, codes, codes**2))
    mean = total / count
    is_shared = (mean == np.rint(mean)) & (squares == mean**2 * count)
    shared: Indices = np.where(is_shared, mean, -1).astype(np.int64)
    return shared
