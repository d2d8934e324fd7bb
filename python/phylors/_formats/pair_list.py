"""Distances as a list: two names and their distance in each row, as Mash and `snp-dists -m` write them."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import dropwhile, islice

import numpy as np

from phylors._base.arrays import numbered
from phylors._base.errors import shown
from phylors._data import condensed
from phylors._data.matrix import MatrixData
from phylors._files.input import Input
from phylors._formats.common import tables
from phylors._formats.common.number_cells import NumberReader
from phylors._formats.common.triangle import adopt, check_diagonal, mean_of_directions


def _is_pair(cells: list[str]) -> bool:
    return len(cells) >= 3 and bool(cells[0] and cells[1]) and tables.is_number(cells[2])


def _is_undefined_pair(cells: list[str]) -> bool:
    return len(cells) >= 3 and all(cells[:3]) and NumberReader.is_blank(cells[2])


def is_pair_list(start: list[tables.Row]) -> bool:
    """Whether the table that begins with these rows is one."""
    rows = list(dropwhile(lambda cells: not _is_pair(cells), (cells for _, cells in start)))
    second = [cells[1] for cells in rows if len(cells) > 1]
    named = sum(not tables.is_number(cell) and not NumberReader.is_blank(cell) for cell in second)
    if 2 * named > len(rows) or (rows and len(rows[0]) == 5 and "/" in rows[0][4]):
        return True
    # With numbers for names, three columns are a list unless they are a small matrix with its zeros.
    if len(rows) < 3 or any(len(list(filter(None, cells))) != 3 for cells in rows):
        return False
    return len(rows) > 3 or (
        any(cells[row].strip("0.,e+") for row, cells in enumerate(rows) if cells[row] != "0")
        and rows[0][1:] != [rows[1][0], rows[2][0]]
    )


def parse(rows: Iterator[tables.Row], numbers: NumberReader, source: Input) -> MatrixData:
    """The matrix. Pairs may come in one order or in both, with or without each taxon and itself."""
    taxa: dict[str, int] = {}
    ends, lines, parts = array("q"), array("q"), []
    rows = dropwhile(lambda row: not _is_pair(row[1]) and not _is_undefined_pair(row[1]), rows)
    while batch := list(islice(rows, 4096)):
        for line, cells in batch:
            if len(cells) < 3 or not (
                tables.is_number(cells[2]) or (cells[2] and numbers.is_blank(cells[2]))
            ):
                raise source.error(f"expected two names and a distance, not {shown(' '.join(cells))}", line)
            ends.extend(taxa.setdefault(name, len(taxa)) for name in cells[:2])
            lines.append(line)
        parts.append(numbers.read([cells[2] for _, cells in batch], batch[0][1][0], batch[0][0]))
    numbers.finish()
    names, values = list(map(tables.restore_name, taxa)), np.concatenate(parts)
    low, high = np.sort(np.frombuffer(ends, np.int64).reshape(-1, 2), axis=1).T
    for row in np.flatnonzero(low == high).tolist():
        check_diagonal(names[low[row]], values[row], source, lines[row])
    listed = np.flatnonzero(low != high)
    places, values = (low * (2 * len(names) - low - 3) // 2 + high - 1)[listed], values[listed]
    # A long list of few pairs would ask for a huge matrix.
    if not source.similarity and len(names) ** 2 > 10**8 + 4 * len(places):
        raise source.error(
            f"the list has {len(places)} pairs of {len(names)} taxa; every pair is needed", lines[-1]
        )
    cells_by_place = condensed.allocate(len(names))
    if source.similarity:
        # Programs that measure ANI leave out the pairs below their limit, and give each direction a value.
        cells_by_place[:] = np.nan
        cells_by_place[places[::-1]] = values[::-1]
        cells_by_place[places] = mean_of_directions(cells_by_place[places], values, source)
        return adopt(cells_by_place, names, source)
    cells_by_place[places] = values
    if (wrong := condensed.mirrored(values, cells_by_place[places])[1]) is not None:
        pair = condensed.pair_label(names, int(places[wrong]))
        hint = condensed.similarity_hint(values[wrong], cells_by_place[places[wrong]])
        raise source.error(
            f"the distance between {pair} is given again with another value{hint}", lines[listed[wrong]]
        )
    present = np.unique(places)
    if len(present) < len(cells_by_place):
        absent, largest = (
            int(np.searchsorted(present - numbered(len(present)), 1)),
            np.fmax.reduce(values, initial=0),
        )
        raise source.error(
            f"the list lacks the distance between {condensed.pair_label(names, absent)}; every pair is needed, if "
            f"only as NA{condensed.similarity_hint(largest, largest)}",
            lines[-1],
        )
    return adopt(cells_by_place, names, source)
