"""The shapes in which callers hand over sequences and matrices."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypeGuard

from phylors._base.errors import PhylorsError
from phylors._data.alphabet import require_ascii
from phylors._files.input import Source
from phylors._interop import foreign
from phylors._types.matrix import DistanceMatrix
from phylors._types.sequences import Record, Sequences, as_text
from phylors.io.readers import read_sequences, read_sequences_or_distances

SequenceSource: TypeAlias = Source | Mapping[str, Any] | Iterable[Any]
ManySequences: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any]
# A string, a `Path`, or an object that holds a sequence.
OneSequence: TypeAlias = Any


def _is_file(source: object) -> TypeGuard[Source]:
    return isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and hasattr(source, "close") and not isinstance(source, Mapping)
    )


def load_sequences(source: Any) -> Sequences:
    """Sequences from a file or from memory. A string is a path."""
    if isinstance(source, Sequences):
        return source
    return read_sequences(source) if _is_file(source) else Sequences(source)


def load_sequences_or_distances(source: Any) -> Sequences | DistanceMatrix:
    """Whichever of the two `source` holds. A string is a path."""
    if isinstance(source, DistanceMatrix):
        return source
    if foreign.is_matrix(source):
        return DistanceMatrix(source)
    return read_sequences_or_distances(source) if _is_file(source) else load_sequences(source)


def many_sequences(source: Any) -> Sequences:
    """Sequences from a file or from memory. A string is one sequence."""
    is_one = isinstance(source, str | bytes | Record) or foreign.letters_of(source) is not None
    return Sequences([source]) if is_one else load_sequences(source)


def one_sequence(source: OneSequence) -> str:
    """The letters of a sequence, or of the only one in a file. A string is a sequence."""
    if type(source) is str and source.isascii():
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
