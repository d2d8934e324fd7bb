"""Trees from distance matrices."""

from __future__ import annotations

import numpy as np

from phylors import _core
from phylors._base.errors import Counterexample, NotAdditiveError, PhylorsError, listed, shown, warn
from phylors._base.options import choice, tolerance_value, whole_number
from phylors._base.running import Run, running
from phylors._types.matrix import DistanceMatrix, defined_matrix
from phylors._types.tree import Tree, TreeArrays, from_builder

METHODS = ("nj", "bionj", "bme", "upgma", "wpgma", "additive", "closest_pair")
NEGATIVE_POLICIES = ("zero", "keep")

_ROOTED_METHODS = ("upgma", "wpgma")


def nj(
    dm: DistanceMatrix, *, negative: str = "zero", threads: int | None = None, progress: bool = False
) -> Tree:
    """The unrooted neighbour-joining tree (Saitou and Nei 1987).

    Each step joins the pair with the least `(m - 2) d(i, j) - r(i) - r(j)`, where `r` is a row's sum over
    the `m` clusters left. The result is that of the cubic textbook algorithm on any matrix; the time is about
    O(n²) on real data. Of tied pairs, the first in input order is joined; `tied_nj_trees` tries the others.

    Branches can come out negative. With `negative="zero"` they are set to 0; "keep" leaves them.

    >>> nj(DistanceMatrix([13, 21, 22, 12, 13, 13], names="fbus")).to_newick()
    '((f:11,b:2):4,u:6,s:7);'
    """
    return _build("nj", dm, threads, progress, negative)


def bionj(
    dm: DistanceMatrix, *, negative: str = "zero", threads: int | None = None, progress: bool = False
) -> Tree:
    """As `nj`, but long distances, which are noisier, weigh less in each join (Gascuel 1997).

    It is a little more accurate than `nj`, for twice the memory and time.
    """
    return _build("bionj", dm, threads, progress, negative)


def bme(
    dm: DistanceMatrix, *, negative: str = "zero", threads: int | None = None, progress: bool = False
) -> Tree:
    """An unrooted tree of balanced minimum evolution, as in FastME (Desper and Gascuel 2002).

    It minimises the sum over pairs of `d(i, j) / 2^(edges between them - 1)`: from the BIONJ tree, it makes
    NNI and SPR moves until none shortens the tree. It is the most accurate method here. Each round of moves
    takes O(n²) time, and n taxa need 44n² bytes. `negative` is as in `nj`.
    """
    return _build("bme", dm, threads, progress, negative)


def upgma(dm: DistanceMatrix, *, threads: int | None = None, progress: bool = False) -> Tree:
    """The rooted UPGMA tree (Sokal and Michener 1958), in O(n²) time. It assumes a molecular clock.

    Each step merges the closest clusters, at an age of half the mean distance between their taxa. This is
    SciPy's "average" linkage, and ties are broken as SciPy breaks them.

    >>> upgma(DistanceMatrix([3, 4, 3, 4, 5, 2], names="fbus")).to_newick()
    '((f:1.5,b:1.5):0.5,(u:1,s:1):1);'
    """
    return _build("upgma", dm, threads, progress)


def wpgma(dm: DistanceMatrix, *, threads: int | None = None, progress: bool = False) -> Tree:
    """As `upgma`, but two merged clusters weigh the same whatever their sizes: SciPy's "weighted" linkage."""
    return _build("wpgma", dm, threads, progress)


def additive_tree(
    dm: DistanceMatrix, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
) -> Tree:
    """The one unrooted tree whose path lengths are the distances, in O(n²) time.

    It has no node of degree two and no inner edge of length 0. If there is no such tree, `NotAdditiveError`
    names taxa that prove it.

    A path may differ from its distance by `tolerance`. The default forgives the rounding of a file: 1e-5 of
    the largest distance, but nothing if all distances are whole numbers.

    >>> additive_tree(DistanceMatrix([3, 7, 5, 6, 4, 2], names="usfb")).to_newick()
    '((u:2,s:1):3,f:2,b:0);'
    """
    return _build("additive", dm, threads, progress, tolerance=tolerance)


def closest_pair_tree(
    dm: DistanceMatrix, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
) -> Tree:
    """The additive tree, found by joining the closest pair as neighbours again and again.

    The closest pair need not be neighbours, and then this raises `PhylorsError`; `additive_tree` always works.
    """
    return _build("closest_pair", dm, threads, progress, tolerance=tolerance)


def tied_nj_trees(
    dm: DistanceMatrix,
    *,
    limit: int = 100,
    negative: str = "zero",
    threads: int | None = None,
    progress: bool = False,
) -> list[Tree]:
    """Up to `limit` distinct topologies that neighbour joining gives when its ties are broken every way.

    The first is that of `nj`. Topologies that differ in an edge of length 0 count as distinct. The search is
    cubic, and gives up with a warning if independent ties can be ordered in too many ways.

    >>> len(tied_nj_trees(DistanceMatrix([2, 2, 2, 2, 2, 2])))
    3
    """
    limit, negative, dm = whole_number("limit", limit, least=1), check_negative(negative), defined_matrix(dm)
    with running(threads, progress) as run:
        found, gave_up = _core.tied_nj_trees(dm._cells, len(dm), limit, run)
    if gave_up:
        warn(
            f"the tied joins can be ordered in too many ways to try all; there may be more than {len(found)} trees"
        )
    return [finished_tree(arrays, dm.names, "nj", negative) for arrays in found]


def _build(
    method: str,
    dm: DistanceMatrix,
    threads: int | None,
    progress: bool,
    negative: str = "keep",
    tolerance: float | None = None,
) -> Tree:
    negative, tolerance = check_negative(negative), tolerance_value(tolerance)
    with running(threads, progress) as run:
        return run_method(method, defined_matrix(dm), negative, run, tolerance=tolerance)


def check_negative(negative: str) -> str:
    """The checked policy for negative branches."""
    return choice("policy for negative branches", negative, NEGATIVE_POLICIES)


def check_method(method: str) -> str:
    """The checked name of a method."""
    return choice("method", method.replace("-", "_") if isinstance(method, str) else method, METHODS)


def run_method(
    method: str,
    dm: DistanceMatrix,
    negative: str,
    run: Run,
    *,
    tolerance: float | None = None,
    consume: bool = False,
) -> Tree:
    """The tree of `dm`. With `consume` the builder may work in the matrix itself, which is then worthless."""
    try:
        arrays = _core.build_tree(method, dm._cells, len(dm), tolerance, consume, run)
    except Counterexample as found:
        kind, taxa = found.args
        raise _explained(kind, [dm.names[taxon] for taxon in taxa], dm) from None
    return finished_tree(arrays, dm.names, method, negative)


def finished_tree(arrays: TreeArrays, names: tuple[str, ...], method: str, negative: str) -> Tree:
    """The `Tree` of what a method returned."""
    parent, length, taxon = arrays
    length = np.maximum(length, 0.0) if negative == "zero" else length
    return from_builder((parent, length, taxon), names, rooted=method in _ROOTED_METHODS)


def _explained(kind: str, names: list[str], dm: DistanceMatrix) -> PhylorsError:
    if kind == "not neighbours":
        return PhylorsError(
            f"{shown(names[0])} and {shown(names[1])} (or the clusters joined to them so far) are the closest "
            "pair but are not neighbours, so this method fails; additive_tree (method additive) finds the tree"
        )
    if len(names) == 3:
        a, b, c = names
        short, middle, long = sorted([dm[a, b], dm[a, c], dm[b, c]])
        proof = f"the triangle inequality, as {long:.10g} is more than {short:.10g} + {middle:.10g}"
    else:
        a, b, c, d = names
        sums = sorted([dm[a, b] + dm[c, d], dm[a, c] + dm[b, d], dm[a, d] + dm[b, c]])
        proof = (
            f"the four-point condition, as their three pairings sum to {sums[0]:.10g}, {sums[1]:.10g} and "
            f"{sums[2]:.10g} and the larger two must be equal"
        )
    return NotAdditiveError(
        f"no tree has these distances: {listed(names)} break {proof}; nj fits a tree to any", tuple(names)
    )
