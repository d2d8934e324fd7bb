"""The steps that rooting and reshaping share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from phylors import _core
from phylors._base.arrays import Indices, numbered
from phylors._base.errors import PhylorsError
from phylors._data.tree import Nodes, TreeData, in_preorder


def rebuilt(tree: TreeData, parent: Indices, nodes: Nodes, members: Indices, rooted: bool) -> TreeData:
    """The tree of `members` under new parents. Siblings come in the order of `members`."""
    order, renumbered = in_preorder(parent, members)
    return TreeData.of(renumbered, nodes.take(order), rooted, tree.comment)


def count_below(tree: TreeData, marked: Indices) -> Indices:
    """For each node, how many of the `marked` nodes its subtree holds."""
    weights = np.zeros(len(tree))
    weights[marked] = 1
    return _core.sum_below(tree.parent, weights).astype(np.int64)


def leaves_named(tree: TreeData, names: str | Iterable[str]) -> Indices:
    """The leaves with these names, or below the inner nodes with them."""
    nodes = [tree.index[name] for name in ([names] if isinstance(names, str) else names)]
    if not nodes:
        raise PhylorsError("at least one name is needed")
    weights = np.zeros(len(tree))
    weights[nodes] = 1
    return tree.leaves[_core.sum_above(tree.parent, weights)[tree.leaves] > 0]


def joined_edges(tree: TreeData, edges: Indices, lower: Indices) -> Nodes:
    """The tree's columns, with each of `edges` merged into that of the node at the same place in `lower`.

    Lengths add up. The edges part the same leaves, so the best support stands; a leaf's edge takes none.
    """
    old, nodes = tree.nodes, tree.nodes.take(numbered(len(tree)))
    measured = ~np.isnan(old.length[edges])
    nodes.length[lower[measured]] = np.nan_to_num(old.length[lower[measured]])
    np.add.at(nodes.length, lower[measured], old.length[edges[measured]])
    is_better = (
        ~np.isnan(old.support[edges]) & ~(old.support[edges] <= old.support[lower]) & (tree.sizes[lower] > 1)
    )
    # The last assignment to a node wins, so the best comes last.
    ranked = np.flatnonzero(is_better)[np.argsort(old.support[edges[is_better]], kind="stable")]
    nodes.support[lower[ranked]] = old.support[edges[ranked]]
    for column in (nodes.support_labels, nodes.support_comments, nodes.edge_comments):
        column[lower[ranked]] = column[edges[ranked]]
    return nodes
