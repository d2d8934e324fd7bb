"""The `phylors` command."""

from __future__ import annotations

import click

from phylors import __version__
from phylors.cli import (
    aligning,
    characters,
    comparing,
    converting,
    drawing,
    editing,
    multiple,
    placing,
    reads,
    searching,
    trees,
)
from phylors.cli.reporting import ReportingGroup


@click.group(
    cls=ReportingGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="phylors")
def main() -> None:
    """From sequences to an evolutionary tree.

    Input may be compressed, and - is standard input. Results go to standard output or to -o.
    """


for command in (
    trees.tree,
    trees.distances,
    multiple.msa,
    placing.place,
    aligning.align,
    searching.search,
    reads.assemble,
    reads.map_reads,
    characters.perfect,
    drawing.draw,
    editing.edit,
    comparing.compare,
    converting.convert,
):
    main.add_command(command)
