"""Every exception and warning that phylors raises."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from types import FrameType


class PhylorsError(ValueError):
    """The input or an option is wrong. The message names the cause and the way out."""


class FormatError(PhylorsError):
    """A file is malformed. `source` names the file, and `line` counts from 1 where it is known."""

    def __init__(self, reason: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(reason, source, line)
        self.reason = reason
        self.source = source
        self.line = line

    def __str__(self) -> str:
        place = [part for part in (self.source, self.line and f"line {self.line}") if part]
        return f"{', '.join(place)}: {self.reason}" if place else self.reason


class NotAdditiveError(PhylorsError):
    """No tree has these distances. `taxa` are four that break the four-point condition, or three that break
    the triangle inequality."""

    def __init__(self, message: str, taxa: tuple[str, ...]) -> None:
        super().__init__(message, taxa)
        self.taxa = taxa

    def __str__(self) -> str:
        return str(self.args[0])


class NoPerfectPhylogenyError(PhylorsError):
    """The characters have no perfect phylogeny. `characters` and `taxa` are a part that has none either.

    That is two characters and the taxa that show 11, 10 and 01 (and 00, if the ancestor is unknown). With
    missing entries it can be more characters: each is 0 in one of the taxa, yet their 1s link all the taxa.
    """

    def __init__(self, message: str, characters: tuple[str, ...], taxa: tuple[str, ...]) -> None:
        super().__init__(message, characters, taxa)
        self.characters = characters
        self.taxa = taxa

    def __str__(self) -> str:
        return str(self.args[0])


class Counterexample(Exception):
    """From the extension: a kind of failure and the numbers that prove it, for the caller to put names to."""


class OptionError(PhylorsError):
    """An option has a value that it can never take. The command line reports it as bad usage."""


class UnknownNameError(PhylorsError, KeyError):
    """No sequence, taxon or node has the name."""

    def __str__(self) -> str:
        return str(self.args[0])


class PhylorsWarning(UserWarning):
    """There is a result, but something about the input needs a look."""


class UnfinishedWarning(PhylorsWarning):
    """A late step failed, and the result is what the earlier ones made. A command writes it, and then fails."""


def warn(message: str, category: type[PhylorsWarning] = PhylorsWarning) -> None:
    """Issue a `PhylorsWarning` at the nearest caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("phylors", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def shown(text: object, width: int = 60) -> str:
    """`text` in quotes, cut to a length that suits a message."""
    whole = str(text)
    return repr(whole if len(whole) <= width else whole[: width - 3] + "...")


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few `items` in quotes, and the number of the others."""
    remaining = iter(items)
    first = ", ".join(map(shown, islice(remaining, most)))
    others = sum(1 for _ in remaining)
    return f"{first} and {others} more" if others else first
