"""Distances between named taxa."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from phylors._base.arrays import Floats, frozen, numeric
from phylors._base.errors import PhylorsError
from phylors._data import condensed
from phylors._data.names import NameIndex, as_names, require_distinct
from phylors._interop import foreign

if TYPE_CHECKING:
    from phylors._files.output import Destination


class DistanceMatrix:
    """An immutable symmetric matrix of float64 distances. It stores each pair once.

    `values` is square or condensed, and is copied; a pandas frame, or a matrix of scikit-bio or Biopython,
    brings its names. `names` default to "0", "1", ... NaN stands for an
    undefined distance, which tree builders refuse.

    >>> dm = DistanceMatrix([3, 4, 5], names=["A", "B", "C"])
    >>> dm["C", "A"]
    4.0
    >>> dm.to_numpy()[1]
    array([3., 0., 5.])
    """

    def __init__(self, values: Any, names: Iterable[object] | None = None) -> None:
        values, own_names = (
            (values.condensed, values.names)
            if isinstance(values, DistanceMatrix)
            else foreign.values_and_names(values)
        )
        names = own_names if names is None else names
        array = numeric(values, "distances")
        if array.ndim != 1 and (array.ndim != 2 or array.shape[0] != array.shape[1]):
            raise PhylorsError(
                f"distances must be a square or a condensed matrix, not of shape {array.shape}"
            )
        taxa = len(array) if array.ndim == 2 else condensed.taxa_of(len(array))
        if taxa == 0:
            raise PhylorsError("a distance matrix needs at least one taxon")
        self._names = as_names(range(taxa) if names is None else names, taxa, "taxa")
        require_distinct(self._names)
        if array.ndim == 2:
            cells = condensed.from_square(array, self._names)
        else:
            cells = condensed.allocate(taxa)
            for start, chunk in condensed.chunks(cells):
                chunk[:] = array[start : start + len(chunk)]
        self._has_nan = condensed.check_values(cells, self._names)
        self._cells = frozen(cells)

    @classmethod
    def _adopt(cls, cells: Floats, names: tuple[str, ...], has_nan: bool) -> DistanceMatrix:
        """Wrap checked cells that nothing else refers to."""
        matrix = cls.__new__(cls)
        matrix._cells, matrix._names, matrix._has_nan = cells, names, has_nan
        return matrix

    @property
    def names(self) -> tuple[str, ...]:
        """The taxa, in order."""
        return self._names

    @property
    def condensed(self) -> Floats:
        """The upper triangle, row by row, as SciPy orders it: a read-only view."""
        return frozen(self._cells.view())

    def to_numpy(self) -> Floats:
        """The square matrix, as a new array."""
        return condensed.to_square(self._cells, len(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if copy is False:
            raise ValueError("the square matrix is not stored, so it takes a copy; .condensed is a view")
        return np.asarray(self.to_numpy(), dtype)

    def to_pandas(self) -> Any:
        """The square matrix as a `DataFrame`, with the names on both axes."""
        from phylors._interop.trees import library

        return library("pandas", "pandas").DataFrame(
            self.to_numpy(), index=list(self._names), columns=list(self._names)
        )

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write "phylip", "phylip-lower", "csv", "tsv" or "nexus"; by default by extension, else PHYLIP."""
        from phylors.io.writers import write_matrix

        write_matrix(self, dest, format)

    def is_metric(
        self, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
    ) -> bool:
        """Whether every triangle inequality holds, in O(n³) time. `tolerance` is as in `additive_tree`."""
        from phylors._infer import fitting

        return fitting.is_metric(self, tolerance, threads, progress)

    def is_additive(
        self, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
    ) -> bool:
        """Whether these are the path lengths of a tree, in O(n²) time. See `additive_tree`."""
        from phylors._infer import fitting

        return fitting.is_additive(self, tolerance, threads, progress)

    def is_ultrametric(
        self, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
    ) -> bool:
        """Whether they are those of a tree with all leaves at one depth, in O(n²) time."""
        from phylors._infer import fitting

        return fitting.is_ultrametric(self, tolerance, threads, progress)

    def _require_defined(self) -> None:
        if self._has_nan and (cell := condensed.first_nan(self._cells)) is not None:
            raise PhylorsError(
                f"the distance between {condensed.pair_label(self._names, cell)} is NaN, and every distance "
                "is needed; give it a value, or leave one of the two out"
            )

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self._names, "taxon")

    def __getitem__(self, pair: tuple[str, str]) -> float:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise TypeError("a distance is looked up by two names, as in dm[a, b]")
        i, j = sorted(self._index[name] for name in pair)
        return 0.0 if i == j else float(self._cells[condensed.row_slice(len(self), i)][j - i - 1])

    def __len__(self) -> int:
        return len(self._names)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DistanceMatrix):
            return NotImplemented
        return self._names == other._names and np.array_equal(self._cells, other._cells, equal_nan=True)

    def __hash__(self) -> int:
        return hash(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        return DistanceMatrix._adopt, (self._cells, self._names, self._has_nan)

    def __repr__(self) -> str:
        return f"<DistanceMatrix: {len(self)} taxa>"


def defined_matrix(dm: object) -> DistanceMatrix:
    """`dm` as a `DistanceMatrix` without NaN."""
    if isinstance(dm, list | tuple) or foreign.is_matrix(dm):
        dm = DistanceMatrix(dm)
    if not isinstance(dm, DistanceMatrix):
        raise TypeError(
            f"expected a DistanceMatrix, not {type(dm).__name__}; see distances and read_distances"
        )
    dm._require_defined()
    return dm
