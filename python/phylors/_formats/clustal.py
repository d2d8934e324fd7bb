"""Clustal: a title line, then blocks with a name and a piece of its row on each line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from phylors._base.errors import shown
from phylors._data.batch import Batch
from phylors._files.input import Input
from phylors._formats.common.rows import require_width

SIGNATURE = (
    r"(?i)clustal[ _]|clustal$|\w.{0,60} multiple sequence alignment|\w+ \([0-9.]+\) alignment in clustal"
)


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The alignment."""
    lines = source.lines(kept=True)
    number = next(number for number, line in lines if line.strip())
    # Names are often cut short and so repeat: a row is known by its name and its turn within the block.
    pieces: dict[tuple[str, int], list[str]] = {}
    turns: Counter[str] = Counter()
    for number, line in lines:
        if not line.strip(" \t*:."):
            turns.clear()
            continue
        name, *words = line.split()
        if len(words) > 1 and words[-1].isdigit():
            words.pop()
        if len(words) != 1:
            raise source.error(f"expected a name and its letters, not {shown(line)}", number)
        turns[name] += 1
        pieces.setdefault((name, turns[name]), []).append(words[0])
    if not pieces:
        raise source.error("there are no sequences after the title", number)
    names, rows = [name for name, _ in pieces], ["".join(parts) for parts in pieces.values()]
    require_width(names, rows, len(rows[0]), source, number)
    yield Batch(names, rows, whole_names=True)
