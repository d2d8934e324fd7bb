"""The command that searches genomes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import click

import phylors as ph
from phylors._base.running import Run, note, running
from phylors._files.output import Destination, extension, write_text
from phylors._formats.common import tables
from phylors._formats.common.renaming import single_words
from phylors._search.patterns import REPORTS, STRANDS, Query
from phylors.cli import options

_COLUMNS = ["pattern", "record", "start", "end", "strand", "errors", "cigar"]


@click.command()
@click.argument("arguments", metavar="[PATTERN] FILE...", nargs=-1, required=True)
@options.output
@click.option(
    "-p", "--pattern", "literals", multiple=True, metavar="LETTERS", help="A pattern; may be repeated."
)
@click.option("-P", "--patterns", "pattern_file", metavar="FILE", help="A sequence file of patterns.")
@click.option("-k", "--max-errors", type=click.IntRange(min=0), default=0, metavar="K", help="[default: 0]")
@click.option("--report", type=options.one_of(REPORTS), default="sites", show_default=True)
@click.option("--strand", type=options.one_of(STRANDS), default="+", show_default=True)
@click.option("--iupac", is_flag=True, help="Let codes such as R and N in a pattern match their bases.")
@click.option("--mismatches-only", is_flag=True, help="Allow no insertion or deletion.")
@click.option("-f", "--format", type=options.one_of(["tsv", "bed"]), help="[default: by extension, else tsv]")
@options.scoring
@options.running
def search(
    arguments: tuple[str, ...],
    output: Destination,
    literals: tuple[str, ...],
    pattern_file: str | None,
    max_errors: int,
    report: str,
    strand: str,
    iupac: bool,
    mismatches_only: bool,
    format: str | None,
    threads: int | None,
    progress: bool,
    **scores: Any,
) -> None:
    """Find patterns in sequence files, within some errors.

    Without -p or -P, the first argument is the pattern. Ranges count from 0 and exclude their end. In BED,
    the score is the number of errors.
    """
    if not literals and pattern_file is None:
        literals, arguments = arguments[:1], arguments[1:]
        if not all(letters.isalnum() or not letters for letters in literals):
            raise click.UsageError(
                f"{literals[0]!r} is no plain pattern; give a file of patterns with -P, or letters with -p"
            )
    if not arguments:
        raise click.UsageError("give a pattern and a file to search")
    scoring = options.take_scoring(scores)
    patterns = list(ph.Sequences(literals, names=literals).items())
    patterns += ph.read_sequences(options.source(pattern_file)).items() if pattern_file else []
    queries = [
        (name, Query(letters, max_errors, report, strand, iupac, not mismatches_only, scoring))
        for name, letters in patterns
    ]
    note(
        f"{len(queries)} {'pattern' if len(queries) == 1 else 'patterns'}, up to {max_errors} errors, strand {strand}"
    )
    with running(threads, progress) as run:
        hits = _hits(queries, arguments, report == "best", run)
        if (format or extension(output)[1:]) == "bed":
            labels = dict(zip(dict(patterns), single_words(list(dict(patterns)), "BED"), strict=True))
            rows = (
                f"{hit.record}\t{hit.start}\t{hit.end}\t{labels[name]}\t{hit.errors}\t{hit.strand}\n"
                for name, hit in hits
            )
            write_text(output, rows)
        else:
            write_text(output, _table(hits, scoring is not None))


def _hits(
    queries: list[tuple[str, Query]], files: tuple[str, ...], is_held: bool, run: Run
) -> Iterator[tuple[str, ph.Hit]]:
    """The hits as they are found; the best are held until every record has been seen."""
    held: list[list[ph.Hit]] = [[] for _ in queries]
    searched = 0
    for file in files:
        for record in ph.iter_sequences(options.source(file)):
            for (name, query), best in zip(queries, held, strict=True):
                found = query.hits(record.sequence, record.id, Run(run.threads))
                if is_held:
                    best[:] = query.final(best + found)
                else:
                    yield from ((name, hit) for hit in found)
            searched += len(record.sequence)
            run.report("letters searched", searched, 0)
    yield from ((name, hit) for (name, _), best in zip(queries, held, strict=True) for hit in best)


def _table(hits: Iterator[tuple[str, ph.Hit]], has_scores: bool) -> Iterator[str]:
    yield tables.format_row(_COLUMNS + ["score"] * has_scores)
    for name, hit in hits:
        names = tables.format_row([name, hit.record])[:-1]
        yield (
            f"{names}\t{hit.start}\t{hit.end}\t{hit.strand}\t{hit.errors}\t{hit.cigar}"
            + f"\t{hit.score}" * has_scores
            + "\n"
        )
