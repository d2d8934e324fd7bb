"""Distance matrices in CSV or TSV: square or a triangle, with or without names; or as a list of pairs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import shown
from phylors._data.matrix import MatrixData
from phylors._files.input import Input
from phylors._formats import pair_list
from phylors._formats.common import tables
from phylors._formats.common.number_cells import NumberReader
from phylors._formats.common.table_layout import SUMMARY, tidied
from phylors._formats.common.triangle import Layout, MatrixBuilder


class _Row(NamedTuple):
    line: int
    first: str
    # The cells after the first. An empty one is NaN.
    values: Floats


def parse(source: Input) -> MatrixData:
    """The matrix in `source`."""
    rows, separator = tables.read_rows(source)
    rows = tidied(rows, tables.is_number)
    numbers, start = NumberReader(source, separator), list(islice(rows, 20))
    if pair_list.is_pair_list(start):
        return pair_list.parse(chain(start, rows), numbers, source)

    def is_data(cells: list[str]) -> bool:
        filled = [cell for cell in cells[1:] if not numbers.is_blank(cell)]
        return bool(filled) and 2 * sum(map(tables.is_number, filled[:9])) > len(filled[:9])

    first = next((index for index, (_, cells) in enumerate(start) if is_data(cells)), None)
    if first is None:
        raise source.error(
            "this is in no format that phylors reads: see docs/formats.md", start[0][0] if start else 1
        )
    above, (line, cells) = start[:first], start[first]
    following = [row[0] for _, row in start[first + 1 :]]
    # A header of numbers is known by its empty corner, or by being the first column again.
    if (
        following
        and (not cells[0] or following in (cells[1:][: len(following)], cells[: len(following)]))
        and not _is_bare(start[first:])
    ):
        above, first = [*above, (line, cells)], first + 1
    body = [
        _Row(line, cells[0], numbers.read(cells[1:], cells[0], line))
        for line, cells in chain(start[first:], rows)
    ]
    if (
        _lacks_its_first_row(body)
        and above
        and not any(cell for cell in above[-1][1][1:] if not numbers.is_blank(cell))
    ):
        line, cells = above.pop()
        body.insert(0, _Row(line, cells[0], np.empty(0)))
    if len(body) > 1 and not any(row.first for row in body):
        raise source.error("the first column is empty; fill in the names, or delete it", body[0].line)
    header = above[-1] if above else None
    if header:
        columns = header[1][: max(index for index, cell in enumerate(header[1], 1) if cell)]
        if whole := _with_absent_row(body, columns):
            body, header = whole, (header[0], ["", *(row.first for row in whole)])
        else:
            body = _without_footer(body, columns, source)
    matrix = _assemble(body, header, numbers, source)
    numbers.finish()
    return matrix


def _is_bare(rows: list[tables.Row]) -> bool:
    """Whether the rows start a square of numbers, whose first row is its first column too."""
    return all(
        len(cells) > row and re.fullmatch(r"(?:0|1|100)(?:[.,]0*(?:e\+?0+)?)?%?", cells[row])
        for row, (_, cells) in enumerate(rows)
    )


def _filled(row: _Row) -> int:
    """The cells up to the last number."""
    return int(np.flatnonzero(~np.isnan(row.values)).max(initial=-1)) + 1


def _lacks_its_first_row(body: list[_Row]) -> bool:
    """A lower triangle without its diagonal starts with a row of no numbers."""
    is_lower = all(_filled(row) == count for count, row in enumerate(body, 1))
    return is_lower and any(row.values[count] for count, row in enumerate(body))


def _without_footer(body: list[_Row], columns: list[str], source: Input) -> list[_Row]:
    """`body` less the notes under it. A row of numbers that has no column is refused."""
    names = [row.first for row in body]
    count = next(
        (count for count in (len(columns), len(columns) - 1) if set(names[:count]) == set(columns[-count:])),
        0,
    )
    if not count or len(body) <= count:
        return body
    # A lower triangle needs no column for its last taxon.
    is_lower = not _filled(body[0]) or _filled(body[0]) == 1 < count
    for row in body[count:]:
        if _filled(row):
            if is_lower and not SUMMARY.fullmatch(row.first):
                return body
            raise source.error(
                f"the row {shown(row.first)} has no column; delete it if it is no taxon", row.line
            )
    return body[:count]


def _with_absent_row(body: list[_Row], columns: list[str]) -> list[_Row] | None:
    """R and journals print a triangle without its empty row and its empty column."""
    taxa, names = len(body), [row.first for row in body]
    if not 1 < taxa <= len(columns) <= taxa + 1:
        return None
    columns, line = columns[-taxa:], body[0].line
    if columns[0] and columns[1:] == names[:-1] and _lacks_its_first_row(body):
        return [_Row(line, columns[0], np.empty(0)), *body]
    if columns[:-1] == names[1:] and all(
        np.isnan(row.values[:index]).all() and len(row.values) >= taxa for index, row in enumerate(body)
    ):
        shifted = [row._replace(values=np.append(np.nan, row.values)) for row in body]
        return [*shifted, _Row(line, columns[-1], np.full(taxa + 1, np.nan))]
    return None


def _assemble(body: list[_Row], above: tables.Row | None, numbers: NumberReader, source: Input) -> MatrixData:
    taxa, widest = len(body), max(map(_filled, body))
    header = list(above[1]) if above else []
    while header and not header[-1]:
        header.pop()
    has_names = widest >= taxa or not all(tables.is_number(row.first) for row in body) or header[:1] == [""]
    if not has_names:
        body = [
            row._replace(values=np.append(numbers.read([row.first], "", row.line), row.values))
            for row in body
        ]
    if (
        widest > taxa
        or (len(header) > taxa + 1 and header[1:2] == [body[0].first])
        or (header[:1] == [""] and len(header) > taxa + 1)
    ):
        columns = max(widest, len(header) - 1)
        raise source.error(
            f"the table has {taxa} rows but {columns} columns of distances; is it cut short?", body[-1].line
        )
    columns_named = (
        [tables.restore_name(name) for name in header[-taxa:]]
        if taxa <= len(header) <= taxa + has_names
        else None
    )
    names = (
        [tables.restore_name(row.first) for row in body]
        if has_names
        else columns_named or list(map(str, range(taxa)))
    )

    # An upper triangle that white space separates has lost its empty cells.
    lengths = [len(row.values) for row in body]
    if taxa > 1 and lengths in (list(range(taxa, 0, -1)), list(range(taxa - 1, -1, -1))):
        body = [
            row._replace(values=np.append(np.full(taxa - len(row.values), np.nan), row.values))
            for row in body
        ]
    elif above and columns_named and columns_named != names and all(length >= taxa for length in lengths):
        order = _column_order(columns_named, names, source, above[0])
        body = [row._replace(values=row.values[order]) for row in body]
    lower = any(not np.isnan(row.values[:index]).all() for index, row in enumerate(body))
    upper = any(not np.isnan(row.values[index + 1 :]).all() for index, row in enumerate(body))
    builder = MatrixBuilder(taxa, Layout(lower or not upper, True, upper), source)
    for index, (name, (line, _, values)) in enumerate(zip(names, body, strict=True)):
        needed = taxa if upper and (lower or index < taxa - 1) else index * lower
        if len(values) < needed:
            raise source.error(f"the row of {shown(name)} has {len(values)} distances, not {needed}", line)
        values = np.append(values, np.full(taxa - min(taxa, len(values)), np.nan))[:taxa]
        builder.add(name, values[index if upper and not lower else 0 : taxa if upper else index + 1], line)
    return builder.finish()


def _column_order(columns: list[str], rows: list[str], source: Input, line: int) -> list[int]:
    """Where each row's column is. R rewrites the names of columns, and some tools just number them."""
    # macOS stores an accent apart from its letter, so one name can have two spellings.
    if sorted(columns) != sorted(rows):
        columns, rows = ([unicodedata.normalize("NFC", name) for name in names] for names in (columns, rows))
    if sorted(columns) == sorted(rows):
        places = {name: place for place, name in enumerate(columns)}
        return [places[name] for name in rows]
    if not set(columns) & set(rows):
        return list(range(len(rows)))
    for column, row in zip(columns, rows, strict=True):
        if re.sub(r"^X|\W", "", column) != re.sub(r"^X|\W", "", row):
            raise source.error(
                f"the column {shown(column)} stands where the row {shown(row)} does; their names must agree",
                line,
            )
    return list(range(len(rows)))


def format_matrix(matrix: MatrixData, separator: str) -> Iterator[str]:
    """The square, with names above and beside it, as pandas and R read it."""
    yield tables.format_row(["", *matrix.names], separator)
    for row, name in enumerate(matrix.names):
        values = _core.format_numbers(matrix.row(row), separator)
        yield f"{tables.format_cell(name, separator)}{separator}{values}\n"
