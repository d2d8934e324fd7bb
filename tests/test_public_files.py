"""Every public file, against the counts in SOURCES.tsv and against other readers."""

import csv
import gzip
import re

import dendropy
import numpy as np
import phylors as ph
import pytest
from Bio import SeqIO
from support import DATA, ROOT, needs_data

pytestmark = [needs_data, pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

ROWS = (
    list(csv.DictReader((DATA / "SOURCES.tsv").read_text().splitlines(), delimiter="\t"))
    if DATA.is_dir()
    else []
)
ABOUT = {row["file"]: row["what_it_is"] for row in ROWS}
FILES = sorted(path.relative_to(DATA).as_posix() for path in DATA.glob("*/**/*") if path.is_file())

# What the files of each folder hold. Where it is several kinds, each file must hold at least one.
FOLDERS = {
    "sequences": "benchmark/likelihood benchmark/protein100 benchmark/protein1000 benchmark/protein10000 "
    "benchmark/rna formats/clustal formats/fasta formats/fastq formats/phylip formats/stockholm real/alignments "
    "real/dna_unaligned real/genes real/genomes real/protein_unaligned real/reads real/small",
    "distances": "formats/phylip_dist real/distances",
    "trees": "formats/newick real/trees",
    "sequences distances trees": "expected/nj_upgma expected/snp_dists formats/mega formats/nexus",
}
KINDS = {folder: kinds.split() for kinds, folders in FOLDERS.items() for folder in folders.split()}
# Folders that a test of their own reads.
ELSEWHERE = {
    "expected/emboss": "align/test_align.py",
    "real/characters": "infer/test_perfect.py",
} | dict.fromkeys(
    ["formats/genbank", "formats/embl", "formats/vcf", "real/variants", "real/profiles"],
    "formats/test_records_and_variants.py",
)
# Files that are no input.
UNREAD = ("models",)
# Refused by the tools they come from, but their meaning is plain.
PLAIN = ("fasta_invalid_missing_seq_data_middle", "phylip_dm_invalid_no_header.dist")


def folder(name):
    return name.rpartition("/")[0].removesuffix("/invalid")


def test_every_folder_is_claimed():
    assert not set(map(folder, FILES)) - {*KINDS, *ELSEWHERE, *UNREAD}
    assert all(name in (ROOT / "tests" / test).read_text() for name, test in ELSEWHERE.items())


VALID = [name for name in FILES if folder(name) in KINDS and "/invalid/" not in name]


@pytest.mark.parametrize("name", VALID)
def test_a_valid_file_is_read(name):
    kinds, refusals = KINDS[folder(name)], []
    for kind in kinds:
        try:
            {"sequences": check_sequences, "distances": check_matrix, "trees": check_trees}[kind](name)
        except ph.FormatError as error:
            refusals.append(error)
    assert len(refusals) < len(kinds), refusals


def stated(name, *patterns):
    found = next(filter(None, (re.search(pattern, ABOUT.get(name, "")) for pattern in patterns)), None)
    return found and int(found[1])


def check_sequences(name):
    seqs = ph.read_sequences(DATA / name)
    lengths = list(map(len, seqs.sequences))
    assert stated(name, r"(\d+) (?:seqs|reads|distinct)", r"ntax (\d+)") in (None, len(seqs))
    assert stated(name, r"(\d+) columns", r"nchar (\d+)", r"length (?:\d+-)?(\d+)") in (None, max(lengths))
    if name.endswith(".maple"):
        assert (len(seqs), set(lengths)) == (5000, {29_891})
        return
    opener = gzip.open if name.endswith(".gz") else open
    for format in ("fasta", "fastq", "clustal", "stockholm", "phylip-relaxed", "phylip", "nexus"):
        try:
            with opener(DATA / name, "rt") as handle:
                theirs = [
                    "".join(str(record.seq).split()).removesuffix("*")
                    for record in SeqIO.parse(handle, format)
                ]
        except Exception:
            continue
        if theirs:
            assert list(seqs.sequences) == (theirs[:4] if "multiple_msa" in name else theirs)
            break


def check_matrix(name):
    matrix = ph.read_distances(DATA / name)
    assert stated(name, r"(\d+) taxa", r"ntax (\d+)", r"(\d+) x \d+") in (None, len(matrix))
    assert not np.isnan(matrix.condensed).any()


def check_trees(name):
    trees = ph.read_trees(DATA / name)
    assert stated(name, r"(\d+) tree\(s\)") in (None, len(trees))
    assert stated(name, r"(\d+) tips") in (None, len(trees[0].leaves))
    assert [ph.Tree.from_newick(tree.to_newick()) for tree in trees] == trees
    # DendroPy refuses these, which break lines inside names or spell one name in two ways.
    if len(trees[0]) < 30_000 and not re.search("test_Nexus_input|int_node_labels|nhx-bacteria", name):
        text, schema = (DATA / name).read_text("utf-8-sig"), "nexus" if "nexus/" in name else "newick"
        for ours, theirs in zip(
            trees, dendropy.TreeList.get(data=text, schema=schema, preserve_underscores=True), strict=True
        ):
            assert list(ours.leaf_names) == [leaf.taxon.label for leaf in theirs.leaf_node_iter()]
            np.testing.assert_array_equal(
                ours.length, np.array([node.edge.length for node in theirs.preorder_node_iter()], float)
            )


@pytest.mark.parametrize("name", [name for name in FILES if "invalid/" in name and not name.endswith(PLAIN)])
def test_invalid_files_are_refused(name):
    with pytest.raises(ph.FormatError, match=name.rpartition("/")[2]):
        (ph.read_distances if "_dist" in name else ph.read_sequences)(DATA / name)
