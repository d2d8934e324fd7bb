"""Where a read lies on a reference or a contig, and where reads differ from their reference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

# From the extension: target, start, end, whether reversed, CIGAR, range in the read, errors, quality.
Placed = tuple[int, int, int, bool, str, tuple[int, int], int, int]


class Placement(NamedTuple):
    """A read at `reference[start:end]`. If it has no place, `reference` is None and the rest is empty.

    On strand "-" it is the read's reverse complement that is aligned. `read_range` is the part of the read, on
    that strand, that `cigar` covers; the rest is clipped. `quality` is 0 if another place fits as well, and up
    to 60 the further the next one falls behind.
    """

    name: str
    reference: str | None = None
    start: int = -1
    end: int = -1
    strand: str = ""
    cigar: str = ""
    read_range: tuple[int, int] = (0, 0)
    errors: int = 0
    quality: int = 0

    @property
    def mapped(self) -> bool:
        """Whether the read has a place."""
        return self.reference is not None


def placement(name: str, reference: str, placed: Placed) -> Placement:
    """The `Placement` that the extension describes."""
    _, start, end, is_reversed, cigar, read_range, errors, quality = placed
    return Placement(name, reference, start, end, "+-"[is_reversed], cigar, read_range, errors, quality)


@dataclass(frozen=True, slots=True)
class Variant:
    """`ref`, which starts at `position` (from 0) of `reference`, is `alt` in the reads.

    As in VCF, an insertion or deletion includes the base before it, and is as far left as it can be. `support`
    of the `depth` reads there voted for it.
    """

    reference: str
    position: int
    ref: str
    alt: str
    support: int
    depth: int

    @property
    def kind(self) -> str:
        """One of "substitution", "insertion" and "deletion"."""
        return (
            "substitution"
            if len(self.ref) == len(self.alt)
            else "insertion"
            if len(self.ref) < len(self.alt)
            else "deletion"
        )
