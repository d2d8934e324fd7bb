"""The command that converts between formats."""

from __future__ import annotations

import click

import phylors as ph
from phylors._base.running import note
from phylors._files.output import Destination
from phylors.cli import options
from phylors.io import writers
from phylors.io.readers import KINDS, read_any

_FORMATS = {
    "sequences": list(writers.SEQUENCE_WRITERS),
    "distances": list(writers.MATRIX_WRITERS),
    "trees": list(writers.TREE_WRITERS),
}


@click.command()
@click.argument("file")
@options.output
@click.option(
    "-f",
    "--format",
    "--to",
    type=options.one_of(dict.fromkeys(format for formats in _FORMATS.values() for format in formats)),
    help="[default: by extension, else fasta, phylip or newick]",
)
@click.option("--kind", type=options.one_of(KINDS), help="What to take from a NEXUS file that holds several.")
def convert(file: str, output: Destination, format: str | None, kind: str | None) -> None:
    """Convert sequences, a distance matrix or trees to another format."""
    format = format or writers.implied_format(output)
    # Of a file that holds several kinds, one that the format can hold is taken.
    data = read_any(
        options.source(file), [kind] if kind else sorted(KINDS, key=lambda kind: format not in _FORMATS[kind])
    )
    if isinstance(data, list):
        kind = "trees"
    elif isinstance(data, ph.Sequences):
        kind = "sequences"
    else:
        kind = "distances"
    if format and format not in _FORMATS[kind]:
        raise click.UsageError(
            f"{file} holds {kind}, which cannot be written as {format}; use one of: {', '.join(_FORMATS[kind])}"
        )
    content = f"distances between {len(data)} taxa" if kind == "distances" else f"{len(data)} {kind}"
    if len(data) == 1 and kind != "distances":
        content = content.removesuffix("s")
    note(f"{content}, as {format or _FORMATS[kind][0]}")
    if isinstance(data, list):
        ph.write_trees(data, output, format=format)
    else:
        data.write(output, format=format)
