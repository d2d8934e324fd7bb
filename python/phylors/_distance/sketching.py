"""MinHash sketches: of sequences in memory, or of genomes while their files are read."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._base.errors import listed, warn
from phylors._base.running import Run
from phylors._data.alphabet import GAPS, guess_alphabet, stray_letters, without_gaps
from phylors._data.sequences import Genome, SequenceData, may_be_reads
from phylors._distance.models import model_parameters
from phylors._distance.options import DistanceOptions
from phylors._distance.routes import SketchRoute
from phylors.io.genomes import GenomeFiles, ReadGenome

KMER, SKETCH_SIZE = 21, 1000
# Smaller files take little memory, and may well be aligned instead.
_LARGE_FILE = 100_000


class Sketch(NamedTuple):
    """`least` is the fewest copies of a word that counted; 0 unless rare words stood out as errors."""

    hashes: NDArray[np.uint64]
    least: int
    is_of_reads: bool


def sketch_route(seqs: SequenceData, options: DistanceOptions, run: Run) -> SketchRoute:
    """The route for checked nucleotides."""
    has_gaps = any(seqs.letter_counts[gap] for gap in GAPS)
    return _route(seqs.names, _sketches(seqs.sequences, has_gaps, options, run), options)


class SketchedFiles(NamedTuple):
    """Genomes of which only sketches and sizes were kept, so that any number of them fits in memory."""

    files: GenomeFiles
    options: DistanceOptions
    sketches: Sequence[Sketch]
    lengths: Sequence[int]
    most_contigs: int
    doubt: str | None

    @classmethod
    def of(cls, files: GenomeFiles, options: DistanceOptions, run: Run) -> SketchedFiles | None:
        """None unless the files and the options allow sketches. They must then be read whole, perhaps to be refused."""
        if not _are_worth_trying(files, options):
            return None

        def reduced(genome: ReadGenome) -> tuple[Sketch, int, int]:
            letters = genome.letters
            if isinstance(letters, Genome):
                (sketch,) = _sketches([letters], any(map(genome.counts.get, GAPS)), options, Run(1))
            else:
                found = letters.sketch(may_be_reads(letters.contigs, False), *_shape(options))
                sketch = Sketch(*found, is_of_reads=False)
            return sketch, len(letters), letters.contigs

        found, counts, doubt = files.each(reduced, run)
        if not _are_bases(counts, options):
            return None
        sketches, lengths, contigs = zip(*found, strict=True)
        return cls(files, options, sketches, lengths, max(contigs), doubt)

    def route(self, reason: str | None = None) -> SketchRoute:
        """Settle on the sketches, and warn of the `reason` for them and of what is doubtful."""
        if self.doubt:
            self.files.on_doubt(self.doubt)
        if reason:
            warn(reason)
        return _route(self.files.names, self.sketches, self.options)


def _are_worth_trying(files: GenomeFiles, options: DistanceOptions) -> bool:
    allows_sketches = (
        options.model in (None, "mash")
        and options.gamma is None
        and options.gaps == "pairwise"
        and not (options.aligned or options.asks_to_align)
    )
    # A pipe could not be read again.
    if not allows_sketches or not all(map(os.path.isfile, files.paths)):
        return False
    return options.model == "mash" or max(map(os.path.getsize, files.paths)) > _LARGE_FILE


def _are_bases(counts: Counter[str], options: DistanceOptions) -> bool:
    alphabet = options.alphabet or guess_alphabet(counts)
    return bool(counts) and alphabet == "dna" and not stray_letters(counts, alphabet)


def _shape(options: DistanceOptions) -> tuple[int, int]:
    return options.kmer or KMER, options.sketch_size or SKETCH_SIZE


def _sketches(sequences: Sequence[str], has_gaps: bool, options: DistanceOptions, run: Run) -> list[Sketch]:
    reads = [
        isinstance(each, Genome) and may_be_reads(each.contigs, each.has_qualities) for each in sequences
    ]
    letters = list(map(without_gaps, sequences)) if has_gaps else sequences
    found = zip(_core.sketches(letters, reads, *_shape(options), run), sequences, reads, strict=True)
    return [
        Sketch(hashes, least, is_counted and isinstance(each, Genome) and each.has_qualities)
        for (hashes, least), each, is_counted in found
    ]


def _route(names: Sequence[str], sketches: Sequence[Sketch], options: DistanceOptions) -> SketchRoute:
    named, clauses = list(zip(names, sketches, strict=True)), []
    if filtered := [name for name, sketch in named if sketch.least > 1]:
        clauses.append(f"in the reads of {listed(filtered)}, rare words were dropped as sequencing errors")
    if shallow := [name for name, sketch in named if sketch.is_of_reads and not sketch.least]:
        clauses.append(
            f"the reads of {listed(shallow)} are too few to tell sequencing errors from true words, so their "
            "distances may be too large"
        )
    if clauses:
        warn("; ".join(clauses))
    parameters = model_parameters("mash", "dna", None, Counter())
    return SketchRoute(
        ("",) * len(names), parameters, tuple(each.hashes for each in sketches), *_shape(options)
    )
