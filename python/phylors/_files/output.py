"""The one place where text becomes a file: whole, or not at all."""

from __future__ import annotations

import errno
import io
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, TypeAlias

from phylors._base.errors import OptionError, PhylorsError, shown

Destination: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

_COMPRESSIONS = (".gz", ".bz2", ".xz")
# Text under one of these names would pass for what it is not.
_BINARY = {
    ".bam": "pipe the SAM through: samtools sort",
    ".cram": "pipe the SAM through: samtools sort",
    ".bcf": "pipe the VCF through: bcftools view",
}


def extension(dest: Destination) -> str:
    """The extension of a path in lower case, under that of any compression; "" for an open file."""
    if not isinstance(dest, str | os.PathLike):
        return ""
    stem, last = os.path.splitext(os.fsdecode(dest).lower())
    return os.path.splitext(stem)[1] if last in _COMPRESSIONS else last


def write_text(dest: Destination, pieces: Iterable[str]) -> None:
    """Write `pieces` in UTF-8. A path that ends in .gz, .bz2 or .xz is compressed."""
    try:
        if isinstance(dest, str | os.PathLike):
            with replacing(dest) as file, _compressing(file, os.fsdecode(dest).lower()) as stream:
                stream.writelines(map(str.encode, pieces))
        elif hasattr(dest, "write"):
            opened: IO[Any] = dest
            is_binary = isinstance(dest, io.RawIOBase | io.BufferedIOBase) or "b" in str(
                getattr(dest, "mode", "")
            )
            for piece in pieces:
                opened.write(piece.encode() if is_binary and not isinstance(dest, io.TextIOBase) else piece)
        else:
            raise TypeError(f"expected a path or an open file, not {type(dest).__name__}")
    except UnicodeEncodeError as error:
        text = error.object[max(0, error.start - 20) : error.end + 20]
        raise PhylorsError(f"{shown(text)} cannot be written as {error.encoding}") from None


def require_writable(path: str) -> None:
    """Fail now if `path` could not be written later, after a long job."""
    folder = os.path.dirname(os.path.realpath(path))
    if remedy := _BINARY.get(extension(path)):
        raise OptionError(f"phylors does not write {extension(path)[1:].upper()}; {remedy} -o {path}")
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if _is_special(path):
        return
    if not os.path.isdir(folder):
        raise FileNotFoundError(errno.ENOENT, "No such folder", os.path.dirname(path))
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)


def _is_special(path: str) -> bool:
    return path.startswith(("/dev/fd/", "/dev/std")) or (os.path.exists(path) and not os.path.isfile(path))


@contextmanager
def replacing(dest: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A new file that takes the name `dest` once it is complete. Pipes and devices are written directly."""
    path = os.fsdecode(dest)
    require_writable(path)
    if _is_special(path):
        with open(path, "ab") as file:
            yield file
        return
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".phylors-{os.urandom(6).hex()}.part")
    try:
        with open(temporary, "xb") as file:
            with suppress(OSError):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            yield file
        os.replace(temporary, target)
    except BaseException as error:
        with suppress(OSError):
            os.remove(temporary)
        if isinstance(error, OSError) and error.filename in (None, temporary):
            error.filename = path
        raise


@contextmanager
def _compressing(file: IO[bytes], name: str) -> Iterator[Any]:
    stream: Any
    if name.endswith(".gz"):
        import gzip

        # Without a name and a time in the header, equal results are equal files.
        stream = gzip.GzipFile("", "wb", 6, file, mtime=0)
    elif name.endswith(".bz2"):
        import bz2

        stream = bz2.BZ2File(file, "wb")
    elif name.endswith(".xz"):
        import lzma

        stream = lzma.LZMAFile(file, "wb")  # noqa: SIM115
    else:
        stream = file
    with stream:
        yield stream
