"""Tables of ANI or identity, in which the closest pairs have the largest numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from phylors._base.errors import warn
from phylors._data import condensed
from phylors._data.matrix import MatrixData
from phylors._files.input import Input


def checked(matrix: MatrixData, source: Input) -> MatrixData:
    """The distances in what was read: converted if the caller said similarities, refused if they only look so."""
    if source.similarity:
        return _as_distances(matrix, source)
    if source.similarity is None and _looks_like_similarities(matrix):
        finding = (
            f"these look like similarities, such as ANI, and not like distances; {condensed.SIMILARITY_HINT}"
        )
        if not source.has_zero_diagonal:
            raise source.error(f"{finding}, or with similarity=False (--no-similarity) if they are distances")
        warn(f"{source.name}: but for the zeros on the diagonal, {finding}")
    return matrix


def _as_distances(matrix: MatrixData, source: Input) -> MatrixData:
    cells = matrix.cells
    largest = float(np.fmax.reduce(cells, initial=0))
    whole = 1 if largest <= 1 + 1e-9 else 100
    if largest > 100 + 1e-7:
        raise source.error(f"a similarity is a share or a percentage, but the table has {largest:g}")
    if source.has_zero_diagonal and not np.nanmedian(cells) > 0.5 * whole:
        raise source.error("the diagonal is 0, so these are distances; leave out similarity")
    # Programs that measure ANI write 0 for a pair below their limit.
    if cells.any() and (zeros := cells == 0).any() and np.nanmin(cells[~zeros], initial=whole) > 0.6 * whole:
        warn(f"{source.name}: a similarity of 0 among values this high was taken for a missing one")
        cells[zeros], matrix = np.nan, replace(matrix, has_nan=True)
    for _, chunk in condensed.chunks(cells):
        chunk[:] = np.maximum(whole - chunk, 0) / whole
    return matrix


def _looks_like_similarities(matrix: MatrixData) -> bool:
    if not len(matrix.cells):
        return False
    sample = matrix.cells[:: max(1, len(matrix.cells) // 100_000)]
    values = sample[sample > 0]
    whole = 1 if values.max(initial=0) <= 1 else 100
    if len(values) < 3 or not 0.6 * whole <= values.max() <= whole:
        return False
    # Of three taxa on a tree, two are closest and about equally far from the third. So of their three distances
    # the two larger are alike, and of their similarities the two smaller.
    taxa = len(matrix)
    draws = np.sort(np.random.default_rng(0).integers(taxa, size=(3000, 3), dtype=np.int64), axis=1)
    first, second, third = draws[(np.diff(draws) > 0).all(axis=1)].T
    pairs = ((first, second), (first, third), (second, third))
    triples = np.sort([matrix.cells[i * (2 * taxa - i - 3) // 2 + j - 1] for i, j in pairs], axis=0)
    least, middle, most = triples[:, (triples > 0).all(axis=0)]
    # A few taxa can show that by chance, and whole numbers are more likely counts of differences.
    has_decimals = bool((values % 1).any())
    is_shaped_so = (most - middle).sum() > (1.3 + 25 / taxa**1.5) * (2 - has_decimals) * (
        middle - least
    ).sum()
    if values.min() >= 0.7 * whole:
        return bool(is_shaped_so or (values.min() >= 90 and has_decimals))
    # Lower values count only if, as distances, they would often break the triangle inequality or are very lopsided.
    is_lopsided = (
        taxa >= 5 and (most - middle).sum() > 2.5 * (middle - least).sum() and values.max() > 0.75 * whole
    )
    is_no_metric = np.count_nonzero(most > 1.2 * (least + middle)) > len(most) / 10
    is_dense = len(values) > 0.9 * np.count_nonzero(sample >= 0) and np.median(values) > 0.15 * whole
    return bool(is_shaped_so and is_dense and (is_lopsided or is_no_metric))
