"""Fragments, failed samples and empty cells. The data is simulated."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import phylors as ph
import pytest
from support import (
    assert_same_tree,
    changed,
    evolved,
    file,
    has_three_pairs,
    one_warning,
    random_text,
    random_tree,
    three_pairs,
)


def with_fragments(rows, is_aligned):
    gap = "-" if is_aligned else ""
    return rows | {"A2": rows["A2"][:500] + gap * 700, "B2": gap * 700 + rows["B2"][700:]}


@pytest.mark.parametrize("is_aligned", [True, False])
@pytest.mark.parametrize("method", ["nj", "bionj", "bme", "upgma"])
def test_fragments_that_do_not_overlap_stay_beside_their_relatives(is_aligned, method):
    for seed in range(3):
        with one_warning("1 of 15 distances is .* those of '(A2|B2)' were estimated"):
            assert has_three_pairs(
                ph.build_tree(with_fragments(three_pairs(seed), is_aligned), method=method)
            )


def test_the_other_policies_stay():
    rows = with_fragments(three_pairs(0), True)
    with one_warning("capped at 1"):
        capped = ph.distances(rows, undefined="cap")
    with one_warning("estimated"):
        estimated = ph.distances(rows)
    assert (capped["A2", "B2"], np.count_nonzero(capped.condensed != estimated.condensed)) == (1, 1)
    assert estimated["A2", "B2"] == pytest.approx(estimated["A1", "B1"], rel=0.3)
    assert np.isnan(ph.distances(rows, undefined="nan")["A2", "B2"])
    with pytest.raises(ph.PhylorsError, match="'A2' and 'B2'"):
        ph.distances(rows, undefined="error")


def test_replicates_and_tiles_estimate_too():
    rows = with_fragments(three_pairs(0), True)
    with one_warning("estimated"):
        tree = ph.build_tree(rows, bootstrap=50)
    assert np.nanmin(tree.support) > 90
    with one_warning("estimated"), ThreadPoolExecutor(2) as pool:
        assert ph.build_tree(rows, bootstrap=50, executor=pool) == tree


@pytest.mark.parametrize("sites", [0, 8, 35])
@pytest.mark.parametrize("method", ["nj", "bme", "upgma"])
@pytest.mark.parametrize("is_aligned", [True, False])
def test_a_failed_sample_is_named_and_moves_nothing(sites, method, is_aligned):
    rows = evolved(14, 1000, seed=sites, rate=0.01)
    failed = (
        "N" * 600
        + changed(np.random.default_rng(0), rows["t3"][600 : 600 + sites], 0.05)
        + "N" * (400 - sites)
    )
    with one_warning("'failed'"):
        tree = ph.build_tree({"failed": failed} | rows, method=method, aligned=is_aligned)
    assert_same_tree(tree.keep(rows), ph.build_tree(rows, method=method, aligned=is_aligned))


@pytest.mark.filterwarnings("ignore")
def test_a_third_of_the_taxa_as_fragments_costs_few_splits():
    lost = []
    for seed in range(5):
        rows, rng = evolved(40, 1200, seed=seed), np.random.default_rng(seed)
        starts = dict(zip(list(rows)[::3], rng.integers(900, size=14), strict=True))
        cut = {name: ("-" * at + rows[name][at : at + 300]).ljust(1200, "-") for name, at in starts.items()}
        trees = [ph.build_tree(rows | cut, undefined=policy) for policy in ("estimate", "cap")]
        lost.append([ph.robinson_foulds(tree, ph.build_tree(rows), normalize=True) for tree in trees])
    estimated, capped = np.mean(lost, axis=0)
    assert estimated < 0.1 < 0.3 < capped


@pytest.mark.parametrize("seed", range(5))
def test_the_empty_cells_of_a_tree_s_matrix_are_found_again(seed):
    rng = np.random.default_rng(seed)
    whole = random_tree(rng, 30).distances()
    cells = whole.condensed.copy()
    # Those of far pairs, since nothing else fixes where two close taxa part.
    cells[rng.choice(np.flatnonzero(cells > np.median(cells)), 8, replace=False)] = np.nan
    given = ph.DistanceMatrix(cells, whole.names)
    with one_warning("8 of 435 distances are missing"):
        assert_same_tree(ph.nj(given), ph.nj(whole), 1e-6)
    assert np.isnan(given.condensed).sum() == 8


def test_a_matrix_that_says_nothing_about_a_taxon_is_refused():
    table = ",a,b,c,d\na,0,1,2,NA\nb,1,0,2,NA\nc,2,2,0,NA\nd,NA,NA,NA,0\n"
    with pytest.raises(ph.PhylorsError, match="between 'd' and .*--undefined cap"):
        ph.build_tree(file(table))
    with one_warning("capped at 4"):
        assert len(ph.build_tree(file(table), undefined="cap").leaves) == 4


@pytest.mark.parametrize("run", [30, 100, 1000, 1500])
@pytest.mark.parametrize("letters", ["ACGT", "ACDEFGHIKLMNPQRSTVWY"])
def test_runs_of_unknown_letters_are_no_differences_whatever_their_length(run, letters):
    for seed in range(4):
        gene, gap = random_text(np.random.default_rng(seed), 3000, letters), "NX"[len(letters) > 4] * run
        rows = [gene[:300] + gap + gene[1300:1600], gene[10:1000] + gap + gene[2000:], gene]
        assert ph.distances(rows, "p").condensed.tolist() == [0, 0, 0]


def test_frameshift_marks_are_unknown_letters():
    rows = three_pairs(0)
    marked, unknown = (rows | {"A1": rows["A1"][:300] + mark * 2 + rows["A1"][302:]} for mark in "!N")
    for aligned in (True, False):
        with one_warning("frameshift marks .* 'A1'"):
            assert ph.distances(marked, aligned=aligned) == ph.distances(unknown, aligned=aligned)


def test_dna_full_of_ambiguity_codes_is_dna():
    assert ph.Sequences([random_text(np.random.default_rng(0), 200, "ACGTRYKMSWRYKMSW")]).alphabet == "dna"
    assert ph.Sequences(["MARYRCCRSKSRSRCRRRRRRCRRRRRRCCRRRRRRCCRRRRSYTRCKKY"]).alphabet == "protein"
    assert ph.Sequences(["MKRHWS", "MKRHWT"]).alphabet == "protein"


def test_fragments_without_any_whole_sequence():
    spans = {
        "A1": (0, 600),
        "A2": (100, 720),
        "B1": (350, 900),
        "B2": (300, 880),
        "C1": (620, 1200),
        "C2": (560, 1200),
    }
    with one_warning("estimated"):
        assert has_three_pairs(
            ph.build_tree({name: row[slice(*spans[name])] for name, row in three_pairs(0).items()})
        )


def test_a_shared_adapter_is_no_overlap():
    rows, adapter = three_pairs(0), random_text(np.random.default_rng(5), 55)
    with one_warning("estimated"):
        assert has_three_pairs(
            ph.build_tree(rows | {"A2": rows["A2"][:500] + adapter, "B2": adapter + rows["B2"][700:]})
        )


def test_a_genome_among_genes_does_not_make_them_weak():
    rows, flank = three_pairs(0, 400), random_text(np.random.default_rng(5), 50_000)
    found = ph.distances(rows | {"A1": flank[:25_000] + rows["A1"] + flank[25_000:]})
    assert found == ph.distances(rows, aligned=False)


def test_complete_deletion_names_the_sample_that_takes_the_columns():
    rows = three_pairs(0)
    with one_warning("at most 5 columns, because of 'X'"):
        ph.distances(rows | {"X": "N" * 1195 + rows["A1"][-5:]}, "p", gaps="complete")
