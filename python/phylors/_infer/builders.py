"""A public function for each method that builds a tree from a matrix."""

from __future__ import annotations

from phylors import _core
from phylors._base.errors import warn
from phylors._base.options import whole_number
from phylors._base.public import public
from phylors._base.running import running
from phylors._distance.undefined import completed
from phylors._infer.methods import TreeMethod
from phylors._types.matrix import DistanceMatrix, matrix_data
from phylors._types.tree import Tree


@public
def nj(
    dm: DistanceMatrix, *, negative: str = "zero", threads: int | None = None, progress: bool = False
) -> Tree:
    """The unrooted neighbour-joining tree (Saitou and Nei 1987).

    Each step joins the pair with the least `(m - 2) d(i, j) - r(i) - r(j)`, where `r` is a row's sum over
    the `m` clusters left. The result is that of the cubic textbook algorithm on any matrix; the time is
    about O(n²) on real data. Of tied pairs, the first in input order is joined; `tied_nj_trees` tries the
    others.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    negative
        "zero" sets negative branch lengths to 0; "keep" leaves them.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Unrooted.

    Raises
    ------
    PhylorsError
        If a distance is NaN and the others cannot stand in for it. Where they can, there is a warning.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.nj(ph.DistanceMatrix([13, 21, 22, 12, 13, 13], names="fbus")).to_newick()
    '((f:11,b:2):4,u:6,s:7);'
    """
    return _build("nj", dm, threads, progress, negative)


@public
def bionj(
    dm: DistanceMatrix, *, negative: str = "zero", threads: int | None = None, progress: bool = False
) -> Tree:
    """As `nj`, but long distances, which are noisier, weigh less in each join (Gascuel 1997).

    It is a little more accurate than `nj`, in the same memory and about the same time.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    negative
        "zero" sets negative branch lengths to 0; "keep" leaves them.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Unrooted.

    Raises
    ------
    PhylorsError
        If a distance is NaN and the others cannot stand in for it. Where they can, there is a warning.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.bionj(ph.DistanceMatrix([3, 4, 5], names="abc")).to_newick()
    '(a:1,b:2,c:3);'
    """
    return _build("bionj", dm, threads, progress, negative)


@public
def bme(
    dm: DistanceMatrix, *, negative: str = "zero", threads: int | None = None, progress: bool = False
) -> Tree:
    """An unrooted tree of balanced minimum evolution, as in FastME (Desper and Gascuel 2002).

    It minimises the sum over pairs of `d(i, j) / 2^(edges between them - 1)`: from the BIONJ tree, it
    makes NNI and SPR moves until none shortens the tree. It is the most accurate of the distance methods.
    Each round of moves takes O(n²) time, and n taxa need 16n² bytes.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    negative
        "zero" sets negative branch lengths to 0; "keep" leaves them.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Unrooted.

    Raises
    ------
    PhylorsError
        If a distance is NaN and the others cannot stand in for it. Where they can, there is a warning.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.bme(ph.DistanceMatrix([13, 21, 22, 12, 13, 13], names="fbus")).to_newick()
    '(f:11,b:2,(u:6,s:7):4);'
    """
    return _build("bme", dm, threads, progress, negative)


@public
def upgma(dm: DistanceMatrix, *, threads: int | None = None, progress: bool = False) -> Tree:
    """The rooted UPGMA tree (Sokal and Michener 1958), in O(n²) time. It assumes a molecular clock.

    Each step merges the closest clusters, at an age of half the mean distance between their taxa. This is
    SciPy's "average" linkage, and ties are broken as SciPy breaks them.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Rooted, with all leaves at one depth.

    Raises
    ------
    PhylorsError
        If a distance is NaN and the others cannot stand in for it. Where they can, there is a warning.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.upgma(ph.DistanceMatrix([3, 4, 3, 4, 5, 2], names="fbus")).to_newick()
    '((f:1.5,b:1.5):0.5,(u:1,s:1):1);'
    """
    return _build("upgma", dm, threads, progress)


@public
def wpgma(dm: DistanceMatrix, *, threads: int | None = None, progress: bool = False) -> Tree:
    """As `upgma`, but two merged clusters weigh the same whatever their sizes: SciPy's "weighted" linkage.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Rooted, with all leaves at one depth. It takes O(n²) time.

    Raises
    ------
    PhylorsError
        If a distance is NaN and the others cannot stand in for it. Where they can, there is a warning.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.wpgma(ph.DistanceMatrix([3, 4, 3, 4, 5, 2], names="fbus")).to_newick()
    '((f:1.5,b:1.5):0.5,(u:1,s:1):1);'
    """
    return _build("wpgma", dm, threads, progress)


@public
def additive_tree(
    dm: DistanceMatrix, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
) -> Tree:
    """The one unrooted tree whose path lengths are the distances, in O(n²) time.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    tolerance
        How far a distance may be off. The default forgives the rounding of a file: 1e-5 of the largest
        distance, but nothing if all distances are whole numbers.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Without a node of degree two or an inner edge of length 0.

    Raises
    ------
    NotAdditiveError
        If there is no such tree. It names taxa that prove it.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.additive_tree(ph.DistanceMatrix([3, 7, 5, 6, 4, 2], names="usfb")).to_newick()
    '((u:2,s:1):3,f:2,b:0);'
    """
    return _build("additive", dm, threads, progress, tolerance=tolerance)


@public
def closest_pair_tree(
    dm: DistanceMatrix, *, tolerance: float | None = None, threads: int | None = None, progress: bool = False
) -> Tree:
    """The additive tree, found by joining the closest pair as neighbours again and again.

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    tolerance
        How far a distance may be off. The default forgives the rounding of a file: 1e-5 of the largest
        distance, but nothing if all distances are whole numbers.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Tree
        Unrooted.

    Raises
    ------
    NotAdditiveError
        If no tree has these distances.
    PhylorsError
        If a closest pair are not neighbours, as can happen in any tree; `additive_tree` always works.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.closest_pair_tree(ph.DistanceMatrix([3, 7, 5, 6, 4, 2], names="usfb")).to_newick()
    '(u:2,s:1,(f:2,b:0):3);'
    """
    return _build("closest_pair", dm, threads, progress, tolerance=tolerance)


@public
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

    Parameters
    ----------
    dm
        The distances: a `DistanceMatrix`, or anything that its constructor takes.
    limit
        The most trees to return.
    negative
        "zero" sets negative branch lengths to 0; "keep" leaves them.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    list of Tree
        Unrooted.

    Raises
    ------
    PhylorsError
        If a distance is NaN.

    Examples
    --------
    >>> import phylors as ph
    >>> len(ph.tied_nj_trees(ph.DistanceMatrix([2, 2, 2, 2, 2, 2])))
    3
    """
    limit, method = whole_number("limit", limit, least=1), TreeMethod.checked("nj", negative)
    matrix = matrix_data(dm).defined()
    with running(threads, progress) as run:
        found, gave_up = _core.tied_nj_trees(matrix.cells, len(matrix), limit, run)
    if gave_up:
        warn(
            f"the tied joins can be ordered in too many ways to try all; there may be more than {len(found)} trees"
        )
    return [Tree._wrap(method.finished(arrays, matrix.names)) for arrays in found]


def _build(
    method: str,
    dm: DistanceMatrix,
    threads: int | None,
    progress: bool,
    negative: str = "keep",
    tolerance: float | None = None,
) -> Tree:
    chosen = TreeMethod.checked(method, negative, tolerance)
    with running(threads, progress) as run:
        matrix = completed(matrix_data(dm), "error" if chosen.must_fit else "estimate", run)
        return Tree._wrap(chosen.build(matrix, run))
