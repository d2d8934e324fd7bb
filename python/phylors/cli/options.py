"""Arguments and options that several commands share."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import click

from phylors._align.scoring import Scoring
from phylors._base.errors import PhylorsError
from phylors._base.libraries import library
from phylors._base.options import Choices
from phylors._data.alphabet import ALPHABETS
from phylors._distance.options import ALIGN_MODES, GAP_POLICIES, UNDEFINED_POLICIES
from phylors._files.input import Source
from phylors._files.output import Destination, require_writable
from phylors._formats.collecting import NAME_RULES
from phylors._treeops.outgroup import MIDPOINT, Root, checked_root

Command = TypeVar("Command", bound=Callable[..., Any])


class _Spellings(click.Choice[str]):
    """Takes exactly the spellings that Python takes."""

    def __init__(self, choices: Choices) -> None:
        super().__init__(choices.names)
        self.table = choices

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return self.table.meaning(choice) or str(choice)


def one_of(choices: Choices | Iterable[str]) -> click.Choice[str]:
    """The type of an option: the library's table for it, or the names of one that only a command has."""
    return _Spellings(choices if isinstance(choices, Choices) else Choices("value", choices))


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several options as one decorator."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def source(path: str) -> Source:
    """The path, or standard input for "-"."""
    return sys.stdin.buffer if path == "-" else path


def destination(context: click.Context, option: click.Parameter, path: str | None) -> Destination | None:
    """An option's path, checked before the work starts; standard output for "-"."""
    if path == "-":
        return sys.stdout
    if path is not None:
        require_writable(path)
        _claim(context, option, path)
    return path


def _claim(context: click.Context, option: click.Parameter, path: str) -> None:
    """Refuse a file that another option writes too: the later result would replace the earlier."""
    first = context.meta.setdefault("phylors.outputs", {}).setdefault(os.path.realpath(path), option)
    if first is not option and (os.path.isfile(path) or not os.path.exists(path)):
        raise click.UsageError(
            f"{first.opts[-1]} and {option.opts[-1]} both name {path}; give each its own file"
        )


output = click.option(
    "-o",
    "--output",
    metavar="FILE",
    default="-",
    callback=destination,
    help="Write here, not to standard output.",
)

running = together(
    click.option("-t", "--threads", type=click.IntRange(min=1), metavar="N", help="[default: every core]"),
    click.option(
        "--progress/--no-progress",
        default=lambda: sys.stderr.isatty(),
        help="Show progress bars.  [default: on a terminal]",
    ),
)

scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Compute on the workers of this Dask scheduler."
)

distance = together(
    click.option("--gamma", type=float, metavar="SHAPE", help="Gamma-distributed rates across sites."),
    click.option("--alphabet", type=one_of(ALPHABETS), help="[default: guessed from the letters]"),
    click.option("--aligned/--unaligned", default=None, help="[default: aligned if all have one length]"),
    click.option(
        "--gaps",
        type=one_of(GAP_POLICIES),
        default="pairwise",
        show_default=True,
        help="Leave out gaps and ambiguous letters pair by pair, or drop their columns for all.",
    ),
    click.option(
        "--undefined",
        type=one_of(UNDEFINED_POLICIES),
        default="estimate",
        show_default=True,
        help="What becomes of a pair that shares next to no site, or is saturated.",
    ),
    click.option(
        "--align-mode",
        type=one_of(ALIGN_MODES),
        help="For unaligned input: all at once, or pair by pair.  [default: semiglobal pairs]",
    ),
    click.option(
        "--kmer", type=click.IntRange(1, 32), metavar="K", help="For mash.  [default: 21 with --model mash]"
    ),
    click.option("--sketch-size", type=click.IntRange(min=1), metavar="N", help="For mash.  [default: 1000]"),
    scheduler,
)

_SCORES = (
    "match",
    "mismatch",
    "transition",
    "transversion",
    "gap_open",
    "gap_extend",
    "b_gap_open",
    "b_gap_extend",
)
_SCORE_HELP = {
    "gap_open": "The cost of a gap's first letter.",
    "gap_extend": "The cost of each further letter.",
    "b_gap_open": "For gaps in the second sequence, if they cost differently.",
}

scoring = together(
    click.option("--matrix", metavar="NAME", help="BLOSUM45/50/62/80/90, PAM30/70/120/160/250 or NUC.4.4."),
    click.option("--matrix-file", type=click.Path(path_type=Path), help="A matrix in NCBI format."),
    *(
        click.option("--" + name.replace("_", "-"), type=float, metavar="X", help=_SCORE_HELP.get(name))
        for name in _SCORES
    ),
)


def take_scoring(settings: dict[str, Any]) -> Scoring | None:
    """Remove the `scoring` options from `settings`, and return what they describe, if any was given."""
    name, file = settings.pop("matrix"), settings.pop("matrix_file")
    if name and file:
        raise click.UsageError("give --matrix or --matrix-file, not both")
    scores = {key: value for key in _SCORES if (value := settings.pop(key)) is not None}
    return Scoring(name or file, **scores) if name or file or scores else None


def _root(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> str | tuple[str, ...] | None:
    if len(texts) > 1 and MIDPOINT in texts:
        raise click.UsageError("give --root midpoint or an outgroup, not both")
    return texts[0] if len(texts) == 1 else texts or None


root = click.option(
    "--root",
    multiple=True,
    callback=_root,
    metavar="midpoint|NAME[,NAME...]",
    help="Root at the midpoint, or on an outgroup. "
    "Text that only one name or FASTA header holds serves as a name. May be repeated.",
)

names = click.option(
    "--names",
    type=one_of(NAME_RULES),
    default="auto",
    help="Name a sequence by its header's first word (id) or by all of it.  [default: id, unless those collide]",
)

similarity = click.option(
    "--similarity/--no-similarity", default=None, help="The matrix holds ANI or identities, not distances."
)


def outgroup(root: str | tuple[str, ...] | None, names: Collection[str]) -> Root:
    """The `root` option as the library takes it."""
    return checked_root(root, list(names))


def surviving_a_closed_pipe() -> AbstractContextManager[None]:
    """For writing one of several outputs: a reader such as `head` may leave, and the others are still wanted."""
    return suppress(BrokenPipeError)


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None."""
    if address is None:
        yield None
        return
    distributed = library("distributed", "'dask[distributed]'", "--scheduler needs")
    import logging

    # Dask would log its own account of a failure, with tracebacks.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except Exception:
        raise PhylorsError(
            f"no Dask scheduler answers at {address}; check the address, or start one with: dask scheduler"
        ) from None
    with client:
        yield client
