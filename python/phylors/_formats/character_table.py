"""Binary characters in a table: with or without a header row and a column of names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phylors._base.errors import shown, warn
from phylors._base.regex import regex
from phylors._files.input import Input
from phylors._formats.common import tables
from phylors._formats.common.table_layout import CORNER, SUMMARY, tidied

# SPhyR's files start with lines such as "178 #cells".
_COUNT_LINE = regex(r"\d+\s*#.*")
_TRUTH = {"true": "1", "false": "0"}
_PLACEHOLDERS = ("NA", "N/A", "NAN", "", "-", ".")
_UNDECLARED = -2


class Table(NamedTuple):
    """Cells as text, with the names that the file gives and the line of each row."""

    rows: Sequence[Sequence[str]]
    row_names: Sequence[str] | None
    column_names: Sequence[str] | None
    lines: Sequence[int | None]


def parse(source: Input, codes: Collection[str]) -> Table:
    """The table in `source`, whose states are `codes`."""
    found = tidied(tables.read_rows(source, skip=_COUNT_LINE)[0], lambda cell: _is_state(cell, codes))
    numbered = _without_titles(_spelled_out(list(found), codes), codes, source)
    if not numbered:
        raise source.error("there is no table of characters")
    lines, rows = [line for line, _ in numbered], [cells for _, cells in numbered]
    has_short_header = (
        len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and _are_names(rows[0], codes, sure=True)
    )
    has_corner = bool(CORNER.fullmatch(rows[0][0])) and rows[0][0] not in codes
    header = rows[0] if has_short_header or has_corner or _are_names(rows[0][1:] or rows[0], codes) else None
    if header is not None:
        lines, rows = lines[1:], rows[1:]
    if not rows:
        raise source.error("the table has a header but no rows", numbered[0][0])
    width = len(header) + has_short_header if header else len(rows[0])
    for line, row in zip(lines, rows, strict=True):
        if "" in codes and header and len(row) < width:
            row += [""] * (width - len(row))
        if len(row) != width:
            raise source.error(f"this row has {len(row)} cells, but the table has {width} columns", line)
    first_column = [tables.restore_name(row[0]) for row in rows]
    names = None if header is None else list(map(tables.restore_name, header))
    if has_short_header or has_corner or (width > 1 and _are_names(first_column, codes)):
        if len(rows) > 1 and SUMMARY.fullmatch(first_column[-1]):
            raise source.error(
                f"the row {shown(first_column[-1])} sums up the others; delete or rename it", lines[-1]
            )
        return Table([row[1:] for row in rows], first_column, names and names[not has_short_header :], lines)
    return Table(rows, None, names, lines)


def _plain(cell: str) -> str:
    """A state as it is declared. Spreadsheets, R and pandas also write 1 as 1.0, 1E+00 and TRUE."""
    return _TRUTH.get(cell.lower()) or re.sub(r"(?<=[0-9])(?:[.,]0+)?(?:[eE][-+]?0+)?$", "", cell)


def _is_state(cell: str, codes: Collection[str]) -> bool:
    """Whether `cell` is a state, though perhaps one that is not declared."""
    return cell in codes or tables.is_number(cell) or cell.lower() in _TRUTH


def _is_word(cell: str, codes: Collection[str]) -> bool:
    return not _is_state(cell, codes) and cell.upper() not in _PLACEHOLDERS


def _without_titles(rows: list[tables.Row], codes: Collection[str], source: Input) -> list[tables.Row]:
    """`rows` less the titles above the table, and less columns at the right that are empty throughout."""
    filled = [max(index for index, cell in enumerate(cells, 1) if cell) for _, cells in rows]
    width, start = max(filled[-5:], default=0), 0

    def is_wordy(row: int) -> bool:
        return 2 * sum(_is_word(cell, codes) for cell in rows[row][1][1:]) >= filled[row] > 1

    while start < min(len(rows) - 1, 10):
        line, (first, *_) = rows[start]
        if filled[start] == 1 < width:
            if tables.is_number(first):
                break
        elif not first or not is_wordy(start):
            break
        elif width - 1 <= filled[start] <= width:
            # Where the rows are words to the end, those are states that are not declared.
            if CORNER.fullmatch(first) or not is_wordy(start + 1) or is_wordy(len(rows) - 1):
                break
            warn(f"{source.name}, line {line}: skipped as a title, since the next row looks like the header")
        start += 1
    widest = max(filled[start:], default=0)
    return [(line, cells[:widest]) for line, cells in rows[start:]]


def _spelled_out(rows: list[tuple[int, list[str]]], codes: Collection[str]) -> list[tuple[int, list[str]]]:
    """Rows written as one word, "0110" or "name 0110", with a cell for each state."""
    has_counts = (
        len(rows) > 1
        and len(rows[0][1]) == 2
        and rows[0][1] == [str(len(rows) - 1), str(len(rows[1][1][-1]))]
    )
    body = rows[has_counts:]
    words = [cells[-1] for _, cells in body]
    if all(len(cells) <= 2 for _, cells in body) and all(
        len(word) > 1 and word not in codes and not word.strip("0123456789?-") for word in words
    ):
        return [(line, [*cells[:-1], *cells[-1]]) for line, cells in body]
    return rows


def _are_names(cells: Sequence[str], codes: Collection[str], sure: bool = False) -> bool:
    """Whether `cells` are names, and not states of which some are undeclared."""
    strays = [cell for cell in cells if cell not in codes and _plain(cell) not in codes]
    words = [cell for cell in strays if _is_word(cell, codes)]
    is_distinct = len(set(cells)) == len(cells)
    return 2 * len(words) > len(cells) or (is_distinct and (len(strays) >= 3 or (sure and bool(strays))))


def states(table: Table, codes: dict[str, int], source: Input) -> NDArray[np.int8]:
    """The state of each cell."""
    result = np.empty((len(table.rows), len(table.rows[0])), np.int8)
    for target, row, line in zip(result, table.rows, table.lines, strict=True):
        target[:] = np.fromiter(map(codes.get, row, repeat(_UNDECLARED)), np.int8, len(row))
        for column in np.flatnonzero(target == _UNDECLARED).tolist():
            if (whole := _plain(row[column])) not in codes:
                declared = ", ".join(map(shown, codes))
                raise source.error(
                    f"state {shown(row[column])} in column {column + 1} is not declared; the states are {declared}: "
                    "declare it as missing or as derived",
                    line,
                )
            target[column] = codes[whole]
    return result
