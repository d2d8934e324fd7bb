"""The method "incremental", which holds no matrix. The tree is grown in `src/tree/incremental.rs`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phylors import _core
from phylors._base.errors import OptionError, PhylorsError, listed, warn
from phylors._base.executors import Workers, even_tiles
from phylors._base.running import Run
from phylors._data.sequences import SequenceData
from phylors._data.tree import TreeArrays, TreeData, from_builder
from phylors._distance.choosing import as_alignment, choose_route, with_checked_letters
from phylors._distance.options import DistanceOptions
from phylors._distance.routes import SketchRoute
from phylors._distance.sketching import SketchedFiles
from phylors._infer.analysis import Analysis
from phylors._infer.bootstrap import BootstrapOptions, Replicates
from phylors._infer.model_choice import check_overlaps
from phylors._infer.substitution import state_sets
from phylors.io._sources import Data
from phylors.io.genomes import GenomeFiles

_Links = list[list[int]]
_Piece = tuple[_Links, list[bytes]]

# The models that the lengths can be given in, for each alphabet. The first is the default.
_MODELS = {"dna": ("jc69", "p", "mash"), "protein": ("poisson", "p")}
_CHANCE = {"dna": 0.75, "protein": 0.94}
# Longer sequences of unequal lengths are taken for genomes, and sketched.
_LONGEST_TO_ALIGN = 500_000


class IncrementalMethod(NamedTuple):
    """The method with its options."""

    options: DistanceOptions
    resampling: BootstrapOptions

    @classmethod
    def among(cls, arguments: Mapping[str, Any], resampling: BootstrapOptions) -> IncrementalMethod:
        """The options among a public function's `locals()`, checked."""
        options = DistanceOptions.among(arguments)
        for name in ("gamma", "gaps", "undefined", "align_mode"):
            if getattr(options, name) not in (DistanceOptions._field_defaults[name], "multiple"):
                raise OptionError(
                    f"{name} is an option of the methods on a matrix; leave it out for incremental"
                )
        return cls(options, resampling)

    def analysis(self, data: Data, run: Run, needs_columns: bool) -> Analysis:
        if isinstance(data, GenomeFiles):
            found = None if needs_columns else SketchedFiles.of(data, self.options, run)
            if found and (self.options.model or _are_genomes(found.lengths, found.most_contigs)):
                return _OfSketches(data.names, found.route())
            data = data.whole(run)
        if not isinstance(data, SequenceData):
            raise PhylorsError(
                "method incremental needs sequences, and this input is a matrix already; use method nj"
            )
        alphabet, model = self.options.alphabet or data.alphabet, self.options.model
        if alphabet not in _MODELS:
            raise PhylorsError(
                "method incremental is for DNA, RNA and proteins, and these letters are none of them"
            )
        if model not in (None, *_MODELS[alphabet]):
            raise PhylorsError(
                f"for {alphabet}, method incremental takes no model but: {', '.join(_MODELS[alphabet])}"
            )
        are_genomes = _are_genomes(list(map(len, data.sequences)), data.most_contigs)
        if model == "mash" or (model is None and alphabet == "dna" and are_genomes):
            if needs_columns:
                raise PhylorsError(
                    "sketches of genomes have no columns, for the bootstrap or for an alignment to save"
                )
            route = choose_route(data, self.options._replace(model="mash"), run)
            assert isinstance(route, SketchRoute)
            return _OfSketches(data.names, route)
        seqs = as_alignment(with_checked_letters(data, self.options), self.options, run)
        if len(seqs.letter_counts) > (4 if alphabet == "dna" else 20) or any(
            map(seqs.letter_counts.get, "-.~?XN")
        ):
            check_overlaps(seqs.names, *_core.survey_sites(seqs.sequences, state_sets(alphabet), run)[1:])
        return _OfAlignment(seqs, model or ("p" if seqs.snps_only else _MODELS[alphabet][0]), self.resampling)


def _are_genomes(lengths: Sequence[int], most_contigs: int) -> bool:
    return most_contigs > 1 or (len(set(lengths)) > 1 and max(lengths) > _LONGEST_TO_ALIGN)


def _rebuild(kind: tuple[int, int], pieces: list[_Piece], run: Run) -> list[_Links]:
    return _core.rebuild_pieces(kind, pieces, run)


def _rebuild_on(workers: Workers, kind: tuple[int, int], pieces: list[_Piece]) -> list[_Links]:
    batches = [pieces[start:end] for start, end in even_tiles(len(pieces), least=32)]
    return [links for batch in workers.run_each(_rebuild, kind, batches) for links in batch]


def _remote(workers: Workers | None) -> Callable[[tuple[int, int], list[_Piece]], list[_Links]] | None:
    return None if workers is None else partial(_rebuild_on, workers)


class _OfAlignment(NamedTuple):
    seqs: SequenceData
    model: str
    resampling: BootstrapOptions

    def alignment(self) -> tuple[str, ...]:
        return self.seqs.sequences

    def tree(self, run: Run, workers: Workers | None) -> TreeData:
        return self.finished(
            _core.incremental_tree(self.seqs.sequences, self.seqs.alphabet, _remote(workers), run)
        )

    def replicates(self, run: Run) -> Replicates:
        return _Replicates(
            self.seqs.sequences, self.seqs.alphabet, self.resampling.seed, self.resampling.replicates
        )

    def finished(self, arrays: TreeArrays) -> TreeData:
        (parent, length, taxon), chance = arrays, _CHANCE[self.seqs.alphabet]
        length = -chance * np.expm1(-length / chance) if self.model == "p" else length
        return from_builder((parent, length, taxon), self.seqs.names, rooted=False)

    def __str__(self) -> str:
        size = f"{len(self.seqs)} {self.seqs.alphabet} sequences, {len(self.seqs.sequences[0])} columns"
        return f"{size}; model {self.model}; method incremental"


class _Replicates(NamedTuple):
    rows: tuple[str, ...]
    alphabet: str
    seed: int
    replicates: int

    def batch_size(self, threads: int) -> int:
        return max(1, 10_000 // len(self.rows))

    def trees(self, start: int, end: int, run: Run) -> list[tuple[TreeArrays, bool]]:
        tree = partial(_core.incremental_replicate, self.rows, self.alphabet)
        return [(tree((self.seed, number), Run(run.threads)), False) for number in range(start, end)]


class _OfSketches(NamedTuple):
    names: tuple[str, ...]
    route: SketchRoute

    def alignment(self) -> tuple[str, ...]:
        raise AssertionError("columns were refused before")

    def tree(self, run: Run, workers: Workers | None) -> TreeData:
        route = self.route
        arrays, strangers = _core.incremental_sketch_tree(
            route.sketches, route.kmer, route.size, _remote(workers), run
        )
        if strangers:
            warn(
                f"no word of {listed((self.names[each] for each in strangers), 10)} was found in the nearest "
                f"genomes, so {'its' if len(strangers) == 1 else 'their'} place means nothing; try a smaller kmer "
                "or a larger sketch_size"
            )
        return self.finished(arrays)

    def replicates(self, run: Run) -> Replicates:
        raise AssertionError("columns were refused before")

    def finished(self, arrays: TreeArrays) -> TreeData:
        return from_builder(arrays, self.names, rooted=False)

    def __str__(self) -> str:
        return f"{self.route}; method incremental"
