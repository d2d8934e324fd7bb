"""What trees of the same taxa share, and how far they differ."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from phylors import _core
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.options import number
from phylors._base.public import public
from phylors._data.taxa import taxon_arrays
from phylors._data.tree import from_builder
from phylors._types.tree import Tree, tree_data


@public
def robinson_foulds(
    tree: Tree, other: Tree, *, normalize: bool = False, weighted: bool = False, rooted: bool = False
) -> float:
    """The number of splits that only one of two trees has (Robinson and Foulds 1981), in linear time.

    Parameters
    ----------
    tree, other
        Trees with the same leaves.
    normalize
        Divide by the number of inner edges in both trees, which gives 0 to 1.
    weighted
        Sum the differences in length over all edges instead; a missing split has length 0. Normalised, this
        is divided by the length of both trees.
    rooted
        Compare clades, not splits.

    Returns
    -------
    int or float
        An `int` unless it is normalised or weighted.

    Raises
    ------
    PhylorsError
        If the leaves differ, or `weighted` meets an edge without a length.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.robinson_foulds(ph.Tree.from_newick("((A,B),C,(D,E));"), ph.Tree.from_newick("((A,C),B,(D,E));"))
    2
    """
    names = tree_data(tree).leaf_names
    first, second = (
        taxon_arrays(tree_data(each), names, "the first tree", needs_lengths=weighted)
        for each in (tree, other)
    )
    different, total, difference = _core.compare_trees(first, second, bool(rooted))
    if not weighted:
        return different / (total or 1) if normalize else different
    length = float(np.abs(tree.length[1:]).sum() + np.abs(other.length[1:]).sum())
    return difference / (length or 1) if normalize else difference


@public
def consensus(trees: Iterable[Tree], *, threshold: float = 0.5, rooted: bool = False) -> Tree:
    """The tree of the splits that most of `trees` have, in linear time.

    Parameters
    ----------
    trees
        Trees with the same leaves.
    threshold
        A split must be in more than half of the trees, and in at least this share of them: 0.5 is majority
        rule, and 1 the strict consensus.
    rooted
        Count clades, not splits.

    Returns
    -------
    Tree
        An edge's support is its percentage, and its length the mean where it occurs.

    Raises
    ------
    PhylorsError
        If there is no tree, or the leaves differ.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.consensus(map(ph.Tree.from_newick, ["((A,B),C,(D,E));", "((A,B),D,(C,E));"])).to_newick()
    '(A,B,(C,D,E)100);'
    """
    if not 0.5 <= number("threshold", threshold) <= 1:
        raise OptionError(
            f"threshold is a share of the trees, from 0.5 (majority) to 1 (strict), not {threshold}"
        )
    trees = list(trees)
    if not trees:
        raise PhylorsError("a consensus needs at least one tree")
    names = tree_data(trees[0]).leaf_names
    arrays = [taxon_arrays(tree_data(tree), names, "the first tree") for tree in trees]
    if len(names) < 3:
        return trees[0]
    least = max(len(trees) // 2 + 1, math.ceil(threshold * len(trees) - 1e-9))
    result, counts = _core.consensus(arrays, least, bool(rooted))
    support = np.where(counts > 0, 100 * counts / len(trees), np.nan)
    return Tree._wrap(from_builder(result, names, rooted=bool(rooted)).with_columns(support=support))
