import numpy as np
import phylors as ph
import pytest
from scipy.spatial.distance import squareform


@pytest.mark.parametrize("taxa", [1, 2, 63, 64, 65, 130])
def test_square_and_condensed_forms_are_scipys(taxa):
    condensed = np.random.default_rng(taxa).random(taxa * (taxa - 1) // 2)
    matrix = ph.DistanceMatrix(squareform(condensed))
    assert matrix == ph.DistanceMatrix(condensed)
    assert np.array_equal(matrix.condensed, condensed)
    assert np.array_equal(matrix.to_numpy(), squareform(condensed))
    assert matrix.names == tuple(map(str, range(taxa)))
    assert matrix[str(taxa - 1), "0"] == squareform(condensed)[0, -1]


@pytest.mark.parametrize("dtype", ["u1", "i8", ">f8", "f2", "f4", "g", object])
def test_any_numeric_type_order_and_stride(dtype):
    square = squareform([3, 7, 5, 6, 4, 2]).astype(dtype)
    spread = np.zeros((8, 8), dtype)
    spread[::2, ::2] = square
    for values in (
        square,
        np.asfortranarray(square),
        spread[::2, ::2],
        squareform(square.astype(int))[::-1][::-1],
    ):
        before = values.copy()
        assert ph.nj(ph.DistanceMatrix(values)).to_newick() == "((0:2,1:1):3,2:2,3:0);"
        assert np.array_equal(values, before)


def test_it_is_immutable_and_owns_its_values():
    values = np.array([3.0, 4.0, 5.0])
    matrix = ph.DistanceMatrix(values)
    values[0] = 9
    ph.build_tree(matrix, method="upgma")
    assert matrix.condensed.tolist() == [3, 4, 5]
    with pytest.raises(ValueError, match="read-only"):
        matrix.condensed[0] = 1


def test_asymmetry_by_rounding_is_accepted():
    assert ph.DistanceMatrix([[0, 0.1 + 0.2], [0.3, 0]]).condensed[0] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("values", "names", "message"),
    [
        ([[0, 0.4], [0.3, 0]], "ab", "'a' to 'b' is 0.4, but 'b' to 'a' is 0.3"),
        ([[0, np.nan], [0.3, 0]], "ab", "not symmetric"),
        ([[1, 0.3], [0.3, 1]], "ab", "'a' to itself is 1"),
        ([1, -2, 3], "abc", "'a' and 'c' is -2"),
        ([1, 2, np.inf], "abc", "'b' and 'c' is inf"),
        ([1, 2], None, "no condensed matrix"),
        (np.zeros((2, 3)), None, r"shape \(2, 3\)"),
        (np.zeros((0, 0)), None, "at least one taxon"),
        ([[0, 1], [1]], None, "regular array"),
        (["a"], None, "real numbers"),
        ([1j], None, "real numbers"),
        ([1, 2, 3], "aba", "duplicate names: 'a'"),
        ([1, 2, 3], "ab", "2 names for 3 taxa"),
    ],
)
def test_bad_values_are_named(values, names, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.DistanceMatrix(values, names)


def test_an_unknown_name_is_a_key_error_with_a_suggestion():
    with pytest.raises(KeyError, match="no taxon is named 'chimq'; did you mean 'chimp'"):
        ph.DistanceMatrix([1], ["human", "chimp"])["human", "chimq"]
