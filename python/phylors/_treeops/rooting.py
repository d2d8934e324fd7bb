"""Moves a tree's root. Support belongs to an edge, so it turns round with the edge."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from phylors import _core
from phylors._base.arrays import Indices, numbered
from phylors._base.errors import PhylorsError, listed
from phylors._data.taxa import require_lengths
from phylors._data.tree import TreeData
from phylors._treeops.edges import count_below, leaves_named, rebuilt
from phylors._treeops.reshaping import keep_leaves, unroot


def _ancestors(tree: TreeData, node: int) -> Indices:
    """The nodes above `node`, from the root down."""
    return np.flatnonzero(numbered(node) + tree.sizes[:node] > node)


def _root_on_edge(tree: TreeData, node: int, below: float) -> TreeData:
    """`tree` rooted on the edge above `node`, with `below` of its length under the root."""
    root, path = len(tree), _ancestors(tree, node)
    own = np.append(numbered(root), -1)
    # The path turns round, so each node on it takes the edge of its former child.
    edges = own.copy()
    edges[path] = np.append(path[1:], node)
    parent = np.append(tree.parent, -1)
    parent[path], parent[node] = np.append(path[1:], root), root
    nodes = tree.nodes.take(own, edges)
    other = path[-1]
    nodes.length[node], nodes.length[other] = below, tree.length[node] - below
    nodes.colon_comments[other] = nodes.edge_comments[other] = ""
    members = np.concatenate([np.setdiff1d(numbered(root + 1), path, assume_unique=True), path])
    return rebuilt(tree, parent, nodes, members, rooted=True)


def _halved(tree: TreeData) -> TreeData:
    """A tree of one or two leaves, which has only one place for a root."""
    if len(tree.leaves) == 1:
        return replace(tree, rooted=True)
    tree = keep_leaves(tree, tree.leaves) if len(tree) > 3 else tree
    length = np.append(tree.length[:1], np.full(2, tree.length[1:].sum() / 2))
    return replace(tree.with_columns(length=length), rooted=True)


def require_ingroup(outgroup: int, leaves: int) -> None:
    """Refuse an outgroup of this size if it leaves nothing for the other side of the root."""
    if outgroup == leaves > 1:
        raise PhylorsError("the outgroup holds every leaf; at least one must be left for the other side")


def reroot(tree: TreeData, outgroup: str | Iterable[str]) -> TreeData:
    """See `Tree.reroot`."""
    chosen = leaves_named(tree, outgroup)
    require_ingroup(len(chosen), len(tree.leaves))
    if len(tree.leaves) <= 2:
        return _halved(tree)
    ranks = np.searchsorted(tree.leaves, chosen)
    tree = unroot(tree)  # Unrooting keeps the leaves' order, so the ranks still hold.
    inside, leaves = count_below(tree, tree.leaves[ranks]), count_below(tree, tree.leaves)
    # The outgroup lies under an edge, or is everything else. Either side may hold it with intruders.
    intruders = np.minimum(
        np.where(inside == len(ranks), leaves - inside, len(tree)),
        np.where(inside == 0, leaves[0] - leaves - len(ranks), len(tree)),
    )
    node = int(intruders.argmin())
    if intruders[node]:
        is_under = (node <= tree.leaves) & (tree.leaves < node + tree.sizes[node])
        others = np.setdiff1d(np.flatnonzero(is_under == bool(inside[node])), ranks)
        raise PhylorsError(
            f"the outgroup {listed(tree.leaf_names[rank] for rank in ranks)} is no clade: the smallest that "
            f"holds it also holds {listed(tree.leaf_names[rank] for rank in others)}"
        )
    rooted = _root_on_edge(tree, node, tree.length[node] / 2)
    if inside[node]:
        return rooted
    second = int(rooted.next_sibling[1])
    return rebuilt(rooted, rooted.parent, rooted.nodes, np.roll(numbered(len(rooted)), -second), rooted=True)


def midpoint_root(tree: TreeData) -> TreeData:
    """See `Tree.midpoint_root`."""
    require_lengths(tree)
    if len(tree.leaves) <= 2:
        return _halved(tree)
    tree = unroot(tree)
    length = np.append(0, tree.length[1:])
    depth = _core.sum_above(tree.parent, length)
    # The deepest leaf ends a longest path, whose middle lies between that leaf and the root.
    deepest = int(tree.leaves[depth[tree.leaves].argmax()])
    path = np.append(_ancestors(tree, deepest), deepest)[1:]
    length[path] *= -1
    from_deepest = depth[deepest] + _core.sum_above(tree.parent, length)
    half = from_deepest[tree.leaves[tree.leaves != deepest]].max() / 2
    reaching = path[from_deepest[tree.parent[path]] >= half]
    node = int(reaching[-1] if len(reaching) else path[0])
    below = half - (depth[deepest] - depth[node])
    return _root_on_edge(tree, node, float(min(max(below, 0), tree.length[node])))
