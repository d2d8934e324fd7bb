"""Named sequences in memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from phylors._base.errors import PhylorsError, shown
from phylors._data.alphabet import as_alphabet, guess_alphabet, letter_counts, require_ascii
from phylors._data.names import NameIndex, as_names
from phylors._interop import foreign

if TYPE_CHECKING:
    from phylors._files.output import Destination


class Record(NamedTuple):
    """One streamed sequence. `header` is its whole title, and `quality` is set for FASTQ."""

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


class Sequences(Mapping[str, str]):
    """An immutable, ordered mapping from names to sequences.

    Made from a mapping, from records, or from plain sequences, which are named "0", "1", ... unless `names`
    is given. Biopython's records and alignments, scikit-bio's sequences and a pandas series work too.
    Names may repeat here; a matrix or a tree refuses them.

    >>> seqs = Sequences({"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT"})
    >>> seqs.names, seqs.alphabet, seqs.aligned, seqs["chimp"]
    (('human', 'chimp'), 'dna', True, 'ACGTAGGCCT')
    """

    def __init__(
        self,
        sequences: Mapping[str, Any] | Iterable[Any],
        *,
        names: Iterable[object] | None = None,
        descriptions: Iterable[str] | None = None,
        alphabet: str | None = None,
    ) -> None:
        is_single = isinstance(sequences, str | bytes | Record) or foreign.letters_of(sequences) is not None
        # Biopython's Alignment has rows by index alone.
        if is_single or not (isinstance(sequences, Iterable) or hasattr(sequences, "__getitem__")):
            raise TypeError(f"expected a mapping or a list of sequences, not {type(sequences).__name__}")
        # For genomes, the most contigs in one; otherwise 0.
        self._most_contigs = 0
        names = foreign.names_of(sequences) if names is None else names
        if isinstance(sequences, Sequences):
            descriptions = sequences.descriptions if descriptions is None else descriptions
            alphabet = alphabet or sequences._stated_alphabet
        if isinstance(sequences, Mapping):
            names = sequences.keys() if names is None else names
            sequences = sequences.values()
        items = tuple(sequences)
        count = len(items)
        self._names = as_names(_own_names(items) if names is None else names, count, "sequences")
        self._sequences = items if set(map(type, items)) <= {str} else tuple(map(as_text, items))
        self._descriptions = ("",) * count if descriptions is None else tuple(map(str, descriptions))
        if len(self._descriptions) != count:
            raise PhylorsError(f"there are {len(self._descriptions)} descriptions for {count} sequences")
        self._stated_alphabet: str | None = None if alphabet is None else as_alphabet(alphabet)
        if not all(map(str.isascii, self._sequences)):
            for name, sequence in self.items():
                require_ascii(sequence, f"sequence {shown(name)}")

    @property
    def names(self) -> tuple[str, ...]:
        """The names, in order."""
        return self._names

    @property
    def sequences(self) -> tuple[str, ...]:
        """The letters of each sequence, in order."""
        return self._sequences

    @property
    def descriptions(self) -> tuple[str, ...]:
        """What each header holds beyond the name."""
        return self._descriptions

    @property
    def alphabet(self) -> str:
        """One of "dna", "protein" and "text": as stated, or else guessed from the letters."""
        return self._stated_alphabet or guess_alphabet(self._letter_counts)

    @property
    def aligned(self) -> bool:
        """Whether all sequences have one length."""
        return len(set(map(len, self._sequences))) <= 1

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write "fasta", "phylip" or "nexus" to a path or an open file; by default by extension, else FASTA."""
        from phylors.io.writers import write_sequences

        write_sequences(self, dest, format)

    @cached_property
    def _letter_counts(self) -> Counter[str]:
        return letter_counts(self._sequences)

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self._names, "sequence")

    def __getitem__(self, name: str) -> str:
        return self._sequences[self._index[name]]

    def __contains__(self, name: object) -> bool:
        return name in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def values(self) -> ValuesView[str]:
        return _Values(self)

    def items(self) -> ItemsView[str, str]:
        return _Items(self)

    def __repr__(self) -> str:
        lengths = sorted(set(map(len, self._sequences))) or [0]
        extent = f"{lengths[0]} columns" if self.aligned else f"lengths {lengths[0]} to {lengths[-1]}"
        return f"<Sequences: {len(self)} {self.alphabet}, {extent}>"


# The inherited views look each name up, which fails where names repeat.
class _Values(ValuesView[str]):
    _mapping: Sequences

    def __iter__(self) -> Iterator[str]:
        return iter(self._mapping.sequences)


class _Items(ItemsView[str, str]):
    _mapping: Sequences

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return zip(self._mapping.names, self._mapping.sequences, strict=True)


def _own_names(items: tuple[object, ...]) -> Iterator[str]:
    for position, item in enumerate(items):
        if isinstance(item, str):
            yield str(position)
        else:
            yield item.id if isinstance(item, Record) else foreign.name_of(item) or str(position)


def as_text(sequence: object) -> str:
    """The letters of one sequence, whatever holds them."""
    if isinstance(sequence, str):
        return str(sequence)
    if isinstance(sequence, Record):
        return sequence.sequence
    if isinstance(sequence, bytes | bytearray):
        return sequence.decode("latin-1")
    if (letters := foreign.letters_of(sequence)) is not None:
        return letters
    raise TypeError(f"expected a sequence as a string, not {type(sequence).__name__}")
