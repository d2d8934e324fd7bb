"""Edit distance, and the longest things that two sequences have in common."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import overload

from phylors import _core
from phylors._align.alignment import Alignment, cigar_runs
from phylors._align.pairwise import align, running_on_pair
from phylors._align.scoring import Scoring
from phylors._base.options import number
from phylors._base.public import public
from phylors.io._sources import OneSequence, one_sequence


@lru_cache(maxsize=16)
def edit_scoring(substitution: float, insertion: float, deletion: float) -> Scoring:
    """The scoring under which an alignment scores minus the cost of its edits."""
    adding, removing = number("insertion", insertion, 0), number("deletion", deletion, 0)
    mismatch = -number("substitution", substitution, 0)
    return Scoring(
        match=0,
        mismatch=mismatch,
        gap_open=adding,
        gap_extend=adding,
        b_gap_open=removing,
        b_gap_extend=removing,
    )


@overload
def edit_distance(
    a: OneSequence,
    b: OneSequence,
    *,
    max_distance: None = None,
    substitution: float = 1,
    insertion: float = 1,
    deletion: float = 1,
    threads: int | None = None,
    progress: bool = False,
) -> float: ...
@overload
def edit_distance(
    a: OneSequence,
    b: OneSequence,
    *,
    max_distance: float,
    substitution: float = 1,
    insertion: float = 1,
    deletion: float = 1,
    threads: int | None = None,
    progress: bool = False,
) -> float | None: ...
@public
def edit_distance(
    a: OneSequence,
    b: OneSequence,
    *,
    max_distance: float | None = None,
    substitution: float = 1,
    insertion: float = 1,
    deletion: float = 1,
    threads: int | None = None,
    progress: bool = False,
) -> float | None:
    """The least cost of the edits that turn a into b (Levenshtein 1966), in O(nd / 64) time at distance d.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.
    max_distance
        Give None, in O(n max_distance) time, if the distance is greater.
    substitution, insertion, deletion
        The costs of changing a letter, of adding one of b, and of removing one of a. The result is an `int`
        if they are whole.
    threads, progress
        As in `align`.

    Returns
    -------
    int, float or None
        The cost; None if it is above `max_distance`.

    Raises
    ------
    OptionError
        If a cost is negative.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.edit_distance("ALBERO", "LABBRO"), ph.edit_distance("ALBERO", "LABBRO", substitution=2)
    (3, 4)
    >>> ph.edit_distance("ALBERO", "LABBRO", max_distance=2) is None
    True
    """
    scoring, least = edit_scoring(substitution, insertion, deletion), None
    if max_distance is not None:
        least = -math.floor(min(number("max_distance", max_distance, 0) * scoring._scale + 1e-6, 2**61))
    pair = one_sequence(a), one_sequence(b)
    with running_on_pair(*pair, threads, progress) as run:
        found = scoring._scheme.score(pair, "global", None, least, run)
    return None if found is None else scoring._unscaled(-found)


@public
def edit_align(
    a: OneSequence,
    b: OneSequence,
    *,
    mode: str = "global",
    substitution: float = 1,
    insertion: float = 1,
    deletion: float = 1,
    threads: int | None = None,
    progress: bool = False,
) -> Alignment:
    """An alignment with the cheapest edits, in O(nd / 64) time at distance d under unit costs.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.
    mode
        As in `align`. "infix" finds all of a anywhere in b.
    substitution, insertion, deletion
        As in `edit_distance`.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Alignment
        Its score is minus the cost of its edits.

    Raises
    ------
    OptionError
        If a cost is negative.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.edit_align("kitten", "sitting").rows
    ('kitten-', 'sitting')
    """
    return align(
        a,
        b,
        mode=mode,
        scoring=edit_scoring(substitution, insertion, deletion),
        threads=threads,
        progress=progress,
    )


@public
def longest_common_subsequence(a: OneSequence, b: OneSequence) -> str:
    """A longest string whose letters occur in order in both, in O(nm) time.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.

    Returns
    -------
    str
        Spelled as in a.

    Raises
    ------
    PhylorsError
        If a sequence is not ASCII.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.longest_common_subsequence("ACGTCATCA", "TAGTGTCA")
    'AGTTCA'
    """
    found = edit_align(a, b, substitution=3)
    parts, position = [], 0
    for length, op in cigar_runs(found.cigar):
        if op == "=":
            parts.append(found.a[position : position + length])
        position += 0 if op == "D" else length
    return "".join(parts)


@public
def longest_common_substring(a: OneSequence, b: OneSequence) -> str:
    """The longest stretch of a that b has too; of several, the first. The time is near linear.

    Parameters
    ----------
    a
        A sequence, or the `Path` of a file that holds one.
    b
        The other sequence, likewise.

    Returns
    -------
    str
        Spelled as in a.

    Raises
    ------
    PhylorsError
        If a sequence is not ASCII.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.longest_common_substring("GATTACA", "cttacg")
    'TTAC'
    """
    text = one_sequence(a)
    start, length = _core.longest_common_substring(text, one_sequence(b))
    return text[start : start + length]
