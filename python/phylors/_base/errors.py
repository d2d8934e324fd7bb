"""Every exception and warning that phylors raises."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from itertools import islice
from types import FrameType

from phylors._base.public import public


@public
class PhylorsError(ValueError):
    """The input or an option is wrong. The message names the cause and the way out.

    Examples
    --------
    >>> import phylors as ph
    >>> try:
    ...     ph.distances({})
    ... except ph.PhylorsError as error:
    ...     print(error)
    there are no sequences
    """


@public
class FormatError(PhylorsError):
    r"""A file is malformed.

    Attributes
    ----------
    reason
        What is wrong, without the place.
    source, line
        The file's name, and the line from 1, where they are known.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> try:
    ...     ph.read_tree(io.StringIO("(A,\nB));"))
    ... except ph.FormatError as error:
    ...     print(error.source, error.line)
    <stream> 2
    """

    def __init__(self, reason: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(reason, source, line)
        self.reason = reason
        self.source = source
        self.line = line

    def __str__(self) -> str:
        place = [part for part in (self.source, self.line and f"line {self.line}") if part]
        return f"{', '.join(place)}: {self.reason}" if place else self.reason


@public
class NotAdditiveError(PhylorsError):
    """No tree has these distances.

    Attributes
    ----------
    taxa
        Four that break the four-point condition, or three that break the triangle inequality.

    Examples
    --------
    >>> import phylors as ph
    >>> try:
    ...     ph.additive_tree(ph.DistanceMatrix([1, 1, 5], names="abc"))
    ... except ph.NotAdditiveError as error:
    ...     print(sorted(error.taxa))
    ['a', 'b', 'c']
    """

    def __init__(self, message: str, taxa: tuple[str, ...]) -> None:
        super().__init__(message, taxa)
        self.taxa = taxa

    def __str__(self) -> str:
        return str(self.args[0])


@public
class NoPerfectPhylogenyError(PhylorsError):
    """The characters have no perfect phylogeny.

    Attributes
    ----------
    characters, taxa
        A part that has none either: two characters and the taxa that show 11, 10 and 01 (and 00, if the
        ancestor is unknown). With missing entries it can be more characters: each is 0 in one of the taxa,
        yet their 1s link all the taxa.

    Examples
    --------
    >>> import phylors as ph
    >>> try:
    ...     ph.perfect_phylogeny(["10", "01", "11"], characters="xy")
    ... except ph.NoPerfectPhylogenyError as error:
    ...     print(error.characters)
    ('x', 'y')
    """

    def __init__(self, message: str, characters: tuple[str, ...], taxa: tuple[str, ...]) -> None:
        super().__init__(message, characters, taxa)
        self.characters = characters
        self.taxa = taxa

    def __str__(self) -> str:
        return str(self.args[0])


class Counterexample(Exception):
    """From the extension: a kind of failure and the numbers that prove it, for the caller to put names to."""


@public
class OptionError(PhylorsError):
    """An option has a value that it can never take. The command line reports it as bad usage.

    Examples
    --------
    >>> import phylors as ph
    >>> try:
    ...     ph.align("A", "C", band=-1)
    ... except ph.OptionError as error:
    ...     print(error)
    band must be a whole number of at least 0, not -1
    """


@public
class UnknownNameError(PhylorsError, KeyError):
    """No sequence, taxon or node has the name.

    Examples
    --------
    >>> import phylors as ph
    >>> try:
    ...     ph.Tree.from_newick("(human,chimp);").find("humen")
    ... except ph.UnknownNameError as error:
    ...     print(error)
    no node is named 'humen'; did you mean 'human'?
    """

    def __str__(self) -> str:
        return str(self.args[0])


@public
class PhylorsWarning(UserWarning):
    """There is a result, but something about the input needs a look.

    A pipeline that should stop at any doubt can turn these into errors.

    Examples
    --------
    >>> import phylors as ph
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     dm = ph.distances(["AAAA", "CCCC"], "jc69")
    >>> caught[0].category
    <class 'phylors.PhylorsWarning'>
    """


class UnfinishedWarning(PhylorsWarning):
    """A late step failed, and the result is what the earlier ones made. A command writes it, and then fails."""


# Set by a thread while it reads a file for the second time, whose warnings have been given.
is_repeating = ContextVar("is_repeating", default=False)


def warn(message: str, category: type[PhylorsWarning] = PhylorsWarning) -> None:
    """Issue a `PhylorsWarning` at the nearest caller outside the package."""
    if is_repeating.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("phylors", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def printable(text: str) -> str:
    """`text` with control characters spelled out, as they would break a line, a terminal or an SVG file."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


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
