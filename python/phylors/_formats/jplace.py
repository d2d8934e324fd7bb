"""Writes placements as jplace, version 3 (Matsen and others 2012)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from phylors._base.arrays import numbered, texts
from phylors._data.tree import Nodes, TreeData
from phylors._formats.newick_writer import format_tree

# A node of the tree, the distal and the pendant length, the log-likelihood and the weight.
Place = tuple[int, float, float, float, float]

_FIELDS = ["edge_num", "likelihood", "like_weight_ratio", "distal_length", "pendant_length"]


def format_placements(tree: TreeData, places: Mapping[str, Sequence[Place]], program: str) -> Iterator[str]:
    """A line for each query. Edges are numbered in postorder, which some readers insist on."""
    import json

    numbers = (numbered(len(tree)) - tree.levels + tree.sizes - 1).tolist()
    # Readers of jplace take no comments, and no labels but those of leaves.
    bare = Nodes.blank(len(tree))._replace(
        names=np.where(tree.sizes == 1, tree.nodes.names, ""),
        length=np.append(0.0, tree.length[1:]),
        edge_comments=texts([f"{{{number}}}" for number in numbers]),
    )
    yield f'{{"version": 3, "metadata": {json.dumps({"software": program})}, "fields": {json.dumps(_FIELDS)},\n'
    yield f'"tree": {json.dumps(format_tree(TreeData.of(tree.parent, bare, None)))},\n"placements": ['
    for count, (name, own) in enumerate(places.items()):
        rows = [
            [numbers[node], value, weight, distal, pendant] for node, distal, pendant, value, weight in own
        ]
        yield ("," if count else "") + "\n" + json.dumps({"p": rows, "n": [name]})
    yield "\n]}\n"
