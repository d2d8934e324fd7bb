import itertools
import pickle

import numpy as np
import phylors as ph
import pytest
from support import assert_same_tree, random_tree, splits

EASY = ph.DistanceMatrix([3, 7, 5, 6, 4, 2], "usfb")
LONG_LIMBS = ph.DistanceMatrix([13, 21, 22, 12, 13, 13], "fbus")
NOT_ADDITIVE = ph.DistanceMatrix([3, 4, 3, 4, 5, 2], "fbus")


def test_known_matrices():
    for builder in (ph.additive_tree, ph.closest_pair_tree):
        assert_same_tree(builder(EASY), "((u:2,s:1):3,f:2,b:0);")
    assert [ph.limb_length(EASY, name) for name in "usfb"] == [2, 1, 2, 0]
    assert_same_tree(ph.additive_tree(LONG_LIMBS), "((f:11,b:2):4,u:6,s:7);")
    with pytest.raises(ph.PhylorsError, match="'b' and 'u' .* not neighbours.*additive_tree"):
        ph.closest_pair_tree(LONG_LIMBS)
    assert ph.discrepancy(ph.nj(NOT_ADDITIVE), NOT_ADDITIVE) == 1


@pytest.mark.parametrize("builder", [ph.additive_tree, ph.closest_pair_tree])
def test_witnesses(builder):
    with pytest.raises(ph.NotAdditiveError, match="four-point condition.* 5, 7 and 9") as caught:
        builder(NOT_ADDITIVE)
    assert pickle.loads(pickle.dumps(caught.value)).taxa == tuple("fbus")
    with pytest.raises(ph.NotAdditiveError, match=r"triangle inequality, as 5 is more than 1 \+ 2") as caught:
        builder(ph.DistanceMatrix([1, 2, 5], "abc"))
    assert caught.value.taxa == tuple("abc")


@pytest.mark.parametrize("seed", range(25))
def test_trees_come_back_from_their_matrices_even_rounded(seed):
    tree = random_tree(np.random.default_rng(seed), 4 + 3 * seed, degenerate=True)
    matrix = tree.distances()
    rounded = ph.DistanceMatrix(matrix.condensed.round(6), matrix.names)
    for given, tolerance in ((matrix, 1e-12), (rounded, 1e-5)):
        found = ph.additive_tree(given)
        assert_same_tree(found, tree, tolerance)
        assert len(found) == len(tree)
    assert ph.discrepancy(tree, matrix) < 1e-20
    assert [ph.limb_length(matrix, name) for name in tree.leaf_names] == pytest.approx(
        tree.length[tree.leaves], abs=1e-12
    )


def test_an_edge_shorter_than_the_tolerance_is_kept_if_the_matrix_is_exact():
    tree = ph.Tree.from_newick("((A:1,B:1):1e-9,C:1,D:1);")
    assert_same_tree(ph.additive_tree(tree.distances()), tree, 1e-14)


def test_the_tolerance_is_the_callers():
    assert [NOT_ADDITIVE.is_additive(tolerance=tolerance) for tolerance in (None, 1.9, 2)] == [
        False,
        False,
        True,
    ]


def test_closest_pairs_work_under_a_clock():
    clock = ph.upgma(ph.DistanceMatrix(np.random.default_rng(0).random(435)))
    matrix = clock.distances()
    assert (matrix.is_ultrametric(), matrix.is_additive(), matrix.is_metric()) == (True, True, True)
    assert ph.closest_pair_tree(ph.DistanceMatrix([2] * 10)).to_newick() == "(0:1,1:1,2:1,3:1,4:1);"
    assert_same_tree(
        ph.closest_pair_tree(ph.Tree.from_newick("((A:1,B:1):3,(C:2,D:2):2,E:4);").distances()),
        "((A:1,B:1):3,(C:2,D:2):2,E:4);",
    )


@pytest.mark.parametrize("seed", range(60))
def test_conditions_equal_their_definitions(seed):
    rng = np.random.default_rng(seed)
    taxa = 3 + seed % 3
    matrix = ph.DistanceMatrix(rng.integers(1 + seed % 2, 4, taxa * (taxa - 1) // 2))
    d = matrix.to_numpy()
    triples, quartets = (list(itertools.product(range(taxa), repeat=size)) for size in (3, 4))
    assert matrix.is_metric() == all(d[i, j] <= d[i, k] + d[k, j] for i, j, k in triples)
    assert matrix.is_ultrametric() == all(d[i, j] <= max(d[i, k], d[k, j]) for i, j, k in triples)
    assert matrix.is_additive() == all(
        d[i, j] + d[k, m] <= max(d[i, k] + d[j, m], d[i, m] + d[j, k]) for i, j, k, m in quartets
    )


def test_one_bad_triangle_among_many():
    square = 1 - np.eye(70)
    assert ph.DistanceMatrix(square).is_metric()
    square[40, 66] = square[66, 40] = 2.5
    assert not ph.DistanceMatrix(square).is_metric()


def test_path_lengths_and_ages():
    tree = ph.Tree.from_newick("((A:1,B:2):3,C:4);")
    assert tree.distances() == ph.DistanceMatrix([3, 8, 9], "ABC")
    assert tree.ages().tolist() == [5, 2, 0, 0, 0]
    with pytest.raises(ph.PhylorsError, match="above 'B' has none"):
        ph.Tree.from_newick("(A:1,B);").distances()
    with pytest.raises(ph.PhylorsError, match="the matrix lacks 'C'"):
        ph.discrepancy(tree, ph.DistanceMatrix([1], "AB"))


def every_nj_topology(d, clusters):
    if len(d) <= 3:
        return {frozenset()}
    q = (len(d) - 2) * d - d.sum(0) - d.sum(0)[:, None] + np.diag([np.inf] * len(d))
    found, everyone = set(), frozenset().union(*clusters)
    for i, j in np.argwhere(np.triu(q == q.min())):
        merged, rest = clusters[i] | clusters[j], [k for k in range(len(d)) if k not in (i, j)]
        smaller = np.pad(d[np.ix_(rest, rest)], (0, 1))
        smaller[-1, :-1] = smaller[:-1, -1] = (d[i, rest] + d[j, rest] - d[i, j]) / 2
        side = everyone - merged if "0" in merged else merged
        found |= {
            others | {side} for others in every_nj_topology(smaller, [*(clusters[k] for k in rest), merged])
        }
    return found


@pytest.mark.parametrize("seed", range(30))
def test_tied_trees_are_those_of_trying_every_tie(seed):
    matrix = ph.DistanceMatrix(np.random.default_rng(seed).integers(2, 4, 21))
    trees = ph.tied_nj_trees(matrix, limit=1000)
    topologies = [frozenset(side for side in splits(tree) if 1 < len(side) < 6) for tree in trees]
    assert len(set(topologies)) == len(trees)
    assert set(topologies) == every_nj_topology(
        matrix.to_numpy(), [frozenset([name]) for name in matrix.names]
    )
    assert_same_tree(trees[0], ph.nj(matrix))


def test_tied_trees_respect_the_limit_and_skip_harmless_ties():
    assert [len(ph.tied_nj_trees(ph.DistanceMatrix([2] * 10), limit=limit)) for limit in (4, 100)] == [4, 15]
    balanced = ph.Tree((np.arange(255) - 1) // 2, names=map(str, range(255)), length=np.ones(255))
    assert len(ph.tied_nj_trees(balanced.distances())) == 1
