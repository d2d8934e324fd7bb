"""What is known about the samples, in CSV or TSV: a header, and a row for each sample."""

from __future__ import annotations

from collections import Counter

from phylors._data.metadata import Table, distinct_header, heads_names
from phylors._files.input import Input
from phylors._formats.common import tables


def parse(source: Input) -> Table:
    """The table in `source`. Titles above its header are passed over."""
    found, separator = tables.read_rows(
        source, choose=tables.steadiest_separator, is_header=lambda cells: any(map(heads_names, cells))
    )
    rows = list(found)
    if max((_width(cells) for _, cells in rows[:100]), default=0) < 2:
        raise source.error("metadata needs a column of names and at least one more, parted by commas or tabs")
    first = _header_row(rows[:100])
    header, body = rows[first][1], rows[first + 1 :]
    if not body:
        raise source.error("there is a header, but no row under it", rows[first][0])
    if _has_row_names(header, [cells for _, cells in body]):
        header = ["", *header]
    for line, cells in body:
        if len(cells) > len(header) and _width(cells) > len(header):
            raise source.error(
                f"this row has {_width(cells)} cells, and the header {len(header)}; "
                "give every column a heading, and put quotes round a cell that holds the separator",
                line,
            )
        cells += [""] * (len(header) - len(cells))
    columns = [[cells[k] for _, cells in body] for k in range(len(header))]
    kept = [k for k, cells in enumerate(columns) if header[k] or any(cells)]
    return Table(
        distinct_header([header[k] for k in kept]),
        [list(map(tables.restore_name, columns[k])) for k in kept],
        source.name,
        has_decimal_commas=separator == ";",
    )


def _header_row(rows: list[tables.Row]) -> int:
    """The first row that is about as full as most are, unless that is a title over a heading for names."""
    widths, filled = [_width(cells) for _, cells in rows], [sum(map(bool, cells)) for _, cells in rows]
    usual = max(2, Counter(filled).most_common(1)[0][0])
    # R and pandas leave the heading of the names empty.
    full = [
        k for k, count in enumerate(filled) if widths[k] >= min(usual, max(widths)) and 2 * count >= usual
    ]
    first = next(iter(full), 0)
    if first and rows[first - 1][0] + 1 == rows[first][0]:
        first -= len(rows[first - 1][1]) == filled[first - 1] == len(rows[first][1]) - 1 > 1
    if any(map(heads_names, rows[first][1])):
        return first
    starts = [next(filter(None, cells)) for _, cells in rows]
    return next((k for k in full[:5] if heads_names(starts[k]) and starts.count(starts[k]) == 1), first)


def _has_row_names(header: list[str], body: list[list[str]]) -> bool:
    """Whether every row starts with a cell that has no heading, as R writes them."""
    if not all(len(cells) == len(header) + 1 for cells in body):
        return False
    if heads_names(header[0]):
        return all(cells[0].isdigit() or cells[0] == cells[1] for cells in body) and any(
            cells[-1] for cells in body
        )
    return all(cells[-1] for cells in body)


def _width(cells: list[str]) -> int:
    """The cells up to the last that is not empty."""
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)
