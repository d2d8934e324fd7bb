"""The commands that build matrices and trees."""

from __future__ import annotations

from typing import Any

import click

import phylors as ph
from phylors._base.errors import warn
from phylors._base.running import note
from phylors._distance.models import MODELS
from phylors._drawing.pictures import FORMATS as PICTURE_FORMATS
from phylors._files.output import Destination, extension
from phylors._formats.catalog import DISTANCES
from phylors._formats.writing import FORMATS
from phylors._infer.bootstrap import SUPPORT_KINDS
from phylors._infer.methods import NEGATIVE_POLICIES
from phylors._pipeline import METHODS
from phylors.cli import inputs, options, pictures


@click.command()
@inputs.files
@options.similarity
@options.output
@click.option(
    "--method",
    type=options.one_of(METHODS),
    default="nj",
    show_default=True,
    help="ml is the most accurate; incremental takes any number of taxa.",
)
@click.option(
    "-m",
    "--model",
    metavar="NAME",
    help=f"For ml, as in GTR+G, LG+F+I+G or auto; for the others, one of {', '.join(MODELS)}.  "
    "[default: GTR+G or LG+G for ml, else k2p or poisson]",
)
@click.option(
    "-b", "--bootstrap", type=click.IntRange(min=0), default=0, metavar="N", help="Replicates for support."
)
@click.option(
    "--support",
    type=options.one_of(SUPPORT_KINDS),
    default="classic",
    show_default=True,
    help="sh is for ml, and needs no bootstrap.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For support.  [default: 0]")
@click.option(
    "--save-replicates", metavar="FILE", callback=options.destination, help="Write their trees here."
)
@click.option(
    "--save-alignment", metavar="FILE", callback=options.destination, help="Write the alignment here."
)
@click.option(
    "--negative",
    type=options.one_of(NEGATIVE_POLICIES),
    default="zero",
    show_default=True,
    help="What becomes of negative branch lengths.",
)
@options.root
@pictures.plot
@options.distance
@options.scoring
@options.running
def tree(
    files: tuple[str, ...],
    output: Destination,
    root: str | tuple[str, ...] | None,
    plot: tuple[str, ...],
    **settings: Any,
) -> None:
    """Build a tree from sequences, a VCF, allele profiles or a distance matrix.

    Several FILES, or a folder, are genomes: each file is one taxon. With --concatenate they are genes.
    """
    scoring = options.take_scoring(settings)
    style = pictures.take_style(
        settings, lacking=None if plot else "add --plot tree.html, or .svg, .png or .pdf"
    )
    if isinstance(output, str) and extension(output) in PICTURE_FORMATS:
        warn(f"{output} will hold Newick text; for a picture, name it after --plot")
    with options.cluster(settings.pop("scheduler")) as executor:
        data: Any = inputs.load(files, settings, takes_matrix=True)
        try:
            result = ph.build_tree(data, root=root, scoring=scoring, executor=executor, **settings)
        except Exception as error:
            if isinstance(unsupported := getattr(error, "tree", None), ph.Tree):
                unsupported.write(output)
                note("the bootstrap failed, so the tree was written without support")
            raise
    with options.surviving_a_closed_pipe():
        result.write(output)
    for path in plot:
        result.ladderize().plot(path, **style)


@click.command()
@inputs.files
@options.output
@click.option(
    "-f", "--format", type=options.one_of(FORMATS[DISTANCES]), help="[default: by extension, else phylip]"
)
@click.option(
    "-m", "--model", type=options.one_of(MODELS), help="[default: k2p for nucleotides, poisson for proteins]"
)
@options.distance
@options.scoring
@options.running
def distances(files: tuple[str, ...], output: Destination, format: str | None, **settings: Any) -> None:
    """Compute the distance between every pair of sequences.

    Several FILES, or a folder, are genomes: each file is one taxon. With --concatenate they are genes.
    """
    scoring = options.take_scoring(settings)
    with options.cluster(settings.pop("scheduler")) as executor:
        data: Any = inputs.load(files, settings, takes_matrix=False)
        ph.distances(data, scoring=scoring, executor=executor, **settings).write(output, format=format)
