"""The routes from sequences to distances. Each holds all that a worker needs to compute any rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._align.scoring import Scoring
from phylors._base.arrays import Floats
from phylors._base.running import Run
from phylors._distance.models import ModelParameters


@dataclass(eq=False, repr=False)
class Route:
    """All that is needed to compute any rows of one matrix."""

    sequences: tuple[str, ...]
    parameters: ModelParameters

    def rows(self, start: int, end: int, run: Run) -> Floats:
        """Rows `start` to `end` of the condensed matrix, with NaN for undefined distances."""
        raise NotImplementedError

    def __str__(self) -> str:
        model, alphabet, _, gamma, _ = self.parameters
        rates = "" if gamma is None else f" with gamma {gamma:g}"
        return f"{len(self.sequences)} {alphabet} sequences, {self._approach()}; model {model}{rates}"

    def _approach(self) -> str:
        raise NotImplementedError


@dataclass(eq=False, repr=False)
class AlignedRoute(Route):
    """Count differences down the columns of an alignment."""

    complete_only: bool

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return _core.aligned_distances(self.sequences, self.parameters, self.complete_only, (start, end), run)

    def _approach(self) -> str:
        deletion = "complete" if self.complete_only else "pairwise"
        return f"aligned, {len(self.sequences[0])} columns, {deletion} deletion of gaps"


class EditRoute(Route):
    """Levenshtein distances."""

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return _core.edit_distances(self.sequences, (start, end), run)

    def _approach(self) -> str:
        return "compared without gaps"


@dataclass(eq=False, repr=False)
class PairwiseRoute(Route):
    """Align each pair, and count its differences."""

    mode: str
    scoring: Scoring

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return self.scoring._scheme.distances(self.sequences, self.parameters, self.mode, (start, end), run)

    def _approach(self) -> str:
        return f"unaligned, so each pair is aligned ({self.mode}, {self.scoring!r})"


@dataclass(eq=False, repr=False)
class SketchRoute(Route):
    """Compare MinHash sketches. It holds those in place of the sequences."""

    sketches: tuple[NDArray[np.uint64], ...]
    kmer: int
    size: int

    def rows(self, start: int, end: int, run: Run) -> Floats:
        return _core.sketch_distances(self.sketches, self.kmer, self.size, (start, end), run)

    def _approach(self) -> str:
        return f"compared by sketches of {self.size} {self.kmer}-mers"
