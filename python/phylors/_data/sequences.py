"""Named sequences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from phylors._base.errors import PhylorsError, shown
from phylors._base.public import public
from phylors._data.alphabet import guess_alphabet, letter_counts, require_ascii
from phylors._data.names import NameIndex


@public
class Record(NamedTuple):
    r"""One streamed sequence.

    Attributes
    ----------
    header
        Its whole title.
    sequence, quality
        Its letters, and for FASTQ their qualities.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> record = next(ph.iter_sequences(io.StringIO(">a first gene\nACGT\n")))
    >>> record.id, record.description, record.sequence
    ('a', 'first gene', 'ACGT')
    """

    header: str
    sequence: str
    quality: str | None = None

    @property
    def id(self) -> str:
        """The header's first word."""
        return (self.header.split(None, 1) or [""])[0]

    @property
    def description(self) -> str:
        """The header after its first word."""
        return self.header[len(self.id) :].strip()


class Genome(str):
    """The contigs of one genome, with an N between them.

    The string itself knows what it is, so that genomes stay genomes when they are renamed, picked or merged.
    """

    contigs: int
    has_qualities: bool

    @staticmethod
    def joined(contigs: list[str], has_qualities: bool = False) -> Genome:
        genome = Genome("N".join(contigs))
        genome.contigs, genome.has_qualities = len(contigs), has_qualities
        return genome


def may_be_reads(contigs: int, has_qualities: bool) -> bool:
    """Whether it is worth counting a genome's words to find out. Reads are saved as FASTA too."""
    return contigs > (1 if has_qualities else 100)


@dataclass(frozen=True, eq=False)
class SequenceData:
    """ASCII sequences, with a name and a description for each. Names may repeat."""

    names: tuple[str, ...]
    sequences: tuple[str, ...]
    descriptions: tuple[str, ...]
    stated_alphabet: str | None = None
    # Whether the source says that these are variable sites alone.
    snps_only: bool = False

    def __post_init__(self) -> None:
        if len(self.descriptions) != len(self):
            raise PhylorsError(f"there are {len(self.descriptions)} descriptions for {len(self)} sequences")
        if not all(map(str.isascii, self.sequences)):
            for name, sequence in self.items():
                require_ascii(sequence, f"sequence {shown(name)}")

    def __len__(self) -> int:
        return len(self.names)

    def items(self) -> Iterator[tuple[str, str]]:
        return zip(self.names, self.sequences, strict=True)

    def stated_as(self, alphabet: str) -> SequenceData:
        """The same sequences, whose letters need not be counted again."""
        stated = copy(self)
        vars(stated)["stated_alphabet"] = alphabet
        return stated

    @cached_property
    def letter_counts(self) -> Counter[str]:
        """How often each letter occurs, in upper case."""
        return letter_counts(self.sequences)

    @cached_property
    def index(self) -> NameIndex:
        """Finds a sequence by its name."""
        return NameIndex(self.names, "sequence")

    @property
    def alphabet(self) -> str:
        return self.stated_alphabet or guess_alphabet(self.letter_counts)

    @property
    def aligned(self) -> bool:
        """Whether all have one length."""
        return len(set(map(len, self.sequences))) <= 1

    @cached_property
    def most_contigs(self) -> int:
        """The most contigs in one of them; 0 unless some are genomes."""
        return max((each.contigs for each in self.sequences if isinstance(each, Genome)), default=0)
