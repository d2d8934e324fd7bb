"""The command that builds perfect phylogenies."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

import phylors as ph
from phylors._base.errors import listed, warn
from phylors._base.running import note
from phylors._files.output import Destination, write_text
from phylors._formats.common import tables
from phylors._infer.perfect import ANCESTORS
from phylors.cli import options, pictures
from phylors.io.characters import TAXA_IN


@click.command()
@click.argument("file")
@options.output
@click.option("--taxa-in", type=options.one_of(TAXA_IN), default="rows", show_default=True)
@click.option("--missing", metavar="CODES", help="Codes for a missing entry besides ?, with commas between.")
@click.option(
    "--derived",
    metavar="CODES",
    default="1",
    show_default=True,
    help="Codes for the derived state: 1,2 for genotypes.",
)
@click.option("--taxon-labels", metavar="FILE", help="Names of the taxa, one to a line.")
@click.option("--character-labels", metavar="FILE", help="Names of the characters, one to a line.")
@click.option("--ancestor", type=options.one_of(ANCESTORS), default="zero", show_default=True)
@click.option(
    "--drop-conflicts", is_flag=True, help="Build the tree of a maximal compatible set of characters."
)
@click.option("--conflicts", is_flag=True, help="List the conflicting pairs of characters instead of a tree.")
@click.option(
    "--mutations", metavar="FILE", callback=options.destination, help="List where each character changes."
)
@pictures.plot
@options.running
def perfect(
    file: str,
    output: Destination,
    missing: str | None,
    derived: str,
    ancestor: str,
    drop_conflicts: bool,
    conflicts: bool,
    mutations: Destination | None,
    plot: tuple[str, ...],
    threads: int | None,
    progress: bool,
    **reading: Any,
) -> None:
    """Build a perfect phylogeny from binary characters.

    FILE is a CSV, TSV or whitespace table, or NEXUS. A branch's length is its number of changes.
    """
    style = pictures.take_style(
        reading, lacking=None if plot else "add --plot tree.html, or .svg, .png or .pdf"
    )
    codes = None if missing is None else missing.split(",")
    data = ph.read_characters(options.source(file), missing=codes, derived=derived.split(","), **reading)
    size = f"{len(data.taxa)} taxa, {len(data.characters)} characters"
    note(f"{size}, {np.count_nonzero(data.matrix < 0)} entries missing; ancestor {ancestor}")
    if conflicts:
        pairs = ph.conflicting_characters(data, ancestor=ancestor, threads=threads, progress=progress)
        write_text(output, map(tables.format_row, [("a", "b"), *pairs]))
        return
    result = ph.perfect_phylogeny(
        data, ancestor=ancestor, drop_conflicts=drop_conflicts, threads=threads, progress=progress
    )
    if result.dropped:
        warn(f"dropped {len(result.dropped)} conflicting characters: {listed(result.dropped, 100)}")
    with options.surviving_a_closed_pipe():
        result.tree.write(output)
    if mutations is not None:
        write_text(
            mutations, map(tables.format_row, [("character", "status", "node", "taxa"), *_changes(result)])
        )
    for path in plot:
        result.plot(path, **style)


def _changes(result: ph.PerfectPhylogeny) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for node, names in enumerate(result.mutations):
        taxa = ",".join(result.tree.subtree(node).leaf_names) if names else ""
        rows += [(name, "changes", node, taxa) for name in names]
    rows += [(name, "unchanged", "", "") for name in result.unchanged]
    return rows + [(name, "dropped", "", "") for name in result.dropped]
