"""Trees without a matrix."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import phylors as ph
import pytest
from evolution import GTR, Process, scaled
from support import (
    FOUR,
    changed,
    clades,
    command,
    has_three_pairs,
    one_warning,
    random_text,
    random_tree,
    saved,
    three_pairs,
)


def simulated(taxa, sites, stretch, process=GTR):
    rng = np.random.default_rng(taxa)
    tree = scaled(random_tree(rng, taxa), stretch)
    return tree, process.simulate(rng, tree, sites)


def recovered(tree, truth):
    return 1 - ph.robinson_foulds(tree, truth, normalize=True)


def fewest_changes(tree, rows):
    """Fitch's count on a binary tree."""
    sets, changes = [None] * len(tree.parent), 0
    for node in range(len(sets) - 1, 0, -1):
        if tree.first_child[node] < 0:
            sets[node] = np.array(
                [{"A": 1, "C": 2, "G": 4, "T": 8}[letter] for letter in rows[tree.names[node]]]
            )
        own, other = sets[node], sets[tree.parent[node]]
        changes += 0 if other is None else np.count_nonzero(own & other == 0)
        sets[tree.parent[node]] = own if other is None else np.where(own & other, own & other, own | other)
    return changes


@pytest.mark.parametrize(("taxa", "process"), [(1500, GTR), (500, Process("LG", shape=1))])
def test_it_finds_more_true_splits_than_nj(taxa, process):
    truth, rows = simulated(taxa, 500, 0.05, process)
    tree = ph.build_tree(rows, method="incremental")
    assert recovered(tree, truth) > max(0.88, recovered(ph.build_tree(rows), truth))
    assert np.nansum(tree.length) == pytest.approx(np.nansum(truth.length), rel=0.15)


def test_the_lengths_are_the_fewest_changes_and_the_true_tree_needs_no_fewer():
    truth, rows = simulated(400, 700, 0.1)
    tree = ph.build_tree(rows, method="incremental", model="p")
    assert np.nansum(tree.length) * 700 == pytest.approx(fewest_changes(tree, rows))
    assert fewest_changes(tree, rows) <= fewest_changes(truth, rows)


def test_threads_an_executor_and_the_order_of_the_rows_change_nothing():
    rows = simulated(1200, 300, 0.03)[1]
    tree = ph.build_tree(rows, method="incremental", threads=1)
    assert ph.build_tree(rows, method="incremental", threads=3) == tree
    with ProcessPoolExecutor(2) as pool:
        assert ph.build_tree(rows, method="incremental", executor=pool) == tree
    assert ph.robinson_foulds(ph.build_tree(dict(reversed(rows.items())), method="incremental"), tree) == 0


def test_an_error_on_the_executor_reaches_the_caller():
    class Broken:
        def submit(self, *_):
            raise ConnectionError("no workers")

    with pytest.raises(ConnectionError, match="no workers"):
        ph.build_tree(simulated(600, 100, 0.1)[1], method="incremental", executor=Broken())


@pytest.mark.slow
def test_a_ladder_is_found():
    rng, taxa = np.random.default_rng(0), 2000
    ladder = "(" * (taxa - 1) + "t0:0.002" + "".join(f",t{k}:0.002):0.002" for k in range(1, taxa))
    truth = ph.Tree.from_newick(ladder + ";")
    assert recovered(ph.build_tree(Process().simulate(rng, truth, 3000), method="incremental"), truth) > 0.98


def test_copies_and_fragments_find_their_places():
    truth, rows = simulated(300, 1000, 0.05)
    copies = {f"copy{k}": rows["t0"] for k in range(3000)}
    cut = {
        f"part{k}": "-" * (3 * k) + rows[f"t{k}"][3 * k : 3 * k + 400].ljust(1000 - 3 * k, "N")
        for k in range(1, 200)
    }
    tree = ph.build_tree(rows | copies | cut, method="incremental")
    assert recovered(tree.keep(rows), truth) > 0.95
    assert frozenset(["t0", *copies]) in clades(tree.keep([*rows, *copies]).reroot("t299"))
    paths = tree.keep([*rows, *cut]).distances()
    assert np.mean([paths[f"part{k}", f"t{k}"] < 0.02 for k in range(1, 200)]) > 0.95


@pytest.mark.parametrize("taxa", [1, 2, 3, 4, 5])
def test_the_smallest_inputs(taxa):
    rows = dict(list(three_pairs(0).items())[:taxa])
    for model in ("jc69", "mash"):
        tree = ph.build_tree(rows, method="incremental", model=model)
        assert ph.robinson_foulds(tree, ph.build_tree(rows), weighted=True) < 0.03


def test_unaligned_input_and_the_bootstrap():
    rows = {name: row[k:] for k, (name, row) in enumerate(three_pairs(1).items())}
    tree = ph.build_tree(rows, method="incremental", bootstrap=20)
    assert has_three_pairs(tree)
    assert np.count_nonzero(tree.support == 100) == 3
    assert len(set(ph.bootstrap_trees(rows, 3, method="incremental"))) == 3


@pytest.mark.slow
def test_sketches_give_a_tree_as_good_as_that_of_their_matrix():
    truth, rows = simulated(600, 8000, 0.006, Process())
    options = {"model": "mash", "kmer": 15, "sketch_size": 400}
    tree = ph.build_tree(rows, method="incremental", **options)
    assert recovered(tree, truth) >= recovered(ph.build_tree(rows, **options), truth) - 0.005
    assert np.nansum(tree.length) == pytest.approx(np.nansum(truth.length), rel=0.1)
    with ProcessPoolExecutor(2) as pool:
        assert ph.build_tree(rows, method="incremental", executor=pool, **options) == tree


def test_a_folder_of_genomes_is_sketched_and_a_stranger_named(tmp_path):
    rng = np.random.default_rng(0)
    for name, row in (
        three_pairs(2, length=6000) | {"odd": changed(rng, random_text(rng, 6000), 0.1)}
    ).items():
        saved(tmp_path / f"{name}.fa", {f"{name}_1": row[:2000], f"{name}_2": row[2000:]})
    with one_warning("no word of 'odd'"):
        assert has_three_pairs(ph.build_tree(tmp_path, method="incremental"))
    assert has_three_pairs(command("tree", tmp_path, "--method", "incremental").stdout)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (ph.distances(FOUR, "p"), {}, "needs sequences"),
        (FOUR, {"model": "logdet"}, "no model but: jc69, p, mash"),
        (FOUR, {"gamma": 1}, "leave it out"),
        (FOUR, {"model": "mash", "bootstrap": 3}, "no columns"),
        (["AC--", "AG--", "--TT"], {}, "no site links"),
    ],
)
def test_what_cannot_work_is_refused(source, options, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.build_tree(source, method="incremental", **options)


@pytest.mark.slow
def test_a_matrix_that_cannot_fit_points_here():
    with pytest.raises(MemoryError, match="method incremental"):
        ph.build_tree(["ACGT", "ACGA"] * 400_000, model="p", alphabet="text")
