"""The command that converts between formats."""

from __future__ import annotations

import click

from phylors._base.running import note
from phylors._data.matrix import MatrixData
from phylors._files.input import open_input
from phylors._files.output import Destination
from phylors._formats import reading, writing
from phylors._formats.catalog import DISTANCES, KINDS, SEQUENCES, TREES, WRITERS
from phylors.cli import options

_FORMATS = {kind: choices.names for kind, choices in writing.FORMATS.items()}


@click.command()
@click.argument("file")
@options.output
@click.option(
    "-f",
    "--format",
    "--to",
    type=options.one_of(writer.name for writer in WRITERS),
    help="[default: by extension, else fasta, phylip or newick]",
)
@click.option("--kind", type=options.one_of(KINDS), help="What to take from a NEXUS file that holds several.")
@options.names
@options.similarity
def convert(
    file: str, output: Destination, format: str | None, kind: str | None, names: str, similarity: bool | None
) -> None:
    """Convert sequences, a distance matrix or trees to another format."""
    format = format or writing.implied_format(output)
    # Of a file that holds several kinds, one that the format can hold is taken.
    kinds = [kind] if kind else sorted(KINDS, key=lambda kind: format not in _FORMATS[kind])
    with open_input(options.source(file)) as opened:
        opened.similarity = similarity
        data = reading.read(opened, [DISTANCES] if similarity else kinds, names)
    kind = {list: TREES, MatrixData: DISTANCES}.get(type(data), SEQUENCES)
    if format and format not in _FORMATS[kind]:
        raise click.UsageError(
            f"{file} holds {kind}, which cannot be written as {format}; use one of: {', '.join(_FORMATS[kind])}"
        )
    content = f"distances between {len(data)} taxa" if kind == "distances" else f"{len(data)} {kind}"
    if len(data) == 1 and kind != "distances":
        content = content.removesuffix("s")
    note(f"{content}, as {format or _FORMATS[kind][0]}")
    writing.write(kind, data, output, format)
