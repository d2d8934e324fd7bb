"""Bootstrap replicates, and the support that they give a tree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import PhylorsError, warn
from phylors._base.executors import Workers, even_tiles
from phylors._base.running import Run
from phylors._data.taxa import taxon_arrays
from phylors._distance.models import ModelParameters
from phylors._distance.routes import AlignedPlan, Plan
from phylors._types.tree import Tree, TreeArrays

SUPPORT_KINDS = ("classic", "transfer")

NEEDS_ALIGNMENT = (
    "the bootstrap resamples the columns of an alignment, and cannot work on {}; "
    "align the sequences first, with MAFFT or MUSCLE for example"
)


class Bootstrap(NamedTuple):
    """All that is needed to compute any replicates of one analysis. `order` sorts the taxa by name."""

    sequences: tuple[str, ...]
    parameters: ModelParameters
    complete_only: bool
    order: list[int]
    method: str
    seed: int
    replicates: int

    @classmethod
    def of(cls, plan: Plan, names: tuple[str, ...], method: str, seed: int, replicates: int) -> Bootstrap:
        """The analysis of an aligned `plan`."""
        if not isinstance(plan, AlignedPlan):
            model = plan.parameters.model
            raise PhylorsError(
                NEEDS_ALIGNMENT.format(f"model {model}" if model in ("edit", "mash") else "unaligned input")
            )
        order = sorted(range(len(names)), key=names.__getitem__)
        return cls(plan.sequences, plan.parameters, plan.complete_only, order, method, seed, replicates)

    def trees(self, start: int, end: int, run: Run) -> list[tuple[TreeArrays, bool]]:
        """Replicates `start` to `end`: each tree, and whether it had undefined distances."""
        return _core.bootstrap_trees(self, start, end, run)


def replicate_batches(
    analysis: Bootstrap, undefined: str, run: Run, workers: Workers | None
) -> Iterator[list[TreeArrays]]:
    """The replicate trees in order, a few at a time so that they need not all be kept."""
    if workers is None:
        size = max(8 * run.threads, 200_000 // len(analysis.order))
        tiles = [
            (start, min(start + size, analysis.replicates)) for start in range(0, analysis.replicates, size)
        ]
        batches: Iterator[list[tuple[TreeArrays, bool]]] = (analysis.trees(*tile, run) for tile in tiles)
    else:
        tiles = even_tiles(analysis.replicates)
        batches = workers.run_tiles(Bootstrap.trees, analysis, tiles)
    capped = 0
    for batch, (_, done) in zip(batches, tiles, strict=True):
        run.report("bootstrap", done, analysis.replicates)
        capped += sum(was_capped for _, was_capped in batch)
        if capped and undefined != "cap":
            raise PhylorsError("a bootstrap replicate has an undefined distance; let undefined be 'cap'")
        yield [arrays for arrays, _ in batch]
    if capped:
        warn(
            f"{capped} of {analysis.replicates} bootstrap replicates have undefined distances, which were capped"
        )


class SupportCounter:
    """Adds up what replicates say about the edges of one tree."""

    def __init__(self, tree: Tree, names: tuple[str, ...], kind: str) -> None:
        self._arrays, self._transfer = taxon_arrays(tree, names, "the alignment"), kind == "transfer"
        self._earned, self._possible = np.zeros(len(tree), np.int64), np.zeros(len(tree), np.int64)

    def add(self, replicates: list[TreeArrays], run: Run) -> None:
        """Count some more replicates."""
        earned, most = _core.bootstrap_support(self._arrays, replicates, self._transfer, Run(run.threads))
        self._earned += earned
        self._possible += most * len(replicates)

    def percentages(self) -> Floats:
        """The support by node; NaN for an edge that every tree has."""
        return np.where(self._possible > 0, 100 * self._earned / np.maximum(self._possible, 1), np.nan)
