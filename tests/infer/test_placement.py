"""Adding sequences to a tree."""

import io
import json
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import phylors as ph
import pytest
import treeswift
from evolution import GTR, Process, scaled
from phylors._data.alphabet import reverse_complement
from support import (
    assert_same_tree,
    changed,
    clades,
    command,
    one_warning,
    random_text,
    random_tree,
    saved,
    splits,
    three_pairs,
    written,
)


def held_out(taxa, count, process=GTR, degenerate=False):
    """The true tree, the queries, and the tree and the rows of the others."""
    rng = np.random.default_rng(taxa)
    truth = scaled(random_tree(rng, taxa, degenerate), 0.05)
    rows = process.simulate(rng, truth, 800)
    queries = {f"t{k}": rows.pop(f"t{k}") for k in range(count)}
    return truth, queries, truth.keep(rows), rows


@pytest.mark.parametrize("process", [GTR, Process("LG", shape=1)])
def test_held_out_taxa_come_back(process):
    truth, queries, tree, rows = held_out(600, 120, process)
    placed = ph.place(queries, tree, rows)
    assert ph.robinson_foulds(placed.tree, truth, normalize=True) < 0.03
    assert [each.name for each in placed.placements] == list(queries)
    assert all(
        0 <= each.distal_length <= tree.length[each.edge] and 0 < each.confidence <= 1
        for each in placed.placements
    )
    assert np.nansum(placed.tree.length) == pytest.approx(np.nansum(truth.length), rel=0.02)


@pytest.mark.parametrize("shape", ["unrooted", "rooted", "polytomies", "single children"])
def test_the_old_tree_stays_as_it_was(shape):
    _, queries, tree, rows = held_out(80, 40, degenerate=shape == "polytomies")
    tree = tree.reroot("t70") if shape == "rooted" else tree
    if shape == "single children":
        tree = ph.Tree.from_newick(re.sub(r"(t\d+):", r"(\1:0.001):", tree.to_newick()))
    grown = ph.place(queries, tree, rows).tree
    assert (grown.rooted, set(grown.leaf_names)) == (tree.rooted, {*rows, *queries})
    assert grown.keep(rows).leaf_names == tree.leaf_names
    kept, before = splits(grown.keep(rows)), splits(tree.keep(rows))
    assert kept == pytest.approx(before)
    assert sorted(grown.support[grown.support >= 0]) == sorted(tree.support[tree.support >= 0])


def test_a_new_clade_stays_together_and_is_resolved():
    rng = np.random.default_rng(0)
    _, _, tree, rows = held_out(60, 0)
    stem = changed(rng, rows["t5"], 0.15)
    parents = {group: changed(rng, stem, 0.03) for group in "xyz"}
    queries = {group + k: changed(rng, row, 0.02) for group, row in parents.items() for k in "12"}
    found = set(clades(ph.place(queries, tree, rows).tree))
    assert {frozenset(queries), *(frozenset([group + "1", group + "2"]) for group in "xyz")} <= found


def test_a_copy_sits_on_its_original():
    _, _, tree, rows = held_out(30, 0)
    (found,) = ph.place({"copy": rows["t7"].lower()}, tree, rows).placements
    assert (tree.names[found.edge], found.distal_length, found.pendant_length) == ("t7", 0, 0)


def test_unaligned_fragments_on_either_strand():
    rows = {name: row[:300] + "---" + row[300:] for name, row in three_pairs(0).items()}
    tree, plain = ph.build_tree(rows), three_pairs(0)
    queries = {
        "a": plain["A1"][100:700] + "GG" + plain["A1"][700:900],
        "b": reverse_complement(plain["B2"][500:]),
    }
    with one_warning("'b'.* strand|strand.*'b'"):
        assert [tree.names[each.edge] for each in ph.place(queries, tree, rows).placements] == ["A1", "B2"]
    shifted = ph.place({"c": plain["C1"] + "ACG"}, tree, rows)
    assert [(tree.names[each.edge], each.pendant_length) for each in shifted.placements] == [("C1", 0)]


@pytest.mark.parametrize("length", [1200, 1100])
def test_strangers_and_scraps_are_reported(length):
    rng, rows = np.random.default_rng(0), three_pairs(1)
    queries = {
        "odd": random_text(rng, length),
        "scrap": rows["A1"][:12].ljust(length, "-"),
        "good": rows["A1"][:length],
    }
    with one_warning("2 of 3 queries got no place: 'odd', as it resembles no .*'scrap', as it shares only"):
        placed = ph.place(queries, ph.build_tree(rows), rows)
    assert (list(placed.unplaced), set(placed.tree.leaf_names)) == (["odd", "scrap"], {*rows, "good"})


def test_no_queries_give_the_same_tree():
    tree = ph.build_tree(three_pairs(1))
    assert ph.place({}, tree, three_pairs(1)).tree == tree


def test_confidence_is_honest():
    _, queries, tree, rows = held_out(600, 200)
    best = {each.name: each.edge for each in ph.place(queries, tree, rows).placements}
    cut = ph.place({name: row[:100].ljust(800, "-") for name, row in queries.items()}, tree, rows).placements
    confidence, is_right = np.array([(each.confidence, each.edge == best[each.name]) for each in cut]).T
    assert is_right[confidence > 0.9].mean() > 0.9 > 0.6 > is_right[confidence < 0.5].mean()


def test_jplace_as_another_reader_sees_it():
    _, queries, tree, rows = held_out(40, 10)
    queries['new {1} "é"'] = queries.pop("t0")
    placed = ph.place(queries, tree, rows)
    content = json.loads(written(placed))
    assert (content["version"], set(content)) == (3, {"version", "tree", "fields", "placements", "metadata"})
    other = treeswift.read_tree_newick(re.sub(r"(:[^,(){]+){(\d+)}", r"_\2\1", content["tree"]))
    edges = {int(node.label.rpartition("_")[2]): node for node in other.traverse_postorder()}
    assert sorted(edges) == list(range(len(tree.parent)))
    assert [int(number) for number in re.findall(r"{(\d+)}", content["tree"])] == sorted(edges)
    for each, entry in zip(placed.placements, content["placements"], strict=True):
        first = dict(zip(content["fields"], entry["p"][0], strict=True))
        below = {leaf.label.partition("_")[0] for leaf in edges[first["edge_num"]].traverse_leaves()}
        assert (entry["n"], below) == ([each.name], clades(tree)[each.edge])
        assert (first["distal_length"], first["pendant_length"], first["like_weight_ratio"]) == each[2:]


def test_an_executor_gives_the_same():
    _, queries, tree, rows = held_out(300, 150)
    with ProcessPoolExecutor(2) as pool:
        there, here = ph.place(queries, tree, rows, executor=pool), ph.place(queries, tree, rows, threads=1)
    assert (there.tree, there.placements) == (here.tree, here.placements)


ROWS = three_pairs(3)
TREE = ph.build_tree(ROWS)


@pytest.mark.parametrize(
    ("queries", "tree", "rows", "message"),
    [
        ({"A1": ROWS["A1"]}, TREE, ROWS, "the tree has 'A1' already"),
        (io.StringIO(">q\nACGT\n>q\nACGT\n"), TREE, ROWS, "'q'"),
        ({"q": ROWS["A1"]}, TREE.keep(list(ROWS)[1:]), ROWS, "a tree lacks 'A1'"),
        ({"q": ROWS["A1"]}, TREE, dict(list(ROWS.items())[1:]), "the reference lacks 'A1'"),
        ({"q": ROWS["A1"]}, TREE, ROWS | {"A1": "ACGT"}, "must be an alignment"),
        ({"q": ROWS["A1"]}, scaled(TREE, np.nan), ROWS, "needs branch lengths"),
        ({"q": "MKVLEFPQ" * 20}, TREE, ROWS, "the queries are protein"),
    ],
)
def test_what_does_not_fit_is_refused(queries, tree, rows, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.place(queries, tree, rows)


def test_the_command(tmp_path):
    _, queries, tree, rows = held_out(20, 4)
    files = [
        saved(tmp_path / name, content)
        for name, content in (("q.fa", queries), ("t.nwk", tree.to_newick()), ("r.fa", rows))
    ]
    result = command(
        "place", files[0], "--tree", files[1], "--reference", files[2], "--jplace", tmp_path / "out.jplace"
    )
    assert_same_tree(ph.Tree.from_newick(result.stdout), ph.place(queries, tree, rows).tree)
    assert len(json.loads((tmp_path / "out.jplace").read_text())["placements"]) == 4
