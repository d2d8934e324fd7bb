"""The commands that assemble and map reads."""

from __future__ import annotations

from itertools import chain
from pathlib import Path
from typing import Any

import click

import phylors as ph
from phylors._base.running import note, running
from phylors._files.output import Destination, write_text
from phylors._formats import sam
from phylors._reads.assembly import STRANDS
from phylors._reads.mapping import Mapper, read_batches
from phylors.cli import options


@click.command()
@click.argument("files", nargs=-1, required=True)
@options.output
@click.option(
    "--min-overlap", type=click.IntRange(min=1), metavar="N", help="[default: by the reads' length]"
)
@click.option(
    "--max-error-rate",
    type=click.FloatRange(0, 0.45),
    help="Edits for each base of an overlap.  [default: by the reads]",
)
@click.option("--strand", type=options.one_of(STRANDS), default="both", show_default=True)
@click.option(
    "--save-layout",
    "layout",
    metavar="FILE",
    callback=options.destination,
    help="Also write the reads above their consensus.",
)
@options.running
def assemble(
    files: tuple[str, ...], output: Destination, layout: Destination | None, **settings: Any
) -> None:
    """Assemble reads of a small genome into contigs, as FASTA."""
    reads = [record for file in files for record in ph.iter_sequences(options.source(file))]
    contigs = ph.assemble(reads, **settings)
    note(
        f"{len(reads)} reads, overlaps of at least {contigs.min_overlap} "
        f"with up to {contigs.max_error_rate:.0%} edits; "
        f"contigs: {len(contigs)}; reads on none: {len(contigs.unplaced) + len(contigs.chimeras)}"
    )
    contigs.write(output)
    if layout is not None:
        write_text(layout, (f"{contig}\n\n" for contig in contigs))


@click.command("map")
@click.argument("reads", nargs=-1, required=True)
@click.argument("reference")
@options.output
@click.option("--vcf", metavar="FILE", callback=options.destination, help="Also write the differences.")
@click.option(
    "--consensus", metavar="FILE", callback=options.destination, help="Also write the consensus, as FASTA."
)
@click.option(
    "--min-depth",
    type=click.IntRange(1, 2**31),
    default=1,
    metavar="N",
    help="With fewer reads, the consensus is N.",
)
@options.running
def map_reads(
    reads: tuple[str, ...],
    reference: str,
    output: Destination,
    vcf: Destination | None,
    consensus: Destination | None,
    min_depth: int,
    threads: int | None,
    progress: bool,
) -> None:
    """Place READS on a REFERENCE, as SAM."""
    with running(threads, progress) as run:
        mapper = Mapper(ph.read_sequences(options.source(reference)), bool(vcf or consensus), run)
        batches = chain.from_iterable(
            read_batches(options.source(file) if file == "-" else Path(file)) for file in reads
        )
        names = sam.reference_names(mapper.reference)
        write_text(output, sam.format_sam(mapper.reference, names, mapper.place(batches, run)))
    note(
        f"{mapper.mapped} of {mapper.reads} reads placed on {sum(map(len, mapper.reference.sequences))} bases"
    )
    if vcf or consensus:
        result = mapper.vote(min_depth)
        if vcf:
            write_text(vcf, sam.format_vcf(mapper.reference, names, result.variants))
        if consensus:
            result.sequences.write(consensus, format="fasta")
