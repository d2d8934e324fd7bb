"""Reads the numbers of a table, with decimal points or decimal commas."""

from __future__ import annotations

import re

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import shown
from phylors._base.regex import regex
from phylors._files.input import Input

_BLANKS = frozenset(["", "-", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan"])
# In "1,234" the comma may as well part thousands. Any other comma cannot.
_SURELY_DECIMAL = regex(r"(?<![0-9])0?,|[0-9]{4},|,(?![0-9]{3}(?![0-9eE]))")


class NumberReader:
    """Reads the cells of one table, and remembers how they mark decimals."""

    def __init__(self, source: Input, separator: str | None) -> None:
        self._source = source
        self._comma: tuple[str, int] | None = None
        self._has_points = False
        # Semicolons are what spreadsheets separate by where the comma is decimal.
        self._is_comma_decimal = separator == ";"

    @staticmethod
    def is_blank(cell: str) -> bool:
        """Whether `cell` stands for no value."""
        return cell in _BLANKS

    def read(self, cells: list[str], row: str, line: int) -> Floats:
        """The values of `cells`, with NaN for blanks. 12.5% is 0.125, as in a spreadsheet."""
        if not cells:
            return np.empty(0)
        text = "\0".join(
            cells if _BLANKS.isdisjoint(cells) else ["nan" if cell in _BLANKS else cell for cell in cells]
        )
        self._has_points = self._has_points or "." in text
        if "," in text:
            self._comma = self._comma or (next(cell for cell in cells if "," in cell), line)
            self._is_comma_decimal = self._is_comma_decimal or bool(_SURELY_DECIMAL.search(text))
            text = text.replace(",", ".")
        if has_percent := "%" in text:
            text = re.sub(r"[ \xa0]?%(?=\0|$)", "", text)
        values = _core.parse_numbers(text if text.isascii() else text.replace("\u2212", "-"), "\0")
        if isinstance(values, int):
            raise self._source.error(
                f"{shown(cells[values])} in the row of {shown(row)} is not a plain number", line
            )
        if has_percent:
            values[[cell.endswith("%") for cell in cells]] /= 100
        return values

    def finish(self) -> None:
        """Refuse a table whose commas could mean two things."""
        if self._comma and (self._has_points or not self._is_comma_decimal):
            cell, line = self._comma
            raise self._source.error(
                f"the comma in {shown(cell)} may mark decimals or thousands; save the numbers with decimal points "
                "and without thousands separators",
                line,
            )
