"""Operations that drop or reorder nodes. Each takes a tree and returns a new one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from phylors._base.arrays import Flags, Indices, numbered
from phylors._base.errors import OptionError
from phylors._base.options import number
from phylors._data.tree import TreeData
from phylors._treeops.edges import count_below, joined_edges, leaves_named, rebuilt


def subtree(tree: TreeData, node: int) -> TreeData:
    """See `Tree.subtree`."""
    if node == 0:
        return tree
    members = numbered(node, node + tree.sizes[node])
    parent, edges = tree.parent[members] - node, members.copy()
    parent[0] = edges[0] = -1
    return TreeData.of(parent, tree.nodes.take(members, edges), rooted=True)


def _skipping(parent: Indices, is_skipped: Flags) -> Indices:
    """Each node's nearest ancestor that is not skipped, by pointer jumping."""
    above, is_skipped = parent.copy(), np.append(is_skipped, False)
    while (pending := np.flatnonzero(is_skipped[above])).size:
        above[pending] = above[above[pending]]
    return above


def unroot(tree: TreeData) -> TreeData:
    """See `Tree.unroot`."""
    if len(tree.children(0)) == 1 and len(tree.leaves) > 1:
        tree = subtree(tree, _first_fork(tree))
    while len(children := tree.children(0)) == 2 and len(tree.leaves) > 2:
        top = int(children[count_below(tree, tree.leaves)[children].argmax()])
        (other,) = children[children != top]
        everyone, parent = numbered(len(tree)), tree.parent.copy()
        parent[top], parent[other] = -1, top
        nodes = joined_edges(tree, np.array([top], np.int64), np.array([other], np.int64)).take(
            everyone, np.where(everyone == top, -1, everyone)
        )
        tree = rebuilt(tree, parent, nodes, everyone[1:], rooted=False)
    return TreeData.of(tree.parent, tree.nodes, False, tree.comment) if tree.rooted else tree


def _first_fork(tree: TreeData) -> int:
    return int(np.argmax(np.bincount(tree.parent[1:], minlength=len(tree)) > 1))


def keep(tree: TreeData, names: str | Iterable[str]) -> TreeData:
    """See `Tree.keep`."""
    return keep_leaves(tree, leaves_named(tree, names))


def keep_leaves(tree: TreeData, leaves: Indices) -> TreeData:
    """The tree of these nodes alone."""
    is_kept = count_below(tree, leaves) > 0
    children = np.bincount(tree.parent[1:][is_kept[1:]], minlength=len(tree))
    members, passed = np.flatnonzero(is_kept & (children != 1)), np.flatnonzero(children == 1)
    # In preorder, a chain of single children is followed by the node that it leads to.
    nodes = joined_edges(tree, passed, members[np.searchsorted(members, passed)])
    if members[0] > 0:
        everyone = numbered(len(tree))
        nodes = nodes.take(everyone, np.where(everyone == members[0], -1, everyone))
    result = rebuilt(tree, _skipping(tree.parent, children == 1), nodes, members, tree.rooted)
    return result if tree.rooted else unroot(result)


def collapse(tree: TreeData, min_support: float | None, min_length: float | None) -> TreeData:
    """See `Tree.collapse`."""
    if min_support is None and min_length is None:
        raise OptionError("say which edges are weak: give min_support, min_length or both")
    is_weak = np.zeros(len(tree), bool)
    if min_support is not None:
        is_weak |= tree.support < number("min_support", min_support)
    if min_length is not None:
        is_weak |= tree.length < number("min_length", min_length)
    is_weak[0] = is_weak[tree.leaves] = False
    return rebuilt(tree, _skipping(tree.parent, is_weak), tree.nodes, np.flatnonzero(~is_weak), tree.rooted)


def ladderize(tree: TreeData, largest_first: bool) -> TreeData:
    """See `Tree.ladderize`."""
    leaves = count_below(tree, tree.leaves)
    members = np.argsort(-leaves if largest_first else leaves, kind="stable")
    return rebuilt(tree, tree.parent, tree.nodes, members, tree.rooted)
