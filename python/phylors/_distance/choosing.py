"""Checks sequences against the options, and chooses the route to their distances."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from phylors import _core
from phylors._align.scoring import Scoring, as_scoring
from phylors._base.errors import OptionError, PhylorsError, listed, shown, warn
from phylors._base.running import Run
from phylors._data import condensed
from phylors._data.alphabet import GAPS, require_letters
from phylors._data.names import require_distinct
from phylors._data.sequences import SequenceData
from phylors._distance.models import ModelParameters, model_parameters
from phylors._distance.options import DistanceOptions
from phylors._distance.routes import AlignedRoute, EditRoute, PairwiseRoute, Route, SketchRoute

# Past this sum over pairs of the product of their lengths, DNA is sketched unless a model is named.
MOST_ALIGNED_CELLS = 3 * 10**12

# The matrix and gap costs with which unaligned pairs are aligned, unless the caller gives a scoring.
_MATRICES = {"dna": ("NUC.4.4", 16, 4), "protein": ("BLOSUM62", 11, 1)}


def choose_route(seqs: SequenceData, options: DistanceOptions, run: Run) -> Route:
    """How `seqs` are to be compared."""
    _require_usable(seqs, options)
    alphabet, is_aligned = options.alphabet or seqs.alphabet, options.aligned
    if is_aligned is None:
        is_aligned = seqs.aligned and not options.asks_to_align and not seqs.most_contigs
    if not is_aligned and alphabet == "dna":
        options = _sketched_if_too_large(seqs, options)
    parameters = model_parameters(options.model, alphabet, options.gamma, seqs.letter_counts)
    _require_consistent(options, parameters.model, is_aligned)

    if parameters.model == "edit":
        return EditRoute(_unaligned(seqs, alphabet), parameters)
    require_letters(seqs.names, seqs.sequences, seqs.letter_counts, alphabet)
    if parameters.model == "mash":
        kmer, size = options.kmer or 21, options.sketch_size or 1000
        sketches = _core.sketches(_respelled(seqs, dict.fromkeys(GAPS, "")), kmer, size, run)
        return SketchRoute(("",) * len(seqs), parameters, tuple(sketches), kmer, size)
    if not is_aligned:
        return _pairwise_route(seqs, options, parameters)
    if options.aligned is None:
        _warn_if_shifted(seqs)
    return AlignedRoute(seqs.sequences, parameters, options.gaps == "complete")


def _require_usable(seqs: SequenceData, options: DistanceOptions) -> None:
    if not seqs:
        raise PhylorsError("there are no sequences")
    require_distinct(seqs.names, "sequence")
    if not any(seqs.sequences):
        raise PhylorsError("all the sequences are empty")
    if options.aligned and not seqs.aligned:
        raise PhylorsError(f"the sequences are declared aligned, but {_raggedness(seqs)}; align them first")


def _require_consistent(options: DistanceOptions, model: str, is_aligned: bool) -> None:
    ignores_columns = model in ("edit", "mash")
    if model != "mash" and (options.kmer or options.sketch_size):
        raise OptionError("kmer and sketch_size are options of model mash")
    if options.gaps == "complete" and (ignores_columns or not is_aligned):
        raise OptionError(
            "complete deletion of gaps needs an alignment, and a model that compares its columns"
        )
    if options.asks_to_align and (ignores_columns or is_aligned):
        raise OptionError(
            "align_mode and scoring are for aligning pairs, not for aligned input, edit or mash"
        )


def _sketched_if_too_large(seqs: SequenceData, options: DistanceOptions) -> DistanceOptions:
    is_open = options.model is None and options.gamma is None and not options.asks_to_align
    if not is_open or not (obstacle := _obstacle_to_aligning(seqs)):
        return options
    kmer = options.kmer or _kmer_for(seqs)
    warn(f"{obstacle}, so the model is mash with {kmer}-mers; name a model to choose otherwise")
    return options._replace(model="mash", kmer=kmer)


def _pairwise_route(seqs: SequenceData, options: DistanceOptions, parameters: ModelParameters) -> Route:
    scoring, alphabet = options.scoring, parameters.alphabet
    if scoring is None and alphabet in _MATRICES:
        matrix, gap_open, gap_extend = _MATRICES[alphabet]
        scoring = Scoring(matrix, gap_open=gap_open, gap_extend=gap_extend)
    scoring = as_scoring(scoring)
    unknown = {"dna": {"X": "N", "?": "N"}, "protein": {"?": "X"}}.get(alphabet, {})
    sequences = _unaligned(seqs, alphabet, unknown)
    scoring._scheme.check((sequences, seqs.names))
    return PairwiseRoute(sequences, parameters, options.align_mode or "semiglobal", scoring)


def _obstacle_to_aligning(seqs: SequenceData) -> str | None:
    """Why aligning every pair is out of reach, by the input alone."""
    lengths = list(map(len, seqs.sequences))
    cells = (sum(lengths) ** 2 - sum(length * length for length in lengths)) // 2
    if seqs.most_contigs > 1:
        return "genomes in several contigs cannot be aligned end to end"
    return f"aligning every pair would take {cells:.1e} table cells" if cells > MOST_ALIGNED_CELLS else None


def _kmer_for(seqs: SequenceData) -> int:
    """Words as short as chance matches allow: shorter ones survive more divergence."""
    longest = max(map(len, seqs.sequences))
    return 21 if longest > 500_000 else math.ceil(math.log(longest, 4)) + 6


def _respelled(seqs: SequenceData, changes: dict[str, str]) -> tuple[str, ...]:
    if not any(seqs.letter_counts[letter] for letter in changes):
        return seqs.sequences
    table = str.maketrans(changes)
    return tuple(sequence.upper().translate(table) for sequence in seqs.sequences)


def _unaligned(
    seqs: SequenceData, alphabet: str, replacements: dict[str, str] | None = None
) -> tuple[str, ...]:
    """The sequences without gaps, and with T for U if they are nucleotides. Warns of any on the other strand."""
    changes = dict.fromkeys(GAPS, "") | ({"U": "T"} if alphabet == "dna" else {}) | (replacements or {})
    result = _respelled(seqs, changes)
    if alphabet == "dna" and (flipped := _core.reversed_sequences(result)):
        warn(
            f"{listed(seqs.names[row] for row in flipped)} {'looks' if len(flipped) == 1 else 'look'} "
            "reverse-complemented against the other sequences, and will seem too distant until turned round"
        )
    return result


def _raggedness(seqs: SequenceData) -> str:
    lengths = list(map(len, seqs.sequences))
    usual = Counter(lengths).most_common(1)[0][0]
    odd = next(row for row, length in enumerate(lengths) if length != usual)
    typical = seqs.names[lengths.index(usual)]
    return f"{shown(seqs.names[odd])} has length {lengths[odd]} and {shown(typical)} has length {usual}"


def _warn_if_shifted(seqs: SequenceData) -> None:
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
