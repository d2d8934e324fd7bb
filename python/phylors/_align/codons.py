"""Aligns coding DNA by its translation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phylors._base.arrays import Indices, numbered
from phylors._base.errors import OptionError, PhylorsError, listed, warn
from phylors._data.alphabet import GAPS
from phylors._data.sequences import SequenceData
from phylors._formats.common.rows import as_codes

# For the codons TTT, TTC, TTA, TTG, TCT and so on.
_STANDARD = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"
# By NCBI's number: the codons that mean something else, each with its amino acid.
_CHANGES = {
    1: "",
    2: "TGAW ATAM AGA* AGG*",
    3: "TGAW CTTT CTCT CTAT CTGT ATAM",
    4: "TGAW",
    5: "TGAW ATAM AGAS AGGS",
    6: "TAAQ TAGQ",
    9: "TGAW AAAN AGAS AGGS",
    10: "TGAC",
    11: "",
    12: "CTGS",
    13: "TGAW ATAM AGAG AGGG",
    14: "TAAY TGAW AAAN AGAS AGGS",
    15: "TAGQ",
    16: "TAGL",
    21: "TGAW ATAM AAAN AGAS AGGS",
    22: "TCA* TAGL",
    23: "TTA*",
    24: "TGAW AGAS AGGK",
    25: "TGAG",
    26: "CTGA",
    27: "TAAQ TAGQ TGAW",
    28: "TAAQ TAGQ TGAW",
    29: "TAAY TAGY",
    30: "TAAE TAGE",
    31: "TAAE TAGE TGAW",
    32: "TAGW",
    33: "TAAY TGAW AGAS AGGK",
}

# T, C, A and G are 0 to 3, a gap is 4, and anything else is 5.
_DIGITS = bytes(
    4 if chr(code) in GAPS else "TCAG-?".find(chr(code).upper().replace("U", "T")) % 6 for code in range(128)
)


class Rows(NamedTuple):
    """An alignment; the place in it of each column of the one that was added to; and the unrelated sequences."""

    rows: list[str]
    old_columns: list[int]
    strangers: list[int]


# Takes sequences, old rows, and whether they are translations.
Align = Callable[[Sequence[str], Sequence[str], bool], Rows]


def genetic_code(number: object) -> bytes:
    """The amino acid of each three digits, as a table for `bytes.translate`."""
    if isinstance(number, bool) or number not in _CHANGES:
        raise OptionError(
            f"unknown genetic code {number!r}; use NCBI's number: {', '.join(map(str, _CHANGES))}"
        )
    meanings = dict(zip(map("".join, product("TCAG", repeat=3)), _STANDARD, strict=True)) | {"---": "-"}
    meanings |= {change[:3]: change[3] for change in _CHANGES[number].split()}
    return (
        "".join(meanings.get("".join(codon), "X") for codon in product("TCAG-?", repeat=3))
        .ljust(256)
        .encode()
    )


def _translated(codons: str, code: bytes) -> str:
    digits = np.frombuffer(codons.encode().translate(_DIGITS.ljust(256)), np.uint8).reshape(-1, 3)
    return (36 * digits[:, 0] + 6 * digits[:, 1] + digits[:, 2]).tobytes().translate(code).decode()


def _in_frame(sequence: str, code: bytes) -> tuple[str, str]:
    """`sequence` padded with gaps to whole codons, in its first frame without an inner stop; and its translation."""
    readings = []
    for padding in (0, 2, 1):
        codons = "-" * padding + sequence + "-" * (-(padding + len(sequence)) % 3)
        readings.append((codons, _translated(codons, code)))
        # A whole number of codons with one stop is a gene with a stop, whatever another frame allows by chance.
        if readings[-1][1][:-1].count("*") <= (padding == 0 == len(sequence) % 3):
            return readings[-1]
    return readings[0]


def aligned(seqs: SequenceData, old: Sequence[str], code: bytes, align: Align) -> Rows:
    """The alignment of `seqs`, to each other or to the `old` rows, with gaps of whole codons."""
    if old and len(old[0]) % 3:
        raise PhylorsError(f"the alignment to add to has {len(old[0])} columns, which are no whole codons")
    framed, proteins = zip(*(_in_frame(sequence, code) for sequence in seqs.sequences), strict=True)
    stopped = [row for row, protein in enumerate(proteins) if "*" in protein[:-1]]
    partial = [row for row, sequence in enumerate(seqs.sequences) if len(framed[row]) != len(sequence)]
    # After a frameshift the translation is nonsense, so such a sequence is added by its bases.
    shifted = sorted({*stopped} & {*partial} | {row for row in stopped if proteins[row][:-1].count("*") > 2})
    if not old and len(shifted) == sum(map(bool, framed)):
        raise PhylorsError(
            "every sequence has inner stops; choose the genetic_code (--genetic-code), or leave out codons"
        )
    _warn(seqs.names, shifted, stopped, partial)

    sound = sorted(set(range(len(seqs))) - set(shifted))
    found = Rows(list(old), numbered(len(old[0]) if old else 0).tolist(), [])
    if sound:
        found = align([proteins[row] for row in sound], [_translated(row, code) for row in old], True)
        found = _as_codons(found, old, [framed[row] for row in sound])
    order, strangers = sound + shifted, found.strangers
    if shifted:
        added = _in_whole_codons(align([seqs.sequences[row] for row in shifted], found.rows, False))
        strangers = strangers + [len(sound) + place for place in added.strangers]
        found = Rows(added.rows, [added.old_columns[column] for column in found.old_columns], [])
    rows = dict(zip(order, found.rows[len(old) :], strict=True))
    return Rows(
        found.rows[: len(old)] + [rows[row] for row in range(len(seqs))],
        found.old_columns,
        sorted(order[place] for place in strangers),
    )


def _spread(letters: str, columns: Indices, width: int) -> str:
    row = np.full(width, ord("-"), np.uint8)
    row[columns] = as_codes(letters)
    return row.tobytes().decode()


def _as_codons(found: Rows, old: Sequence[str], framed: Sequence[str]) -> Rows:
    """An alignment of translations, with each amino acid's codon in its place."""

    def thrice(columns: ArrayLike) -> Indices:
        return (3 * np.asarray(columns, np.int64)[:, None] + numbered(3)).ravel()

    width, old_columns = 3 * len(found.rows[0]), thrice(found.old_columns)
    rows = [_spread(row, old_columns, width) for row in old]
    for codons, row in zip(framed, found.rows[len(old) :], strict=True):
        rows.append(_spread(codons, thrice(np.flatnonzero(as_codes(row) != ord("-"))), width))
    return Rows(rows, old_columns.tolist(), found.strangers)


def _in_whole_codons(found: Rows) -> Rows:
    """`found`, with each run of new columns padded to a multiple of three, so that the old ones keep their frame."""
    old, width = np.array(found.old_columns, np.int64), len(found.rows[0])
    paddings = np.zeros(width + 1, np.int64)
    paddings[np.append(old, width)] = -(np.diff(old, prepend=-1, append=width) - 1) % 3
    columns = numbered(width + 1) + np.cumsum(paddings)
    rows = [_spread(row, columns[:-1], columns[-1]) for row in found.rows]
    return Rows(rows, columns[old].tolist(), found.strangers)


def _warn(names: Sequence[str], shifted: list[int], stopped: list[int], partial: list[int]) -> None:
    clauses = [
        f"{finding} in {listed((names[row] for row in rows), 10)}"
        for finding, rows in (
            ("a frameshift, or several inner stops, so that bases were aligned and not codons,", shifted),
            ("an inner stop codon", sorted({*stopped} - {*shifted})),
            ("a partial codon at an end, or else a frameshift,", sorted({*partial} - {*shifted})),
        )
        if rows
    ]
    if clauses:
        warn("there is " + "; and ".join(clauses))
