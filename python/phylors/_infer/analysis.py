"""What every kind of method does with one input, and the kind that works on a matrix."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from phylors._base.errors import PhylorsError
from phylors._base.executors import Workers
from phylors._base.running import Run
from phylors._data.matrix import MatrixData
from phylors._data.tree import TreeArrays, TreeData
from phylors._distance.matrix import MatrixSource
from phylors._distance.options import DistanceOptions
from phylors._distance.routes import AlignedRoute
from phylors._infer.bootstrap import Bootstrap, BootstrapOptions, Replicates
from phylors._infer.methods import TreeMethod
from phylors.io._sources import Data


class Analysis(Protocol):
    """An input that has been checked against a method, and is ready for the long work."""

    def alignment(self) -> tuple[str, ...]:
        """The rows that the tree is built from, in the input's order."""

    def tree(self, run: Run, workers: Workers | None) -> TreeData:
        """The tree."""

    def replicates(self, run: Run) -> Replicates:
        """What computes the bootstrap's trees."""

    def finished(self, arrays: TreeArrays) -> TreeData:
        """The tree of one replicate."""


class Method(Protocol):
    """A method with its options, each of which is valid by itself."""

    def analysis(self, data: Data, run: Run, needs_columns: bool) -> Analysis:
        """Check `data`, and align it if that is needed."""


class DistanceMethod(NamedTuple):
    """Distances, and a tree from their matrix."""

    builder: TreeMethod
    options: DistanceOptions
    resampling: BootstrapOptions

    def analysis(self, data: Data, run: Run, needs_columns: bool) -> Analysis:
        source = MatrixSource.of(data, self.options, run, needs_columns)
        bootstrap = (
            Bootstrap.of(source, self.builder, self.resampling) if self.resampling.replicates else None
        )
        return _DistanceAnalysis(source, self.builder, bootstrap)


class _DistanceAnalysis(NamedTuple):
    source: MatrixSource
    builder: TreeMethod
    bootstrap: Bootstrap | None

    def alignment(self) -> tuple[str, ...]:
        if not isinstance(self.source.route, AlignedRoute):
            raise PhylorsError(f"there is no alignment to save for {self.source.label}")
        return self.source.route.sequences

    def tree(self, run: Run, workers: Workers | None) -> TreeData:
        try:
            return self.builder.build(self.source.matrix(run, workers), run)
        except MemoryError as error:
            if isinstance(self.source.route, MatrixData):
                raise
            raise MemoryError(
                f"{error}, or method incremental (--method incremental), which needs no matrix"
            ) from None

    def replicates(self, run: Run) -> Replicates:
        assert self.bootstrap is not None
        return self.bootstrap

    def finished(self, arrays: TreeArrays) -> TreeData:
        return self.builder.finished(arrays, self.source.names)

    def __str__(self) -> str:
        return f"{self.source}; method {self.builder.name}"
