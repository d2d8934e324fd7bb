"""What a tree stores for each node, apart from its shape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phylors._base.arrays import Floats, Indices, Texts, blanks


class Nodes(NamedTuple):
    """Columns by node. The first two belong to the node, and the others to the edge above it.

    Comments keep their brackets. Newick has three places for them: after the label, between the colon and
    the length, and after the length.
    """

    names: Texts
    node_comments: Texts
    length: Floats
    support: Floats
    support_labels: Texts
    colon_comments: Texts
    edge_comments: Texts

    @classmethod
    def blank(cls, count: int) -> Nodes:
        """`count` nodes with nothing on them."""
        length, support = np.full(count, np.nan), np.full(count, np.nan)
        return cls(blanks(count), blanks(count), length, support, blanks(count), blanks(count), blanks(count))

    def take(self, nodes: Indices, edges: Indices | None = None) -> Nodes:
        """New columns for `nodes`, each under the edge that `edges` gives it. -1 takes nothing."""
        result = Nodes.blank(len(nodes))
        for position, (new, old) in enumerate(zip(result, self, strict=True)):
            chosen = nodes if position < 2 or edges is None else edges
            new[chosen >= 0] = old[chosen[chosen >= 0]]
        return result
