"""Inputs and plain definitions that several test modules use."""

import io
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import phylors as ph
import pytest
from Bio.Align import substitution_matrices

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("PHYLORS_DATA", ROOT.parent / "shared" / "data"))
EXAMPLE = ROOT / "examples" / "simulated.fasta"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data set is absent; set PHYLORS_DATA")

FOUR = {"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT", "seal": "TCGAGAGCAC", "whale": "TCGAAAGCAT"}


def file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def written(value, **options):
    buffer = io.StringIO()
    value.write(buffer, **options)
    return buffer.getvalue()


def command(*words, stdin=None, env=None, **options):
    argv = [sys.executable, "-m", "phylors", *map(str, words)]
    environment = {**os.environ, **(env or {})}
    result = subprocess.run(
        argv, input=stdin, capture_output=True, encoding="utf-8", env=environment, **options
    )
    assert "Traceback" not in result.stderr
    return result


def python(code, env=None):
    result = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=240,
        env={**os.environ, **(env or {})},
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def random_text(rng, length, letters="ACGT"):
    return "".join(rng.choice(list(letters), length))


def mutated(rng, sequence, rate, letters="ACGT"):
    """`sequence` with substitutions, insertions and deletions."""
    result = list(sequence)
    for position in np.flatnonzero(rng.random(len(result)) < rate):
        new = letters[rng.integers(len(letters))]
        result[position] = (new, new, result[position] + new, "")[rng.integers(4)]
    return "".join(result)


def evolved(taxa, sites, seed=0, rate=0.03, letters="ACGT", gaps=0.0):
    """An alignment simulated along a random tree."""
    rng = np.random.default_rng(seed)

    def descend(row):
        return np.where(rng.random(sites) < rate, rng.choice(list(letters), sites), row)

    rows = [rng.choice(list(letters), sites)]
    while len(rows) < taxa:
        parent = rows.pop(rng.integers(len(rows)))
        rows += [descend(parent), descend(parent)]
    return {f"t{i}": "".join(np.where(rng.random(sites) < gaps, "-", row)) for i, row in enumerate(rows)}


def clades(tree):
    """The leaf names under each node."""
    below = [set() for _ in tree.parent]
    for node in reversed(range(len(below))):
        if tree.first_child[node] < 0:
            below[node].add(tree.names[node])
        if node:
            below[tree.parent[node]] |= below[node]
    return [frozenset(names) for names in below]


def splits(tree, values=None):
    """The length (or other value) of each split, which is named by the side that lacks the first name."""
    below = clades(tree)
    first, result = min(below[0]), {}
    for node, side in enumerate(below[1:], 1):
        key = below[0] - side if first in side else side
        if values is None:
            result[key] = result.get(key, 0) + tree.length[node]
        else:
            result[key] = values[node]
    return result


def assert_same_tree(tree, expected, tolerance=1e-9, rooted=False):
    expected = ph.Tree.from_newick(expected) if isinstance(expected, str) else expected
    if rooted:
        found, wanted = (dict(zip(clades(t)[1:], t.length[1:], strict=True)) for t in (tree, expected))
    else:
        found, wanted = splits(tree), splits(expected)
    assert found == pytest.approx(wanted, abs=tolerance, nan_ok=True)


def replay(alignment, pairs, gaps):
    """The score of a CIGAR, column by column. `gaps` are the costs of gaps in a, then in b."""
    if isinstance(pairs, str):
        matrix = substitution_matrices.load(pairs)
    (i, a_end), (j, b_end), total = alignment.a_range, alignment.b_range, 0
    for length, op in re.findall(r"(\d+)(.)", alignment.cigar):
        if op in "DI":
            opening, extending = gaps[:2] if op == "D" else gaps[2:]
            total -= opening + (int(length) - 1) * extending
        for _ in range(int(length)):
            if op in "=X":
                x, y = alignment.a[i], alignment.b[j]
                assert (x == y) == (op == "=")
                total += matrix[x][y] if isinstance(pairs, str) else pairs[x != y]
            i, j = i + (op != "D"), j + (op != "I")
    assert (i, j) == (a_end, b_end)
    return total


def random_tree(rng, taxa, degenerate=False):
    """An unrooted tree with lengths and support. If `degenerate`, with multifurcations and limbs of length 0."""
    parent, tops = [-1] * taxa, list(range(taxa))
    while len(tops) > 1:
        rng.shuffle(tops)
        arity = 4 if degenerate and rng.random() < 0.3 else 2
        staying = 0 if len(tops) < arity + 2 else len(tops) - arity
        for child in tops[staying:]:
            parent[child] = len(parent)
        tops[staying:] = [len(parent)]
        parent.append(-1)
    length, support = 0.01 + rng.random(len(parent)), rng.integers(101, size=len(parent)).astype(float)
    length[:taxa][degenerate & (rng.random(taxa) < 0.2)] = 0
    length[-1] = support[-1] = support[:taxa] = np.nan
    return ph.Tree(
        parent,
        names=[f"t{k}" if k < taxa else "" for k in range(len(parent))],
        length=length,
        support=support,
    )


def changed(rng, sequence, share):
    """`sequence` with that share of its bases substituted."""
    letters = list(sequence)
    for place in rng.choice(len(letters), round(share * len(letters)), replace=False):
        letters[place] = "ACGT".replace(letters[place], "")[rng.integers(3)]
    return "".join(letters)


def three_pairs(seed, length=1200, deep=0.04, shallow=0.01):
    """A simulated alignment whose tree is ((A1,A2),(B1,B2),(C1,C2))."""
    rng = np.random.default_rng(seed)
    root = random_text(rng, length)
    parents = {group: changed(rng, root, deep) for group in "ABC"}
    return {group + k: changed(rng, parent, shallow) for group, parent in parents.items() for k in "12"}


def has_three_pairs(tree):
    tree = ph.Tree.from_newick(tree) if isinstance(tree, str) else tree
    truth = ph.Tree.from_newick("((A1,A2),(B1,B2),(C1,C2));")
    return ph.robinson_foulds(tree.keep(truth.leaf_names), truth) == 0


@contextmanager
def one_warning(pattern):
    with pytest.warns(ph.PhylorsWarning, match=pattern) as caught:
        yield
    assert len(caught) == 1, [str(each.message) for each in caught]


def saved(path, content):
    """The path of a new file with this text, these bytes or these sequences."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, dict):
        content = "".join(f">{name}\n{row}\n" for name, row in content.items())
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def fastq(reads, suffix="", quality="I"):
    return "".join(f"@r{k}{suffix}\n{read}\n+\n{quality * len(read)}\n" for k, read in enumerate(reads))


def tiles(genome, length=100, step=10):
    return [genome[start : start + length] for start in range(0, len(genome) - length + 1, step)]
