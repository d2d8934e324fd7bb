"""The condensed form of a distance matrix: its upper triangle, row by row, as SciPy stores it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._base.arrays import Flags, Floats, Indices, numbered
from phylors._base.errors import PhylorsError, shown

# Mirrored cells may differ by this share, which allows for single-precision rounding.
SYMMETRY_TOLERANCE = 1e-6
# Sums over a matrix must not overflow.
LARGEST_DISTANCE = 1e100

SIMILARITY_HINT = "read them with similarity=True (--similarity)"

_CHUNK = 1 << 20


def allocate(taxa: int) -> Floats:
    """Zeroed cells for `taxa`, if they fit in memory."""
    cells = taxa * (taxa - 1) // 2
    _core.require_memory(8.0 * cells, f"the distance matrix of {taxa} taxa")
    return np.zeros(cells)


def taxa_of(cells: int) -> int:
    """The number of taxa that have `cells` pairs."""
    taxa = (1 + math.isqrt(1 + 8 * cells)) // 2
    if taxa * (taxa - 1) // 2 != cells:
        raise PhylorsError(f"{cells} values are no condensed matrix: n taxa have n(n-1)/2 distances")
    return taxa


def row_slice(taxa: int, row: int) -> slice:
    """The cells of `row` and all later taxa."""
    start = row * (2 * taxa - row - 1) // 2
    return slice(start, start + taxa - row - 1)


def column_cells(taxa: int, column: int) -> Indices:
    """The cells of `column` and all earlier taxa."""
    rows = numbered(column)
    return rows * (2 * taxa - rows - 3) // 2 + (column - 1)


def full_row(cells: Floats, taxa: int, row: int) -> Floats:
    """The distances from `row` to every taxon."""
    return np.concatenate([cells[column_cells(taxa, row)], [0.0], cells[row_slice(taxa, row)]])


def pair_of(taxa: int, cell: int) -> tuple[int, int]:
    """The two taxa of a cell."""
    from_end = taxa * (taxa - 1) // 2 - 1 - cell
    row = taxa - 2 - (math.isqrt(8 * from_end + 1) - 1) // 2
    return row, row + 1 + cell - row_slice(taxa, row).start


def pair_label(names: Sequence[str], cell: int) -> str:
    """The two names of a cell, for a message."""
    return " and ".join(shown(names[taxon]) for taxon in pair_of(len(names), cell))


def chunks(cells: Floats) -> Iterator[tuple[int, Floats]]:
    """Views of `cells` with their offsets: small enough for temporaries, and for Ctrl-C between them."""
    return ((start, cells[start : start + _CHUNK]) for start in range(0, len(cells), _CHUNK))


def first_nan(cells: Floats) -> int | None:
    """The first cell that is NaN, if any."""
    for start, chunk in chunks(cells):
        if (found := np.isnan(chunk)).any():
            return start + int(found.argmax())
    return None


def check_values(cells: Floats, names: Sequence[str]) -> bool:
    """Refuse negative and infinite distances, and say whether any is NaN."""
    has_nan = False
    for start, chunk in chunks(cells):
        if chunk.min() >= 0 and chunk.max() <= LARGEST_DISTANCE:
            continue
        has_nan = has_nan or bool(np.isnan(chunk).any())
        chunk[(chunk < 0) & (chunk > -1e-12)] = 0  # Zero but for rounding, as 1 - similarity gives.
        if (wrong := (chunk < 0) | (chunk > LARGEST_DISTANCE)).any():
            cell = start + int(wrong.argmax())
            raise PhylorsError(
                f"the distance between {pair_label(names, cell)} is {cells[cell]:g}; "
                f"distances must be between 0 and {LARGEST_DISTANCE:g}"
            )
    return has_nan


def mirrored(upper: Floats, lower: Floats) -> tuple[Floats, int | None]:
    """The mean of cells and their mirror images, and the first place where they differ beyond rounding."""
    if np.array_equal(upper, lower):
        return upper, None
    with np.errstate(all="ignore"):
        slack = SYMMETRY_TOLERANCE * np.minimum(np.abs(upper), np.abs(lower)) + 1e-12
        agree: Flags = (
            (np.abs(upper - lower) <= slack) | (upper == lower) | (np.isnan(upper) & np.isnan(lower))
        )
        return (upper + lower) / 2, None if agree.all() else int(agree.argmin())


def asymmetry(a: str, b: str, forward: float, backward: float) -> str:
    """The message for two mirrored cells that differ."""
    return (
        f"the matrix is not symmetric: {shown(a)} to {shown(b)} is {forward:.10g}, "
        f"but {shown(b)} to {shown(a)} is {backward:.10g}"
    ) + similarity_hint(forward, backward)


def similarity_hint(forward: float, backward: float) -> str:
    """What to add to a message about two values of one pair, if they could be the two directions of an ANI."""
    low, high = sorted((forward, backward))
    return f"; if these are similarities, {SIMILARITY_HINT}" * bool(0.5 < high <= 100 and low > 0.8 * high)


def diagonal_fault(name: str, value: float) -> str | None:
    """The message for a diagonal cell, unless it is zero but for rounding."""
    if abs(value) <= SYMMETRY_TOLERANCE:
        return None
    return (
        f"the distance from {shown(name)} to itself is {value:g}, not 0; are these similarities? "
        f"Then {SIMILARITY_HINT}"
    )


def from_square(square: NDArray[Any], names: Sequence[str]) -> Floats:
    """The cells of a symmetric matrix of any numeric type and memory order."""
    taxa = len(names)
    cells = allocate(taxa)
    for first in range(0, taxa, 64):
        # Mirror images are fetched a band at a time, which uses whole cache lines.
        rows = square[first : first + 64, first:].astype(np.float64)
        columns = square[first:, first : first + 64].astype(np.float64).T
        for offset, (row, column) in enumerate(zip(rows, columns, strict=True)):
            taxon, upper, lower = first + offset, row[offset + 1 :], column[offset + 1 :]
            if fault := diagonal_fault(names[taxon], row[offset]):
                raise PhylorsError(fault)
            cells[row_slice(taxa, taxon)], wrong = mirrored(upper, lower)
            if wrong is not None:
                raise PhylorsError(
                    asymmetry(names[taxon], names[taxon + 1 + wrong], upper[wrong], lower[wrong])
                )
    return cells


def to_square(cells: Floats, taxa: int) -> Floats:
    """The full matrix."""
    _core.require_memory(8.0 * taxa * taxa, f"the square matrix of {taxa} taxa")
    square = np.zeros((taxa, taxa))
    for first in range(0, taxa, 64):
        end = min(first + 64, taxa)
        for row in range(first, end):
            square[row, row + 1 :] = cells[row_slice(taxa, row)]
        square[end:, first:end] = square[first:end, end:].T
        square[first:end, first:end] += square[first:end, first:end].T.copy()
    return square
