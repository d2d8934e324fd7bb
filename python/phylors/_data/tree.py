"""A tree as parallel arrays in preorder."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phylors import _core
from phylors._base.arrays import Floats, Indices, Texts, blanks, frozen, numbered, numeric, texts
from phylors._base.errors import PhylorsError
from phylors._data.names import NameIndex, as_names

# How the extension sees a tree: by node, the parent, the length, and the taxon or -1.
TreeArrays = tuple[Indices, Floats, Indices]


class Nodes(NamedTuple):
    """Columns by node. The first two belong to the node, and the others to the edge above it.

    Comments keep their brackets. Newick has three places for them: after the label, between the colon and
    the length, and after the length. One after the label that holds support, as MrBayes writes it, is the edge's.
    """

    names: Texts
    node_comments: Texts
    length: Floats
    support: Floats
    support_labels: Texts
    support_comments: Texts
    colon_comments: Texts
    edge_comments: Texts

    @classmethod
    def blank(cls, count: int) -> Nodes:
        """`count` nodes with nothing on them."""
        length, support = np.full(count, np.nan), np.full(count, np.nan)
        return cls(blanks(count), blanks(count), length, support, *(blanks(count) for _ in range(4)))

    def take(self, nodes: Indices, edges: Indices | None = None) -> Nodes:
        """New columns for `nodes`, each under the edge that `edges` gives it. -1 takes nothing."""
        columns = []
        for position, old in enumerate(self):
            chosen = nodes if position < 2 or edges is None else edges
            columns.append(old[chosen])
            columns[-1][chosen < 0] = "" if old.dtype == object else np.nan
        return Nodes._make(columns)


@dataclass(frozen=True, eq=False)
class TreeData:
    """Node 0 is the root, and a subtree is a range. `comment` is what stands before the tree in Newick."""

    parent: Indices
    nodes: Nodes
    rooted: bool
    comment: str = ""

    def __post_init__(self) -> None:
        for array in (self.parent, *self.nodes):
            frozen(array)

    @classmethod
    def of(cls, parent: Indices, nodes: Nodes, rooted: bool | None, comment: str = "") -> TreeData:
        """A tree that is `rooted`, or with None is so if its root has two children."""
        return cls(
            parent, nodes, bool(np.count_nonzero(parent == 0) == 2 if rooted is None else rooted), comment
        )

    def with_columns(self, **columns: Any) -> TreeData:
        """The same shape, with some columns of `nodes` replaced."""
        return replace(self, nodes=self.nodes._replace(**columns))

    def __len__(self) -> int:
        return len(self.parent)

    def __reduce__(self) -> tuple[Any, ...]:
        return TreeData, (self.parent, self.nodes, self.rooted, self.comment)

    @property
    def length(self) -> Floats:
        return self.nodes.length

    @property
    def support(self) -> Floats:
        return self.nodes.support

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.nodes.names)

    @cached_property
    def sizes(self) -> Indices:
        """The number of nodes in each subtree."""
        return _core.sum_below(self.parent, np.ones(len(self))).astype(np.int64)

    @cached_property
    def levels(self) -> Indices:
        """The number of edges above each node."""
        return _core.sum_above(self.parent, np.ones(len(self))).astype(np.int64) - 1

    @cached_property
    def first_child(self) -> Indices:
        return frozen(np.where(self.sizes > 1, numbered(len(self)) + 1, -1))

    @cached_property
    def next_sibling(self) -> Indices:
        after = numbered(len(self)) + self.sizes
        return frozen(np.where(np.append(self.parent, -2)[after] == self.parent, after, -1))

    @cached_property
    def leaves(self) -> Indices:
        return frozen(np.flatnonzero(self.sizes == 1).astype(np.int64, copy=False))

    @cached_property
    def leaf_names(self) -> tuple[str, ...]:
        return tuple(self.nodes.names[self.leaves])

    @cached_property
    def index(self) -> NameIndex:
        """Finds a node by its name."""
        return NameIndex(self.names, "node")

    def children(self, node: int) -> Indices:
        child, children = self.first_child[node], []
        while child >= 0:
            children.append(child)
            child = self.next_sibling[child]
        return np.array(children, np.int64)


def from_parents(
    parent: ArrayLike,
    names: Iterable[str | None] | None,
    length: ArrayLike | None,
    support: ArrayLike | None,
    rooted: bool | None,
) -> TreeData:
    """The tree in a caller's arrays, checked and renumbered."""
    parents = _checked_parents(parent)
    nodes = Nodes.blank(len(parents))
    if names is not None:
        nodes.names[:] = as_names(("" if name is None else name for name in names), len(parents), "nodes")
    for what, values, column in (("length", length, nodes.length), ("support", support, nodes.support)):
        if values is not None:
            array = numeric(values, what)
            if array.shape != parents.shape or np.isinf(array).any():
                raise PhylorsError(f"{what} needs a finite number or NaN for each of {len(parents)} nodes")
            column[:] = array
    order, renumbered = in_preorder(parents, numbered(len(parents)))
    if len(order) < len(parents):
        stray = np.setdiff1d(numbered(len(parents)), order)[0]
        raise PhylorsError(f"node {stray} does not lead to the root: the parents form a cycle")
    return TreeData.of(renumbered, nodes.take(order), rooted)


def _checked_parents(parent: ArrayLike) -> Indices:
    array = numeric(parent, "parents")
    if array.ndim != 1 or len(array) == 0:
        raise PhylorsError("the parents must be a flat array with at least one node")
    if (wrong := ~((array == np.floor(array)) & (array >= -1) & (array < len(array)))).any():
        node = wrong.argmax()
        raise PhylorsError(f"node {node} has parent {array[node]}, which is neither a node nor -1")
    if (roots := np.count_nonzero(array < 0)) != 1:
        raise PhylorsError(f"a tree has one root, with parent -1, but this array has {roots}")
    return array.astype(np.int64)


def in_preorder(parent: Indices, members: Indices) -> tuple[Indices, Indices]:
    """The `members` that a root leads to, in preorder, and their parents by that numbering.

    Siblings come in the order of `members`.
    """
    order = _core.preorder(parent, members)
    place = np.full(len(parent) + 1, -1, np.int64)
    place[order] = numbered(len(order))
    return order, place[parent[order]]


def from_builder(arrays: TreeArrays, names: Sequence[str], *, rooted: bool) -> TreeData:
    """The tree in a builder's arrays. Two taxa alone hang from their midpoint, which makes a root."""
    parent, length, taxon = arrays
    nodes = Nodes.blank(len(parent))._replace(names=texts([*names, ""])[taxon], length=length + 0.0)
    return TreeData.of(parent, nodes, rooted if len(names) > 2 else None)
