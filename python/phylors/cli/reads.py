"""The commands that assemble and map reads."""

from __future__ import annotations

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

import phylors as ph
from phylors._base.errors import warn
from phylors._base.running import note, running
from phylors._files.output import Destination, write_text
from phylors._formats import sam
from phylors._formats.reading import iter_batches
from phylors._reads.assembly import STRANDS
from phylors._reads.mapping import Mapper, read_batches
from phylors._reads.pairing import in_pairs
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
    with options.surviving_a_closed_pipe():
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
@click.option(
    "--paired/--unpaired",
    default=None,
    help="Two files of mates, or one interleaved.  [default: by the reads' names]",
)
@options.running
def map_reads(
    reads: tuple[str, ...],
    reference: str,
    output: Destination,
    vcf: Destination | None,
    consensus: Destination | None,
    min_depth: int,
    paired: bool | None,
    threads: int | None,
    progress: bool,
) -> None:
    """Place READS on a REFERENCE, as SAM."""
    with running(threads, progress) as run:
        _require_reference_last(reads[0], reference)
        mapper = Mapper(ph.read_sequences(options.source(reference)), bool(vcf or consensus), run)
        files = [read_batches(options.source(file) if file == "-" else Path(file)) for file in reads]
        names, placed = sam.reference_names(mapper.reference), mapper.place(in_pairs(files, paired), run)
        with options.surviving_a_closed_pipe() if vcf or consensus else nullcontext():
            write_text(output, sam.format_sam(mapper.reference, names, placed))
        for _ in placed:
            pass
    note(
        f"{mapper.mapped} of {mapper.reads} reads placed on {sum(map(len, mapper.reference.sequences))} bases"
    )
    if vcf or consensus:
        result = mapper.vote(min_depth)
        if vcf:
            with options.surviving_a_closed_pipe():
                write_text(vcf, sam.format_vcf(mapper.reference, names, result.variants))
        if consensus:
            result.sequences.write(consensus, format="fasta")


def _require_reference_last(first: str, last: str) -> None:
    """Other mappers take the reference first. Pipes cannot be read twice, and are not looked at."""
    if not (os.path.isfile(first) and os.path.isfile(last)):
        return
    reads, reference = (
        next((batch for batch in iter_batches(path) if batch.headers), None) for path in (first, last)
    )
    if not reads or not reference or reads.qualities is not None:
        return
    is_shorter = len(reference.sequences) > 10 and 10 * max(map(len, reference.sequences)) < max(
        map(len, reads.sequences)
    )
    if reference.qualities is not None and len(reference.headers) > 1:
        raise click.UsageError(
            f"{last} holds reads, but the reference comes last: phylors map READS... REFERENCE"
        )
    if is_shorter:
        warn(f"{last} looks like reads, and {first} like a reference; the reference comes last")
