"""Tells an alignment from sequences that merely have one length."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

import numpy as np

from phylors import _core
from phylors._base.errors import shown, warn
from phylors._base.running import Run
from phylors._data import condensed
from phylors._data.alphabet import GAPS
from phylors._data.sequences import SequenceData


def is_shifted(seqs: SequenceData, alphabet: str) -> bool:
    """Whether rows without inner gaps match far better when they are shifted. If so, it warns."""
    sampled = list(range(0, len(seqs), -(-len(seqs) // 12)))
    if alphabet == "text" or len(sampled) < 2 or _have_gaps(seqs, sampled):
        return False
    misfits = _core.misfit_rows(seqs.sequences)[:6] if alphabet == "dna" else []
    pair = _far_shifted(seqs, misfits, sampled) or _slightly_shifted(
        seqs, sorted({*sampled, *misfits}), alphabet
    )
    if not pair or _have_gaps(seqs, range(len(seqs))):
        return False
    warn(
        f"the sequences have one length but look unaligned: {pair} match far better when shifted; so they are "
        "aligned anew, unless you pass aligned=True (--aligned)"
    )
    return True


def _far_shifted(seqs: SequenceData, misfits: list[int], others: list[int]) -> str | None:
    """A pair in which many words of one row stand in the other, but hardly any in the same columns."""
    for row, other in product(misfits, others[:3]):
        own, theirs = seqs.sequences[row].rstrip(GAPS).upper(), seqs.sequences[other].upper()
        words = {start: own[start : start + 16] for start in range(0, len(own) - 16, max(16, len(own) // 40))}
        found = [start for start, word in words.items() if len(set(word)) > 2 and word in theirs]
        if len(found) >= 4 and 5 * sum(theirs.startswith(words[start], start) for start in found) < len(
            found
        ):
            return f"{shown(seqs.names[min(row, other)])} and {shown(seqs.names[max(row, other)])}"
    return None


def _slightly_shifted(seqs: SequenceData, sampled: list[int], alphabet: str) -> str | None:
    """A pair that is far closer by edit distance than column by column."""
    whole_rows = [seqs.sequences[row].rstrip(GAPS) for row in sampled]
    # One insertion shifts all that follows it, so the end of the rows shows it best.
    end = min(map(len, whole_rows))
    rows = [row[max(0, end - 600) : end].upper() for row in whole_rows]
    codes = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), len(rows[0]))
    first, second = np.triu_indices(len(rows), 1)
    # Unknown letters match each other wherever they stand, so they can show no shift.
    is_known = ~np.isin(codes, list(b"N?" if alphabet == "dna" else b"X?"))
    mismatches = ((codes[first] != codes[second]) & is_known[first] & is_known[second]).sum(axis=1)
    edits = _core.edit_distances(rows, (0, len(rows)), Run(1))
    shifted = (mismatches > 1.7 * edits) & (mismatches - edits >= max(10, len(rows[0]) / 10))
    shifted &= edits < (0.4 if alphabet == "dna" else 0.6) * len(
        rows[0]
    )  # Unrelated rows gain by shifting too.
    names = [seqs.names[row] for row in sampled]
    return condensed.pair_label(names, int(shifted.argmax())) if shifted.any() else None


def _have_gaps(seqs: SequenceData, rows: Iterable[int]) -> bool:
    return any(gap in seqs.sequences[row].rstrip(GAPS) for row in rows for gap in GAPS)
