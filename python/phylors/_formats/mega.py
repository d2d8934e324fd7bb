"""MEGA: `!` commands, then `#` and a name before each sequence, or before a triangle of distances."""

from __future__ import annotations

import re
from collections.abc import Iterator

from phylors._base.errors import shown
from phylors._base.regex import regex
from phylors._data.batch import Batch
from phylors._data.matrix import MatrixData
from phylors._files.input import Input
from phylors._formats.common import triangle
from phylors._formats.common.rows import expand_matches, require_width
from phylors._formats.newick import COMMENT

SIGNATURE = r"(?i)#mega"

_ASIDE = regex(rf'^[ \t]*![^;]*;?|{COMMENT}|"[^"]*"|\[[^\]]*\Z', re.MULTILINE)
_GROUP = regex(r"_?(\{.*\})$")


def holds_distances(head: str) -> bool:
    """Whether the file that starts with `head` is a distance matrix."""
    return bool(re.search(r"datatype\s*=\s*distance", head, re.IGNORECASE))


def contents(source: Input) -> list[str]:
    """The kind of data in a file."""
    return ["distances" if holds_distances(source.head()) else "sequences"]


def _read(source: Input) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The settings of the Format command, and the lines of data."""
    text, settings = source.text(), dict[str, str]()

    def set_aside(found: re.Match[str]) -> str:
        aside = found[0].lstrip()
        if aside[-1] != {"!": ";", "[": "]", '"': '"'}[aside[0]]:
            raise source.error(f"{shown(aside)} is not closed", text.count("\n", 0, found.start()) + 1)
        if aside[:7].lower() == "!format":
            settings.update(
                (key.lower(), value) for key, value in re.findall(r"(\w+)\s*=\s*([^\s;]+)", aside)
            )
        return "\n" * aside.count("\n") or " "

    lines = [
        (number, line.strip())
        for number, line in enumerate(_ASIDE.sub(set_aside, text).split("\n"), 1)
        if line.strip()
    ]
    # Old files have a title of free text before the first name.
    first = next((index for index, (_, line) in enumerate(lines) if index and line[0] == "#"), None)
    if first is None:
        raise source.error("there is no taxon, a line that starts with '#'", text.count("\n"))
    return settings, lines[first:]


def _count(settings: dict[str, str], keys: tuple[str, ...], found: int, source: Input, line: int) -> None:
    for key in keys:
        if settings.get(key, str(found)) != str(found):
            raise source.error(
                f"the Format command gives {key}={settings[key]}, but the file has {found}", line
            )


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The sequences. A group in braces after a name becomes its description."""
    settings, lines = _read(source)
    pieces: dict[str, list[str]] = {}
    headers: dict[str, str] = {}
    for _, line in lines:
        words = line.split()
        if line[0] == "#":
            label, *words = line[1:].split() or [""]
            name = _GROUP.sub("", label)
            headers.setdefault(name, _GROUP.sub(r" \1", label))
        pieces.setdefault(name, []).extend(words)
    rows, last = ["".join(parts) for parts in pieces.values()], lines[-1][0]
    require_width(list(pieces), rows, len(rows[0]), source, last)
    _count(settings, ("nseqs", "ntaxa"), len(rows), source, last)
    _count(settings, ("nsites",), len(rows[0]), source, last)
    rows = expand_matches(rows, settings.get("identical", settings.get("matchchar", "."))[0])
    symbols = str.maketrans({settings.get("indel", "-")[0]: "-", settings.get("missing", "?")[0]: "?"})
    yield Batch(list(headers.values()), [row.translate(symbols) for row in rows])


def parse_matrix(source: Input) -> MatrixData:
    """The distances."""
    settings, lines = _read(source)
    names = [_GROUP.sub("", line[1:].strip()) for _, line in lines if line[0] == "#"]
    _count(settings, ("ntaxa",), len(names), source, lines[-1][0])
    words = [(number, word) for number, line in lines if line[0] != "#" for word in line.split()]
    is_upper = settings.get("dataformat", "").lower().startswith("upper")
    layout = triangle.Layout(not is_upper, False, is_upper)
    return triangle.from_words(
        words, len(names), layout, names, (settings.get("missing", "?"), "n/c"), source, lines[-1][0]
    )
