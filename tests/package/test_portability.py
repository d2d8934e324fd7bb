"""Faults that only other Pythons and platforms would show, caught by reading the source."""

import ast
import re
from pathlib import Path

import numpy as np
import phylors as ph
from support import FOUR

SOURCES = {path: ast.parse(path.read_text()) for path in Path(ph.__file__).parent.rglob("*.py")}


def places(is_faulty):
    nodes = ((path, node) for path, tree in SOURCES.items() for node in ast.walk(tree))
    return [f"{path.name}:{node.lineno}" for path, node in nodes if is_faulty(node)]


def is_possessive(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text and re.search(
        r"[*+?}]\+|\(\?>", re.sub(r"\\.|\[\^?\]?[^\]]*\]", "x", node.value.replace("\\]", "x"))
    )


def test_no_pattern_is_possessive_or_atomic():
    """Python 3.11.2, which Debian 12 ships, gets such groups wrong."""
    assert is_possessive(ast.Constant(r"(?:[^']++|'')*+"))
    assert not places(is_possessive)


def has_the_default_integer(node):
    if not isinstance(node, ast.Call) or "64" in (call := ast.unparse(node)):
        return False
    return re.match(r"np\.(arange\(|full\(.*, -?\d+\)$)|.*\.astype\(int\)$", call)


def test_no_index_array_takes_the_default_integer():
    """With NumPy 1.26 on Windows it has 32 bits."""
    assert has_the_default_integer(ast.parse("np.full(9, -1)").body[0].value)
    assert not places(has_the_default_integer)


def test_trees_work_where_the_default_integer_has_32_bits(monkeypatch):
    def narrowed(make):
        def call(*values, **options):
            result = make(*values, **options)
            is_stated = any(each is np.int64 for each in (*values, *options.values()))
            return result if is_stated or result.dtype != np.int64 else result.astype(np.int32)

        return call

    def work():
        tree = ph.build_tree(FOUR, model="p", bootstrap=5, root="seal")
        trees = [tree.midpoint_root(), tree.unroot(), tree.keep(["seal", "chimp"]), tree.subtree(2)]
        trees += [tree.ladderize(), tree.collapse(min_length=0.1), tree.edit().to_tree(), ph.Tree([-1, 0, 0])]
        trees += [ph.perfect_phylogeny(["10", "01"]).tree, ph.consensus([tree, tree])]
        return [ph.Tree.from_newick(each.to_newick()).draw() for each in trees]

    expected = work()
    for name in ("arange", "array", "full", "cumsum"):
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    assert work() == expected
