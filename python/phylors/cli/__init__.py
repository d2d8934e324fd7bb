"""The `phylors` command."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping
from importlib import import_module

import click

from phylors import __version__
from phylors.cli.reporting import ReportingGroup

_HOMES = {
    "tree": "trees.tree",
    "distances": "trees.distances",
    "msa": "multiple.msa",
    "place": "placing.place",
    "align": "aligning.align",
    "search": "searching.search",
    "assemble": "reads.assemble",
    "map": "reads.map_reads",
    "perfect": "characters.perfect",
    "draw": "drawing.draw",
    "edit": "editing.edit",
    "compare": "comparing.compare",
    "convert": "converting.convert",
}


def __getattr__(name: str) -> object:
    """The modules of the commands are attributes even before a command has loaded them."""
    if name != "options" and not any(home.startswith(f"{name}.") for home in _HOMES.values()):
        raise AttributeError(f"module 'phylors.cli' has no attribute {name!r}")
    return import_module(f"phylors.cli.{name}")


class _Commands(MutableMapping[str, click.Command]):
    """The commands by name. Each is imported when it is asked for, so that one does not wait for the others."""

    def __init__(self) -> None:
        self._known: dict[str, click.Command | str] = dict(_HOMES)

    def __getitem__(self, name: str) -> click.Command:
        if not isinstance(known := self._known[name], str):
            return known
        module, function = known.split(".")
        command: click.Command = getattr(import_module(f"phylors.cli.{module}"), function)
        return command

    def __setitem__(self, name: str, command: click.Command) -> None:
        self._known[name] = command

    def __delitem__(self, name: str) -> None:
        del self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)


@click.group(
    cls=ReportingGroup,
    commands=_Commands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="phylors")
def main() -> None:
    """From sequences to an evolutionary tree.

    Input may be compressed, and - is standard input. Results go to standard output or to -o.
    """
