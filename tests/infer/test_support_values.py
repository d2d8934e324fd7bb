"""The bootstrap, consensus and Robinson-Foulds distances."""

from collections import Counter

import dendropy
import numpy as np
import phylors as ph
import pytest
from support import EXAMPLE, command, evolved, random_tree, splits

read = ph.Tree.from_newick
SEQS = evolved(14, 150, rate=0.02, gaps=0.02)


def supported(tree):
    return {side: value for side, value in splits(tree, tree.support).items() if not np.isnan(value)}


def test_an_edge_of_length_zero_supports_nothing():
    seqs = {"A": "CAAAAAAA", "B": "CAAAAAAA", "C": "TAAAAAAA", "D": "TAAAAAAA"}
    tree = ph.build_tree(seqs, model="p", bootstrap=4000)
    assert supported(tree) == {frozenset("CD"): pytest.approx(65.6, abs=2.5)}


@pytest.mark.slow
def test_input_order_creates_no_support():
    # One site for each of the three splits: by symmetry none can have more than a third.
    seqs = {"A": "CCC" + "A" * 20, "B": "CTT" + "A" * 20, "C": "TCT" + "A" * 20, "D": "TTC" + "A" * 20}
    for method in ("nj", "upgma"):
        counts = Counter(
            side for tree in ph.bootstrap_trees(seqs, 3000, model="p", method=method) for side in splits(tree)
        )
        shares = [counts[frozenset(side)] / 3000 for side in ("CD", "BD", "BC")]
        assert max(shares) - min(shares) < 0.05
    shuffled = dict(reversed(SEQS.items()))
    assert list(map(splits, ph.bootstrap_trees(SEQS, 5))) == list(
        map(splits, ph.bootstrap_trees(shuffled, 5))
    )


@pytest.mark.parametrize(
    ("method", "model"),
    [("nj", "k2p"), ("bionj", "tn93"), ("bme", "logdet"), ("upgma", "p"), ("wpgma", "hamming")],
)
def test_support_equals_its_definitions(method, model):
    options = {"method": method, "model": model, "seed": 7}
    replicates = [set(splits(tree)) for tree in ph.bootstrap_trees(SEQS, 40, threads=1, **options)]
    classic = supported(ph.build_tree(SEQS, bootstrap=40, threads=3, **options))
    assert len(classic) == 11
    assert classic == {side: 2.5 * sum(side in each for each in replicates) for side in classic}

    def transfer(side, others):
        return 1 - min(min(len(side ^ other), 14 - len(side ^ other)) for other in others) / (
            min(len(side), 14 - len(side)) - 1
        )

    expected = {side: 100 * np.mean([transfer(side, each) for each in replicates]) for side in classic}
    assert supported(ph.build_tree(SEQS, bootstrap=40, support="transfer", **options)) == pytest.approx(
        expected
    )


def test_the_seed_matters():
    assert ph.bootstrap_trees(SEQS, 2, seed=1) != ph.bootstrap_trees(SEQS, 2, seed=2)


def test_undefined_distances_in_replicates_are_reported():
    with pytest.warns(ph.PhylorsWarning, match=r"\d+ of 50 bootstrap replicates have undefined"):
        ph.build_tree(["AAAAAAAA", "AAAACCGG", "AAAAAAAC"], model="jc69", bootstrap=50)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (["ACGT", "ACG"], {"align_mode": "local"}),
        (["ACGT", "ACGA"], {"model": "edit"}),
        (ph.DistanceMatrix([1]), {}),
    ],
)
def test_the_bootstrap_needs_an_alignment(source, options):
    with pytest.raises(ph.PhylorsError, match="resamples the columns of an alignment"):
        ph.build_tree(source, bootstrap=10, **options)


def test_known_consensus():
    trees = map(read, ["((A,B),C,(D,E));", "(C,(E,D),(B,A));", "(A,B,(C,(E,D)));"])
    assert supported(ph.consensus(trees)) == {frozenset("CDE"): 100, frozenset("DE"): 100}
    rooted = ph.consensus(map(read, ["((A,B),(C,D));", "(((A,B),C),D);"]), rooted=True)
    assert rooted.to_newick() == "[&R] ((A,B)100,C,D);"
    with pytest.raises(ph.PhylorsError, match="from 0.5"):
        ph.consensus([read("(A,B,C);")], threshold=95)


@pytest.mark.parametrize("threshold", [0.5, 0.7, 1])
@pytest.mark.parametrize("method", ["nj", "upgma"])
def test_consensus_holds_the_frequent_splits_at_their_mean_lengths(threshold, method):
    trees = ph.bootstrap_trees(SEQS, 20, method=method)
    lengths = list(map(splits, trees))
    counts = Counter(side for each in lengths for side in each)
    kept = [side for side, count in counts.items() if count > 10 and count >= 20 * threshold]
    found = ph.consensus(trees, threshold=threshold)
    assert splits(found) == pytest.approx(
        {side: np.mean([each[side] for each in lengths if side in each]) for side in kept}
    )
    assert supported(found) == {side: 5 * counts[side] for side in kept if 1 < len(side) < 13}


@pytest.mark.parametrize("seed", range(20))
def test_robinson_foulds_agrees_with_dendropy(seed):
    rng, taxa = np.random.default_rng(seed), dendropy.TaxonNamespace()
    trees = [
        random_tree(rng, 4 + seed % 5, degenerate=True),
        ph.upgma(random_tree(rng, 4 + seed % 5).distances()),
    ]
    theirs = [
        dendropy.Tree.get(
            data=tree.to_newick(), schema="newick", taxon_namespace=taxa, rooting="force-unrooted"
        )
        for tree in trees
    ]
    compare = dendropy.calculate.treecompare
    assert ph.robinson_foulds(*trees) == compare.symmetric_difference(*theirs)
    assert ph.robinson_foulds(*trees, weighted=True) == pytest.approx(
        compare.weighted_robinson_foulds_distance(*theirs)
    )


def test_robinson_foulds_options():
    first, second = read("((A,B),(C,(D,E)));"), read("(((A,B),D),((C),E));")
    assert [
        ph.robinson_foulds(first, second, **options)
        for options in ({}, {"normalize": True}, {"rooted": True})
    ] == [2, 0.5, 4]
    with pytest.raises(ph.PhylorsError, match="lacks 'X'"):
        ph.robinson_foulds(first, read("(A,B,C,D,X);"))


@pytest.mark.slow
def test_commands(tmp_path):
    replicates, main = tmp_path / "replicates.nwk", tmp_path / "main.nwk"
    command(
        "tree", EXAMPLE, "--method", "bme", "-b", 10, "--seed", 3, "--save-replicates", replicates, "-o", main
    )
    assert ph.read_tree(main) == ph.build_tree(EXAMPLE, method="bme", bootstrap=10, seed=3)
    assert ph.read_trees(replicates) == ph.bootstrap_trees(EXAMPLE, 10, method="bme", seed=3)
    assert read(command("compare", replicates, "--consensus").stdout) == ph.consensus(
        ph.read_trees(replicates)
    )
    table = command("compare", "-", stdin="((A:1,B:1):1,C:1,D:1);((A:1,C:1):2,B:1,D:1);").stdout
    assert table.splitlines()[1].split("\t")[2:] == ["2", "1.0", "3.0"]
