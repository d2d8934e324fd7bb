"""The one place where bytes become text: compression, encodings and line endings."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TypeAlias, TypeVar, cast

from phylors import _core
from phylors._base.errors import FormatError, warn
from phylors._base.regex import regex
from phylors._files.compression import decompressed

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
Parsed = TypeVar("Parsed")

# A line or a sequence can be this long; the kernels count positions in 32 bits.
LONGEST_LINE = 2**31 - 1
# The most text, after decompression, that a reader keeps. Streaming has no limit.
LARGEST_TEXT = 64 * 2**30

_BLOCK = 1 << 20
_CHECK_EVERY = 16 * _BLOCK
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FENCE = regex(r"^```[\w-]*[ \t]*$", re.MULTILINE)


class Input:
    """Text from one source, in blocks of whole lines that end in "\\n". It can be read once."""

    def __init__(self, name: str, blocks: Iterator[str]) -> None:
        self.name = name
        # For a matrix in it: whether the caller says that it holds similarities, and what its parser has seen.
        self.similarity: bool | None = None
        self.has_zero_diagonal = False
        self._blocks = blocks
        self._peeked: list[str] = []
        self._parsed: dict[object, Any] = {}

    def head(self) -> str:
        """The first megabyte or so, which stays to be read."""
        while sum(map(len, self._peeked)) < _BLOCK and (block := next(self._blocks, None)) is not None:
            self._peeked.append(block)
        return "".join(self._peeked)

    def blank_lines(self, count: int) -> None:
        """Empty the first `count` lines, which keeps the numbers of the others."""
        self._peeked = ["\n" * count + self.head().split("\n", count)[-1]]

    def blocks(self, *, kept: bool = False) -> Iterator[str]:
        """The text, block by block. If the caller means to keep it all, memory is checked as it grows."""
        while self._peeked:
            yield self._peeked.pop(0)
        growth = GrowingText(f"reading more of {self.name}")
        for block in self._blocks:
            if kept:
                growth.add(len(block))
            if growth.size > LARGEST_TEXT:
                raise self.error(
                    f"the text is past the limit of {LARGEST_TEXT >> 30} GiB; iter_sequences streams it"
                )
            yield block

    def text(self) -> str:
        """All of the text."""
        return "".join(self.blocks(kept=True))

    def lines(self, *, kept: bool = False) -> Iterator[tuple[int, str]]:
        """Each line's number, and its text without the line ending."""
        first = 1
        for block in self.blocks(kept=kept):
            lines = block.split("\n")[:-1]
            yield from enumerate(lines, first)
            first += len(lines)

    def parsed(self, parser: Callable[[Input], Parsed]) -> Parsed:
        """`parser(self)`, done once however often it is asked for."""
        if parser not in self._parsed:
            self._parsed[parser] = parser(self)
        return cast(Parsed, self._parsed[parser])

    def error(self, reason: str, line: int | None = None) -> FormatError:
        """An error that names this source."""
        return FormatError(reason, self.name, line)


@contextmanager
def open_input(source: Source) -> Iterator[Input]:
    """Open a path, or read on in an open file, which is left open."""
    with ExitStack() as stack:
        stream: Any
        if isinstance(source, str | os.PathLike):
            name = os.fsdecode(source)
            if "\n" in name or "\0" in name:
                raise FormatError(
                    "a string given as a source is a path; wrap a file's content in io.StringIO"
                )
            stream = stack.enter_context(open(name, "rb"))
        elif hasattr(source, "read"):
            label = getattr(source, "name", None)
            name, stream = label if isinstance(label, str) and label else "<stream>", source
        else:
            raise TypeError(f"expected a path or an open file, not {type(source).__name__}")
        is_text = isinstance(stream.read(0), str)
        pieces = _text_pieces(stream, name) if is_text else _decoded(decompressed(stream, name), name)
        try:
            yield Input(name, _unfenced(_whole_lines(pieces, name)))
        except MemoryError as error:
            # A refusal of ours names what it was for. One from Python or a library says next to nothing.
            if " of memory, " in str(error):
                raise
            raise MemoryError(
                f"reading {name} takes more memory than this process may have; use less input or a larger machine"
            ) from None


class GrowingText:
    """Checks, as pieces of one text pile up, that there is room to join and to parse them."""

    def __init__(self, purpose: str) -> None:
        self._purpose, self.size, self._next_check = purpose, 0, _CHECK_EVERY

    def add(self, characters: int) -> None:
        self.size += characters
        if self.size > self._next_check:
            _core.require_memory(2.0 * self.size, self._purpose)
            self._next_check = self.size + _CHECK_EVERY

    def clear(self) -> None:
        self.size, self._next_check = 0, _CHECK_EVERY


def _unfenced(blocks: Iterator[str]) -> Iterator[str]:
    """Text copied from Markdown comes between lines of backticks. Elsewhere those can be FASTQ qualities."""
    is_fenced = None
    for block in blocks:
        if is_fenced is None and not block.isspace():
            is_fenced = bool(_FENCE.match(block.lstrip()))
        yield _FENCE.sub("", block) if is_fenced else block


def _text_pieces(stream: IO[str], name: str) -> Iterator[str]:
    try:
        while piece := stream.read(_BLOCK):
            yield piece
    except UnicodeError as error:
        raise FormatError(f"{error}; pass the path, or open the file in binary mode", name) from None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = start[0:64:2].count(0), start[1:64:2].count(0)
    if max(even, odd) > len(start[:64]) / 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"


def _decoded(pieces: Iterator[bytes], name: str) -> Iterator[str]:
    data = next(pieces, b"")
    encoding = _encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "strict")
    warned = False
    while True:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError:
            raise FormatError(f"the {encoding.upper()} text is truncated or damaged", name) from None
        if not text.isascii() and "\0" not in text and (legacy := text.translate(_WINDOWS_1252)) != text:
            text = legacy
            if not warned:
                warned = True
                warn(
                    f"{name} is not UTF-8, and was read as Windows-1252; if names look wrong, save it as "
                    "UTF-8, or pass a file opened with its encoding"
                )
        yield text
        if not data:
            return
        data = next(pieces, b"")


# Bytes that are not UTF-8 arrive as lone surrogates. Five have no meaning in this code page and stay Latin-1.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def _whole_lines(pieces: Iterator[str], name: str) -> Iterator[str]:
    unfinished: list[str] = []
    line, after_return = GrowingText(f"reading one line of {name}"), False
    for piece in filter(None, pieces):
        if "\0" in piece:
            raise FormatError("this is binary data, not text", name)
        text = piece.removeprefix("\n") if after_return else piece
        after_return = piece.endswith("\r")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            # Files joined with `cat` carry byte-order marks in the middle too.
            text = text.replace("\ufeff", "")
        end = text.rfind("\n") + 1
        if end:
            yield "".join([*unfinished, text[:end]])
            unfinished.clear()
            line.clear()
        unfinished.append(text[end:])
        line.add(len(text) - end)
        if line.size > LONGEST_LINE:
            raise FormatError(f"a line is longer than the limit of {LONGEST_LINE:,} characters", name)
    # Some DOS programs end a file with Ctrl-Z.
    if last := "".join(unfinished).removesuffix("\x1a"):
        yield last + "\n"
