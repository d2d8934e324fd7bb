"""Several files as genomes, as reads or as genes. The data is simulated."""

import numpy as np
import phylors as ph
import pytest
from support import (
    changed,
    command,
    fastq,
    has_three_pairs,
    one_warning,
    random_text,
    saved,
    three_pairs,
    tiles,
)


def test_folders_name_assemblies_that_have_one_file_name(tmp_path):
    rows = three_pairs(0, 20_000)
    contigs = {name: {"c1": row[:10_000], "c2": row[10_000:]} for name, row in rows.items()}
    paths = [saved(tmp_path / "runs" / name / "spades" / "contigs.fasta", contigs[name]) for name in rows]
    assert ph.read_genomes(paths).names == tuple(rows)
    for name in rows:
        saved(tmp_path / "flat" / f"{name}.fna", contigs[name])
        saved(tmp_path / "nested" / name / "contigs.fa", contigs[name])
    saved(tmp_path / "flat" / "README.txt", "Six genomes.")
    assert has_three_pairs(command("tree", tmp_path / "flat").stdout)
    assert has_three_pairs(ph.build_tree(tmp_path / "nested", model="mash"))
    with pytest.raises(ph.PhylorsError, match="holds no file"):
        ph.read_genomes([tmp_path / "runs"])


@pytest.mark.parametrize("step", [2, 8])
def test_two_runs_of_one_genome_are_close(tmp_path, step):
    rng = np.random.default_rng(0)
    genome = random_text(rng, 12_000)
    good, poor = ([changed(rng, read, rate) for read in tiles(genome, step=step)] for rate in (0.01, 0.02))
    paths = [saved(tmp_path / "good.fq", fastq(good)), saved(tmp_path / "poor.fa", dict(enumerate(poor)))]
    genomes = ph.read_genomes([*paths, saved(tmp_path / "truth.fa", {"x": genome})])
    with one_warning("'good', 'poor', rare words were dropped"):
        assert ph.distances(genomes, "mash").condensed.max() < 0.003
    with pytest.raises(ph.PhylorsError, match="cannot compare files of reads"):
        ph.distances(genomes, "k2p")


def test_shallow_reads_are_reported_and_many_contigs_are_left_alone(tmp_path):
    genome = random_text(np.random.default_rng(0), 40_000)
    draft = saved(tmp_path / "draft.fa", dict(enumerate(tiles(genome, 200, 180))))
    truth = saved(tmp_path / "truth.fa", {"x": genome})
    assert ph.distances(ph.read_genomes([draft, truth]), "mash").condensed[0] < 0.001
    with one_warning("'thin' are too few"):
        ph.distances(
            ph.read_genomes([saved(tmp_path / "thin.fq", fastq(tiles(genome, step=90))), truth]), "mash"
        )


def test_gene_files_are_recognised_and_concatenated(tmp_path):
    genes = [three_pairs(seed, 400) for seed in range(3)]
    del genes[1]["B2"]
    paths = [
        saved(tmp_path / f"gene{k}.fa", dict(reversed(gene.items())) if k else gene)
        for k, gene in enumerate(genes)
    ]
    refused = command("tree", *paths)
    assert (refused.returncode, "--concatenate" in refused.stderr) == (1, True)
    with one_warning("genes and not genomes"):
        ph.read_genomes(paths)
    assert has_three_pairs(command("tree", tmp_path, "--concatenate").stdout)
    assert ph.concatenate(paths)["B2"] == genes[0]["B2"] + "-" * 400 + genes[2]["B2"]
    assert ph.concatenate(genes) == ph.concatenate(dict(enumerate(genes))) == ph.concatenate(tmp_path)


@pytest.mark.parametrize(
    ("genes", "message"),
    [
        ([], "no genes"),
        ([{"a": "ACGT"}, {"a": "MKLF"}], "gene 1 is dna and gene 2 is protein"),
        ([{"a_x": "ACGT"}, {"a_y": "ACGT"}], "no name occurs in two"),
        ([ph.Sequences(["A", "C"], names="aa")], "'a' more than once"),
    ],
)
def test_genes_that_cannot_be_joined(genes, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.concatenate(genes)


def test_names_that_nearly_match_get_a_warning():
    with one_warning("'Mus_musculus' and 'mus musculus'"):
        ph.concatenate([{"x": "A", "Mus_musculus": "A"}, {"x": "C", "mus musculus": "C"}])
