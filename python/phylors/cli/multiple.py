"""The command that makes multiple alignments."""

from __future__ import annotations

from typing import Any

import click

import phylors as ph
from phylors._data.alphabet import ALPHABETS
from phylors._files.output import Destination
from phylors._formats.catalog import SEQUENCES
from phylors._formats.writing import FORMATS
from phylors.cli import options


@click.command()
@click.argument("files", nargs=-1, required=True)
@options.output
@click.option(
    "-f", "--format", type=options.one_of(FORMATS[SEQUENCES]), help="[default: by extension, else fasta]"
)
@click.option("--add-to", metavar="FILE", help="Add the sequences to this alignment.")
@click.option(
    "--keep-columns", is_flag=True, help="With --add-to: keep its length, and drop what would not fit."
)
@click.option("--codons", is_flag=True, help="Align coding DNA by its translation.")
@click.option(
    "--genetic-code", type=int, default=1, metavar="N", help="With --codons: NCBI's number.  [default: 1]"
)
@click.option("--alphabet", type=options.one_of(ALPHABETS), help="[default: guessed from the letters]")
@options.names
@options.scoring
@options.running
def msa(
    files: tuple[str, ...],
    output: Destination,
    format: str | None,
    add_to: str | None,
    names: str,
    **settings: Any,
) -> None:
    """Align all the sequences in FILES with each other: DNA, RNA or proteins."""
    parts = [ph.read_sequences(options.source(file), names=names) for file in files]
    seqs = ph.Sequences(
        [sequence for part in parts for sequence in part.sequences],
        names=[name for part in parts for name in part.names],
        descriptions=[text for part in parts for text in part.descriptions],
    )
    old = None if add_to is None else ph.read_sequences(options.source(add_to), names=names)
    scoring = options.take_scoring(settings)
    ph.align_multiple(seqs, add_to=old, scoring=scoring, **settings).write(output, format=format)
