"""The options that every command with a picture shares."""

from __future__ import annotations

from typing import Any

import click

from phylors._base.errors import UnknownNameError
from phylors._data.metadata import Table
from phylors._drawing.pictures import LAYOUTS, picture_format
from phylors._types.metadata import load_table
from phylors.cli import options


def _picture_paths(
    context: click.Context, option: click.Parameter, paths: tuple[str, ...]
) -> tuple[str, ...]:
    for path in paths:
        picture_format(path)
        options.destination(context, option, path)
    return paths


style = options.together(
    click.option("--layout", type=options.one_of(LAYOUTS), default="rectangular", show_default=True),
    click.option("--metadata", metavar="FILE", help="A CSV or TSV table with a row for each taxon."),
    click.option(
        "--color-by",
        "--colour-by",
        "color_by",
        multiple=True,
        metavar="COLUMN[,COLUMN...]",
        help="The column that colours the branches. Further ones become strips.",
    ),
    click.option(
        "--label-by", multiple=True, metavar="COLUMN[,COLUMN...]", help="Write these in place of the names."
    ),
)

plot = options.together(
    click.option(
        "--plot",
        metavar="FILE",
        multiple=True,
        callback=_picture_paths,
        help="Also draw the tree: .svg, .png, .pdf or .html. May be repeated.",
    ),
    style,
)


def take_style(settings: dict[str, Any], *, lacking: str | None) -> dict[str, Any]:
    """Remove the `style` options from `settings`, and return them for `Tree.plot`, checked before any long work.

    If no picture is to be made, `lacking` says how to ask for one.
    """
    taken = {name: settings.pop(name) for name in ("layout", "metadata", "color_by", "label_by")}
    if taken["metadata"] is None:
        if taken["color_by"] or taken["label_by"]:
            raise click.UsageError(
                "--color-by and --label-by name columns of a table; give it with --metadata"
            )
        return taken
    if lacking:
        raise click.UsageError(f"--metadata is for a picture; {lacking}")
    table = load_table(options.source(taken["metadata"]))
    return (
        taken
        | {"metadata": table}
        | {name: _columns(table, taken[name]) for name in ("color_by", "label_by")}
    )


def _columns(table: Table, texts: tuple[str, ...]) -> list[str]:
    """Commas part several columns, unless they are part of one's name."""
    found = []
    for text in texts:
        try:
            found.append(table.find(text))
        except UnknownNameError:
            found += [table.find(part.strip()) for part in text.split(",")]
    return [table.header[column] for column in found]
