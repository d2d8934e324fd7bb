"""From sequences and options to a checked plan for computing their distances."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._align.scoring import Scoring, as_scoring
from phylors._base.arrays import Floats
from phylors._base.errors import OptionError, PhylorsError, listed, shown, warn
from phylors._base.options import choice, whole_number
from phylors._base.running import Run
from phylors._data import condensed
from phylors._data.alphabet import GAPS, as_alphabet, require_letters
from phylors._data.names import require_distinct
from phylors._distance.models import ModelParameters, model_parameters
from phylors._types.sequences import Sequences

GAP_POLICIES = ("pairwise", "complete")
ALIGN_MODES = ("semiglobal", "local", "global")

# Past this sum over pairs of the product of their lengths, DNA is sketched unless a model is named.
MOST_ALIGNED_CELLS = 3 * 10**12

# The matrix and gap costs with which unaligned pairs are aligned, unless the caller gives a scoring.
_MATRICES = {"dna": ("NUC.4.4", 16, 4), "protein": ("BLOSUM62", 11, 1)}


@dataclass(frozen=True)
class Plan:
    """All that is needed to compute any rows of one matrix."""

    sequences: tuple[str, ...]
    parameters: ModelParameters

    def rows(self, start: int, end: int, run: Run) -> Floats:
        """Rows `start` to `end` of the condensed matrix, with NaN for undefined distances."""
        raise NotImplementedError

    def __str__(self) -> str:
        model, alphabet, _, gamma = self.parameters
        rates = "" if gamma is None else f" with gamma {gamma:g}"
        return f"{len(self.sequences)} {alphabet} sequences, {self._approach()}; model {model}{rates}"

    def _approach(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True)
class AlignedPlan(Plan):
    """Count differences down the columns of an alignment."""

    complete_only: bool

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return _core.aligned_distances(self.sequences, self.parameters, self.complete_only, (start, end), run)

    def _approach(self) -> str:
        deletion = "complete" if self.complete_only else "pairwise"
        return f"aligned, {len(self.sequences[0])} columns, {deletion} deletion of gaps"


class EditPlan(Plan):
    """Levenshtein distances."""

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return _core.edit_distances(self.sequences, (start, end), run)

    def _approach(self) -> str:
        return "compared without gaps"


@dataclass(frozen=True)
class PairwisePlan(Plan):
    """Align each pair, and count its differences."""

    mode: str
    scoring: Scoring

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return self.scoring._scheme.distances(self.sequences, self.parameters, self.mode, (start, end), run)

    def _approach(self) -> str:
        return f"unaligned, so each pair is aligned ({self.mode}, {self.scoring!r})"


@dataclass(frozen=True)
class SketchPlan(Plan):
    """Compare MinHash sketches. It holds those in place of the sequences."""

    sketches: tuple[NDArray[np.uint64], ...]
    kmer: int
    size: int

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return _core.sketch_distances(self.sketches, self.kmer, self.size, (start, end), run)

    def _approach(self) -> str:
        return f"compared by sketches of {self.size} {self.kmer}-mers"


def make_plan(
    seqs: Sequences,
    run: Run,
    model: str | None = None,
    *,
    alphabet: str | None = None,
    aligned: bool | None = None,
    gaps: str = "pairwise",
    gamma: float | None = None,
    align_mode: str | None = None,
    scoring: Scoring | None = None,
    kmer: int | None = None,
    sketch_size: int | None = None,
) -> Plan:
    """Check the sequences against the options of `distances`, and choose how to compare them."""
    complete_only = choice("gap policy", gaps, GAP_POLICIES) == "complete"
    if not seqs:
        raise PhylorsError("there are no sequences")
    require_distinct(seqs.names, "sequence")
    if not any(seqs.sequences):
        raise PhylorsError("all the sequences are empty")
    if aligned and not seqs.aligned:
        raise PhylorsError(f"the sequences are declared aligned, but {_raggedness(seqs)}; align them first")
    alphabet = seqs.alphabet if alphabet is None else as_alphabet(alphabet)
    asks_to_align = align_mode is not None or scoring is not None
    is_aligned = seqs.aligned and not asks_to_align and not seqs._most_contigs if aligned is None else aligned
    is_open = model is None and gamma is None and not asks_to_align and not is_aligned and alphabet == "dna"
    if is_open and (obstacle := _obstacle_to_aligning(seqs)):
        model, kmer = "mash", _kmer_for(seqs) if kmer is None else kmer
        warn(f"{obstacle}, so the model is mash with {kmer}-mers; name a model to choose otherwise")
    chosen = model_parameters(model, alphabet, gamma, seqs._letter_counts)
    ignores_columns = chosen.model in ("edit", "mash")
    if chosen.model != "mash" and (kmer is not None or sketch_size is not None):
        raise OptionError("kmer and sketch_size are options of model mash")
    if complete_only and (ignores_columns or not is_aligned):
        raise OptionError(
            "complete deletion of gaps needs an alignment, and a model that compares its columns"
        )
    if asks_to_align and (ignores_columns or is_aligned):
        raise OptionError(
            "align_mode and scoring are for aligning pairs, not for aligned input, edit or mash"
        )

    if chosen.model == "edit":
        return EditPlan(_unaligned(seqs, alphabet), chosen)
    require_letters(seqs.names, seqs.sequences, seqs._letter_counts, alphabet)
    if chosen.model == "mash":
        kmer = whole_number("kmer", 21 if kmer is None else kmer, least=1, most=32)
        size = whole_number("sketch_size", 1000 if sketch_size is None else sketch_size, least=1, most=10**8)
        sketches = _core.sketches(_respelled(seqs, dict.fromkeys(GAPS, "")), kmer, size, run)
        return SketchPlan(("",) * len(seqs), chosen, tuple(sketches), kmer, size)
    if is_aligned:
        if aligned is None:
            _warn_if_shifted(seqs)
        return AlignedPlan(seqs.sequences, chosen, complete_only)
    mode = choice("align_mode", "semiglobal" if align_mode is None else align_mode, ALIGN_MODES)
    if scoring is None and alphabet in _MATRICES:
        matrix, gap_open, gap_extend = _MATRICES[alphabet]
        scoring = Scoring(matrix, gap_open=gap_open, gap_extend=gap_extend)
    scoring = as_scoring(scoring)
    unknown = {"dna": {"X": "N", "?": "N"}, "protein": {"?": "X"}}.get(alphabet, {})
    sequences = _unaligned(seqs, alphabet, unknown)
    scoring._scheme.check((sequences, seqs.names))
    return PairwisePlan(sequences, chosen, mode, scoring)


def _obstacle_to_aligning(seqs: Sequences) -> str | None:
    """Why aligning every pair is out of reach, by the input alone."""
    lengths = list(map(len, seqs.sequences))
    cells = (sum(lengths) ** 2 - sum(length * length for length in lengths)) // 2
    if seqs._most_contigs > 1:
        return "genomes in several contigs cannot be aligned end to end"
    return f"aligning every pair would take {cells:.1e} table cells" if cells > MOST_ALIGNED_CELLS else None


def _kmer_for(seqs: Sequences) -> int:
    """Words as short as chance matches allow: shorter ones survive more divergence."""
    longest = max(map(len, seqs.sequences))
    return 21 if longest > 500_000 else math.ceil(math.log(longest, 4)) + 6


def _respelled(seqs: Sequences, changes: dict[str, str]) -> tuple[str, ...]:
    if not any(seqs._letter_counts[letter] for letter in changes):
        return seqs.sequences
    table = str.maketrans(changes)
    return tuple(sequence.upper().translate(table) for sequence in seqs.sequences)


def _unaligned(seqs: Sequences, alphabet: str, replacements: dict[str, str] | None = None) -> tuple[str, ...]:
    """The sequences without gaps, and with T for U if they are nucleotides. Warns of any on the other strand."""
    changes = dict.fromkeys(GAPS, "") | ({"U": "T"} if alphabet == "dna" else {}) | (replacements or {})
    result = _respelled(seqs, changes)
    if alphabet == "dna" and (flipped := _core.reversed_sequences(result)):
        warn(
            f"{listed(seqs.names[row] for row in flipped)} {'looks' if len(flipped) == 1 else 'look'} "
            "reverse-complemented against the other sequences, and will seem too distant until turned round"
        )
    return result


def _raggedness(seqs: Sequences) -> str:
    lengths = list(map(len, seqs.sequences))
    usual = Counter(lengths).most_common(1)[0][0]
    odd = next(row for row, length in enumerate(lengths) if length != usual)
    typical = seqs.names[lengths.index(usual)]
    return f"{shown(seqs.names[odd])} has length {lengths[odd]} and {shown(typical)} has length {usual}"


def _warn_if_shifted(seqs: Sequences) -> None:
    """Warn of rows without gaps that are far closer by edit distance than column by column."""
    sampled = range(0, len(seqs), -(-len(seqs) // 12))
    whole_rows = [seqs.sequences[row].rstrip(GAPS) for row in sampled]
    if len(whole_rows) < 2 or any(gap in row for row in whole_rows for gap in GAPS):
        return
    # One insertion shifts all that follows it, so the end of the rows shows it best.
    end = min(map(len, whole_rows))
    rows = [row[max(0, end - 600) : end].upper() for row in whole_rows]
    codes = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), len(rows[0]))
    first, second = np.triu_indices(len(rows), 1)
    mismatches = (codes[first] != codes[second]).sum(axis=1)
    edits = _core.edit_distances(rows, (0, len(rows)), Run(1))
    shifted = (mismatches > 1.7 * edits) & (mismatches - edits >= max(10, len(rows[0]) / 10))
    if shifted.any():
        pair = condensed.pair_label([seqs.names[row] for row in sampled], int(shifted.argmax()))
        warn(
            f"the sequences have one length but look unaligned: {pair} match far better when shifted; "
            "pass aligned=False (--unaligned) to align them, or aligned=True (--aligned) if they are aligned"
        )
