"""The calls that score many pairs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._align.pairwise import checked, score
from phylors._align.scoring import Scoring
from phylors._base.executors import Workers, even_tiles
from phylors._base.options import seed_value, whole_number
from phylors._base.public import public
from phylors._base.running import Run, running
from phylors._data.sequences import SequenceData
from phylors.io._sources import ManySequences, OneSequence, many_sequences, one_sequence


@public
def scores(
    queries: ManySequences,
    targets: ManySequences | None = None,
    *,
    mode: str = "global",
    scoring: Scoring | None = None,
    band: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> NDArray[Any]:
    """`score(query, target)` for every query and every target, several pairs at a time.

    Parameters
    ----------
    queries, targets
        `Sequences`, a mapping, a list, a `Path`, or one sequence. Without `targets`, the queries are scored
        against each other.
    mode
        As in `align`.
    scoring
        As in `align`.
    band
        As in `align`.
    executor
        A `concurrent.futures` executor or a Dask client to compute on. The result is the same.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    numpy.ndarray
        A row for each query and a column for each target: int64 if the scoring is all whole numbers, else
        float64. Each pair takes O(nm) time.

    Raises
    ------
    PhylorsError
        If the scoring's matrix lacks a letter.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.scores(["GAT", "GATTACA"], ["GATT", "TACA"], mode="local")
    array([[3, 1],
           [4, 4]])
    """
    mode, scoring, band = checked(mode, scoring, band)
    rows = many_sequences(queries)
    columns = rows if targets is None else many_sequences(targets)
    with running(threads, progress) as run:
        task = _Scores(rows, None if targets is None else columns, mode, scoring, band)
        if executor is None:
            found = task.rows(0, len(rows), run)
        else:
            _core.require_memory(
                8.0 * len(rows) * len(columns), f"the scores of {len(rows)} x {len(columns)} sequences"
            )
            found, tiles = np.empty((len(rows), len(columns)), np.int64), even_tiles(len(rows), least=4)
            for (start, end), band_of_rows in zip(
                tiles, Workers(executor, threads).run_tiles(_Scores.rows, task, tiles), strict=True
            ):
                found[start:end] = band_of_rows
                run.report("scores", end, len(rows))
    return found if scoring._scale == 1 else found / scoring._scale


class _Scores(NamedTuple):
    """All that is needed to compute any rows of one table of scores."""

    queries: SequenceData
    targets: SequenceData | None
    mode: str
    scoring: Scoring
    band: int | None

    def rows(self, start: int, end: int, run: Run) -> NDArray[np.int64]:
        targets = self.queries if self.targets is None else self.targets
        # Told that the two sets are one, the extension can compute half of the table.
        others = (
            None
            if self.targets is None and end - start == len(targets)
            else (targets.sequences, targets.names)
        )
        queries = self.queries.sequences[start:end], self.queries.names[start:end]
        return self.scoring._scheme.scores(queries, others, self.mode, self.band, run).reshape(
            end - start, len(targets)
        )


@public
@dataclass(frozen=True)
class ShuffleTest:
    """How a score compares with those of shuffled sequences. `shuffle_test` makes it.

    Attributes
    ----------
    score
        That of the real pair.
    p_value
        `(1 + k) / (1 + shuffles)`, when k shuffles score at least as well.
    z_score
        How many standard deviations `score` lies above the mean. The scores' tail is heavier than a normal
        one.
    mean, standard_deviation, shuffles
        Those of the shuffled scores, and their number.

    Examples
    --------
    >>> import phylors as ph
    >>> result = ph.shuffle_test("GATTACAGGCTTAACCGT", "GATTACAGGCTAAACCGT")
    >>> result.score, result.z_score > 5
    (16, True)
    """

    score: float
    p_value: float
    z_score: float
    mean: float
    standard_deviation: float
    shuffles: int


@public
def shuffle_test(
    a: OneSequence,
    b: OneSequence,
    *,
    mode: str = "local",
    scoring: Scoring | None = None,
    shuffles: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> ShuffleTest:
    """Whether a and b score better than their compositions alone explain, by shuffling b.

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
    shuffles, seed
        How many shuffled copies are scored, each in O(nm) time, and their seed.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    ShuffleTest
        The score, and its p-value.

    Raises
    ------
    PhylorsError
        If the scoring's matrix lacks a letter.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.shuffle_test("GATTACAGGCTTAACCGT", "GATTACAGGCTAAACCGT", shuffles=999).p_value
    0.001
    """
    mode, scoring, _ = checked(mode, scoring, None)
    shuffles, a, b = whole_number("shuffles", shuffles, least=1), one_sequence(a), one_sequence(b)
    observed = score(a, b, mode=mode, scoring=scoring, threads=threads)
    with running(threads, progress) as run:
        null = (
            np.array(scoring._scheme.shuffled_scores((a, b), mode, shuffles, seed_value(seed), run), np.int64)
            / scoring._scale
        )
    mean, deviation = float(null.mean()), float(null.std()) if np.ptp(null) else 0.0
    z_score = (observed - mean) / deviation if deviation else math.nan
    return ShuffleTest(
        observed, (1 + int((null >= observed).sum())) / (1 + shuffles), z_score, mean, deviation, shuffles
    )
