"""Tables of ANI and of identity. The values are simulated."""

import numpy as np
import phylors as ph
import pytest
from support import command, file, has_three_pairs, one_warning, three_pairs, written

TRUE = ph.distances(three_pairs(0), "p")
NAMES, SQUARE = TRUE.names, 1 - TRUE.to_numpy()
# The two directions of a pair differ a little.
UNEQUAL = SQUARE + 0.001 * (np.tri(6, k=-1) - np.tri(6, k=-1).T)


def forms(scale):
    def lines(values, cut, separator=" "):
        rows = zip(NAMES, values * scale, strict=True)
        return "".join(
            separator.join([name, *map(str, row[cut(k)])]) + "\n" for k, (name, row) in enumerate(rows)
        )

    def pairs(wanted, values, extra=""):
        cells = ((i, j) for i in range(6) for j in range(6) if wanted(i, j))
        return "".join(f"{NAMES[i]}\t{NAMES[j]}\t{values[i, j] * scale}{extra}\n" for i, j in cells)

    header = ",".join(["", *NAMES]) + "\n"
    yield "6\n" + lines(UNEQUAL, lambda k: slice(6))
    yield "6\n" + lines(SQUARE, slice)
    yield "6\n" + lines(SQUARE, lambda k: slice(k + 1))
    yield header + lines(UNEQUAL, lambda k: slice(6), ",")
    yield header + lines(SQUARE, slice, ",")
    yield pairs(lambda i, j: True, UNEQUAL, "\t1500\t1600")
    yield pairs(lambda i, j: i != j, UNEQUAL)
    yield "Ref\tQuery\tANI\n" + pairs(lambda i, j: i < j, SQUARE)


@pytest.mark.parametrize("text", [*forms(1), *forms(100)], ids=range(16))
def test_they_are_refused_as_distances_and_read_as_what_they_are(text):
    with pytest.raises(ph.FormatError, match="--similarity"):
        ph.build_tree(file(text))
    assert ph.read_distances(file(text), similarity=True).condensed == pytest.approx(TRUE.condensed)


def test_pairs_below_a_program_s_limit_are_missing():
    lower = "6\nA1\nA2\t99.1\nB1\t88.2\t88.4\nB2\t88.3\t88.1\t98.7\nC1\t80.6\t80.4\t81.1\t80.9\nC2\tNA\t80.5\t81\t80.8\t97.5\n"
    assert has_three_pairs(command("tree", "-", "--similarity", stdin=lower).stdout)
    with one_warning("similarity of 0"):
        assert np.isnan(ph.read_distances(file(lower.replace("NA", "0")), similarity=True)["A1", "C2"])
    assert np.isnan(ph.read_distances(file("a b 99\nb c 98\n"), similarity=True)["a", "c"])


def test_large_distances_stay_distances():
    for offset, scale in ((0.8, 1), (80, 100)):
        matrix = ph.DistanceMatrix(offset + scale * TRUE.condensed, NAMES)
        for format in ("phylip-lower", "csv"):
            assert ph.read_distances(file(written(matrix, format=format))) == matrix
    with pytest.raises(ph.FormatError, match="these are distances"):
        ph.read_distances(file(written(TRUE)), similarity=True)
    assert (
        ph.read_distances(file(next(t for t in forms(100) if "ANI" in t)), similarity=False)["A1", "A2"] > 90
    )


def test_percent_signs():
    assert ph.read_distances(file(";a;b\na;0%;12,5 %\nb;12,5 %;0%\n"))["a", "b"] == 0.125
    identities = ",a,b\na,100%,87.5%\nb,87.5%,100%\n"
    assert ph.read_distances(file(identities), similarity=True)["a", "b"] == 0.125
    with pytest.raises(ph.FormatError, match="--similarity"):
        ph.read_distances(file(identities))


def test_tables_that_are_harder_to_tell():
    with pytest.raises(ph.FormatError, match="--similarity"):
        ph.read_distances(file("4\nA1\nA2 85\nB1 25 26\nB2 24 25 80\n"))
    assert len(ph.read_distances(file("4\na\nb .72\nc .95 .80\nd .85 .97 .74\n"))) == 4
    zeroed = written(ph.DistanceMatrix(100 - 100 * TRUE.condensed, NAMES))
    with one_warning("but for the zeros"):
        ph.read_distances(file(zeroed))
    assert ph.read_distances(file(zeroed), similarity=True).condensed == pytest.approx(TRUE.condensed)
    with pytest.raises(ph.FormatError, match="different measures"):
        ph.read_distances(file(",a,b\na,100,91\nb,9,100\n"), similarity=True)
