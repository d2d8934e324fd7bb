"""Reads on a reference, and what they say about it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from phylors import _core
from phylors._base.errors import PhylorsError, warn
from phylors._base.options import whole_number
from phylors._base.public import public
from phylors._base.running import Run, prefetched, running
from phylors._data.alphabet import IUPAC_BASES, require_bases
from phylors._data.batch import Batch
from phylors._data.names import require_distinct
from phylors._data.reads import Placement, Variant, placement
from phylors._formats.reading import iter_batches
from phylors._types.sequences import Sequences
from phylors.io._sources import ManySequences, many_sequences

# From the extension: position, whether the letters come before it, letters, support, depth.
Change = tuple[int, bool, str, int, int]

_READS_AT_ONCE = 10_000
# VCF allows only A, C, G, T and N, and has an ambiguous letter written as the first base that it stands for.
_VCF_BASES = {code: IUPAC_BASES.get(chr(code), "N")[0] for code in range(128)}


@public
@dataclass(frozen=True)
class Resequencing:
    """What reads say about their reference. `resequence` makes it.

    Attributes
    ----------
    sequences
        The consensus of each reference sequence.
    variants
        Each `Variant`, in the reference's order.
    mapped, reads
        How many reads had a place, and how many there were.

    Examples
    --------
    >>> import phylors as ph
    >>> result = ph.resequence(["GACGGTTAGCCA"], "TTGACGGTTAGCCATA")
    >>> result.consensus, result.mapped
    ('NNGACGGTTAGCCANN', 1)
    """

    sequences: Sequences
    variants: tuple[Variant, ...]
    mapped: int
    reads: int

    @property
    def consensus(self) -> str:
        """The consensus of a reference that is one sequence."""
        if len(self.sequences) > 1:
            raise PhylorsError(
                f"the reference has {len(self.sequences)} sequences; their consensuses are in .sequences"
            )
        return self.sequences.sequences[0]


@public
def map_reads(
    reads: ManySequences, reference: ManySequences, *, threads: int | None = None, progress: bool = False
) -> list[Placement]:
    """The best place of each read on either strand of `reference`.

    The reference is indexed once. A read is placed by the exact seeds that it shares with it, then
    aligned, so the time is near linear in the reads.

    Parameters
    ----------
    reads, reference
        A `Path`, `Sequences`, a mapping, a list, or one sequence.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    list of Placement
        In the reads' order.

    Raises
    ------
    PhylorsError
        If either is empty, or is not DNA.

    Examples
    --------
    >>> import phylors as ph
    >>> [(hit.start, hit.strand, hit.cigar) for hit in ph.map_reads(["GGCTAACCGT"], "TTGACGGTTAGCCATA")]
    [(3, '-', '10=')]
    """
    with running(threads, progress) as run:
        mapper = Mapper(reference, False, run)
        return [
            placement(name, mapper.reference.names[placed[0]], placed) if placed else Placement(name)
            for batch, places in mapper.place(read_batches(reads), run)
            for name, placed in zip(batch.headers, places.each(), strict=True)
        ]


@public
def resequence(
    reads: ManySequences,
    reference: ManySequences,
    *,
    min_depth: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> Resequencing:
    """The sequence that the reads come from, by a majority vote in each column of `reference`.

    A gap votes too, and a tie keeps the reference. A read that fits two places equally well counts as
    agreeing with the reference. Files of reads are streamed.

    Parameters
    ----------
    reads, reference
        As in `map_reads`.
    min_depth
        Where fewer reads lie, the consensus is N.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Resequencing
        The consensus, and its differences from the reference.

    Raises
    ------
    PhylorsError
        If either is empty, or is not DNA.

    Examples
    --------
    >>> import phylors as ph
    >>> reference = "TTGACGGTTAGCCATAGGCATCGATTACGGATCCAGT"
    >>> ph.resequence([reference.replace("GGCAT", "GGTAT")], reference).consensus
    'TTGACGGTTAGCCATAGGTATCGATTACGGATCCAGT'
    """
    min_depth = whole_number("min_depth", min_depth, least=1, most=2**32 - 1)
    with running(threads, progress) as run:
        mapper = Mapper(reference, True, run)
        for _ in mapper.place(read_batches(reads), run):
            pass
    return mapper.vote(min_depth)


def read_batches(reads: Any) -> Iterator[Batch]:
    """The reads in batches, with names for headers. A file is streamed."""
    if isinstance(reads, os.PathLike) or hasattr(reads, "read"):
        for batch in iter_batches(reads):
            yield (
                batch
                if batch.whole_names or _are_words(batch.headers)
                else batch._replace(headers=[(header.split(None, 1) or [""])[0] for header in batch.headers])
            )
        return
    seqs = many_sequences(reads)
    for first in range(0, len(seqs), _READS_AT_ONCE):
        part = slice(first, first + _READS_AT_ONCE)
        yield Batch(list(seqs.names[part]), list(seqs.sequences[part]))


def _are_words(headers: list[str]) -> bool:
    return len(("-".join(headers) + "-").split(None, 1)) == 1


class Mapper:
    """An indexed reference, which can keep the votes of the reads that it places."""

    def __init__(self, reference: ManySequences, keeps_votes: bool, run: Run) -> None:
        self.reference = many_sequences(reference)
        if not any(self.reference.sequences):
            raise PhylorsError("the reference is empty")
        require_distinct(self.reference.names, "reference sequence")
        require_bases(self.reference.names, self.reference.sequences)
        self._core = _core.Mapper(self.reference.sequences, keeps_votes, Run(run.threads))
        self.mapped = self.reads = 0

    def place(self, batches: Iterable[Batch], run: Run) -> Iterator[tuple[Batch, _core.Places]]:
        """Each batch, with the placement of each of its reads."""

        def place_batch(batch: Batch) -> tuple[Batch, _core.Places]:
            require_bases(batch.headers, batch.sequences)
            return batch, self._core.place(batch.sequences, batch.qualities, batch.paired, Run(run.threads))

        for batch, found in (
            prefetched(place_batch, batches) if run.threads > 1 else map(place_batch, batches)
        ):
            self.reads += len(batch.headers)
            self.mapped += found.mapped()
            run.report("mapping", self.reads, 0)
            yield batch, found
        if not self.reads:
            raise PhylorsError("there are no reads")
        if not self.mapped:
            warn(f"none of the {self.reads} reads fits the reference")

    def vote(self, min_depth: int) -> Resequencing:
        """What the reads say. It can be asked once."""
        results, names = self._core.vote(min_depth), self.reference.names
        variants = [
            variant
            for (name, own), (_, changes) in zip(self.reference.items(), results, strict=True)
            for variant in _variants(name, own, changes)
        ]
        return Resequencing(
            Sequences([consensus for consensus, _ in results], names=names),
            tuple(variants),
            self.mapped,
            self.reads,
        )


def _agrees(change: Change, reference: str) -> bool:
    """Whether a change only picks one of the bases that an ambiguous letter stands for."""
    position, is_insertion, letters, _, _ = change
    return not is_insertion and bool(letters) and letters in IUPAC_BASES.get(reference[position], "ACGT")


def _variants(name: str, reference: str, changes: list[Change]) -> Iterator[Variant]:
    """Changes that touch are one variant, unless all are substitutions."""
    reference = reference.upper()
    changes = [change for change in changes if not _agrees(change, reference)]
    reference = reference.translate(_VCF_BASES)
    runs, end = list[int](), -1
    for position, is_insertion, *_ in changes:
        runs.append(runs[-1] if position == end else len(runs))
        end = position + (not is_insertion)
    for _, group in groupby(zip(runs, changes, strict=True), lambda entry: entry[0]):
        run = [change for _, change in group]
        if all(letters and not is_insertion for _, is_insertion, letters, _, _ in run):
            yield from (
                Variant(name, at, reference[at], letters, votes, depth)
                for at, _, letters, votes, depth in run
            )
            continue
        start, end = run[0][0], run[-1][0] + (not run[-1][1])
        ref, alt = reference[start:end], "".join(change[2] for change in run)
        if not (ref and alt):
            before, after = (reference[start - 1], "") if start else ("", reference[end : end + 1])
            start, ref, alt = start - len(before), before + ref + after, before + alt + after
        yield Variant(
            name, start, ref, alt, min(change[3] for change in run), max(change[4] for change in run)
        )
