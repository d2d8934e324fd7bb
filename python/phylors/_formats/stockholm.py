"""Stockholm, as Pfam, Rfam and HMMER write it. Annotations other than descriptions are passed over."""

from __future__ import annotations

from collections.abc import Iterator

from phylors._base.errors import shown, warn
from phylors._data.batch import Batch
from phylors._files.input import Input
from phylors._formats.common.rows import require_width

SIGNATURE = r"(?i)# ?stockholm"


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The first alignment, with "-" for every gap."""
    lines = ((number, line.split()) for number, line in source.lines(kept=True) if line.strip())
    pieces: dict[str, list[str]] = {}
    descriptions: dict[str, list[str]] = {}
    number = 1
    for number, words in lines:
        if words == ["//"]:
            break
        if words[0] == "#=GS" and words[2:3] == ["DE"]:
            descriptions.setdefault(words[1], []).extend(words[3:])
        elif not words[0].startswith("#"):
            if len(words) != 2:
                raise source.error(f"expected a name and its letters, not {shown(' '.join(words))}", number)
            pieces.setdefault(words[0], []).append(words[1])
    else:
        raise source.error("the alignment does not end in '//'; is the file cut short?", number)
    if not pieces:
        raise source.error("the alignment has no sequences", number)
    rows = ["".join(parts).replace(".", "-").replace("~", "-") for parts in pieces.values()]
    require_width(list(pieces), rows, len(rows[0]), source, number)
    if following := next(lines, None):
        warn(f"{source.name} goes on at line {following[0]}; only its first alignment was read")
    yield Batch([" ".join([name, *descriptions.get(name, [])]) for name in pieces], rows)
