"""The immutable tree."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from phylors import _core
from phylors._base.arrays import Floats, Indices, frozen, numeric, texts
from phylors._base.errors import PhylorsError
from phylors._base.running import running
from phylors._data.names import NameIndex, as_names
from phylors._data.tree import Nodes

if TYPE_CHECKING:
    import os

    from matplotlib.axes import Axes

    from phylors._files.output import Destination
    from phylors._types.forest import TreeEditor
    from phylors._types.matrix import DistanceMatrix

# How the extension sees a tree: by node, the parent, the length, and the taxon or -1.
TreeArrays = tuple[Indices, Floats, Indices]


class Tree:
    """An immutable tree, stored as read-only parallel arrays.

    Nodes are numbered in preorder, so the root is 0 and a subtree is a range. -1 means no node, NaN no value
    and "" no name. `length` and `support` belong to the edge above a node.

    The constructor takes a parent array in any order, with -1 for the root, and renumbers the nodes; siblings
    keep their order. `rooted` defaults to whether the root has two children.

    >>> tree = Tree([2, 2, -1], names=["A", "B", ""], length=[1, 2.5, float("nan")])
    >>> tree.to_newick()
    '(A:1,B:2.5);'
    >>> tree.parent, tree.first_child, tree.next_sibling
    (array([-1,  0,  0]), array([ 1, -1, -1]), array([-1,  2, -1]))
    """

    _parent: Indices
    _nodes: Nodes
    _rooted: bool
    _comment: str

    def __init__(
        self,
        parent: ArrayLike,
        *,
        names: Iterable[str | None] | None = None,
        length: ArrayLike | None = None,
        support: ArrayLike | None = None,
        rooted: bool | None = None,
    ) -> None:
        parents = _checked_parents(parent)
        nodes = Nodes.blank(len(parents))
        if names is not None:
            nodes.names[:] = as_names(("" if name is None else name for name in names), len(parents), "nodes")
        for what, values, column in (("length", length, nodes.length), ("support", support, nodes.support)):
            if values is not None:
                array = numeric(values, what)
                if array.shape != parents.shape or np.isinf(array).any():
                    raise PhylorsError(
                        f"{what} needs a finite number or NaN for each of {len(parents)} nodes"
                    )
                column[:] = array
        order, renumbered = in_preorder(parents, np.arange(len(parents)))
        if len(order) < len(parents):
            stray = np.setdiff1d(np.arange(len(parents)), order)[0]
            raise PhylorsError(f"node {stray} does not lead to the root: the parents form a cycle")
        self._fill(renumbered, nodes.take(order), rooted, "")

    def _fill(self, parent: Indices, nodes: Nodes, rooted: bool | None, comment: str) -> None:
        self._parent, self._nodes, self._comment = frozen(parent), Nodes._make(map(frozen, nodes)), comment
        self._rooted = bool(np.count_nonzero(parent == 0) == 2 if rooted is None else rooted)

    @classmethod
    def _adopt(cls, parent: Indices, nodes: Nodes, rooted: bool | None, comment: str = "") -> Tree:
        """Wrap arrays that are in preorder already. `comment` is what stands before the tree in Newick."""
        tree = cls.__new__(cls)
        tree._fill(parent, nodes, rooted, comment)
        return tree

    @staticmethod
    def from_newick(text: str) -> Tree:
        """The one tree in Newick `text`."""
        from phylors._formats import newick

        return newick.parse_one(text)

    def to_newick(self) -> str:
        """Newick text from which `from_newick` gives this tree back, floats and comments included."""
        from phylors._formats import newick_writer

        return newick_writer.format_tree(self)

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write "newick" or "nexus" to a path or an open file; by default by extension, else Newick."""
        from phylors.io.writers import write_trees

        write_trees([self], dest, format=format)

    @property
    def parent(self) -> Indices:
        """Each node's parent."""
        return self._parent

    @cached_property
    def _sizes(self) -> Indices:
        return _core.sum_below(self._parent, np.ones(len(self))).astype(np.int64)

    @cached_property
    def _levels(self) -> Indices:
        return _core.sum_above(self._parent, np.ones(len(self))).astype(np.int64) - 1

    @cached_property
    def _links(self) -> tuple[Indices, Indices]:
        node = np.arange(len(self))
        after = node + self._sizes
        is_sibling = np.append(self._parent, -2)[after] == self._parent
        return frozen(np.where(self._sizes > 1, node + 1, -1)), frozen(np.where(is_sibling, after, -1))

    @property
    def first_child(self) -> Indices:
        """Each node's first child."""
        return self._links[0]

    @property
    def next_sibling(self) -> Indices:
        """The next child of each node's parent."""
        return self._links[1]

    @property
    def length(self) -> Floats:
        """The length of the edge above each node."""
        return self._nodes.length

    @property
    def support(self) -> Floats:
        """The support of the edge above each node. Bootstrap support is a percentage."""
        return self._nodes.support

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self._nodes.names)

    @property
    def names(self) -> tuple[str, ...]:
        """Each node's name."""
        return self._names

    @property
    def support_labels(self) -> tuple[str, ...]:
        """Each node's support as it was written, such as "88.5/97"; "" unless it was read from text."""
        return tuple(self._nodes.support_labels)

    @property
    def comments(self) -> tuple[str, ...]:
        """Each node's Newick comments, brackets included."""
        return tuple(self._nodes.node_comments + self._nodes.colon_comments + self._nodes.edge_comments)

    @property
    def rooted(self) -> bool:
        """Whether node 0 is the common ancestor, and not just the place where the arrays start."""
        return self._rooted

    @cached_property
    def _leaves(self) -> tuple[Indices, tuple[str, ...]]:
        leaves = np.flatnonzero(self._sizes == 1)
        return frozen(leaves), tuple(self._nodes.names[leaves])

    @property
    def leaves(self) -> Indices:
        """The nodes without children, from left to right."""
        return self._leaves[0]

    @property
    def leaf_names(self) -> tuple[str, ...]:
        """The names of `leaves`."""
        return self._leaves[1]

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self.names, "node")

    def find(self, name: str) -> int:
        """The node with this name, in constant time."""
        return self._index[name]

    def _node(self, node: int | str) -> int:
        if isinstance(node, str):
            return self.find(node)
        if not isinstance(node, int | np.integer) or not 0 <= node < len(self):
            raise PhylorsError(f"there is no node {node!r}; the nodes are 0 to {len(self) - 1}")
        return int(node)

    def children(self, node: int | str) -> Indices:
        """The children of a node, which is given by number or name."""
        child, children = self.first_child[self._node(node)], []
        while child >= 0:
            children.append(child)
            child = self.next_sibling[child]
        return np.array(children, np.int64)

    def preorder(self, node: int | str = 0) -> Indices:
        """`node` and all below it, each before its children."""
        top = self._node(node)
        return np.arange(top, top + self._sizes[top])

    def postorder(self, node: int | str = 0) -> Indices:
        """`node` and all below it, each after its children."""
        nodes = self.preorder(node)
        return nodes[np.argsort((nodes + self._sizes[nodes]) - self._levels[nodes])]

    def levelorder(self, node: int | str = 0) -> Indices:
        """`node` and all below it, level by level."""
        nodes = self.preorder(node)
        return nodes[np.argsort(self._levels[nodes], kind="stable")]

    def mrca(self, *names: int | str) -> int:
        """The most recent common ancestor of some nodes."""
        nodes = list(map(self._node, names))
        if not nodes:
            raise PhylorsError("a common ancestor needs at least one name")
        ancestor, last = min(nodes), max(nodes)
        while ancestor + self._sizes[ancestor] <= last:
            ancestor = int(self._parent[ancestor])
        return ancestor

    def subtree(self, node: int | str) -> Tree:
        """The rooted tree of `node` and all below it."""
        from phylors._treeops import reshaping

        return reshaping.subtree(self, self._node(node))

    def keep(self, names: Iterable[str]) -> Tree:
        """The tree of these leaves alone, at the same distances. An inner name stands for the leaves below it.

        Nodes left with one child are removed; of the edges so joined, the best support stands.

        >>> Tree.from_newick("((A:1,B:1):2,(C:1,D:1):1);").keep(["A", "C", "D"]).to_newick()
        '(A:3,(C:1,D:1):1);'
        """
        from phylors._treeops import reshaping

        return reshaping.keep(self, names)

    def collapse(self, *, min_support: float | None = None, min_length: float | None = None) -> Tree:
        """The tree without the inner edges that fall below either limit. Other edges keep their lengths."""
        from phylors._treeops import reshaping

        return reshaping.collapse(self, min_support, min_length)

    def ladderize(self, *, largest_first: bool = False) -> Tree:
        """The same tree, with siblings sorted by their number of leaves."""
        from phylors._treeops import reshaping

        return reshaping.ladderize(self, largest_first)

    def reroot(self, outgroup: str | Iterable[str]) -> Tree:
        """The tree rooted halfway along the edge that parts `outgroup`, a name or several, from the rest.

        >>> Tree.from_newick("((A:1,B:1)90:2,C:3,(D:1,E:4)60:1);").reroot("A").to_newick()
        '(A:0.5,(B:1,(C:3,(D:1,E:4)60:1)90:2):0.5);'
        """
        from phylors._treeops import rooting

        return rooting.reroot(self, outgroup)

    def midpoint_root(self) -> Tree:
        """The tree rooted halfway along its longest path between two leaves."""
        from phylors._treeops import rooting

        return rooting.midpoint_root(self)

    def unroot(self) -> Tree:
        """The unrooted tree: the two edges at a root become one."""
        from phylors._treeops import rooting

        return rooting.unroot(self)

    def edit(self) -> TreeEditor:
        """An editor that starts with a copy of this tree."""
        from phylors._types.forest import TreeEditor

        return TreeEditor(self)

    def draw(self, *, width: int = 80, support: bool = True, edge_labels: Sequence[str] | None = None) -> str:
        """The tree as text about `width` columns wide. `edge_labels` holds a note for each node's edge."""
        from phylors._drawing import text

        return text.draw(self, width, support, edge_labels)

    def plot(
        self,
        dest: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | None = None,
        layout: str = "rectangular",
        support: bool = True,
        edge_labels: Sequence[str] | None = None,
    ) -> Axes:
        """Draw the tree with matplotlib, on `ax` or in a figure sized to fit, and return the axes.

        `dest` is a .svg, .png or .pdf file to save it to. `layout` is "rectangular" or "circular". Trees of
        more than 5,000 leaves are drawn without text.
        """
        from phylors._drawing import plotting

        return plotting.plot(self, dest, ax, layout, support, edge_labels)

    def to_biopython(self) -> Any:
        """This tree as a `Bio.Phylo` tree, with its names, lengths and support."""

        from phylors._interop import trees

        return trees.to_biopython(self)

    @staticmethod
    def from_biopython(tree: Any) -> Tree:
        """The names, lengths and support of a `Bio.Phylo` tree."""

        from phylors._interop import trees

        return trees.from_biopython(tree)

    def to_skbio(self) -> Any:
        """This tree as a scikit-bio `TreeNode`, with its names, lengths and support."""

        from phylors._interop import trees

        return trees.to_skbio(self)

    @staticmethod
    def from_skbio(tree: Any) -> Tree:
        """The names, lengths and support of a scikit-bio `TreeNode`."""

        from phylors._interop import trees

        return trees.from_skbio(tree)

    def to_dendropy(self, *, taxon_namespace: Any = None) -> Any:
        """This tree as a DendroPy `Tree`, with its names, lengths and support."""

        from phylors._interop import trees

        return trees.to_dendropy(self, taxon_namespace)

    @staticmethod
    def from_dendropy(tree: Any) -> Tree:
        """The names, lengths and support of a DendroPy `Tree`."""

        from phylors._interop import trees

        return trees.from_dendropy(tree)

    def to_linkage(self, *, names: Iterable[str] | None = None) -> Floats:
        """An ultrametric tree as a SciPy linkage. Its observations are `names`, by default `leaf_names`."""

        from phylors._interop import trees

        return trees.to_linkage(self, names)

    def _repr_html_(self) -> str:
        from html import escape

        picture = (
            self.draw(width=100)
            if len(self.leaves) <= 200
            else "Too large to show here; see draw() and plot()."
        )
        style = "line-height: 1.1; max-height: 40em; overflow: auto"
        return f'<pre style="{style}">{escape(repr(self))}\n{escape(picture)}</pre>'

    def distances(self, *, threads: int | None = None, progress: bool = False) -> DistanceMatrix:
        """The length of the path between every two leaves, in O(n²) time."""
        from phylors._data.taxa import taxon_arrays
        from phylors._types.matrix import DistanceMatrix

        arrays = taxon_arrays(self, self.leaf_names, "the tree", needs_lengths=True)
        with running(threads, progress) as run:
            return DistanceMatrix._adopt(_core.path_lengths(arrays, run), self.leaf_names, has_nan=False)

    def ages(self) -> Floats:
        """Each node's distance to the furthest leaf below it: under a clock, its age."""
        from phylors._data.taxa import require_lengths

        require_lengths(self)
        return _core.heights(self._parent, self.length)

    def _with_support(self, support: Floats) -> Tree:
        return Tree._adopt(self._parent, self._nodes._replace(support=support), self._rooted, self._comment)

    def __len__(self) -> int:
        """The number of nodes."""
        return len(self._parent)

    def __eq__(self, other: object) -> bool:
        """Whether the two are written alike. `robinson_foulds` compares trees whatever their order."""
        return self.to_newick() == other.to_newick() if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree._adopt, (self._parent, self._nodes, self._rooted, self._comment)

    def __repr__(self) -> str:
        return f"<Tree: {len(self.leaves)} leaves, {'rooted' if self._rooted else 'unrooted'}>"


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
    place[order] = np.arange(len(order))
    return order, place[parent[order]]


def from_builder(arrays: TreeArrays, names: Sequence[str], *, rooted: bool) -> Tree:
    """The tree in a builder's arrays. Two taxa alone hang from their midpoint, which makes a root."""
    parent, length, taxon = arrays
    nodes = Nodes.blank(len(parent))._replace(names=texts([*names, ""])[taxon], length=length + 0.0)
    return Tree._adopt(parent, nodes, rooted if len(names) > 2 else None)
