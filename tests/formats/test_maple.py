"""Genomes as their differences from a reference."""

import phylors as ph
import pytest
from support import file


def test_it_is_recognised_and_spelled_out():
    seqs = ph.read_sequences(file(">ref\nacgt\nacgt\n>same\n>b x\n-\t1\t2\nt\t5\n>c\nn\t7\t2\n"))
    assert dict(seqs) == {"same": "acgtacgt", "b": "--gttcgt", "c": "acgtacnn"}


@pytest.mark.parametrize(
    ("line", "message"), [("n\t4\t2", "outside"), ("a\t0", "outside"), ("acgt", "not a letter")]
)
def test_a_bad_difference_is_named(line, message):
    with pytest.raises(ph.FormatError, match=f"line 5: .*{message}"):
        ph.read_sequences(file(f">ref\nacgt\n>a\nc\t1\n{line}\n"))


def test_it_is_never_read_as_fasta():
    content = ">ref\n" + ("acgt" * 20 + "\n") * 40_000 + ">a\nc\t1\n"
    with pytest.raises(ph.FormatError, match='format="maple"'):
        ph.read_sequences(file(content))
    assert ph.read_sequences(file(content), format="maple")["a"].startswith("ccgt")
