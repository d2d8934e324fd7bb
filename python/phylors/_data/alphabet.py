"""Which kind of sequence some letters are, and whether they are all valid for it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from phylors import _core
from phylors._base.errors import PhylorsError, shown
from phylors._base.options import Choices

ALPHABETS = Choices("alphabet", ("dna", "protein", "text"), aliases={"rna": "dna"})
GAPS = "-.~"
# MACSE writes the first; translating aligners write the slashes, in proteins.
FRAMESHIFT_MARKS = "!/\\"

# N is left out: it stands for no base in particular.
IUPAC_BASES = {"A": "A", "C": "C", "G": "G", "T": "T", "U": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT"}
IUPAC_BASES |= {"K": "GT", "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"}

_PLAIN_BASES = "ACGTUN"
_BASES = _PLAIN_BASES + "RYSWKMBDHV"
_NEUTRAL = GAPS + "?X!"
_VALID = {"dna": _BASES + _NEUTRAL, "protein": "ABCDEFGHIJKLMNOPQRSTUVWXYZ" + _NEUTRAL + "*/\\"}
_NO_GAPS = str.maketrans("", "", GAPS)
_COMPLEMENTS = str.maketrans("ACGTURYKMBVDHacgturykmbvdh", "TGCAAYRMKVBHDtgcaayrmkvbhd")


def letter_counts(sequences: Sequence[str]) -> Counter[str]:
    """How often each letter occurs, in upper case."""
    return as_letter_counts(_core.byte_counts(sequences))


def as_letter_counts(byte_counts: Sequence[int]) -> Counter[str]:
    """`letter_counts`, from how often each byte occurs."""
    counts: Counter[str] = Counter()
    for byte, count in enumerate(byte_counts):
        if count:
            counts[chr(byte).upper()] += count
    return counts


def guess_alphabet(counts: Counter[str]) -> str:
    """DNA if A, C, G, T, U and N are 90% of the letters, or if the rest are all ambiguity codes."""
    letters = {letter: count for letter, count in counts.items() if letter not in _NEUTRAL}
    plain, total = sum(counts[letter] for letter in _PLAIN_BASES), sum(letters.values())
    # Six amino acids are no such code, and only a short or monotonous peptide lacks them all.
    bases = counts["A"], counts["C"], counts["G"], counts["T"] + counts["U"]
    is_varied = total >= 40 and min(bases) >= 0.01 * total and max(letters.values()) < 0.35 * total
    if plain >= 0.9 * total or (
        (plain >= 0.5 * total or is_varied) and all(letter in _BASES for letter in letters)
    ):
        return "dna"
    # A few stray characters among amino acids are a damaged protein, which `require_letters` then reports.
    amino_acids = sum(count for letter, count in letters.items() if letter in _VALID["protein"])
    return "protein" if amino_acids >= 0.98 * total else "text"


def require_ascii(sequence: str, label: str) -> None:
    """Refuse text that cannot be compared byte by byte."""
    if not sequence.isascii() and (found := re.search(r"[^\x00-\x7f]", sequence)):
        place = f"{found[0]!r} at position {found.start() + 1}"
        raise PhylorsError(f"{label} has the non-ASCII character {place}; sequences must be ASCII")


def stray_letters(counts: Counter[str], alphabet: str) -> str:
    """Those that `alphabet` lacks."""
    return "".join(letter for letter in counts if alphabet != "text" and letter not in _VALID[alphabet])


def require_letters(
    names: Sequence[str],
    sequences: Sequence[str],
    counts: Counter[str],
    alphabet: str,
    remedy: str = "correct it, or set the alphabet",
) -> None:
    """Refuse the first letter that `alphabet` lacks."""
    if not (strays := stray_letters(counts, alphabet)):
        return
    pattern = re.compile(f"[{re.escape(strays)}]", re.IGNORECASE)
    for name, sequence in zip(names, sequences, strict=True):
        if found := pattern.search(sequence):
            raise PhylorsError(
                f"sequence {shown(name)} has {found[0]!r} at position {found.start() + 1}, which is not a "
                f"{'nucleotide' if alphabet == 'dna' else 'protein'} letter; {remedy}"
            )


def require_bases(names: Sequence[str], sequences: Sequence[str]) -> None:
    """Refuse the first letter that is no nucleotide."""
    require_letters(names, sequences, letter_counts(sequences), "dna", "this works on DNA only")


def without_gaps(sequence: str) -> str:
    """The letters of a row."""
    return sequence.translate(_NO_GAPS)


def reverse_complement(sequence: str) -> str:
    """The other strand, ambiguity codes included."""
    return sequence.translate(_COMPLEMENTS)[::-1]
