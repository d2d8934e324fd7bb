"""The search for the likeliest tree, on ordinary alignments and on outbreaks."""

import itertools
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import phylors as ph
import pytest
from evolution import GTR, Process, blurred, scaled, variable_sites
from phylors._base.running import note_handler
from support import (
    EXAMPLE,
    FOUR,
    command,
    has_three_pairs,
    one_warning,
    random_tree,
    saved,
    splits,
    three_pairs,
)


def simulated(taxa, sites, stretch, process=GTR, seed=0):
    rng = np.random.default_rng(seed)
    tree = scaled(random_tree(rng, taxa), stretch)
    return tree, process.simulate(rng, tree, sites)


def searched(rows, **options):
    """The tree, and the model and log-likelihood that the command would report."""
    notes = []
    token = note_handler.set(notes.append)
    tree = ph.build_tree(rows, method="ml", **options)
    note_handler.reset(token)
    model, value = re.fullmatch(r"model (\S+); log-likelihood (\S+)", notes[-1]).groups()
    return tree, model, float(value)


def recovered(tree, truth):
    return 1 - ph.robinson_foulds(tree, truth, normalize=True)


@pytest.mark.slow
@pytest.mark.parametrize("process", [GTR, Process("LG", shape=1)])
def test_it_beats_distances_and_the_true_tree_and_reports_the_exact_value(process):
    truth, rows = simulated(80, 400, 0.2, process)
    tree, model, value = searched(rows)
    assert recovered(tree, truth) > recovered(ph.build_tree(rows), truth)
    assert value == pytest.approx(ph.likelihood(tree, rows, model, fit=False).log_likelihood, abs=1e-3)
    assert value > ph.likelihood(truth, rows).log_likelihood - 0.3


@pytest.mark.parametrize("seed", range(8))
def test_of_five_taxa_it_finds_the_best_of_all_trees(seed):
    rows = simulated(5, 60, 0.5, Process(), seed)[1]
    rows = {name: row + "A" for name, row in rows.items()}
    shapes = [
        f"(({a},{b}),({c},{d}),{e});" for a, b, c, d, e in itertools.permutations(rows) if a < b and a < c < d
    ]
    best = max(ph.likelihood(ph.Tree.from_newick(shape), rows, "JC").log_likelihood for shape in shapes)
    assert searched(rows, model="JC")[2] == pytest.approx(best, abs=0.05)


def test_long_branches_do_not_attract():
    truth = ph.Tree.from_newick("((a:0.8,b:0.03):0.03,c:0.8,d:0.03);")
    rows = GTR.simulate(np.random.default_rng(0), truth, 30_000)
    assert ph.robinson_foulds(ph.build_tree(rows, model="p"), truth) == 2
    assert ph.robinson_foulds(ph.build_tree(rows, method="ml"), truth) == 0


@pytest.mark.parametrize(("taxa", "sites", "stretch"), [(150, 500, 0.06), (300, 20_000, 0.0003)])
def test_high_support_is_seldom_wrong_and_no_evidence_gets_none(taxa, sites, stretch):
    truth, rows = simulated(taxa, sites, stretch)
    tree = ph.build_tree(rows, method="ml", support="sh")
    true, support = splits(truth), splits(tree, tree.support)
    sure = [split in true for split, value in support.items() if value >= 90]
    assert len(sure) > taxa / 3
    assert np.mean(sure) >= 0.99
    inner = (tree.first_child >= 0) & (tree.parent >= 0)
    assert (tree.length[inner] == 0).any()
    assert (np.isnan(tree.support[inner]) == (tree.length[inner] == 0)).all()
    assert 0 <= np.nanmin(tree.support) < 90 < np.nanmax(tree.support) <= 100


def test_identical_sequences_come_back_as_a_supported_clade():
    rows = three_pairs(0)
    copies = {f"copy{k}": rows["A1"].lower().replace("t", "u") for k in range(3)}
    tree = ph.build_tree(rows | copies, method="ml", support="sh")
    clade = tree.reroot("C1").subtree(tree.reroot("C1").mrca("A1", *copies))
    assert (set(clade.leaf_names), np.nansum(clade.length)) == ({"A1", *copies}, 0)
    assert np.count_nonzero(tree.support > 95) == 4
    assert has_three_pairs(tree)


def test_branchings_that_no_site_decides_join_the_smallest_clades():
    rows = {
        name: "ACGT" * 50
        + "".join("AG"[name[0] == group] * 4 for group in "ab")
        + "".join("CT"[name == other] * 3 for other in ("a1", "a2", "a3", "b1", "b2", "b3", "x", "y"))
        for name in ("a1", "x", "a2", "a3", "b1", "b2", "b3", "y")
    }
    tree = ph.build_tree(rows, method="ml", model="JC")
    assert splits(tree)[frozenset("xy")] == 0


@pytest.mark.parametrize(
    ("rows", "newick"),
    [
        ({"a": "ACGT"}, "a;"),
        ({"a": "ACGT", "b": "ACGT", "c": "acgu"}, "(a:0,b:0,c:0);"),
        ({"a": "AAAAAAAA", "b": "AAAAAACC"}, "(a:0.15,b:0.15);"),
    ],
)
def test_the_smallest_inputs(rows, newick):
    tree = ph.build_tree(rows, method="ml", model="JC", support="sh")
    assert re.sub(r"(\.\d\d)\d+", r"\1", tree.to_newick()) == newick


def test_fragments_that_do_not_overlap_find_their_places():
    rows = three_pairs(1)
    rows |= {"left": rows["A1"][:500] + "-" * 700, "right": "N" * 700 + rows["A2"][700:]}
    tree = ph.build_tree(rows, method="ml")
    assert has_three_pairs(tree)
    assert tree.distances()["left", "A1"] == tree.distances()["right", "A2"] == 0


def test_rows_that_cannot_be_placed_are_named():
    rows = three_pairs(2)
    with one_warning("too few letters are known in 'empty'"):
        assert has_three_pairs(ph.build_tree(rows | {"empty": "-" * 1200}, method="ml"))
    halves = {
        name: row[:600] + "-" * 600 if name < "C" else "-" * 600 + row[600:] for name, row in rows.items()
    }
    with pytest.raises(ph.PhylorsError, match="no site links 'C1', 'C2' with"):
        ph.build_tree(halves, method="ml")


def test_unaligned_input_is_aligned_and_can_be_saved(tmp_path):
    rows = {name: row[: 100 * k] + row[100 * k + k :] for k, (name, row) in enumerate(three_pairs(3).items())}
    tree = ph.build_tree(rows, method="ml", save_alignment=tmp_path / "out.fa")
    assert has_three_pairs(tree)
    assert tree == ph.build_tree(tmp_path / "out.fa", method="ml")


@pytest.mark.parametrize(("taxa", "sites", "stretch"), [(40, 300, 0.05), (200, 10_000, 0.0003)])
def test_the_order_of_the_rows_changes_nothing(taxa, sites, stretch):
    rows = simulated(taxa, sites, stretch)[1]
    first, second = (ph.build_tree(each, method="ml") for each in (rows, dict(reversed(rows.items()))))
    assert splits(first) == splits(second)


def test_the_bootstrap_is_the_same_on_an_executor():
    rows = three_pairs(4, length=300)
    tree = ph.build_tree(rows, method="ml", bootstrap=20, seed=3)
    assert np.count_nonzero(tree.support >= 90) == 3
    with ProcessPoolExecutor(2) as pool:
        assert ph.build_tree(rows, method="ml", bootstrap=20, seed=3, executor=pool) == tree
    assert len(set(ph.bootstrap_trees(rows, 4, method="ml"))) == 4


@pytest.mark.slow
def test_auto_chooses_and_the_correction_shortens_a_tree_of_snps():
    truth, rows = simulated(20, 6000, 0.05, Process((1, 6, 1, 1, 6, 1)))
    assert searched(rows, model="auto")[1].startswith("K2P{")
    snps = variable_sites(rows)
    assert re.fullmatch(r"K2P{.*}\+ASC", searched(snps, model="auto")[1])
    with one_warning("no site is constant"):
        plain = ph.build_tree(snps, method="ml", model="K2P")
    corrected = ph.build_tree(snps, method="ml", model="K2P+ASC")
    assert np.nansum(corrected.length) == pytest.approx(np.nansum(truth.length), rel=0.15)
    assert np.nansum(plain.length) > 1.3 * np.nansum(truth.length)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["GTR+G", "HKY+I", "GTR+ASC", "auto"])
def test_an_outbreak_gets_a_likely_tree_and_its_exact_value(model):
    truth, rows = simulated(300, 8000, 0.0004)
    rng = np.random.default_rng(0)
    rows = {name: "N" * (cut := rng.integers(30)) + row[cut:] for name, row in rows.items()}
    rows = (
        variable_sites(rows)
        if "ASC" in model
        else rows | blurred(rng, dict(list(rows.items())[:9]), "RYN-", 0.0005)
    )
    tree, fitted, value = searched(rows, model=model)
    assert value == pytest.approx(ph.likelihood(tree, rows, fitted, fit=False).log_likelihood, abs=1e-3)
    assert value > ph.likelihood(truth, rows, fitted).log_likelihood - 5
    assert recovered(tree, truth) > 0.75


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (ph.distances(FOUR, "p"), {}, "needs sequences"),
        (FOUR, {"model": "WAG"}, "is for proteins"),
        (FOUR, {"model": "k2q"}, "unknown model"),
        (FOUR, {"model": "GTR+ASC"}, "without constant sites"),
        (FOUR, {"gamma": 0.5}, r"as in GTR\+G"),
        (FOUR, {"align_mode": "local"}, "not of method ml"),
        (FOUR, {"support": "sh", "bootstrap": 9}, "one kind of support"),
        (FOUR, {"support": "sh", "method": "nj"}, "use method ml"),
        (FOUR, {"model": "GTR+G", "method": "nj"}, "is for method ml"),
        (["0110", "0101", "1100"], {}, "DNA, RNA and proteins"),
        (["NN--", "N-N-", "NNNN"], {}, "nothing but gaps"),
    ],
)
def test_what_cannot_work_is_refused(source, options, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.build_tree(source, **{"method": "ml"} | options)


def test_the_command_reports_the_model_and_the_value():
    result = command("tree", EXAMPLE, "--method", "ml", "--model", "hky+g", "--support", "sh")
    assert re.search(r"model HKY{.*}\+F{.*}\+G4{.*}; log-likelihood -\d+\.\d+", result.stderr)
    assert np.nanmax(ph.Tree.from_newick(result.stdout).support) == 100
    assert command("tree", EXAMPLE, "--method", "ml", "--model", "GRT").returncode == 2


def test_a_vcf_loses_the_sites_that_the_correction_cannot_take(tmp_path):
    calls = ["0011", "0011", "0001", "1000", "000.", "0100"]
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\td\n"
    lines = [
        "\t".join(["chr", str(k + 1), ".", "A", "G", ".", ".", ".", "GT", *each]) + "\n"
        for k, each in enumerate([*calls, ["0/1", "0", "0", "0"]])
    ]
    with one_warning("sites at which one base fits every sample were left out"):
        tree = ph.build_tree(saved(tmp_path / "in.vcf", header + "".join(lines)), method="ml", model="JC+ASC")
    assert frozenset("cd") in splits(tree)
