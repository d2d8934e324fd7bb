"""What people put around a table: margins, row numbers, rules, remarks and totals."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

from phylors._base.regex import regex
from phylors._formats.common.tables import Row

# What stands above a column of names.
CORNER = regex(
    r"|cellidxmutid|(?:taxon|taxa|species|strain|isolate|otu|cell|sample|gene|mutation)s?"
    r"(?:[ _.]?(?:id|name|label)s?)?|(?:id|name|label)s?",
    re.IGNORECASE,
)
SUMMARY = regex(r"(?:grand )?totals?|sum|mean|average", re.IGNORECASE)
_REMARKS = regex(r"(?:remark|note|comment|description)s?", re.IGNORECASE)
_RULE = regex(r"-{3,}|:-+:?|-+:|")


def tidied(rows: Iterator[Row], is_value: Callable[[str], bool]) -> Iterator[Row]:
    """`rows` with the names in the first column and only values after them, as far as the first rows tell."""
    rows = (row for row in rows if len(row[1]) == 1 or not all(map(_RULE.fullmatch, row[1])))
    start = list(islice(rows, 20))
    # A row of units under the header has no name, and only dashes.
    if not is_value(""):
        start = [row for row in start if row[1][0] or set(row[1]) != {"", "-"}]
    first = next((index for index, (_, cells) in enumerate(start) if any(map(is_value, cells[:9]))), 0)
    header = start[first - 1][1] if first else []
    body = [cells for _, cells in start[first:] if sum(map(bool, cells)) > 1]
    if not body:
        return chain(start, rows)

    def column(index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for cells in body]

    def holds_names(index: int) -> bool:
        return all(cell.strip("-?") and not is_value(cell) for cell in column(index))

    margin = next(index for index in range(max(map(len, body))) if any(column(index)))
    counts = [list(map(str, range(origin, origin + len(body)))) for origin in (0, 1)]
    is_numbered = header[:1] == [""] and column(0) in counts and holds_names(1)
    front = 1 if is_numbered else margin if holds_names(margin) else 0
    remarks = [
        index
        for index, cell in enumerate(header)
        if index > front
        and len(header) == len(body[0])
        and _REMARKS.fullmatch(cell)
        and not any(value and is_value(value) for value in column(index))
    ]
    names = front
    if len(header) == len(body[0]) and all(map(is_value, column(front))):
        corners = (index for index, cell in enumerate(header) if CORNER.fullmatch(cell))
        names = next(filter(holds_names, corners), front)
    if not names and not remarks:
        return chain(start, rows)

    def rearranged(cells: list[str]) -> list[str]:
        if len(cells) <= names or sum(map(bool, cells)) == 1 or (any(cells[:front]) and not is_numbered):
            return cells[front:] if not any(cells[:front]) else cells
        kept = (cell for index, cell in enumerate(cells) if index >= front and index not in (names, *remarks))
        return [cells[names], *kept]

    return ((line, rearranged(cells)) for line, cells in chain(start, rows))
