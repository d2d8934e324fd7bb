import math

import numpy as np
import phylors as ph
import pytest
from Bio.Align import substitution_matrices
from support import file, written

Matrix = ph.SubstitutionMatrix


@pytest.mark.parametrize(
    "name",
    ["BLOSUM45", "BLOSUM50", "BLOSUM62", "BLOSUM80", "BLOSUM90", "PAM30", "PAM70", "PAM250", "NUC.4.4"],
)
def test_built_in_matrices_are_biopythons(name):
    ours, theirs = Matrix.load(name.lower()), substitution_matrices.load(name)
    assert ours.letters == theirs.alphabet
    assert np.array_equal(ours.values, theirs)


def test_the_matrices_that_biopython_lacks():
    assert [(Matrix.load(name)["W", "W"], Matrix.load(name)["A", "A"]) for name in ("PAM120", "PAM160")] == [
        (12, 3),
        (12, 2),
    ]


def test_files(tmp_path):
    assert Matrix.read(file(written(Matrix.load("PAM30")))) == Matrix.load("PAM30")
    (tmp_path / "own").write_text("# asymmetric\n  a  c\nc -2  1.5\na  3 -1\n")
    scoring = ph.Scoring(tmp_path / "own", gap_open=9, gap_extend=9)
    assert ph.scores(["A", "C"], scoring=scoring).tolist() == [[3, -1], [-2, 1.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "starts with"),
        ("A C\nA 1 2\n", "without a row for 'C'"),
        ("A C\nA 1 x\n", "line 2: .* 2 numbers"),
        ("A\nB 1\n", "'B'"),
    ],
)
def test_malformed_files(text, message):
    with pytest.raises(ph.FormatError, match=message):
        Matrix.read(file(text))


def test_blocks_without_clustering():
    # Henikoff and Henikoff's column of nine A and one S: 36 pairs AA and 9 pairs AS, so p(A) = 0.9.
    rows = [letter + code for letter, code in zip("AAAAAAAAAS", "BCDEFGHIJK", strict=True)]
    matrix = Matrix.from_blocks([rows], identity=1, units_per_bit=100)
    assert matrix["A", "A"] == round(100 * math.log2((36 / 90) / 0.45**2))
    assert matrix["A", "S"] == matrix["S", "A"] == round(100 * math.log2((9 / 90) / (2 * 0.45 * 0.05)))
    assert matrix["S", "S"] == matrix.values.min()


def test_a_cluster_counts_as_one_row():
    rows = ["AABBA", "ABABB", "BBBAA"]
    assert Matrix.from_blocks([rows + rows[:1] * 7], identity=0.9, units_per_bit=50) == Matrix.from_blocks(
        [rows], identity=0.9, units_per_bit=50
    )
    with pytest.raises(ph.PhylorsError, match="two clusters"):
        Matrix.from_blocks([rows], identity=0.4)


def test_pam_from_a_mutation_matrix():
    # For two letters the power has a closed form, with stationary frequencies 3/4 and 1/4.
    step, decay = np.array([[0.99, 0.01], [0.03, 0.97]]), 0.96**10
    expected = np.round(10 * np.log10([[1 + decay / 3, 1 - decay], [1 - decay, 1 + 3 * decay]]))
    assert np.array_equal(Matrix.from_mutations("AB", step, 10).values, expected)
    assert np.array_equal(Matrix.from_mutations("AB", step.T, 10, frequencies=[3, 1]).values, expected)
    with pytest.raises(ph.PhylorsError, match="sum to 1"):
        Matrix.from_mutations("AB", step * 10000, 10)
