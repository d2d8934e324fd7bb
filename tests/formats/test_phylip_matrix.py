import numpy as np
import phylors as ph
import pytest
from support import file, written


@pytest.mark.parametrize(
    "text",
    [
        "3\n10\n20 3\n30 4 5\n",
        "3\n10 0\n20 3 0\n30 4 5 0\n",
        "3\n10 3 4\n20 5\n30\n",
        "3\n10 0 3 4\n20 0 5\n30 0\n",
        "   3\n\n10\t0\t3\t4\n20  3 0 50e-01\n30 4 5 0",
        "3\n10 0 3\n 4\n20 3 0\n 5\n30\n4 5\n0\n",
    ],
)
def test_layouts(text):
    assert ph.read_distances(file(text)) == ph.DistanceMatrix([3, 4, 5], ["10", "20", "30"])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("2\nHomo sapiens 0 1\nPan 1 0\n", ("Homo sapiens", "Pan")),
        ("2\nsample 1  0 1\nsample 2  1 0\n", ("sample 1", "sample 2")),
        ("2\nabcdefghij0.0 1.0\nklmnopqrst1.0 0.0\n", ("abcdefghij", "klmnopqrst")),
        ("2\nlong sample no 1\t0\t1\nlong sample no 2\t1\t0\n", ("long sample no 1", "long sample no 2")),
    ],
)
def test_names(text, names):
    assert ph.read_distances(file(text)) == ph.DistanceMatrix([1], names)


@pytest.mark.parametrize("format", ["phylip", "phylip-lower"])
@pytest.mark.parametrize("taxa", [1, 2, 3, 600])
def test_round_trip(format, taxa):
    matrix = ph.DistanceMatrix(np.random.default_rng(0).random(taxa * (taxa - 1) // 2) ** 9)
    assert ph.read_distances(file(written(matrix, format=format))) == matrix


def test_spaces_in_names_are_replaced_with_a_warning():
    with pytest.warns(ph.PhylorsWarning, match="'a b' is now 'a_b'"):
        assert written(ph.DistanceMatrix([1], ["a b", "c"])) == "2\na_b        0 1\nc          1 0\n"
    with pytest.raises(ph.PhylorsError, match="cannot hold both 'a b' and 'a_b'"):
        written(ph.DistanceMatrix([1], ["a b", "a_b"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\na 0 1 2\nb 1 0 3\n", "ends after 2 whole rows of 3"),
        ("1000000000\na\nb 1\n", "ends after 2 whole rows"),
        ("3\na 0 1 2\nb 1 0 3 4\nc 2 3 0\n", "line 3: the row of 'b' has 4 distances, not 3"),
        ("3\na 0 1 2\nb 1 0\nc 2 3 0\n", "line 3: the row of 'b' has 2 distances, not 3"),
        ("3\na 0 1 2\nb 1 0 x\nc 2 3 0\n", "line 3: 'x' in the row of 'b' is not a number"),
        ("2\na 0 1\nb 1 0\nc 1 1\n", "line 4: the header gives 2 taxa"),
        ("2\na 0 0.4\nb 0.3 0\n", "line 3: the matrix is not symmetric"),
        ("2\na 1 0.4\nb 0.4 1\n", "line 2: the distance from 'a' to itself is 1"),
        ("2\na\na 1\n", "duplicate names: 'a'"),
        ("2\na\nb -1\n", "'a' and 'b' is -1"),
    ],
)
def test_malformed_files(text, message):
    with pytest.raises(ph.FormatError, match=message):
        ph.read_distances(file(text))
