"""What is known about the samples: a table of text, and its rows matched to a tree's taxa."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from phylors._base.errors import PhylorsError, UnknownNameError, listed, shown, warn
from phylors._base.regex import regex

_NAME_HEADING = regex(
    r"(?i)#? ?(?:(?:sample|strain|isolate|tax[ao]n?|sequence|tip|leaf|accession)s?[ _.-]?)?(?:id|name|label)?s?"
)
_COUNTER_HEADING = regex(r"(?i)|#|(?:n[or]?|num|number|row|index|unnamed: 0)\.?")


class Table(NamedTuple):
    """Columns of text, all of one length. A missing cell is empty."""

    header: list[str]
    columns: list[list[str]]
    source: str = "the metadata"
    # Spreadsheets part cells by semicolons where they do.
    has_decimal_commas: bool = False

    def find(self, name: str) -> int:
        """The column called `name`, in any case."""
        for spelling in (str, _loose):
            if found := [k for k, own in enumerate(self.header) if spelling(own) == spelling(name)]:
                return found[0]
        known = listed(filter(None, self.header), 60)
        raise UnknownNameError(f"{self.source} has no column {shown(name)}; its columns are {known}")


class Metadata(NamedTuple):
    """A table with one row for each leaf, and the column that names them."""

    table: Table
    key: int
    # By column: a taxon whose rows disagree there.
    disputed: dict[int, str]

    def column(self, name: str) -> int:
        """A column to draw, on which no taxon's rows may disagree."""
        found = self.table.find(name)
        if found in self.disputed:
            raise PhylorsError(
                f"{self.table.source} has several rows for {shown(self.disputed[found])}, which differ in "
                f"{shown(name)}; keep one of them"
            )
        return found


def distinct_header(header: Sequence[str]) -> list[str]:
    """`header` with a number after each repeat, so that every column can be asked for."""
    seen: Counter[str] = Counter()
    result = []
    for name in header:
        seen[name] += 1
        result.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return result


def _loose(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().replace("_", " ").split())


def heads_names(heading: str) -> bool:
    """Whether `heading` is one that people put over the names of samples."""
    return len(heading.strip("# ")) > 1 and bool(_NAME_HEADING.fullmatch(heading))


def _as_saved(text: str) -> str:
    """Without what a spreadsheet or a FASTA header adds or takes: leading zeros, a ".0", a ">"."""
    return _loose(re.sub(r"^0+(?=\d+$)|(?<=\d)\.0$", "", text.lstrip(">'")))


def _first_word(text: str) -> str:
    return _as_saved(next(iter(text.split()), ""))


def _stem(text: str) -> str:
    """Without the extension of a file, or the version of an accession."""
    return _loose(re.sub(r"(?i)\.(?:fa|fas|fasta|fna|faa|fq|fastq|gbk?)(?:\.gz)?$|(?<=\d{5})\.\d$", "", text))


def _accession(text: str) -> str:
    """The accession among fields parted by bars, as NCBI, UniProt and GISAID write headers."""
    found = re.search(r"(?:^|\|)([A-Z][A-Z_]*[0-9][0-9A-Z]{4,})(?:\.[0-9]+)?(?=\||$)", text)
    return _loose(found[1]) if found else ""


# For the taxon and for the cell. Only one may lose its description, or two species of a genus would match.
_SPELLINGS = (
    (_loose, _loose),
    (_stem, _stem),
    (_as_saved, _as_saved),
    (_as_saved, _first_word),
    (_first_word, _as_saved),
    (_accession, _stem),
    (_stem, _accession),
)


def _rows_by_taxon(cells: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """The rows of each taxon. A looser spelling counts only where it leaves one taxon and one cell."""
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        rows.setdefault(cell, []).append(row)
    rows.pop("", None)
    found = {name: rows.pop(name) for name in names if name in rows}
    for of_taxon, of_cell in _SPELLINGS:
        left = [name for name in names if name and name not in found]
        if not left or not rows:
            break
        taxa, own = _unique(left, of_taxon), _unique(list(rows), of_cell)
        found |= {name: rows.pop(own[key]) for key, name in taxa.items() if key in own}
    return found


def _unique(texts: Sequence[str], spelling: Callable[[str], str]) -> dict[str, str]:
    spelled = list(map(spelling, texts))
    counts = Counter(spelled)
    return {key: text for key, text in zip(spelled, texts, strict=True) if key and counts[key] == 1}


def _numbers_the_rows(heading: str, cells: list[str]) -> bool:
    start = int(cells[:1] == ["1"])
    return bool(_COUNTER_HEADING.fullmatch(heading)) and all(
        cell == str(number) for number, cell in enumerate(cells, start)
    )


def _column_of_names(table: Table, names: Sequence[str]) -> tuple[int, dict[str, list[int]]]:
    everyone, header = set(names), table.header
    exact = [len(everyone.intersection(cells)) for cells in table.columns]
    counters = {k for k, cells in enumerate(table.columns) if _numbers_the_rows(header[k], cells)}
    # Loose spellings are slow, so where exact ones settle it they are tried on no other column.
    settled = max((count for k, count in enumerate(exact) if k not in counters), default=0)
    tried = [k for k, count in enumerate(exact) if count >= settled or 2 * settled <= len(names)]
    rows = {k: _rows_by_taxon(table.columns[k], names) for k in tried}

    # Row numbers pass for taxa that are numbered, so they yield to any column that could hold the names.
    most = max(map(len, rows.values()))
    if any(2 * len(rows[k]) >= most and _is_distinct(rows[k]) for k in rows.keys() - counters):
        rows = {k: found for k, found in rows.items() if k not in counters}

    def merit(k: int) -> tuple[int, bool, bool, bool]:
        return len(rows[k]), _is_distinct(rows[k]), header[k].lower() == "name", heads_names(header[k])

    best = max(rows, key=merit)
    for rival, found in rows.items():
        if merit(rival) == merit(best) and any(
            rows[best].get(name, own) != own for name, own in found.items()
        ):
            raise PhylorsError(
                f"both {shown(header[best])} and {shown(header[rival])} in {table.source} could hold the names of "
                "the taxa; head the right one 'name'"
            )
    return best, rows[best]


def _is_distinct(rows: dict[str, list[int]]) -> bool:
    """Whether at least nine in ten of the taxa have one row."""
    return 10 * sum(len(own) > 1 for own in rows.values()) <= len(rows)


def matched(table: Table, leaves: Sequence[str]) -> Metadata:
    """`table` with its rows in the order of `leaves`. One warning counts those that have none."""
    names = list(dict.fromkeys(leaves))
    key, rows = _column_of_names(table, names) if table.columns else (0, {})
    if not rows:
        example = f", and its first column {listed(table.columns[0][:3])}" if table.columns else ""
        raise PhylorsError(
            f"no column of {table.source} holds the names of the taxa: the tree has {listed(names[:3])}{example}"
        )
    if table.header[key] in set(names) - set(rows) - {""}:
        raise PhylorsError(
            f"{table.source} starts with the row of {shown(table.header[key])}; put a heading over each column"
        )
    if absent := [name for name in leaves if name not in rows]:
        verb = "has" if len(absent) == 1 else "have"
        warn(f"{len(absent)} of {len(leaves)} taxa {verb} no row in {table.source}: {listed(absent)}")

    first = [rows[name][0] if name in rows else -1 for name in leaves]
    repeats = [(leaf, rows[name]) for leaf, name in enumerate(leaves) if len(rows.get(name, ())) > 1]
    columns: list[list[str]] = []
    disputed: dict[int, str] = {}
    for column, cells in enumerate(table.columns):
        padded = [*cells, ""]
        columns.append([padded[row] for row in first])
        for leaf, own in repeats:
            values = list(dict.fromkeys(filter(None, (cells[row] for row in own))))
            columns[-1][leaf] = " / ".join(values)
            if len(values) > 1:
                disputed.setdefault(column, leaves[leaf])
    return Metadata(table._replace(columns=columns), key, disputed)
