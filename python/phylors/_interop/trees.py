"""Trees to and from other libraries, which are imported only when asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import PhylorsError, shown
from phylors._base.libraries import library
from phylors._data.support import SUPPORT
from phylors._data.taxa import ages, taxon_arrays
from phylors._data.tree import TreeData, from_parents

Described = tuple[str | None, float | None, float | None]


def _built(tree: TreeData, make: Callable[..., Any], adopt: Callable[[Any, Any], object]) -> Any:
    def optional(values: Floats) -> list[float | None]:
        return [None if math.isnan(value) else value for value in values.tolist()]

    nodes = list(
        map(make, (name or None for name in tree.names), optional(tree.length), optional(tree.support))
    )
    for node, parent in enumerate(tree.parent[1:].tolist(), 1):
        adopt(nodes[parent], nodes[node])
    return nodes[0]


def _walked(
    root: Any,
    children: Callable[[Any], Iterable[Any]],
    describe: Callable[[Any], Described],
    rooted: bool | None,
) -> TreeData:
    nodes, parents = [root], [-1]
    for number, node in enumerate(nodes):
        nodes += children(node)
        parents += [number] * (len(nodes) - len(parents))
    described, inner = list(map(describe, nodes)), set(parents)
    for number, (name, length, support) in enumerate(described):
        # Their Newick readers leave support in the label.
        if (
            number in inner
            and support is None
            and isinstance(name, str)
            and (found := SUPPORT.fullmatch(name))
        ):
            described[number] = None, length, float(found[1])
    names, lengths, supports = zip(*described, strict=True)
    return from_parents(parents, names, np.array(lengths, float), np.array(supports, float), rooted)


def to_biopython(tree: TreeData) -> Any:
    """See `Tree.to_biopython`."""
    base = library("Bio.Phylo.BaseTree", "biopython")
    root = _built(
        tree,
        lambda name, length, support: base.Clade(length, name, confidence=support),
        lambda above, node: above.clades.append(node),
    )
    return base.Tree(root, rooted=tree.rooted)


def from_biopython(tree: Any) -> TreeData:
    """See `Tree.from_biopython`."""
    # Biopython calls every Newick tree unrooted, so that says nothing.
    rooted = getattr(tree, "rooted", None) or None
    return _walked(
        tree.root,
        lambda clade: clade.clades,
        lambda clade: (clade.name, clade.branch_length, clade.confidence),
        rooted,
    )


def to_skbio(tree: TreeData) -> Any:
    """See `Tree.to_skbio`."""
    node_class = library("skbio", "scikit-bio").TreeNode

    def adopt(above: Any, node: Any) -> None:
        # `append` would walk up to the root each time, to clear caches that are still empty.
        above.children.append(node)
        node.parent = above

    return _built(
        tree, lambda name, length, support: node_class(name=name, length=length, support=support), adopt
    )


def from_skbio(tree: Any) -> TreeData:
    """See `Tree.from_skbio`."""
    return _walked(
        tree, lambda node: node.children, lambda node: (node.name, node.length, node.support), None
    )


def to_dendropy(tree: TreeData, taxon_namespace: Any) -> Any:
    """See `Tree.to_dendropy`."""
    dendropy = library("dendropy", "dendropy")
    taxa = dendropy.TaxonNamespace() if taxon_namespace is None else taxon_namespace
    known, is_leaf = {taxon.label: taxon for taxon in taxa}, iter((tree.first_child < 0).tolist())

    def make(name: str | None, length: float | None, support: float | None) -> Any:
        node = dendropy.Node(edge_length=length)
        node.support = support
        if next(is_leaf) and name:
            node.taxon = known.get(name) or taxa.new_taxon(name)
        else:
            node.label = name or (None if support is None else _core.format_numbers(np.array([support]), ""))
        return node

    root = _built(tree, make, lambda above, node: above.add_child(node))
    return dendropy.Tree(seed_node=root, taxon_namespace=taxa, is_rooted=tree.rooted)


def from_dendropy(tree: Any) -> TreeData:
    """See `Tree.from_dendropy`."""

    def describe(node: Any) -> Described:
        name = node.taxon.label if node.taxon else node.label
        is_support = not node.taxon and isinstance(name, str) and SUPPORT.fullmatch(name)
        return name, node.edge.length, None if is_support else getattr(node, "support", None)

    return _walked(tree.seed_node, lambda node: node.child_nodes(), describe, tree.is_rooted)


def to_linkage(tree: TreeData, names: Iterable[str] | None) -> Floats:
    """See `Tree.to_linkage`."""
    age, depths = ages(tree), _core.sum_above(tree.parent, np.append(0, tree.length[1:]))[tree.leaves]
    if np.ptp(depths) > 1e-5 * age[0] or (tree.length[1:] < 0).any():
        near, far = (shown(tree.leaf_names[leaf]) for leaf in (depths.argmin(), depths.argmax()))
        raise PhylorsError(
            f"a linkage needs an ultrametric tree, such as upgma gives; {near} and {far} differ in depth"
        )
    cluster = taxon_arrays(tree, tree.leaf_names if names is None else tuple(names), "names")[2].tolist()
    sizes, rows = [1] * len(tree.leaves), list[tuple[float, ...]]()
    for node in sorted(np.flatnonzero(tree.first_child >= 0).tolist(), key=lambda node: (age[node], -node)):
        merged, *others = (cluster[child] for child in tree.children(node))
        for other in others:
            sizes.append(sizes[merged] + sizes[other])
            rows.append((min(merged, other), max(merged, other), 2 * age[node], sizes[-1]))
            merged = len(sizes) - 1
        cluster[node] = merged
    return np.array(rows, float).reshape(-1, 4)
