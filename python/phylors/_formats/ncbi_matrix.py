"""NCBI's substitution matrices: `#` comments, a line of letters, then a row for each."""

from __future__ import annotations

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import shown
from phylors._files.input import Input


def parse(source: Input) -> tuple[str, Floats]:
    """The letters and their scores. Rows may come in any order, or without their letters."""
    lines = ((number, line.partition("#")[0].upper().split()) for number, line in source.lines())
    rows = ((number, words) for number, words in lines if words)
    number, header = next(rows, (1, []))
    letters = "".join(header)
    if not header or len(set(letters)) != len(header) or len(letters) != len(header) or not letters.isascii():
        raise source.error("a substitution matrix starts with a line of distinct single letters", number)
    scores: dict[str, Floats] = {}
    for number, words in rows:
        is_unlabelled = len(words) == len(letters) and words[0] not in header and len(scores) < len(letters)
        letter = letters[len(scores)] if is_unlabelled else words.pop(0)
        if letter not in header or letter in scores:
            raise source.error(
                f"the row of {shown(letter)} is repeated, or is not for one of {letters}", number
            )
        values = _core.parse_numbers(" ".join(words))
        if isinstance(values, int) or len(values) != len(letters) or not np.isfinite(values).all():
            raise source.error(f"the row of {shown(letter)} must hold {len(letters)} numbers", number)
        scores[letter] = values
    if missing := [letter for letter in letters if letter not in scores]:
        raise source.error(f"the file ends without a row for {missing[0]!r}", number)
    return letters, np.array([scores[letter] for letter in letters])


def format_matrix(letters: str, scores: Floats) -> str:
    """The table, in aligned columns."""
    rows = [["", *letters]]
    rows += [
        [letter, *_core.format_numbers(row.copy(), " ").split()]
        for letter, row in zip(letters, scores, strict=True)
    ]
    width = max(len(cell) for row in rows for cell in row)
    return "\n".join(
        " ".join([label.ljust(1), *(cell.rjust(width) for cell in cells)]) for label, *cells in rows
    )
