"""Whether a matrix is a metric, a tree's or a clock tree's. A `tolerance` of None is the default."""

from __future__ import annotations

from phylors import _core
from phylors._base.errors import Counterexample
from phylors._base.options import tolerance_value
from phylors._base.running import Run
from phylors._data.matrix import MatrixData


def is_metric(matrix: MatrixData, tolerance: float | None, run: Run) -> bool:
    """Whether every triangle inequality holds."""
    return _core.is_metric(matrix.cells, len(matrix), _allowed(matrix, tolerance, run), run)


def is_additive(matrix: MatrixData, tolerance: float | None, run: Run) -> bool:
    """Whether some tree has these path lengths."""
    try:
        _core.build_tree(
            "additive", matrix.defined().cells, len(matrix), tolerance_value(tolerance), False, run
        )
    except Counterexample:
        return False
    return True


def is_ultrametric(matrix: MatrixData, tolerance: float | None, run: Run) -> bool:
    """Whether the UPGMA tree has them, as it does if any clock tree has."""
    allowed = _allowed(matrix, tolerance, run)
    clock_tree = _core.build_tree("upgma", matrix.cells, len(matrix), None, False, run)
    return _core.path_fit(clock_tree, matrix.cells, run)[1] <= allowed


def _allowed(matrix: MatrixData, tolerance: float | None, run: Run) -> float:
    return _core.default_tolerance(matrix.defined().cells, tolerance_value(tolerance), run)
