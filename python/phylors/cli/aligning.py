"""The command that aligns pairs of sequences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations, islice, product
from typing import Any

import click

import phylors as ph
from phylors._align.pairwise import MODES
from phylors._base.errors import printable
from phylors._base.running import Run, note, running
from phylors._files.output import Destination, write_text
from phylors._formats import fasta
from phylors._formats.common import tables
from phylors.cli import options

Named = tuple[str, str]
Result = tuple[str, str, ph.Alignment]

_COLUMNS = "a b score identity columns matches gaps a_start a_end b_start b_end cigar"


@click.command()
@click.argument("a")
@click.argument("b", required=False)
@options.output
@click.option(
    "-f", "--format", type=options.one_of(["text", "fasta", "tsv"]), default="text", show_default=True
)
@click.option("--mode", type=options.one_of(MODES), default="global", show_default=True)
@click.option(
    "--band", type=click.IntRange(min=0), metavar="N", help="Stay within N diagonals; may miss the best."
)
@click.option("--edit", is_flag=True, help="Align by edit distance.")
@click.option("-s", "--sequences", "literal", is_flag=True, help="A and B are sequences, not files.")
@options.scoring
@options.running
def align(
    a: str,
    b: str | None,
    output: Destination,
    format: str,
    mode: str,
    band: int | None,
    edit: bool,
    literal: bool,
    threads: int | None,
    progress: bool,
    **scores: Any,
) -> None:
    """Align pairs of sequences.

    Every sequence in file A is aligned with every one in file B or, without B, with every other in A.
    Ranges in TSV count from 0 and exclude their end.
    """
    given = options.take_scoring(scores)
    if edit and given:
        raise click.UsageError("--edit has its own costs; leave out the other scores")
    scoring = ph.Scoring(match=0) if edit else given or ph.Scoring()
    if literal and b is None:
        raise click.UsageError("--sequences needs two sequences")
    sets = [
        ph.Sequences({name: text}) if literal else ph.read_sequences(options.source(text))
        for name, text in (("a", a), ("b", b))
        if text is not None
    ]
    for seqs in sets:
        scoring._scheme.check((seqs.sequences, seqs.names))
    pairs: Iterator[tuple[Named, Named]]
    if len(sets) == 2:
        pairs, count = product(sets[0].items(), sets[1].items()), len(sets[0]) * len(sets[1])
    else:
        pairs, count = combinations(sets[0].items(), 2), len(sets[0]) * (len(sets[0]) - 1) // 2
    if not count:
        raise ph.PhylorsError(f"{a} holds one sequence; give a second file")
    note(f"{count} {'pair' if count == 1 else 'pairs'}, mode {mode}, {scoring!r}")
    with running(threads, progress) as run:
        results = _aligned(pairs, count, scoring, mode, band, run)
        write_text(output, {"text": _as_text, "fasta": _as_fasta, "tsv": _as_tsv}[format](results))


def _aligned(
    pairs: Iterator[tuple[Named, Named]],
    count: int,
    scoring: ph.Scoring,
    mode: str,
    band: int | None,
    run: Run,
) -> Iterator[Result]:
    done = 0
    while batch := list(islice(pairs, max(4 * run.threads, min(1024, count // 100)))):
        sequences = [(a, b) for (_, a), (_, b) in batch]
        results = scoring._scheme.align_each(sequences, mode, band, Run(run.threads))
        for ((a_name, a), (b_name, b)), found in zip(batch, results, strict=True):
            yield a_name, b_name, ph.Alignment._found(found, a, b, scoring)
        done += len(batch)
        run.report("aligning", done, count)


def _as_text(results: Iterable[Result]) -> Iterator[str]:
    for position, (a, b, alignment) in enumerate(results):
        yield (
            "\n" * bool(position)
            + f"{printable(a)} and {printable(b)}: {alignment.format(names=(a[:30], b[:30]))}\n"
        )


def _as_fasta(results: Iterable[Result]) -> Iterator[str]:
    for a, b, alignment in results:
        yield from map(fasta.format_record, (a, b), alignment.rows)


def _as_tsv(results: Iterable[Result]) -> Iterator[str]:
    yield tables.format_row(_COLUMNS.split())
    for a, b, found in results:
        figures = (
            round(found.identity, 6),
            found.columns,
            found.matches,
            found.gaps,
            *found.a_range,
            *found.b_range,
        )
        yield tables.format_row([a, b, found.score, *figures, found.cigar])
