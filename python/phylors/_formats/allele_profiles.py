"""Allele profiles (cgMLST, wgMLST, MLST): a row for each sample, and a column for each locus.

They are read as distances: the number of loci that two samples both have, with different alleles.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from phylors import _core
from phylors._base.errors import FormatError, listed, shown, warn
from phylors._base.regex import regex
from phylors._base.running import note, running
from phylors._data.matrix import MatrixData
from phylors._files.input import Input
from phylors._formats.common import tables
from phylors._formats.common.table_layout import SUMMARY
from phylors._formats.common.triangle import adopt

# A number, perhaps marked as newly inferred, or a hash of the allele's sequence.
_ALLELE = regex(r"(?:INF-)?[*~]?0*([0-9]{1,20})(?:\.0+)?|([0-9a-f]{8,64})")
# As chewBBACA, EnteroBase, BIGSdb, SeqSphere and mlst write a locus without a call.
_NO_CALL = regex(
    r"|-+|-[0-9]+|\?.*|[0-9]+\?|[0-9]+(?:; ?[0-9]+)+|NA?|N/A|NaN|LNF|PLOT[35]?|PLNF|LOTSC|NIPH(?:EM)?|A[LS]M|PAMA",
    re.IGNORECASE,
)
_NAMES = regex(r"#?(?:file|name|sample|strain|isolate)(?:[ _.]?(?:id|name))?", re.IGNORECASE)
_NO_LOCUS = regex(
    r"(?:cg|wg|r)?ST|CC|clonal.complex|sequence.type|(?:cg)?MLST|complex.type|HC[0-9]+|id|year|date|lineage|scheme",
    re.IGNORECASE,
)


def recognises(source: Input) -> bool:
    """Whether a table is one of profiles. Its columns are named, and not after its rows as those of a matrix are."""
    with suppress(FormatError):
        header, rows = _table(Input(source.name, iter([source.head()])))
        body = [cells for _, cells in islice(rows, 200)]
        if len(body) < 2 or len(header) < 3 or sum(map(tables.is_number, header[1:])) > len(header) / 2:
            return False
        values = [cell for cells in body[:20] for cell in cells[1:200]]
        calls = [cell for cell in values if not _NO_CALL.fullmatch(cell)]
        if sum(bool(_ALLELE.fullmatch(cell)) for cell in calls) <= max(0.7 * len(calls), 0.3 * len(values)):
            return False
        diagonal = {cells[place] for place, cells in enumerate(body, 1) if place < len(cells)}
        is_mirrored = all(len(cells) > 2 for cells in body[:2]) and body[0][2] == body[1][1]
        looks_square = len(body) >= min(len(header) - 1, 200) and len(diagonal) == 1 and is_mirrored
        is_matrix = diagonal <= {"0", "", "-"} or (looks_square and len(body) < len(header))
        return not is_matrix and not {cells[0] for cells in body} & set(header) and not _lists_pairs(body)
    return False


def _lists_pairs(body: list[list[str]]) -> bool:
    return len(body[0]) <= 7 and bool(
        {cells[0] for cells in body} & {cell for cells in body for cell in cells[1:2]}
    )


def _table(source: Input) -> tuple[list[str], Iterator[tables.Row]]:
    """The header and the rows under it, without titles and empty margins."""
    rows = (row for row in tables.read_rows(source)[0] if sum(map(bool, row[1])) > 1)
    start = list(islice(rows, 5))
    if len(start) < 2:
        raise source.error("a table of profiles needs a header and at least one row")
    margin = min(next(place for place, cell in enumerate(cells) if cell) for _, cells in start)
    header = start[0][1][margin:]
    header = header[: max(place for place, cell in enumerate(header, 1) if cell)]
    # R leaves out the corner.
    if all(len(cells) == len(start[0][1]) + 1 and cells[-1] for _, cells in start[1:]):
        header = ["", *header]
    return header, ((line, cells[margin:]) for line, cells in chain(start[1:], rows))


class _Numbers(dict[str, int]):
    """A number for each cell: one of its own for each allele, 0 for no call, and -1 for anything else."""

    def __init__(self) -> None:
        self._alleles = {"0": 0}

    def __missing__(self, cell: str) -> int:
        if found := _ALLELE.fullmatch(cell):
            self[cell] = self._alleles.setdefault(found[1] or found[2], len(self._alleles))
        else:
            self[cell] = 0 if _NO_CALL.fullmatch(cell) else -1
        return self[cell]


def parse(source: Input) -> MatrixData:
    """The distances. Samples with under half of the usual calls are marked as weak."""
    (header, rows), numbers = _table(source), _Numbers()
    names, profiles, strays = [], [], dict[int, tuple[str, int]]()
    name_columns = [0, *(place for place, name in enumerate(header) if place and _NAMES.fullmatch(name))]
    name_columns += [1] * (not header[0])
    for line, cells in rows:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise source.error(
                f"this row has {len(cells)} cells, and the header {len(header)}; is it cut short?", line
            )
        if SUMMARY.fullmatch(cells[0]):
            raise source.error(f"the row {shown(cells[0])} sums up the others; delete or rename it", line)
        profiles.append(np.fromiter(map(numbers.__getitem__, cells[: len(header)]), np.int32, len(header)))
        for column in np.flatnonzero(profiles[-1] < 0).tolist():
            strays.setdefault(column, (cells[column], line))
        names.append([cells[place] for place in name_columns])
    table = np.stack(profiles)
    # The names are in the first column, unless that holds row numbers or alleles and another is plainly the one.
    holds_names = [bool((table[:, place] < 0).all()) for place in name_columns]
    is_first = _NAMES.fullmatch(header[0]) or holds_names[0] or not any(holds_names)
    named_by = 0 if is_first else holds_names.index(True)
    is_locus = np.array([not _NO_LOCUS.fullmatch(name) for name in header]) & (
        np.count_nonzero(table < 0, axis=0) <= np.count_nonzero(table > 0, axis=0)
    )
    is_locus[name_columns[named_by]], is_locus[0] = False, is_locus[0] and not is_first and bool(header[0])
    for column, (cell, line) in strays.items():
        if is_locus[column]:
            raise source.error(
                f"{shown(cell)} under {shown(header[column])} is no allele; write 0 for no call", line
            )
    alleles = np.ascontiguousarray(table[:, is_locus]).view(np.uint32)
    if alleles.max(initial=0) == alleles.min(where=alleles > 0, initial=2**32 - 1) or not alleles.any():
        raise source.error(
            "as allele profiles, in which 0 is no call, these rows do not differ; for binary characters see "
            "read_characters (phylors perfect)"
        )
    others = [
        header[place] for place in np.flatnonzero(~is_locus) if place not in (0, name_columns[named_by])
    ]
    note(
        f"{source.name}: allele profiles of {alleles.shape[1]} loci"
        + f", without {listed(others)}" * bool(others)
    )
    with running() as run:
        distances = _core.allele_distances(alleles.ravel(), alleles.shape[1], run)
    matrix = adopt(distances, [tables.restore_name(own[named_by]) for own in names], source)
    calls = np.count_nonzero(alleles, axis=1)
    if weak := np.flatnonzero(2 * calls < np.median(calls)).tolist():
        warn(
            f"under half of the loci are called for {listed(matrix.names[row] for row in weak)}, whose distances "
            "are therefore too small, and whose place in a tree is a rough guess"
        )
    return replace(matrix, weak=tuple(weak))
