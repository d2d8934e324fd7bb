"""What an alignment earns for each pair of letters, and pays for each gap."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from phylors import _core
from phylors._align import built_in
from phylors._align.substitution_matrix import SubstitutionMatrix
from phylors._base.errors import OptionError
from phylors._base.options import number
from phylors._base.public import public

if TYPE_CHECKING:
    from fractions import Fraction

# Scores are multiplied by their common denominator, up to this one. Past it they are rounded to its multiples.
_FINEST = 10**9
_LARGEST = 10**15


@public
class Scoring:
    """An immutable scoring. A gap of k letters costs `gap_open + (k - 1) * gap_extend`.

    Pairs of letters are scored in one of three ways: by `match` and `mismatch`; by `match`, `transition` and
    `transversion`, for nucleotides; or by a `matrix`. The default is match 1, mismatch -1 and gaps of 1 a
    letter. Fractions such as 0.2 and 1/3 are exact, and as fast as whole numbers.

    Parameters
    ----------
    matrix
        The name of a built-in matrix, the `Path` of a matrix file, or a `SubstitutionMatrix`. It needs both
        gap costs.
    match, mismatch, transition, transversion
        The scores of pairs of letters. A penalty is negative.
    gap_open, gap_extend
        Costs, so not negative; extending may not cost more than opening. These are EMBOSS's `-gapopen` and
        `-gapextend`. BLAST's "existence 11, extension 1" is `gap_open=12, gap_extend=1`.
    b_gap_open, b_gap_extend
        The costs of gaps in b's row (CIGAR `I`), if they differ from those in a's.

    Raises
    ------
    OptionError
        If the options contradict each other.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.Scoring("BLOSUM62", gap_open=10, gap_extend=0.5)
    Scoring('BLOSUM62', gap_open=10, gap_extend=0.5)
    """

    __slots__ = ("_matrix", "_scale", "_scheme", "_settings")

    def __init__(
        self,
        matrix: str | os.PathLike[str] | SubstitutionMatrix | None = None,
        *,
        match: float | None = None,
        mismatch: float | None = None,
        transition: float | None = None,
        transversion: float | None = None,
        gap_open: float | None = None,
        gap_extend: float | None = None,
        b_gap_open: float | None = None,
        b_gap_extend: float | None = None,
    ) -> None:
        self._matrix = None if matrix is None else _as_matrix(matrix)
        pairs = _given(match=match, mismatch=mismatch, transition=transition, transversion=transversion)
        gaps = _given(
            gap_open=gap_open, gap_extend=gap_extend, b_gap_open=b_gap_open, b_gap_extend=b_gap_extend
        )
        if self._matrix is not None:
            if pairs:
                raise OptionError(f"a matrix scores every pair of letters, so leave out: {', '.join(pairs)}")
            if gap_open is None or gap_extend is None:
                raise OptionError(
                    "a matrix needs its gap costs; for BLOSUM62, gap_open=11, gap_extend=1 is usual"
                )
        elif transition is None and transversion is None:
            pairs = {"match": 1, "mismatch": -1} | pairs
        elif transition is None or transversion is None or mismatch is not None:
            raise OptionError("give both transition and transversion, and no mismatch")
        else:
            pairs = {"match": 1} | pairs
        self._settings: dict[str, float] = pairs | {"gap_open": 1, "gap_extend": 1} | gaps
        self._compile()

    def _compile(self) -> None:
        costs = [*self._gap_costs("b_"), *self._gap_costs("")]
        table = self._table()
        scores = [self._settings["match"], self._settings["mismatch"]] if table is None else table[1]
        self._scale = _common_denominator({*scores, *costs})
        scaled = {value: _scaled(value, self._scale) for value in {*scores, *costs}}
        if max(map(abs, scaled.values())) > _LARGEST:
            raise OptionError(
                f"scores and costs must stay below {_LARGEST / self._scale:g}; scale them all down"
            )
        gaps = (scaled[costs[0]], scaled[costs[1]]), (scaled[costs[2]], scaled[costs[3]])
        if table is None:
            self._scheme = _core.Scheme.uniform(scaled[scores[0]], scaled[scores[1]], gaps)
        else:
            self._scheme = _core.Scheme.matrix(
                table[0], [scaled[x] for x in scores], _aliases(table[0]), gaps
            )

    def _gap_costs(self, prefix: str) -> tuple[float, float]:
        names = [
            prefix + name if prefix + name in self._settings else name for name in ("gap_open", "gap_extend")
        ]
        opening, extending = (self._settings[name] for name in names)
        for name in names:
            if (cost := self._settings[name]) < 0:
                raise OptionError(f"{name} is a cost and cannot be negative; write {name}={-cost:g}")
        if extending > opening:
            raise OptionError(
                f"{names[1]} ({extending:g}) must not exceed {names[0]} ({opening:g}), which is the whole cost of "
                f"a gap's first letter; lower {names[1]}, or if you mean an extra cost, "
                f"write {names[0]}={opening + extending:g}"
            )
        return opening, extending

    def _table(self) -> tuple[str, list[float]] | None:
        if self._matrix is not None:
            return self._matrix.letters, self._matrix.values.ravel().tolist()
        if "transition" not in self._settings:
            return None

        def kind(pair: str) -> str:
            if pair in ("AA", "CC", "GG", "TT"):
                return "match"
            return "transition" if pair in ("AG", "GA", "CT", "TC") else "transversion"

        letters = built_in.NUCLEOTIDES
        return letters, [self._settings[kind(x + y)] for x in letters for y in letters]

    @property
    def matrix(self) -> SubstitutionMatrix | None:
        """The matrix, if one was given."""
        return self._matrix

    @property
    def gap_open(self) -> float:
        """The cost of a gap's first letter."""
        return self._settings["gap_open"]

    @property
    def gap_extend(self) -> float:
        """The cost of each further letter."""
        return self._settings["gap_extend"]

    def _unscaled(self, score: int) -> float:
        """A score in the caller's units: an `int` if all scores and costs are whole."""
        return score if self._scale == 1 else score / self._scale

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scoring):
            return NotImplemented
        return (self._matrix, self._settings) == (other._matrix, other._settings)

    def __hash__(self) -> int:
        return hash((self._matrix, frozenset(self._settings.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        settings: dict[str, Any] = self._settings
        return partial(Scoring, **settings), (self._matrix,)

    def __repr__(self) -> str:
        matrix = [] if self._matrix is None else [repr(self._matrix.name or self._matrix)]
        return f"Scoring({', '.join([*matrix, *(f'{name}={value:g}' for name, value in self._settings.items())])})"


def _given(**options: float | None) -> dict[str, float]:
    return {name: number(name, value) for name, value in options.items() if value is not None}


def _as_matrix(matrix: object) -> SubstitutionMatrix:
    if isinstance(matrix, SubstitutionMatrix):
        return matrix
    if isinstance(matrix, str):
        return SubstitutionMatrix.load(matrix)
    if isinstance(matrix, os.PathLike):
        return SubstitutionMatrix.read(matrix)
    raise TypeError(
        f"expected a matrix's name, a Path or a SubstitutionMatrix, not {matrix!r}; scores are keywords"
    )


def _fraction(value: float) -> Fraction:
    # Most scores are whole, and this module is slow to import.
    from fractions import Fraction

    return Fraction(value)


def _scaled(value: float, scale: int) -> int:
    return int(value) * scale if value == int(value) else round(_fraction(value) * scale)


def _common_denominator(values: Iterable[float]) -> int:
    scale = 1
    for value in values:
        if value != int(value):
            fraction = _fraction(value).limit_denominator(10**6)
            scale = math.lcm(scale, fraction.denominator)
            if scale > _FINEST or not math.isclose(fraction, value, rel_tol=1e-14):
                return _FINEST
    return scale


def _aliases(letters: str) -> list[str]:
    """Pairs of a letter that the matrix lacks and the one that it scores as."""
    if set(letters) <= set(built_in.NUCLEOTIDES + "UX*-") and set("ACG") <= set(letters):
        wanted = ["UT", "TU"]
    else:
        wanted = ["UX", "OX", "JX"]
    return [pair for pair in wanted if pair[0] not in letters and pair[1] in letters]


DEFAULT = Scoring()


def as_scoring(scoring: object) -> Scoring:
    """`scoring`, or the default for None."""
    if scoring is None:
        return DEFAULT
    if not isinstance(scoring, Scoring):
        raise TypeError(
            f"scoring must be a Scoring, such as Scoring('BLOSUM62', gap_open=11, gap_extend=1), not {scoring!r}"
        )
    return scoring
