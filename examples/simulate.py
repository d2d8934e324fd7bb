"""Makes the example files of the tutorial and the how-tos. No sample in them is real."""

from __future__ import annotations

import datetime
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).parent
TRANSITIONS = dict(zip("ACGT", "GTAC", strict=True))


@dataclass
class Clade:
    """`length` is in substitutions per site."""

    length: float
    name: str = ""
    children: list[Clade] = field(default_factory=list)


def random_clade(rng: random.Random, names: list[str], stem: float, mean: float) -> Clade:
    if len(names) == 1:
        return Clade(stem, names[0])
    cut = rng.randrange(1, len(names))
    parts = (names[:cut], names[cut:])
    return Clade(
        stem, children=[random_clade(rng, part, rng.gammavariate(2, mean / 2), mean) for part in parts]
    )


def random_bases(rng: random.Random, count: int) -> str:
    return "".join(rng.choices("ACGT", k=count))


def evolved(rng: random.Random, clade: Clade, ancestor: str, gaps: float) -> Iterator[tuple[str, str]]:
    """Each leaf's sequence. There are `gaps` insertions and deletions for each substitution."""
    letters = list(ancestor)
    for site, base in enumerate(ancestor):
        if rng.random() < clade.length:
            others = [other for other in "ACGT" if other != base]
            letters[site] = TRANSITIONS[base] if rng.random() < 0.6 else rng.choice(others)
            if rng.random() < gaps:
                letters[site] = rng.choice(["", base + random_bases(rng, 3)])
    if clade.name:
        yield clade.name, "".join(letters)
    for child in clade.children:
        yield from evolved(rng, child, "".join(letters), gaps)


def write_fasta(path: Path, records: dict[str, str]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f">{name} simulated\n{letters}\n" for name, letters in sorted(records.items())))


def virus(rng: random.Random) -> None:
    """A virus of bats that crosses into pigs, and from those into people, twice."""
    names = [f"V{number:02}" for number in range(1, 23)]
    rng.shuffle(names)
    groups = {
        ("bat", "north", 2016): names[:5],
        ("bat", "south", 2017): names[5:9],
        ("pig", "south", 2019): names[9:12],
        ("human", "south", 2021): names[12:16],
        ("pig", "east", 2020): names[16:19],
        ("human", "east", 2022): names[19:],
    }
    north, south, *farms = (random_clade(rng, group, 0.02, 0.008) for group in groups.values())
    pigs = Clade(0.04, children=[Clade(0.015, children=farms[:2]), Clade(0.015, children=farms[2:])])
    tree = Clade(
        0,
        children=[
            Clade(0.12, "outgroup"),
            Clade(0.05, children=[north, Clade(0.02, children=[south, pigs])]),
        ],
    )
    first, second = (dict(evolved(rng, tree, random_bases(rng, length), 0.04)) for length in (900, 600))
    late = [names[8], names[15]]
    write_fasta(HERE / "virus_new.fasta", {name: first.pop(name) for name in late})
    write_fasta(HERE / "virus.fasta", first)
    write_fasta(HERE / "virus_gene2.fasta", {name: second[name] for name in first if name != names[3]})
    rows = [
        f"{name},{host},{region},{datetime.date(year, 1, 1) + datetime.timedelta(rng.randrange(600))}\n"
        for (host, region, year), group in groups.items()
        for name in group
    ]
    (HERE / "virus.csv").write_text(
        "".join(["sample,host,region,date\n", *sorted(rows), "outgroup,rodent,,\n"])
    )


def outbreak(rng: random.Random) -> None:
    """Bacteria from three wards, as SNP calls."""
    names = [f"P{number:02}" for number in range(1, 17)]
    wards = {"ward A": names[:7], "ward B": names[7:12], "ward C": names[12:]}
    tree = Clade(0, children=[random_clade(rng, group, 3e-4, 4e-5) for group in wards.values()])
    reference = random_bases(rng, 50_000)
    genomes = dict(evolved(rng, tree, reference, 0))
    lines = ["##fileformat=VCFv4.2", "##source=simulated"]
    lines.append(
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *genomes])
    )
    for position, (base, *calls) in enumerate(zip(reference, *genomes.values(), strict=True), 1):
        if others := sorted(set(calls) - {base}):
            genotypes = [str([base, *others].index(call)) for call in calls]
            lines.append(
                "\t".join(
                    ["chr", str(position), ".", base, ",".join(others), ".", "PASS", ".", "GT", *genotypes]
                )
            )
    (HERE / "outbreak.vcf").write_text("\n".join(lines) + "\n")
    rows = [f"{name}\t{ward}\n" for ward, group in wards.items() for name in group]
    (HERE / "outbreak.tsv").write_text("".join(["patient\tward\n", *rows]))


def genomes(rng: random.Random) -> None:
    """Drafts in three contigs each, far shorter than real ones."""
    tree = random_clade(rng, [f"isolate_{letter}" for letter in "abcde"], 0, 0.008)
    for name, letters in evolved(rng, tree, random_bases(rng, 6000), 0.02):
        cuts = [0, rng.randrange(1000, 2500), rng.randrange(3500, 5000), len(letters)]
        contigs = {f"{name}_{k + 1}": letters[cuts[k] : cuts[k + 1]] for k in range(3)}
        write_fasta(HERE / "genomes" / f"{name}.fasta", contigs)


if __name__ == "__main__":
    for make in (virus, outbreak, genomes):
        make(random.Random(1))
