"""Checks of option values, with messages that say what to write instead."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping

from phylors._base.errors import OptionError


class Choices:
    """The values of one option, for Python and the command line alike.

    Letter case never matters, and "-" and "_" inside a name are the same. `aliases` are further spellings.
    """

    def __init__(self, option: str, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.option, self.names = option, tuple(dict.fromkeys(names))
        meanings = {name: name for name in self.names} | dict(aliases or {})
        self.spellings = {_plain(spelling): name for spelling, name in meanings.items()}

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def meaning(self, value: object) -> str | None:
        """The name that `value` spells, if any."""
        return self.spellings.get(_plain(value)) if isinstance(value, str) else None

    def checked(self, value: object) -> str:
        """The name that `value` spells."""
        if name := self.meaning(value):
            return name
        raise OptionError(f"unknown {self.option} {value!r}; use one of: {', '.join(self.names)}")


def _plain(spelling: str) -> str:
    return spelling.lower().replace("-", "_") if len(spelling) > 1 else spelling.lower()


def whole_number(option: str, value: object, least: int = 0, most: int = 2**62) -> int:
    """`value` as an `int`, if it is whole and in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise OptionError(f"{option} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise OptionError(f"{option} must be at most {most}, not {value!r}")
    return int(value)


def number(option: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a `float`, if it is finite and in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise OptionError(f"{option} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        bounds = f"at least {least:g}" if most == math.inf else f"between {least:g} and {most:g}"
        raise OptionError(f"{option} must be {bounds}, not {value!r}")
    return float(value)


def seed_value(seed: object) -> int:
    """`seed` as the 64 bits that the extension takes."""
    return whole_number("seed", seed, most=2**64 - 1)


def tolerance_value(tolerance: object) -> float | None:
    """A tolerance, or None for the default."""
    return None if tolerance is None else number("tolerance", tolerance, 0)
