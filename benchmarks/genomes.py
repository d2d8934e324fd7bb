"""Assembly, mapping and sketching beside minimap2, miniasm, racon and Mash, which must be on PATH.

python benchmarks/genomes.py [NAME ...]
"""

from __future__ import annotations

import gzip
import subprocess
import sys
from os import cpu_count
from pathlib import Path

import numpy as np
import phylors as ph
import workloads as w
from measuring import SCRATCH, best_time, in_new_process, run_chosen

CORES = cpu_count() or 1
PHYLORS = f"{sys.executable} -m phylors"


def shell(line: str, runs: int = 2) -> tuple[float, str]:
    """The seconds and the output of a command line, run in the scratch folder."""
    return best_time(
        lambda: (
            subprocess.run(line, shell=True, cwd=SCRATCH, check=True, capture_output=True, text=True).stdout
        ),
        runs,
    )


def described(contigs: list[str], genome: str) -> str:
    """The contigs' lengths, and the identity of the longest to the genome."""
    longest = max(contigs, key=len)
    identity = max(
        ph.edit_align(each, genome, mode="infix").identity
        for each in (longest, w.reverse_complement(longest))
    )
    return f"contigs {[len(contig) for contig in contigs]}, identity {identity:.3%}"


def assembly_simulated() -> None:
    """Simulated reads with 1% errors at 30x."""
    for name in ("lambda_virus.fa", "MT-human.fa"):
        (genome,) = w.fasta(f"real/genomes/{name}")
        for length in (100, 300, 2000):
            reads = w.reads(genome, length, 30, 0.01)
            seconds, contigs = best_time(lambda reads=reads: ph.assemble(reads), runs=1)
            print(
                f"{name}, reads of {length}: {seconds:.2f} s, {described([each.sequence for each in contigs], genome)}"
            )


def assembly_simulated_noisy() -> None:
    """Simulated reads of 6,000 bases with 15% errors at 30x, beside the peers. Nothing was tuned on them."""
    (genome,) = w.fasta("real/genomes/ecoli_W.fasta.gz")
    genome, rng, reads = genome[500_000:560_000], np.random.default_rng(w.SEED), []
    for number, start in enumerate(rng.integers(-3000, len(genome) - 3000, 300).tolist()):
        read = genome[max(start, 0) : start + 6000]
        read = w.mutate(read, len(read) * 15 // 100, number)
        reads.append(w.reverse_complement(read) if number % 2 else read)
    _assemble_beside_peers(w.write_fasta(SCRATCH / "noisy.fa", reads), genome)


def assembly_noisy() -> None:
    """Real nanopore reads of phage lambda."""
    (genome,) = w.fasta("real/reads/lambda_reference.fasta.gz")
    _assemble_beside_peers(w.DATA / "real/reads/lambda_long_reads.fastq.gz", genome)


def _assemble_beside_peers(reads: Path, genome: str) -> None:
    pipeline = (
        f"minimap2 -t {CORES} -x ava-ont {reads} {reads} > overlaps.paf && miniasm -f {reads} overlaps.paf "
        """| awk '/^S/ {print ">" $2 "\\n" $3}' > draft.fa && """
        f"minimap2 -t {CORES} -x map-ont draft.fa {reads} > placed.paf && racon -t {CORES} {reads} placed.paf draft.fa"
    )
    for label, line in (("phylors", f"{PHYLORS} assemble {reads}"), ("minimap2 + miniasm + racon", pipeline)):
        seconds, _ = shell(line + " > contigs.fa")
        print(f"{label}: {seconds:.2f} s, {described(w.fasta(SCRATCH / 'contigs.fa'), genome)}")


def resequencing() -> None:
    """E. coli with 500 planted substitutions and short indels; simulated reads of 150 with 1% errors at 20x."""
    (genome,), rng = w.fasta("real/genomes/ecoli_W.fasta.gz"), np.random.default_rng(w.SEED)
    planted = {}
    for at in (np.sort(rng.choice(len(genome) // 400 - 2, 500, replace=False)) * 400 + 400).tolist():
        size, other = int(rng.integers(1, 7)), "ACGT".replace(genome[at], "")[rng.integers(3)]
        planted[at] = [(1, other), (1, other), (size, ""), (0, w.random_dna(size, at))][rng.integers(4)]
    sample = genome
    for at, (removed, added) in reversed(planted.items()):
        sample = sample[:at] + added + sample[at + removed :]
    w.write_fasta(SCRATCH / "reference.fa", [genome])
    reads = w.reads(sample, 150, 20, 0.01)
    (SCRATCH / "reads.fq").write_text(
        "".join(f"@r{k}\n{read}\n+\n{'I' * len(read)}\n" for k, read in enumerate(reads))
    )

    ours, _ = shell(f"{PHYLORS} map reads.fq reference.fa -o reads.sam --vcf calls.vcf")
    theirs, _ = shell(f"minimap2 -t {CORES} -ax sr reference.fa reads.fq > theirs.sam")
    _, megabytes = in_new_process(
        f"from pathlib import Path as P; ph.resequence(P('{SCRATCH}/reads.fq'), P('{SCRATCH}/reference.fa'))"
    )
    shell("samtools sort -o sorted.bam reads.sam && bcftools norm -f reference.fa calls.vcf", runs=1)
    print(f"{len(reads)} reads: phylors {ours:.1f} s and {megabytes:.0f} MB, minimap2 {theirs:.1f} s")

    calls = [line.split("\t") for line in (SCRATCH / "calls.vcf").read_text().splitlines() if line[0] != "#"]
    found = set()
    for _, position, _, ref, alt, *_ in calls:
        start = int(position) - 1
        at = round(start / 400) * 400
        removed, added = planted.get(at, (0, ""))
        # A call is right if it spells the same sequence, wherever it puts the gap.
        if (
            genome[at - 200 : start] + alt + genome[start + len(ref) : at + 200]
            == genome[at - 200 : at] + added + genome[at + removed : at + 200]
        ):
            found.add(at)
    unique = {
        at
        for at in planted
        if len(ph.search(genome[at - 50 : at + 50], genome, max_errors=3, strand="both")) == 1
    }
    print(
        f"recovered {len(found & unique)} of {len(unique)} outside repeats; "
        f"{len(calls) - len(found)} false of {len(calls)} calls"
    )


def sketching() -> None:
    """40 simulated drafts of E. coli's size, gzipped, in 50 contigs each."""
    (genome,), rng = w.fasta("real/genomes/ecoli_W.fasta.gz"), np.random.default_rng(w.SEED)
    for number in range(40):
        codes = np.frombuffer(genome.encode(), np.uint8).copy()
        where = rng.integers(0, len(codes), number * 3000)
        codes[where] = w.BASES[rng.integers(0, 4, len(where))]
        contigs = (part.tobytes() for part in np.array_split(codes, 50))
        lines = (
            b">c\n" + b"\n".join(contig[at : at + 80] for at in range(0, len(contig), 80)) + b"\n"
            for contig in contigs
        )
        (SCRATCH / f"g{number:02}.fna.gz").write_bytes(gzip.compress(b"".join(lines), 4))
    ours, _ = shell(f"{PHYLORS} distances -m mash g*.fna.gz -o ours.phy")
    theirs, _ = shell(f"mash triangle -p {CORES} g*.fna.gz > theirs.phy")
    mine, other = (ph.read_distances(SCRATCH / name).condensed for name in ("ours.phy", "theirs.phy"))
    print(f"phylors {ours:.2f} s, Mash {theirs:.2f} s; {theirs / ours:.1f}x")
    print(
        f"mean distance {other.mean():.4f}; "
        f"difference: mean {(mine - other).mean():+.5f}, largest {np.abs(mine - other).max():.4f}"
    )


if __name__ == "__main__":
    run_chosen([assembly_simulated, assembly_simulated_noisy, assembly_noisy, resequencing, sketching])
