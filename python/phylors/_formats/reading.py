"""Reads records: recognises a file's format, and hands it to that format's parser."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, cast

from phylors._base.options import Choices
from phylors._data.batch import Batch
from phylors._data.matrix import MatrixData
from phylors._data.sequences import Record, SequenceData
from phylors._files.input import Input, Source, open_input
from phylors._formats.catalog import DISTANCES, PROFILES, READERS, SEQUENCES, TREES, Reader
from phylors._formats.collecting import collected
from phylors._formats.common import similarities
from phylors._formats.detection import detect

SEQUENCE_PARSERS = {reader.name: reader.parse for reader in READERS if reader.kind == SEQUENCES}
SEQUENCE_FORMATS = Choices("sequence format", SEQUENCE_PARSERS)


def read(opened: Input, kinds: Sequence[str], names: str = "auto") -> Any:
    """The record of the first of `kinds` that a file holds; for trees, a list."""
    format = opened.parsed(detect)
    # A tree of one leaf has no bracket to know it by.
    if (
        format == "table"
        and TREES in kinds
        and (len(kinds) == 1 or re.fullmatch(r"\s*[^\s,;]*;\s*", opened.head()[:1000]))
    ):
        format = "newick"
    reader = _reader(opened, format, kinds)
    if reader.kind == SEQUENCES:
        return collected(reader.parse(opened, kept=True), opened, None, names)
    return (
        similarities.checked(reader.parse(opened), opened)
        if reader.kind == DISTANCES and format != PROFILES
        else reader.parse(opened)
    )


def read_comparable(opened: Input, names: str = "auto") -> SequenceData | MatrixData:
    """The sequences of a file, or the distances of its allele profiles."""
    if opened.parsed(detect) == PROFILES:
        return cast(MatrixData, read(opened, [DISTANCES]))
    return collected(batches(opened, None, kept=True), opened, None, names)


def batches(opened: Input, format: str | None, *, kept: bool) -> Iterator[Batch]:
    """The sequences of a file, some at a time. If they are to be `kept`, memory is checked as they come."""
    stated = format and SEQUENCE_FORMATS.checked(format)
    found = opened.parsed(detect)
    if not stated and found == "table":
        raise opened.error(
            "this is in no sequence format that phylors reads; FASTA needs a '>' line before each sequence", 1
        )
    parse = SEQUENCE_PARSERS[stated] if stated else _reader(opened, found, [SEQUENCES]).parse
    return cast("Iterator[Batch]", parse(opened, kept=kept))


def iter_batches(source: Source, format: str | None = None) -> Iterator[Batch]:
    """The sequences of a file, streamed some at a time."""
    with open_input(source) as opened:
        yield from batches(opened, format, kept=False)


def records(batch: Batch) -> Iterator[Record]:
    """The records of a batch, without the `*` that ends a translated protein."""
    sequences = batch.sequences if batch.qualities else map(str.removesuffix, batch.sequences, repeat("*"))
    return map(Record, batch.headers, sequences, batch.qualities or repeat(None))


def _reader(opened: Input, format: str, kinds: Sequence[str]) -> Reader:
    readers = {reader.kind: reader for reader in READERS if reader.name == format}
    contents = next(iter(readers.values())).contents
    held = contents(opened) if contents else list(readers)
    for kind in kinds:
        if kind in held:
            return readers[kind]
    label = f" ({format})" * (format != "nexus")
    raise opened.error(f"the file holds {' and '.join(held) or 'no data'}{label}, not {' or '.join(kinds)}")
