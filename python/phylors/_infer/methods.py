"""Runs a tree method. The methods themselves are a table in `src/tree/method.rs`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.errors import Counterexample, NotAdditiveError, PhylorsError, listed, shown
from phylors._base.options import Choices, tolerance_value
from phylors._base.running import Run
from phylors._data.matrix import MatrixData
from phylors._data.tree import TreeArrays, TreeData, from_builder

_IS_ROOTED = {name: is_rooted for name, is_rooted, _ in _core.tree_methods()}
_MUST_FIT = {name for name, _, must_fit in _core.tree_methods() if must_fit}

MATRIX_METHODS = Choices("method", _IS_ROOTED)
NEGATIVE_POLICIES = Choices("policy for negative branches", ("zero", "keep"))


class TreeMethod(NamedTuple):
    """A method, and its options."""

    name: str
    negative: str
    tolerance: float | None

    @classmethod
    def checked(cls, name: str, negative: str, tolerance: float | None = None) -> TreeMethod:
        return cls(
            MATRIX_METHODS.checked(name), NEGATIVE_POLICIES.checked(negative), tolerance_value(tolerance)
        )

    @property
    def must_fit(self) -> bool:
        """Whether it fails unless the tree has exactly the matrix's distances."""
        return self.name in _MUST_FIT

    def build(self, matrix: MatrixData, run: Run) -> TreeData:
        """The tree of `matrix`. If its cells can be written to, they may be left meaningless."""
        cells = matrix.defined().cells
        if matrix.weak and not self.must_fit:
            arrays = _core.build_tree_around(self.name, cells, len(matrix), matrix.weak, run)
            return self.finished(arrays, matrix.names)
        try:
            arrays = _core.build_tree(
                self.name, cells, len(matrix), self.tolerance, cells.flags.writeable, run
            )
        except Counterexample as found:
            kind, taxa = found.args
            raise _explained(kind, taxa, matrix) from None
        return self.finished(arrays, matrix.names)

    def finished(self, arrays: TreeArrays, names: tuple[str, ...]) -> TreeData:
        """The tree in the arrays that this method returned."""
        parent, length, taxon = arrays
        length = np.maximum(length, 0.0) if self.negative == "zero" else length
        return from_builder((parent, length, taxon), names, rooted=_IS_ROOTED[self.name])


def _explained(kind: str, taxa: list[int], matrix: MatrixData) -> PhylorsError:
    names, between = [matrix.names[taxon] for taxon in taxa], matrix.between
    if kind == "not neighbours":
        return PhylorsError(
            f"{shown(names[0])} and {shown(names[1])} (or the clusters joined to them so far) are the closest "
            "pair but are not neighbours, so this method fails; additive_tree (method additive) finds the tree"
        )
    if len(names) == 3:
        a, b, c = taxa
        short, middle, long = sorted([between(a, b), between(a, c), between(b, c)])
        proof = f"the triangle inequality, as {long:.10g} is more than {short:.10g} + {middle:.10g}"
    else:
        a, b, c, d = taxa
        sums = sorted(
            [between(a, b) + between(c, d), between(a, c) + between(b, d), between(a, d) + between(b, c)]
        )
        proof = (
            f"the four-point condition, as their three pairings sum to {sums[0]:.10g}, {sums[1]:.10g} and "
            f"{sums[2]:.10g} and the larger two must be equal"
        )
    return NotAdditiveError(
        f"no tree has these distances: {listed(names)} break {proof}; nj fits a tree to any", tuple(names)
    )
