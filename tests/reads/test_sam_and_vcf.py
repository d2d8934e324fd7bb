"""What `phylors map` writes, against the specifications; and reads as sequencers leave them. All are simulated."""

import os
import shutil
import subprocess
import sys

import numpy as np
import phylors as ph
import pytest
from phylors._data.alphabet import reverse_complement as turned
from support import changed, command, fastq, file, one_warning, random_text, saved, tiles

GENOME = random_text(np.random.default_rng(0), 3000)


def fields(text):
    return [line.split("\t") for line in text.splitlines() if line[0] not in "#@"]


def test_an_ambiguous_reference_base():
    sample = GENOME[:500] + "A" + GENOME[501:700] + "C" + GENOME[701:900] + "TT" + GENOME[902:]
    reference = sample[:500] + "R" + sample[501:700] + "r" + sample[701:901] + "GSC" + sample[901:]
    result = ph.resequence(tiles(sample), reference)
    assert [(each.position, each.ref, each.alt) for each in result.variants] == [
        (700, "A", "C"),
        (900, "TGCC", "T"),
    ]
    assert result.consensus == sample


@pytest.mark.parametrize(("scores", "calls"), [("#", 0), ("##", 0), ("+++", 1), ("I", 1)])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_poor_bases_alone_make_no_call(scores, calls, is_reversed):
    read = GENOME[100:130] + changed(np.random.default_rng(0), GENOME[130], 1) + GENOME[131:200]
    qualities = ["I" * 30 + score + "I" * 69 for score in scores]
    records = [(turned(read), each[::-1]) if is_reversed else (read, each) for each in qualities]
    reads = file("".join(f"@r\n{letters}\n+\n{each}\n" for letters, each in records))
    assert len(ph.resequence(reads, GENOME).variants) == calls


@pytest.fixture
def pairs(tmp_path):
    genome = GENOME + random_text(np.random.default_rng(1), 3000) + GENOME[1000:1150]
    inserts = [turned(each) if k % 2 else each for k, each in enumerate(tiles(GENOME, 400, 50))]
    first, second = [each[:100] for each in inserts], [turned(each)[:100] for each in inserts]
    first, second = [*first, GENOME[:100], "AC" * 50], [*second, "AG" * 50, "AG" * 50]
    saved(tmp_path / "ref.fa", {"ref": genome})
    saved(tmp_path / "1.fq", fastq(first, "/1"))
    saved(tmp_path / "2.fq", fastq(second, "/2"))
    mates = zip(fastq(first).split("@")[1:], fastq(second).split("@")[1:], strict=True)
    saved(tmp_path / "both.fq", "".join(f"@{a}@{b}" for a, b in mates))
    return tmp_path


def test_paired_reads(pairs):
    sam = command("map", "1.fq", "2.fq", "ref.fa", cwd=pairs).stdout
    assert sam == command("map", "both.fq", "ref.fa", cwd=pairs).stdout
    *proper, lone, mate, lost, _ = [[row[0], *(row[k] for k in (1, 2, 3, 6, 7, 8))] for row in fields(sam)]
    assert proper[:2] == [
        ["r0", "99", "ref", "1", "=", "301", "400"],
        ["r0", "147", "ref", "301", "=", "1", "-400"],
    ]
    # Those in the repeat too, which only their mates can place.
    assert {(row[1], row[6]) for row in proper} == {
        ("99", "400"),
        ("147", "-400"),
        ("83", "-400"),
        ("163", "400"),
    }
    assert [lone[1:], mate[1:], lost[1:]] == [
        ["73", "ref", "1", "=", "1", "0"],
        ["133", "ref", "1", "=", "1", "0"],
        ["77", "*", "0", "*", "0", "0"],
    ]
    unpaired = command("map", "both.fq", "ref.fa", "--unpaired", cwd=pairs).stdout
    assert {row[1] for row in fields(unpaired)} == {"0", "4", "16"}


@pytest.mark.skipif(not shutil.which("samtools"), reason="samtools is not installed")
def test_samtools_finds_nothing_to_fix_in_the_mates(pairs):
    sam = command("map", "1.fq", "2.fq", "ref.fa", cwd=pairs).stdout
    argv = ["samtools", "fixmate", "-O", "sam", "-", "-"]
    fixed = subprocess.run(argv, input=sam, capture_output=True, text=True, check=True).stdout
    assert [row[:9] for row in fields(fixed)] == [row[:9] for row in fields(sam)]


@pytest.mark.slow
def test_mistakes_in_the_command(pairs):
    saved(pairs / "short.fq", fastq(tiles(GENOME)[:3], "/2"))
    result = command("map", "1.fq", "short.fq", "ref.fa", cwd=pairs)
    assert ("out of step at the read 'r3/1'" in result.stderr, len(fields(result.stdout))) == (True, 58)
    assert command("map", "1.fq", "short.fq", "ref.fa", "--paired", cwd=pairs).returncode == 1
    assert "reference comes last" in command("map", "ref.fa", "1.fq", "2.fq", cwd=pairs).stderr
    assert "samtools sort" in command("map", "1.fq", "ref.fa", "-o", "out.bam", cwd=pairs).stderr
    assert not (pairs / "out.bam").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
def test_a_closed_pipe_does_not_cost_the_other_outputs(tmp_path):
    sample = changed(np.random.default_rng(0), GENOME, 0.005)
    reads, reference = (
        saved(tmp_path / "r.fq", fastq(tiles(sample, step=1) * 3)),
        saved(tmp_path / "g.fa", {"g": GENOME}),
    )
    argv = [sys.executable, "-m", "phylors", "map", reads, reference, "--vcf", tmp_path / "out.vcf"]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
        assert process.wait() == 0
    assert len(fields((tmp_path / "out.vcf").read_text())) == 15


@pytest.mark.parametrize("form", ["N{read}{adapter}", "{adapter}{read}NNNNNNNN", "{read}{part}"])
def test_untrimmed_reads_assemble(form):
    rng = np.random.default_rng(0)
    adapter = random_text(rng, 45)
    ends = ({"adapter": adapter * (k % 2), "part": adapter[: rng.integers(45)]} for k in range(99))
    reads = [form.format(read=read, **next(ends)) for read in tiles(GENOME, 300, 60)]
    with one_warning("adapters"):
        (contig,) = ph.assemble(reads)
    assert GENOME[100:-100] in contig.sequence or GENOME[100:-100] in turned(contig.sequence)
    assert len(contig.layout) == len(reads)
