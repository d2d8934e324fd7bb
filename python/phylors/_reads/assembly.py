"""From overlapping fragments to the sequence that they came from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from phylors import _core
from phylors._align.alignment import cigar_runs
from phylors._base.errors import PhylorsError, listed, printable, warn
from phylors._base.options import Choices, number, whole_number
from phylors._base.public import public
from phylors._base.running import running
from phylors._data.alphabet import require_bases, reverse_complement
from phylors._data.reads import Placement, placement
from phylors._files.output import Destination
from phylors._types.sequences import Sequences
from phylors.io._sources import ManySequences, many_sequences

STRANDS = Choices("strand", ("both", "+"))


@public
@dataclass(frozen=True, repr=False)
class Contig:
    """A stretch of consensus. `assemble` makes them.

    Attributes
    ----------
    name, sequence
        "contig1" is the longest.
    circular
        Whether its end runs on into its start.
    layout
        The `Placement` of each of its fragments, from left to right.

    Examples
    --------
    >>> import phylors as ph
    >>> (contig,) = ph.assemble(["AATCCG", "TCCGAC"], min_overlap=4, strand="+")
    >>> contig.sequence, [place.start for place in contig.layout]
    ('AATCCGAC', [0, 2])
    """

    name: str
    sequence: str
    circular: bool
    layout: tuple[Placement, ...]
    _fragments: tuple[str, ...] = field(compare=False)

    def __len__(self) -> int:
        return len(self.sequence)

    def __repr__(self) -> str:
        return f"<Contig {self.name}: {len(self)} bases from {len(self.layout)} fragments>"

    def __str__(self) -> str:
        return self.format_layout()

    def format_layout(self, *, width: int = 100) -> str:
        """The fragments in columns above their consensus.

        Parameters
        ----------
        width
            The bases in a block.

        Returns
        -------
        str
            The text, without a final line break.

        Examples
        --------
        >>> import phylors as ph
        >>> print(ph.assemble(["AATCCG", "TCCGAC"], min_overlap=4, strand="+")[0].format_layout())
        0 +       AATCCG
        1 +         TCCGAC
        contig1 1 AATCCGAC
        """
        width, blocks = whole_number("width", width, least=1), []
        waiting, present = list(zip(self.layout, self._fragments, strict=True))[::-1], []
        for first in range(0, len(self), width):
            end = min(first + width, len(self))
            while waiting and waiting[-1][0].start < end:
                place, letters = waiting.pop()
                present.append((place, list(_columns(place, letters))))
            present = [(place, cells) for place, cells in present if place.end > first]
            rows = [
                (
                    f"{printable(place.name)} {place.strand}",
                    [
                        cells[at - place.start] if place.start <= at < place.end else ""
                        for at in range(first, end)
                    ],
                )
                for place, cells in present
            ]
            rows.append((f"{self.name} {first + 1}", list(self.sequence[first:end])))
            # A column is as wide as the longest insertion after it.
            widths = [max(map(len, column)) for column in zip(*(cells for _, cells in rows), strict=True)]
            margin = max(len(label) for label, _ in rows)
            padded = (
                f"{label:<{margin}} "
                + "".join(
                    cell.ljust(room, "-" if cell else " ") for cell, room in zip(cells, widths, strict=True)
                )
                for label, cells in rows
            )
            blocks.append("\n".join(map(str.rstrip, padded)))
        return "\n\n".join(blocks)


def _columns(place: Placement, fragment: str) -> Iterator[str]:
    """What the fragment has at each base of the contig, followed by what it inserts there."""
    letters, at, cells = (
        reverse_complement(fragment) if place.strand == "-" else fragment,
        place.read_range[0],
        list[str](),
    )
    for length, op in cigar_runs(place.cigar):
        if op == "I":
            cells[-1] += letters[at : at + length]
        else:
            cells += "-" * length if op == "D" else letters[at : at + length]
        at += 0 if op == "D" else length
    return iter(cells)


@public
class Assembly(list[Contig]):
    """The contigs, as a list with the longest first. `assemble` makes it.

    Attributes
    ----------
    chimeras
        The names of the fragments that join two places which nothing else joins.
    unplaced
        Those of the other fragments that are on no contig.
    min_overlap, max_error_rate
        The limits that were used.

    Examples
    --------
    >>> import phylors as ph
    >>> contigs = ph.assemble(["AATCCG", "TCCGAC"], min_overlap=4, strand="+")
    >>> len(contigs), contigs.unplaced
    (1, ())
    """

    def __init__(
        self,
        contigs: Iterable[Contig],
        chimeras: tuple[str, ...],
        unplaced: tuple[str, ...],
        min_overlap: int,
        max_error_rate: float,
    ) -> None:
        super().__init__(contigs)
        self.chimeras, self.unplaced, self.min_overlap, self.max_error_rate = (
            chimeras,
            unplaced,
            min_overlap,
            max_error_rate,
        )

    def write(self, dest: Destination) -> None:
        """Write the contigs as FASTA.

        Parameters
        ----------
        dest
            A path or an open file. A path that ends in .gz, .bz2 or .xz is compressed.

        Examples
        --------
        >>> import sys
        >>> import phylors as ph
        >>> ph.assemble(["AATCCG", "TCCGAC"], min_overlap=4, strand="+").write(sys.stdout)
        >contig1 length=8 fragments=2
        AATCCGAC
        """
        notes = [
            f"length={len(each)} fragments={len(each.layout)}" + " circular=yes" * each.circular
            for each in self
        ]
        Sequences({each.name: each.sequence for each in self}, descriptions=notes).write(dest, format="fasta")


@public
def assemble(
    fragments: ManySequences,
    *,
    min_overlap: int | None = None,
    max_error_rate: float | None = None,
    strand: str = "both",
    threads: int | None = None,
    progress: bool = False,
) -> Assembly:
    """Contigs from DNA fragments, by overlap, layout and consensus. For organelles, plasmids and viruses.

    A contig ends where no fragment goes on, or at a repeat that no fragment spans. Its bases are a majority vote
    in which a gap votes too. Chimeras and adapters are left out, with a warning.

    Parameters
    ----------
    fragments
        A `Path`, `Sequences`, a mapping or a list.
    min_overlap
        By default a quarter of the median length, from 20 to 500; half of it for fragments under 40 bases.
    max_error_rate
        The most edits for each base of an overlap. By default it follows the errors seen in a sample.
    strand
        "both", or "+" if all fragments are from one strand.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Assembly
        The contigs. Only fragments that share seeds are aligned, so the time follows their length and depth.

    Raises
    ------
    PhylorsError
        If there are no fragments, or they are not DNA.

    Examples
    --------
    >>> import phylors as ph
    >>> print(ph.assemble(["TCCGA", "CGACT", "AATC", "ATCCGA"], min_overlap=3, strand="+")[0])
    2 +       AATC
    3 +        ATCCGA
    0 +         TCCGA
    1 +           CGACT
    contig1 1 AATCCGACT
    """
    both_strands = STRANDS.checked(strand) == "both"
    min_overlap = (
        None if min_overlap is None else whole_number("min_overlap", min_overlap, least=1, most=2**31)
    )
    max_error_rate = None if max_error_rate is None else number("max_error_rate", max_error_rate, 0, 0.45)
    seqs = many_sequences(fragments)
    if not any(seqs.sequences):
        raise PhylorsError("there are no reads to assemble")
    require_bases(seqs.names, seqs.sequences)
    with running(threads, progress) as run:
        found, chimeras, adapters, min_overlap, max_error_rate = _core.assemble(
            seqs.sequences, min_overlap, max_error_rate, both_strands, run
        )
    if adapters:
        warn(f"the reads are untrimmed; adapters such as {listed(adapters)} were left out")
    contigs, accounted = [], set(chimeras)
    for position, (sequence, is_circular, layout) in enumerate(found, 1):
        name = f"contig{position}"
        places = tuple(placement(seqs.names[fragment], name, placed) for fragment, placed in layout)
        contigs.append(
            Contig(
                name, sequence, is_circular, places, tuple(seqs.sequences[fragment] for fragment, _ in layout)
            )
        )
        accounted.update(fragment for fragment, _ in layout)
    names = tuple(seqs.names[fragment] for fragment in chimeras)
    if names:
        warn(f"left out {len(names)} {'chimera' if len(names) == 1 else 'chimeras'}: {listed(names)}")
    unplaced = tuple(name for fragment, name in enumerate(seqs.names) if fragment not in accounted)
    return Assembly(contigs, names, unplaced, min_overlap, max_error_rate)
