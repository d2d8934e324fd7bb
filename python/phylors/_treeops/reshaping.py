"""Operations that drop or reorder nodes. Each takes a tree and returns a new one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from phylors import _core
from phylors._base.arrays import Flags, Indices
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.options import number
from phylors._data.tree import Nodes
from phylors._types.tree import Tree, in_preorder


def rebuilt(tree: Tree, parent: Indices, nodes: Nodes, members: Indices, rooted: bool) -> Tree:
    """The tree of `members` under new parents. Siblings come in the order of `members`."""
    order, renumbered = in_preorder(parent, members)
    return Tree._adopt(renumbered, nodes.take(order), rooted, tree._comment)


def count_below(tree: Tree, marked: Indices) -> Indices:
    """For each node, how many of the `marked` nodes its subtree holds."""
    weights = np.zeros(len(tree))
    weights[marked] = 1
    return _core.sum_below(tree.parent, weights).astype(np.int64)


def leaves_named(tree: Tree, names: str | Iterable[str]) -> Indices:
    """The leaves with these names, or below the inner nodes with them."""
    nodes = [tree.find(name) for name in ([names] if isinstance(names, str) else names)]
    if not nodes:
        raise PhylorsError("at least one name is needed")
    weights = np.zeros(len(tree))
    weights[nodes] = 1
    return tree.leaves[_core.sum_above(tree.parent, weights)[tree.leaves] > 0]


def subtree(tree: Tree, node: int) -> Tree:
    """See `Tree.subtree`."""
    if node == 0:
        return tree
    members = np.arange(node, node + tree._sizes[node])
    parent, edges = tree.parent[members] - node, members.copy()
    parent[0] = edges[0] = -1
    return Tree._adopt(parent, tree._nodes.take(members, edges), rooted=True)


def _skipping(parent: Indices, is_skipped: Flags) -> Indices:
    """Each node's nearest ancestor that is not skipped, by pointer jumping."""
    above, is_skipped = parent.copy(), np.append(is_skipped, False)
    while (pending := np.flatnonzero(is_skipped[above])).size:
        above[pending] = above[above[pending]]
    return above


def joined_edges(tree: Tree, edges: Indices, lower: Indices) -> Nodes:
    """The tree's columns, with each of `edges` merged into that of the node at the same place in `lower`.

    Lengths add up. The edges part the same leaves, so the best support stands; a leaf's edge takes none.
    """
    old, nodes = tree._nodes, tree._nodes.take(np.arange(len(tree)))
    measured = ~np.isnan(old.length[edges])
    nodes.length[lower[measured]] = np.nan_to_num(old.length[lower[measured]])
    np.add.at(nodes.length, lower[measured], old.length[edges[measured]])
    is_better = (
        ~np.isnan(old.support[edges]) & ~(old.support[edges] <= old.support[lower]) & (tree._sizes[lower] > 1)
    )
    # The last assignment to a node wins, so the best comes last.
    ranked = np.flatnonzero(is_better)[np.argsort(old.support[edges[is_better]], kind="stable")]
    nodes.support[lower[ranked]] = old.support[edges[ranked]]
    for column in (nodes.support_labels, nodes.edge_comments):
        column[lower[ranked]] = column[edges[ranked]]
    return nodes


def keep(tree: Tree, names: str | Iterable[str]) -> Tree:
    """See `Tree.keep`."""
    is_kept = count_below(tree, leaves_named(tree, names)) > 0
    children = np.bincount(tree.parent[1:][is_kept[1:]], minlength=len(tree))
    members, passed = np.flatnonzero(is_kept & (children != 1)), np.flatnonzero(children == 1)
    # In preorder, a chain of single children is followed by the node that it leads to.
    nodes = joined_edges(tree, passed, members[np.searchsorted(members, passed)])
    if members[0] > 0:
        nodes = nodes.take(
            np.arange(len(tree)), np.where(np.arange(len(tree)) == members[0], -1, np.arange(len(tree)))
        )
    result = rebuilt(tree, _skipping(tree.parent, children == 1), nodes, members, tree.rooted)
    return result if tree.rooted else result.unroot()


def collapse(tree: Tree, min_support: float | None, min_length: float | None) -> Tree:
    """See `Tree.collapse`."""
    if min_support is None and min_length is None:
        raise OptionError("say which edges are weak: give min_support, min_length or both")
    is_weak = np.zeros(len(tree), bool)
    if min_support is not None:
        is_weak |= tree.support < number("min_support", min_support)
    if min_length is not None:
        is_weak |= tree.length < number("min_length", min_length)
    is_weak[0] = is_weak[tree.leaves] = False
    return rebuilt(tree, _skipping(tree.parent, is_weak), tree._nodes, np.flatnonzero(~is_weak), tree.rooted)


def ladderize(tree: Tree, largest_first: bool) -> Tree:
    """See `Tree.ladderize`."""
    leaves = count_below(tree, tree.leaves)
    members = np.argsort(-leaves if largest_first else leaves, kind="stable")
    return rebuilt(tree, tree.parent, tree._nodes, members, tree.rooted)
