"""The result of aligning two sequences."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from phylors._align.scoring import Scoring
from phylors._base.errors import printable
from phylors._base.options import whole_number
from phylors._base.public import public
from phylors._base.regex import regex

Found = tuple[int, str, tuple[int, int], tuple[int, int]]

_RUN = regex(r"(\d+)([=XID])")


def cigar_runs(cigar: str) -> Iterator[tuple[int, str]]:
    """The length and the operation of each run."""
    return ((int(length), op) for length, op in _RUN.findall(cigar))


@public
@dataclass(frozen=True)
class Alignment:
    """An alignment of `a[slice(*a_range)]` with `b[slice(*b_range)]`. Print it to see it.

    Attributes
    ----------
    score, scoring
        Its score, and what that is measured by.
    cigar
        Runs of `=`, `X`, `I` (a letter of a against a gap) and `D` (a letter of b against a gap).
    a_range, b_range
        The aligned parts, counted from 0 and without their ends.
    a, b
        The whole sequences.

    Examples
    --------
    >>> import phylors as ph
    >>> found = ph.align("GATTACA", "GATCA")
    >>> found.score, found.rows, found.matches
    (3, ('GATTACA', 'GAT--CA'), 5)
    """

    score: float
    cigar: str
    a_range: tuple[int, int]
    b_range: tuple[int, int]
    a: str = field(repr=False)
    b: str = field(repr=False)
    scoring: Scoring = field(repr=False)

    @classmethod
    def _found(cls, found: Found, a: str, b: str, scoring: Scoring) -> Alignment:
        # A frozen class sets each field by a call of its own, which would be a tenth of a short pair's time.
        score, cigar, a_range, b_range = found
        made = object.__new__(cls)
        made.__dict__.update(
            score=scoring._unscaled(score),
            cigar=cigar,
            a_range=a_range,
            b_range=b_range,
            a=a,
            b=b,
            scoring=scoring,
        )
        return made

    @property
    def rows(self) -> tuple[str, str]:
        """The two aligned parts, with "-" for gaps."""
        return self._row(self.a, self.a_range[0], "D"), self._row(self.b, self.b_range[0], "I")

    def _row(self, sequence: str, position: int, gap: str) -> str:
        parts = []
        for length, op in cigar_runs(self.cigar):
            parts.append("-" * length if op == gap else sequence[position : position + length])
            position += 0 if op == gap else length
        return "".join(parts)

    def _count(self, ops: str) -> int:
        return sum(length for length, op in cigar_runs(self.cigar) if op in ops)

    @property
    def columns(self) -> int:
        """The length of each row."""
        return self._count("=XID")

    @property
    def matches(self) -> int:
        """The columns with two equal letters."""
        return self._count("=")

    @property
    def gaps(self) -> int:
        """The columns with a gap."""
        return self._count("ID")

    @property
    def identity(self) -> float:
        """`matches / columns`, or 0 for an empty alignment."""
        return self.matches / (self.columns or 1)

    def format(self, *, names: tuple[str, str] = ("a", "b"), width: int = 60) -> str:
        """A summary, then the rows in blocks of `width` columns, with positions counted from 1.

        Between the rows, `|` marks a match, `:` a mismatch that scores above zero, and `.` any other.

        Parameters
        ----------
        names
            The labels of the two rows.
        width
            The columns in a block.

        Returns
        -------
        str
            The text, without a final line break.

        Examples
        --------
        >>> import phylors as ph
        >>> print(ph.align("GATTACA", "GATCACA").format(names=("old", "new")))
        score 5, identity 6/7 (85.7%), gaps 0/7 (0.0%)
        <BLANKLINE>
        old 1 GATTACA 7
              |||.|||
        new 1 GATCACA 7
        """
        width, columns, gaps = whole_number("width", width, least=1), self.columns, self.gaps
        lines = [
            f"score {self.score:.12g}, identity {self.matches}/{columns} ({self.identity:.1%}), "
            f"gaps {gaps}/{columns} ({gaps / (columns or 1):.1%})"
        ]
        rows, ops = self.rows, "".join(op * length for length, op in cigar_runs(self.cigar))
        marks = self._marks(ops, rows)
        names, rows = (printable(names[0]), printable(names[1])), (_visible(rows[0]), _visible(rows[1]))
        done = [self.a_range[0], self.b_range[0]]
        name_width, digits = max(map(len, names)), len(str(max(self.a_range[1], self.b_range[1])))
        for start in range(0, columns, width):
            block, labelled = slice(start, start + width), []
            for side, gap in enumerate("DI"):
                letters = len(ops[block]) - ops[block].count(gap)
                first, done[side] = done[side] + bool(letters), done[side] + letters
                labelled.append(
                    f"{names[side]:<{name_width}} {first:>{digits}} {rows[side][block]} {done[side]}"
                )
            lines += ["", labelled[0], (" " * (name_width + digits + 2) + marks[block]).rstrip(), labelled[1]]
        return "\n".join(lines)

    def _marks(self, ops: str, rows: tuple[str, str]) -> str:
        marks = list(ops.translate(str.maketrans("=XID", "|.  ")))
        if (matrix := self.scoring.matrix) is not None:
            similar = {
                matrix.letters[i] + matrix.letters[j]
                for i, j in zip(*(matrix.values > 0).nonzero(), strict=True)
            }
            for column in (found.start() for found in re.finditer("X", ops)):
                if (rows[0][column] + rows[1][column]).upper() in similar:
                    marks[column] = ":"
        return "".join(marks)

    def __str__(self) -> str:
        return self.format()


def _visible(row: str) -> str:
    """`row` with each control character as its one-column picture, so that the columns still line up."""
    return row.translate({code: 0x2400 + code for code in range(32)} | {127: 0x2421})
