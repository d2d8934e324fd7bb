import numpy as np
import phylors as ph
import pytest
from support import DATA, clades, mutated, needs_data, random_text

NUCLEOTIDES = ph.Scoring("NUC.4.4", gap_open=16, gap_extend=4)


@pytest.mark.parametrize("mode", ["semiglobal", "local", "global"])
@pytest.mark.parametrize("model", ["hamming", "p", "k2p", "logdet"])
def test_it_is_the_model_applied_to_each_alignment(mode, model):
    rng = np.random.default_rng(0)
    root = random_text(rng, 400)
    seqs = [mutated(rng, root[30 * (5 - k) :], 0.08, "ACGTN") for k in range(5)]
    matrix = ph.distances(seqs, model, align_mode=mode).to_numpy()
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        rows = ph.align(seqs[i], seqs[j], mode=mode, scoring=NUCLEOTIDES).rows
        assert matrix[i, j] == pytest.approx(ph.distances(rows, model, aligned=True).condensed[0])
    assert np.array_equal(ph.distances(seqs[::-1], model, align_mode=mode).to_numpy()[::-1, ::-1], matrix)


def test_gaps_are_removed_before_aligning_again():
    assert ph.distances(["ACGU--ACGTTGCA", "ACGTACG?TGCA--"], "hamming", aligned=False).condensed[0] == 0


@pytest.mark.parametrize("mode", ["semiglobal", "local"])
def test_a_short_perfect_end_does_not_make_strangers_close(mode):
    rng = np.random.default_rng(1)
    end = random_text(rng, 25)
    seqs = [random_text(rng, 500) + end, end + random_text(rng, 480)]
    assert ph.align(*seqs, mode=mode, scoring=NUCLEOTIDES).identity > 0.9
    assert ph.distances(seqs, "p", align_mode=mode).condensed[0] > 0.4


def test_a_fragment_is_close_to_its_source():
    whole = random_text(np.random.default_rng(2), 900)
    with pytest.warns(ph.PhylorsWarning, match="1 of 3 distances"):
        assert ph.distances([whole, whole[400:460], whole[750:] + "A" * 300]).to_numpy()[0].tolist() == [
            0,
            0,
            0,
        ]


@needs_data
def test_globin_chains_pair_up():
    tree = ph.build_tree(DATA / "real/protein_unaligned/globins7.fasta")
    sides = {side for clade in clades(tree) for side in (clade, clades(tree)[0] - clade)}
    assert {frozenset({"HBA_HUMAN", "HBA_HORSE"}), frozenset({"HBB_HUMAN", "HBB_HORSE"})} <= sides


@needs_data
@pytest.mark.slow
def test_the_civet_virus_is_beside_human_sars():
    tree = ph.build_tree(DATA / "real/dna_unaligned/coronavirus_genomes.fasta")
    sides = [side for clade in clades(tree) for side in (clade, clades(tree)[0] - clade)]
    beside = min((side for side in sides if len(side) > 1 and any("Cv007" in name for name in side)), key=len)
    assert all("Cv007" in name or "SARS" in name for name in beside)
