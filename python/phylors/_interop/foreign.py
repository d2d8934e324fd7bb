"""Recognises the sequences and matrices of Biopython, scikit-bio and pandas without importing them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from phylors._base.errors import PhylorsError


def _is_a(value: object, package: str, *classes: str) -> bool:
    return any(
        kind.__module__.partition(".")[0] == package and kind.__name__ in classes
        for kind in type(value).__mro__
    )


def letters_of(value: Any) -> str | None:
    """The letters of one foreign sequence, or None if `value` is none."""
    if _is_a(value, "Bio", "SeqRecord"):
        return str(value.seq)
    return (
        str(value) if _is_a(value, "Bio", "Seq", "MutableSeq") or _is_a(value, "skbio", "Sequence") else None
    )


def name_of(value: Any) -> str | None:
    """The name of one foreign sequence, if it has one."""
    if _is_a(value, "Bio", "SeqRecord"):
        return None if value.id == "<unknown id>" else value.id or None
    return value.metadata.get("id") or None if _is_a(value, "skbio", "Sequence") else None


def names_of(container: Any) -> Iterable[object] | None:
    """The names that a foreign container keeps apart from its rows."""
    if _is_a(container, "Bio", "Alignment"):
        return [name_of(each) or row for row, each in enumerate(container.sequences)]
    has_labels = _is_a(container, "skbio", "TabularMSA") and not _is_a(
        container.index, "pandas", "RangeIndex"
    )
    return container.index if has_labels or _is_a(container, "pandas", "Series") else None


def is_matrix(value: object) -> bool:
    """Whether `value` is an array of numbers or a foreign distance matrix."""
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return (
        is_array
        or _is_a(value, "pandas", "DataFrame")
        or any(_is_a(value, package, "DistanceMatrix") for package in ("skbio", "Bio"))
    )


def values_and_names(matrix: Any) -> tuple[Any, Iterable[object] | None]:
    """The numbers of a foreign distance matrix and its names; anything else as it is."""
    if _is_a(matrix, "skbio", "DistanceMatrix"):
        return matrix.data, matrix.ids
    if _is_a(matrix, "Bio", "DistanceMatrix"):
        return [matrix[row] for row in range(len(matrix))], matrix.names
    if not _is_a(matrix, "pandas", "DataFrame"):
        return matrix, None
    rows, columns = list(map(str, matrix.index)), list(map(str, matrix.columns))
    if sorted(rows) == sorted(columns):
        places = {name: place for place, name in enumerate(columns)}
        return (
            matrix if rows == columns else matrix.iloc[:, [places[name] for name in rows]]
        ).to_numpy(), rows
    for labels, other in ((rows, matrix.columns), (columns, matrix.index)):
        if _is_a(other, "pandas", "RangeIndex") and len(rows) == len(columns):
            return matrix.to_numpy(), labels
    raise PhylorsError("the frame's rows and columns must have the same names; read a file with index_col=0")


def columns_of(table: Any, title: str) -> Sequence[tuple[Any, Iterable[Any]]] | None:
    """The heading and the cells of each column of a data frame or a series, its index too; else None."""
    if _is_a(table, "pandas", "Series"):
        table = table.to_frame(title if table.name is None else table.name)
    if not _is_a(table, "pandas", "DataFrame"):
        return None
    index = table.index
    levels = [(name or "", index.get_level_values(k)) for k, name in enumerate(index.names)]
    return [*levels, *table.items()]
