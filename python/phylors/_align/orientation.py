"""Turns sequences that are on the other strand, cut elsewhere on a circle or rearranged, to match the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from phylors import _core
from phylors._base.errors import listed, warn
from phylors._base.running import Run
from phylors._data.alphabet import GAPS, reverse_complement, without_gaps
from phylors._data.sequences import SequenceData

# The ends of an inversion are known only to lie between two anchors. At most this many letters there become N.
_MOST_MASKED = 100
# This many N are a stretch of any length, as `src/distance/unaligned.rs` takes them.
_SPACER = "N" * 10


_Finding = tuple[int, bool, list[tuple[int, int, int, int, bool]]]


class _Block(NamedTuple):
    start: int
    end: int
    reference_start: int
    reference_end: int
    is_inverted: bool


class Oriented(NamedTuple):
    """The sequences, and whether they still are an alignment if they were one."""

    seqs: SequenceData
    is_aligned: bool


def oriented(
    seqs: SequenceData, is_aligned: bool, run: Run, *, reorders: bool = True, like: SequenceData | None = None
) -> Oriented:
    """DNA `seqs`, all written one way, with one warning if any had to change.

    Without `reorders`, a sequence is only ever turned as a whole, and other rearrangements are only reported. The
    strand is that of the majority, or that of the sequences it is to be `like`.
    """
    findings = (
        _findings_like(seqs, like, run)
        if like
        else _core.orientation_findings(seqs.sequences, is_aligned, Run(run.threads))
    )
    if not findings:
        return Oriented(seqs, is_aligned)
    rows, turned = list(seqs.sequences), [row for row, is_reversed, _ in findings if is_reversed]
    for row in turned:
        rows[row] = reverse_complement(rows[row])
    layouts = {row: list(map(_Block._make, blocks)) for row, _, blocks in findings if blocks}
    inverted = [row for row, blocks in layouts.items() if any(block.is_inverted for block in blocks)]
    rotated = [row for row, blocks in layouts.items() if len(blocks) == 2 and row not in inverted]
    moved = [row for row in layouts if row not in inverted and row not in rotated]

    # A row that an aligner was given the wrong way round is no better aligned once it is turned.
    unfit = set(turned) & set(_core.misfit_rows(rows)) if is_aligned and turned else set()
    stays_aligned = (
        is_aligned
        and not any(gap in rows[row] for row in unfit - set(inverted) for gap in GAPS)
        and all(map(_is_in_place, layouts.values()))
    )
    for row, blocks in layouts.items() if reorders else ():
        rows[row] = (
            _masked(rows[row], blocks) if stays_aligned else _reordered(without_gaps(rows[row]), blocks)
        )

    outcome = "left out" if stays_aligned else "turned back"
    clauses = [
        f"{listed((seqs.names[row] for row in members), 10)} {verbs.split()[len(members) > 1]} {finding}"
        + (f", and {remedy}" if reorders or members is turned else "")
        for members, verbs, finding, remedy in (
            (turned, "is are", "on the other strand (reverse-complemented)", "had to be turned round"),
            (rotated, "starts start", "at another place of a circle", "had to be rotated"),
            (inverted, "has have", "an inversion against the rest", f"that stretch was {outcome}"),
            (moved, "has have", "stretches in another order", "had to be put in that of the rest"),
        )
        if members
    ]
    warn(
        "; ".join(clauses)
        + "; so the rows are no alignment, and are aligned anew" * (is_aligned > stays_aligned)
    )
    return Oriented(replace(seqs, sequences=tuple(rows)), stays_aligned)


def _findings_like(seqs: SequenceData, model: SequenceData, run: Run) -> list[_Finding]:
    sample = [row for row in map(without_gaps, model.sequences[:: -(-len(model) // 8)]) if row]
    found = _core.orientation_findings((*seqs.sequences, *sample), False, Run(run.threads))
    turned = {row for row, is_reversed, _ in found if is_reversed}
    is_model_turned = 2 * sum(row >= len(seqs) for row in turned) > len(sample)
    layouts = {row: blocks for row, _, blocks in found}
    findings = ((row, (row in turned) != is_model_turned, layouts.get(row, [])) for row in range(len(seqs)))
    return [finding for finding in findings if finding[1] or finding[2]]


def _is_in_place(blocks: Sequence[_Block]) -> bool:
    """Whether the blocks are in the reference's order already, so that some are merely inverted."""
    return all(first.start < second.start for first, second in pairwise(blocks))


def _masked(row: str, blocks: Sequence[_Block]) -> str:
    """An aligned row, with N for its inverted stretches."""
    columns = [column for column, letter in enumerate(row) if letter not in GAPS]
    for block in blocks:
        if block.is_inverted:
            start = columns[max(block.start - _MOST_MASKED, 0)]
            end = columns[min(block.end + _MOST_MASKED, len(columns)) - 1] + 1
            row = row[:start] + "N" * (end - start) + row[end:]
    return row


def _reordered(sequence: str, blocks: Sequence[_Block]) -> str:
    """`sequence`, cut midway between its blocks and joined in their order."""
    as_written = sorted(blocks)
    cuts = [0, *((first.end + second.start) // 2 for first, second in pairwise(as_written)), len(sequence)]
    extents = dict(zip(as_written, pairwise(cuts), strict=True))
    has_inversion, parts, reached = any(block.is_inverted for block in blocks), [], None
    for block in blocks:
        start, end = extents[block]
        before, after = max(block.start - start, 0), max(end - block.end, 0)
        letters = sequence[start:end]
        if has_inversion:
            first, last = (
                min(before, _MOST_MASKED) * (start > 0),
                min(after, _MOST_MASKED) * (end < len(sequence)),
            )
            letters = "N" * first + letters[first : len(letters) - last] + "N" * last
        if block.is_inverted:
            letters, before, after = reverse_complement(letters), after, before
        if reached is not None and block.reference_start - before - reached > 200:
            parts.append(_SPACER)
        parts.append(letters)
        reached = block.reference_end + after
    return "".join(parts)
