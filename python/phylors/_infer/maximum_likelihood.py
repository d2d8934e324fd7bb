"""The method "ml". The search itself is in `src/likelihood.rs`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from phylors import _core
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.executors import Workers
from phylors._base.running import Run, note
from phylors._data.sequences import SequenceData
from phylors._data.tree import TreeArrays, TreeData, from_builder
from phylors._distance.choosing import as_alignment, with_checked_letters
from phylors._distance.options import DistanceOptions
from phylors._infer.analysis import Analysis
from phylors._infer.bootstrap import BootstrapOptions, Replicates
from phylors._infer.model_choice import Candidates, checked_model, require_suitable
from phylors._infer.substitution import Model
from phylors.io._sources import Data
from phylors.io.genomes import GenomeFiles

# The options of distances that mean nothing here, and what to do without them.
_REMEDIES = {
    "gamma": "write the shape into the model, as in GTR+G{0.5}",
    "gaps": "it takes a gap as an unknown letter, and needs no column deleted",
    "undefined": "leave it out",
    "kmer": "leave it out",
    "sketch_size": "leave it out",
    "align_mode": "it aligns all sequences at once",
}


class LikelihoodMethod(NamedTuple):
    """Maximum likelihood, with its options."""

    model: Model | str | None
    options: DistanceOptions
    resampling: BootstrapOptions

    @classmethod
    def among(cls, arguments: Mapping[str, Any], resampling: BootstrapOptions) -> LikelihoodMethod:
        """The options among a public function's `locals()`, checked."""
        options = DistanceOptions.among({**arguments, "model": None})
        for name, remedy in _REMEDIES.items():
            if getattr(options, name) not in (DistanceOptions._field_defaults[name], "multiple"):
                raise OptionError(f"{name} is an option of distances, not of method ml; {remedy}")
        return cls(checked_model(arguments["model"]), options, resampling)

    def analysis(self, data: Data, run: Run, needs_columns: bool) -> Analysis:
        data = data.whole(run) if isinstance(data, GenomeFiles) else data
        if not isinstance(data, SequenceData):
            raise PhylorsError(
                "method ml needs sequences, and this input is a distance matrix; use method bme or nj"
            )
        seqs = with_checked_letters(data, self.options)
        require_suitable(self.model, seqs.alphabet)
        seqs = as_alignment(seqs, self.options, run)
        return _Search(seqs, Candidates.of(seqs, self.model, run, for_search=True), self.resampling)


@dataclass(eq=False, repr=False)
class _Search:
    seqs: SequenceData
    candidates: Candidates
    resampling: BootstrapOptions
    fitted: Model | None = None

    def alignment(self) -> tuple[str, ...]:
        return self.seqs.sequences

    def tree(self, run: Run, workers: Workers | None) -> TreeData:
        rows = self.candidates.rows
        model = self.candidates.best(lambda models: _core.compare_models(rows, models, run))
        seed = self.resampling.seed if self.resampling.support == "sh" else None
        arrays, support, values, log_likelihood = _core.likeliest_tree(rows, model, seed, run)
        self.fitted = model.fitted(values)
        note(f"model {self.fitted}; log-likelihood {log_likelihood:.3f}")
        return self.finished(arrays).with_columns(support=support)

    def replicates(self, run: Run) -> Replicates:
        if self.fitted is None:
            self.tree(run, None)
        assert self.fitted is not None
        return _Replicates(
            self.candidates.rows, self.fitted, self.resampling.seed, self.resampling.replicates
        )

    def finished(self, arrays: TreeArrays) -> TreeData:
        return from_builder(arrays, self.seqs.names, rooted=False)

    def __str__(self) -> str:
        return f"{len(self.seqs)} {self.seqs.alphabet} sequences, {len(self.candidates.rows[0])} columns; method ml"


class _Replicates(NamedTuple):
    """Each is searched anew, under the values that were fitted to the whole alignment."""

    rows: tuple[str, ...]
    model: Model
    seed: int
    replicates: int

    def batch_size(self, threads: int) -> int:
        return threads * max(1, 100_000 // (len(self.rows) * len(self.rows[0])))

    def trees(self, start: int, end: int, run: Run) -> list[tuple[TreeArrays, bool]]:
        found = _core.likeliest_replicates(self.rows, self.model, self.seed, (start, end), Run(run.threads))
        return [(arrays, False) for arrays in found]
