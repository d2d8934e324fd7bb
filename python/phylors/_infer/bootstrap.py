"""Bootstrap replicates, and the support that they give a tree."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from phylors import _core
from phylors._base.errors import OptionError, PhylorsError, warn
from phylors._base.executors import Workers, even_tiles
from phylors._base.options import Choices, seed_value, whole_number
from phylors._base.running import Run
from phylors._data.taxa import taxon_arrays
from phylors._data.tree import TreeArrays, TreeData
from phylors._distance.matrix import MatrixSource
from phylors._distance.models import ModelParameters
from phylors._distance.routes import AlignedRoute
from phylors._files.output import Destination, require_writable
from phylors._infer.methods import TreeMethod

SUPPORT_KINDS = Choices("kind of support", ("classic", "transfer", "sh"))


class BootstrapOptions(NamedTuple):
    """How many replicates are drawn, and what is done with them."""

    replicates: int
    seed: int
    support: str
    save_to: Destination | None

    @classmethod
    def checked(
        cls, replicates: int, seed: int, support: str, save_to: Destination | None
    ) -> BootstrapOptions:
        options = cls(
            whole_number("bootstrap", replicates), seed_value(seed), SUPPORT_KINDS.checked(support), save_to
        )
        if options.replicates and options.support == "sh":
            raise OptionError("a tree holds one kind of support; ask for sh or for the bootstrap, not both")
        if not options.replicates and (save_to is not None or options.support == "transfer"):
            raise OptionError(
                "support and saved replicates come from the bootstrap; give its number of replicates"
            )
        if isinstance(save_to, str | os.PathLike):
            require_writable(os.fsdecode(save_to))
        return options

    def __str__(self) -> str:
        return f"{self.replicates} replicates, seed {self.seed}"


class Replicates(Protocol):
    """All that is needed to compute any replicates of one analysis. It can be pickled."""

    @property
    def replicates(self) -> int:
        """How many there are."""

    def batch_size(self, threads: int) -> int:
        """How many to compute at a time."""

    def trees(self, start: int, end: int, run: Run) -> list[tuple[TreeArrays, bool]]:
        """Replicates `start` to `end`: each tree, and whether it had undefined distances."""


class Bootstrap(NamedTuple):
    """The replicates of a distance method. `order` sorts the taxa by name."""

    sequences: tuple[str, ...]
    parameters: ModelParameters
    complete_only: bool
    order: list[int]
    method: str
    seed: int
    replicates: int
    undefined: str

    @classmethod
    def of(cls, source: MatrixSource, method: TreeMethod, options: BootstrapOptions) -> Bootstrap:
        """The analysis of an alignment. Any other `source` is refused."""
        route = source.route
        if not isinstance(route, AlignedRoute):
            raise PhylorsError(
                f"the bootstrap resamples the columns of an alignment, and cannot work on {source.label}; "
                "it needs DNA or proteins, a model of sites, and no align_mode but 'multiple'"
            )
        order = sorted(range(len(source.names)), key=source.names.__getitem__)
        return cls(
            route.sequences,
            route.parameters,
            route.complete_only,
            order,
            method.name,
            options.seed,
            options.replicates,
            source.undefined,
        )

    def batch_size(self, threads: int) -> int:
        return max(8 * threads, 200_000 // len(self.order))

    def trees(self, start: int, end: int, run: Run) -> list[tuple[TreeArrays, bool]]:
        trees = _core.bootstrap_trees(self, start, end, run)
        if self.undefined not in ("estimate", "cap") and any(was_capped for _, was_capped in trees):
            raise PhylorsError("a bootstrap replicate has an undefined distance; let undefined be 'estimate'")
        return trees


def replicate_batches(analysis: Replicates, run: Run, workers: Workers | None) -> Iterator[list[TreeArrays]]:
    """The replicate trees in order, a few at a time so that they need not all be kept."""
    if workers is None:
        size = analysis.batch_size(run.threads)
        tiles = [
            (start, min(start + size, analysis.replicates)) for start in range(0, analysis.replicates, size)
        ]
        batches: Iterator[list[tuple[TreeArrays, bool]]] = (analysis.trees(*tile, run) for tile in tiles)
    else:
        tiles = even_tiles(analysis.replicates)
        batches = workers.run_tiles(type(analysis).trees, analysis, tiles)
    capped = 0
    for batch, (_, done) in zip(batches, tiles, strict=True):
        run.report("bootstrap", done, analysis.replicates)
        capped += sum(was_capped for _, was_capped in batch)
        yield [arrays for arrays, _ in batch]
    if capped:
        warn(
            f"{capped} of {analysis.replicates} bootstrap replicates have undefined distances, which were capped"
        )


def with_support(
    tree: TreeData, names: tuple[str, ...], batches: Iterable[list[TreeArrays]], kind: str, run: Run
) -> TreeData:
    """`tree` with the support that the replicates give each edge; none for an edge that every tree has."""
    arrays = taxon_arrays(tree, names, "the alignment")
    earned, possible = np.zeros(len(tree), np.int64), np.zeros(len(tree), np.int64)
    for batch in batches:
        each_earned, most = _core.bootstrap_support(arrays, batch, kind == "transfer", Run(run.threads))
        earned += each_earned
        possible += most * len(batch)
    return tree.with_columns(support=np.where(possible > 0, 100 * earned / np.maximum(possible, 1), np.nan))
