"""The part of `Tree` that looks at nodes: its arrays, and walks over them."""

from __future__ import annotations

import numpy as np

from phylors._base.arrays import Floats, Indices, numbered
from phylors._base.errors import PhylorsError
from phylors._data import taxa
from phylors._data.tree import TreeData


class TreeNodes:
    """The base of `Tree`: all that makes no other tree."""

    _data: TreeData

    @property
    def parent(self) -> Indices:
        """Each node's parent; -1 for the root."""
        return self._data.parent

    @property
    def first_child(self) -> Indices:
        """Each node's first child; -1 for a leaf."""
        return self._data.first_child

    @property
    def next_sibling(self) -> Indices:
        """The next child of each node's parent; -1 for the last."""
        return self._data.next_sibling

    @property
    def length(self) -> Floats:
        """The length of the edge above each node, or NaN."""
        return self._data.length

    @property
    def support(self) -> Floats:
        """The support of the edge above each node, or NaN. Bootstrap support is a percentage."""
        return self._data.support

    @property
    def names(self) -> tuple[str, ...]:
        """Each node's name, or ""."""
        return self._data.names

    @property
    def support_labels(self) -> tuple[str, ...]:
        """Each node's support as it was written; "" unless it was read from text."""
        return tuple(self._data.nodes.support_labels)

    @property
    def comments(self) -> tuple[str, ...]:
        """Each node's Newick comments, brackets included."""
        nodes = self._data.nodes
        return tuple(
            nodes.node_comments + nodes.support_comments + nodes.colon_comments + nodes.edge_comments
        )

    @property
    def rooted(self) -> bool:
        """Whether node 0 is the common ancestor, and not just the place where the arrays start."""
        return self._data.rooted

    @property
    def leaves(self) -> Indices:
        """The nodes without children, from left to right."""
        return self._data.leaves

    @property
    def leaf_names(self) -> tuple[str, ...]:
        """The names of `leaves`."""
        return self._data.leaf_names

    def find(self, name: str) -> int:
        """The node with this name, in constant time.

        Parameters
        ----------
        name
            That of a leaf or an inner node.

        Returns
        -------
        int
            Its number.

        Raises
        ------
        UnknownNameError
            If no node has it.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").find("C")
        4
        """
        return self._data.index[name]

    def _node(self, node: int | str) -> int:
        if isinstance(node, str):
            return self.find(node)
        if not isinstance(node, int | np.integer) or not 0 <= node < len(self):
            raise PhylorsError(f"there is no node {node!r}; the nodes are 0 to {len(self) - 1}")
        return int(node)

    def children(self, node: int | str) -> Indices:
        """The children of a node.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        numpy.ndarray
            Their numbers, from left to right.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").children(0).tolist()
        [1, 4]
        """
        return self._data.children(self._node(node))

    def preorder(self, node: int | str = 0) -> Indices:
        """`node` and all below it, each before its children.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        numpy.ndarray
            Their numbers.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").preorder(1).tolist()
        [1, 2, 3]
        """
        top = self._node(node)
        return numbered(top, top + self._data.sizes[top])

    def postorder(self, node: int | str = 0) -> Indices:
        """`node` and all below it, each after its children.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        numpy.ndarray
            Their numbers.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").postorder().tolist()
        [2, 3, 1, 4, 0]
        """
        nodes = self.preorder(node)
        return nodes[np.argsort((nodes + self._data.sizes[nodes]) - self._data.levels[nodes])]

    def levelorder(self, node: int | str = 0) -> Indices:
        """`node` and all below it, level by level.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        numpy.ndarray
            Their numbers.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").levelorder().tolist()
        [0, 1, 4, 2, 3]
        """
        nodes = self.preorder(node)
        return nodes[np.argsort(self._data.levels[nodes], kind="stable")]

    def mrca(self, *names: int | str) -> int:
        """The most recent common ancestor of some nodes.

        Parameters
        ----------
        names
            The nodes, by name or by number.

        Returns
        -------
        int
            Its number. The time follows the depth of the tree.

        Raises
        ------
        PhylorsError
            If a name is unknown, or there is none.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").mrca("A", "B")
        1
        """
        nodes = list(map(self._node, names))
        if not nodes:
            raise PhylorsError("a common ancestor needs at least one name")
        ancestor, last = min(nodes), max(nodes)
        while ancestor + self._data.sizes[ancestor] <= last:
            ancestor = int(self._data.parent[ancestor])
        return ancestor

    def ages(self) -> Floats:
        """Each node's distance to the furthest leaf below it: under a clock, its age.

        Returns
        -------
        numpy.ndarray
            By node.

        Raises
        ------
        PhylorsError
            If an edge has no length.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:1):2,C:3);").ages()
        array([3., 1., 0., 0., 0.])
        """
        return taxa.ages(self._data)

    def __len__(self) -> int:
        """The number of nodes."""
        return len(self._data)
