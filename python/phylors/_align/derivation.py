"""Log-odds scores from observed substitutions: the methods of BLOSUM and of PAM."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phylors._base.arrays import Floats, Indices, numbered, numeric
from phylors._base.errors import PhylorsError
from phylors._base.options import number, whole_number
from phylors._data.alphabet import GAPS, require_ascii
from phylors._types.sequences import as_text


def from_blocks(
    blocks: Iterable[Iterable[str]], identity: float, units_per_bit: float, pseudocount: float
) -> tuple[str, Floats]:
    """The letters in `blocks`, and their scores."""
    identity, units = number("identity", identity, 0, 1), number("units_per_bit", units_per_bit, 0)
    encoded = [_encode(block, position) for position, block in enumerate(blocks, 1)]
    letters = np.unique(np.concatenate([np.empty(0, np.uint8), *(block.ravel() for block in encoded)]))
    counts = np.zeros((len(letters), len(letters)))
    for block in encoded:
        codes, cluster = np.searchsorted(letters, block), _clusters(block, identity)
        # By cluster and column: the share of its rows that hold each letter.
        shares = np.zeros((cluster.max() + 1, block.shape[1], len(letters)))
        weights = 1 / np.bincount(cluster)[cluster]
        np.add.at(shares, (cluster[:, None], numbered(block.shape[1]), codes), weights[:, None])
        before = np.cumsum(shares, axis=0)[:-1].reshape(-1, len(letters))
        one_way = before.T @ shares[1:].reshape(-1, len(letters))
        counts += one_way + one_way.T
    if not counts.any():
        raise PhylorsError("no block has two clusters to compare; give more rows, or raise identity")
    counts += number("pseudocount", pseudocount, 0)
    pairs = counts / counts.sum()
    return letters.tobytes().decode(), _log_odds(pairs, np.outer(pairs.sum(0), pairs.sum(0)), units)


def _encode(block: Iterable[str], position: int) -> NDArray[np.uint8]:
    if isinstance(block, str):
        raise TypeError("blocks is a list of blocks, and each block is a list of rows")
    rows = [as_text(row).upper() for row in (block.values() if isinstance(block, Mapping) else block)]
    text = "".join(rows)
    require_ascii(text, f"block {position}")
    if not text or len(set(map(len, rows))) > 1 or any(gap in text for gap in GAPS):
        raise PhylorsError(f"block {position} must be rows of one length, without gaps")
    return np.frombuffer(text.encode(), np.uint8).reshape(len(rows), -1)


def _clusters(block: NDArray[np.uint8], identity: float) -> Indices:
    """Each row's cluster under single linkage."""
    cluster = numbered(len(block))
    for row in range(1, len(block)):
        linked = cluster[:row][(block[:row] == block[row]).mean(axis=1) >= identity - 1e-12]
        cluster[np.isin(cluster, linked)] = row
    return np.unique(cluster, return_inverse=True)[1]


def from_mutations(probabilities: ArrayLike, steps: int, frequencies: ArrayLike | None) -> Floats:
    """The scores after `steps` of a mutation matrix."""
    steps = whole_number("steps", steps, least=1)
    matrix = numeric(probabilities, "probabilities").astype(np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size or not (matrix >= 0).all():
        raise PhylorsError("the probabilities must be a square matrix with nothing negative")
    by_row, by_column = (np.abs(matrix.sum(axis) - 1).max() for axis in (1, 0))
    if min(by_row, by_column) > 0.01:
        raise PhylorsError("each row of the probabilities must sum to 1; divide Dayhoff's table by 10000")
    if by_column < by_row - 1e-12:
        matrix = matrix.T
    matrix /= matrix.sum(axis=1, keepdims=True)
    if frequencies is None:
        balance = np.vstack([matrix.T - np.eye(len(matrix)), np.ones(len(matrix))])
        frequencies = np.linalg.lstsq(balance, np.eye(len(matrix) + 1)[-1], rcond=None)[0]
    background = numeric(frequencies, "frequencies")
    if background.shape != (len(matrix),) or not (background > 1e-12).all():
        raise PhylorsError("every letter needs a frequency above 0")
    return _log_odds(np.linalg.matrix_power(matrix, steps), background / background.sum(), 10 * np.log10(2))


def _log_odds(observed: Floats, expected: Floats, units_per_bit: float) -> Floats:
    with np.errstate(all="ignore"):
        scores = np.round(units_per_bit * np.log2(observed / expected)) + 0.0
    return np.where(np.isfinite(scores), scores, scores[np.isfinite(scores)].min())
