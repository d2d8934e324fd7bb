"""Where a read lies on a reference or a contig, and where reads differ from their reference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from phylors._base.public import public

# From the extension: target, start, end, whether reversed, CIGAR, range in the read, errors, quality.
Placed = tuple[int, int, int, bool, str, tuple[int, int], int, int]


@public
class Placement(NamedTuple):
    """A read at `reference[start:end]`. If it has no place, `reference` is None and the rest is empty.

    Attributes
    ----------
    name, reference, start, end
        The read's name, and where it lies, counted from 0.
    strand
        "+" or "-". On "-" it is the read's reverse complement that is aligned.
    cigar, read_range, errors
        The alignment; the part of the read, on that strand, that it covers (the rest is clipped); its edits.
    quality
        0 if another place fits as well, and up to 60 the further the next one falls behind.

    Examples
    --------
    >>> import phylors as ph
    >>> (place,) = ph.map_reads({"read": "GGCTAACCGT"}, {"ref": "TTGACGGTTAGCCATA"})
    >>> place.reference, place.start, place.end, place.strand
    ('ref', 3, 13, '-')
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


@public
@dataclass(frozen=True, slots=True)
class Variant:
    """A place where reads differ from their reference.

    As in VCF, an insertion or deletion includes the base before it, and is as far left as it can be.

    Attributes
    ----------
    reference, position
        The name of the sequence, and where `ref` starts in it, counted from 0.
    ref, alt
        What the reference has, and what the reads have.
    support, depth
        The reads that voted for `alt`, and all that voted.

    Examples
    --------
    >>> import phylors as ph
    >>> reference = "TTGACGGTTAGCCATAGGCATCGATTACGGATCCAGT"
    >>> (variant,) = ph.resequence([reference.replace("GGCAT", "GGTAT")], reference).variants
    >>> variant.position, variant.ref, variant.alt, variant.kind
    (18, 'C', 'T', 'substitution')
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
