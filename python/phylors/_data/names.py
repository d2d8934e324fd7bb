"""Names of taxa: they must be distinct, and are looked up through an index."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from phylors._base.errors import PhylorsError, UnknownNameError, listed, shown


def as_names(names: Iterable[object], count: int, what: str) -> tuple[str, ...]:
    """`count` names as plain strings."""
    result = tuple(map(str, names))
    if len(result) != count:
        raise PhylorsError(f"there are {len(result)} names for {count} {what}")
    return result


def repeated(names: Iterable[str]) -> list[str]:
    """The names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]


def require_distinct(names: Sequence[str], what: str = "taxon") -> None:
    """Refuse names that are empty or repeated."""
    distinct = set(names)
    if "" in distinct:
        raise PhylorsError(f"{what} number {names.index('') + 1} has no name; give it one")
    if len(distinct) < len(names):
        raise PhylorsError(f"duplicate names: {listed(repeated(names))}; give each {what} a name of its own")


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
