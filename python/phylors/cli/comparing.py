"""The command that compares trees."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import click
import numpy as np

import phylors as ph
from phylors._base.running import note
from phylors._files.output import Destination, write_text
from phylors._formats.common import tables
from phylors.cli import options


@click.command()
@click.argument("files", nargs=-1, required=True)
@options.output
@click.option("--consensus", is_flag=True, help="Write the consensus tree instead.")
@click.option(
    "--threshold", type=click.FloatRange(0.5, 1), help="For the consensus: 0.5 is majority rule, 1 strict."
)
@click.option("--rooted", is_flag=True, help="Compare clades, not splits.")
def compare(
    files: tuple[str, ...], output: Destination, consensus: bool, threshold: float | None, rooted: bool
) -> None:
    """Compare trees, or make their consensus.

    For every pair of trees in FILES, it writes the Robinson-Foulds distance: plain, normalised and, where both
    have branch lengths, weighted.
    """
    trees: list[tuple[str, ph.Tree]] = []
    for file in files:
        found = ph.read_trees(options.source(file))
        trees += [
            (f"{file}:{number}" if len(found) > 1 else file, tree) for number, tree in enumerate(found, 1)
        ]
    note(
        f"{len(trees)} trees of {len(trees[0][1].leaves)} leaves, compared by {'clades' if rooted else 'splits'}"
    )
    if consensus or threshold is not None:
        ph.consensus((tree for _, tree in trees), threshold=threshold or 0.5, rooted=rooted).write(output)
    elif len(trees) < 2:
        raise ph.PhylorsError(f"{files[0]} holds one tree; give another to compare it with")
    else:
        write_text(output, list(_rows(trees, rooted)))


def _rows(trees: list[tuple[str, ph.Tree]], rooted: bool) -> Iterator[str]:
    yield tables.format_row(["a", "b", "rf", "normalized", "weighted"])
    for (a, first), (b, second) in combinations(trees, 2):
        try:
            plain = ph.robinson_foulds(first, second, rooted=rooted)
        except ph.PhylorsError as error:
            raise ph.PhylorsError(f"{a} and {b}: {error}") from None
        share = round(ph.robinson_foulds(first, second, normalize=True, rooted=rooted), 6)
        has_lengths = not any(np.isnan(tree.length[1:]).any() for tree in (first, second))
        weighted = (
            float(f"{ph.robinson_foulds(first, second, weighted=True, rooted=rooted):.10g}")
            if has_lengths
            else ""
        )
        yield tables.format_row([a, b, plain, share, weighted])
