"""Writes records, in the format that a name or a path's extension stands for."""

from __future__ import annotations

from collections.abc import Iterable

from phylors._base.options import Choices
from phylors._data.matrix import MatrixData
from phylors._data.sequences import SequenceData
from phylors._data.tree import TreeData
from phylors._files.output import Destination, extension, write_text
from phylors._formats.catalog import DISTANCES, KINDS, SEQUENCES, TREES, WRITERS

FORMATTERS = {kind: {each.name: each.format for each in WRITERS if each.kind == kind} for kind in KINDS}
FORMATS = {kind: Choices("format", formatters) for kind, formatters in FORMATTERS.items()}


def implied_format(dest: Destination) -> str | None:
    """The format that a path's extension stands for."""
    return next((writer.name for writer in WRITERS if extension(dest) in writer.extensions.split()), None)


def write(kind: str, data: object, dest: Destination, format: str | None) -> None:
    """Write `data`, which is of that `kind`."""
    formats = FORMATS[kind]
    name = formats.meaning(implied_format(dest)) if format is None else formats.checked(format)
    write_text(dest, FORMATTERS[kind][name or formats.names[0]](data))


def write_sequences(seqs: SequenceData, dest: Destination, format: str | None) -> None:
    """Write sequences."""
    write(SEQUENCES, seqs, dest, format)


def write_matrix(matrix: MatrixData, dest: Destination, format: str | None) -> None:
    """Write a distance matrix."""
    write(DISTANCES, matrix, dest, format)


def write_trees(trees: Iterable[TreeData], dest: Destination, format: str | None) -> None:
    """Write trees."""
    write(TREES, trees, dest, format)
