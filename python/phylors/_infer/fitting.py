"""How a matrix relates to trees."""

from __future__ import annotations

import numpy as np

from phylors import _core
from phylors._base.errors import NotAdditiveError, PhylorsError
from phylors._base.options import tolerance_value
from phylors._base.running import running
from phylors._data import condensed
from phylors._data.taxa import taxon_arrays
from phylors._infer.builders import additive_tree, run_method
from phylors._types.matrix import DistanceMatrix, defined_matrix
from phylors._types.tree import Tree


def discrepancy(tree: Tree, dm: DistanceMatrix, *, threads: int | None = None) -> float:
    """The sum over pairs of the squared difference between the path in `tree` and the distance.

    >>> discrepancy(Tree.from_newick("((f:1,b:2):1.5,u:1,s:1);"), DistanceMatrix([3, 4, 3, 4, 5, 2], "fbus"))
    1.0
    """
    dm = defined_matrix(dm)
    with running(threads) as run:
        return _core.path_fit(taxon_arrays(tree, dm.names, "the matrix", needs_lengths=True), dm._cells, run)[
            0
        ]


def limb_length(dm: DistanceMatrix, name: str) -> float:
    """The length of the edge above taxon j in an additive matrix's tree, in O(n²) time.

    It is the least `(d(i, j) + d(j, k) - d(i, k)) / 2` over the other taxa i and k.

    >>> limb_length(DistanceMatrix([3, 7, 5, 6, 4, 2], names="usfb"), "f")
    2.0
    """
    dm = defined_matrix(dm)
    taxon, taxa = dm._index[name], len(dm)
    if taxa < 3:
        raise PhylorsError("a limb's length needs at least three taxa")
    reach = condensed.full_row(dm._cells, taxa, taxon)
    reach[taxon] = np.inf
    rows = (
        reach[i] + (reach[i + 1 :] - dm._cells[condensed.row_slice(taxa, i)]).min() for i in range(taxa - 1)
    )
    return float(min(rows)) / 2


def is_metric(dm: DistanceMatrix, tolerance: float | None, threads: int | None, progress: bool) -> bool:
    """See `DistanceMatrix.is_metric`."""
    with running(threads, progress) as run:
        allowed = _core.default_tolerance(defined_matrix(dm)._cells, tolerance_value(tolerance), run)
        return _core.is_metric(dm._cells, len(dm), allowed, run)


def is_additive(dm: DistanceMatrix, tolerance: float | None, threads: int | None, progress: bool) -> bool:
    """See `DistanceMatrix.is_additive`."""
    try:
        additive_tree(dm, tolerance=tolerance, threads=threads, progress=progress)
    except NotAdditiveError:
        return False
    return True


def is_ultrametric(dm: DistanceMatrix, tolerance: float | None, threads: int | None, progress: bool) -> bool:
    """See `DistanceMatrix.is_ultrametric`."""
    with running(threads, progress) as run:
        allowed = _core.default_tolerance(defined_matrix(dm)._cells, tolerance_value(tolerance), run)
        clock_tree = taxon_arrays(run_method("upgma", dm, "keep", run), dm.names, "the matrix")
        return _core.path_fit(clock_tree, dm._cells, run)[1] <= allowed
