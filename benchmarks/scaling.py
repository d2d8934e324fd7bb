"""How time and memory grow with the input, on simulated data.

python benchmarks/scaling.py [NAME ...]
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import phylors as ph
import workloads as w
from measuring import SCRATCH, best_time, in_new_process, run_chosen
from simulation import Truth, simulate


def main_job() -> None:
    """FASTA file to Newick text. The larger run needs 11 GB."""
    for taxa, runs in ((10_000, 2), (50_000, 1)):
        path = w.write_fasta(SCRATCH / "aligned.fasta", w.evolve(taxa, 1500))
        seconds, megabytes = in_new_process(f"ph.build_tree({str(path)!r}).to_newick()", runs)
        print(f"{taxa} x 1500 sites: {seconds:.2f} s, {megabytes:.0f} MB")


def likelihood() -> None:
    """FASTA file to a likelihood tree with support: simulated genes, and real SARS-CoV-2 genomes."""
    inputs = {f"{taxa} genes": list(simulate(taxa, 1000, 0.03).rows.values()) for taxa in (1000, 10_000)}
    inputs["5000 genomes"] = w.differences("real/alignments/sars_cov_2_5000.maple")
    for label, rows in inputs.items():
        path = w.write_fasta(SCRATCH / "aligned.fasta", rows)
        seconds, megabytes = in_new_process(
            f"ph.build_tree({str(path)!r}, method='ml', support='sh').to_newick()", 2
        )
        print(f"{label}: {seconds:.2f} s, {megabytes:.0f} MB")


def multiple_alignment() -> None:
    """Simulated genes of 1,200 bases."""
    for taxa in (1000, 10_000):
        path = w.write_fasta(
            SCRATCH / "genes.fasta", list(simulate(taxa, 1200, 0.02, indels=0.05).unaligned.values())
        )
        seconds, megabytes = in_new_process(f"ph.align_multiple({str(path)!r})", 2)
        print(f"{taxa} genes: {seconds:.2f} s, {megabytes:.0f} MB")


def incremental() -> None:
    """FASTA file to Newick file, for simulated genes of 1,200 bases. The largest takes minutes to simulate."""
    for taxa in (20_000, 200_000, 1_000_000):
        truth = simulate(taxa, 1200, 0.01)
        path, output = (
            w.write_fasta(SCRATCH / "aligned.fasta", list(truth.rows.values())),
            SCRATCH / "tree.nwk",
        )
        seconds, megabytes = in_new_process(
            f"ph.build_tree({str(path)!r}, method='incremental').write({str(output)!r})"
        )
        print(f"{taxa} taxa: {seconds:.1f} s, {megabytes:.0f} MB, {_recovered(ph.read_tree(output), truth)}")


def placement() -> None:
    """Simulated genes, placed on the true tree of the others."""
    for taxa, count in ((2000, 200), (201_000, 1000)):
        truth = simulate(taxa, 1200, 0.01)
        queries = {f"t{number}": truth.rows.pop(f"t{number}") for number in range(count)}
        tree, rows = ph.Tree.from_newick(truth.newick).keep(truth.rows), ph.Sequences(truth.rows)
        seconds, placed = best_time(partial(ph.place, queries, tree, rows))
        rebuilding = best_time(partial(ph.build_tree, truth.rows | queries, method="incremental"), runs=1)[0]
        print(
            f"{count} of {taxa}: {seconds:.2f} s, {_recovered(placed.tree, truth)}; rebuilding {rebuilding:.2f} s"
        )


def _recovered(tree: ph.Tree, truth: Truth) -> str:
    return f"{1 - ph.robinson_foulds(tree, ph.Tree.from_newick(truth.newick), normalize=True):.2%} of the true splits"


def ties() -> None:
    """Neighbour joining on the inputs that defeat its bounds in other programs. Quadratic means 4x."""
    for label in ("identical", "five families", "star", "random"):
        times = []
        for taxa in (4000, 8000):
            rng = np.random.default_rng(w.SEED)
            if label == "random":
                matrix = ph.DistanceMatrix(rng.random(taxa * (taxa - 1) // 2))
            elif label == "star":
                limbs = rng.random(taxa)
                matrix = ph.DistanceMatrix((limbs[:, None] + limbs) * (1 - np.eye(taxa)))
            else:
                families = w.evolve(1 if label == "identical" else 5, 1000, mean_branch=0.05)
                matrix = ph.distances([families[i] for i in rng.integers(len(families), size=taxa)])
            times.append(best_time(lambda matrix=matrix: ph.nj(matrix), runs=2)[0])
        print(f"{label}: 4000 taxa {times[0]:.2f} s, 8000 taxa {times[1]:.2f} s, {times[1] / times[0]:.1f}x")


def large_trees() -> None:
    """Read, reroot and write a random tree."""
    for leaves in (100_000, 1_000_000):
        rng, clades = np.random.default_rng(w.SEED), [f"t{leaf}" for leaf in range(leaves)]
        for first, second, length in rng.random((leaves - 1, 3)).tolist():
            pair = []
            for share in (first, second):
                at = int(share * len(clades))
                clades[at], clades[-1] = clades[-1], clades[at]
                pair.append(clades.pop())
            clades.append(f"({pair[0]}:{length:.5f},{pair[1]}:{1 - length:.5f})")
        path = SCRATCH / "large.nwk"
        path.write_text(clades[0] + ";")
        seconds, _ = best_time(lambda path=path: ph.read_tree(path).reroot("t7").to_newick())
        _, megabytes = in_new_process(f"ph.read_tree({str(path)!r}).reroot('t7').to_newick()")
        print(f"{leaves} leaves: {seconds:.2f} s, {megabytes:.0f} MB")


def perfect_phylogeny() -> None:
    """10,000 characters, each of which marks a clade of a random tree."""
    for taxa in (1000, 10_000):
        rng, clades, unsplit = np.random.default_rng(w.SEED), [], [(0, taxa)]
        while unsplit:
            clades.append(clade := unsplit.pop())
            if clade[1] - clade[0] > 1:
                cut = int(rng.integers(clade[0] + 1, clade[1]))
                unsplit += [(clade[0], cut), (cut, clade[1])]
        first, last = np.array(clades)[rng.integers(len(clades), size=10_000)].T
        rows = rng.permutation(taxa)[:, None]
        matrix = ((first <= rows) & (rows < last)).astype(np.uint8)
        print(f"{taxa} taxa: {best_time(lambda matrix=matrix: ph.perfect_phylogeny(matrix))[0]:.3f} s")


def long_texts() -> None:
    """Search random DNA for a primer within 3 edits, and for a gene within 49."""
    for megabases in (25, 250):
        text = "".join(w.random_dna(5_000_000, seed) for seed in range(megabases // 5))
        for length, errors in ((23, 3), (2000, 49)):
            pattern = w.mutate(text[9000 : 9000 + length], errors)
            seconds, _ = best_time(partial(ph.search, pattern, text, max_errors=errors))
            print(f"{length} bases in {megabases} Mb: {seconds:.3f} s")


def long_alignments() -> None:
    """Tracebacks whose full tables would not fit in memory. Each pair differs by 1%."""
    for length, function in ((100_000, "align"), (5_000_000, "edit_align")):
        a = w.random_dna(length)
        path = w.write_fasta(SCRATCH / "pair.fasta", [a, w.mutate(a, length // 100)])
        seconds, megabytes = in_new_process(f"ph.{function}(*ph.read_sequences({str(path)!r}).sequences)")
        print(f"{function}, {length} bases: {seconds:.2f} s, {megabytes:.0f} MB")


def reading() -> None:
    """FASTA beside Biopython's fastest parser, and a PHYLIP matrix beside pandas; each at two sizes."""
    import pandas as pd
    from Bio.SeqIO.FastaIO import SimpleFastaParser

    def parsed(path: Path) -> list[tuple[str, str]]:
        with path.open() as lines:
            return list(SimpleFastaParser(lines))

    def report(
        label: str, path: Path, read: Callable[[Path], object], peer: Callable[[Path], object]
    ) -> None:
        ours, theirs = best_time(partial(read, path))[0], best_time(partial(peer, path), runs=2)[0]
        _, megabytes = in_new_process(f"ph.{read.__name__}({str(path)!r})")
        print(
            f"{label}, {path.stat().st_size / 1e6:.0f} MB: {ours:.3f} s, {megabytes:.0f} MB; {theirs / ours:.1f}x"
        )

    seqs = w.evolve(10_000, 1500)
    for copies in (1, 10):
        ph.Sequences(seqs * copies).write(SCRATCH / "large.fasta")
        report(f"{copies * len(seqs)} sequences", SCRATCH / "large.fasta", ph.read_sequences, parsed)
    for taxa in (1581, 5000):
        ph.distances(seqs[:taxa]).write(SCRATCH / "large.phy")
        frame = partial(pd.read_csv, sep=r"\s+", skiprows=1, header=None, index_col=0)
        report(f"{taxa} taxa", SCRATCH / "large.phy", ph.read_distances, frame)


def start_up() -> None:
    """Whole processes, the best of ten."""
    for words in (
        ["-c", "import numpy"],
        ["-c", "import phylors"],
        ["-c", "from phylors import *"],
        ["-m", "phylors", "--help"],
    ):
        seconds, _ = best_time(partial(subprocess.check_output, [sys.executable, *words]), runs=10)
        print(f"python {' '.join(words)}: {1000 * seconds:.0f} ms")


if __name__ == "__main__":
    run_chosen(
        [
            main_job,
            likelihood,
            multiple_alignment,
            incremental,
            placement,
            ties,
            large_trees,
            perfect_phylogeny,
            long_texts,
            long_alignments,
            reading,
            start_up,
        ]
    )
