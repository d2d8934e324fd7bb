"""Multiple alignment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._align import codons as coding
from phylors._align.orientation import oriented
from phylors._align.scoring import Scoring, as_scoring
from phylors._base.errors import OptionError, PhylorsError, listed, shown, warn
from phylors._base.public import public
from phylors._base.running import Run, note, running
from phylors._data.alphabet import ALPHABETS, GAPS, require_letters, without_gaps
from phylors._data.sequences import SequenceData
from phylors._formats.common.rows import as_codes
from phylors._types.sequences import Sequences
from phylors.io._sources import SequenceSource, load_sequences


@public
def align_multiple(
    source: SequenceSource,
    *,
    add_to: SequenceSource | None = None,
    keep_columns: bool = False,
    codons: bool = False,
    genetic_code: int = 1,
    scoring: Scoring | None = None,
    alphabet: str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Sequences:
    """A multiple alignment of DNA, RNA or proteins.

    Profiles are merged up a guide tree, in time near n log n for n sequences. Long DNA is cut at exact matches, so
    its time is near linear in its length. The result does not depend on the input's order. Sequences on the other
    strand are turned round, and those that resemble no other are named, each with a warning.

    Parameters
    ----------
    source
        A path, an open file, `Sequences`, a mapping or a list of sequences. Any gaps in them are removed first.
    add_to
        An alignment to which they are added. Its rows come first, and gain only columns of gaps.
    keep_columns
        With `add_to`: keep its length, and drop the letters that would need new columns. A warning counts them.
    codons
        Align coding DNA by its translation, so that gaps are whole codons. A sequence with a frameshift or an inner
        stop is named.
    genetic_code
        With `codons`: NCBI's number, such as 2 for vertebrate mitochondria or 11 for bacteria.
    scoring
        Scores and gap costs to use in place of the tuned ones, which are usually more accurate. End gaps are free.
    alphabet
        "dna" or "protein". Guessed from the letters by default.
    threads, progress
        The most threads to use (default: every core), and whether to show a progress bar.

    Returns
    -------
    Sequences
        In the input's order, with its names, descriptions and letters, and "-" for gaps.

    Raises
    ------
    PhylorsError
        If there are no letters, if DNA is mixed with protein, or if `add_to` is no alignment.
    MemoryError
        If the alignment cannot fit.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.align_multiple(["GATTACAGGCTTAAC", "GATTACACTTAAC", "gattacaggcttgac"]).sequences
    ('GATTACAGGCTTAAC', 'GATTACA--CTTAAC', 'gattacaggcttgac')
    """
    if keep_columns and add_to is None:
        raise OptionError(
            "keep_columns keeps those of the alignment that is added to; give add_to (--add-to)"
        )
    if genetic_code != 1 and not codons:
        raise OptionError("genetic_code is for aligning by codons; give codons=True (--codons)")
    code = coding.genetic_code(genetic_code) if codons else None
    scoring = None if scoring is None else as_scoring(scoring)
    alphabet = None if alphabet is None else ALPHABETS.checked(alphabet)
    with running(threads, progress) as run:
        seqs, old = ungapped(load_sequences(source)), None if add_to is None else load_sequences(add_to)
        alphabet = checked_alphabet(seqs, old, alphabet)
        if code and alphabet != "dna":
            raise PhylorsError("codons=True (--codons) is for coding DNA, but these are proteins")
        if alphabet == "dna":
            seqs = oriented(seqs, False, run, reorders=False, like=old).seqs
        aligner = Aligner(alphabet, scoring, run)
        old_rows = old.sequences if old else ()
        found = (
            coding.aligned(seqs, old_rows, code, aligner.as_codons)
            if code
            else aligner(seqs.sequences, old_rows)
        )
    _warn_of_strangers(seqs, found.strangers)
    rows = _in_old_columns(found, seqs, old_rows) if keep_columns else tuple(found.rows)
    note(
        f"{len(seqs)} {alphabet} sequences"
        + f" added to {len(old_rows)}" * bool(old)
        + f"; {len(rows[0])} columns"
    )
    names, descriptions = (old.names, old.descriptions) if old else ((), ())
    return Sequences._wrap(SequenceData(names + seqs.names, rows, descriptions + seqs.descriptions, alphabet))


def aligned_for_trees(
    seqs: SequenceData, alphabet: str | None, scoring: Scoring | None, run: Run
) -> SequenceData:
    """The alignment of sequences that have been oriented."""
    seqs = ungapped(seqs)
    alphabet = checked_alphabet(seqs, None, alphabet)
    found = Aligner(alphabet, scoring, run)(seqs.sequences, ())
    _warn_of_strangers(seqs, found.strangers)
    note(f"aligned {len(seqs)} sequences in {len(found.rows[0])} columns")
    return replace(seqs, sequences=tuple(found.rows), stated_alphabet=alphabet)


def fitted_to(seqs: SequenceData, old: SequenceData, run: Run) -> tuple[tuple[str, ...], list[int]]:
    """`seqs` in the columns of `old`, without what they insert; and those that resemble none of its rows."""
    seqs = ungapped(seqs)
    if not any(seqs.sequences):
        return ("-" * len(old.sequences[0]),) * len(seqs), []
    if old.alphabet == "dna":
        seqs = oriented(seqs, False, run, reorders=False, like=old).seqs
    found = Aligner(old.alphabet, None, run)(seqs.sequences, old.sequences)
    return _old_columns(found, len(old)), found.strangers


class Aligner(NamedTuple):
    """Aligns sequences to each other or, if there are any, to some old rows."""

    alphabet: str
    scoring: Scoring | None
    run: Run

    def __call__(self, sequences: Sequence[str], old: Sequence[str]) -> coding.Rows:
        scheme = self.scoring._scheme if self.scoring else None
        return coding.Rows(*_core.align_multiple(sequences, old, self.alphabet, scheme, self.run))

    def as_codons(self, sequences: Sequence[str], old: Sequence[str], are_translated: bool) -> coding.Rows:
        """The scoring is that of the translations."""
        return Aligner(*(("protein", self.scoring) if are_translated else ("dna", None)), self.run)(
            sequences, old
        )


def ungapped(seqs: SequenceData) -> SequenceData:
    """`seqs` without gaps."""
    has_gaps = any(seqs.letter_counts[gap] for gap in GAPS)
    return replace(seqs, sequences=tuple(map(without_gaps, seqs.sequences))) if has_gaps else seqs


def checked_alphabet(seqs: SequenceData, old: SequenceData | None, stated: str | None) -> str:
    """The alphabet of sequences without gaps, once it is clear that they can be aligned."""
    if not any(seqs.sequences):
        raise PhylorsError("all the sequences are empty" if seqs else "there are no sequences")
    if seqs.most_contigs > 1:
        raise PhylorsError(
            "genomes in several contigs cannot be aligned end to end; compare them with model mash"
        )
    if old is not None and (not old.aligned or not set(old.letter_counts) - set(GAPS)):
        raise PhylorsError("the rows to add to are empty or differ in length; align them first")
    if old is not None and (
        twice := [name for name in seqs.names if name in old.index and not name.isdigit()]
    ):
        raise PhylorsError(
            f"the alignment has {listed(twice)} already; rename the new ones, or leave them out"
        )
    alphabet = stated or (seqs if old is None else old).alphabet
    if not stated and not seqs.stated_alphabet:
        _require_one_kind(seqs, None if old is None else alphabet)
    if alphabet == "text":
        raise PhylorsError(
            "multiple alignment is for DNA, RNA and proteins, and these letters are none of them"
        )
    require_letters(seqs.names, seqs.sequences, seqs.letter_counts, alphabet)
    if empty := [name for name, sequence in seqs.items() if not sequence]:
        warn(
            f"{listed(empty)} {'has' if len(empty) == 1 else 'have'} no letters, and so only gaps in the alignment"
        )
    return alphabet


def _require_one_kind(seqs: SequenceData, required: str | None) -> None:
    first = {required: "the alignment"} if required else {}
    for name, sequence in seqs.items():
        start = sequence[:300].encode().upper().translate(None, b"NX?")
        if len(start) >= 20 and len(start.translate(None, b"ACGTU")) <= len(start) / 20:
            first.setdefault("dna", shown(name))
        elif len(start) >= 10 and len(start.translate(None, b"EFILPQ")) <= len(start) * 0.9:
            first.setdefault("protein", shown(name))
        if len(first) > 1:
            mixture = " and ".join(f"{label} is {kind}" for kind, label in first.items())
            raise PhylorsError(f"{mixture}; align each kind by itself, or set the alphabet")


def _warn_of_strangers(seqs: SequenceData, strangers: list[int]) -> None:
    if strangers:
        warn(
            f"no other sequence resembles {listed((seqs.names[row] for row in strangers), 10)}; if "
            f"{'it is' if len(strangers) == 1 else 'they are'} unrelated, the place in the alignment means nothing"
        )


def _old_columns(found: coding.Rows, old_rows: int) -> tuple[str, ...]:
    columns = np.array(found.old_columns, np.int64)
    return tuple(as_codes(row)[columns].tobytes().decode() for row in found.rows[old_rows:])


def _in_old_columns(found: coding.Rows, seqs: SequenceData, old: tuple[str, ...]) -> tuple[str, ...]:
    rows = _old_columns(found, len(old))
    lost = [
        len(sequence) - len(row) + row.count("-") for sequence, row in zip(seqs.sequences, rows, strict=True)
    ]
    if any(lost):
        counts = [
            f"{count} from {shown(name)}" for name, count in zip(seqs.names, lost, strict=True) if count
        ]
        others = f" and more from {len(counts) - 10} others" * (len(counts) > 10)
        warn(
            f"to keep the columns, {sum(lost)} inserted letters were dropped: {', '.join(counts[:10])}{others}"
        )
    return (*old, *rows)
