"""The command that adds sequences to a tree."""

from __future__ import annotations

from typing import Any

import click

import phylors as ph
from phylors._base.running import note
from phylors._data.alphabet import ALPHABETS
from phylors._files.output import Destination
from phylors.cli import options


@click.command()
@click.argument("queries")
@click.option("--tree", required=True, metavar="FILE", help="The tree to add them to.")
@click.option("--reference", required=True, metavar="FILE", help="The alignment of its taxa.")
@options.output
@click.option(
    "--jplace", metavar="FILE", callback=options.destination, help="Write each query's places here."
)
@click.option(
    "--aligned/--unaligned", default=None, help="[default: aligned if all have the reference's length]"
)
@click.option("--alphabet", type=options.one_of(ALPHABETS), help="[default: guessed from the letters]")
@options.names
@options.scheduler
@options.running
def place(
    queries: str,
    tree: str,
    reference: str,
    output: Destination,
    jplace: Destination | None,
    names: str,
    **settings: Any,
) -> None:
    """Add the sequences in QUERIES to a tree, without rebuilding it. They may be unaligned, or fragments."""
    new, old = (ph.read_sequences(options.source(file), names=names) for file in (queries, reference))
    with options.cluster(settings.pop("scheduler")) as executor:
        placed = ph.place(new, options.source(tree), old, executor=executor, **settings)
    sure = sum(each.confidence >= 0.9 for each in placed.placements)
    note(f"placed {len(placed.placements)} of {len(new)} queries, {sure} with a confidence of at least 0.9")
    with options.surviving_a_closed_pipe():
        placed.tree.write(output)
    if jplace is not None:
        placed.write(jplace)
