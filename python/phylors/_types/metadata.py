"""Takes metadata in the forms that users have it."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from phylors._base.errors import PhylorsError
from phylors._data.metadata import Table, distinct_header
from phylors._files.input import open_input
from phylors._formats import metadata_table
from phylors._interop import foreign


def load_table(metadata: Any, taxa: Collection[str] = (), title: str = "value") -> Table:
    """The table in a file, a frame or a mapping. `title` heads the values of a mapping that has no columns."""
    if isinstance(metadata, Table):
        return metadata
    if isinstance(metadata, str | os.PathLike) or hasattr(metadata, "read"):
        with open_input(metadata) as source:
            return metadata_table.parse(source)
    columns = foreign.columns_of(metadata, title)
    if columns is None:
        if not isinstance(metadata, Mapping):
            raise TypeError(
                f"metadata must be a path, a mapping or a DataFrame, not {type(metadata).__name__}"
            )
        columns = _columns_of_mapping(metadata, set(taxa), title)
    header = distinct_header([_text(name) for name, _ in columns])
    return Table(header, [list(map(_text, cells)) for _, cells in columns])


def _columns_of_mapping(
    mapping: Mapping[Any, Any], taxa: set[str], title: str
) -> Sequence[tuple[Any, Iterable[Any]]]:
    values = list(mapping.values())
    if values and all(isinstance(value, Mapping) for value in values):
        inner = list(dict.fromkeys(key for value in values for key in value))
        if len(taxa.intersection(map(str, mapping))) >= len(taxa.intersection(map(str, inner))) and (
            taxa.intersection(map(str, mapping)) or len(mapping) >= len(inner)
        ):
            return [("", mapping), *((key, [row.get(key) for row in values]) for key in inner)]
        return [("", inner), *((name, list(map(cells.get, inner))) for name, cells in mapping.items())]
    if values and all(isinstance(value, Collection) and not isinstance(value, str) for value in values):
        if len(set(map(len, values))) > 1:
            raise PhylorsError("the columns of the metadata differ in length")
        return list(mapping.items())
    return [("", mapping), (title, values)]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    text = str(value)
    if value is None or text in ("nan", "NaT", "<NA>"):
        return ""
    # pandas turns whole numbers into floats where one is missing, and dates into midnights.
    return text.removesuffix(".0").removesuffix(" 00:00:00")
