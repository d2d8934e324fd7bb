"""FASTQ: `@` and a header, the sequence, `+`, and as many quality characters. Either may be wrapped."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from phylors import _core
from phylors._base.errors import shown
from phylors._data.batch import Batch
from phylors._files.input import Input

SIGNATURE = r"@(?!(?:HD|SQ)\t)"

_BATCH_LETTERS = 1 << 20


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The records, in batches of about a megabyte."""
    blocks, first, unread = source.blocks(kept=kept), 1, ""
    for block in blocks:
        unread += block
        if not (unread.isascii() and (plain := _core.plain_fastq(unread))):
            break
        headers, sequences, qualities, taken = plain
        yield Batch(headers, sequences, qualities)
        first, unread = first + 4 * len(headers), unread[taken:]
    lines = (line for block in chain([unread], blocks) for line in block.split("\n")[:-1])
    yield from _any_records(enumerate(lines, first), source)


def _any_records(lines: Iterator[tuple[int, str]], source: Input) -> Iterator[Batch]:
    headers: list[str] = []
    sequences: list[str] = []
    qualities: list[str] = []
    size = 0
    for number, line in lines:
        if not (title := line.strip()):
            continue
        if title[0] != "@":
            raise source.error(f"a FASTQ record starts with '@', not {shown(title)}", number)
        header, sequence, quality = title[1:].lstrip(), "", ""
        for number, line in lines:
            if line[:1] == "+":
                break
            if not (letters := line.strip()).isalpha() or not letters.isascii():
                _require_letters(letters, header, source, number)
            sequence += letters
        else:
            raise source.error(f"the file ends inside the record {shown(header)}", number)
        if len(line) > 1 and line[1:].strip() not in ("", header):
            raise source.error(f"the '+' line of {shown(header)} names another record", number)
        # A quality line can start with '@' or '+', so only its length shows where it ends.
        while len(quality) < len(sequence) and (following := next(lines, None)):
            number, quality = following[0], quality + following[1].strip()
        if (
            len(quality) != len(sequence)
            or " " in quality
            or not (quality.isascii() and quality.isprintable())
        ):
            raise source.error(
                f"the record {shown(header)} has {len(sequence)} letters, but not as many valid qualities",
                number,
            )
        headers.append(header)
        sequences.append(sequence)
        qualities.append(quality)
        if (size := size + len(sequence) + 20) > _BATCH_LETTERS:
            yield Batch(headers, sequences, qualities)
            headers, sequences, qualities, size = [], [], [], 0
    yield Batch(headers, sequences, qualities)


def _require_letters(letters: str, header: str, source: Input, line: int) -> None:
    for stray in letters:
        if not (stray.isascii() and stray.isalpha()) and stray not in "-.~*?=":
            raise source.error(
                f"{stray!r} in the sequence of {shown(header)}; is its '+' line missing?", line
            )
