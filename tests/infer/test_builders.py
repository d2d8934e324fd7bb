import numpy as np
import phylors as ph
import pytest
import skbio
from phylors._infer.methods import MATRIX_METHODS
from scipy.cluster.hierarchy import linkage
from support import DATA, assert_same_tree, clades, evolved, needs_data

MAMMALS = ph.DistanceMatrix(
    np.array([514, 535, 530, 521, 500, 436, 388, 353, 331, 418, 417, 402, 345, 327, 349]) / 1000,
    ["Rod", "Pri", "Lag", "Art", "Car", "Per"],
)


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        (ph.DistanceMatrix([3, 7, 5, 6, 4, 2], "usfb"), "((u:2,s:1):3,f:2,b:0);"),
        (ph.DistanceMatrix([13, 21, 22, 12, 13, 13], "fbus"), "((f:11,b:2):4,u:6,s:7);"),
        (ph.DistanceMatrix([3, 4, 3, 4, 5, 2], "fbus"), "((f:1,b:2):1.5,u:1,s:1);"),
        (
            ph.DistanceMatrix([7, 10, 6, 4, 5, 8, 11, 4, 6, 9], "12345"),
            "(((1:1.5,5:2.5):3,4:2.5):1,2:3.75,3:1.25);",
        ),
        (
            MAMMALS,
            "((Rod:.3165,Lag:.2185):.022625,(Art:.1755,Car:.1695):.008875,(Pri:.179625,Per:.151375):.007375);",
        ),
        (ph.DistanceMatrix([3, 4, 5], "ABC"), "(A:1,B:2,C:3);"),
    ],
)
def test_known_nj_trees(matrix, expected):
    tree = ph.nj(matrix)
    assert_same_tree(tree, expected)
    assert not tree.rooted


def test_negative_branches():
    matrix = ph.DistanceMatrix([2, 3, 4, 7, 8, 3], "ABCD")
    assert_same_tree(ph.nj(matrix, negative="keep"), "((A:-1,B:3):3,C:1,D:2);")
    assert_same_tree(ph.nj(matrix), "((A:0,B:3):3,C:1,D:2);")


def test_known_clusterings():
    tree = ph.upgma(ph.DistanceMatrix([3, 4, 3, 4, 5, 2], "fbus"))
    assert_same_tree(tree, "((f:1.5,b:1.5):0.5,(u:1,s:1):1);", rooted=True)
    assert tree.rooted
    matrix = ph.DistanceMatrix([2, 4, 6, 20, 4, 6, 20, 12, 20, 28], "ABCDE")
    assert_same_tree(ph.upgma(matrix), "((((A:1,B:1):1,C:2):2,D:4):7,E:11);", rooted=True)
    assert_same_tree(ph.wpgma(matrix), "((((A:1,B:1):1,C:2):2.5,D:4.5):7.5,E:12);", rooted=True)


@pytest.mark.parametrize("method", MATRIX_METHODS.names)
def test_one_and_two_taxa(method):
    assert ph.build_tree(ph.DistanceMatrix([], "A"), method=method).to_newick() == "A;"
    assert ph.build_tree(ph.DistanceMatrix([0.6], "AB"), method=method).to_newick() == "(A:0.3,B:0.3);"


@pytest.mark.parametrize("method", MATRIX_METHODS.names)
def test_nan_is_refused_by_name(method):
    with pytest.raises(ph.PhylorsError, match="'B' and 'C' is NaN"):
        ph.build_tree(ph.DistanceMatrix([1, 2, np.nan], "ABC"), method=method)


@pytest.mark.parametrize("taxa", [4, 9, 60, 400, 1400])
def test_nj_agrees_with_scikit_bio_on_matrices_that_are_not_metric(taxa):
    matrix = ph.DistanceMatrix(np.random.default_rng(taxa).random(taxa * (taxa - 1) // 2) ** 2)
    expected = skbio.tree.nj(skbio.DistanceMatrix(matrix.to_numpy()), neg_as_zero=False)
    assert_same_tree(ph.nj(matrix, negative="keep", threads=2), str(expected))


@pytest.mark.parametrize(("builder", "kind"), [(ph.upgma, "average"), (ph.wpgma, "weighted")])
@pytest.mark.parametrize("taxa", [3, 50, 1400])
@pytest.mark.parametrize("digits", [1, 15])
def test_clustering_agrees_with_scipy_ties_included(builder, kind, taxa, digits):
    condensed = np.random.default_rng(taxa).random(taxa * (taxa - 1) // 2).round(digits)
    parent, age = np.full(2 * taxa - 1, -1), np.zeros(2 * taxa - 1)
    for node, (left, right, distance, _) in enumerate(linkage(condensed, kind), taxa):
        parent[[int(left), int(right)]], age[node] = node, distance / 2
    expected = ph.Tree(parent, names=[*map(str, range(taxa)), *[""] * (taxa - 1)], length=age[parent] - age)
    assert_same_tree(builder(ph.DistanceMatrix(condensed), threads=2), expected, rooted=True)


def test_ties_go_to_the_first_pair_in_input_order():
    assert ph.nj(ph.DistanceMatrix([2] * 10, "ABCDE")).to_newick() == "(((A:1,B:1):0,C:1):0,D:1,E:1);"


@pytest.mark.slow
@pytest.mark.parametrize("builder", [ph.nj, ph.bionj])
def test_a_matrix_large_enough_to_be_rearranged_keeps_its_tree_and_its_order_of_ties(builder):
    rng = np.random.default_rng(0)
    limbs, family = rng.integers(1, 50, 4100), np.append([0, 1, 2, 3], rng.integers(4, size=4096))
    square = (limbs[:, None] + limbs + 200.0 * (family[:, None] != family)) * (1 - np.eye(4100))
    tree = builder(ph.DistanceMatrix(square, [str(taxon) for taxon in range(4100)]))
    taxa = np.array(tree.leaf_names, int)
    assert tree.length[tree.leaves] == pytest.approx(limbs[taxa], abs=1e-7)
    # All pairs of a family tie, so its members join in input order. The last to finish starts from the other three.
    firsts = [{str(taxon) for taxon in np.flatnonzero(family == own)[:500]} for own in range(4)]
    assert sum(set(tree.subtree(tree.mrca(*first)).leaf_names) == first for first in firsts) >= 3


def test_identical_sequences_form_clades_of_length_zero():
    families = list(evolved(5, 400, rate=0.1).values())
    tree = ph.build_tree({f"{i % 5}_{i}": families[i % 5] for i in range(1500)})
    assert not tree.length[tree.leaves].any()
    assert np.count_nonzero(tree.length[1:] > 1e-12) == 7
    assert sum(len(clade) == 300 and len({name[0] for name in clade}) == 1 for clade in clades(tree)) >= 4


def test_the_pipeline_is_distances_then_a_builder():
    seqs = evolved(40, 300, gaps=0.05)
    assert ph.build_tree(seqs, model="tn93", gamma=1) == ph.nj(ph.distances(seqs, "tn93", gamma=1))
    assert ph.build_tree(seqs, method="wpgma") == ph.wpgma(ph.distances(seqs))


def test_sequence_options_are_refused_for_a_matrix():
    with pytest.raises(ph.PhylorsError, match="leave out: model, gamma"):
        ph.build_tree(MAMMALS, model="k2p", gamma=1)


@needs_data
def test_published_trees():
    folder = DATA / "expected/nj_upgma"
    assert_same_tree(
        ph.build_tree(folder / "mp100.phy", negative="keep"), ph.read_tree(folder / "mp100.nj.nwk"), 1e-7
    )
    biotite = ph.upgma(ph.DistanceMatrix(np.loadtxt(folder / "biotite_matrix.txt")))
    assert_same_tree(biotite, ph.read_tree(folder / "biotite_upgma.nwk"), 2e-3, rooted=True)
    upgma = ph.build_tree(folder / "mp100.phy", method="upgma")
    assert_same_tree(upgma, ph.read_tree(folder / "mp100.upgma.nwk"), 1e-5, rooted=True)
    assert np.nansum(ph.build_tree(DATA / "real/small/primates.fasta").length) == pytest.approx(1.33459757)


@needs_data
def test_published_bionj_and_minimum_evolution():
    mites = ph.build_tree(DATA / "real/distances/mites_COI.mldist", method="bionj", negative="keep")
    # That tree was computed in single precision, which resolves one edge of length 1e-6 another way.
    expected = ph.read_tree(DATA / "expected/nj_upgma/mites_COI.bionj")
    assert ph.robinson_foulds(mites, expected, weighted=True) < 1e-5
    primates = ph.build_tree(DATA / "real/small/primates.fasta", method="bionj")
    assert np.nansum(primates.length) == pytest.approx(1.33506571, abs=1e-6)
    shortest = ph.build_tree(DATA / "expected/nj_upgma/mp100.phy", method="bme", negative="keep")
    assert np.nansum(shortest.length) < 7.76805


def test_minimum_evolution_is_no_longer_than_scikit_bios():
    matrix = ph.distances(evolved(150, 300))
    square = skbio.DistanceMatrix(matrix.to_numpy(), matrix.names)
    theirs = skbio.tree.nni(skbio.tree.bme(square), square, neg_as_zero=False)
    assert np.nansum(ph.bme(matrix, negative="keep").length) <= theirs.total_length() + 1e-9


@pytest.mark.parametrize(
    ("cells", "length"),
    [("201011313110113", 21 / 8), ("120022111310110003321321200103002120", 37 / 16)],
)
def test_bionj_takes_a_variance_of_zero_for_zero_despite_rounding(cells, length):
    """The lengths are those of exact fractions."""
    tree = ph.bionj(np.array(list(map(int, cells))) * (1 / 7), negative="keep")
    assert np.nansum(tree.length) == pytest.approx(length / 7)


def test_bme_ends_on_distances_too_small_to_have_a_least_gain():
    assert len(ph.bme(np.array([1, 1, 3, 2, 2, 2]) * 1e-313).leaves) == 4
