"""Scores for every pair of letters: built in, read from a file, or derived from data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phylors._align import built_in, derivation
from phylors._base.arrays import Floats, frozen, numeric
from phylors._base.errors import OptionError, PhylorsError, UnknownNameError
from phylors._base.public import public
from phylors._files.input import Source, open_input
from phylors._files.output import Destination, write_text
from phylors._formats import ncbi_matrix


@public
class SubstitutionMatrix:
    """An immutable table of scores. `values[i, j]` is for `letters[i]` in a against `letters[j]` in b.

    Parameters
    ----------
    letters
        Those of the rows and columns. Their case does not matter.
    values
        A square of finite scores.
    name
        What reprs call it.

    Raises
    ------
    PhylorsError
        If letters repeat, or the square does not fit them.

    Examples
    --------
    >>> import phylors as ph
    >>> matrix = ph.SubstitutionMatrix("AB", [[2, -1], [-1, 3]])
    >>> matrix["B", "B"], matrix["a", "b"]
    (3.0, -1.0)
    """

    def __init__(self, letters: Iterable[str], values: ArrayLike, *, name: str = "") -> None:
        self._letters, self._name = "".join(letters).upper(), name
        size = len(self._letters)
        if not size or len(set(self._letters)) < size or not all("!" <= x <= "~" for x in self._letters):
            raise PhylorsError(f"a matrix needs distinct ASCII letters, whatever their case, not {letters!r}")
        self._values = frozen(numeric(values, "scores").astype(np.float64))
        if self._values.shape != (size, size) or not np.isfinite(self._values).all():
            raise PhylorsError(f"{size} letters need {size} x {size} finite scores")

    @classmethod
    def load(cls, name: str) -> SubstitutionMatrix:
        """A built-in matrix.

        Parameters
        ----------
        name
            BLOSUM45, 50, 62, 80 or 90; PAM30, 70, 120, 160 or 250; or NUC.4.4.

        Returns
        -------
        SubstitutionMatrix
            With NCBI's numbers.

        Raises
        ------
        OptionError
            If there is none of that name.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.SubstitutionMatrix.load("BLOSUM62")["W", "W"]
        11.0
        """
        key = name.upper()
        if key not in built_in.TRIANGLES:
            known = ", ".join(built_in.TRIANGLES)
            raise OptionError(f"unknown matrix {name!r}; use one of: {known}; a file is given as a Path")
        letters = built_in.NUCLEOTIDES if key == "NUC.4.4" else built_in.AMINO_ACIDS
        values = np.zeros((len(letters), len(letters)))
        values[np.tril_indices(len(letters))] = built_in.TRIANGLES[key].split()
        return cls(letters, values + np.tril(values, -1).T, name=key)

    @classmethod
    def read(cls, source: Source) -> SubstitutionMatrix:
        r"""The matrix in a file of NCBI's format, which BLAST and EMBOSS use.

        Parameters
        ----------
        source
            A path or an open file, which may be compressed.

        Returns
        -------
        SubstitutionMatrix
            Named after the file.

        Raises
        ------
        FormatError
            If the file is malformed.

        Examples
        --------
        >>> import io
        >>> import phylors as ph
        >>> ph.SubstitutionMatrix.read(io.StringIO("  A B\nA 2 -1\nB -1 3\n"))["A", "B"]
        -1.0
        """
        with open_input(source) as opened:
            letters, values = ncbi_matrix.parse(opened)
            return cls(letters, values, name=opened.name)

    @classmethod
    def from_blocks(
        cls,
        blocks: Iterable[Iterable[str]],
        *,
        identity: float = 0.62,
        units_per_bit: float = 2,
        pseudocount: float = 0,
    ) -> SubstitutionMatrix:
        """Log-odds scores from ungapped blocks, as for BLOSUM (Henikoff and Henikoff 1992).

        With `q` the share of each ordered pair among the columns' pairs from different clusters, and `p`
        its margins, the score is `round(units_per_bit * log2(q / (p p)))`.

        Parameters
        ----------
        blocks
            Each is some rows of one length.
        identity
            Rows that are linked by at least this identity form a cluster, which counts as one row.
        units_per_bit
            The scale of the scores.
        pseudocount
            Added to each pair's count. Without it, a pair never seen gets the lowest score.

        Returns
        -------
        SubstitutionMatrix
            For the letters that occur.

        Raises
        ------
        PhylorsError
            If a block is ragged or has gaps, or no block has two clusters.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.SubstitutionMatrix.from_blocks([["AAAB", "AABB", "ABBB"]], identity=1).values
        array([[ 1., -1.],
               [-1.,  1.]])
        """
        return cls(*derivation.from_blocks(blocks, identity, units_per_bit, pseudocount))

    @classmethod
    def from_mutations(
        cls,
        letters: Iterable[str],
        probabilities: ArrayLike,
        steps: int,
        *,
        frequencies: ArrayLike | None = None,
    ) -> SubstitutionMatrix:
        """PAM-`steps` from a one-step mutation matrix M (Dayhoff, Schwartz and Orcutt 1978).

        The score is `round(10 log10(M^steps[i, j] / f[j]))`. An impossible change gets the lowest score.

        Parameters
        ----------
        letters
            Those of the rows and columns.
        probabilities
            `probabilities[i][j]` is the chance that letter i becomes j. If only the columns sum to 1, as in
            Dayhoff's table, it is read the other way.
        steps
            The power to which M is raised.
        frequencies
            `f`. By default, M's stationary distribution.

        Returns
        -------
        SubstitutionMatrix
            With whole scores.

        Raises
        ------
        PhylorsError
            If the probabilities do not sum to 1.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.SubstitutionMatrix.from_mutations("AB", [[0.99, 0.01], [0.01, 0.99]], 10).values
        array([[ 3., -7.],
               [-7.,  3.]])
        """
        scores = derivation.from_mutations(probabilities, steps, frequencies)
        return cls(letters, scores, name=f"PAM{steps} (derived)")

    @property
    def letters(self) -> str:
        """The letters of the rows and columns, in upper case."""
        return self._letters

    @property
    def values(self) -> Floats:
        """The scores, read-only."""
        return self._values

    @property
    def name(self) -> str:
        """The built-in name, the file's, or ""."""
        return self._name

    def write(self, dest: Destination) -> None:
        """Write NCBI's format.

        Parameters
        ----------
        dest
            A path or an open file. A path that ends in .gz, .bz2 or .xz is compressed.

        Examples
        --------
        >>> import sys
        >>> import phylors as ph
        >>> ph.SubstitutionMatrix("AB", [[2, -1], [-1, 3]]).write(sys.stdout)
           A  B
        A  2 -1
        B -1  3
        """
        write_text(dest, [str(self), "\n"])

    def __getitem__(self, pair: tuple[str, str]) -> float:
        for letter in pair:
            if len(letter) != 1 or letter.upper() not in self._letters:
                raise UnknownNameError(f"the matrix has no letter {letter!r}, only {self._letters}")
        i, j = (self._letters.index(letter.upper()) for letter in pair)
        return float(self._values[i, j])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SubstitutionMatrix):
            return NotImplemented
        return self._letters == other._letters and np.array_equal(self._values, other._values)

    def __hash__(self) -> int:
        return hash(self._letters)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._letters, self._values, self._name)

    def __str__(self) -> str:
        return ncbi_matrix.format_matrix(self._letters, self._values)

    def __repr__(self) -> str:
        return f"<SubstitutionMatrix: {self._name or self._letters}>"


def _restore(letters: str, values: Floats, name: str) -> SubstitutionMatrix:
    return SubstitutionMatrix(letters, values, name=name)
