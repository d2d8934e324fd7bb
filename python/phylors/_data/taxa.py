"""What a computation needs of a tree: its lengths, and its leaves matched with a list of taxa."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import PhylorsError, listed, shown
from phylors._data.names import require_distinct
from phylors._data.tree import TreeArrays, TreeData


def require_lengths(tree: TreeData) -> None:
    """Refuse a tree in which an edge has no length."""
    if (missing := np.isnan(tree.length[1:])).any():
        node = int(missing.argmax()) + 1
        label = shown(tree.names[node]) if tree.names[node] else f"node {node}"
        raise PhylorsError(f"this needs branch lengths, but the edge above {label} has none")


def taxon_arrays(
    tree: TreeData, names: Sequence[str], owner: str, *, needs_lengths: bool = False
) -> TreeArrays:
    """The arrays of `tree`, with each leaf numbered by its place in `names`, which are those of `owner`."""
    leaf_names, places = tree.leaf_names, dict(zip(names, range(len(names)), strict=True))
    taxa = np.fromiter(map(places.get, leaf_names, repeat(-1)), np.int64, len(leaf_names))
    if np.bincount(taxa + 1).max() > 1 or taxa.min() < 0:
        require_distinct(leaf_names, "leaf")
    if needs_lengths:
        require_lengths(tree)
    if extra := [leaf_names[leaf] for leaf in np.flatnonzero(taxa < 0)]:
        raise PhylorsError(f"{owner} lacks {listed(extra)}; prune the tree to the shared taxa with keep")
    if len(leaf_names) < len(names):
        present = set(leaf_names)
        raise PhylorsError(
            f"a tree lacks {listed(name for name in names if name not in present)}, which {owner} has"
        )
    taxon = np.full(len(tree), -1, np.int64)
    taxon[tree.leaves] = taxa
    return tree.parent, tree.length, taxon


def ages(tree: TreeData) -> Floats:
    """Each node's distance to the furthest leaf below it."""
    require_lengths(tree)
    return _core.heights(tree.parent, tree.length)
