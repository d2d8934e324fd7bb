"""Writes Newick that reads back as the same tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from phylors import _core
from phylors._base.arrays import Flags, Floats, Texts, blanks, numbered, texts
from phylors._base.errors import PhylorsError
from phylors._base.regex import regex
from phylors._data.support import SUPPORT, support_in
from phylors._data.tree import Nodes, TreeData
from phylors._formats.newick import BRACKETED_SUPPORT, ROOTING

# Beyond Newick's own marks, these are the characters at which NEXUS readers split a word.
_NEEDS_QUOTES = regex(r"""[\s()\[\]':;,"={}\\]""")


def quoted(name: str) -> str:
    """`name` in single quotes."""
    return "'" + name.replace("'", "''") + "'"


def format_trees(trees: Iterable[TreeData]) -> Iterator[str]:
    """A line for each tree."""
    return (format_tree(tree) + "\n" for tree in trees)


def format_tree(tree: TreeData) -> str:
    """The tree on one line, with `[&R]` or `[&U]` where its shape would suggest the opposite."""
    nodes, is_inner = tree.nodes, tree.sizes > 1
    labels = _labels(nodes, is_inner) + nodes.node_comments + nodes.support_comments
    labels[~np.isnan(nodes.length)] += ":"
    labels += nodes.colon_comments + _numbers(nodes.length) + nodes.edge_comments

    # Each node is entered once and left once. Its place in that tour follows from its number and level.
    number = numbered(len(tree))
    entered = 2 * number - tree.levels
    is_later_child = tree.parent != number - 1
    tour = np.empty((2 * len(tree), 2), object)
    tour[:] = ""
    tour[entered, 0] = texts(["", "(", ",", ",("])[is_inner + 2 * is_later_child]
    left = entered + 2 * tree.sizes - 1
    tour[left[is_inner], 0] = ")"
    tour[left, 1] = labels
    return _prefix(tree) + "".join(tour.ravel().tolist()) + ";"


def plain_rooting(tree: TreeData) -> TreeData:
    """`tree` without `[&R]` or `[&U]` in its comment. It is then written only where the shape suggests the opposite."""
    return replace(tree, comment=ROOTING.sub("", tree.comment))


def _prefix(tree: TreeData) -> str:
    marker = "[&R] " if tree.rooted else "[&U] "
    if (stated := ROOTING.search(tree.comment)) and (stated[1] in "Rr") == tree.rooted:
        return ROOTING.sub(marker, tree.comment)
    looks_rooted = np.count_nonzero(tree.parent == 0) == 2
    return ("" if looks_rooted == tree.rooted else marker) + ROOTING.sub("", tree.comment)


def _numbers(values: Floats) -> Texts:
    result, known = blanks(len(values)), ~np.isnan(values)
    if known.any():
        result[known] = texts(_core.format_numbers(values[known], " ").split(" "))
    return result


def _labels(nodes: Nodes, is_inner: Flags) -> Texts:
    labels = nodes.names.copy()
    everything = "".join(labels)
    if "\0" in everything:
        raise PhylorsError("Newick cannot hold a name with a NUL character")
    if _NEEDS_QUOTES.search(everything):
        labels = texts([quoted(name) if _NEEDS_QUOTES.search(name) else name for name in labels])
    is_named = labels != ""
    for node in np.flatnonzero(is_inner & is_named).tolist():
        if SUPPORT.fullmatch(labels[node]):
            labels[node] = quoted(labels[node])

    support = np.where(nodes.support_labels != "", nodes.support_labels, _numbers(nodes.support))
    has_room = is_inner & ~is_named
    for node in np.flatnonzero(
        has_room & (nodes.support_labels == "") & (nodes.edge_comments != "")
    ).tolist():
        found = BRACKETED_SUPPORT.fullmatch(nodes.edge_comments[node])
        if found and float(found[1]) == nodes.support[node] and not np.isnan(nodes.length[node]):
            support[node] = ""
    comments = nodes.support_comments + nodes.colon_comments + nodes.edge_comments
    for node in np.flatnonzero(is_inner & (nodes.support_labels == "") & (comments != "")).tolist():
        if support_in(comments[node]) == nodes.support[node]:
            support[node] = ""
    crowded = ~has_room & (support != "")
    support[crowded] = "[&support=" + support[crowded] + "]"
    result: Texts = labels + support
    return result
