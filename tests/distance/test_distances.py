import math

import numpy as np
import phylors as ph
import pytest
import skbio
from rapidfuzz.distance import Levenshtein
from support import DATA, FOUR, evolved, mutated, needs_data, random_text


def only(a, b, *model, **options):
    return ph.distances([a, b], *model, **options).condensed[0]


def test_four_mammals():
    assert ph.distances(FOUR, "hamming").condensed.tolist() == [3, 7, 5, 6, 4, 2]
    assert ph.distances(FOUR, "edit").condensed.tolist() == [3, 6, 5, 5, 4, 2]


@needs_data
@pytest.mark.parametrize(
    ("model", "options", "expected"),
    [
        ("hamming", {}, 275),
        ("p", {}, 0.307950728),
        ("jc69", {}, 0.396488891),
        ("k2p", {}, 0.400910923),
        (None, {}, 0.400910923),
        ("f81", {}, 0.401753066),
        ("f84", {}, 0.408802211),
        ("tn93", {}, 0.415056102),
        ("k2p", {"gamma": 0.5}, 0.741307013),
        ("k2p", {"gaps": "complete"}, 0.397934365),
    ],
)
def test_primates_agree_with_ape(model, options, expected):
    matrix = ph.distances(DATA / "real/small/primates.fasta", model, **options)
    assert matrix["Homo sapiens", "Lemur catta"] == pytest.approx(expected, abs=1e-9)


@needs_data
@pytest.mark.parametrize("name", ["good", "ambig"])
def test_hamming_agrees_with_snp_dists(name):
    rows = (DATA / f"expected/snp_dists/{name}.res").read_text().splitlines()[1:]
    expected = [list(map(int, row.split()[1:])) for row in rows]
    assert ph.distances(DATA / f"expected/snp_dists/{name}.aln", "hamming").to_numpy().tolist() == expected


@pytest.mark.parametrize("gaps", ["pairwise", "complete"])
@pytest.mark.parametrize(
    ("model", "gamma"),
    [(model, None) for model in ("p", "jc69", "k2p", "f81", "f84", "tn93", "logdet")]
    + [(model, 0.7) for model in ("jc69", "k2p", "f81", "tn93")],
)
def test_models_agree_with_scikit_bio(model, gamma, gaps):
    seqs = evolved(21, 700, letters="AAACGGT", gaps=0.02)
    options = {"gamma": gamma} if gamma else {}
    if model in ("f81", "f84", "tn93"):
        counts = np.array(["".join(seqs.values()).count(base) for base in "ACGT"])
        options["freqs"] = counts / counts.sum()
    alignment = skbio.TabularMSA([skbio.DNA(row) for row in seqs.values()])
    metric = "pdist" if model == "p" else model
    expected = skbio.alignment.align_dists(alignment, metric, shared_by_all=gaps == "complete", **options)
    np.testing.assert_allclose(
        ph.distances(seqs, model, gaps=gaps, gamma=gamma).to_numpy(), expected.data, 1e-10
    )


def test_f84_with_gamma_is_k2p_when_bases_are_equally_frequent():
    a, b = "ACGT" * 10, "GTAC" + "CATG" + "ACGT" * 8
    assert only(a, b, "f84", gamma=0.4) == pytest.approx(only(a, b, "k2p", gamma=0.4))


def test_protein_models():
    a, b, p = "MKLVEEFWQPX-B", "MKIVEDFWQSAAA", 0.3
    assert only(a, b, "p") == p
    assert only(a, b) == pytest.approx(-math.log(1 - p))
    assert only(a, b, "poisson", gamma=2) == pytest.approx(2 * ((1 - p) ** -0.5 - 1))
    assert only(a, b, "kimura") == pytest.approx(-math.log(1 - p - 0.2 * p * p))


def test_gaps_ambiguity_case_and_uracil():
    assert only("ACGTNN-RAC", "ACGAACGAAC", "p") == 1 / 6
    assert only("acgu.~?A", "ACGTAAAC", "hamming") == 1
    assert only("ac-guN", "ACGT..A", "edit") == 1


@pytest.mark.parametrize("model", ["f81", "f84", "tn93"])
def test_a_base_that_never_occurs(model):
    assert 0.1 < only("AAAAACCCCT", "AAAAACCCTT", model) < 0.2
    assert only("AAAA", "AAAA", model) == 0


def test_text_is_compared_letter_by_letter():
    assert only("0101?1", "011011") == 0.4


def test_edit_of_many_genes_agrees_with_rapidfuzz():
    rng = np.random.default_rng(0)
    root = random_text(rng, 700)
    seqs = [
        mutated(rng, root[rng.integers(60) : -1 - rng.integers(60)], rng.random() ** 4) for _ in range(200)
    ]
    expected = [[Levenshtein.distance(a, b) for b in seqs] for a in seqs]
    assert ph.distances(seqs, "edit").to_numpy().tolist() == expected


def test_edit_agrees_with_rapidfuzz():
    rng = np.random.default_rng(0)
    root = random_text(rng, 900)
    seqs = [mutated(rng, root[: rng.integers(901)], rng.random() / 3) for _ in range(70)] + [""]
    expected = [[Levenshtein.distance(a, b) for b in seqs] for a in seqs]
    assert ph.distances(seqs, "edit").to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("a", "b", "model"),
    [
        ("ACGTACGT", "CATGCAGT", "jc69"),
        ("ACGTACGT", "CATGCAGT", "k2p"),
        ("AAAACCCC", "AAAACCCC", "logdet"),
        ("MKLV----", "----DEFG", "poisson"),
        ("MKLV----", "----DEFG", "p"),
        ("MKLV----", "----DEFG", "hamming"),
    ],
)
def test_undefined_distances_are_never_silent(a, b, model):
    seqs = {"one": a, "two": b}
    with pytest.warns(ph.PhylorsWarning, match="1 of 1 .* 'one' and 'two'; capped at 1") as caught:
        assert ph.distances(seqs, model).condensed[0] == 1
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(ph.PhylorsError, match="'one' and 'two'"):
        ph.distances(seqs, model, undefined="error")
    assert np.isnan(ph.distances(seqs, model, undefined="nan").condensed[0])
    with pytest.raises(ph.PhylorsError, match="'one' and 'two' is NaN"):
        ph.build_tree(seqs, model=model, undefined="nan")


def test_the_cap_is_twice_the_largest_defined_distance():
    with pytest.warns(ph.PhylorsWarning, match="'1' and '2'"):
        matrix = ph.distances(["AAAACCCC", "CCCA----", "----CCAA"], "hamming", undefined="cap")
    assert matrix.condensed.tolist() == [3, 2, 6]


def test_equal_lengths_that_look_unaligned_get_a_warning():
    sequence = random_text(np.random.default_rng(1), 303)
    seqs = {"a": sequence[:300], "b": sequence[3:]}
    with pytest.warns(ph.PhylorsWarning, match="look unaligned: 'a' and 'b'"):
        assert ph.distances(seqs, "p").condensed[0] == 0
    assert ph.distances(seqs, "p", aligned=True).condensed[0] > 0.5


@pytest.mark.parametrize(
    ("seqs", "options", "message"),
    [
        (["MKLVEF", "MKLVEW"], {"model": "k2p"}, "k2p is for nucleotides.*poisson"),
        (FOUR, {"model": "poisson"}, "poisson is for proteins"),
        (FOUR, {"model": "gtr"}, "unknown model 'gtr'; use one of: hamming"),
        (FOUR, {"model": "p", "gamma": 1}, "has no gamma"),
        (FOUR, {"gamma": 0}, "above 0"),
        (FOUR, {"gamma": math.nan}, "finite"),
        (FOUR, {"gaps": "none"}, "pairwise, complete"),
        (FOUR, {"model": "edit", "gaps": "complete"}, "needs an alignment"),
        (FOUR, {"threads": 0}, "threads must be"),
        ({"a": "ACGT", "b": "ACGT", "c": "ACG"}, {"aligned": True}, "'c' has length 3 and 'a' has length 4"),
        ({"a": "ACGTACGTAC", "b": "ACGTACGTA%"}, {}, "'b' has '%' at position 10"),
        ({"a": "ACGT", "b": "ACGé"}, {}, "'b' has the non-ASCII character 'é' at position 4"),
        ({}, {}, "no sequences"),
        (["", ""], {}, "empty"),
    ],
)
def test_bad_input_names_its_cause(seqs, options, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.distances(seqs, **options)
