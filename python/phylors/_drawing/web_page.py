"""A tree as one web page that needs nothing else. `viewer/` has its markup, style and script."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np

from phylors._base.errors import printable
from phylors._data.tree import TreeData
from phylors._drawing.annotation import Annotation
from phylors._drawing.colouring import colouring
from phylors._drawing.layout import depths


def page(tree: TreeData, shown: Annotation, layout: str, title: str) -> str:
    """The page's text."""
    # These would add to the start of every command.
    import base64
    import hashlib
    import html
    import json

    depth, is_to_scale = depths(tree)
    names = list(map(printable, tree.names))
    data = {
        "title": printable(title),
        "layout": layout,
        "parent": tree.parent.tolist(),
        "depth": depth.tolist(),
        "length": [None if length != length else length for length in tree.length.tolist()],
        "isToScale": is_to_scale,
        "names": names,
        "labels": None if shown.labels == names else shown.labels,
        "supports": shown.supports,
        "edgeLabels": shown.edge_labels if any(shown.edge_labels) else None,
        **_columns(shown),
    }
    script = _source("viewer.js")
    parts = {
        "title": html.escape(printable(title)),
        "style": _source("viewer.css"),
        "script": script,
        # The page's policy lets this script run, and nothing else run or load.
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Without "<", no name can end the element or open a comment.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _source("page.html"))


def _source(name: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), "viewer", name), encoding="utf-8") as file:
        return file.read()


def _columns(shown: Annotation) -> dict[str, Any]:
    """Every column of the metadata, with each distinct value once, and which of them are shown at first."""
    if shown.metadata is None:
        return {"columns": [], "coloured": []}
    table, chosen = shown.metadata.table, dict(zip(shown.coloured, shown.colourings, strict=True))
    kept = [k for k, name in enumerate(table.header) if k in chosen or (name and k != shown.metadata.key)]
    columns = []
    for k in kept:
        found = chosen.get(k) or colouring(table, k, is_strict=False)
        numbers: dict[str, int] = {}
        by_leaf = [numbers.setdefault(cell, len(numbers)) for cell in table.columns[k]]
        codes = np.zeros(len(numbers), np.int64)
        codes[by_leaf] = found.codes
        columns.append(
            {
                "title": found.title,
                "values": list(map(printable, numbers)),
                "valueOfLeaf": by_leaf,
                "codeOfValue": codes.tolist(),
                "colours": found.colours,
                "legend": found.legend,
                "ends": found.ends,
            }
        )
    return {"columns": columns, "coloured": list(map(kept.index, shown.coloured))}
