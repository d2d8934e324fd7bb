"""Where the nodes of a picture go, and what is written beside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats, Indices, numbered
from phylors._base.errors import PhylorsError, printable
from phylors._data.tree import TreeData


class Layout(NamedTuple):
    """By node: the distance from the root, the place among the leaves, and the last child or -1."""

    depth: Floats
    place: Floats
    last_child: Indices
    is_to_scale: bool


def depths(tree: TreeData) -> tuple[Floats, bool]:
    """Each node's distance from the root, and whether those are to scale.

    A tree without lengths gets its leaves lined up. Negative lengths are drawn as 0.
    """
    length = np.append(0, np.maximum(np.nan_to_num(tree.length[1:]), 0))
    depth = _core.sum_above(tree.parent, length)
    # Beyond these, scaling to the page would overflow.
    if 1e-250 < depth.max() < 1e250:
        return depth, True
    height = _core.heights(tree.parent, np.ones(len(tree)))
    return height[0] - height, False


def lay_out(tree: TreeData) -> Layout:
    """Leaves are one apart, and a fork is midway between its outermost children."""
    depth, is_to_scale = depths(tree)
    last_child = np.full(len(tree), -1, np.int64)
    last_child[tree.parent[1:]] = numbered(1, len(tree))
    place = (np.cumsum(last_child < 0, dtype=np.float64) - 1).tolist()
    for node, last in reversed(list(enumerate(last_child.tolist()))):
        if last >= 0:
            place[node] = (place[node + 1] + place[last]) / 2
    return Layout(depth, np.array(place), last_child, is_to_scale)


def support_texts(tree: TreeData, decimals: int = 0) -> list[str]:
    """Each node's support, as it was written or else rounded."""
    labels = zip(tree.nodes.support_labels, tree.support.tolist(), strict=True)
    return [printable(label) or _rounded_support(value, decimals) for label, value in labels]


def _rounded_support(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.{decimals}f}".removesuffix(".0") if value >= 10 else f"{value:.2g}"


def edge_texts(tree: TreeData, labels: Sequence[str] | None) -> list[str]:
    """The caller's label for each node's edge."""
    if labels is not None and len(labels) != len(tree):
        raise PhylorsError(f"there are {len(labels)} edge labels for {len(tree)} nodes")
    return [""] * len(tree) if labels is None else [printable(str(label)) for label in labels]


def scale_length(extent: float) -> float:
    """A round length of at most a quarter of `extent`."""
    unit = 10.0 ** np.floor(np.log10(extent / 4))
    return float(max(step * unit for step in (1, 2, 5) if step * unit <= extent / 4 * (1 + 1e-9)))
