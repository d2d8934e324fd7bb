"""GenBank, EMBL, VCF and allele profiles, and damage to them and to compressed files."""

import bz2
import contextlib
import gzip
import itertools
import lzma
import shutil
import subprocess
import warnings

import numpy as np
import phylors as ph
import pytest
from Bio import SeqIO, bgzf
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, file, needs_data, one_warning

GENBANK = """LOCUS       ONE     12 bp    DNA     linear   UNK 01-JAN-2020
DEFINITION  A gene
            of a newt.
ACCESSION   X1
VERSION     X1.2
FEATURES             Location/Qualifiers
     source          1..12
ORIGIN
        1 acgtacgtac gt
//
LOCUS       plasmid     4 bp    DNA
ACCESSION   .
ORIGIN
        1 ggcc
//
"""
EMBL = """ID   X1; SV 2; linear; DNA; STD; PLN; 12 BP.
AC   X1; X0;
DE   A gene
DE   of a newt
SQ   Sequence 12 BP;
     acgtacgtac gt        12
//
ID   plasmid; linear; DNA; 4 BP.
SQ   Sequence 4 BP;
     ggcc                  4
//
"""
VCF = """##fileformat=VCFv4.2
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT x y z
c 1 . A G . PASS . GT 0 1 .
c 2 . c T,G . . . GT:DP 0/0:3 1|2:4 2/2
c 3 . A G . low . GT 1 1 1
c 4 . AT A . PASS . GT 0 1 1
c 5 . AT A,GT,* . PASS . GT 1/1 2/2 3/3
c 6 . T C . PASS . GT:FT 1/1:PASS 1/1:shallow ./1
c 7 . G . . PASS . GT 0 0 0
c 7 . G C . PASS . GT:DP 0/0:0 0/0:9 0/0:0
c 8 . G A,<NON_REF> . PASS . GT 0/0/1 1 0/0
""".replace(" ", "\t")
PROFILES = (
    "FILE\tST\tl1\tl2\tl3\tl4\tl5\nx\t5\t1\t7\tINF-12\t3\t0\ny\t6\t1\t8\t12\tLNF\t4\nz\t7\t2\t8\t5\t9\t4\n"
)
NAMES_LAST = "".join("\t".join(line.split()[::-1]) + "\n" for line in PROFILES.splitlines())


@pytest.mark.parametrize("text", [GENBANK, EMBL])
def test_flat_files(text):
    seqs = ph.read_sequences(file(text))
    assert (dict(seqs), seqs.descriptions) == (
        {"X1.2": "ACGTACGTACGT", "plasmid": "GGCC"},
        ("A gene of a newt", ""),
    )
    for damaged, message in [
        (text[:-8], "cut short"),
        (text.replace("//\n", "", 1), "'X1.2' does not end"),
        (text.replace(" gt", " g"), "line 1: .* states 12 letters, but has 11"),
    ]:
        with pytest.raises(ph.FormatError, match=message):
            ph.read_sequences(file(damaged))


@needs_data
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("folder", ["formats/genbank", "formats/embl"])
def test_flat_files_agree_with_biopython(folder):
    for path in (DATA / folder).iterdir():
        if "no_letters" in path.name:
            with pytest.raises(ph.FormatError, match="holds no sequence"):
                ph.read_sequences(path)
            continue
        ours = [(each.id, each.description, each.sequence) for each in ph.iter_sequences(path)]
        assert ours == [
            (each.id, each.description, str(each.seq)) for each in SeqIO.parse(path, path.parent.name)
        ]


def test_a_vcf_is_the_alignment_of_its_snps():
    seqs = ph.read_sequences(file(VCF))
    assert dict(seqs) == {"x": "ACNCNR", "y": "GKGNGA", "z": "NGNNNG"}
    assert (
        ph.distances(seqs, undefined="nan")["x", "y"] == 1
    )  # The share of differences, which cannot saturate.


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1|2:4", "1|3:4", "line 4: .* no genotype for 3 alleles"),
        ("\t1\t0/0\n", "\t1\n", "line 11: the record has 11 columns, and the header 12"),
        ("\tFORMAT\tx\ty\tz", "", "no samples"),
        ("\tz\n", "\tx\n", "'x' occur twice"),
        ("GT", "GL", "no SNP"),
    ],
)
def test_malformed_vcf(old, new, message):
    with pytest.raises(ph.FormatError, match=message):
        ph.read_sequences(file(VCF.replace(old, new)))


@pytest.mark.slow
@needs_data
@pytest.mark.skipif(not shutil.which("bcftools"), reason="bcftools is not installed")
def test_vcfs_agree_with_bcftools():
    for path in [*(DATA / "formats/vcf").iterdir(), *(DATA / "real/variants").glob("*.vcf.gz")]:
        wanted = 'TYPE~"snp" && (FILTER="PASS" || FILTER=".")'
        argv = ["bcftools", "query", "-i", wanted, "-f", r"[%TGT\t]\n", path]
        lines = subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()
        calls = [[set(call.replace("|", "/").split("/")) for call in line.split()] for line in lines]
        calls = [site for site in calls if any(call != {"."} for call in site)]
        columns = list(zip(*ph.read_sequences(path).sequences, strict=True))
        assert len(columns) == len(calls), path
        for ours, theirs in zip(itertools.chain(*columns), itertools.chain(*calls), strict=True):
            if all(len(allele) == 1 for allele in theirs):
                bases = "".join(sorted(theirs))
                assert ours == {
                    "AG": "R",
                    "CT": "Y",
                    "CG": "S",
                    "AT": "W",
                    "GT": "K",
                    "AC": "M",
                    "ACT": "H",
                }.get(bases, bases if bases in "ACGT" and len(bases) == 1 else "N")


@pytest.mark.parametrize(
    "text",
    [
        PROFILES,
        NAMES_LAST,
        "#" + PROFILES,
        PROFILES.replace("\t", ";"),
        PROFILES.replace("LNF", "").replace("INF-", "*"),
    ],
)
def test_allele_profiles(text):
    assert ph.distances(file(text)).condensed.tolist() == [1, 4, 2]
    assert ph.read_distances(file(text)).names == ph.build_tree(file(text)).leaf_names == ("x", "y", "z")


def test_a_sample_with_few_calls_is_named_and_a_stray_cell_refused():
    with one_warning("under half of the loci are called for 'w'"):
        ph.read_distances(file(PROFILES + "w\t0\t1\t0\t0\t0\t0\n"))
    with pytest.raises(ph.FormatError, match="line 4: 'five' under 'l3' is no allele"):
        ph.read_distances(file(PROFILES.replace("8\t5", "8\tfive")))


@needs_data
def test_real_profiles_agree_with_the_definition():
    (path,) = (DATA / "real/profiles").iterdir()
    table = np.array([line.split()[2:] for line in path.read_text().splitlines()[1:]])
    is_called = ~np.isin(table, ["-", "-1", "0"])
    expected = [
        ((row != table) & is_called & called).sum(axis=1)
        for row, called in zip(table, is_called, strict=True)
    ]
    assert np.array_equal(ph.distances(path).to_numpy(), expected)


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_every_stream_of_a_compressed_file_counts(codec):
    first, second = codec.compress(b">a\nACGT\n"), codec.compress(b">b\n" + b"ACGA" * 600_000 + b"\n")
    for padding in (b"", b"\0" * 4, b"\0" * 70_000):
        assert list(map(len, ph.read_sequences(file(first + padding + second + padding)).values())) == [
            4,
            2_400_000,
        ]
    for damaged in (second[:-3], second[:1], b"x" + second[1:], second[:20] + b"\xff\xff" + second[22:]):
        with pytest.raises(ph.FormatError, match="truncated or damaged"):
            ph.read_sequences(file(first + damaged))


def test_bgzf_needs_its_end_block(tmp_path):
    with bgzf.BgzfWriter(tmp_path / "in.gz") as writer:
        writer.write(b">a\nACGT\n" * 20_000)
    whole = (tmp_path / "in.gz").read_bytes()
    assert len(ph.read_sequences(file(whole + whole))) == 40_000
    with pytest.raises(ph.FormatError, match="cut short"):
        ph.read_sequences(file(whole[:-28]))


@pytest.mark.parametrize("text", [GENBANK, EMBL, VCF, PROFILES], ids=["genbank", "embl", "vcf", "profiles"])
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 30), st.text('\t\n /:|.,"#-09é', max_size=3))
    )
)
def test_damage_ends_in_a_tree_or_in_an_error_of_ours(text, edits):
    for at, length, new in edits[:4]:
        text = text[:at] + new + text[at + length :]
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ph.PhylorsError):
        assert len(ph.build_tree(file(text)).leaves) > 0


@pytest.mark.parametrize(
    "text",
    [
        ">a,\nAC,\nGT,\n>b,\nACGA,\n",
        ">a,,,\nA,C,G,T\n>b,,,\nA,C,G,A\n",
        '">a one, two"\nACGT\n">b ""x"""\nACGA\n',
    ],
)
def test_fasta_that_went_through_a_spreadsheet(text):
    assert dict(ph.read_sequences(file(text))) == {"a": "ACGT", "b": "ACGA"}
