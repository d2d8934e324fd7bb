"""Chooses the format to write, by name or by a path's extension."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from phylors._base.options import choice
from phylors._data.taxa import require_tree
from phylors._files.output import Destination, extension, write_text
from phylors._formats import fasta, matrix_table, newick_writer, nexus_writer, phylip, phylip_matrix
from phylors._types.matrix import DistanceMatrix
from phylors._types.sequences import Sequences
from phylors._types.tree import Tree

# The first format of each kind is its default.
SEQUENCE_WRITERS: dict[str, Callable[[Sequences], Iterable[str]]] = {
    "fasta": fasta.format_sequences,
    "phylip": phylip.format_sequences,
    "nexus": nexus_writer.format_sequences,
}
MATRIX_WRITERS: dict[str, Callable[[DistanceMatrix], Iterable[str]]] = {
    "phylip": phylip_matrix.format_matrix,
    "phylip-lower": partial(phylip_matrix.format_matrix, lower=True),
    "csv": partial(matrix_table.format_matrix, separator=","),
    "tsv": partial(matrix_table.format_matrix, separator="\t"),
    "nexus": nexus_writer.format_matrix,
}
TREE_WRITERS: dict[str, Callable[[Iterable[Tree]], Iterable[str]]] = {
    "newick": lambda trees: (newick_writer.format_tree(tree) + "\n" for tree in trees),
    "nexus": nexus_writer.format_trees,
}

_EXTENSIONS = {
    "fasta": ".fasta .fa .fas .fna .faa .afa",
    "phylip": ".phy .phylip .dist",
    "nexus": ".nex .nexus .nxs",
    "csv": ".csv",
    "tsv": ".tsv .tab",
    "newick": ".nwk .newick",
}


def implied_format(dest: Destination) -> str | None:
    """The format that a path's extension stands for."""
    return next(
        (format for format, endings in _EXTENSIONS.items() if extension(dest) in endings.split()), None
    )


def _format(writers: Mapping[str, object], dest: Destination, format: str | None) -> str:
    if format is not None:
        return choice("format", format, writers)
    implied = implied_format(dest) or ""
    return implied if implied in writers else next(iter(writers))


def write_sequences(seqs: Sequences, dest: Destination, format: str | None) -> None:
    """Write sequences."""
    write_text(dest, SEQUENCE_WRITERS[_format(SEQUENCE_WRITERS, dest, format)](seqs))


def write_matrix(matrix: DistanceMatrix, dest: Destination, format: str | None) -> None:
    """Write a distance matrix."""
    write_text(dest, MATRIX_WRITERS[_format(MATRIX_WRITERS, dest, format)](matrix))


def write_trees(trees: Iterable[Tree], dest: Destination, *, format: str | None = None) -> None:
    """Write trees to one path or open file. The format is `format`, else the extension's, else Newick."""
    write_text(dest, TREE_WRITERS[_format(TREE_WRITERS, dest, format)](map(require_tree, trees)))
