import io

import dendropy
import numpy as np
import pandas as pd
import phylors as ph
import pytest
import skbio
from Bio import Align, AlignIO, Phylo, SeqIO
from Bio.Phylo.TreeConstruction import DistanceCalculator
from scipy.cluster import hierarchy
from support import EXAMPLE, command, python

SEQS = ph.read_sequences(EXAMPLE)
MATRIX = ph.distances(SEQS, "p")
TEXT = "((A:1,'b c':2.5)90:1,(C:1,D)inner:0,E:3);"


@pytest.mark.parametrize(
    "load",
    [
        lambda: SeqIO.parse(EXAMPLE, "fasta"),
        lambda: SeqIO.to_dict(SeqIO.parse(EXAMPLE, "fasta")),
        lambda: AlignIO.read(EXAMPLE, "fasta"),
        lambda: Align.read(EXAMPLE, "fasta"),
        lambda: skbio.read(str(EXAMPLE), format="fasta", constructor=skbio.DNA),
        lambda: skbio.TabularMSA.read(str(EXAMPLE), constructor=skbio.DNA),
        lambda: skbio.TabularMSA(map(skbio.DNA, SEQS.sequences), index=SEQS.names),
        lambda: pd.Series(dict(SEQS)),
    ],
)
def test_foreign_sequences(load):
    assert ph.distances(load(), "p") == MATRIX


def test_one_foreign_sequence():
    record = next(SeqIO.parse(EXAMPLE, "fasta"))
    assert ph.edit_distance(record, skbio.DNA(SEQS.sequences[0])) == ph.edit_distance(record.seq, record) == 0
    assert ph.scores(record, [record.seq]).tolist() == [[len(record)]]
    assert [hit.start for hit in ph.search(record.seq[10:40], record)] == [10]


def test_foreign_matrices():
    frame = MATRIX.to_pandas()
    assert frame.loc["wren", "toad"] == MATRIX["wren", "toad"]
    assert np.array_equal(np.asarray(MATRIX), frame)
    for foreign in (
        frame,
        frame[frame.columns[::-1]],
        skbio.DistanceMatrix(frame.to_numpy(copy=True), MATRIX.names),
    ):
        assert ph.DistanceMatrix(foreign) == MATRIX
        assert ph.build_tree(foreign) == ph.nj(foreign) == ph.nj(MATRIX)
    theirs = ph.DistanceMatrix(DistanceCalculator("identity").get_distance(AlignIO.read(EXAMPLE, "fasta")))
    assert (theirs.names, theirs.condensed) == (MATRIX.names, pytest.approx(MATRIX.condensed))
    with pytest.raises(ph.PhylorsError, match="index_col=0"):
        ph.nj(frame.reset_index())


@pytest.mark.parametrize(
    ("library", "read"),
    [
        ("biopython", lambda: Phylo.read(io.StringIO(TEXT), "newick")),
        ("skbio", lambda: skbio.TreeNode.read([TEXT])),
        ("dendropy", lambda: dendropy.Tree.get(data=TEXT, schema="newick")),
    ],
)
def test_trees_go_both_ways(library, read):
    back = getattr(ph.Tree, "from_" + library)
    assert back(read()).to_newick() == TEXT
    for text in (TEXT, "(" * 3000 + "A" + ",B)" * 3000 + ";"):
        assert back(getattr(ph.Tree.from_newick(text), "to_" + library)()).to_newick() == text


def test_converted_trees_work_in_their_libraries():
    tree = ph.nj(MATRIX)
    expected, theirs = tree.distances()["wren", "toad"], tree.to_dendropy()
    taxa = [theirs.taxon_namespace.get_taxon(name) for name in ("wren", "toad")]
    assert theirs.phylogenetic_distance_matrix().distance(*taxa) == pytest.approx(expected)
    assert tree.to_biopython().distance("wren", "toad") == pytest.approx(expected)
    assert tree.to_skbio().cophenet()["wren", "toad"] == pytest.approx(expected)


def test_linkage():
    linkage = ph.upgma(MATRIX).to_linkage(names=MATRIX.names)
    assert hierarchy.is_valid_linkage(linkage)
    np.testing.assert_allclose(
        hierarchy.cophenet(linkage), hierarchy.cophenet(hierarchy.linkage(MATRIX.condensed, "average"))
    )
    assert ph.Tree.from_newick("(A:1,B:1,C:1);").to_linkage().tolist() == [[0, 1, 2, 2], [2, 3, 2, 3]]
    with pytest.raises(ph.PhylorsError, match="ultrametric"):
        ph.nj(MATRIX).to_linkage()


@pytest.mark.parametrize(
    ("module", "option", "advice"),
    [
        ("matplotlib", ["--plot", "t.svg"], "matplotlib"),
        ("distributed", ["--scheduler", "x"], "'dask[distributed]'"),
    ],
)
def test_a_missing_extra_gets_one_line(tmp_path, module, option, advice):
    (tmp_path / f"{module}.py").write_text("raise ImportError")
    result = command("tree", EXAMPLE, *option, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert result.stderr.endswith(f"pip install {advice}\n")


def test_the_command_line_starts_without_the_heavy_libraries():
    loaded = python(
        "import sys, phylors.cli; print(*{name.partition('.')[0] for name in sys.modules})"
    ).split()
    assert not {"matplotlib", "tqdm", "distributed", "pandas", "scipy", "Bio"} & set(loaded)


@pytest.mark.parametrize("suffix", ["phy", "csv", "tsv", "nex"])
def test_build_tree_takes_every_matrix_that_it_does_not_own(tmp_path, suffix):
    square = MATRIX.to_numpy()
    assert np.array_equal(ph.build_tree(square).parent, ph.nj(MATRIX).parent)
    assert np.array_equal(square, MATRIX.to_numpy())
    MATRIX.write(tmp_path / f"matrix.{suffix}")
    assert ph.robinson_foulds(ph.build_tree(tmp_path / f"matrix.{suffix}"), ph.nj(MATRIX)) == 0
