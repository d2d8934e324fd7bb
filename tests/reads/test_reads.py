"""Assembly, mapping and resequencing, on simulated reads unless stated."""

import pickle
import shutil
import subprocess

import numpy as np
import phylors as ph
import pytest
from phylors._data.alphabet import reverse_complement
from support import DATA, command, mutated, needs_data, random_text, replay


def tiled(genome, length, step):
    return [
        genome[start : start + length]
        for start in [*range(0, len(genome) - length, step), len(genome) - length]
    ]


def sampled(rng, genome, length, depth, error):
    starts = rng.integers(-length // 2, len(genome) - length // 2, depth * len(genome) // length)
    reads = [mutated(rng, genome[max(start, 0) : start + length], error) for start in starts]
    return [reverse_complement(read) if rng.random() < 0.5 else read for read in reads]


def identity(contig, genome):
    return max(
        ph.edit_align(each, genome, mode="infix").identity for each in (contig, reverse_complement(contig))
    )


def sequences(contigs):
    return [contig.sequence for contig in contigs]


def test_known_fragments():
    contigs = ph.assemble(["TCCGA", "CGACT", "AATC", "ATCCGA"], min_overlap=3, strand="+")
    assert sequences(contigs) == ["AATCCGACT"]
    assert [(place.name, place.start) for place in contigs[0].layout] == [
        ("2", 0),
        ("3", 1),
        ("0", 2),
        ("1", 4),
    ]
    assert pickle.loads(pickle.dumps(contigs)) == contigs


@pytest.mark.parametrize("length", [24, 40, 100])
@pytest.mark.parametrize("error", ["substitution", "deletion", "insertion"])
def test_an_error_is_outvoted(length, error):
    genome = random_text(np.random.default_rng(length), 4 * length)
    for spoiled in range(3, 14):
        reads, at = tiled(genome, length, length // 6), length // 2
        other = "ACGT".replace(reads[spoiled][at], "")[0]
        change = {"substitution": other, "deletion": "", "insertion": other + reads[spoiled][at]}[error]
        reads[spoiled] = reads[spoiled][:at] + change + reads[spoiled][at + 1 :]
        contigs = ph.assemble(reads)
        assert sequences(contigs) == [genome]
        assert sorted(place.errors for place in contigs[0].layout) == [0] * (len(reads) - 1) + [1]


def test_the_layout_shows_gaps_and_strands():
    genome = "ACGGTCATTGCAGTACCGATAGGCTA"
    reads = {
        "a": genome,
        "b": genome[:12] + "T" + genome[12:],
        "c": reverse_complement(genome[:17] + genome[18:]),
    }
    assert str(ph.assemble(reads, max_error_rate=0.15)[0]).splitlines() == [
        "a +       ACGGTCATTGCA-GTACCGATAGGCTA",
        "b +       ACGGTCATTGCATGTACCGATAGGCTA",
        "c -       ACGGTCATTGCA-GTACC-ATAGGCTA",
        "contig1 1 ACGGTCATTGCA-GTACCGATAGGCTA",
    ]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("error", [0, 0.01])
def test_contigs_end_at_a_repeat(seed, error):
    rng = np.random.default_rng(seed)
    repeat, unique = random_text(rng, 400), [random_text(rng, 700) for _ in range(4)]
    genome = repeat.join(unique)
    contigs = sequences(
        ph.assemble(sampled(rng, genome, 150, 30, error) if error else tiled(genome, 150, 10 + 9 * seed))
    )
    holders = [
        [bool(ph.search(part[100:600], contig, max_errors=5, strand="both")) for contig in contigs]
        for part in unique
    ]
    assert np.sum(holders, axis=1).tolist() == [1] * 4
    assert np.sum(holders, axis=0).max() == 1
    assert all(identity(contig, genome) > 0.99 for contig in contigs)


def test_a_repeat_that_reads_span_is_resolved():
    rng = np.random.default_rng(0)
    genome = random_text(rng, 70).join(random_text(rng, 500) for _ in range(4))
    assert sequences(ph.assemble(tiled(genome, 200, 15))) == [genome]


@pytest.mark.parametrize("step", [10, 40])
def test_a_chimera_is_reported_and_left_out(step):
    genome = random_text(np.random.default_rng(1), 2000)
    reads = {str(k): read for k, read in enumerate(tiled(genome, 120, step))} | {
        "odd": genome[300:360] + genome[1500:1560]
    }
    with pytest.warns(ph.PhylorsWarning, match="1 chimera: 'odd'"):
        contigs = ph.assemble(reads)
    assert (sequences(contigs), contigs.chimeras, contigs.unplaced) == ([genome], ("odd",), ())


def test_a_gap_in_coverage_gives_two_contigs_and_a_circle_one_turn():
    genome = random_text(np.random.default_rng(2), 1500)
    assert sequences(ph.assemble(tiled(genome[:800], 100, 20) + tiled(genome[850:], 100, 20))) == [
        genome[:800],
        genome[850:],
    ]
    (circle,) = ph.assemble(tiled(genome + genome[:80], 100, 20))
    assert (circle.circular, len(circle), circle.sequence in genome * 2) == (True, 1500, True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("length", "error", "least"), [(100, 0.01, 0.999), (1000, 0.01, 0.999), (3000, 0.12, 0.999)]
)
@pytest.mark.slow
def test_reads_with_errors_give_one_contig(length, error, least):
    rng = np.random.default_rng(3)
    genome = random_text(rng, 15_000)
    reads = sampled(rng, genome, length, 30, error)
    (contig,) = ph.assemble(reads, threads=1)
    assert len(contig) > 14_800
    assert identity(contig.sequence, genome) >= least
    assert ph.assemble(reads, threads=3) == [contig]


@pytest.mark.parametrize(
    "reads",
    [
        ["A" * 100] * 10,
        ["A" * 2000] * 10,
        ["A" * length for length in range(90, 100)],
        ["ACG" * 100] * 5 + ["CGT" * 100] * 5,
        [random_text(np.random.default_rng(0), 300)] * 600,
    ],
)
def test_repeats_of_one_read_are_one_contig(reads):
    (contig,) = ph.assemble(reads)
    assert (contig.sequence, len(contig.layout)) == (max(reads, key=len), len(reads))


@needs_data
@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_real_noisy_reads_of_lambda():
    (contig,) = ph.assemble(DATA / "real/reads/lambda_long_reads.fastq.gz")
    assert len(contig) >= 46_000
    assert (
        identity(
            contig.sequence, ph.read_sequences(DATA / "real/reads/lambda_reference.fasta.gz").sequences[0]
        )
        >= 0.98
    )


def test_placements_are_true_and_their_cigars_replay():
    rng = np.random.default_rng(4)
    reference = {"x": random_text(rng, 30_000), "y": random_text(rng, 20_000)}
    for length, error in ((50, 0), (150, 0.02), (2500, 0.1)):
        truth = [("xy"[k % 2], int(rng.integers(17_000)), "+-"[k // 2 % 2]) for k in range(80)]
        forward = [mutated(rng, reference[name][start : start + length], error) for name, start, _ in truth]
        reads = [
            read if strand == "+" else reverse_complement(read)
            for read, (_, _, strand) in zip(forward, truth, strict=True)
        ]
        for found, read, (name, start, strand) in zip(
            ph.map_reads(reads, reference), forward, truth, strict=True
        ):
            assert (found.reference, found.strand, found.quality) == (name, strand, 60)
            assert abs(found.start - found.read_range[0] - start) <= 8
            alignment = ph.Alignment(
                0, found.cigar, found.read_range, (found.start, found.end), read, reference[name], None
            )
            assert replay(alignment, (0, -1), (1, 1, 1, 1)) == -found.errors


def test_repeats_strangers_and_adaptors():
    rng = np.random.default_rng(5)
    unique, repeat = random_text(rng, 500), random_text(rng, 200)
    found = ph.map_reads(
        [repeat[50:150], random_text(rng, 100), "", unique[100:180] + "N" * 30], repeat + unique + repeat
    )
    assert [(each.mapped, each.quality) for each in found] == [(True, 0), (False, 0), (False, 0), (True, 60)]
    assert (found[3].start, found[3].cigar, found[3].read_range) == (300, "80=", (0, 80))


def planted():
    rng = np.random.default_rng(6)
    parts = [random_text(rng, 400) for _ in range(5)]
    reference = parts[0] + "A" + parts[1] + "GCATCATCATG" + parts[2] + "CAAAAT" + parts[3] + parts[4]
    sample = parts[0] + "C" + parts[1] + "GCATCATG" + parts[2] + "CAAAAAAT" + parts[3]
    return reference, sample, sampled(rng, sample, 100, 30, 0.01) + tiled(sample, 100, 50)


def test_resequencing():
    reference, sample, reads = planted()
    result = ph.resequence(reads, reference)
    assert [(each.position, each.ref, each.alt, each.kind) for each in result.variants] == [
        (400, "A", "C", "substitution"),
        (801, "GCAT", "G", "deletion"),
        (1212, "C", "CAA", "insertion"),
    ]
    assert result.consensus.rstrip("N")[: len(sample)] == sample
    assert result.consensus.endswith("N" * 395)
    assert pickle.loads(pickle.dumps(result)) == result
    assert set(ph.resequence(reads, reference, min_depth=500).consensus) == {"N"}


@pytest.mark.parametrize(
    "call",
    [
        lambda reads: ph.assemble(reads),
        lambda reads: ph.map_reads(reads, "ACGT"),
        lambda reads: ph.resequence(reads, "ACGT"),
    ],
)
def test_bad_reads(call):
    with pytest.raises(ph.PhylorsError, match="no reads"):
        call([])
    with pytest.raises(ph.PhylorsError, match="'L' at position 3.*DNA only"):
        call(["MKLV"])


@pytest.fixture
def mapped(tmp_path):
    reference, sample, reads = planted()
    (tmp_path / "ref.fa").write_text(f">chr1\n{reference}\n")
    (tmp_path / "reads.fq").write_text(
        "".join(f"@r{k} x\n{read}\n+\n{'I' * len(read)}\n" for k, read in enumerate([*reads, "ACGT"]))
    )
    command(
        "map",
        "reads.fq",
        "ref.fa",
        "-o",
        "out.sam",
        "--vcf",
        "out.vcf",
        "--consensus",
        "out.fa",
        cwd=tmp_path,
    )
    return tmp_path, sample, len(reads)


def test_commands(mapped):
    folder, sample, count = mapped
    flags = [line.split("\t")[1] for line in (folder / "out.sam").read_text().splitlines() if line[0] != "@"]
    assert (len(flags), set(flags[:-1]), flags[-1]) == (count + 1, {"0", "16"}, "4")
    assert (folder / "out.vcf").read_text().splitlines()[-1].startswith("chr1\t1213\t.\tC\tCAA\t.\tPASS\tDP=")
    assert ph.read_sequences(folder / "out.fa")["chr1"].startswith(sample)
    command("assemble", "reads.fq", "-o", "contigs.fa", cwd=folder)
    assert identity(sample, ph.read_sequences(folder / "contigs.fa")["contig1"]) > 0.999


@pytest.mark.skipif(
    not (shutil.which("samtools") and shutil.which("bcftools")), reason="needs samtools and bcftools"
)
def test_samtools_and_bcftools_agree(mapped):
    def run(line):
        return subprocess.run(line, shell=True, cwd=mapped[0], check=True, capture_output=True, text=True)

    assert run("samtools sort out.sam | samtools calmd - ref.fa").stderr == ""
    assert "3/0/0/0" in run("bcftools norm -f ref.fa out.vcf").stderr


@pytest.mark.parametrize("unit", ["A", "CA", "CAG", "GTCGGG", "GTCGGATTCA"])
def test_a_read_inside_a_tandem_repeat_fits_exactly_and_is_ambiguous(unit):
    rng = np.random.default_rng(1)
    genome = random_text(rng, 500) + (unit * 152)[:152] + random_text(rng, 500)
    for length in (36, 90):
        (found,) = ph.map_reads([(unit * length)[:length]], genome)
        assert (found.cigar, found.quality) == (f"{length}=", 0)


@pytest.mark.parametrize(
    ("unit", "before", "after"), [("CAG", 25, 26), ("CAG", 25, 24), ("CAG", 20, 26), ("GTCGGA", 13, 10)]
)
def test_reads_that_end_inside_a_repeat_do_not_outvote_those_that_cross_it(unit, before, after):
    rng = np.random.default_rng(2)
    left, right = random_text(rng, 500), random_text(rng, 500)
    sample = left + unit * after + right
    reads = [sample[start : start + 150] for start in range(len(sample) - 149)]
    assert ph.resequence(reads, left + unit * before + right).consensus == sample


def test_an_inserted_n_is_no_variant():
    genome = random_text(np.random.default_rng(3), 500)
    assert ph.resequence([genome[:100] + "N" + genome[100:200]] * 3, genome).variants == ()
