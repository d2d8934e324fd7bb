"""How a matrix relates to trees."""

from __future__ import annotations

import numpy as np

from phylors import _core
from phylors._base.errors import PhylorsError
from phylors._base.public import public
from phylors._base.running import running
from phylors._data import condensed
from phylors._data.taxa import taxon_arrays
from phylors._types.matrix import DistanceMatrix, matrix_data
from phylors._types.tree import Tree, tree_data


@public
def discrepancy(tree: Tree, dm: DistanceMatrix, *, threads: int | None = None) -> float:
    """The sum over pairs of the squared difference between the path in `tree` and the distance.

    Parameters
    ----------
    tree
        A tree with lengths, and a leaf for each taxon of `dm`.
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    threads
        The most threads to use. By default, every core.

    Returns
    -------
    float
        The sum of `(path(i, j) - d(i, j))²` over i < j. It takes O(n²) time.

    Raises
    ------
    PhylorsError
        If the taxa differ, or a length or a distance is missing.

    Examples
    --------
    >>> import phylors as ph
    >>> dm = ph.DistanceMatrix([3, 4, 3, 4, 5, 2], names="fbus")
    >>> ph.discrepancy(ph.Tree.from_newick("((f:1,b:2):1.5,u:1,s:1);"), dm)
    1.0
    """
    matrix = matrix_data(dm).defined()
    arrays = taxon_arrays(tree_data(tree), matrix.names, "the matrix", needs_lengths=True)
    with running(threads) as run:
        return _core.path_fit(arrays, matrix.cells, run)[0]


@public
def limb_length(dm: DistanceMatrix, name: str) -> float:
    """The length of the edge above taxon j in an additive matrix's tree, in O(n²) time.

    It is the least `(d(i, j) + d(j, k) - d(i, k)) / 2` over the other taxa i and k.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    name
        The taxon j.

    Returns
    -------
    float
        The length.

    Raises
    ------
    PhylorsError
        If the name is unknown, or there are fewer than three taxa.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.limb_length(ph.DistanceMatrix([3, 7, 5, 6, 4, 2], names="usfb"), "f")
    2.0
    """
    matrix = matrix_data(dm).defined()
    taxon, taxa = matrix.index[name], len(matrix)
    if taxa < 3:
        raise PhylorsError("a limb's length needs at least three taxa")
    reach = matrix.row(taxon)
    reach[taxon] = np.inf
    rows = (
        reach[i] + (reach[i + 1 :] - matrix.cells[condensed.row_slice(taxa, i)]).min()
        for i in range(taxa - 1)
    )
    return float(min(rows)) / 2
