"""Perfect phylogenies: trees on which every binary character changes once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._base.arrays import numbered
from phylors._base.errors import Counterexample, NoPerfectPhylogenyError, PhylorsError, listed, shown
from phylors._base.options import Choices
from phylors._base.public import public
from phylors._base.running import running
from phylors._data.tree import from_builder
from phylors._types.characters import MISSING, Characters
from phylors._types.tree import Tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ANCESTORS = Choices("ancestor", ("zero", "unknown"))


@public
@dataclass(frozen=True)
class PerfectPhylogeny:
    """A tree, and the characters that change on each edge. `perfect_phylogeny` makes it.

    Attributes
    ----------
    tree
        An edge's length is its number of changes. Every taxon is a leaf, so one that equals an ancestor hangs
        from it by an edge of length 0.
    mutations
        For each node, the characters that change on the edge above it. Those at node 0 are shared by all
        taxa.
    ancestor
        Each character's state before it changes.
    unchanged, dropped
        The characters that never change, and those left out because of conflicts.

    Examples
    --------
    >>> import phylors as ph
    >>> result = ph.perfect_phylogeny({"A": "110", "B": "100"}, characters="xyz")
    >>> result.mutations[result.tree.find("A")], result.unchanged
    (('y',), ('z',))
    """

    tree: Tree
    mutations: tuple[tuple[str, ...], ...]
    ancestor: tuple[int, ...]
    unchanged: tuple[str, ...]
    dropped: tuple[str, ...]

    def draw(self, **options: Any) -> str:
        """`Tree.draw`, with the mutations.

        Parameters
        ----------
        options
            Those of `Tree.draw`.

        Returns
        -------
        str
            The picture.

        Examples
        --------
        >>> import phylors as ph
        >>> print(ph.perfect_phylogeny({"A": "10", "B": "01"}, characters="xy").draw(width=20))
         ┌──────────── A [x]
        ─┤
         └──────────── B [y]
        <BLANKLINE>
         ├─┤ 0.2
        """
        return self.tree.draw(edge_labels=self._edge_labels(), **options)

    def plot(self, dest: Any = None, **options: Any) -> Axes | Any:
        """`Tree.plot`, with the mutations on their edges.

        Parameters
        ----------
        dest, options
            As in `Tree.plot`.

        Returns
        -------
        matplotlib.axes.Axes or None
            What was drawn on; None for a web page.

        Examples
        --------
        >>> import phylors as ph
        >>> axes = ph.perfect_phylogeny({"A": "10", "B": "01"}).plot("mutations.svg")
        """
        return self.tree.plot(dest, edge_labels=self._edge_labels(), **options)

    def _edge_labels(self) -> list[str]:
        def label(names: tuple[str, ...]) -> str:
            fitting = max(1, int(np.searchsorted(np.cumsum([len(name) + 2 for name in names]), 32)))
            return ", ".join(names[:fitting]) + (f" +{len(names) - fitting}" if len(names) > fitting else "")

        return list(map(label, self.mutations))


@public
def perfect_phylogeny(
    matrix: Any,
    *,
    taxa: Iterable[str] | None = None,
    characters: Iterable[str] | None = None,
    missing: float | None = None,
    ancestor: str = "zero",
    drop_conflicts: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> PerfectPhylogeny:
    """The tree on which each character changes exactly once, in O(nm) time (Gusfield 1991).

    Missing entries are filled in so that there is such a tree, if they can be (Pe'er, Pupko, Shamir and
    Sharan 2004).

    Parameters
    ----------
    matrix, taxa, characters, missing
        As in `Characters`: a row for each taxon.
    ancestor
        "zero" roots the tree at an ancestor that is all 0. With "unknown" the tree is unrooted, and no entry
        may be missing.
    drop_conflicts
        Give the tree of a set of characters to which no other can be added, and name the others in `dropped`.
        Those with the fewest conflicts are taken first.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    PerfectPhylogeny
        The tree, and where each character changes.

    Raises
    ------
    NoPerfectPhylogenyError
        If there is no such tree. It names characters and taxa that prove it.

    Examples
    --------
    >>> import phylors as ph
    >>> result = ph.perfect_phylogeny({"A": "110", "B": "100", "C": "001"}, characters=["x", "y", "z"])
    >>> result.tree.to_newick(), result.mutations
    ('((A:1,B:0):1,C:1);', ((), ('x',), ('y',), (), ('z',)))
    """
    data = Characters(matrix, taxa=taxa, characters=characters, missing=missing)
    is_rooted = _knows_ancestor(ancestor)
    states, start = _from_ancestor(data, is_rooted)
    with running(threads, progress) as run:
        kept = _core.compatible_characters(states, run) if drop_conflicts else numbered(len(data.characters))
        try:
            (parent, length, taxon), nodes = _core.perfect_phylogeny(
                np.ascontiguousarray(states[:, kept]) if drop_conflicts else states, run
            )
        except Counterexample as found:
            columns, rows = found.args
            raise _explained(data, states, columns, rows, is_rooted) from None
    length[0] = length[0] or np.nan
    # The last list, which -1 reaches, collects the characters that never change.
    mutations: list[list[str]] = [[] for _ in range(len(parent) + 1)]
    for character, node in zip(kept.tolist(), nodes.tolist(), strict=True):
        mutations[node].append(data.characters[character])
    dropped = tuple(data.characters[character] for character in np.setdiff1d(numbered(len(start)), kept))
    tree = Tree._wrap(from_builder((parent, length, taxon), data.taxa, rooted=is_rooted))
    return PerfectPhylogeny(
        tree, tuple(map(tuple, mutations[:-1])), tuple(start.tolist()), tuple(mutations[-1]), dropped
    )


@public
def has_perfect_phylogeny(matrix: Any, *, missing: float | None = None, ancestor: str = "zero") -> bool:
    """Whether `perfect_phylogeny` would find a tree.

    Parameters
    ----------
    matrix, missing, ancestor
        As in `perfect_phylogeny`.

    Returns
    -------
    bool
        Found in O(nm) time.

    Raises
    ------
    PhylorsError
        If a state is not 0, 1 or missing.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.has_perfect_phylogeny(["10", "01", "11"])
    False
    >>> ph.has_perfect_phylogeny(["10", "01", "11"], ancestor="unknown")
    True
    """
    try:
        perfect_phylogeny(matrix, missing=missing, ancestor=ancestor)
    except NoPerfectPhylogenyError:
        return False
    return True


@public
def conflicting_characters(
    matrix: Any,
    *,
    characters: Iterable[str] | None = None,
    missing: float | None = None,
    ancestor: str = "zero",
    threads: int | None = None,
    progress: bool = False,
) -> list[tuple[str, str]]:
    """Every pair of characters that show 11, 10 and 01, and with an unknown ancestor 00 too.

    With missing entries, a matrix can lack a perfect phylogeny although no pair conflicts.

    Parameters
    ----------
    matrix, characters, missing, ancestor
        As in `perfect_phylogeny`.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    list of (str, str)
        The names of each pair. For n taxa and m characters it takes O(nm² / 64) time.

    Raises
    ------
    PhylorsError
        If a state is not 0, 1 or missing.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.conflicting_characters(["101", "011", "111"], characters="xyz")
    [('x', 'y')]
    """
    data = Characters(matrix, characters=characters, missing=missing)
    with running(threads, progress) as run:
        pairs = _core.conflicting_pairs(data.matrix, _knows_ancestor(ancestor), run).reshape(-1, 2)
    return [(data.characters[x], data.characters[y]) for x, y in pairs.tolist()]


def _knows_ancestor(ancestor: str) -> bool:
    return ANCESTORS.checked(ancestor) == "zero"


def _from_ancestor(data: Characters, is_known: bool) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """The states recoded so that an ancestor is all 0, and that ancestor."""
    states = data.matrix
    if is_known:
        return states, np.zeros(states.shape[1], np.int8)
    if states.size and states.min() == MISSING:
        raise PhylorsError(
            "with missing entries the ancestor must be all zero: otherwise the problem is NP-hard"
        )
    # If there is any tree, the majority states are those of a point on it. The first taxon breaks ties.
    majority = (2 * states.sum(axis=0, dtype=np.int64) + states[0] > len(states)).astype(np.int8)
    return states ^ majority, majority


def _explained(
    data: Characters, states: NDArray[np.int8], columns: list[int], rows: list[int], is_rooted: bool
) -> NoPerfectPhylogenyError:
    if not is_rooted:
        rows = [*rows, int(states[:, columns].any(axis=1).argmin())]
    characters, taxa = tuple(data.characters[x] for x in columns), tuple(data.taxa[row] for row in rows)
    patterns = ["".join("01?"[state] for state in data.matrix[row, columns]) for row in rows]
    evidence = ", ".join(
        f"{shown(taxon)} has {pattern}" for taxon, pattern in zip(taxa[:12], patterns, strict=False)
    )
    reason = "" if len(columns) == 2 else ", whatever the missing entries are"
    return NoPerfectPhylogenyError(
        f"no perfect phylogeny: characters {listed(characters, 12)} conflict{reason}: {evidence}"
        f"{', ...' * (len(taxa) > 12)}; drop_conflicts (--drop-conflicts) builds the tree of compatible characters",
        characters,
        taxa,
    )
