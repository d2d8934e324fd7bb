"""The distance matrix."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from phylors._base.arrays import Floats, frozen
from phylors._base.libraries import library
from phylors._base.public import public
from phylors._base.running import running
from phylors._data import condensed
from phylors._data.matrix import MatrixData, from_values
from phylors._files.output import Destination
from phylors._formats import writing
from phylors._interop import foreign
from phylors._treeops import conditions


@public
class DistanceMatrix:
    """An immutable symmetric matrix of float64 distances. It stores each pair once.

    Parameters
    ----------
    values
        Square or condensed; it is copied. A pandas frame, or a matrix of scikit-bio or Biopython, brings its
        names. NaN stands for an undefined distance.
    names
        By default "0", "1", ...

    Raises
    ------
    PhylorsError
        If the matrix is not symmetric, a distance is negative, or names repeat.

    Examples
    --------
    >>> import phylors as ph
    >>> dm = ph.DistanceMatrix([3, 4, 5], names=["A", "B", "C"])
    >>> dm["C", "A"]
    4.0
    >>> dm.to_numpy()[1]
    array([3., 0., 5.])
    """

    def __init__(self, values: Any, names: Iterable[object] | None = None) -> None:
        self._data = _copied(values, names)
        frozen(self._data.cells)

    @staticmethod
    def _wrap(data: MatrixData) -> DistanceMatrix:
        matrix = DistanceMatrix.__new__(DistanceMatrix)
        matrix._data = data
        frozen(data.cells)
        return matrix

    @property
    def names(self) -> tuple[str, ...]:
        """The taxa, in order."""
        return self._data.names

    @property
    def condensed(self) -> Floats:
        """The upper triangle, row by row, as SciPy orders it: a read-only view."""
        return frozen(self._data.cells.view())

    def to_numpy(self) -> Floats:
        """The square matrix.

        Returns
        -------
        numpy.ndarray
            A new array, of 8n² bytes.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.DistanceMatrix([3]).to_numpy()
        array([[0., 3.],
               [3., 0.]])
        """
        return condensed.to_square(self._data.cells, len(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if copy is False:
            raise ValueError("the square matrix is not stored, so it takes a copy; .condensed is a view")
        return np.asarray(self.to_numpy(), dtype)

    def to_pandas(self) -> Any:
        """The square matrix as a data frame.

        Returns
        -------
        pandas.DataFrame
            With the names on both axes.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.DistanceMatrix([3], names="AB").to_pandas()
             A    B
        A  0.0  3.0
        B  3.0  0.0
        """
        return library("pandas", "pandas").DataFrame(
            self.to_numpy(), index=list(self._data.names), columns=list(self._data.names)
        )

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write the matrix to a file, with every digit.

        Parameters
        ----------
        dest
            A path or an open file. A path that ends in .gz, .bz2 or .xz is compressed.
        format
            "phylip", "phylip-lower", "csv", "tsv" or "nexus". By default by the extension, else PHYLIP.

        Examples
        --------
        >>> import sys
        >>> import phylors as ph
        >>> ph.DistanceMatrix([3], names="AB").write(sys.stdout, format="csv")
        ,A,B
        A,0,3
        B,3,0
        """
        writing.write_matrix(self._data, dest, format)

    def is_metric(
        self, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
    ) -> bool:
        """Whether every triangle inequality holds, in O(n³) time.

        Parameters
        ----------
        tolerance
            How far a distance may be off. The default forgives the rounding of a file: 1e-5 of the largest
            distance, but nothing if all distances are whole numbers.
        threads
            The most threads to use. By default, every core.
        progress
            Whether to show a progress bar.

        Returns
        -------
        bool
            Whether `d(i, k) <= d(i, j) + d(j, k)` for all i, j and k.

        Raises
        ------
        PhylorsError
            If a distance is NaN.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.DistanceMatrix([1, 1, 5]).is_metric()
        False
        """
        with running(threads, progress) as run:
            return conditions.is_metric(self._data, tolerance, run)

    def is_additive(
        self, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
    ) -> bool:
        """Whether these are the path lengths of a tree, in O(n²) time. See `additive_tree`.

        Parameters
        ----------
        tolerance
            How far a distance may be off. The default forgives the rounding of a file: 1e-5 of the largest
            distance, but nothing if all distances are whole numbers.
        threads
            The most threads to use. By default, every core.
        progress
            Whether to show a progress bar.

        Returns
        -------
        bool
            Whether, of the three pairings of any four taxa, the two with the larger sums are equal.

        Raises
        ------
        PhylorsError
            If a distance is NaN.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.DistanceMatrix([3, 7, 5, 6, 4, 2]).is_additive()
        True
        """
        with running(threads, progress) as run:
            return conditions.is_additive(self._data, tolerance, run)

    def is_ultrametric(
        self, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
    ) -> bool:
        """Whether they are those of a tree with all leaves at one depth, in O(n²) time.

        Parameters
        ----------
        tolerance
            How far a distance may be off. The default forgives the rounding of a file: 1e-5 of the largest
            distance, but nothing if all distances are whole numbers.
        threads
            The most threads to use. By default, every core.
        progress
            Whether to show a progress bar.

        Returns
        -------
        bool
            Whether, of the distances among any three taxa, the two larger are equal.

        Raises
        ------
        PhylorsError
            If a distance is NaN.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.DistanceMatrix([2, 6, 6]).is_ultrametric()
        True
        """
        with running(threads, progress) as run:
            return conditions.is_ultrametric(self._data, tolerance, run)

    def __getitem__(self, pair: tuple[str, str]) -> float:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise TypeError("a distance is looked up by two names, as in dm[a, b]")
        return self._data.between(self._data.index[pair[0]], self._data.index[pair[1]])

    def __len__(self) -> int:
        return len(self._data.names)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DistanceMatrix):
            return NotImplemented
        return self._data.names == other._data.names and np.array_equal(
            self._data.cells, other._data.cells, equal_nan=True
        )

    def __hash__(self) -> int:
        return hash(self._data.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return DistanceMatrix._wrap, (self._data,)

    def __repr__(self) -> str:
        return f"<DistanceMatrix: {len(self)} taxa>"

    def _repr_html_(self) -> str | None:
        from phylors._drawing import notebook

        return notebook.of_matrix(self._data, repr(self)) if len(self) else None


def _copied(values: Any, names: Iterable[object] | None) -> MatrixData:
    if isinstance(values, DistanceMatrix):
        return from_values(values.condensed, values.names if names is None else names)
    values, own_names = foreign.values_and_names(values)
    return from_values(values, own_names if names is None else names)


def matrix_data(dm: object) -> MatrixData:
    """The record of a caller's matrix, in any shape that a function of matrices takes."""
    if isinstance(dm, list | tuple) or foreign.is_matrix(dm):
        return _copied(dm, None)
    if not isinstance(dm, DistanceMatrix):
        raise TypeError(
            f"expected a DistanceMatrix, not {type(dm).__name__}; see distances and read_distances"
        )
    return dm._data
