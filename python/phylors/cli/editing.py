"""The command that changes trees."""

from __future__ import annotations

import os
from collections.abc import Iterable

import click

import phylors as ph
from phylors._base.arrays import texts
from phylors._base.errors import listed, shown, warn
from phylors._data.names import matching_names, repeated
from phylors._data.tree import TreeData
from phylors._files.input import open_input
from phylors._files.output import Destination
from phylors._formats import writing
from phylors._formats.catalog import TREES
from phylors._formats.common import tables
from phylors._treeops import reshaping
from phylors._treeops.edges import leaves_named
from phylors._treeops.outgroup import rooted_as
from phylors.cli import options

_NAMES = "NAME[,NAME...]|FILE"


@click.command()
@click.argument("file")
@options.output
@click.option(
    "-f", "--format", type=options.one_of(writing.FORMATS[TREES]), help="[default: by extension, else newick]"
)
@click.option(
    "--keep", multiple=True, metavar=_NAMES, help="Keep only these taxa. A file has one on each line."
)
@click.option("--drop", multiple=True, metavar=_NAMES, help="Leave these taxa out.")
@options.root
@click.option("--unroot", is_flag=True, help="Take the root away.")
@click.option("--collapse-support", type=float, metavar="X", help="Collapse the edges with less support.")
@click.option("--collapse-length", type=float, metavar="X", help="Collapse the inner edges that are shorter.")
@click.option("--ladderize", is_flag=True, help="Put smaller clades first.")
@click.option(
    "--rename", multiple=True, metavar="OLD=NEW|FILE", help="A file is a table of old and new names."
)
def edit(
    file: str,
    output: Destination,
    format: str | None,
    keep: tuple[str, ...],
    drop: tuple[str, ...],
    root: str | tuple[str, ...] | None,
    unroot: bool,
    collapse_support: float | None,
    collapse_length: float | None,
    ladderize: bool,
    rename: tuple[str, ...],
) -> None:
    """Reroot, prune, collapse or rename every tree in a file.

    All names are those of FILE. The steps are: root, keep and drop, collapse, ladderize, rename; so an outgroup
    can give the root and then be dropped. The midpoint is that of the taxa that are left.
    """
    if unroot and root:
        raise click.UsageError("give --root or --unroot, not both")
    trees, new_names = [], _renaming(rename)
    for tree in (each._data for each in ph.read_trees(options.source(file))):
        kept = _kept(tree, keep, drop)
        outgroup = options.outgroup(root, tree.names)
        # An outgroup that stays may be a clade only once the others are gone.
        roots_first = isinstance(outgroup, list) and kept is not None and not set(outgroup) <= set(kept)
        tree = rooted_as(tree, outgroup if roots_first else None)
        tree = tree if kept is None else reshaping.keep(tree, kept)
        tree = reshaping.unroot(tree) if unroot else rooted_as(tree, None if roots_first else outgroup)
        if collapse_support is not None or collapse_length is not None:
            _require_scale(tree, collapse_support)
            tree = reshaping.collapse(tree, collapse_support, collapse_length)
        trees.append(_renamed(reshaping.ladderize(tree, False) if ladderize else tree, new_names))
    writing.write_trees(trees, output, format)


def _kept(tree: TreeData, keep: tuple[str, ...], drop: tuple[str, ...]) -> list[str] | None:
    def leaves(entries: Iterable[str]) -> set[str]:
        chosen = []
        for entry in entries:
            if entry in tree.index or not os.path.isfile(entry):
                chosen.append(entry)
                continue
            with open_input(entry) as opened:
                chosen += (line.strip() for _, line in opened.lines() if line.strip())
        return set(tree.nodes.names[leaves_named(tree, matching_names(chosen, tree.names))])

    if not keep and not drop:
        return None
    kept = (leaves(keep) if keep else set(tree.leaf_names)) - (leaves(drop) if drop else set())
    if not kept:
        raise ph.PhylorsError("that would leave no taxon")
    return sorted(kept)


def _require_scale(tree: TreeData, limit: float | None) -> None:
    """Posteriors run to 1 and bootstrap values to 100, and a limit on the wrong scale would collapse all."""
    values = tree.support[tree.support >= 0]
    if limit is not None and not len(values):
        warn("the tree has no support values, so none was collapsed")
    elif limit is not None and limit > 1 and 0 < values.max() <= 1:
        raise ph.PhylorsError(f"the tree's support runs from 0 to 1; give --collapse-support {limit / 100:g}")


def _renaming(entries: Iterable[str]) -> dict[str, str]:
    pairs: list[tuple[str, str]] = []
    for entry in entries:
        if "=" in entry and not os.path.isfile(entry):
            pairs.append(entry.partition("=")[::2])
            if not all(pairs[-1]):
                raise click.UsageError(f"--rename {entry} lacks a name; write OLD=NEW")
            continue
        with open_input(entry) as opened:
            rows, separator = tables.read_rows(opened)
            if not opened.head().strip():
                raise opened.error("the file is empty")
            for line, cells in rows:
                if len(cells) < 2 or not all(cells[:2]) or (separator is None and len(cells) > 2):
                    raise opened.error(
                        "expected an old name and a new one, with a tab or a comma between", line
                    )
                pairs.append((tables.restore_name(cells[0]), tables.restore_name(cells[1])))
    if twice := repeated(old for old, _ in set(pairs)):
        raise ph.PhylorsError(f"{listed(twice)} would get two new names")
    return dict(pairs)


def _renamed(tree: TreeData, new_names: dict[str, str]) -> TreeData:
    if not new_names:
        return tree
    if not new_names.keys() & set(tree.names):
        raise ph.PhylorsError(
            f"the tree has none of the names to change, such as {shown(next(iter(new_names)))}"
        )
    # The first row of a table may be its header.
    if absent := [old for old in list(new_names)[1:] if old not in tree.index]:
        warn(f"{listed(absent)} could not be renamed, as the tree has no such name")
    renamed = tree.with_columns(names=texts([new_names.get(name, name) for name in tree.names]))
    if twice := sorted(set(repeated(renamed.leaf_names)) & set(new_names.values())):
        raise ph.PhylorsError(f"after renaming, several taxa would be called {listed(twice)}")
    return renamed
