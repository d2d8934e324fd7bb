"""MAPLE (De Maio and others 2023): a reference as in FASTA, and then each genome as its differences from that."""

from __future__ import annotations

import re
from collections.abc import Iterator

from phylors._base.errors import shown
from phylors._base.regex import regex
from phylors._data.batch import Batch
from phylors._files.input import GrowingText, Input

# A letter, its position from 1, and perhaps the length of its run.
DIFFERENCE = regex(r"([A-Za-z?-])\t([0-9]{1,10})(?:\t([0-9]{1,10}))?[ \t]*$", re.MULTILINE)

_BATCH_LETTERS = 1 << 22


def recognises(source: Input) -> bool:
    """Whether a header after the first is followed by a difference."""
    head = source.head()
    return "\t" in head and bool(re.search(rf"\n>.*\n{DIFFERENCE.pattern}", head, re.MULTILINE))


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The genomes as rows of an alignment, without the reference."""
    records, growth = _records(source), GrowingText(f"the genomes of {source.name}")
    reference = "".join(line for _, line in next(records, ("", []))[1]).encode("ascii", "replace")
    if not reference.isalpha():
        raise source.error("a MAPLE file starts with a header and the letters of its reference", 1)
    batch = Batch([], [])
    for header, lines in records:
        row = bytearray(reference)
        for number, line in lines:
            if not (found := DIFFERENCE.match(line)):
                raise source.error(f"{shown(line)} is not a letter, a tab and a position", number)
            start, count = int(found[2]) - 1, int(found[3] or 1)
            if start < 0 or start + count > len(reference):
                raise source.error(
                    f"{shown(line)} is outside the reference of {len(reference)} bases", number
                )
            row[start : start + count] = found[1].encode() * count
        growth.add(len(row) if kept else 0)
        batch.headers.append(header)
        batch.sequences.append(row.decode())
        if len(batch.headers) * len(reference) >= _BATCH_LETTERS:
            yield batch
            batch = Batch([], [])
    yield batch


def _records(source: Input) -> Iterator[tuple[str, list[tuple[int, str]]]]:
    """Each header, and the numbered lines under it."""
    header, lines = None, list[tuple[int, str]]()
    for number, line in source.lines():
        if (line := line.strip()).startswith(">"):
            if header is not None:
                yield header, lines
            header, lines = line[1:].strip(), []
        elif line and header is not None:
            lines.append((number, line))
    if header is not None:
        yield header, lines
