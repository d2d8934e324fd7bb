"""The tree builders beside their peers, in time and in accuracy, on simulated data.

python benchmarks/methods.py [NAME ...]

`accuracy` compares with FastME if R's ape is installed (Debian: r-cran-ape).
"""

from __future__ import annotations

import shutil
import subprocess
import time
import warnings
from functools import partial

import numpy as np
import phylors as ph
import workloads as w
from measuring import SCRATCH, best_time, in_new_process, run_chosen
from simulation import simulate


def minimum_evolution() -> None:
    """`bme` beside scikit-bio's `bme` and `nni`."""
    import skbio

    matrix = ph.distances(w.evolve(2000, 1500))
    square = skbio.DistanceMatrix(matrix.to_numpy(), matrix.names)
    ours, tree = best_time(lambda: ph.bme(matrix, negative="keep"))
    theirs, other = best_time(
        lambda: skbio.tree.nni(skbio.tree.bme(square), square, neg_as_zero=False), runs=2
    )
    print(f"phylors {ours:.2f} s, length {np.nansum(tree.length):.5f}")
    print(f"scikit-bio {theirs:.2f} s, length {other.total_length():.5f}; {theirs / ours:.1f}x")


def outbreak() -> None:
    """`bme` beside `nj`, from the alignment of 3,000 real SARS-CoV-2 genomes."""
    genomes = w.differences("real/alignments/sars_cov_2_5000.maple")
    rows = w.named(
        [genomes[i] for i in np.random.default_rng(w.SEED).choice(len(genomes), 3000, replace=False)]
    )
    nj, bme = (best_time(partial(ph.build_tree, rows, method=method))[0] for method in ("nj", "bme"))
    print(f"nj {nj:.2f} s, bme {bme:.2f} s; {bme / nj:.1f} times as long")


def slow_spots() -> None:
    """Every method on every real alignment and matrix, and on awkward shapes. Refusals are in brackets."""
    warnings.simplefilter("ignore")
    paths = [*(w.DATA / "real/alignments").iterdir(), *(w.DATA / "real/distances").iterdir()]
    for label, source in ({path.name: path for path in sorted(paths)} | _awkward(2000)).items():
        times = []
        for method in (
            "nj",
            "bionj",
            "bme",
            "upgma",
            "wpgma",
            "additive",
            "closest_pair",
            "incremental",
            "ml",
        ):
            start = time.perf_counter()
            try:
                ph.build_tree(source, method=method)
                times.append(f"{method} {time.perf_counter() - start:.2f}")
            except ph.PhylorsError:
                times.append(f"({method} {time.perf_counter() - start:.2f})")
        print(f"{label}: {', '.join(times)}", flush=True)


def _awkward(taxa: int) -> dict[str, object]:
    rng = np.random.default_rng(w.SEED)
    limbs, rungs, apart = rng.random(taxa), rng.permutation(taxa), 1 - np.eye(taxa)
    noise = np.triu(rng.random((taxa, taxa)), 1)
    ladder = (abs(rungs[:, None] - rungs) + limbs[:, None] + limbs) * apart
    families = w.evolve(20, 1000, mean_branch=0.05)
    return {
        "ties": ph.DistanceMatrix(rng.integers(1, 4, taxa * (taxa - 1) // 2)),
        "duplicates": [families[i] for i in rng.integers(len(families), size=taxa)],
        "star": ph.DistanceMatrix((limbs[:, None] + limbs) * apart),
        "noisy star": ph.DistanceMatrix((limbs[:, None] + limbs) * apart + 0.01 * (noise + noise.T)),
        "ladder": ph.DistanceMatrix(ladder),
        "noisy ladder": ph.DistanceMatrix(ladder + 20 * (noise + noise.T)),
    }


def additive() -> None:
    """The additive tree of 10,000 taxa beside UPGMA of the same matrix."""
    paths = w.simulate(10_000, 1, 0.02)[1].distances().to_numpy()
    order = np.random.default_rng(w.SEED).permutation(len(paths))
    matrix = ph.DistanceMatrix(paths[order][:, order])
    ours, clustering = best_time(lambda: ph.additive_tree(matrix))[0], best_time(lambda: ph.upgma(matrix))[0]
    print(f"additive {ours:.2f} s, UPGMA {clustering:.2f} s; {ours / clustering:.2f} times as long")


def accuracy() -> None:
    """The share of true splits recovered: 500 taxa, 1,000 sites, mean branch 0.02, K2P."""
    shares: dict[str, list[float]] = {}
    for replicate in range(40):
        seqs, truth = w.simulate(500, 1000, 0.02, seed=1000 * w.SEED + replicate)
        matrix = ph.distances(seqs, "k2p")
        trees = {method: ph.build_tree(matrix, method=method) for method in ("upgma", "nj", "bionj", "bme")}
        if shutil.which("Rscript"):
            trees["ape FastME"] = _fastme(matrix)
        for method, tree in trees.items():
            shares.setdefault(method, []).append(100 - 100 * ph.robinson_foulds(tree, truth, normalize=True))
    for method, values in shares.items():
        lead = np.subtract(values, shares["bme"])
        print(
            f"{method}: {np.mean(values):.2f}% ({lead.mean():+.2f} ± {lead.std(ddof=1) / len(lead) ** 0.5:.2f} on bme)"
        )


def choosing() -> None:
    """Each method's true splits on ten alignments of 500 taxa, and its cost from file to Newick on 5,000."""
    truths = [simulate(500, 1000, 0.03, seed=100 * w.SEED + replicate) for replicate in range(10)]
    path = w.write_fasta(SCRATCH / "aligned.fasta", list(simulate(5000, 1000, 0.03).rows.values()))
    for method in ("ml", "incremental", "bme", "bionj", "nj", "upgma", "wpgma"):
        errors = [
            ph.robinson_foulds(
                ph.build_tree(each.rows, method=method), ph.Tree.from_newick(each.newick), normalize=True
            )
            for each in truths
        ]
        seconds, megabytes = in_new_process(f"ph.build_tree({str(path)!r}, method={method!r}).to_newick()", 2)
        print(f"{method}: {1 - np.mean(errors):.1%}, {seconds:.1f} s, {megabytes:.0f} MB", flush=True)


def _fastme(matrix: ph.DistanceMatrix) -> ph.Tree:
    matrix.write(SCRATCH / "matrix.phy")
    script = (
        f"d <- as.matrix(read.table('{SCRATCH / 'matrix.phy'}', skip=1, row.names=1));"
        "cat(ape::write.tree(ape::fastme.bal(as.dist(d), nni=TRUE, spr=TRUE)))"
    )
    return ph.Tree.from_newick(subprocess.check_output(["Rscript", "-e", script], text=True))


if __name__ == "__main__":
    run_chosen([minimum_evolution, outbreak, slow_spots, additive, accuracy, choosing])
