"""A tree in box-drawing characters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phylors._base.errors import printable
from phylors._base.options import whole_number
from phylors._data.tree import TreeData
from phylors._drawing.layout import edge_texts, lay_out, scale_length, support_texts

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_BOXES = np.array(list(" │││─┘┐┤─└┌├─┴┬┼"))


def draw(tree: TreeData, width: int, support: bool, edge_labels: Sequence[str] | None) -> str:
    """See `Tree.draw`."""
    layout, labels = lay_out(tree), edge_texts(tree, edge_labels)
    supports = support_texts(tree) if support else [""] * len(tree)
    notes = [
        " ".join(filter(None, [printable(name), value, label and f"[{label}]"]))
        for name, value, label in zip(tree.names, supports, labels, strict=True)
    ]
    room = max(whole_number("width", width, least=1, most=10_000) - max(map(len, notes)) - 3, width // 3, 4)
    per_length = room / (layout.depth.max() or 1)

    # Every leaf has a row, and every inner node the empty row after one of its children's leaves.
    rows = 2 * np.cumsum(layout.last_child < 0, dtype=np.int64) - 2
    for node in np.flatnonzero(layout.last_child >= 0)[::-1].tolist():
        children = tree.children(node)
        if len(children) == 1:
            rows[node] = rows[node + 1]
        else:
            rows[node] = _first_row(tree, children[len(children) // 2]) - 1

    columns = (layout.depth * per_length).round().astype(np.int64) + 1
    for node in range(1, len(tree)):
        # An edge gets a column even if it is too short for one, unless the tree is too deep to afford that.
        columns[node] = max(columns[node], min(columns[tree.parent[node]] + 1, 2 * room))

    grid = np.zeros((2 * len(tree.leaves) - 1, columns.max() + 1), np.uint8)
    for node, (row, column, last) in enumerate(zip(rows, columns, layout.last_child, strict=True)):
        start = columns[tree.parent[node]] if node else 0
        grid[row, start:column] |= _RIGHT
        grid[row, start + 1 : column + 1] |= _LEFT
        if last >= 0:
            grid[rows[node + 1] : rows[last], column] |= _DOWN
            grid[rows[node + 1] + 1 : rows[last] + 1, column] |= _UP
    lines = ["".join(row).rstrip() for row in _BOXES[grid]]
    for node in reversed(range(len(tree))):
        lines[rows[node]] += " " + notes[node] if notes[node] else ""
    if layout.is_to_scale:
        bar = scale_length(layout.depth.max())
        lines += ["", f" ├{'─' * max(round(bar * per_length) - 1, 0)}┤ {bar:g}"]
    return "\n".join(lines)


def _first_row(tree: TreeData, node: int) -> int:
    return 2 * int(np.searchsorted(tree.leaves, node))
