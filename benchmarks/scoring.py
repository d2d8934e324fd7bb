"""How good an alignment or a tree is, judged without phylors."""

from __future__ import annotations

import random
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import treeswift


def _codes(row: str) -> np.ndarray:
    return np.frombuffer(row.encode(), np.uint8)


def _pairs(labels: np.ndarray) -> int:
    counts = np.unique(labels, return_counts=True)[1]
    return int((counts * (counts - 1) // 2).sum())


def alignment_scores(rows: dict[str, str], reference: dict[str, str]) -> dict[str, float]:
    """Percentages of the reference's upper-case letter pairs (SP) and whole columns (TC) that `rows` has.

    Precision is the share of the pairs that `rows` makes among those letters that are right, and F1 the
    harmonic mean of it and SP: squeezing unrelated letters into one column gains SP, but not F1.
    """
    true, found = [], []
    for name, row in reference.items():
        codes = _codes(row)
        true_columns = np.flatnonzero(~np.isin(codes, _codes("-.")))
        counted = codes[true_columns] < ord("a")
        true.append(true_columns[counted])
        found.append(np.flatnonzero(_codes(rows[name]) != ord("-"))[counted])
    true_column, found_column = np.concatenate(true), np.concatenate(found)
    width = found_column.max() + 1
    cells = true_column * width + found_column
    right = _pairs(cells)
    recall, precision = right / _pairs(true_column), right / max(_pairs(found_column), 1)
    pieces = np.bincount(np.unique(cells) // width)[np.bincount(true_column) > 1]
    f1 = 2 * recall * precision / (recall + precision or 1)
    return {"SP": 100 * recall, "TC": 100 * float((pieces == 1).mean()), "F1": 100 * f1}


def _splits(newick: str) -> set[int]:
    tree, below = treeswift.read_tree_newick(newick), {}
    keys = {leaf.label: random.Random(leaf.label).getrandbits(96) for leaf in tree.traverse_leaves()}
    for node in tree.traverse_postorder():
        below[node] = keys[node.label] if node.is_leaf() else sum(below[child] for child in node.children)
    total = below[tree.root]
    trivial = {0} | {min(key, total - key) for key in keys.values()}
    return {min(key, total - key) for key in below.values()} - trivial


def true_splits(newick: str, truth: str) -> float:
    """The percentage of the true tree's splits that a tree has."""
    true = _splits(truth)
    return 100 * len(_splits(newick) & true) / len(true)


def parsimony(newick: str, rows: dict[str, str]) -> int:
    """The fewest changes that the tree needs (Hartigan 1973). Any letter but A, C, G and T is missing."""
    codes = np.array([_codes(row) for row in rows.values()])
    bases = _codes("ACGT")[:, None]
    codes = codes[:, sum((codes == base).any(axis=0).astype(int) for base in bases) > 1]
    leaves, sets, changes = dict(zip(rows, codes, strict=True)), {}, 0
    for node in treeswift.read_tree_newick(newick).traverse_postorder():
        if node.is_leaf():
            known = leaves[node.label] == bases
            sets[node] = known | ~known.any(axis=0)
        else:
            votes = sum(sets.pop(child).astype(int) for child in node.children)
            sets[node] = votes == votes.max(axis=0)
            changes += int((len(node.children) - votes.max(axis=0)).sum())
    return changes


def log_likelihood(newick: str, alignment: Path, model: str) -> float:
    """IQ-TREE's log-likelihood of a topology, with the branch lengths and the model fitted to it."""
    tree = treeswift.read_tree_newick(newick)
    tree.resolve_polytomies()
    tree.is_rooted = False
    for node in tree.traverse_preorder():
        node.edge_length, node.label = 0.02, node.label if node.is_leaf() else None
    tree.root.edge_length = None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tree").write_text(tree.newick())
        words = [
            "iqtree2",
            "-s",
            str(alignment),
            "-te",
            "tree",
            "-m",
            model,
            "-pre",
            "fit",
            "-keep-ident",
            "-me",
            "0.5",
        ]
        subprocess.run([*words, "-quiet", "-seed", "1"], cwd=folder, check=True, capture_output=True)
        return float(
            re.findall(r"Log-likelihood of the tree: (\S+)", Path(folder, "fit.iqtree").read_text())[0]
        )
