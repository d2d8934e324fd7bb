"""The writer of several trees. Every class has a `write` method of its own."""

from __future__ import annotations

from collections.abc import Iterable

from phylors._files.output import Destination
from phylors._formats import writing
from phylors._types.tree import Tree, tree_data


def write_trees(trees: Iterable[Tree], dest: Destination, *, format: str | None = None) -> None:
    """Write trees to one file."""
    writing.write_trees(map(tree_data, trees), dest, format)
