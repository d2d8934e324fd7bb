"""Evolutionary distances between all pairs of sequences."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

from phylors._align.scoring import Scoring
from phylors._base.arrays import Floats
from phylors._base.errors import PhylorsError
from phylors._base.executors import TILES, Workers
from phylors._base.public import public
from phylors._base.running import Run, note, running
from phylors._data import condensed
from phylors._data.matrix import MatrixData
from phylors._data.sequences import SequenceData
from phylors._distance.choosing import choose_route, choose_route_of_files
from phylors._distance.options import DistanceOptions
from phylors._distance.routes import Route
from phylors._distance.undefined import completed, settled
from phylors._types.matrix import DistanceMatrix
from phylors.io._sources import Data, SequenceSource, load_comparable
from phylors.io.genomes import GenomeFiles


@public
def distances(
    seqs: SequenceSource,
    model: str | None = None,
    *,
    alphabet: str | None = None,
    aligned: bool | None = None,
    gaps: str = "pairwise",
    gamma: float | None = None,
    undefined: str = "estimate",
    align_mode: str | None = None,
    scoring: Scoring | None = None,
    kmer: int | None = None,
    sketch_size: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> DistanceMatrix:
    """The distance between every pair of sequences.

    An alignment of n rows and m columns takes O(n²m) time, and unaligned sequences O(n²m²).

    Parameters
    ----------
    seqs
        A path, an open file, `Sequences`, a mapping or a list of sequences. A path may also be a folder of
        genomes, or a table of allele profiles.
    model
        For nucleotides `jc69`, `k2p` (the default), `f81`, `f84`, `tn93`, `logdet` or `mash`; for proteins
        `poisson` (the default) or `kimura`; for anything `hamming`, `p` or `edit`. docs/distances.md has the
        formulas.
    alphabet
        "dna", "protein" or "text". Guessed from the letters by default.
    aligned
        Whether the rows are an alignment. By default they are if they have one length and neither
        `align_mode` nor `scoring` is given. If they are not, every pair is aligned first.
    gaps
        "pairwise" leaves out the sites where either of a pair has a gap or an ambiguous letter; "complete"
        leaves out every column where any row has one.
    gamma
        The shape of a gamma distribution of rates across sites.
    undefined
        What becomes of a pair that shares no site or very few, or is saturated. "estimate" takes the first
        from the other distances, and caps the second at twice the largest distance, and at least 1 (for `p`,
        exactly 1). "cap" caps all that are undefined. Both warn. "error" raises, and "nan" keeps NaN.
    align_mode, scoring
        How unaligned input is aligned. "multiple" makes one alignment of all, as `align_multiple` does, which is far
        faster for many sequences. "semiglobal" (the default), "local" and "global" align each pair, by default
        under NUC.4.4 with gap costs 16 and 4, or BLOSUM62 with 11 and 1.
    kmer, sketch_size
        For `mash`: the length of a word and the number kept of each sequence; 21 and 1000, as in Mash.
    executor
        A `concurrent.futures` executor or a Dask client to compute on. The result is the same.
    threads, progress
        The most threads to use (default: every core), and whether to show a progress bar.

    Returns
    -------
    DistanceMatrix
        In the order of `seqs`. It takes 4n² bytes.

    Raises
    ------
    PhylorsError
        If names repeat, a letter is not of the alphabet, or the model does not suit the sequences.
    MemoryError
        If the matrix cannot fit.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.distances({"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT", "seal": "TCGAGAGCAC"}, "hamming").condensed
    array([3., 7., 6.])
    """
    options, workers = DistanceOptions.among(locals()), Workers.of(executor, threads)
    with running(threads, progress) as run:
        source = MatrixSource.of(load_comparable(seqs), options, run)
        note(str(source))
        if isinstance(source.route, MatrixData) and options.undefined == "nan":
            return DistanceMatrix._wrap(source.route)
        return DistanceMatrix._wrap(source.matrix(run, workers))


class MatrixSource(NamedTuple):
    """A route to a matrix, or the matrix itself if that was the input; and what to do about undefined cells."""

    route: Route | MatrixData
    names: tuple[str, ...]
    undefined: str

    @classmethod
    def of(cls, data: Data, options: DistanceOptions, run: Run, needs_columns: bool = False) -> MatrixSource:
        """Check `data` against the options. Sketches or a multiple alignment are made here; the rest is `matrix`."""
        if isinstance(data, GenomeFiles):
            return cls(
                choose_route_of_files(data, options, run, needs_columns), data.names, options.undefined
            )
        if isinstance(data, SequenceData):
            return cls(choose_route(data, options, run, needs_columns), data.names, options.undefined)
        if given := options.about_sequences():
            raise PhylorsError(f"the input is a distance matrix already, so leave out: {', '.join(given)}")
        return cls(data, data.names, options.undefined)

    def matrix(self, run: Run, workers: Workers | None) -> MatrixData:
        """The distances."""
        if isinstance(self.route, MatrixData):
            return completed(self.route, self.undefined, run)
        return _computed(self.route, self.names, self.undefined, run, workers)

    @property
    def label(self) -> str:
        """What this is in a few words, if it is no alignment."""
        if isinstance(self.route, MatrixData):
            return "a distance matrix"
        model = self.route.parameters.model
        return f"model {model}" if model in ("edit", "mash") else "unaligned input"

    def __str__(self) -> str:
        return (
            f"distances between {len(self.names)} taxa"
            if isinstance(self.route, MatrixData)
            else str(self.route)
        )


def _computed(
    route: Route, names: tuple[str, ...], undefined: str, run: Run, workers: Workers | None
) -> MatrixData:
    """Follow `route`, and treat undefined distances as the policy says."""
    cells = route.rows(0, len(names), run) if workers is None else _in_tiles(route, len(names), run, workers)
    if route.parameters.model == "edit":
        return MatrixData(cells, names)
    return settled(cells, names, route.parameters, undefined, run)


def _in_tiles(route: Route, taxa: int, run: Run, workers: Workers) -> Floats:
    """The matrix in bands of rows with about as many cells each, and few enough to travel as one message."""
    cells, done = condensed.allocate(taxa), 0
    size = min(max(len(cells) // TILES, 16), 1 << 22)
    firsts = sorted({condensed.pair_of(taxa, cell)[0] for cell in range(0, len(cells), size)})
    for band in workers.run_tiles(type(route).rows, route, pairwise([*firsts, taxa])):
        cells[done : done + len(band)] = band
        done += len(band)
        run.report("distances", done, len(cells))
    return cells
