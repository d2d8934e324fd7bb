"""Pixels as a PNG file. Line drawings compress well as they are, and skipping the filters is most of the time."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_BYTES_AT_ONCE = 1 << 20


def encoded(pixels: NDArray[np.uint8], dots_per_inch: float = 96) -> Iterator[bytes]:
    """The pieces of the file for rows of red, green, blue and perhaps opacity."""
    height, width, channels = pixels.shape
    yield b"\x89PNG\r\n\x1a\n"
    yield _chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2 if channels == 3 else 6, 0, 0, 0))
    per_metre = round(dots_per_inch / 0.0254)
    yield _chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1))
    compressor = zlib.compressobj(1 if pixels.size > 30e6 else 6)
    step = 1 + _BYTES_AT_ONCE // (width * channels)
    # Each row starts with the number of its filter.
    rows = np.zeros((step, 1 + width * channels), np.uint8)
    for top in range(0, height, step):
        part = pixels[top : top + step]
        rows[: len(part), 1:] = part.reshape(len(part), -1)
        if data := compressor.compress(rows[: len(part)].data):
            yield _chunk(b"IDAT", data)
    yield _chunk(b"IDAT", compressor.flush())
    yield _chunk(b"IEND", b"")


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
