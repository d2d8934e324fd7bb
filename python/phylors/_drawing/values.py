"""Reads the cells of a column as numbers or dates, as people and spreadsheets write them."""

from __future__ import annotations

import datetime
import math
from collections.abc import Collection, Sequence

from phylors._base.regex import regex

_MISSING = regex(
    r"(?i)|#?n/?a|nan|null|none|nd|\?+|-+|\.|unknown|missing|xxxx|[0-9x]{3}x(?:-xx){1,2}"
    r"|not[ _](?:applicable|available|collected|provided)"
)
# With a zero in front, digits are a code.
_NUMBER = regex(r"(?!0[0-9]+$)[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = regex(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")
_TIME = r"(?:[T ][0-9]{1,2}:[0-9]{2}.*)?"
_YEAR_FIRST = regex(rf"(?i)([0-9]{{4}})(?:[-/.]([0-9]{{1,2}}|xx)(?:[-/.]([0-9]{{1,2}}|xx))?)?{_TIME}")
# A genotype such as 4.3.11 is no date.
_YEAR_LAST = regex(
    r"(?![0-9]\.[0-9]+\...$|..\..\...$)"
    rf"([0-9]{{1,2}})([-/.])([0-9]{{1,2}})\2([0-9]{{4}}|[0-9]{{2}}){_TIME}"
)
_YEAR_FIRST_OR_LAST = regex(r"[0-9]{2}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])")
_NAMED_MONTH = regex(r"(?i)(?:([0-9]{1,2})[- ])?([a-z]{3})[a-z]*[- ]([0-9]{4}|[0-9]{2})")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class AmbiguousDatesError(Exception):
    """The dates could be read in two orders."""


def is_missing(cell: str) -> bool:
    """Whether `cell` says that the value is not known."""
    return bool(_MISSING.fullmatch(cell))


def is_negative(cell: str, column: Collection[str]) -> bool:
    """Whether a cell that could mean "not known" rather says that something is absent."""
    return cell.lower() == "none" or (cell == "-" and "+" in column)


def as_numbers(cells: Sequence[str], has_decimal_commas: bool) -> list[float]:
    """Each cell's number, or NaN. A comma is a decimal mark unless every one could part thousands."""
    cells = [cell.removesuffix("%").strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
    parts_thousands = all(_THOUSANDS.fullmatch(cell) for cell in cells if "," in cell)
    comma = "" if parts_thousands and not has_decimal_commas else "."
    plain = (cell.replace(",", comma) for cell in cells)
    return [
        float(cell) if _NUMBER.fullmatch(cell) and abs(float(cell)) < 1e300 else math.nan for cell in plain
    ]


def as_days(cells: Sequence[str]) -> list[float]:
    """Each cell's date as a count of days, or NaN. A year or a month alone stands for its middle."""
    undecided = [found for cell in cells if (found := _YEAR_LAST.fullmatch(cell))]
    is_month_first = any(int(found[3]) > 12 for found in undecided)
    is_day_first = any(int(found[1]) > 12 or found[2] == "." for found in undecided)
    differ = [found[0] for found in undecided if int(found[1]) != int(found[3])]
    days = [_days(cell, is_month_first) for cell in cells]
    if 2 * max(len(undecided), sum(day == day for day in days)) > len(cells):
        if is_month_first == is_day_first and differ:
            raise AmbiguousDatesError(differ[0])
        if undecided and all(_YEAR_FIRST_OR_LAST.fullmatch(found[0]) for found in undecided):
            raise AmbiguousDatesError(undecided[0][0])
    return days


def _days(cell: str, is_month_first: bool) -> float:
    if found := _YEAR_FIRST.fullmatch(cell):
        year, month, day = found.groups()
    elif found := _YEAR_LAST.fullmatch(cell):
        year, month, day = found.group(4, 1, 3) if is_month_first else found.group(4, 3, 1)
    elif (found := _NAMED_MONTH.fullmatch(cell)) and found[2].lower() in _MONTHS:
        year, month, day = found[3], str(_MONTHS.index(found[2].lower()) + 1), found[1]
    else:
        return math.nan
    # Spreadsheets read years of two digits so.
    whole_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 30 else 1900)
    known = [int(part) if part and part.isdigit() else 0 for part in (month, day)]
    try:
        return datetime.date(whole_year, known[0] or 7, known[1] or (15 if known[0] else 2)).toordinal()
    except ValueError:
        return math.nan
