import gzip

import phylors as ph
import pytest
from support import file, written

CLEAN = ">a m.12A>G\nACGT\nAC\n>b\nGGTTAA\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\n" + CLEAN.replace("\n", "\n \n"),
        "\ufeff" + CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace(">b", "> b "),
        CLEAN.replace(">b", "  >b"),
        CLEAN.replace("ACGT\n", "AC GT\t\n; a comment\n"),
        CLEAN.replace("ACGT\nAC", "    1 AC GT\n    5 AC"),
        gzip.compress(CLEAN.encode()),
    ],
)
def test_every_form_gives_the_clean_records(content):
    seqs = ph.read_sequences(file(content))
    assert dict(seqs) == {"a": "ACGTAC", "b": "GGTTAA"}
    assert (seqs.descriptions, seqs.alphabet, seqs.aligned) == (("m.12A>G", ""), "dna", True)


def test_records_that_span_blocks():
    seqs = {f"s{i}": "ACGT" * length for i, length in enumerate([700_000, 0, 3, *[50] * 9000, 300_000])}
    text = written(ph.Sequences(seqs))
    assert ph.read_sequences(file(text.replace("\n", "\r\n"))) == seqs
    assert {record.id: record.sequence for record in ph.iter_sequences(file(text))} == seqs
    with pytest.raises(ph.FormatError, match=f"line {text.count(chr(10)) + 1}: '>' inside"):
        ph.read_sequences(file(text + "AC>joined\n"))


def test_names():
    macaques = ">Macaca mulatta\nAC\n>Macaca fuscata\nAG\n"
    assert ph.read_sequences(file(macaques)).names == ("Macaca mulatta", "Macaca fuscata")
    assert ph.read_sequences(file(macaques), names="id").names == ("Macaca", "Macaca")
    assert ph.read_sequences(file(CLEAN), names="header").names == ("a m.12A>G", "b")
    first = next(ph.iter_sequences(file(macaques)))
    assert (first.id, first.header, first.description) == ("Macaca", "Macaca mulatta", "mulatta")


def test_duplicates_are_read_then_refused_by_name():
    seqs = ph.read_sequences(file(">x\nAC\n>y\nAG\n>x\nAT\n"))
    assert list(seqs.items()) == [("x", "AC"), ("y", "AG"), ("x", "AT")]
    with pytest.raises(ph.PhylorsError, match="more than one sequence is named 'x'"):
        seqs["x"]
    with pytest.raises(ph.PhylorsError, match="duplicate names: 'x'"):
        ph.build_tree(seqs)


@pytest.mark.parametrize(
    ("letters", "alphabet"),
    [("ACGU-n", "dna"), ("ACGTRYKM", "dna"), ("MKVW", "protein"), ("MKLVQ*", "protein"), ("0101", "text")],
)
def test_alphabets(letters, alphabet):
    assert ph.Sequences([letters]).alphabet == alphabet


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        ("ACGT\n>a\nAC\n", "line 1: 'ACGT' comes before any '>' header"),
        (">a\nAC\nA\u2013C\n", "line 3: '\u2013' inside a sequence"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated or damaged"),
    ],
)
def test_malformed_files(content, message):
    with pytest.raises(ph.FormatError, match=message):
        ph.read_sequences(file(content))


def test_a_string_is_always_a_path():
    with pytest.raises(FileNotFoundError):
        ph.read_sequences("ACGT")
    with pytest.raises(ph.FormatError, match="StringIO"):
        ph.build_tree(CLEAN)
