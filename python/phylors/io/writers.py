"""The writer of several trees. Every class has a `write` method of its own."""

from __future__ import annotations

from collections.abc import Iterable

from phylors._base.public import public
from phylors._files.output import Destination
from phylors._formats import writing
from phylors._types.tree import Tree, tree_data


@public
def write_trees(trees: Iterable[Tree], dest: Destination, *, format: str | None = None) -> None:
    """Write trees to one file.

    Parameters
    ----------
    trees
        Any number of them.
    dest
        A path or an open file. A path that ends in .gz, .bz2 or .xz is compressed.
    format
        "newick" or "nexus". By default by the extension, else Newick.

    Examples
    --------
    >>> import sys
    >>> import phylors as ph
    >>> ph.write_trees(map(ph.Tree.from_newick, ["(A,B);", "(A,B,C);"]), sys.stdout)
    (A,B);
    (A,B,C);
    """
    writing.write_trees(map(tree_data, trees), dest, format)
