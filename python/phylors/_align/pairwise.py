"""The calls that align one pair of sequences."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._align.alignment import Alignment
from phylors._align.scoring import Scoring, as_scoring
from phylors._base.errors import OptionError
from phylors._base.options import Choices, whole_number
from phylors._base.public import public
from phylors._base.running import Run, running
from phylors.io._sources import OneSequence, one_sequence

MODES = Choices("mode", ("global", "local", "infix", "overlap", "semiglobal"))

_ALONE = nullcontext(Run(1))


def checked(mode: str, scoring: Scoring | None, band: int | None) -> tuple[str, Scoring, int | None]:
    """The three options that alignment calls share."""
    return (
        MODES.checked(mode),
        as_scoring(scoring),
        None if band is None else whole_number("band", band),
    )


def running_on_pair(a: str, b: str, threads: int | None, progress: bool) -> AbstractContextManager[Run]:
    """As `running`, which would be much of the cost of a short pair."""
    return _ALONE if threads is None and min(len(a), len(b)) < 8000 else running(threads, progress)


@public
def align(
    a: OneSequence,
    b: OneSequence,
    *,
    mode: str = "global",
    scoring: Scoring | None = None,
    band: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Alignment:
    """A best alignment of two sequences (Needleman and Wunsch 1970; Smith and Waterman 1981; Gotoh 1982).

    The time is O(nm), and far less for long sequences that are alike. Memory stays within a few hundred MB.

    Parameters
    ----------
    a, b
        Sequences, or the `Path` of a file that holds one.
    mode
        "global": all of both (EMBOSS stretcher). "semiglobal": end gaps are free (EMBOSS needle). "local":
        the best parts (EMBOSS water). "infix": all of a, anywhere in b. "overlap": a suffix of a on a prefix
        of b.
    scoring
        By default match 1, mismatch -1 and gaps of 1 a letter.
    band
        Keep within this many diagonals of those between the table's corners. The result is then the best
        inside the band, which need not be the best of all.
    threads, progress
        For long sequences: two threads are used unless this says 1, and a progress bar can be shown.

    Returns
    -------
    Alignment
        One with the best score. `alignments` gives them all.

    Raises
    ------
    PhylorsError
        If the scoring's matrix lacks a letter.

    Examples
    --------
    >>> import phylors as ph
    >>> print(ph.align("CAGTACT", "TAGAGTCG", mode="local"))
    score 3, identity 3/3 (100.0%), gaps 0/3 (0.0%)
    <BLANKLINE>
    a 2 AGT 4
        |||
    b 4 AGT 6
    """
    mode, scoring, band = checked(mode, scoring, band)
    a, b = one_sequence(a), one_sequence(b)
    with running_on_pair(a, b, threads, progress) as run:
        return Alignment._found(scoring._scheme.align(a, b, mode, band, run), a, b, scoring)


@public
def score(
    a: OneSequence,
    b: OneSequence,
    *,
    mode: str = "global",
    scoring: Scoring | None = None,
    band: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> float:
    """The score of `align`, without the traceback, in O(nm) time and linear memory.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.
    mode
        As in `align`.
    scoring
        As in `align`.
    band
        As in `align`.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    int or float
        An `int` if the scoring is all whole numbers.

    Raises
    ------
    PhylorsError
        If the scoring's matrix lacks a letter.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.score("ALBERO", "LABBRO")
    1
    """
    mode, scoring, band = checked(mode, scoring, band)
    pair = one_sequence(a), one_sequence(b)
    with running_on_pair(*pair, threads, progress) as run:
        return scoring._unscaled(scoring._scheme.score(pair, mode, band, None, run))


@public
def alignments(
    a: OneSequence,
    b: OneSequence,
    *,
    mode: str = "global",
    scoring: Scoring | None = None,
    band: int | None = None,
    suboptimal: bool = False,
) -> Iterator[Alignment]:
    """Every alignment with the best score, lazily: there can be astronomically many.

    It keeps the whole table, at 24 bytes a cell.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.
    mode
        As in `align`.
    scoring
        As in `align`.
    band
        As in `align`.
    suboptimal
        In local mode, yield instead the best alignment, and then the next best that pair no letters that an
        earlier one paired, while they score above zero (Waterman and Eggert 1987; EMBOSS matcher).

    Returns
    -------
    iterator of Alignment
        Each is found when it is asked for.

    Raises
    ------
    MemoryError
        If the table cannot fit.

    Examples
    --------
    >>> import phylors as ph
    >>> [found.cigar for found in ph.alignments("ALBERO", "LABBRO")]
    ['1D1=1I1=1X2=', '1I1=1D1=1X2=', '1D1=1X1=1I2=']
    """
    mode, scoring, band = checked(mode, scoring, band)
    if suboptimal and mode != "local":
        raise OptionError("suboptimal alignments are local; pass mode='local'")
    a, b = one_sequence(a), one_sequence(b)
    state = _core.Alignments(scoring._scheme, a, b, mode, band)
    return (
        Alignment._found(found, a, b, scoring) for found in iter(lambda: state.take(bool(suboptimal)), None)
    )


@public
def dp_matrix(
    a: OneSequence,
    b: OneSequence,
    *,
    mode: str = "global",
    scoring: Scoring | None = None,
    band: int | None = None,
) -> NDArray[Any]:
    """The dynamic-programming table: cell `[i, j]` is the best score for `a[:i]` and `b[:j]`.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.
    mode
        As in `align`.
    scoring
        As in `align`.
    band
        As in `align`.

    Returns
    -------
    numpy.ndarray
        int64 if the scoring is all whole numbers and there is no band; else float64, with -inf outside the
        band.

    Raises
    ------
    MemoryError
        If the table cannot fit.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.dp_matrix("ALBERO", "LABBRO")[-1]
    array([-6, -4, -4, -3, -3, -1,  1])
    """
    mode, scoring, band = checked(mode, scoring, band)
    a, b = one_sequence(a), one_sequence(b)
    table = scoring._scheme.table(a, b, mode, band).reshape(len(a) + 1, len(b) + 1)
    if scoring._scale == 1 and band is None:
        return table.astype(np.int64)
    table /= scoring._scale
    return table
