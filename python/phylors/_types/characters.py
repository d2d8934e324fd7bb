"""Binary characters of named taxa."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phylors._base.arrays import frozen, numeric
from phylors._base.errors import PhylorsError, shown
from phylors._base.public import public
from phylors._data.names import as_names, require_distinct

MISSING = -1


@public
class Characters:
    """An immutable matrix with a row for each taxon: 0 is the ancestral state, 1 the derived, -1 missing.

    Parameters
    ----------
    matrix
        An array, a pandas frame, or a list or mapping of rows, which may be strings such as "01?".
    taxa, characters
        The names of the rows and columns. By default the matrix's own, else "0", "1", ...
    missing
        A code for a missing entry. NaN, None, masked cells and "?" always are missing.

    Raises
    ------
    PhylorsError
        If a state is none of these, or taxa repeat.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.Characters({"A": "10", "B": "1?"}).matrix
    array([[ 1,  0],
           [ 1, -1]], dtype=int8)
    """

    def __init__(
        self,
        matrix: Any,
        *,
        taxa: Iterable[str] | None = None,
        characters: Iterable[str] | None = None,
        missing: float | None = None,
    ) -> None:
        own_taxa = own_characters = None
        if isinstance(matrix, Characters):
            own_taxa, own_characters = matrix.taxa, matrix.characters
            missing = MISSING
            matrix = matrix.matrix
        elif hasattr(matrix, "columns"):
            own_taxa, own_characters = matrix.index, matrix.columns
            matrix = matrix.to_numpy(dtype=float, na_value=np.nan)
        elif isinstance(matrix, Mapping):
            own_taxa, matrix = tuple(matrix), list(matrix.values())
        if isinstance(matrix, list | tuple):
            matrix = [_digits(row) if isinstance(row, str) else row for row in matrix]
        values = numeric(matrix, "the states")
        if values.ndim != 2 or not len(values):
            raise PhylorsError(
                f"the states must be a matrix with a row for each taxon, not of shape {values.shape}"
            )
        self._taxa = _names(taxa, own_taxa, values.shape[0], "taxa")
        self._characters = _names(characters, own_characters, values.shape[1], "characters")
        require_distinct(self._taxa)
        self._matrix = frozen(self._states(values, missing))

    def _states(self, values: NDArray[Any], missing: float | None) -> NDArray[np.int8]:
        states = np.empty(values.shape, np.int8)
        height = 1 + (1 << 18) // (values.shape[1] + 1)  # Blocks of rows keep the masks small.
        for first in range(0, len(values), height):
            block = values[first : first + height]
            is_derived = block == 1
            states[first : first + height] = is_derived
            if (is_other := ~is_derived & (block != 0)).any():
                states[first : first + height][is_other] = MISSING
                is_invalid = is_other & (block == block) & (block != missing)  # NaN is always missing.
                if is_invalid.any():
                    row, column = np.argwhere(is_invalid)[0]
                    raise PhylorsError(
                        f"taxon {shown(self._taxa[first + row])} has state {block[row, column]:g} for character "
                        f"{shown(self._characters[column])}; states are 0, 1 and the declared code for missing"
                    )
        return states

    @property
    def matrix(self) -> NDArray[np.int8]:
        """The states, read-only."""
        return frozen(self._matrix.view())

    @property
    def taxa(self) -> tuple[str, ...]:
        """The names of the rows."""
        return self._taxa

    @property
    def characters(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._characters

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Characters):
            return NotImplemented
        return (self._taxa, self._characters) == (other._taxa, other._characters) and np.array_equal(
            self._matrix, other._matrix
        )

    def __hash__(self) -> int:
        return hash((self._taxa, self._characters))

    def __repr__(self) -> str:
        return f"<Characters: {len(self._taxa)} taxa, {len(self._characters)} characters>"


def _digits(row: str) -> list[float]:
    if stray := row.strip("0123456789?"):
        raise PhylorsError(f"row {shown(row)} has the state {stray[0]!r}; states are 0, 1 and ?")
    return [np.nan if state == "?" else int(state) for state in row]


def _names(given: Iterable[str] | None, own: Iterable[str] | None, count: int, what: str) -> tuple[str, ...]:
    names = own if given is None else given
    return as_names(range(count) if names is None else names, count, what)
