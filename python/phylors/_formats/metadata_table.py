"""What is known about the samples, in CSV or TSV: a header, and a row for each sample."""

from __future__ import annotations

from collections import Counter

from phylors._data.metadata import Table, distinct_header
from phylors._files.input import Input
from phylors._formats.common import tables


def parse(source: Input) -> Table:
    """The table in `source`. Titles above its header are passed over."""
    rows = list(tables.read_rows(source, choose=tables.steadiest_separator)[0])
    widths = [_width(cells) for _, cells in rows[:100]]
    if max(widths, default=0) < 2:
        raise source.error("metadata needs a column of names and at least one more, parted by commas or tabs")
    filled = [sum(map(bool, cells)) for _, cells in rows[:100]]
    usual = max(2, Counter(filled).most_common(1)[0][0])
    # R and pandas leave the heading of the names empty.
    first = next(
        (k for k, count in enumerate(filled) if widths[k] >= min(usual, max(widths)) and 2 * count >= usual),
        0,
    )
    if first and rows[first - 1][0] + 1 == rows[first][0]:
        first -= len(rows[first - 1][1]) == filled[first - 1] == len(rows[first][1]) - 1 > 1
    header, body = rows[first][1], rows[first + 1 :]
    if not body:
        raise source.error("there is a header, but no row under it", rows[first][0])
    if all(len(cells) == len(header) + 1 for _, cells in body) and any(cells[-1] for _, cells in body):
        header = ["", *header]
    for line, cells in body:
        if len(cells) > len(header) and _width(cells) > len(header):
            raise source.error(
                f"this row has {_width(cells)} cells, and the header {len(header)}; "
                "put quotes round a cell that holds the separator",
                line,
            )
        cells += [""] * (len(header) - len(cells))
    columns = [[cells[k] for _, cells in body] for k in range(len(header))]
    kept = [k for k, cells in enumerate(columns) if header[k] or any(cells)]
    return Table(
        distinct_header([header[k] for k in kept]),
        [list(map(tables.restore_name, columns[k])) for k in kept],
        source.name,
    )


def _width(cells: list[str]) -> int:
    """The cells up to the last that is not empty."""
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)
