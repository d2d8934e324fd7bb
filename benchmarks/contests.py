"""Jobs that have no single right answer: phylors against its peers on quality and time, in one run.

    python benchmarks/contests.py [CONTEST ...]      every contest, or those whose name starts with CONTEST

A contest is won when our quality is no lower than any peer's, and we are `speed` times as fast as the peer
that the contest names. Every side may use every core. Exit status 1: a contest is not won.
Peers: requirements.txt beside this file, which also names the programs that must be on PATH.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import phylors as ph
import scoring
import workloads as w
from simulation import simulate

Rows = dict[str, str]
BENCHMARK = Path(os.environ.get("WORKLOAD_BENCHMARK", w.DATA / "benchmark"))
CORES = os.cpu_count() or 1
SCRATCH = tempfile.TemporaryDirectory()
TMP = Path(SCRATCH.name)


@dataclass
class Contest:
    inputs: list[Any]
    entrants: dict[str, Callable[[Any], Any]]  # "phylors" and its peers
    quality: Callable[[Any, Any], dict[str, float]]  # of an answer to an input; higher is better
    pacemaker: str
    speed: float


CONTESTS: dict[str, Callable[[], Contest]] = {}


def contest(make: Callable[[], Contest]) -> None:
    CONTESTS[make.__name__] = make


def read(path: Path) -> Rows:
    return dict(zip((seqs := ph.read_sequences(path)).names, seqs.sequences, strict=True))


def on_disk(rows: Rows) -> Path:
    (path := TMP / "input.fasta").write_text("".join(f">{name}\n{row}\n" for name, row in rows.items()))
    return path


def output(*words: object) -> str:
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, check=True).stdout


# Aligners: unaligned rows in, aligned rows out.


def our_alignment(rows: Rows) -> Rows:
    return dict(zip((seqs := ph.align_multiple(rows)).names, seqs.sequences, strict=True))


def famsa(rows: Rows) -> Rows:
    import pyfamsa

    seqs = [pyfamsa.Sequence(name.encode(), row.encode()) for name, row in rows.items()]
    return {s.id.decode(): s.sequence.decode() for s in pyfamsa.Aligner(threads=CORES).align(seqs)}


def kalign(rows: Rows) -> Rows:
    import kalign

    return dict(zip(rows, kalign.align(list(rows.values()), n_threads=CORES, mode="fast"), strict=True))


def mafft(rows: Rows) -> Rows:
    records = output("mafft", "--anysymbol", "--thread", CORES, on_disk(rows)).split(">")[1:]
    return {record.split()[0]: "".join(record.split()[1:]) for record in records}


def aligning(cases: list[tuple[Rows, Rows]], peers: list[Any], measures: str, speed: float) -> Contest:
    def quality(rows: Rows, case: tuple[Rows, Rows]) -> dict[str, float]:
        assert len(set(map(len, rows.values()))) == 1, "rows differ in length"
        assert all(rows[name].replace("-", "").upper() == row.upper() for name, row in case[0].items()), (
            "letters lost"
        )
        return {
            key: value for key, value in scoring.alignment_scores(rows, case[1]).items() if key in measures
        }

    aligners = {"phylors": our_alignment} | {peer.__name__: peer for peer in peers}
    entrants = {name: lambda case, work=work: work(case[0]) for name, work in aligners.items()}
    return Contest(cases, entrants, quality, peers[0].__name__, speed)


def families(folder: str) -> list[tuple[Rows, Rows]]:
    def as_written(path: Path) -> Rows:
        return {part.split()[0]: "".join(part.split()[1:]) for part in path.read_text().split(">")[1:]}

    paths = sorted((BENCHMARK / folder).glob("*.fasta"))
    plain = [
        {name: re.sub("[^ARNDCQEGHILKMFPSTWYV]", "X", row) for name, row in as_written(p).items()}
        for p in paths
    ]
    return [
        (rows, as_written(path.with_suffix(".reference"))) for rows, path in zip(plain, paths, strict=True)
    ]


def stripped(reference: Rows) -> tuple[Rows, Rows]:
    reference = {
        name: re.sub("[^ACGT.-]", "N", row.upper().replace("U", "T")) for name, row in reference.items()
    }
    return {name: re.sub("[.-]", "", row) for name, row in reference.items()}, reference


@contest
def msa_protein_100() -> Contest:
    return aligning(families("protein100"), [famsa, kalign, mafft], "SP TC", 2)


@contest
def msa_protein_1000() -> Contest:
    return aligning(families("protein1000"), [famsa, kalign, mafft], "SP TC", 2)


@contest
def msa_protein_10000() -> Contest:
    return aligning(families("protein10000"), [famsa], "SP TC", 2)


@contest
def msa_rna() -> Contest:
    return aligning(
        [stripped(read(p)) for p in sorted((BENCHMARK / "rna").iterdir())], [mafft, kalign], "F1", 5
    )


@contest
def msa_dna() -> Contest:
    return aligning([stripped(simulate(1000, 1200, 0.02, indels=0.05).rows)], [mafft, kalign], "F1", 10)


@contest
def msa_virus_genomes() -> Contest:
    return aligning([stripped(simulate(60, 30_000, 0.003, indels=0.03).rows)], [mafft], "F1", 20)


# Tree builders: aligned rows in, Newick out.


def is_dna(rows: Rows) -> bool:
    return not set("EFILPQ") & set(next(iter(rows.values())).upper())


def our_likelihood(rows: Rows) -> str:
    return ph.build_tree(rows, method="ml", support="sh").to_newick()


def fasttree(rows: Rows) -> str:
    return output("FastTree", "-quiet", *(["-nt", "-gtr"] if is_dna(rows) else ["-lg"]), on_disk(rows))


def veryfasttree(rows: Rows) -> str:
    model = ["-nt", "-gtr"] if is_dna(rows) else ["-lg"]
    return output(sys.executable, "-m", "veryfasttree", "-quiet", "-threads", CORES, *model, on_disk(rows))


def iqtree_fast(rows: Rows) -> str:
    model = "GTR+G" if is_dna(rows) else "LG+G"
    output(
        "iqtree2",
        "-s",
        on_disk(rows),
        "-m",
        model,
        "-fast",
        "-nt",
        CORES,
        "-seed",
        1,
        "-redo",
        "-pre",
        TMP / "iq",
    )
    return (TMP / "iq.treefile").read_text()


def cmaple(rows: Rows) -> str:
    output(
        "cmaple", "-aln", on_disk(rows), "-m", "GTR", "-nt", CORES, "--overwrite", "--prefix", TMP / "maple"
    )
    return (TMP / "maple.treefile").read_text()


def building(
    inputs: list[Any], peers: list[Any], quality: Any, speed: float, ours: Any = our_likelihood
) -> Contest:
    builders = {"phylors": ours} | {peer.__name__: peer for peer in peers}
    entrants = {name: lambda case, work=work: work(case[0]) for name, work in builders.items()}
    return Contest(inputs, entrants, quality, peers[0].__name__, speed)


def recovered(newick: str, case: tuple[Rows, str]) -> dict[str, float]:
    return {"true splits": scoring.true_splits(newick, case[1])}


def simulated(count: int, *size: Any, aligned: bool = True, **options: Any) -> list[tuple[Rows, str]]:
    truths = [simulate(*size, seed=w.SEED + number, **options) for number in range(count)]
    return [(truth.rows if aligned else truth.unaligned, truth.newick) for truth in truths]


@contest
def ml_dna() -> Contest:
    return building(simulated(3, 500, 1000, 0.03), [fasttree, veryfasttree, iqtree_fast], recovered, 10)


@contest
def ml_protein() -> Contest:
    cases = simulated(3, 300, 300, 0.08, alphabet="protein", gamma=1.0)
    return building(cases, [fasttree, veryfasttree], recovered, 5)


@contest
def ml_real() -> Contest:
    def likelihood(newick: str, case: tuple[Rows]) -> dict[str, float]:
        return {"log-likelihood": scoring.log_likelihood(newick, on_disk(case[0]), "GTR+G")}

    paths = [w.DATA / "real/alignments/zilla_500.phy", *sorted((BENCHMARK / "likelihood").iterdir())]
    cases = [
        (w.named([row.upper().replace("U", "T").replace("?", "-") for row in read(p).values()]),)
        for p in paths
    ]
    return building(cases, [fasttree, iqtree_fast], likelihood, 5)


@contest
def ml_outbreak() -> Contest:
    def thrift(newick: str, case: tuple[Rows]) -> dict[str, float]:
        return {"minus parsimony": -scoring.parsimony(newick, case[0])}

    genomes = w.differences("real/alignments/sars_cov_2_5000.maple")
    chosen = np.random.default_rng(w.SEED).choice(len(genomes), 3000, replace=False)
    return building([(w.named([genomes[i] for i in chosen]),)], [cmaple], thrift, 3)


@contest
def ml_from_unaligned() -> Contest:
    def mafft_fasttree(rows: Rows) -> str:
        return fasttree(mafft(rows))

    cases = simulated(2, 500, 1000, 0.03, indels=0.05, aligned=False)
    return building(cases, [mafft_fasttree], recovered, 10)


@contest
def large_20k() -> Contest:
    def fasttree_no_ml(rows: Rows) -> str:
        return output("FastTree", "-quiet", "-nt", "-fastest", "-noml", "-nosupport", on_disk(rows))

    def ours(rows: Rows) -> str:
        return ph.build_tree(rows, method="incremental").to_newick()

    return building(simulated(1, 20_000, 1200, 0.01), [fasttree_no_ml], recovered, 30, ours)


def run(name: str) -> bool:
    job = CONTESTS[name]()
    seconds: dict[str, float] = {}
    quality: dict[str, dict[str, float]] = {}
    for entrant, work in job.entrants.items():
        start = time.perf_counter()
        try:
            answers = [work(case) for case in job.inputs]
        except (AttributeError, ph.OptionError) as error:
            print(f"  {entrant}: not run ({error})", flush=True)
            continue
        seconds[entrant] = time.perf_counter() - start
        scores = [job.quality(answer, case) for answer, case in zip(answers, job.inputs, strict=True)]
        quality[entrant] = {key: float(np.mean([score[key] for score in scores])) for key in scores[0]}
        shown = ", ".join(f"{key} {value:.2f}" for key, value in quality[entrant].items())
        print(f"  {entrant}: {seconds[entrant]:.3g} s, {shown}", flush=True)
    if "phylors" not in quality:
        print(f"{name}: NOT RUN", flush=True)
        return False
    ours = quality.pop("phylors")
    leads = {key: value - max(peer[key] for peer in quality.values()) for key, value in ours.items()}
    ratio = seconds[job.pacemaker] / seconds["phylors"]
    won = ratio >= job.speed and min(leads.values()) >= 0
    shown = ", ".join(f"{key} {lead:+.2f}" for key, lead in leads.items())
    print(
        f"{name}: {'ok' if won else 'SHORT'} {ratio:.1f}x {shown} (target {job.speed}x {job.pacemaker})",
        flush=True,
    )
    return won


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    names = [name for name in CONTESTS if name.startswith(tuple(sys.argv[1:]) or "")]
    if not names:
        sys.exit(f"no such contest; choose from: {', '.join(CONTESTS)}")
    sys.exit(sum(not run(name) for name in names) > 0)
