"""FASTA: a `>` line with the header, then the sequence on any number of lines."""

from __future__ import annotations

import re
from collections.abc import Iterator

from phylors import _core
from phylors._base.errors import PhylorsError, shown, warn
from phylors._base.regex import regex
from phylors._data.batch import Batch
from phylors._data.sequences import SequenceData
from phylors._files.input import LONGEST_LINE, GrowingText, Input
from phylors._formats import maple

SIGNATURE = ">"

_WIDTH = 60
_INDENTED_HEADER = regex(r"^[^\S\n]+>", re.MULTILINE)
_QUOTED_HEADER = regex(r'^"(>.*)",*$', re.MULTILINE)
_LETTERS_IN_CELLS = regex(r"^[A-Za-z*?.~! -]*,[A-Za-z*?.~!, -]*$", re.MULTILINE)
_COMMENT = regex(r"^[;#].*", re.MULTILINE)
# GenBank and EMBL number their lines, and people paste them under a header.
_POSITION = regex(r"^ *\d+(?= [A-Za-z])|(?<=[A-Za-z]) +\d+$", re.MULTILINE)
_SEQUENCE_LINE = regex(r"[A-Za-z*?.~-]+|[ACGTUNacgtun\s-]+")


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The records, in batches of about a megabyte."""
    pending: list[str] = []
    record, line, started = GrowingText(f"reading one sequence of {source.name}"), 1, False
    for block in source.blocks(kept=kept):
        if '"' in block:
            block = _QUOTED_HEADER.sub(lambda found: found[1].replace('""', '"'), block)
        last = block.rfind(">")
        if last > 0 and block[last - 1] != "\n":
            block = _INDENTED_HEADER.sub(">", block)
            last = block.rfind("\n>") + 1 or (0 if block.startswith(">") else -1)
        if last >= 0:
            if text := "".join([*pending, block[:last]]):
                batch, lines = _records(text, line, source)
                line += lines
                yield batch
            pending, started = [], True
            record.clear()
        last = max(last, 0)
        pending.append(block[last:])
        record.add(len(block) - last)
        if record.size > LONGEST_LINE:
            raise source.error(f"a sequence is longer than the limit of {LONGEST_LINE:,} characters", line)
    if not started:
        raise source.error("there is no FASTA header, a line that starts with '>'", 1)
    yield _records("".join(pending), line, source)[0]


def _records(text: str, line: int, source: Input) -> tuple[Batch, int]:
    """The records in `text`, which starts at `line` and ends where a record does; and its number of lines."""
    if text.isascii() and (plain := _core.plain_fasta(text)):
        headers, sequences, lines = plain
        return Batch([header.strip() for header in headers], sequences), lines
    return _untidy_records(_INDENTED_HEADER.sub(">", _without_cells(text)), line, source), text.count("\n")


def _without_cells(text: str) -> str:
    """`text` without the commas that a spreadsheet puts after a line or between letters."""
    if "," not in text or not _LETTERS_IN_CELLS.search(text):
        return text
    text = _LETTERS_IN_CELLS.sub(lambda found: found[0].replace(",", ""), text)
    return "\n".join(line.rstrip(", ") for line in text.split("\n"))


def _untidy_records(text: str, line: int, source: Input) -> Batch:
    preamble, *records = ("\n" + text).split("\n>")
    _check_preamble(preamble[1:], line, source)
    parts = [record.partition("\n") for record in records]
    sequences = [body.replace("\n", "") for _, _, body in parts]
    if not _is_clean("".join(sequences)):
        line += preamble.count("\n")
        for index, (_, _, body) in enumerate(parts):
            if not _is_clean(sequences[index]):
                sequences[index] = _cleaned(body, line + 1, source)
            line += records[index].count("\n") + 1
    return Batch([header.strip() for header, _, _ in parts], sequences)


def _is_clean(letters: str) -> bool:
    return letters.isascii() and not any(stray in letters for stray in " \t;#>\v\f")


def _cleaned(body: str, line: int, source: Input) -> str:
    if maple.DIFFERENCE.match(body):
        raise source.error(
            'this is a difference from a reference, as in MAPLE; read it with format="maple"', line
        )
    body = _POSITION.sub("", _COMMENT.sub("", body))
    if stray := re.search(r">|[^\s\x00-\x7f]", body):
        hint = "a header must start its line" if stray[0] == ">" else "sequences must be ASCII"
        raise source.error(
            f"{stray[0]!r} inside a sequence; {hint}", line + body.count("\n", 0, stray.start())
        )
    return "".join(body.split())


def _check_preamble(text: str, first_line: int, source: Input) -> None:
    for line, content in enumerate(map(str.strip, text.split("\n")), first_line):
        if content and content[0] not in ";#!":
            if _SEQUENCE_LINE.fullmatch(content):
                raise source.error(
                    f"{shown(content)} comes before any '>' header; add one, or delete it", line
                )
            warn(f"{source.name}, line {line}: skipped {shown(content)}, which comes before the first header")


def format_record(header: str, sequence: str) -> str:
    """One record, wrapped."""
    if "\n" in header or "\r" in header:
        raise PhylorsError(f"FASTA cannot hold the line break in the name {shown(header)}; rename it")
    if not _is_clean(sequence) or "\n" in sequence or "\r" in sequence:
        raise PhylorsError(f"FASTA cannot hold the spaces, ';', '#' or '>' in the sequence {shown(header)}")
    lines = (sequence[start : start + _WIDTH] for start in range(0, len(sequence), _WIDTH))
    return "\n".join([">" + header, *lines, ""])


def format_sequences(seqs: SequenceData) -> Iterator[str]:
    """Every record, with its description after its name."""
    for (name, sequence), description in zip(seqs.items(), seqs.descriptions, strict=True):
        yield format_record(f"{name} {description}" if description else name, sequence)
