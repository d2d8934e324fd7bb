"""A forest that can be changed in place."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from phylors._base.errors import PhylorsError, UnknownNameError, shown
from phylors._base.options import number
from phylors._data.tree import Nodes, TreeData, in_preorder
from phylors._types.tree_nodes import TreeNodes

_FREE = -2
_NAME, _LENGTH, _SUPPORT, _SUPPORT_LABEL, _SUPPORT_COMMENT = map(
    Nodes._fields.index, ("names", "length", "support", "support_labels", "support_comments")
)


class Forest:
    """The base of `TreeEditor`: all but its last step, which needs `Tree`."""

    def __init__(self, tree: TreeNodes | None = None) -> None:
        self._parent: list[int] = []
        self._first_child: list[int] = []
        # Free cells are chained through this too.
        self._next_sibling: list[int] = []
        # A first child's is the last child, so that appending and unlinking take constant time.
        self._previous_sibling: list[int] = []
        self._values: list[list[Any]] = []
        self._free = -1
        self._named: dict[str, set[int]] = {}
        # For each root: whether its tree is rooted, where known, and the comment before it.
        self._roots: dict[int, tuple[bool | None, str]] = {}
        if tree is not None:
            self.graft(tree)

    @property
    def roots(self) -> tuple[int, ...]:
        """The root of each tree."""
        return tuple(self._roots)

    @property
    def capacity(self) -> int:
        """The number of cells, in use or free."""
        return len(self._parent)

    def find(self, name: str) -> int:
        """The node with this name.

        Parameters
        ----------
        name
            That of any node.

        Returns
        -------
        int
            Its number.

        Raises
        ------
        PhylorsError
            If no node has it, or several have.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)X,C);").edit().find("X")
        1
        """
        nodes = self._named.get(name) if name else None
        if not nodes:
            raise UnknownNameError(f"no node is named {shown(name)}")
        if len(nodes) > 1:
            raise PhylorsError(f"more than one node is named {shown(name)}")
        return next(iter(nodes))

    def name(self, node: int) -> str:
        """The name of `node`.

        Parameters
        ----------
        node
            A node's number.

        Returns
        -------
        str
            "" if it has none.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)X,C);").edit().name(2)
        'A'
        """
        return str(self._values[self._node(node)][_NAME])

    def parent(self, node: int | str) -> int:
        """The parent of `node`.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        int
            Its number; -1 for a root.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)X,C);").edit().parent("A")
        1
        """
        return self._parent[self._node(node)]

    def children(self, node: int | str) -> list[int]:
        """The children of `node`, in order.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        list of int
            Their numbers.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)X,C);").edit().children("X")
        [2, 3]
        """
        child, children = self._first_child[self._node(node)], []
        while child >= 0:
            children.append(child)
            child = self._next_sibling[child]
        return children

    def add(
        self,
        parent: int | str | None,
        name: str = "",
        *,
        length: float | None = None,
        support: float | None = None,
    ) -> int:
        """Add a node, in constant time.

        Parameters
        ----------
        parent
            The node whose last child it becomes; None for the root of a new tree.
        name, length, support
            Those of the new node, and of the edge above it.

        Returns
        -------
        int
            The new node.

        Examples
        --------
        >>> import phylors as ph
        >>> editor = ph.Tree.from_newick("(A,B);").edit()
        >>> editor.add(0, "C", length=2)
        3
        >>> editor.to_tree().leaf_names
        ('A', 'B', 'C')
        """
        above = self._node_or_none(parent)
        node = self._allocate(
            [str(name), "", _value("length", length), _value("support", support), "", "", "", ""]
        )
        self._link(node, above)
        return node

    def graft(self, tree: TreeNodes, parent: int | str | None = None) -> int:
        """Copy a tree in.

        Parameters
        ----------
        tree
            A `Tree`.
        parent
            The node whose last child it becomes; None for a tree of its own.

        Returns
        -------
        int
            The root of the copy.

        Examples
        --------
        >>> import phylors as ph
        >>> editor = ph.Tree.from_newick("(A,B);").edit()
        >>> root = editor.graft(ph.Tree.from_newick("(C,D);"), "B")
        >>> editor.to_tree().to_newick()
        '(A,((C,D))B);'
        """
        above, nodes = self._node_or_none(parent), []
        rows = zip(*(column.tolist() for column in tree._data.nodes), strict=True)
        for own_parent, values in zip(tree.parent.tolist(), rows, strict=True):
            nodes.append(self._allocate(list(values)))
            self._link(nodes[-1], nodes[own_parent] if own_parent >= 0 else above)
        if above < 0:
            self._roots[nodes[0]] = tree.rooted, tree._data.comment
        return nodes[0]

    def move(self, node: int | str, parent: int | str | None) -> None:
        """Move `node`, with all below it.

        Parameters
        ----------
        node
            A node's number or name.
        parent
            The node whose last child it becomes; None for a tree of its own.

        Raises
        ------
        PhylorsError
            If `parent` is below `node`.

        Examples
        --------
        >>> import phylors as ph
        >>> editor = ph.Tree.from_newick("((A,B)X,C,D);").edit()
        >>> editor.move("C", "X")
        >>> editor.to_tree().leaf_names, editor.children("X")
        (('A', 'B', 'C', 'D'), [2, 3, 4])
        """
        moved, above = self._node(node), self._node_or_none(parent)
        ancestor = above
        while ancestor >= 0:
            if ancestor == moved:
                raise PhylorsError(
                    f"{shown(parent)} is in the subtree of {shown(node)}, so this would make a cycle"
                )
            ancestor = self._parent[ancestor]
        self._unlink(moved)
        self._link(moved, above)

    def remove(self, node: int | str) -> None:
        """Remove `node` and all below it.

        Parameters
        ----------
        node
            A node's number or name.

        Examples
        --------
        >>> import phylors as ph
        >>> editor = ph.Tree.from_newick("((A,B)X,C,D);").edit()
        >>> editor.remove("X")
        >>> editor.to_tree().leaf_names
        ('C', 'D')
        """
        top = self._node(node)
        self._unlink(top)
        for gone in list(self._preorder(top)):
            self._named[self._values[gone][_NAME]].discard(gone)
            self._parent[gone], self._next_sibling[gone], self._free = _FREE, self._free, gone

    def update(
        self,
        node: int | str,
        *,
        name: str | None = None,
        length: float | None = None,
        support: float | None = None,
    ) -> None:
        """Change what is given of `node`.

        Parameters
        ----------
        node
            A node's number or name.
        name, length, support
            The new values. NaN clears a length or support.

        Examples
        --------
        >>> import phylors as ph
        >>> editor = ph.Tree.from_newick("(A,B);").edit()
        >>> editor.update("A", name="human", length=0.5)
        >>> editor.to_tree().to_newick()
        '(human:0.5,B);'
        """
        changed = self._node(node)
        values = self._values[changed].copy()
        if length is not None:
            values[_LENGTH] = _value("length", length)
        if support is not None:
            values[_SUPPORT] = _value("support", support)
            values[_SUPPORT_LABEL] = values[_SUPPORT_COMMENT] = ""
        if name is not None:
            self._named[values[_NAME]].discard(changed)
            self._named.setdefault(str(name), set()).add(changed)
            values[_NAME] = str(name)
        self._values[changed] = values

    def _extract(self, node: int | str | None) -> TreeData:
        if node is None and len(self._roots) != 1:
            raise PhylorsError(
                f"the editor holds {len(self._roots)} trees; give the root of the one you want"
            )
        top = self.roots[0] if node is None else self._node(node)
        members, parent = (
            np.fromiter(self._preorder(top), np.int64),
            np.maximum(np.array(self._parent, np.int64), -1),
        )
        parent[top] = -1
        nodes = Nodes.blank(len(members))
        for column, values in zip(
            nodes, zip(*(self._values[member] for member in members), strict=True), strict=True
        ):
            column[:] = values
        return TreeData.of(in_preorder(parent, members)[1], nodes, *self._roots.get(top, (True, "")))

    def _node(self, node: int | str) -> int:
        if isinstance(node, str):
            return self.find(node)
        if (
            not isinstance(node, int | np.integer)
            or not 0 <= node < self.capacity
            or self._parent[node] == _FREE
        ):
            raise PhylorsError(f"there is no node {node!r}, or it has been removed")
        return int(node)

    def _node_or_none(self, node: int | str | None) -> int:
        return -1 if node is None else self._node(node)

    def _allocate(self, values: list[Any]) -> int:
        if (node := self._free) >= 0:
            self._free, self._first_child[node], self._values[node] = self._next_sibling[node], -1, values
        else:
            node = self.capacity
            for links in (self._parent, self._first_child, self._next_sibling, self._previous_sibling):
                links.append(-1)
            self._values.append(values)
        self._named.setdefault(values[_NAME], set()).add(node)
        return node

    def _link(self, node: int, parent: int) -> None:
        self._parent[node], self._next_sibling[node], self._previous_sibling[node] = parent, -1, node
        if parent < 0:
            self._roots[node] = None, ""
        elif (first := self._first_child[parent]) < 0:
            self._first_child[parent] = node
        else:
            last = self._previous_sibling[first]  # The backward links form a ring.
            self._next_sibling[last] = node
            self._previous_sibling[node] = last
            self._previous_sibling[first] = node

    def _unlink(self, node: int) -> None:
        parent, before, after = self._parent[node], self._previous_sibling[node], self._next_sibling[node]
        if parent < 0:
            del self._roots[node]
            return
        first = self._first_child[parent]
        self._previous_sibling[after if after >= 0 else first] = before
        if node == first:
            self._first_child[parent] = after
        else:
            self._next_sibling[before] = after

    def _preorder(self, top: int) -> Iterator[int]:
        pending = [top]
        while pending:
            yield (node := pending.pop())
            pending += reversed(self.children(node))


def _value(what: str, value: float | None) -> float:
    return math.nan if value is None or value != value else number(what, value)
