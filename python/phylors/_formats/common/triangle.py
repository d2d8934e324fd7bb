"""Builds a distance matrix from rows in any of the layouts that files use."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import PhylorsError, shown
from phylors._data import condensed
from phylors._data.matrix import MatrixData
from phylors._data.names import require_distinct
from phylors._files.input import Input


class Layout(NamedTuple):
    """Which cells each row holds."""

    lower: bool
    diagonal: bool
    upper: bool

    def width(self, taxa: int, row: int) -> int:
        """The number of values in `row`."""
        return self.lower * row + self.diagonal + self.upper * (taxa - row - 1)

    def own_cell(self, row: int) -> int:
        """Where the diagonal is, or would be, among the values of `row`."""
        return self.lower * row


SQUARE = Layout(True, True, True)
LOWER = Layout(True, False, False)
LAYOUTS = (SQUARE, LOWER, Layout(True, True, False), Layout(False, False, True), Layout(False, True, True))


class MatrixBuilder:
    """Takes the rows in order, and stores each pair once."""

    def __init__(self, taxa: int, layout: Layout, source: Input) -> None:
        self._taxa, self._layout, self._source = taxa, layout, source
        self._cells = condensed.allocate(taxa)
        self._names: list[str] = []

    def add(self, name: str, values: Floats, line: int | None) -> None:
        """Store the next row, which has the layout's width."""
        row, layout = len(self._names), self._layout
        self._names.append(name)
        own = layout.own_cell(row)
        if layout.diagonal:
            check_diagonal(name, values[own], self._source, line)
        if layout.upper:
            self._cells[condensed.row_slice(self._taxa, row)] = values[own + layout.diagonal :]
        if layout.lower:
            cells, lower = condensed.column_cells(self._taxa, row), values[:row]
            if layout.upper and self._source.similarity:
                lower = mean_of_directions(self._cells[cells], lower, self._source)
            elif layout.upper:
                upper = self._cells[cells]
                lower, wrong = condensed.mirrored(upper, lower)
                if wrong is not None:
                    fault = condensed.asymmetry(self._names[wrong], name, upper[wrong], values[wrong])
                    raise self._source.error(fault, line)
                if lower is upper:
                    return
            self._cells[cells] = lower

    def finish(self) -> MatrixData:
        """The matrix, once every row is in."""
        return adopt(self._cells, self._names, self._source)


def diagonal_fault(name: str, value: float, source: Input) -> str | None:
    """What is wrong with the cell of a taxon and itself, if anything."""
    if np.isnan(value):
        return None
    if not source.similarity:
        return condensed.diagonal_fault(name, value)
    is_whole = value == 0 or 0.95 <= value <= 1 or 95 <= value <= 100
    return None if is_whole else f"the similarity of {shown(name)} to itself is {value:g}, not 1 or 100"


def check_diagonal(name: str, value: float, source: Input, line: int | None) -> None:
    """Refuse a wrong cell of a taxon and itself."""
    if fault := diagonal_fault(name, value, source):
        raise source.error(fault, line)
    source.has_zero_diagonal |= bool(value == 0)


def mean_of_directions(forward: Floats, backward: Floats, source: Input) -> Floats:
    """The mean of two measurements of each similarity, or the one that there is."""
    has_both, larger = (forward > 0) & (backward > 0), np.fmax(forward, backward)
    if (is_apart := has_both & (np.abs(forward - backward) > 0.5 * larger)).any():
        values = f"{forward[is_apart][0]:g} one way and {backward[is_apart][0]:g} the other"
        raise source.error(f"a pair has {values}; if the triangles hold different measures, keep only one")
    return np.where(has_both, (forward + backward) / 2, larger)


def adopt(cells: Floats, names: list[str], source: Input) -> MatrixData:
    """Check the cells and names read from `source`, and wrap them."""
    try:
        require_distinct(names)
        return MatrixData(cells, tuple(names), condensed.check_values(cells, names))
    except PhylorsError as error:
        raise source.error(str(error)) from None


def from_words(
    words: list[tuple[int, str]],
    taxa: int,
    layout: Layout,
    names: list[str] | None,
    missing: Collection[str],
    source: Input,
    last_line: int,
) -> MatrixData:
    """The matrix in words that each have their line. Without `names`, every row starts with its own."""
    expected = (layout.lower + layout.upper) * (taxa * (taxa - 1) // 2) + (
        layout.diagonal + (names is None)
    ) * taxa
    if len(words) != expected:
        raise source.error(
            f"a matrix of {taxa} taxa in this layout has {expected} entries, not {len(words)}", last_line
        )
    builder, remaining = MatrixBuilder(taxa, layout, source), iter(words)
    for row in range(taxa):
        name = next(remaining)[1] if names is None else names[row]
        cells = list(islice(remaining, layout.width(taxa, row)))
        text = "\0".join("nan" if word in missing else word for _, word in cells)
        values = _core.parse_numbers(text, "\0" if cells else None)
        if isinstance(values, int):
            raise source.error(
                f"{shown(cells[values][1])} in the row of {shown(name)} is not a number", cells[values][0]
            )
        builder.add(name, values, cells[0][0] if cells else None)
    return builder.finish()
