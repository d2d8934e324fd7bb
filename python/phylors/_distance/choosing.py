"""Checks sequences against the options, and chooses the route to their distances."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from phylors._align.multiple import aligned_for_trees
from phylors._align.orientation import oriented
from phylors._align.scoring import Scoring, as_scoring
from phylors._align.shifts import is_shifted
from phylors._base.errors import OptionError, PhylorsError, listed, shown, warn
from phylors._base.running import Run
from phylors._data.alphabet import FRAMESHIFT_MARKS, GAPS, require_letters
from phylors._data.names import require_distinct
from phylors._data.sequences import Genome, SequenceData
from phylors._distance.models import ModelParameters, model_parameters
from phylors._distance.options import DistanceOptions
from phylors._distance.routes import AlignedRoute, EditRoute, PairwiseRoute, Route
from phylors._distance.sketching import KMER, SketchedFiles, sketch_route
from phylors.io.genomes import GenomeFiles

# Past this sum over pairs of the product of their lengths, DNA is sketched unless a model is named.
MOST_ALIGNED_CELLS = 3 * 10**12

# The matrix and gap costs with which unaligned pairs are aligned, unless the caller gives a scoring.
_MATRICES = {"dna": ("NUC.4.4", 16, 4), "protein": ("BLOSUM62", 11, 1)}


def choose_route(
    seqs: SequenceData, options: DistanceOptions, run: Run, needs_columns: bool = False
) -> Route:
    """How `seqs` are to be compared. For a caller that `needs_columns`, unaligned ones are aligned if they can be."""
    _require_usable(seqs, options)
    alphabet, is_aligned = options.alphabet or seqs.alphabet, options.aligned
    if is_aligned is None:
        is_aligned = seqs.aligned and not options.asks_to_align and not seqs.most_contigs
    can_align = alphabet != "text" and options.model not in ("edit", "mash") and seqs.most_contigs <= 1
    aligns_all = options.align_mode == "multiple" or (
        needs_columns and can_align and options.align_mode is None
    )
    if alphabet == "dna" and not is_aligned and not aligns_all:
        options = _sketched_if_too_large(seqs, options)
    # Without their constant sites, close genomes would look saturated to any model that corrects for repeated changes.
    model = options.model or ("p" if seqs.snps_only and options.gamma is None else None)
    parameters = model_parameters(model, alphabet, options.gamma, seqs.letter_counts)
    _require_consistent(options, parameters.model, is_aligned, aligns_all)
    if parameters.model != "edit":
        require_letters(seqs.names, seqs.sequences, seqs.letter_counts, alphabet)
    if parameters.model == "mash":
        return sketch_route(seqs, options, run)
    _warn_of_frameshifts(seqs, alphabet)
    if seqs.snps_only:
        _warn_of_heterozygotes(seqs)
    else:
        seqs, is_aligned = _made_comparable(seqs, options, parameters.model, alphabet, is_aligned, run)
    if parameters.model == "edit":
        return EditRoute(_unaligned(seqs, alphabet), parameters)
    parameters = parameters._replace(marks_doubts=options.undefined == "estimate" and len(seqs) > 2)
    if not is_aligned and aligns_all:
        seqs = aligned_for_trees(seqs, alphabet, options.scoring, run)
    elif not is_aligned:
        return _pairwise_route(seqs, options, parameters)
    if options.gaps == "complete":
        _warn_of_lost_columns(seqs, alphabet)
    return AlignedRoute(seqs.sequences, parameters, options.gaps == "complete")


def choose_route_of_files(
    files: GenomeFiles, options: DistanceOptions, run: Run, needs_columns: bool
) -> Route:
    """What `choose_route` makes of the genomes. If that is sketches, no thread holds more than one genome."""
    if not needs_columns and (found := SketchedFiles.of(files, options, run)):
        if options.model == "mash":
            return found.route()
        if obstacle := _obstacle_to_aligning(found.lengths, found.most_contigs):
            kmer = options.kmer or _kmer_for(found.lengths)
            if kmer != (options.kmer or KMER):
                found = SketchedFiles.of(files, options._replace(kmer=kmer), run)
            if found:
                return found.route(_why_sketched(obstacle, kmer))
    return choose_route(files.whole(run), options, run, needs_columns)


def given_alignment(seqs: SequenceData, options: DistanceOptions) -> SequenceData:
    """Rows that are taken as they stand, checked and with their alphabet settled."""
    if not seqs.aligned:
        raise PhylorsError(f"this needs an alignment, but {_raggedness(seqs)}; align them first")
    return with_checked_letters(seqs, options)


def with_checked_letters(seqs: SequenceData, options: DistanceOptions) -> SequenceData:
    """`seqs`, with their alphabet settled."""
    _require_usable(seqs, options)
    alphabet = options.alphabet or seqs.alphabet
    require_letters(seqs.names, seqs.sequences, seqs.letter_counts, alphabet)
    _warn_of_frameshifts(seqs, alphabet)
    return seqs.stated_as(alphabet)


def as_alignment(seqs: SequenceData, options: DistanceOptions, run: Run) -> SequenceData:
    """Sequences `with_checked_letters`, written one way and aligned, for a method that reads their columns."""
    if seqs.most_contigs > 1:
        raise PhylorsError(
            "genomes in several contigs have no columns; give an alignment or a VCF, or use method nj"
        )
    is_aligned = options.aligned
    if is_aligned is None:
        is_aligned = seqs.aligned and not options.asks_to_align and not seqs.most_contigs
    _require_consistent(options, "p", is_aligned, aligns_all=True)
    if not seqs.snps_only:
        seqs, is_aligned = _made_comparable(seqs, options, "p", seqs.alphabet, is_aligned, run)
    return seqs if is_aligned else aligned_for_trees(seqs, seqs.alphabet, options.scoring, run)


def _made_comparable(
    seqs: SequenceData, options: DistanceOptions, model: str, alphabet: str, is_aligned: bool, run: Run
) -> tuple[SequenceData, bool]:
    """The sequences all written one way, and whether they are an alignment after all."""
    has_columns = stays_aligned = is_aligned and model != "edit"
    if any(isinstance(each, Genome) and each.has_qualities and each.contigs > 1 for each in seqs.sequences):
        raise PhylorsError(f"model {model} cannot compare files of reads; use model mash")
    if alphabet == "dna":
        seqs, stays_aligned = oriented(seqs, has_columns, run, reorders=model != "edit")
    if stays_aligned and options.aligned is None:
        stays_aligned = not is_shifted(seqs, alphabet)
    if has_columns and not stays_aligned and (options.aligned or options.gaps == "complete"):
        raise PhylorsError(
            "the rows have one length, but some are not aligned with the rest; align them anew, or pass "
            "aligned=False (--unaligned) and leave out complete deletion of gaps"
        )
    return seqs, stays_aligned


def _warn_of_lost_columns(seqs: SequenceData, alphabet: str) -> None:
    unknown = GAPS + {"dna": "?Nn", "protein": "?Xx"}.get(alphabet, "?")
    known = [len(row) - sum(map(row.count, unknown)) for row in seqs.sequences]
    limit = max(known) / 10
    if short := [name for name, count in zip(seqs.names, known, strict=True) if count < limit]:
        warn(f"complete deletion of gaps leaves at most {min(known)} columns, because of {listed(short)}")


def _warn_of_heterozygotes(seqs: SequenceData) -> None:
    calls = seqs.letter_counts.total()
    if (share := sum(seqs.letter_counts[code] for code in "RYSWKMBDHV") / calls) > 0.02 and calls >= 200:
        warn(f"{share:.0%} of the calls are heterozygous, and distances skip those")


def _warn_of_frameshifts(seqs: SequenceData, alphabet: str) -> None:
    if alphabet != "text" and (marks := [mark for mark in FRAMESHIFT_MARKS if seqs.letter_counts[mark]]):
        marked = (name for name, row in seqs.items() if any(mark in row for mark in marks))
        warn(f"the frameshift marks ({' '.join(marks)}) in {listed(marked)} count as unknown letters")


def _require_usable(seqs: SequenceData, options: DistanceOptions) -> None:
    if not seqs:
        raise PhylorsError("there are no sequences")
    require_distinct(
        seqs.names, "sequence", ", or read whole headers with --names header" * any(seqs.descriptions)
    )
    if not any(seqs.sequences):
        raise PhylorsError("all the sequences are empty")
    if options.aligned and not seqs.aligned:
        raise PhylorsError(f"the sequences are declared aligned, but {_raggedness(seqs)}; align them first")


def _require_consistent(options: DistanceOptions, model: str, is_aligned: bool, aligns_all: bool) -> None:
    ignores_columns = model in ("edit", "mash")
    if model != "mash" and (options.kmer or options.sketch_size):
        raise OptionError("kmer and sketch_size are options of model mash")
    if options.gaps == "complete" and (ignores_columns or not (is_aligned or aligns_all)):
        raise OptionError(
            "complete deletion of gaps needs an alignment, and a model that compares its columns"
        )
    if options.asks_to_align and (ignores_columns or is_aligned):
        raise OptionError("align_mode and scoring are for aligning, not for aligned input, edit or mash")


def _sketched_if_too_large(seqs: SequenceData, options: DistanceOptions) -> DistanceOptions:
    is_open = options.model is None and options.gamma is None and not options.asks_to_align
    lengths = list(map(len, seqs.sequences))
    if not is_open or not (obstacle := _obstacle_to_aligning(lengths, seqs.most_contigs)):
        return options
    kmer = options.kmer or _kmer_for(lengths)
    warn(_why_sketched(obstacle, kmer))
    return options._replace(model="mash", kmer=kmer)


def _why_sketched(obstacle: str, kmer: int) -> str:
    return f"{obstacle}, so the model is mash with {kmer}-mers; name a model to choose otherwise"


def _pairwise_route(seqs: SequenceData, options: DistanceOptions, parameters: ModelParameters) -> Route:
    scoring, alphabet = options.scoring, parameters.alphabet
    if scoring is None and alphabet in _MATRICES:
        matrix, gap_open, gap_extend = _MATRICES[alphabet]
        scoring = Scoring(matrix, gap_open=gap_open, gap_extend=gap_extend)
    scoring = as_scoring(scoring)
    unknown = {"dna": dict.fromkeys("X?!", "N"), "protein": dict.fromkeys("?" + FRAMESHIFT_MARKS, "X")}.get(
        alphabet
    )
    sequences = _unaligned(seqs, alphabet, unknown)
    scoring._scheme.check((sequences, seqs.names))
    return PairwiseRoute(sequences, parameters, options.align_mode or "semiglobal", scoring)


def _obstacle_to_aligning(lengths: Sequence[int], most_contigs: int) -> str | None:
    """Why aligning every pair is out of reach, by the input alone."""
    cells = (sum(lengths) ** 2 - sum(length * length for length in lengths)) // 2
    if most_contigs > 1:
        return "genomes in several contigs cannot be aligned end to end"
    return f"aligning every pair would take {cells:.1e} table cells" if cells > MOST_ALIGNED_CELLS else None


def _kmer_for(lengths: Sequence[int]) -> int:
    """Words as short as chance matches allow: shorter ones survive more divergence."""
    longest = max(lengths)
    return KMER if longest > 500_000 else math.ceil(math.log(longest, 4)) + 6


def _respelled(seqs: SequenceData, changes: dict[str, str]) -> tuple[str, ...]:
    if not any(seqs.letter_counts[letter] for letter in changes):
        return seqs.sequences
    table = str.maketrans(changes)
    return tuple(sequence.upper().translate(table) for sequence in seqs.sequences)


def _unaligned(
    seqs: SequenceData, alphabet: str, replacements: dict[str, str] | None = None
) -> tuple[str, ...]:
    """The sequences without gaps, and with T for U if they are nucleotides."""
    changes = dict.fromkeys(GAPS, "") | ({"U": "T"} if alphabet == "dna" else {}) | (replacements or {})
    return _respelled(seqs, changes)


def _raggedness(seqs: SequenceData) -> str:
    lengths = list(map(len, seqs.sequences))
    usual = Counter(lengths).most_common(1)[0][0]
    odd = next(row for row, length in enumerate(lengths) if length != usual)
    typical = seqs.names[lengths.index(usual)]
    return f"{shown(seqs.names[odd])} has length {lengths[odd]} and {shown(typical)} has length {usual}"
