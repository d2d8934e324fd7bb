"""PHYLIP alignments: strict or relaxed names, sequential or interleaved.

The file seldom says which. Every reading is tried, and the right one is that which gives each row the
stated length.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from phylors._base.errors import FormatError, shown
from phylors._base.regex import regex
from phylors._data.batch import Batch
from phylors._data.sequences import SequenceData
from phylors._files.input import Input
from phylors._formats.common.renaming import single_words
from phylors._formats.common.rows import expand_matches, require_width, writable_rows

HEADER: re.Pattern[str] = regex(r"\s*([1-9][0-9]{0,17})[ \t]+([0-9]{1,18})((?:[ \t]+[A-Za-z]{1,3})*)\s*")
SIGNATURE = HEADER.pattern + "$"

Lines = list[tuple[int, str]]
Splitter = Callable[[str], tuple[str, str]]


def _at_first_space(line: str) -> tuple[str, str]:
    name, *rest = line.split(None, 1)
    return name, "".join(rest)


def _at_column_ten(line: str) -> tuple[str, str]:
    return line[:10].strip(), line[10:]


def _after_quotes_or_wide_space(line: str) -> tuple[str, str]:
    if found := re.match(r"\s*(?:'([^']*)'|(\S.*?)(?:\t|  ))", line):
        return (found[1] or found[2] or "").strip(), line[found.end() :]
    return _at_first_space(line)


def _letters(text: str) -> str:
    return "".join(text.split())


def parse(source: Input, *, kept: bool = False, order: str = "") -> Iterator[Batch]:
    """The alignment. `order` is "S" or "I" if the caller knows that it is sequential or interleaved."""
    (first, header), *lines = [(number, line) for number, line in source.lines(kept=True) if line.strip()]
    if not (found := HEADER.fullmatch(header)):
        raise source.error(
            f"a PHYLIP alignment starts with its numbers of rows and columns, not {shown(header)}", first
        )
    taxa, width, order = (
        int(found[1]),
        int(found[2]),
        order or "".join(set(found[3].upper().split()) & {"S", "I"}),
    )
    if len(lines) < taxa:
        raise source.error(
            f"the header gives {taxa} sequences, but only {len(lines)} lines follow",
            (lines or [(first, "")])[-1][0],
        )
    readers = [
        reader for flag, reader in (("S", _sequential), ("I", _interleaved)) if flag in order or not order
    ]
    failures: list[FormatError] = []
    for split in (_at_first_space, _at_column_ten, _after_quotes_or_wide_space):
        readings = []
        for reader in readers[: 1 if len(lines) == taxa else 2]:
            try:
                readings.append(reader(lines, taxa, width, split, source))
            except FormatError as error:
                failures.append(error)
        if readings:
            names, rows = _likelier(readings, source, first)
            # A dot repeats the first row's letter, unless that row has dots itself: then they are gaps.
            yield Batch(names, rows if "." in rows[0] else expand_matches(rows, "."), whole_names=True)
            return
    raise max(failures, key=lambda error: error.line or 0)


def _likelier(
    readings: list[tuple[list[str], list[str]]], source: Input, line: int
) -> tuple[list[str], list[str]]:
    """In the wrong reading, names end up inside sequences and bring other characters with them."""
    variety = [len(set("".join(rows))) for _, rows in readings]
    if readings[0] != readings[-1] and variety[0] == variety[-1]:
        raise source.error(
            "this reads both as sequential and as interleaved; add S or I to the first line", line
        )
    return readings[variety.index(min(variety))]


def _sequential(
    lines: Lines, taxa: int, width: int, split: Splitter, source: Input
) -> tuple[list[str], list[str]]:
    names, rows, remaining = list[str](), list[str](), iter(lines)
    for number, line in remaining:
        if len(names) == taxa:
            raise source.error(f"the header gives {taxa} sequences, but more follows: {shown(line)}", number)
        name, rest = split(line)
        row = _letters(rest)
        while len(row) < width and (following := next(remaining, None)):
            row += _letters(following[1])
        require_width([name], [row], width, source, number)
        names.append(name)
        rows.append(row)
    if len(names) < taxa:
        raise source.error(f"the file ends after {len(names)} of {taxa} sequences", lines[-1][0])
    return names, rows


def _interleaved(
    lines: Lines, taxa: int, width: int, split: Splitter, source: Input
) -> tuple[list[str], list[str]]:
    names, rows = list[str](), list[str]()
    for row in range(taxa):
        (number, line), *later = lines[row::taxa]
        name, rest = split(line)
        pieces = [text for _, text in later]
        letters = _letters("".join([rest, *pieces]))
        if len(letters) > width and all(split(piece)[0] == name for piece in pieces):
            letters = _letters("".join([rest, *(split(piece)[1] for piece in pieces)]))
        require_width([name], [letters], width, source, number)
        names.append(name)
        rows.append(letters)
    return names, rows


def format_sequences(seqs: SequenceData) -> Iterator[str]:
    """Relaxed, sequential PHYLIP, padded so that strict readers take names of up to ten characters."""
    rows, names = writable_rows(seqs, "PHYLIP"), single_words(seqs.names, "PHYLIP")
    yield f"{len(rows)} {len(rows[0])}\n"
    width = max(10, min(max(map(len, names)), 50))
    for name, row in zip(names, rows, strict=True):
        yield f"{name:<{width}} {row}\n"
