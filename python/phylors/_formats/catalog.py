"""The table of formats. Detection, the readers, the writers and the command line all go by it.

A new format is a file in this package, and a line in `READERS`, in `WRITERS` or in both.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from phylors._files.input import Input
from phylors._formats import (
    allele_profiles,
    clustal,
    fasta,
    fastq,
    flat_file,
    maple,
    matrix_table,
    mega,
    newick,
    newick_writer,
    nexus,
    nexus_writer,
    phylip,
    phylip_matrix,
    stockholm,
    vcf,
)

SEQUENCES, DISTANCES, TREES = KINDS = "sequences", "distances", "trees"
PROFILES = "allele profiles"


class Reader(NamedTuple):
    """How one kind of data is read from one format.

    `signature` is a regular expression that the file's first line starts with, or a function that looks at
    `source.head()` and is asked once no expression fits. Without one, the format is read only when it is named. A
    format that has readers of several kinds says by `contents` which a file holds.

    A parser of sequences passes `kept` on to `Input.blocks`, and yields headers and letters as they are written:
    `collecting.py` then splits off the names and drops final stops.

    | Kind      | `parse`                                          |
    | SEQUENCES | `(source: Input, *, kept: bool)`, yields `Batch` |
    | DISTANCES | `(source: Input)`, returns `MatrixData`          |
    | TREES     | `(source: Input)`, returns a list of `TreeData`  |
    """

    name: str
    kind: str
    signature: str | Callable[[Input], bool] | None
    parse: Callable[..., Any]
    contents: Callable[[Input], list[str]] | None = None


class Writer(NamedTuple):
    """How one kind of data is written in one format, which the `extensions` of a path stand for.

    `format` takes a `SequenceData`, a `MatrixData` or some `TreeData`, and yields pieces of text.
    """

    name: str
    kind: str
    extensions: str
    format: Callable[[Any], Iterable[str]]


# The first signature that fits decides. A file that none fits is a "table".
READERS = (
    Reader("nexus", SEQUENCES, nexus.SIGNATURE, nexus.parse, nexus.contents),
    Reader("nexus", DISTANCES, nexus.SIGNATURE, nexus.parse_matrix, nexus.contents),
    Reader("nexus", TREES, nexus.SIGNATURE, nexus.parse_trees, nexus.contents),
    Reader("mega", SEQUENCES, mega.SIGNATURE, mega.parse, mega.contents),
    Reader("mega", DISTANCES, mega.SIGNATURE, mega.parse_matrix, mega.contents),
    Reader("stockholm", SEQUENCES, stockholm.SIGNATURE, stockholm.parse),
    Reader("clustal", SEQUENCES, clustal.SIGNATURE, clustal.parse),
    Reader("vcf", SEQUENCES, vcf.SIGNATURE, vcf.parse),
    Reader("genbank", SEQUENCES, flat_file.GENBANK_SIGNATURE, flat_file.parse_genbank),
    Reader("embl", SEQUENCES, flat_file.EMBL_SIGNATURE, flat_file.parse_embl),
    Reader("fasta", SEQUENCES, fasta.SIGNATURE, fasta.parse),
    Reader("maple", SEQUENCES, None, maple.parse),
    Reader("fastq", SEQUENCES, fastq.SIGNATURE, fastq.parse),
    Reader("newick", TREES, newick.SIGNATURE, newick.parse_file),
    Reader("phylip", SEQUENCES, phylip.SIGNATURE, phylip.parse),
    Reader("phylip-sequential", SEQUENCES, None, partial(phylip.parse, order="S")),
    Reader("phylip-interleaved", SEQUENCES, None, partial(phylip.parse, order="I")),
    Reader("phylip matrix", DISTANCES, phylip_matrix.SIGNATURE, phylip_matrix.parse),
    Reader(PROFILES, DISTANCES, allele_profiles.recognises, allele_profiles.parse),
    Reader("table", DISTANCES, None, matrix_table.parse),
)

# The first of each kind is its default.
WRITERS = (
    Writer("fasta", SEQUENCES, ".fasta .fa .fas .fna .faa .afa", fasta.format_sequences),
    Writer("phylip", SEQUENCES, ".phy .phylip .dist", phylip.format_sequences),
    Writer("nexus", SEQUENCES, ".nex .nexus .nxs", nexus_writer.format_sequences),
    Writer("phylip", DISTANCES, ".phy .phylip .dist", phylip_matrix.format_matrix),
    Writer("phylip-lower", DISTANCES, "", partial(phylip_matrix.format_matrix, lower=True)),
    Writer("csv", DISTANCES, ".csv", partial(matrix_table.format_matrix, separator=",")),
    Writer("tsv", DISTANCES, ".tsv .tab", partial(matrix_table.format_matrix, separator="\t")),
    Writer("nexus", DISTANCES, ".nex .nexus .nxs", nexus_writer.format_matrix),
    Writer("newick", TREES, ".nwk .newick", newick_writer.format_trees),
    Writer("nexus", TREES, ".nex .nexus .nxs", nexus_writer.format_trees),
)
