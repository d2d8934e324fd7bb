"""The collection of named sequences."""

from __future__ import annotations

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from typing import Any

from phylors._base.public import public
from phylors._data.alphabet import ALPHABETS
from phylors._data.names import as_names
from phylors._data.sequences import Genome, Record, SequenceData
from phylors._files.output import Destination
from phylors._formats import writing
from phylors._interop import foreign


@public
class Sequences(Mapping[str, str]):
    """An immutable, ordered mapping from names to sequences. Names may repeat here; a matrix or a tree
    refuses them.

    Parameters
    ----------
    sequences
        A mapping, records, or plain sequences. Biopython's records and alignments, scikit-bio's sequences and
        a pandas series work too.
    names
        By default the sequences' own, else "0", "1", ...
    descriptions
        What each header holds beyond the name.
    alphabet
        "dna", "protein" or "text". Guessed from the letters by default.

    Raises
    ------
    PhylorsError
        If a sequence is not ASCII, or the number of names is wrong.

    Examples
    --------
    >>> import phylors as ph
    >>> seqs = ph.Sequences({"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT"})
    >>> seqs.names, seqs.alphabet, seqs.aligned, seqs["chimp"]
    (('human', 'chimp'), 'dna', True, 'ACGTAGGCCT')
    """

    _data: SequenceData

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
        names = foreign.names_of(sequences) if names is None else names
        snps_only = isinstance(sequences, Sequences) and sequences._data.snps_only
        if isinstance(sequences, Sequences):
            descriptions = sequences.descriptions if descriptions is None else descriptions
            alphabet = alphabet or sequences._data.stated_alphabet
        if isinstance(sequences, Mapping):
            names = sequences.keys() if names is None else names
            sequences = sequences.values()
        items = tuple(sequences)
        self._data = SequenceData(
            as_names(_own_names(items) if names is None else names, len(items), "sequences"),
            items if set(map(type, items)) <= {str} else tuple(map(as_text, items)),
            ("",) * len(items) if descriptions is None else tuple(map(str, descriptions)),
            None if alphabet is None else ALPHABETS.checked(alphabet),
            snps_only,
        )

    @staticmethod
    def _wrap(data: SequenceData) -> Sequences:
        seqs = Sequences.__new__(Sequences)
        seqs._data = data
        return seqs

    @property
    def names(self) -> tuple[str, ...]:
        """The names, in order."""
        return self._data.names

    @property
    def sequences(self) -> tuple[str, ...]:
        """The letters of each sequence, in order."""
        return self._data.sequences

    @property
    def descriptions(self) -> tuple[str, ...]:
        """What each header holds beyond the name."""
        return self._data.descriptions

    @property
    def alphabet(self) -> str:
        """One of "dna", "protein" and "text": as stated, or else guessed from the letters."""
        return self._data.alphabet

    @property
    def aligned(self) -> bool:
        """Whether all sequences have one length."""
        return self._data.aligned

    def write(self, dest: Destination, *, format: str | None = None) -> None:
        """Write the sequences to a file.

        Parameters
        ----------
        dest
            A path or an open file. A path that ends in .gz, .bz2 or .xz is compressed.
        format
            "fasta", "phylip" or "nexus". By default by the extension, else FASTA.

        Raises
        ------
        PhylorsError
            If the format holds alignments, and these differ in length.

        Examples
        --------
        >>> import sys
        >>> import phylors as ph
        >>> ph.Sequences({"a": "ACGT", "b": "AC-T"}).write(sys.stdout, format="phylip")
        2 4
        a          ACGT
        b          AC-T
        """
        writing.write_sequences(self._data, dest, format)

    def __getitem__(self, name: str) -> str:
        return self._data.sequences[self._data.index[name]]

    def __contains__(self, name: object) -> bool:
        return name in self._data.index

    def __iter__(self) -> Iterator[str]:
        return iter(self._data.names)

    def __len__(self) -> int:
        return len(self._data.names)

    def values(self) -> ValuesView[str]:
        """The sequences, those with repeated names too.

        Returns
        -------
        ValuesView
            In order.

        Examples
        --------
        >>> import phylors as ph
        >>> list(ph.Sequences(["AC", "GT"], names="aa").values())
        ['AC', 'GT']
        """
        return _Values(self)

    def items(self) -> ItemsView[str, str]:
        """Each name with its sequence, repeated names too.

        Returns
        -------
        ItemsView
            In order.

        Examples
        --------
        >>> import phylors as ph
        >>> list(ph.Sequences(["AC", "GT"], names="aa").items())
        [('a', 'AC'), ('a', 'GT')]
        """
        return _Items(self)

    def __repr__(self) -> str:
        lengths = sorted(set(map(len, self._data.sequences))) or [0]
        extent = f"{lengths[0]} columns" if self.aligned else f"lengths {lengths[0]} to {lengths[-1]}"
        return f"<Sequences: {len(self)} {self.alphabet}, {extent}>"

    def _repr_html_(self) -> str | None:
        from phylors._drawing import notebook

        if not self.aligned or not any(self.sequences):
            return None
        return notebook.of_alignment(self.names, self.sequences, self.alphabet != "dna", repr(self))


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
        return sequence if isinstance(sequence, Genome) else str(sequence)
    if isinstance(sequence, Record):
        return sequence.sequence
    if isinstance(sequence, bytes | bytearray):
        return sequence.decode("latin-1")
    if (letters := foreign.letters_of(sequence)) is not None:
        return letters
    raise TypeError(f"expected a sequence as a string, not {type(sequence).__name__}")
