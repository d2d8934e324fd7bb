import gzip
import pickle
import re

import numpy as np
import phylors as ph
import pytest
from phylors._data.alphabet import reverse_complement
from support import command, mutated, random_text, replay


def spans(hits):
    return [(hit.start, hit.end, hit.errors) for hit in hits]


def test_known_searches():
    hits = ph.search("RAT", "SERRATURA", max_errors=2, report="all")
    assert [(hit.end, hit.errors) for hit in hits] == list(enumerate([2, 2, 1, 0, 1, 2, 1], 3))
    reports = [
        ph.search("GATC", "GATCTTGTTC", max_errors=1, report=report) for report in ("sites", "best", "all")
    ]
    assert list(map(spans, reports[:2])) == [[(0, 4, 0), (6, 10, 1)], [(0, 4, 0)]]
    assert [hit.end for hit in reports[2]] == [3, 4, 5, 10]
    assert pickle.loads(pickle.dumps(reports)) == reports


@pytest.mark.slow
@pytest.mark.parametrize("letters", ["ACGT", "AAAAAAAC"])
@pytest.mark.parametrize(
    ("length", "errors"), [(1, 0), (8, 0), (23, 3), (30, 12), (70, 4), (300, 9), (300, 100)]
)
def test_every_end_is_that_of_the_plain_table(letters, length, errors):
    rng = np.random.default_rng(length)
    pattern = random_text(rng, length, letters)
    text = "".join(mutated(rng, pattern, errors / length) + random_text(rng, 400, letters) for _ in range(6))
    last_row = -ph.dp_matrix(pattern, text, mode="infix", scoring=ph.Scoring(match=0))[-1]
    hits = ph.search(pattern, text.lower(), max_errors=errors, report="all")
    assert [(hit.end, hit.errors) for hit in hits] == [
        (end, int(value)) for end, value in enumerate(last_row) if value <= errors
    ]
    for hit in hits[::7]:
        alignment = ph.Alignment(0, hit.cigar, (0, length), (hit.start, hit.end), pattern, text, None)
        assert replay(alignment, (0, -1), (1, 1, 1, 1)) == -hit.errors
    mismatches = [
        sum(map(str.__ne__, pattern, text[start : start + length])) for start in range(len(text) - length + 1)
    ]
    expected = [(start, start + length, count) for start, count in enumerate(mismatches) if count <= errors]
    assert spans(ph.search(pattern, text, max_errors=errors, indels=False)) == expected
    assert ph.find(pattern, text) == [found.start() for found in re.finditer(f"(?={pattern})", text)]


def test_one_site_for_each_planted_copy_on_both_strands():
    rng = np.random.default_rng(0)
    pattern = random_text(rng, 60)
    copies = [pattern, pattern[:20] + pattern[22:], reverse_complement(pattern[:-1] + "N"), pattern]
    text = "".join(random_text(rng, 300_000) + copy for copy in copies)
    hits = ph.search(pattern, text, max_errors=6, strand="both")
    assert [(hit.strand, text[hit.start : hit.end]) for hit in hits] == list(zip("++-+", copies, strict=True))
    assert ph.search(pattern, text, max_errors=6, strand="-") == hits[2:3]
    assert ph.search(pattern, text, max_errors=6, strand="both", report="best") == [hits[0], hits[3]]


def test_find_is_linear_on_the_worst_input():
    assert ph.find("A" * 500_000 + "C", "A" * 5_000_000 + "C") == [4_500_000]


def test_iupac_records_and_scoring():
    hits = ph.search("GRNTC", {"x": "ccGAUUCc", "y": "GNATC GGRTC"}, iupac=True)
    assert [(hit.record, hit.start) for hit in hits] == [("x", 2), ("y", 6)]
    assert ph.search("GRNTC", "GATTC") == []
    scoring = ph.Scoring("BLOSUM62", gap_open=11, gap_extend=1)
    (hit,) = ph.search("HEAGAWGHEE", "PPPHEAGWGHEEPPP", max_errors=2, scoring=scoring)
    assert (hit.start, hit.end, hit.errors, hit.cigar, hit.score) == (3, 12, 1, "4=1I5=", 47)


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("", {}, "pattern is empty"),
        ("ACG", {"max_errors": 3}, "matches everywhere"),
        ("ACG", {"max_errors": -1}, "at least 0"),
        ("ACE", {"iupac": True}, "'E' at position 3"),
        ("ACE", {"strand": "both"}, "only nucleotides"),
    ],
)
def test_bad_patterns(pattern, options, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.search(pattern, "ACGT", **options)


@pytest.mark.slow
def test_the_command(tmp_path):
    (tmp_path / "genome.fa.gz").write_bytes(gzip.compress(b">one\nTTGATTACA\n>two x\nCCTGTAATCC\n"))
    (tmp_path / "patterns.fa").write_text(">p\nGATTACA\n>q\nCCTGTT\n")
    table = command("search", "GATTACA", tmp_path / "genome.fa.gz").stdout
    assert table.splitlines() == [
        "pattern\trecord\tstart\tend\tstrand\terrors\tcigar",
        "GATTACA\tone\t2\t9\t+\t0\t7=",
    ]
    bed = command(
        "search",
        "-P",
        tmp_path / "patterns.fa",
        tmp_path / "genome.fa.gz",
        "-k",
        1,
        "--strand",
        "both",
        "-f",
        "bed",
    ).stdout
    assert bed.splitlines() == ["one\t2\t9\tp\t0\t+", "two\t2\t9\tp\t0\t-", "two\t0\t6\tq\t1\t+"]
    assert command("search", "ACG", tmp_path / "genome.fa.gz", "-k", 3).returncode == 2


def test_scoring_adds_no_gap_where_none_is_allowed():
    (hit,) = ph.search("GATTACAGG", "CCGTTACAGGCC", max_errors=2, indels=False, scoring=ph.Scoring())
    assert (hit.start, hit.end, hit.cigar) == (1, 10, "2X7=")
