"""All that a picture shows beside the tree's shape, checked and ready for any format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from phylors._base.errors import OptionError, printable, warn
from phylors._base.running import note
from phylors._data.metadata import Metadata, Table, matched
from phylors._data.tree import TreeData
from phylors._drawing import values
from phylors._drawing.colouring import PALETTE, Colouring, colouring, stray_warning
from phylors._drawing.layout import depths, edge_texts, support_texts


class Annotation(NamedTuple):
    """The texts by node, and the colours by leaf: the first for the branches, and the others as strips."""

    labels: list[str]
    supports: list[str]
    edge_labels: list[str]
    colourings: list[Colouring]
    metadata: Metadata | None = None
    # The columns of `metadata` that `colourings` show.
    coloured: tuple[int, ...] = ()


def column_names(option: str, value: str | Sequence[str] | None) -> list[str]:
    """The columns that an option names."""
    names = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise OptionError(f"{option} takes the name of a column, or a list of names, not {value!r}")
    return list(names)


def annotation(
    tree: TreeData,
    *,
    support: bool = True,
    edge_labels: Sequence[str] | None = None,
    table: Table | None = None,
    color_by: Sequence[str] = (),
    label_by: Sequence[str] = (),
) -> Annotation:
    """What to show. With a table but no column named, the first with a few categories gives the colours."""
    supports = _visible_supports(tree) if support else [""] * len(tree)
    plain = Annotation(list(map(printable, tree.names)), supports, edge_texts(tree, edge_labels), [])
    if table is None:
        if color_by or label_by:
            raise OptionError("colours and labels by column need metadata: a table with a row for each taxon")
        return plain
    for name in (*color_by, *label_by):
        table.find(name)
    metadata = matched(table, tree.leaf_names)
    header, columns = metadata.table.header, metadata.table.columns

    parts = [columns[metadata.column(name)] for name in label_by]
    for leaf, *cells in zip(tree.leaves.tolist(), *parts, strict=True):
        if label := " | ".join(filter(None, cells)):
            plain.labels[leaf] = printable(label)

    coloured = tuple(dict.fromkeys(map(metadata.column, color_by)))
    if not color_by and not label_by and (coloured := _default_column(metadata)):
        note(f"coloured by {header[coloured[0]]!r}")
    taken = 0
    for column in coloured:
        found = colouring(metadata.table, column, taken=taken)
        if found.strays:
            warn(stray_warning(found))
        taken += 0 if found.ends else len(found.colours) - 1
        plain.colourings.append(found)
    return plain._replace(metadata=metadata, coloured=coloured)


def _visible_supports(tree: TreeData) -> list[str]:
    """An edge without length cannot be seen, and its value would pass for that of the edge before it."""
    is_unseen = ((tree.length <= 0) & (tree.parent >= 0) & depths(tree)[1]).tolist()
    return ["" if unseen else text for text, unseen in zip(support_texts(tree, 1), is_unseen, strict=True)]


def _default_column(metadata: Metadata) -> tuple[int, ...]:
    header, columns = metadata.table.header, metadata.table.columns
    usable = [k for k, name in enumerate(header) if name and k != metadata.key and k not in metadata.disputed]
    counts = {k: sum(not values.is_missing(cell) for cell in set(columns[k])) for k in usable}
    grouping = [k for k in usable if 1 < counts[k] <= len(PALETTE) and counts[k] < len(columns[k])]
    return tuple((grouping or [k for k in usable if counts[k] > 1] or usable)[:1])
