"""Distances between named taxa."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from phylors._base.arrays import Floats, numeric
from phylors._base.errors import PhylorsError
from phylors._data import condensed
from phylors._data.names import NameIndex, as_names, require_distinct


@dataclass(frozen=True, eq=False)
class MatrixData:
    """Checked `cells` in condensed form. Unless `has_nan`, none is NaN.

    The cells turn read-only when a caller gets hold of them. Until then, a builder may work in them.
    `weak` are the taxa with too little data to have a say in the tree of the others.
    """

    cells: Floats
    names: tuple[str, ...]
    has_nan: bool = False
    weak: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return MatrixData, (self.cells, self.names, self.has_nan, self.weak)

    @cached_property
    def index(self) -> NameIndex:
        """Finds a taxon by its name."""
        return NameIndex(self.names, "taxon")

    def between(self, a: int, b: int) -> float:
        """The distance of two taxa."""
        i, j = sorted((a, b))
        return 0.0 if i == j else float(self.cells[condensed.row_slice(len(self), i)][j - i - 1])

    def row(self, taxon: int) -> Floats:
        """The distances from `taxon` to every taxon."""
        return condensed.full_row(self.cells, len(self), taxon)

    def defined(self) -> MatrixData:
        """This matrix, if it has no NaN."""
        if self.has_nan and (cell := condensed.first_nan(self.cells)) is not None:
            raise PhylorsError(
                f"the distance between {condensed.pair_label(self.names, cell)} is NaN, and every distance "
                "is needed; give it a value, or leave one of the two out"
            )
        return self


def from_values(values: object, names: Iterable[object] | None) -> MatrixData:
    """A checked copy of a caller's square or condensed array."""
    array = numeric(values, "distances")
    if array.ndim != 1 and (array.ndim != 2 or array.shape[0] != array.shape[1]):
        raise PhylorsError(f"distances must be a square or a condensed matrix, not of shape {array.shape}")
    taxa = len(array) if array.ndim == 2 else condensed.taxa_of(len(array))
    if taxa == 0:
        raise PhylorsError("a distance matrix needs at least one taxon")
    labels = as_names(range(taxa) if names is None else names, taxa, "taxa")
    require_distinct(labels)
    if array.ndim == 2:
        cells = condensed.from_square(array, labels)
    else:
        cells = condensed.allocate(taxa)
        for start, chunk in condensed.chunks(cells):
            chunk[:] = array[start : start + len(chunk)]
    return MatrixData(cells, labels, condensed.check_values(cells, labels))
