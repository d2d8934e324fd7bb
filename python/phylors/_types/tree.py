"""The immutable tree, and its editor. Each makes the other, so they share a module.

What draws is imported by the methods that draw, since most programs never call them.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.public import public
from phylors._base.running import running
from phylors._data import taxa
from phylors._data.matrix import MatrixData
from phylors._data.tree import TreeData, from_parents
from phylors._files.output import Destination
from phylors._formats import newick, newick_writer, writing
from phylors._interop import trees
from phylors._treeops import reshaping, rooting
from phylors._types.forest import Forest
from phylors._types.matrix import DistanceMatrix
from phylors._types.tree_nodes import TreeNodes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
class Tree(TreeNodes):
    """An immutable tree, stored as read-only parallel arrays.

    Nodes are numbered in preorder, so the root is 0 and a subtree is a range. -1 means no node, NaN no
    value and "" no name. `length` and `support` belong to the edge above a node.

    Parameters
    ----------
    parent
        Each node's parent, in any order, with -1 for the root. The nodes are renumbered; siblings keep their
        order.
    names, length, support
        By node, in the order of `parent`.
    rooted
        By default, whether the root has two children.

    Raises
    ------
    PhylorsError
        If the parents do not form one tree.

    Examples
    --------
    >>> import phylors as ph
    >>> tree = ph.Tree([2, 2, -1], names=["A", "B", ""], length=[1, 2.5, float("nan")])
    >>> tree.to_newick()
    '(A:1,B:2.5);'
    >>> tree.parent.tolist(), tree.first_child.tolist(), tree.next_sibling.tolist()
    ([-1, 0, 0], [1, -1, -1], [-1, 2, -1])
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
        """The one tree in Newick text.

        Parameters
        ----------
        text
            The text itself. `read_tree` reads a file.

        Returns
        -------
        Tree
            With its names, lengths, support and comments.

        Raises
        ------
        FormatError
            If the text is malformed, or holds several trees.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:2)95:1,C:1,D:1);")
        <Tree: 4 leaves, unrooted>
        """
        return Tree._wrap(newick.parse_one(text))

    def to_newick(self) -> str:
        """Newick text from which `from_newick` gives this tree back, floats and comments included.

        Returns
        -------
        str
            One line, which ends in ";".

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree([-1, 0, 0], names=["", "Homo sapiens", "Pan"]).to_newick()
        "('Homo sapiens',Pan);"
        """
        return newick_writer.format_tree(self._data)

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write the tree to a file.

        Parameters
        ----------
        dest
            A path or an open file. A path that ends in .gz, .bz2 or .xz is compressed.
        format
            "newick" or "nexus". By default by the extension, else Newick.

        Examples
        --------
        >>> import sys
        >>> import phylors as ph
        >>> ph.Tree.from_newick("(A:1,B:2);").write(sys.stdout)
        (A:1,B:2);
        """
        writing.write_trees([self._data], dest, format)

    def subtree(self, node: int | str) -> Tree:
        """The tree of `node` and all below it.

        Parameters
        ----------
        node
            A node's number or name.

        Returns
        -------
        Tree
            Rooted at `node`.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)X,C);").subtree("X").to_newick()
        '(A,B)X;'
        """
        return Tree._wrap(reshaping.subtree(self._data, self._node(node)))

    def keep(self, names: Iterable[str]) -> Tree:
        """The tree of some leaves alone, at the same distances, in linear time.

        Nodes left with one child are removed; of the edges so joined, the best support stands.

        Parameters
        ----------
        names
            Those of the leaves. An inner name stands for the leaves below it.

        Returns
        -------
        Tree
            Rooted if this one is.

        Raises
        ------
        UnknownNameError
            If no node has one of the names.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:1):2,(C:1,D:1):1);").keep(["A", "C", "D"]).to_newick()
        '(A:3,(C:1,D:1):1);'
        """
        return Tree._wrap(reshaping.keep(self._data, names))

    def collapse(self, *, min_support: float | None = None, min_length: float | None = None) -> Tree:
        """The tree without its weak inner edges. Other edges keep their lengths.

        Parameters
        ----------
        min_support, min_length
            An edge that falls below either is removed. One without a value stays.

        Returns
        -------
        Tree
            With the same leaves.

        Raises
        ------
        OptionError
            If neither limit is given.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)40,(C,D)90,E);").collapse(min_support=50).to_newick()
        '(A,B,(C,D)90,E);'
        """
        return Tree._wrap(reshaping.collapse(self._data, min_support, min_length))

    def ladderize(self, *, largest_first: bool = False) -> Tree:
        """The same tree, with siblings sorted by their number of leaves.

        Parameters
        ----------
        largest_first
            Put larger clades before smaller ones.

        Returns
        -------
        Tree
            With its nodes renumbered.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B),C);").ladderize().to_newick()
        '(C,(A,B));'
        """
        return Tree._wrap(reshaping.ladderize(self._data, largest_first))

    def reroot(self, outgroup: str | Iterable[str]) -> Tree:
        """The tree rooted halfway along the edge that parts an outgroup from the rest. Support stays on its
        edge.

        Parameters
        ----------
        outgroup
            A name, or several.

        Returns
        -------
        Tree
            Rooted, with the outgroup first.

        Raises
        ------
        PhylorsError
            If no edge parts the outgroup from the rest.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:1)90:2,C:3,(D:1,E:4)60:1);").reroot("A").to_newick()
        '(A:0.5,(B:1,(C:3,(D:1,E:4)60:1)90:2):0.5);'
        """
        return Tree._wrap(rooting.reroot(self._data, outgroup))

    def midpoint_root(self) -> Tree:
        """The tree rooted halfway along its longest path between two leaves.

        Returns
        -------
        Tree
            Rooted. It takes linear time.

        Raises
        ------
        PhylorsError
            If an edge has no length.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("(A:1,B:2,C:6);").midpoint_root().to_newick()
        '(C:4,(A:1,B:2):2);'
        """
        return Tree._wrap(rooting.midpoint_root(self._data))

    def unroot(self) -> Tree:
        """The unrooted tree: the two edges at a root become one.

        Returns
        -------
        Tree
            With the same distances between leaves.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:1):2,C:3);").unroot().to_newick()
        '(A:1,B:1,C:5);'
        """
        return Tree._wrap(reshaping.unroot(self._data))

    def edit(self) -> TreeEditor:
        """An editor that starts with a copy of this tree.

        Returns
        -------
        TreeEditor
            With this tree's node numbers.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("(A,B);").edit().roots
        (0,)
        """
        return TreeEditor(self)

    def draw(self, *, width: int = 80, support: bool = True, edge_labels: Sequence[str] | None = None) -> str:
        """The tree as text.

        Parameters
        ----------
        width
            About how many columns it takes.
        support
            Whether to show support values.
        edge_labels
            A note for each node's edge.

        Returns
        -------
        str
            The picture, without a final line break.

        Examples
        --------
        >>> import phylors as ph
        >>> print(ph.Tree.from_newick("((A,B),C);").draw(width=14))
              ┌───── A
         ┌────┤
         │    └───── B
        ─┤
         └────────── C
        """
        from phylors._drawing import text

        return text.draw(self._data, width, support, edge_labels)

    def plot(
        self,
        dest: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | None = None,
        layout: str = "rectangular",
        support: bool = True,
        edge_labels: Sequence[str] | None = None,
        metadata: Any = None,
        color_by: str | Sequence[str] | None = None,
        label_by: str | Sequence[str] | None = None,
    ) -> Axes | Any:
        """Draw the tree, coloured by what is known about its samples, as a figure or as a web page.

        No text lies on another. A figure says how many values at nodes had no room, and from 5,000 leaves on
        it has no names or values. The web page takes any size, and needs no matplotlib.

        Parameters
        ----------
        dest
            A .svg, .png, .pdf or .html file to save it to.
        ax
            The matplotlib axes to draw on. By default, those of a figure sized to fit.
        layout
            "rectangular" or "circular".
        support, edge_labels
            As in `draw`.
        metadata
            A CSV or TSV file, or a pandas frame, with a row for each taxon; the column of names is found by
            matching. Or a mapping from each name to a value, or to a mapping of columns. Taxa without a row
            are grey, with a warning.
        color_by
            The column that colours the branches. Further ones, in a list, become strips. Numbers and dates get
            a gradient. If no column is named at all, the first with a few categories is taken.
        label_by
            The column, or a list of them, to write in place of the names.

        Returns
        -------
        matplotlib.axes.Axes or None
            What was drawn on; None for a web page.

        Raises
        ------
        UnknownNameError
            If the metadata lacks a column. The message lists those that it has.
        PhylorsError
            If no column holds the names of the taxa.
        ImportError
            If a figure is asked for, and matplotlib is not installed.

        Examples
        --------
        >>> import phylors as ph
        >>> tree = ph.Tree.from_newick("((A:1,B:1)90:2,C:3);")
        >>> hosts = {"A": {"host": "bat"}, "B": {"host": "bat"}, "C": {"host": "cat"}}
        >>> axes = tree.plot("tree.svg", metadata=hosts, color_by="host")
        >>> tree.plot("tree.html", metadata=hosts)
        """
        from phylors._drawing import pictures
        from phylors._drawing.annotation import annotation, column_names
        from phylors._types.metadata import load_table

        colours, labels = column_names("color_by", color_by), column_names("label_by", label_by)
        title = next(iter(colours + labels), "value")
        table = None if metadata is None else load_table(metadata, self.leaf_names, title)
        shown = annotation(
            self._data,
            support=support,
            edge_labels=edge_labels,
            table=table,
            color_by=colours,
            label_by=labels,
        )
        return pictures.plot(self._data, shown, layout, ax, dest)

    def to_biopython(self) -> Any:
        """This tree for Biopython.

        Returns
        -------
        Bio.Phylo.BaseTree.Tree
            With its names, lengths and support.

        Raises
        ------
        ImportError
            If Biopython is not installed.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("(A:1,B:2);").to_biopython().total_branch_length()
        3.0
        """
        return trees.to_biopython(self._data)

    @staticmethod
    def from_biopython(tree: Any) -> Tree:
        """A tree from Biopython.

        Parameters
        ----------
        tree
            A `Bio.Phylo` tree.

        Returns
        -------
        Tree
            With its names, lengths and support.

        Examples
        --------
        >>> import io
        >>> import phylors as ph
        >>> from Bio import Phylo
        >>> ph.Tree.from_biopython(Phylo.read(io.StringIO("(A:1,B:2);"), "newick")).leaf_names
        ('A', 'B')
        """
        return Tree._wrap(trees.from_biopython(tree))

    def to_skbio(self) -> Any:
        """This tree for scikit-bio.

        Returns
        -------
        skbio.TreeNode
            With its names, lengths and support.

        Raises
        ------
        ImportError
            If scikit-bio is not installed.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("(A:1,B:2);").to_skbio().find("B").length
        2.0
        """
        return trees.to_skbio(self._data)

    @staticmethod
    def from_skbio(tree: Any) -> Tree:
        """A tree from scikit-bio.

        Parameters
        ----------
        tree
            A `TreeNode`.

        Returns
        -------
        Tree
            With its names, lengths and support.

        Examples
        --------
        >>> import phylors as ph
        >>> from skbio import TreeNode
        >>> ph.Tree.from_skbio(TreeNode.read(["(A:1,B:2);"])).to_newick()
        '(A:1,B:2);'
        """
        return Tree._wrap(trees.from_skbio(tree))

    def to_dendropy(self, *, taxon_namespace: Any = None) -> Any:
        """This tree for DendroPy.

        Parameters
        ----------
        taxon_namespace
            One that other DendroPy trees share. By default, a new one.

        Returns
        -------
        dendropy.Tree
            With its names, lengths and support.

        Raises
        ------
        ImportError
            If DendroPy is not installed.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("(A:1,B:2);").to_dendropy().length()
        3.0
        """
        return trees.to_dendropy(self._data, taxon_namespace)

    @staticmethod
    def from_dendropy(tree: Any) -> Tree:
        """A tree from DendroPy.

        Parameters
        ----------
        tree
            A `dendropy.Tree`.

        Returns
        -------
        Tree
            With its names, lengths and support.

        Examples
        --------
        >>> import phylors as ph
        >>> import dendropy
        >>> ph.Tree.from_dendropy(dendropy.Tree.get(data="(A:1,B:2);", schema="newick")).to_newick()
        '(A:1,B:2);'
        """
        return Tree._wrap(trees.from_dendropy(tree))

    def to_linkage(self, *, names: Iterable[str] | None = None) -> Floats:
        """An ultrametric tree as a SciPy linkage.

        Parameters
        ----------
        names
            The order of the observations. By default, `leaf_names`.

        Returns
        -------
        numpy.ndarray
            A row for each merge: the two clusters, their distance and their size.

        Raises
        ------
        PhylorsError
            If the leaves differ in depth.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:1):2,C:3);").to_linkage()
        array([[0., 1., 2., 2.],
               [2., 3., 6., 3.]])
        """
        return trees.to_linkage(self._data, names)

    def _repr_html_(self) -> str:
        from phylors._drawing import notebook

        return notebook.of_tree(self._data, repr(self))

    def distances(self, *, threads: int | None = None, progress: bool = False) -> DistanceMatrix:
        """The length of the path between every two leaves, in O(n²) time.

        Parameters
        ----------
        threads
            The most threads to use. By default, every core.
        progress
            Whether to show a progress bar.

        Returns
        -------
        DistanceMatrix
            In the order of `leaf_names`.

        Raises
        ------
        PhylorsError
            If an edge has no length, or names repeat.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A:1,B:1):2,C:3);").distances()["A", "C"]
        6.0
        """
        arrays = taxa.taxon_arrays(self._data, self.leaf_names, "the tree", needs_lengths=True)
        with running(threads, progress) as run:
            return DistanceMatrix._wrap(MatrixData(_core.path_lengths(arrays, run), self.leaf_names))

    def __eq__(self, other: object) -> bool:
        """Whether the two are written alike. `robinson_foulds` compares trees whatever their order."""
        if not isinstance(other, Tree):
            return NotImplemented
        first, second = (
            newick_writer.format_tree(newick_writer.plain_rooting(each._data)) for each in (self, other)
        )
        return first == second

    def __hash__(self) -> int:
        return hash(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree._wrap, (self._data,)

    def __repr__(self) -> str:
        return f"<Tree: {len(self.leaves)} leaves, {'rooted' if self.rooted else 'unrooted'}>"


@public
class TreeEditor(Forest):
    """Any number of trees on shared parent, first-child and next-sibling arrays.

    Nodes are given by number or by name. A node keeps its number until it is removed; its cell then goes
    on a free list, and the next new node takes it. `TreeEditor()` starts empty; `TreeEditor(tree)` and
    `Tree.edit` start with a copy of a tree, and its numbers.

    Examples
    --------
    >>> import phylors as ph
    >>> editor = ph.Tree.from_newick("((A,B)X,C);").edit()
    >>> editor.move("C", "X")
    >>> editor.remove("A")
    >>> editor.add("C", "D")
    2
    >>> editor.to_tree().to_newick()
    '[&R] ((B,(D)C)X);'
    """

    def to_tree(self, node: int | str | None = None) -> Tree:
        """The immutable tree below a node.

        Parameters
        ----------
        node
            Its root. It may be left out if the editor holds one tree.

        Returns
        -------
        Tree
            A copy, with its nodes renumbered.

        Raises
        ------
        PhylorsError
            If `node` is left out, and there are several trees or none.

        Examples
        --------
        >>> import phylors as ph
        >>> ph.Tree.from_newick("((A,B)X,C);").edit().to_tree("X").to_newick()
        '(A,B)X;'
        """
        return Tree._wrap(self._extract(node))


def tree_data(tree: object) -> TreeData:
    """The record of a caller's `tree`, if it is one."""
    if not isinstance(tree, Tree):
        raise TypeError(f"expected a Tree, not {type(tree).__name__}; see Tree.from_newick and read_tree")
    return tree._data
