"""The command that draws trees."""

from __future__ import annotations

import shutil
import sys
from typing import Any

import click

import phylors as ph
from phylors._drawing.pictures import FORMATS
from phylors._files.output import Destination, extension, write_text
from phylors._treeops.outgroup import rooted_as
from phylors.cli import options, pictures

# Text under one of the last four names would pass for a picture, so those are refused.
_PICTURES = (*FORMATS, ".jpg", ".jpeg", ".eps", ".tiff")


@click.command()
@click.argument("file")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    default="-",
    callback=options.destination,
    help="A .svg, .png, .pdf or .html file; any other gets text.",
)
@options.root
@pictures.style
@click.option("--ladderize", is_flag=True, help="Put smaller clades first.")
@click.option("--support/--no-support", default=True, help="Show support values.  [default: yes]")
@click.option(
    "--width", type=click.IntRange(10, 10_000), metavar="N", help="Of text.  [default: the terminal's]"
)
def draw(
    file: str,
    output: Destination,
    root: str | tuple[str, ...] | None,
    ladderize: bool,
    support: bool,
    width: int | None,
    **settings: Any,
) -> None:
    """Draw the trees in a file as text, or one as a picture."""
    is_picture = isinstance(output, str) and extension(output) in _PICTURES
    remedy = "give -o a .svg, .png, .pdf or .html file"
    style = pictures.take_style(settings, lacking=None if is_picture else remedy)
    found = [tree._data for tree in ph.read_trees(options.source(file))]
    trees = [ph.Tree._wrap(rooted_as(tree, options.outgroup(root, tree.names))) for tree in found]
    trees = [tree.ladderize() for tree in trees] if ladderize else trees
    if is_picture and isinstance(output, str):
        if len(trees) > 1:
            raise ph.PhylorsError(
                f"{file} holds {len(trees)} trees, and a picture shows one; see compare --consensus"
            )
        trees[0].plot(output, support=support, **style)
    elif style["layout"] != "rectangular":
        raise click.UsageError(f"text is always rectangular; {remedy}")
    else:
        width = width or (shutil.get_terminal_size().columns if output is sys.stdout else 80)
        write_text(output, ["\n\n".join(tree.draw(width=width, support=support) for tree in trees), "\n"])
