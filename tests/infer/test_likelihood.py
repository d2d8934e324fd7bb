"""The likelihood of a given tree."""

import re
import shutil
import subprocess

import numpy as np
import phylors as ph
import pytest
from evolution import GTR, Process, blurred, scaled, variable_sites
from phylors._infer.protein_rates import RATES
from support import DATA, FOUR, needs_data, one_warning, random_tree, saved

BASES, SPELLED = (0.3, 0.2, 0.26, 0.24), "+F{0.3,0.2,0.26,0.24}"
RESIDUES = [0.03, 0.07] * 10
MODELS = {
    "JC": Process(),
    "K2P{3}+I{0.3}": Process((1, 3, 1, 1, 3, 1), invariable=0.3),
    f"F81{SPELLED}+G4{{2}}": Process(frequencies=BASES, shape=2),
    f"HKY{{5}}{SPELLED}+G8{{0.3}}": Process((1, 5, 1, 1, 5, 1), BASES, shape=0.3, categories=8),
    f"TN93{{2,7}}{SPELLED}+I{{0.2}}+G4{{1.5}}": Process((1, 2, 1, 1, 7, 1), BASES, shape=1.5, invariable=0.2),
    f"GTR{{1.4,4.2,0.8,1.1,6}}{SPELLED}+G4{{0.6}}": GTR,
    f"HKY{{4}}{SPELLED}+G4{{0.6}}+ASC": Process((1, 4, 1, 1, 4, 1), BASES, shape=0.6, ascertained=True),
    "LG+G4{0.8}": Process("LG", shape=0.8),
    "WAG+I{0.1}": Process("WAG", invariable=0.1),
    f"JTT+F{{{','.join(map(str, RESIDUES))}}}": Process("JTT", RESIDUES),
}
TREE = ph.Tree.from_newick("((human:0.1,chimp:0.1):0.2,seal:0.1,whale:0.1);")
needs_iqtree = pytest.mark.skipif(not shutil.which("iqtree2"), reason="iqtree2 is not installed")


def case(model, taxa, sites, stretch, degenerate=False):
    rng, process = np.random.default_rng(taxa), MODELS[model]
    tree = scaled(random_tree(rng, taxa, degenerate), stretch)
    rows = process.simulate(rng, tree, sites)
    if process.ascertained:
        return tree, variable_sites(blurred(rng, rows, "-N"))
    return tree, blurred(
        rng,
        rows,
        "-?N" + "RYKB" * (not degenerate) if len(process.letters) == 4 else "-X" + "BZJ" * (not degenerate),
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("degenerate", [False, True])
def test_each_site_has_the_value_of_the_definition(model, degenerate):
    tree, rows = case(model, 11, 150, 0.1, degenerate)
    found = ph.likelihood(tree, rows, model, fit=False)
    assert found.site_log_likelihoods == pytest.approx(
        MODELS[model].site_log_likelihoods(tree, rows), rel=1e-10
    )
    assert (found.model, found.tree) == (model, tree)
    assert found.log_likelihood == pytest.approx(found.site_log_likelihoods.sum())


def iqtree_value(folder, tree, rows, model):
    tree.write(folder / "tree.nwk")
    words = [
        "-s",
        saved(folder / "in.fa", rows),
        "-te",
        "tree.nwk",
        "-m",
        model,
        "-blfix",
        "-keep-ident",
        "-quiet",
    ]
    subprocess.run(["iqtree2", *words], cwd=folder, check=True)
    return float(re.findall(r"Log-likelihood of the tree: (\S+)", (folder / "in.fa.iqtree").read_text())[0])


@needs_iqtree
@pytest.mark.parametrize("model", MODELS)
def test_iqtree_agrees(model, tmp_path):
    tree, rows = case(model, 30, 300, 0.1)
    expected = iqtree_value(tmp_path, tree, rows, model)
    assert ph.likelihood(tree, rows, model, fit=False).log_likelihood == pytest.approx(expected, rel=1e-6)


@needs_iqtree
@pytest.mark.filterwarnings("ignore:no site is constant")
@pytest.mark.parametrize("model", [list(MODELS)[5], "LG+G4{0.8}"])
def test_iqtree_agrees_on_many_long_branches(model, tmp_path):
    tree, rows = case(model, 1500, 40, 2)
    expected = iqtree_value(tmp_path, tree, rows, model)
    assert ph.likelihood(tree, rows, model, fit=False).log_likelihood == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore:no site is constant")
@pytest.mark.parametrize("shape", ["ladder", "star"])
def test_nothing_underflows(shape):
    taxa = 2000
    leaves = [f"t{k}:50" for k in range(taxa)]
    ladder = "(" * (taxa - 1) + leaves[0] + "".join(f",{leaf}):50" for leaf in leaves[1:])
    tree = ph.Tree.from_newick((ladder if shape == "ladder" else f"({','.join(leaves)})") + ";")
    rows = Process().simulate(np.random.default_rng(0), tree, 3)
    assert ph.likelihood(tree, rows, "JC", fit=False).site_log_likelihoods == pytest.approx(
        [taxa * np.log(0.25)] * 3
    )


def test_what_cannot_happen_has_no_likelihood():
    found = ph.likelihood(ph.Tree.from_newick("(a:0,b:0);"), {"a": "AC", "b": "AG"}, "JC", fit=False)
    assert found.site_log_likelihoods.tolist() == [pytest.approx(np.log(0.25)), -np.inf]


@needs_data
@pytest.mark.parametrize("name", ["LG", "WAG", "JTT"])
def test_the_protein_rates_are_the_published_ones(name):
    (path,) = (
        path
        for path in (DATA / "models").iterdir()
        if path.stem in {"JTT": ("jtt", "jones")}.get(name, (name.lower(),))
    )
    published = np.array(path.read_text().split()[:210], float)
    assert np.array(RATES[name].split(), float) == pytest.approx(published)


def values_in(model):
    return [float(number) for braces in re.findall("{(.*?)}", model) for number in braces.split(",")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("open_model", "model"),
    [
        ("GTR+G", list(MODELS)[5]),
        ("K2P+I", "K2P{3}+I{0.3}"),
        ("LG+G", "LG+G4{0.8}"),
        ("HKY+FO+G+ASC", list(MODELS)[6]),
    ],
)
def test_fitting_recovers_a_simulation(open_model, model):
    tree, rows = case(model, 30, 1500 if "LG" in model else 8000, 0.2)
    found = ph.likelihood(
        scaled(tree, np.nan),
        ph.Sequences(
            {name: re.sub("[RYKB]" if "LG" not in model else "[BZJ]", "-", row) for name, row in rows.items()}
        ),
        open_model,
    )
    assert values_in(found.model) == pytest.approx(values_in(model), rel=0.12)
    assert np.nansum(found.tree.length) == pytest.approx(np.nansum(tree.length), rel=0.08)
    assert np.corrcoef(found.tree.length[1:], tree.length[1:])[0, 1] > 0.95


@pytest.mark.parametrize("model", ["GTR+I+G", "TN93+FO", "WAG+F+G"])
def test_what_was_fitted_can_be_passed_back_and_is_a_maximum(model):
    tree, rows = case("LG+G4{0.8}" if "WAG" in model else list(MODELS)[5], 8, 400, 0.2, degenerate=True)
    found = ph.likelihood(tree, rows, model)
    again = ph.likelihood(found.tree, rows, found.model, fit=False)
    assert (again.model, again.log_likelihood) == (found.model, pytest.approx(found.log_likelihood, abs=1e-6))
    assert found.tree.parent.tolist() == tree.parent.tolist()
    assert np.array_equal(found.tree.support, tree.support, equal_nan=True)
    for node in range(1, len(tree.parent)):
        for factor in (0.8, 1.25):
            other = scaled(found.tree, np.where(np.arange(len(tree.parent)) == node, factor, 1))
            assert (
                ph.likelihood(other, rows, found.model, fit=False).log_likelihood
                < found.log_likelihood + 0.01
            )


def test_a_pair_is_fitted_to_its_distance():
    rows = {"a": "ACGT" * 25, "b": "ACGT" * 20 + "CATG" * 5}
    found = ph.likelihood(ph.Tree.from_newick("(a:300,b:100);"), rows, "JC")
    assert found.tree.length[1:] == pytest.approx(
        ph.distances(rows, "jc69").condensed * [0.75, 0.25], rel=1e-3
    )


def test_the_root_changes_nothing():
    rooted = TREE.reroot("seal")
    assert ph.likelihood(rooted, FOUR, "JC").log_likelihood == pytest.approx(
        ph.likelihood(TREE, FOUR, "JC").log_likelihood, abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["K2P{3}+I{0.3}", list(MODELS)[5], "LG+G4{0.8}"])
def test_auto_finds_the_simulated_model(model):
    rng = np.random.default_rng(1)
    tree = scaled(random_tree(rng, 12), 0.3)
    rows = MODELS[model].simulate(rng, tree, 300 if "LG" in model else 6000)
    assert re.sub("{.*?}", "", ph.likelihood(tree, rows, "auto").model) == re.sub("{.*?}", "", model)


def test_spellings():
    assert (
        ph.likelihood(TREE, FOUR, "hky85{2} + fq + g{1e+0}", fit=False).model
        == "HKY{2}+F{0.25,0.25,0.25,0.25}+G4{1}"
    )
    assert ph.likelihood(TREE, FOUR, "GTR{2/4/2/2/8/2}+FQ", fit=False).model.startswith("GTR{1,2,1,1,4}")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("GRT+G", "unknown model 'GRT.G'.*JC, K2P"),
        ("GTR+R4", "unknown part '.R4'"),
        ("GTR+G+G", "twice"),
        ("GTR{1,2}", "5 numbers"),
        ("HKY{-1}", "1 number from"),
        ("HKY{nan}", "1 number from"),
        ("JC+F{0.5,0.5,0.5,0.5}", "sum to 1"),
        ("JC+I+ASC", "leave one out"),
        ("LG", "model LG is for proteins"),
        ("JC+ASC", "at 2 of the 10 sites, first at site 3"),
        (3, "a model is a string"),
    ],
)
def test_a_wrong_model_is_refused(model, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.likelihood(TREE, FOUR, model)


@pytest.mark.parametrize(
    ("tree", "rows", "model", "message"),
    [
        (TREE, FOUR | {"cow": "A" * 10}, "JC", "a tree lacks 'cow'"),
        (TREE, dict(list(FOUR.items())[1:]), "JC", "the alignment lacks 'human'"),
        (TREE, FOUR | {"seal": "ACGT"}, "JC", "needs an alignment"),
        (TREE, FOUR, "HKY+G", "all its values in braces"),
        (TREE, FOUR, "auto", "all its values in braces"),
        (scaled(TREE, np.nan), FOUR, "JC", "needs branch lengths"),
        (scaled(TREE, -1), FOUR, "JC", "negative"),
    ],
)
def test_what_cannot_be_scored_is_refused(tree, rows, model, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.likelihood(tree, rows, model, fit=False)


def test_snps_alone_get_the_advice_to_correct_for_that():
    with one_warning(r"no site is constant.*JC\+ASC"):
        ph.likelihood(TREE, variable_sites(FOUR), "JC")
