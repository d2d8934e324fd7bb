"""The immutable tree, and its editor. Each makes the other, so they share a module."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.running import running
from phylors._data import taxa
from phylors._data.matrix import MatrixData
from phylors._data.tree import TreeData, from_parents
from phylors._drawing import plotting, text
from phylors._files.output import Destination
from phylors._formats import newick, newick_writer, writing
from phylors._interop import trees
from phylors._treeops import reshaping, rooting
from phylors._types.forest import Forest
from phylors._types.matrix import DistanceMatrix
from phylors._types.tree_nodes import TreeNodes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Tree(TreeNodes):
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

    def __init__(
        self,
        parent: ArrayLike,
        *,
        names: Iterable[str | None] | None = None,
        length: ArrayLike | None = None,
        support: ArrayLike | None = None,
        rooted: bool | None = None,
    ) -> None:
        self._data = from_parents(parent, names, length, support, rooted)

    @staticmethod
    def _wrap(data: TreeData) -> Tree:
        tree = Tree.__new__(Tree)
        tree._data = data
        return tree

    @staticmethod
    def from_newick(text: str) -> Tree:
        """The one tree in Newick `text`."""
        return Tree._wrap(newick.parse_one(text))

    def to_newick(self) -> str:
        """Newick text from which `from_newick` gives this tree back, floats and comments included."""
        return newick_writer.format_tree(self._data)

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write "newick" or "nexus" to a path or an open file; by default by extension, else Newick."""
        writing.write_trees([self._data], dest, format)

    def subtree(self, node: int | str) -> Tree:
        """The rooted tree of `node` and all below it."""
        return Tree._wrap(reshaping.subtree(self._data, self._node(node)))

    def keep(self, names: Iterable[str]) -> Tree:
        """The tree of these leaves alone, at the same distances. An inner name stands for the leaves below it.

        Nodes left with one child are removed; of the edges so joined, the best support stands.

        >>> Tree.from_newick("((A:1,B:1):2,(C:1,D:1):1);").keep(["A", "C", "D"]).to_newick()
        '(A:3,(C:1,D:1):1);'
        """
        return Tree._wrap(reshaping.keep(self._data, names))

    def collapse(self, *, min_support: float | None = None, min_length: float | None = None) -> Tree:
        """The tree without the inner edges that fall below either limit. Other edges keep their lengths."""
        return Tree._wrap(reshaping.collapse(self._data, min_support, min_length))

    def ladderize(self, *, largest_first: bool = False) -> Tree:
        """The same tree, with siblings sorted by their number of leaves."""
        return Tree._wrap(reshaping.ladderize(self._data, largest_first))

    def reroot(self, outgroup: str | Iterable[str]) -> Tree:
        """The tree rooted halfway along the edge that parts `outgroup`, a name or several, from the rest.

        >>> Tree.from_newick("((A:1,B:1)90:2,C:3,(D:1,E:4)60:1);").reroot("A").to_newick()
        '(A:0.5,(B:1,(C:3,(D:1,E:4)60:1)90:2):0.5);'
        """
        return Tree._wrap(rooting.reroot(self._data, outgroup))

    def midpoint_root(self) -> Tree:
        """The tree rooted halfway along its longest path between two leaves."""
        return Tree._wrap(rooting.midpoint_root(self._data))

    def unroot(self) -> Tree:
        """The unrooted tree: the two edges at a root become one."""
        return Tree._wrap(reshaping.unroot(self._data))

    def edit(self) -> TreeEditor:
        """An editor that starts with a copy of this tree."""
        return TreeEditor(self)

    def draw(self, *, width: int = 80, support: bool = True, edge_labels: Sequence[str] | None = None) -> str:
        """The tree as text about `width` columns wide. `edge_labels` holds a note for each node's edge."""
        return text.draw(self._data, width, support, edge_labels)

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
        return plotting.plot(self._data, dest, ax, layout, support, edge_labels)

    def to_biopython(self) -> Any:
        """This tree as a `Bio.Phylo` tree, with its names, lengths and support."""

        return trees.to_biopython(self._data)

    @staticmethod
    def from_biopython(tree: Any) -> Tree:
        """The names, lengths and support of a `Bio.Phylo` tree."""

        return Tree._wrap(trees.from_biopython(tree))

    def to_skbio(self) -> Any:
        """This tree as a scikit-bio `TreeNode`, with its names, lengths and support."""

        return trees.to_skbio(self._data)

    @staticmethod
    def from_skbio(tree: Any) -> Tree:
        """The names, lengths and support of a scikit-bio `TreeNode`."""

        return Tree._wrap(trees.from_skbio(tree))

    def to_dendropy(self, *, taxon_namespace: Any = None) -> Any:
        """This tree as a DendroPy `Tree`, with its names, lengths and support."""

        return trees.to_dendropy(self._data, taxon_namespace)

    @staticmethod
    def from_dendropy(tree: Any) -> Tree:
        """The names, lengths and support of a DendroPy `Tree`."""

        return Tree._wrap(trees.from_dendropy(tree))

    def to_linkage(self, *, names: Iterable[str] | None = None) -> Floats:
        """An ultrametric tree as a SciPy linkage. Its observations are `names`, by default `leaf_names`."""

        return trees.to_linkage(self._data, names)

    def _repr_html_(self) -> str:
        picture = (
            self.draw(width=100)
            if len(self.leaves) <= 200
            else "Too large to show here; see draw() and plot()."
        )
        style = "line-height: 1.1; max-height: 40em; overflow: auto"
        return f'<pre style="{style}">{escape(repr(self))}\n{escape(picture)}</pre>'

    def distances(self, *, threads: int | None = None, progress: bool = False) -> DistanceMatrix:
        """The length of the path between every two leaves, in O(n²) time."""
        arrays = taxa.taxon_arrays(self._data, self.leaf_names, "the tree", needs_lengths=True)
        with running(threads, progress) as run:
            return DistanceMatrix._wrap(MatrixData(_core.path_lengths(arrays, run), self.leaf_names))

    def __eq__(self, other: object) -> bool:
        """Whether the two are written alike. `robinson_foulds` compares trees whatever their order."""
        return self.to_newick() == other.to_newick() if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree._wrap, (self._data,)

    def __repr__(self) -> str:
        return f"<Tree: {len(self.leaves)} leaves, {'rooted' if self.rooted else 'unrooted'}>"


class TreeEditor(Forest):
    """Any number of trees on shared parent, first-child and next-sibling arrays.

    Nodes are given by number or by name. A node keeps its number until it is removed; its cell then goes on a
    free list, and the next new node takes it. Made by `Tree.edit`, it starts with that tree's numbers.

    >>> editor = Tree.from_newick("((A,B)X,C);").edit()
    >>> editor.move("C", "X")
    >>> editor.remove("A")
    >>> editor.add("C", "D")
    2
    >>> editor.to_tree().to_newick()
    '[&R] ((B,(D)C)X);'
    """

    def to_tree(self, node: int | str | None = None) -> Tree:
        """The immutable tree below a node."""
        return Tree._wrap(self._extract(node))


def tree_data(tree: object) -> TreeData:
    """The record of a caller's `tree`, if it is one."""
    if not isinstance(tree, Tree):
        raise TypeError(f"expected a Tree, not {type(tree).__name__}; see Tree.from_newick and read_tree")
    return tree._data
