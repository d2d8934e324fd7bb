"""The shapes in which callers hand over sequences and matrices."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypeGuard

from phylors._base.errors import PhylorsError
from phylors._data.alphabet import require_ascii
from phylors._data.matrix import MatrixData
from phylors._data.sequences import Genome, Record, SequenceData
from phylors._files.input import Source, open_input
from phylors._formats import reading
from phylors._formats.catalog import DISTANCES, SEQUENCES
from phylors._interop import foreign
from phylors._types.matrix import DistanceMatrix, matrix_data
from phylors._types.sequences import Sequences, as_text
from phylors.io.genomes import GenomeFiles, read_genomes
from phylors.io.readers import read_sequences

SequenceSource: TypeAlias = Source | Mapping[str, Any] | Iterable[Any]
ManySequences: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any]
# A string, a `Path`, or an object that holds a sequence.
OneSequence: TypeAlias = Any
# What distances and trees are made from.
Data: TypeAlias = SequenceData | MatrixData | GenomeFiles


def _is_file(source: object) -> TypeGuard[Source]:
    return isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and hasattr(source, "close") and not isinstance(source, Mapping)
    )


def _is_folder(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(source)


def load_sequences(source: Any) -> SequenceData:
    """Sequences from a file or from memory. A string is a path."""
    if isinstance(source, Sequences | SequenceData):
        return source._data if isinstance(source, Sequences) else source
    if _is_folder(source):
        return read_genomes([source])._data
    return (read_sequences(source) if _is_file(source) else Sequences(source))._data


def load_sequences_or_distances(source: Any) -> Data:
    """Whichever of the two `source` holds; the sequences if it holds both. A string is a path."""
    if isinstance(source, MatrixData | GenomeFiles):
        return source
    if isinstance(source, DistanceMatrix) or foreign.is_matrix(source):
        return matrix_data(source)
    if _is_folder(source):
        return GenomeFiles([source])
    if not _is_file(source):
        return load_sequences(source)
    with open_input(source) as opened:
        data: SequenceData | MatrixData = reading.read(opened, [SEQUENCES, DISTANCES])
    return data


def load_comparable(source: Any) -> Data:
    """Sequences, or the distances of a file of allele profiles."""
    if isinstance(source, MatrixData | GenomeFiles):
        return source
    if _is_folder(source):
        return GenomeFiles([source])
    if not _is_file(source):
        return load_sequences(source)
    with open_input(source) as opened:
        return reading.read_comparable(opened)


def many_sequences(source: Any) -> SequenceData:
    """Sequences from a file or from memory. A string is one sequence."""
    is_one = isinstance(source, str | bytes | Record) or foreign.letters_of(source) is not None
    return load_sequences([source] if is_one else source)


def one_sequence(source: OneSequence) -> str:
    """The letters of a sequence, or of the only one in a file. A string is a sequence."""
    if isinstance(source, str) and type(source) in (str, Genome) and source.isascii():
        return source
    if isinstance(source, os.PathLike | Sequences):
        seqs = load_sequences(source)
        if len(seqs) != 1:
            raise PhylorsError(
                f"{source} holds {len(seqs)} sequences where one is expected; pick one by name"
            )
        return seqs.sequences[0]
    text = as_text(source)
    require_ascii(text, "the sequence")
    return text
