"""What the alignment formats share: rows that come in pieces, and dots that repeat the first row."""

from __future__ import annotations

import numpy as np

from phylors._base.errors import PhylorsError, shown
from phylors._data.sequences import SequenceData
from phylors._files.input import Input


def require_width(names: list[str], rows: list[str], width: int, source: Input, line: int | None) -> None:
    """Refuse a row that has not `width` ASCII characters."""
    for name, row in zip(names, rows, strict=True):
        if len(row) != width:
            raise source.error(
                f"{shown(name)} has {len(row)} characters, not {width}; is the file cut short?", line
            )
        if not row.isascii():
            raise source.error(f"{shown(name)} has a character that is not ASCII", line)


def as_codes(row: str) -> np.ndarray:
    """The bytes of an ASCII row."""
    return np.frombuffer(row.encode(), np.uint8)


def expand_matches(rows: list[str], mark: str) -> list[str]:
    """Rows of one length, with each `mark` replaced by the first row's letter in that column."""
    first = as_codes(rows[0])
    return [
        np.where(as_codes(row) == ord(mark), first, as_codes(row)).tobytes().decode() if mark in row else row
        for row in rows
    ]


def writable_rows(seqs: SequenceData, format: str) -> list[str]:
    """The rows of an alignment, with "-" for every gap, as a dot would mean something else."""
    if not seqs or not seqs.aligned or not seqs.sequences[0]:
        raise PhylorsError(
            f"{format} holds alignments, and these sequences are empty or differ in length; use FASTA"
        )
    rows = [row.replace(".", "-").replace("~", "-").replace("!", "?") for row in seqs.sequences]
    for name, row in zip(seqs.names, rows, strict=True):
        if not row.replace("-", "A").replace("?", "A").replace("*", "A").isalnum():
            raise PhylorsError(
                f"{format} cannot hold the punctuation in the sequence {shown(name)}; use FASTA"
            )
    return rows
