import itertools
import pickle
import re

import numpy as np
import phylors as ph
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from rapidfuzz.distance import LCSseq, Levenshtein
from support import DATA, mutated, needs_data, random_text, replay

AFFINE = ph.Scoring(match=2, mismatch=-3, gap_open=5, gap_extend=1)
TRANSITIONS = ph.Scoring(match=2, transition=-1, transversion=-2, gap_open=1, gap_extend=0.2)
EMBOSS = ph.Scoring("BLOSUM62", gap_open=10, gap_extend=0.5)
MODES = ["global", "local", "infix", "overlap", "semiglobal"]


def test_albero_and_labbro():
    a, b = "ALBERO", "LABBRO"
    assert (ph.edit_distance(a, b), ph.edit_distance(a, b, substitution=2), ph.score(a, b)) == (3, 4, 1)
    scorings = [ph.Scoring(match=0), ph.Scoring(match=0, mismatch=-2), None]
    assert [len({found.cigar for found in ph.alignments(a, b, scoring=each)}) for each in scorings] == [
        4,
        10,
        3,
    ]
    assert ph.dp_matrix(a, b)[-1].tolist() == [-6, -4, -4, -3, -3, -1, 1]


def test_modes():
    assert {(x.score, x.b_range[1]) for x in ph.alignments("GAT", "CAGAGTAT", mode="infix")} == {
        (2, 6),
        (2, 8),
    }
    local = ph.align("CAGTACT", "TAGAGTCG", mode="local")
    assert (local.score, local.rows, local.a_range, local.b_range) == (3, ("AGT", "AGT"), (1, 4), (3, 6))
    overlaps = ph.alignments("GATCAAGCTG", "TAACGTGAAC", mode="overlap")
    assert [(x.score, x.a_range, x.b_range) for x in overlaps] == [(3, (2, 10), (0, 7))] * 2


def test_fractions_are_exact():
    assert ph.score("AATGTC", "CAAGGGTTTCA", mode="infix", scoring=TRANSITIONS) == 7.4
    assert ph.score("GGTTT", "TCACTA", mode="infix", scoring=TRANSITIONS) == 1.2
    thirds = ph.Scoring(match=1, mismatch=-1 / 3, gap_open=4 / 3, gap_extend=1 / 3)
    found = ph.align("AAUGCCAUUGACGG", "CAGCCUCGCUUAG", mode="local", scoring=thirds)
    assert (found.score, found.rows) == (10 / 3, ("GCCAUUG", "GCC-UCG"))
    assert ph.score("AAC", "AAG", scoring=ph.Scoring(match=np.pi)) == pytest.approx(2 * np.pi - 1, abs=1e-8)


@pytest.mark.parametrize(
    ("a", "b", "score", "cigar"),
    [
        ("TCG", "CGCCGGT", -10, "1I2=5D"),
        ("ACTG", "ACAATG", 2, "2=2D2="),
        ("gatTACa", "GATTACA", 14, "7="),
        ("", "GAT", -7, "3D"),
        ("GAT", "", -7, "3I"),
        ("", "", 0, ""),
    ],
)
def test_known_affine_alignments(a, b, score, cigar):
    found = ph.align(a, b, scoring=AFFINE)
    assert (found.score, found.cigar, found.rows[0].replace("-", "")) == (score, cigar, a)
    assert type(found.score) is int


def test_empty_sequences():
    assert (ph.score("", "GAT", mode="local", scoring=AFFINE), ph.edit_distance("", "GAT")) == (0, 3)
    assert ph.scores(["", "A"], ["", "AC"]).tolist() == [[0, -2], [-1, 0]]
    assert ph.scores([], ["A"]).shape == (0, 1)
    assert [found.cigar for found in ph.alignments("AA", "CC", mode="semiglobal")] == [""]
    assert ph.longest_common_substring("", "A") == ph.longest_common_subsequence("A", "") == ""


@pytest.mark.parametrize("repeats", [16, 32, 4096, 8192])
@pytest.mark.parametrize("mode", ["global", "local"])
def test_scores_just_past_a_lanes_range(repeats, mode):
    sequence = "ACGT" * repeats
    assert ph.align(sequence, sequence, mode=mode, scoring=AFFINE).score == 8 * repeats
    assert (
        ph.scores([sequence], [sequence] * (40 if repeats < 99 else 2), mode=mode, scoring=AFFINE)
        == 8 * repeats
    ).all()


def test_a_long_traceback():
    found = ph.align("ACGT" * 15000, "ACGT" * 25000, scoring=AFFINE)
    assert (found.score, found.cigar) == (79996, "40000D60000=")


def biopython(mode, pairs, gaps):
    """Biopython's aligner. Its target is our a, so its deletions are our insertions."""
    aligner = PairwiseAligner(mode="local" if mode == "local" else "global")
    if isinstance(pairs, str):
        aligner.substitution_matrix = substitution_matrices.load(pairs)
    else:
        aligner.match_score, aligner.mismatch_score = pairs
    aligner.open_insertion_score, aligner.extend_insertion_score = -gaps[0], -gaps[1]
    aligner.open_deletion_score, aligner.extend_deletion_score = -gaps[2], -gaps[3]
    free = {
        "infix": ["end_insertion"],
        "overlap": ["left_deletion", "right_insertion"],
        "semiglobal": ["end_gap"],
    }
    for end in free.get(mode, []):
        setattr(aligner, end + "_score", 0)
    return aligner


def ours(pairs, gaps):
    costs = dict(zip(["gap_open", "gap_extend", "b_gap_open", "b_gap_extend"], gaps, strict=True))
    return (
        ph.Scoring(pairs, **costs)
        if isinstance(pairs, str)
        else ph.Scoring(match=pairs[0], mismatch=pairs[1], **costs)
    )


GRID = [
    ((0, -1), (1, 1, 1, 1)),
    ((1, -1), (1, 1, 1, 1)),
    ((5, -4), (10, 0.5, 10, 0.5)),
    ((2, -3), (7, 2, 3, 0)),
    ((300, -200), (500, 100, 500, 100)),
    ("BLOSUM62", (11, 1, 11, 1)),
    ("PAM250", (8, 2, 12, 0.25)),
]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("pairs", "gaps"), GRID)
def test_scores_equal_biopythons_and_cigars_replay(mode, pairs, gaps):
    rng, letters = np.random.default_rng(1), "ARNDCQEGHILKMFPSTWYV" if isinstance(pairs, str) else "ACGT"
    scoring, aligner = ours(pairs, gaps), biopython(mode, pairs, gaps)
    queries = [random_text(rng, length, letters) for length in (1, 2, 15, 16, 17, 33, 64, 65, 129, 260, 900)]
    targets = [
        mutated(rng, query, rate, letters)[cut:] or "A"
        for query in queries
        for rate, cut in ((0.03, 0), (0.3, 5), (1, 0))
    ]
    batch = ph.scores(queries, targets, mode=mode, scoring=scoring)
    for (row, a), (column, b) in itertools.product(enumerate(queries), enumerate(targets)):
        if abs(column // 3 - row) <= 2:
            found = ph.align(a, b, mode=mode, scoring=scoring)
            assert (
                found.score == batch[row, column] == aligner.align(a, b).score == replay(found, pairs, gaps)
            )


@pytest.mark.parametrize("mode", ["global", "local"])
@pytest.mark.parametrize(("pairs", "gaps"), [GRID[1], ((2, -1), (2, 1, 2, 1))])
def test_all_optimal_alignments_are_biopythons(mode, pairs, gaps):
    rng = np.random.default_rng(2)
    for _ in range(60):
        a, b = random_text(rng, 9, "AC"), random_text(rng, 12, "AC")
        found = list(ph.alignments(a, b, mode=mode, scoring=ours(pairs, gaps)))
        expected = [
            (x[0], x[1], *x.coordinates[:, 0].tolist()) for x in biopython(mode, pairs, gaps).align(a, b)
        ]
        assert sorted((*x.rows, x.a_range[0], x.b_range[0]) for x in found) == sorted(expected)
        assert found[0] == ph.align(a, b, mode=mode, scoring=ours(pairs, gaps))


def test_alignments_are_lazy():
    assert len(list(itertools.islice(ph.alignments("A" * 200, "A" * 400), 5))) == 5


def test_a_band_limits_the_path():
    a, b = "TTTTTTTTACGTACGGCATCGA", "ACGTACGGCATCGACCCCCCCC"
    by_band = [ph.score(a, b, scoring=AFFINE, band=band) for band in (0, 7, 8, 99)]
    assert by_band[0] == sum(2 if x == y else -3 for x, y in zip(a, b, strict=True))
    assert by_band[1] < by_band[2] == by_band[3] == ph.score(a, b, scoring=AFFINE)
    assert ph.dp_matrix("AC", "AC", band=0).tolist() == [
        [0, -np.inf, -np.inf],
        [-np.inf, 1, -np.inf],
        [-np.inf, -np.inf, 2],
    ]
    assert ph.align("AC", "ACGGG", band=0).cigar == "2=3D"


@pytest.mark.parametrize("length", [0, 1, 63, 64, 65, 1023, 1025, 9000, 30_000])
def test_edit_distance_agrees_with_rapidfuzz(length):
    rng = np.random.default_rng(length)
    a = random_text(rng, length)
    for b in (mutated(rng, a, 0.01), mutated(rng, a[length // 5 :], 0.3), random_text(rng, length)):
        expected = Levenshtein.distance(a, b)
        found = ph.edit_align(a, b)
        assert ph.edit_distance(a, b) == expected == -found.score == -replay(found, *GRID[0])
        assert ph.edit_distance(a, b, max_distance=expected) == expected
        assert expected == 0 or ph.edit_distance(a, b, max_distance=expected - 1) is None
        if length < 2000:
            weighted = ph.edit_distance(a, b, insertion=2, deletion=5, substitution=4)
            assert weighted == Levenshtein.distance(a, b, weights=(2, 5, 4))
            assert len(ph.longest_common_subsequence(a, b)) == LCSseq.similarity(a, b)


def test_longest_common_things():
    for a, b, length in (("ABCNYRQCLCRPM", "AYCYNRCKCRBP", 8), ("ACGTCATCA", "TAGTGTCA", 6)):
        common = ph.longest_common_subsequence(a, b)
        assert len(common) == length
        assert all(re.search(".*".join(common), each) for each in (a, b))
    assert ph.longest_common_substring("xxGATtacaxxGAT", "ggattacc") == "GATtac"


@needs_data
def test_real_pairs():
    globins = ph.read_sequences(DATA / "real/protein_unaligned/globins7.fasta")
    pair = globins["HBB_HUMAN"], globins["HBA_HUMAN"]
    assert [ph.score(*pair, mode=mode, scoring=EMBOSS) for mode in ("global", "local", "semiglobal")] == [
        287.5,
        293.5,
        290.5,
    ]
    assert ph.edit_distance(DATA / "real/genomes/MT-human.fa", DATA / "real/genomes/MT-orang.fa") == 3315


def emboss_results(name):
    for block in (DATA / "expected/emboss" / name).read_text().split("# Aligned_sequences")[1:]:
        header = dict(re.findall(r"# (\w+): +(\S+)", block))
        lines = re.findall(r"^[^#\s]\S* +\d+ +([A-Za-z*-]+) +\d+$", block, re.MULTILINE)
        matrix = {"EBLOSUM62": "BLOSUM62", "EDNAFULL": "NUC.4.4"}[header["Matrix"]]
        scoring = ph.Scoring(
            matrix, gap_open=float(header["Gap_penalty"]), gap_extend=float(header["Extend_penalty"])
        )
        yield ["".join(lines[side::2]).replace("-", "") for side in (0, 1)], scoring, float(header["Score"])


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        "needle.txt",
        "needle_asis.txt",
        "needle_overhang.txt",
        "needle_nobrief_multiple.pair",
        "water.txt",
        "water2.txt",
        "matcher_pair.txt",
    ],
)
def test_scores_equal_embosss(name):
    results = list(emboss_results(name))
    assert results
    for pair, scoring, expected in results:
        assert (
            ph.score(*pair, mode="semiglobal" if "needle" in name else "local", scoring=scoring) == expected
        )


@needs_data
def test_suboptimal_alignments_score_as_emboss_matchers():
    globins = ph.read_sequences(DATA / "real/protein_unaligned/globins7.fasta")
    _, scorings, expected = zip(*emboss_results("matcher_pair.txt"), strict=True)
    found = ph.alignments(
        globins["HBA_HUMAN"], globins["HBB_HUMAN"], mode="local", scoring=scorings[0], suboptimal=True
    )
    assert tuple(each.score for each in itertools.islice(found, 5)) == expected


def test_suboptimal_alignments_find_each_repeat():
    found = list(
        ph.alignments("GATTACA", "CCGATTACACCCGATCACACC", mode="local", scoring=AFFINE, suboptimal=True)
    )
    assert [(each.score, each.b_range) for each in found[:2]] == [(14, (2, 9)), (9, (12, 19))]
    assert [each.score for each in found] == sorted((each.score for each in found), reverse=True)


def test_shuffle_test():
    rng = np.random.default_rng(3)
    a, unrelated = random_text(rng, 120), random_text(rng, 120)
    related = ph.shuffle_test(a, mutated(rng, a, 0.2), shuffles=199)
    assert (related.p_value, related.z_score > 6) == (1 / 200, True)
    chance = ph.shuffle_test(a, unrelated, seed=5, threads=1)
    assert chance.p_value > 0.05
    assert chance == ph.shuffle_test(a, unrelated, seed=5, threads=3) != ph.shuffle_test(a, unrelated, seed=6)


def test_printing():
    scoring = ph.Scoring("BLOSUM62", gap_open=4, gap_extend=1)
    found = ph.align("WWHEAGAWGHEE", "WHDAAWGHV", mode="semiglobal", scoring=scoring)
    assert found.format(names=("first", "b"), width=5).splitlines() == [
        "score 48, identity 7/10 (70.0%), gaps 1/10 (10.0%)",
        "",
        "first  2 WHEAG 6",
        "         ||:|",
        "b      1 WHDA- 4",
        "",
        "first  7 AWGHE 11",
        "         ||||.",
        "b      5 AWGHV 9",
    ]


def test_letters():
    nucleotides = ph.Scoring("NUC.4.4", gap_open=10, gap_extend=1)
    assert (
        ph.align("ACGu", "ACGT", scoring=nucleotides).cigar
        == ph.align("ACGU", "ACGT", scoring=TRANSITIONS).cigar
        == "4="
    )
    assert ph.align("ACGU", "ACGT").cigar == "3=1X"
    rare = ph.align("WUOJW", "WXXUW", scoring=EMBOSS)
    assert (rare.score, rare.cigar) == (ph.score("WXXXW", "WXXXW", scoring=EMBOSS), "1=3X1=")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ph.Scoring(gap_open=-10), "cannot be negative; write gap_open=10"),
        (lambda: ph.Scoring(gap_open=1, gap_extend=4), "must not exceed gap_open .*write gap_open=5"),
        (lambda: ph.Scoring("BLOSUM62"), "needs its gap costs"),
        (lambda: ph.Scoring("BLOSUM63", gap_open=1, gap_extend=1), "use one of: BLOSUM45"),
        (lambda: ph.Scoring("PAM30", match=1, gap_open=1, gap_extend=1), "leave out: match"),
        (lambda: ph.Scoring(transition=-1), "both transition and transversion"),
        (lambda: ph.Scoring(match=float("nan")), "finite"),
        (lambda: ph.Scoring(match=1e30), "scale them all down"),
        (lambda: ph.align("A", "A", mode="sw"), "use one of: global, local"),
        (lambda: ph.align("A", "A", band=-1), "band must be"),
        (
            lambda: ph.align("MK", "MK-L", scoring=EMBOSS),
            "sequence b has '-' at position 3.*remove the letter",
        ),
        (lambda: ph.scores({"x": "MK1"}, scoring=EMBOSS), "sequence 'x' has '1' at position 3"),
        (lambda: ph.edit_distance("naïve", "naive"), "'ï' at position 3"),
        (lambda: ph.alignments("A", "A", suboptimal=True), "mode='local'"),
    ],
)
def test_errors_say_what_to_write(call, message):
    with pytest.raises(ph.PhylorsError, match=message):
        call()


def test_a_table_past_the_limit_is_refused():
    with pytest.raises(MemoryError, match="past the limit"):
        ph.dp_matrix("A" * 10**6, "A" * 10**6)


@pytest.mark.parametrize(
    "value",
    [AFFINE, TRANSITIONS, EMBOSS.matrix, ph.align("MK", "ML", scoring=EMBOSS), ph.shuffle_test("ACC", "ACG")],
)
def test_values_pickle(value):
    assert pickle.loads(pickle.dumps(value)) == value
