"""What the files of `tree` and `distances` stand for: one data set, genomes or genes."""

from __future__ import annotations

import os
from typing import Any

import click

from phylors._align.concatenation import gene_files, joined
from phylors._base.errors import PhylorsError
from phylors._files.input import open_input
from phylors._formats import reading
from phylors._formats.catalog import DISTANCES, SEQUENCES
from phylors.cli import options
from phylors.io._sources import Data
from phylors.io.genomes import GenomeFiles
from phylors.io.readers import read_sequences

files = options.together(
    click.argument("files", nargs=-1, required=True),
    click.option(
        "--concatenate/--no-concatenate",
        default=None,
        help="The files are genes of the same taxa, not genomes.",
    ),
    options.names,
)


def _refuse_genes(doubt: str) -> None:
    raise PhylorsError(f"{doubt}; join them with --concatenate, or give --no-concatenate if they are genomes")


def load(paths: tuple[str, ...], settings: dict[str, Any], *, takes_matrix: bool) -> Data:
    """The data in `paths`. The options that say how to read them are removed from `settings`."""
    concatenates, names, similarity = (
        settings.pop("concatenate"),
        settings.pop("names"),
        settings.pop("similarity", None),
    )
    data: Data
    if concatenates:
        genes = {
            os.fsdecode(path): read_sequences(options.source(os.fsdecode(path)), names=names)
            for path in gene_files(paths)
        }
        data = joined({label: gene._data for label, gene in genes.items()}, settings["threads"])
    elif len(paths) > 1 or os.path.isdir(paths[0]):
        data = GenomeFiles(paths, _refuse_genes if concatenates is None else lambda _: None)
    else:
        with open_input(options.source(paths[0])) as opened:
            opened.similarity = similarity
            kinds = [DISTANCES] if similarity else [SEQUENCES, DISTANCES]
            return (
                reading.read(opened, kinds, names) if takes_matrix else reading.read_comparable(opened, names)
            )
    if similarity:
        raise click.UsageError("--similarity is for one file that holds a matrix")
    return data
