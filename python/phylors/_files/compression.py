"""Reads gzip, bzip2 and xz, stream after stream. The standard readers take damage after the first for its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO, Any

from phylors import _core
from phylors._base.errors import FormatError

_BLOCK = 1 << 20
# What is left over after a stream is copied, so input is fed in pieces no larger than those of BGZF.
_PIECE = 1 << 16
_UNREADABLE = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as plain text",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; pipe it through zstdcat",
    b"{\\rtf": "rich text (RTF); save it as plain text",
    b"BAM\x01": "a BAM file; convert it with samtools fastq",
    b"BCF\x02": "a BCF file; pipe it through bcftools view",
}


def decompressed(stream: IO[bytes], name: str, *, gathers: bool = True) -> Iterator[bytes]:
    """The content of `stream`, in blocks. A caller that takes small ones too saves a copy."""
    start, blocks = _peeked(iter(lambda: stream.read(_BLOCK), b""))
    for _ in range(2):  # Browsers and download scripts sometimes compress a compressed file again.
        if not (codec := _codec(start)):
            break
        pieces = _streams(blocks, *codec, name)
        start, blocks = _peeked(_gathered(pieces) if gathers else filter(None, pieces))
    for magic, explanation in _UNREADABLE.items():
        if start.startswith(magic):
            raise FormatError(f"this is {explanation}", name)
    yield from blocks


def _peeked(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and all the blocks. A pipe cannot seek, and may give a few bytes at a time."""
    start = b""
    while len(start) < 64 and (more := next(blocks, b"")):
        start += more
    return start[:16], chain([start] if start else [], blocks)


def _gathered(pieces: Iterator[bytes]) -> Iterator[bytes]:
    pending, size = list[bytes](), 0
    for piece in pieces:
        pending.append(piece)
        if (size := size + len(piece)) >= _BLOCK:
            yield b"".join(pending)
            pending, size = [], 0
    if size:
        yield b"".join(pending)


def _codec(start: bytes) -> tuple[Callable[[], Any], type[Exception]] | None:
    """What makes a decompressor for one stream, and what that raises."""
    if start.startswith(b"\x1f\x8b"):
        return _core.GzipStream, OSError
    if start.startswith(b"BZh") and start[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        import bz2

        return bz2.BZ2Decompressor, OSError
    if start.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError
    return None


def _streams(
    blocks: Iterator[bytes], start: Callable[[], Any], fault: type[Exception], name: str
) -> Iterator[bytes]:
    def damage(cause: object) -> FormatError:
        return FormatError(f"the compressed data is truncated or damaged ({cause})", name)

    decompressor, header, is_empty = None, b"", False
    for data in (block[at : at + _PIECE] for block in blocks for at in range(0, len(block), _PIECE)):
        has_more = False
        while data or has_more:
            if decompressor is None:
                if not (data := data.lstrip(b"\0")):  # Zeros may pad the streams.
                    break
                decompressor, header, is_empty = start(), b"", True
            header += data[: 14 - len(header)]
            try:
                piece = decompressor.decompress(data, _BLOCK)
            except fault as error:
                raise damage(error) from None
            is_empty = is_empty and not piece
            yield piece
            if decompressor.eof:
                data, decompressor, has_more = decompressor.unused_data, None, False
            else:
                data, has_more = getattr(decompressor, "unconsumed_tail", b""), len(piece) == _BLOCK
    if decompressor is not None:
        raise damage("it ends inside a stream")
    if header[:4] == b"\x1f\x8b\x08\x04" and header[12:] == b"BC" and not is_empty:
        raise damage("BGZF ends in an empty block, so this file is cut short")
