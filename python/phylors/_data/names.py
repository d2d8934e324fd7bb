"""Names of taxa: they must be distinct, and are looked up through an index."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from phylors._base.errors import PhylorsError, UnknownNameError, listed, shown
from phylors._base.running import note


def as_names(names: Iterable[object], count: int, what: str) -> tuple[str, ...]:
    """`count` names as plain strings."""
    result = tuple(map(str, names))
    if len(result) != count:
        raise PhylorsError(f"there are {len(result)} names for {count} {what}")
    return result


def repeated(names: Iterable[str]) -> list[str]:
    """The names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]


def require_distinct(names: Sequence[str], what: str = "taxon", remedy: str = "") -> None:
    """Refuse names that are empty or repeated."""
    distinct = set(names)
    if "" in distinct:
        raise PhylorsError(f"{what} number {names.index('') + 1} has no name; give it one")
    if len(distinct) < len(names):
        raise PhylorsError(
            f"duplicate names: {listed(repeated(names))}; give each {what} a name of its own{remedy}"
        )


class NameIndex:
    """Finds a name's position in constant time."""

    def __init__(self, names: Sequence[str], what: str) -> None:
        self._what = what
        self._positions = dict(zip(names, range(len(names)), strict=True))
        self._positions.pop("", None)
        is_distinct = len(self._positions) == len(names) - names.count("")
        self._ambiguous = set() if is_distinct else set(repeated(names)) - {""}

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __getitem__(self, name: str) -> int:
        if name in self._ambiguous:
            raise PhylorsError(f"more than one {self._what} is named {shown(name)}")
        if name not in self._positions:
            raise UnknownNameError(f"no {self._what} is named {shown(name)}{self._suggestion(name)}")
        return self._positions[name]

    def _suggestion(self, name: object) -> str:
        from difflib import get_close_matches

        if not isinstance(name, str):
            return f"; names are strings, not {type(name).__name__}"
        close = get_close_matches(name, self._positions, 1) if len(self._positions) <= 2000 else []
        return f"; did you mean {shown(close[0])}?" if close else ""


def matching_names(texts: Iterable[str], names: Sequence[str], descriptions: Sequence[str] = ()) -> list[str]:
    """The name that each text stands for: itself, or the only one whose header holds it.

    Commas part several such texts, unless they are part of one.
    """
    index, found = NameIndex(names, "taxon"), []
    headers: list[str] = []

    def holders(text: str) -> list[str]:
        if not headers:
            headers.extend(map(_loose, map(" ".join, zip_longest(names, descriptions, fillvalue=""))))
        wanted = _loose(text)
        rows = [row for row, header in enumerate(headers) if wanted and wanted in header and names[row]]
        as_words = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
        # S1 is no part of S10.
        as_part = re.compile(
            r"(?<!\d)" * wanted[:1].isdigit() + re.escape(wanted) + r"(?!\d)" * wanted[-1:].isdigit()
        )
        by_rule = ([names[row] for row in rows if rule.search(headers[row])] for rule in (as_words, as_part))
        return next(filter(None, by_rule), [])

    for text in texts:
        is_whole = not isinstance(text, str) or text in index or "," not in text
        parts = [text] if is_whole else [part.strip() for part in text.split(",")]
        if not is_whole and not all(part in index for part in parts) and len(holders(text)) == 1:
            parts = [text]
        for part in parts:
            candidates = [] if part in index or not isinstance(part, str) else holders(part)
            if len(candidates) > 1:
                raise UnknownNameError(
                    f"no taxon is named {shown(part)}, and several headers hold it: {listed(candidates)}; "
                    "give their names, or more of one header"
                )
            found += candidates or [names[index[part]]]
            if candidates:
                note(f"{shown(part)} is taken for {shown(candidates[0])}")
    return found


def _loose(text: str) -> str:
    return " ".join(text.casefold().replace("_", " ").split())
