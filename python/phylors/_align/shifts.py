"""Tells an alignment from sequences that merely have one length."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from phylors import _core
from phylors._base.errors import warn
from phylors._base.running import Run
from phylors._data import condensed
from phylors._data.alphabet import GAPS
from phylors._data.sequences import SequenceData


def is_shifted(seqs: SequenceData, alphabet: str) -> bool:
    """Whether rows without gaps are far closer by edit distance than column by column. If so, it warns."""
    sampled = list(range(0, len(seqs), -(-len(seqs) // 12)))
    if alphabet == "text" or len(sampled) < 2 or _have_gaps(seqs, sampled):
        return False
    if alphabet == "dna" and len(sampled) < len(seqs):
        sampled = sorted({*sampled, *_core.misfit_rows(seqs.sequences)[:6]})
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
    if not shifted.any() or _have_gaps(seqs, range(len(seqs))):
        return False
    pair = condensed.pair_label([seqs.names[row] for row in sampled], int(shifted.argmax()))
    warn(
        f"the sequences have one length but look unaligned: {pair} match far better when shifted; so they are "
        "aligned anew, unless you pass aligned=True (--aligned)"
    )
    return True


def _have_gaps(seqs: SequenceData, rows: Iterable[int]) -> bool:
    return any(gap in seqs.sequences[row].rstrip(GAPS) for row in rows for gap in GAPS)
