"""What becomes of distances that are saturated, unknown, or rest on few sites."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import PhylorsError, listed, warn
from phylors._base.running import Run
from phylors._data import condensed
from phylors._data.matrix import MatrixData
from phylors._distance.models import ModelParameters


class _Estimates(NamedTuple):
    """How many cells were estimated, and the taxa that `src/tree/incomplete.rs` reports."""

    cells: int
    partial: list[int]
    weak: list[int]
    unplaced: list[int]

    @classmethod
    def made(cls, cells: Floats, taxa: int, far: float, run: Run) -> _Estimates:
        count, (partial, weak, unplaced) = _core.estimate_distances(cells, taxa, far, run)
        return cls(count, partial, weak, unplaced)


def settled(
    cells: Floats, names: tuple[str, ...], parameters: ModelParameters, policy: str, run: Run
) -> MatrixData:
    """The matrix of cells that a route has just computed."""
    saturated, doubtful, cap = _core.undefined_cells(cells, len(names), parameters, run)
    if policy == "nan":
        return MatrixData(cells, names, has_nan=saturated > 0)
    findings, weak = [], list[int]()
    if saturated:
        cause = "saturated" if parameters.marks_doubts else "saturated, or nothing shared"
        finding = (
            f"{saturated} of {len(cells)} {parameters.model} distances {'is' if saturated == 1 else 'are'} "
            f"undefined ({cause}), such as that between "
            + condensed.pair_label(names, condensed.first_nan(cells) or 0)
        )
        if policy == "error":
            raise PhylorsError(f"{finding}; leave such sequences out, or let undefined be 'estimate'")
        findings.append(f"{finding}; capped at {cap:.6g}")
        _replace_nan(cells, cap)
    if doubtful:
        estimates = _Estimates.made(cells, len(names), cap, run)
        findings.append(_described(estimates, names, "undefined, or based on too few shared sites"))
        weak = estimates.weak
    if findings:
        warn("; and ".join(findings))
    return MatrixData(cells, names, weak=tuple(weak))


def completed(matrix: MatrixData, policy: str, run: Run) -> MatrixData:
    """A caller's matrix, with a value for each NaN if the policy allows one."""
    if not matrix.has_nan or policy not in ("estimate", "cap") or (policy == "estimate" and len(matrix) < 4):
        return matrix.defined()
    cells = matrix.cells
    if not cells.flags.writeable:
        cells = condensed.allocate(len(matrix))
        cells[:] = matrix.cells
    cap = max(1.0, 2 * float(np.fmax.reduce(cells, initial=0)))
    if policy == "cap":
        pair = condensed.pair_label(matrix.names, condensed.first_nan(cells) or 0)
        warn(f"the matrix lacks distances, such as that between {pair}; capped at {cap:.6g}")
        _replace_nan(cells, cap)
        return MatrixData(cells, matrix.names, weak=matrix.weak)
    for _, chunk in condensed.chunks(cells):
        np.abs(chunk, out=chunk)  # The extension would take -0 for a mark.
    _replace_nan(cells, -np.inf)
    estimates = _Estimates.made(cells, len(matrix), cap, run)
    if estimates.unplaced and not matrix.weak:
        raise PhylorsError(
            f"every distance between {_named(matrix.names, estimates.unplaced)} and the main group of taxa is NaN, "
            "so none can be estimated; leave such taxa out, or let undefined be 'cap' (--undefined cap) "
            "to put them far away"
        )
    warn(_described(estimates, matrix.names, "missing"))
    return MatrixData(cells, matrix.names, weak=tuple(sorted({*matrix.weak, *estimates.weak})))


def _replace_nan(cells: Floats, value: float) -> None:
    for _, chunk in condensed.chunks(cells):
        chunk[np.isnan(chunk)] = value


def _named(names: Sequence[str], taxa: Iterable[int]) -> str:
    return listed((names[taxon] for taxon in taxa), 10)


def _described(estimates: _Estimates, names: Sequence[str], cause: str) -> str:
    total, unplaced = len(names) * (len(names) - 1) // 2, set(estimates.unplaced)
    clauses = [f"{estimates.cells} of {total} distances {'is' if estimates.cells == 1 else 'are'} {cause}"]
    if partial := sorted(set(estimates.partial) - unplaced - set(estimates.weak)):
        clauses.append(f"those of {_named(names, partial)} were estimated from the other distances")
    if weak := sorted(set(estimates.weak) - unplaced):
        clauses.append(f"there is little data for {_named(names, weak)}, whose place is a rough guess")
    if unplaced:
        clauses.append(
            f"next to nothing ties {_named(names, sorted(unplaced))} to the rest, so the distances are stand-ins "
            "and the place in a tree means nothing"
        )
    return "; ".join(clauses)
