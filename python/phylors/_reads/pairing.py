"""Recognises paired reads, in two files or interleaved in one, by their names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

from phylors._base.errors import PhylorsError, shown, warn
from phylors._base.regex import regex
from phylors._data.batch import Batch

# As sequencers write it, and as the Sequence Read Archive does.
_MATE_NUMBER = regex(r"/[12]$|(\.[0-9]+)\.[12]$")


def in_pairs(files: Sequence[Iterator[Batch]], paired: bool | None) -> Iterator[Batch]:
    """The reads of all the files, with mates side by side under one name. With `paired`, all must have one."""
    waiting = [_Reads(batches) for batches in files]
    while waiting:
        reads = waiting.pop(0)
        if paired is not False and waiting and _are_mates(reads.names(1), waiting[0].names(1)):
            yield from _from_two(reads, waiting.pop(0), paired)
        elif paired is not False and _are_mates(reads.names(2)[:1], reads.names(2)[1:]):
            yield from _from_one(reads, paired)
        elif paired:
            raise PhylorsError(
                "paired reads need the same names in two files, or each name twice in a row, but for a final /1 and /2"
            )
        else:
            yield from reads.rest()


class _Reads:
    """Batches of reads, from which any number can be taken."""

    def __init__(self, batches: Iterator[Batch]) -> None:
        self._batches, self._held = batches, Batch([], [])

    def names(self, count: int) -> list[str]:
        """Those of the next `count` reads, or of as many as there are."""
        while len(self._held.headers) < count and (more := next(self._batches, None)):
            headers, sequences, qualities = self._held[:3]
            joined = None if more.qualities is None else (qualities or []) + more.qualities
            self._held = Batch(headers + more.headers, sequences + more.sequences, joined)
        return self._held.headers[:count]

    def take(self, count: int) -> Batch:
        headers, sequences, qualities = self._held[:3]
        self._held = Batch(headers[count:], sequences[count:], qualities and qualities[count:])
        return Batch(headers[:count], sequences[:count], qualities and qualities[:count])

    def rest(self) -> Iterator[Batch]:
        return (batch for batch in chain([self._held], self._batches) if batch.headers)


def _stems(names: list[str]) -> list[str]:
    return [_MATE_NUMBER.sub(r"\1", name) for name in names]


def _are_mates(first: list[str], second: list[str]) -> bool:
    return bool(first and first[0]) and _stems(first) == _stems(second)


def _in_step(first: list[str], second: list[str]) -> list[str]:
    """The names that the two lists share, up to the first that they do not."""
    own, other = _stems(first), _stems(second)
    if own == other:
        return own
    return own[: next((k for k, (a, b) in enumerate(zip(own, other, strict=False)) if a != b), len(other))]


def _woven(first: list[str], second: list[str]) -> list[str]:
    return list(chain.from_iterable(zip(first, second, strict=True)))


def _from_two(first: _Reads, second: _Reads, paired: bool | None) -> Iterator[Batch]:
    while names := _in_step(first.names(2048), second.names(2048)):
        own, other = first.take(len(names)), second.take(len(names))
        qualities = _woven(own.qualities, other.qualities) if own.qualities and other.qualities else None
        yield Batch(_woven(names, names), _woven(own.sequences, other.sequences), qualities, paired=True)
    if left := first.names(1) or second.names(1):
        _report_lone_read(left[0], paired)
    yield from chain(first.rest(), second.rest())


def _from_one(reads: _Reads, paired: bool | None) -> Iterator[Batch]:
    while names := _in_step((ahead := reads.names(4096))[::2], ahead[1::2]):
        yield reads.take(2 * len(names))._replace(headers=_woven(names, names), paired=True)
    if ahead:
        _report_lone_read(ahead[0], paired)
    yield from reads.rest()


def _report_lone_read(name: str, paired: bool | None) -> None:
    finding = f"the mates are out of step at the read {shown(name)}"
    if paired:
        raise PhylorsError(f"{finding}; repair the files, or map them with --unpaired")
    warn(f"{finding}, so it and all later reads are mapped singly")
