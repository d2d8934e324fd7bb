"""Places new sequences on a tree."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from phylors import _core
from phylors._align.multiple import fitted_to
from phylors._base.arrays import numbered
from phylors._base.errors import PhylorsError, listed, shown, warn
from phylors._base.executors import Workers, even_tiles
from phylors._base.public import public
from phylors._base.running import Run, note, running
from phylors._data.alphabet import ALPHABETS, guess_alphabet, letter_counts, require_letters
from phylors._data.names import require_distinct
from phylors._data.sequences import SequenceData
from phylors._data.taxa import taxon_arrays
from phylors._data.tree import TreeArrays, TreeData
from phylors._files.input import Source
from phylors._files.output import Destination, write_text
from phylors._formats.jplace import Place, format_placements
from phylors._treeops.edges import rebuilt
from phylors._types.tree import Tree
from phylors.io._sources import SequenceSource, load_sequences
from phylors.io.readers import read_tree

# Queries are aligned to a sample of the reference, spread over its tree, of about so many rows.
_SAMPLE = 400

# The places of a query; or none, and then the sites that it shares with the reference if those are too few.
_Outcome = tuple[list[Place], int | None]


@public
class QueryPlacement(NamedTuple):
    """The best place of one query on the tree that was given to `place`.

    Attributes
    ----------
    name
        The query's.
    edge
        The node of that tree on whose edge it hangs.
    distal_length
        How far above that node.
    pendant_length
        The length of its own edge, in substitutions per site.
    confidence
        From 0 to 1: the weight of this edge among all that it might hang on.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.QueryPlacement("new", 3, 0.01, 0.02, 0.98).edge
    3
    """

    name: str
    edge: int
    distal_length: float
    pendant_length: float
    confidence: float


@public
@dataclass(frozen=True, eq=False)
class PlacedQueries:
    """The result of `place`.

    Attributes
    ----------
    tree
        The given tree with the queries added. Its old taxa keep their topology, paths, names and support.
    placements
        A `QueryPlacement` for each query that has a place, in the input's order.
    unplaced
        For each of the others, by name, the reason.

    Examples
    --------
    >>> import phylors as ph
    >>> rows = {"a": "AAAACCCC", "b": "AAAACCGG", "c": "AGAACCCC"}
    >>> ph.place({"new": "AAAACCGG"}, ph.build_tree(rows), rows).tree.leaf_names
    ('a', 'b', 'new', 'c')
    """

    tree: Tree
    placements: tuple[QueryPlacement, ...] = field(repr=False)
    unplaced: dict[str, str]
    _given: TreeData = field(repr=False)
    _places: dict[str, list[Place]] = field(repr=False)

    def write(self, dest: Destination) -> None:
        """Write the placements as jplace (version 3), each with its likeliest few edges.

        Parameters
        ----------
        dest
            A path or an open file.

        Examples
        --------
        >>> import phylors as ph
        >>> rows = {"a": "AAAACCCC", "b": "AAAACCGG", "c": "AGAACCCC"}
        >>> ph.place({"new": "AAAACCGG"}, ph.build_tree(rows), rows).write("new.jplace")
        """
        write_text(dest, format_placements(self._given, self._places, f"phylors {_core.__version__}"))


@public
def place(
    queries: SequenceSource,
    tree: Tree | Source,
    reference: SequenceSource,
    *,
    aligned: bool | None = None,
    alphabet: str | None = None,
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> PlacedQueries:
    """Add new sequences to a tree without rebuilding it.

    Each query goes to the edge at which it needs the fewest changes. Queries on one edge then get a tree of their
    own. For n rows of m columns it takes O(nm) time once, and O(m log n) for each query.

    Parameters
    ----------
    queries
        A path, an open file, `Sequences`, a mapping or a list. They may be fragments, and on either strand.
    tree
        A `Tree`, or a file of one, with lengths in substitutions per site.
    reference
        The alignment of the tree's taxa.
    aligned
        Whether the queries are in the reference's columns already. By default they are if all have its length.
    alphabet
        "dna" or "protein". Guessed from the letters by default.
    executor
        A `concurrent.futures` executor or a Dask client to place the queries on. The result is the same.
    threads, progress
        The most threads to use (default: every core), and whether to show a progress bar.

    Returns
    -------
    PlacedQueries
        The grown tree, and the place of each query. One that is unrelated or has too few sites is left out, with
        a warning.

    Raises
    ------
    PhylorsError
        If the tree and the reference differ in their names, a query has the name of another sequence, the
        reference is no alignment, or the tree lacks lengths.

    Examples
    --------
    >>> import phylors as ph
    >>> rows = {"a": "AAAACCCC", "b": "AAAACCGG", "c": "AGAACCCC"}
    >>> tree = ph.build_tree(rows)
    >>> tree.names[ph.place({"new": "AAAACCGG"}, tree, rows).placements[0].edge]
    'b'
    """
    alphabet, workers = (
        None if alphabet is None else ALPHABETS.checked(alphabet),
        Workers.of(executor, threads),
    )
    with running(threads, progress) as run:
        given = (tree if isinstance(tree, Tree) else read_tree(tree))._data
        new, old = load_sequences(queries), load_sequences(reference)
        arrays = _checked_tree(given, new, old)
        sample = _sample(old, arrays, alphabet)
        _require_letters(new, sample, is_stated=alphabet is not None)
        task = _Task(arrays, old.sequences, sample.alphabet, new.sequences)
        outcomes = _outcomes(task, new, sample, aligned, run, workers)
        places = {name: own for name, (own, _) in zip(new.names, outcomes, strict=True) if own}
        rows = [row for row, (own, _) in zip(task.queries, outcomes, strict=True) if own]
        grown = _grown(given, task.placer(run), rows, places, run)
    unplaced = {
        name: "it resembles no sequence of the reference"
        if sites is None
        else f"it shares only {sites} sites with the reference"
        for name, (own, sites) in zip(new.names, outcomes, strict=True)
        if not own
    }
    if unplaced:
        reasons = [f"{shown(name)}, as {reason}" for name, reason in list(unplaced.items())[:10]]
        warn(
            f"{len(unplaced)} of {len(new)} queries got no place: {'; '.join(reasons)}"
            + "; ..." * (len(unplaced) > 10)
        )
    best = tuple(QueryPlacement(name, *own[0][:3], own[0][4]) for name, own in places.items())
    return PlacedQueries(Tree._wrap(grown), best, unplaced, given, places)


def _checked_tree(tree: TreeData, new: SequenceData, old: SequenceData) -> TreeArrays:
    if len(old) < 2 or not old.aligned or not old.sequences[0]:
        raise PhylorsError("the reference must be an alignment of at least two sequences; align it with msa")
    require_distinct(old.names, "sequence")
    require_distinct(new.names, "query")
    if taken := set(new.names).intersection(tree.names):
        raise PhylorsError(
            f"the tree has {listed(sorted(taken))} already; rename those queries, or leave them out"
        )
    return taxon_arrays(tree, old.names, "the reference", needs_lengths=True)


def _sample(old: SequenceData, arrays: TreeArrays, alphabet: str | None) -> SequenceData:
    taxa = arrays[2][arrays[2] >= 0][:: -(-len(old) // _SAMPLE)].tolist()
    names, rows = (tuple(column[taxon] for taxon in taxa) for column in (old.names, old.sequences))
    return SequenceData(names, rows, ("",) * len(taxa), alphabet or old.stated_alphabet)


def _require_letters(new: SequenceData, sample: SequenceData, is_stated: bool) -> None:
    if sample.alphabet == "text":
        raise PhylorsError(
            "placement is for DNA, RNA and proteins, and the reference's letters are none of them"
        )
    long_ones = letter_counts([each for each in new.sequences if len(each) > 50 and not is_stated])
    if long_ones.total() > long_ones["-"] and (kind := guess_alphabet(long_ones)) not in (
        sample.alphabet,
        "text",
    ):
        raise PhylorsError(f"the reference is {sample.alphabet}, but the queries are {kind}")
    for seqs in (sample, new):
        require_letters(seqs.names, seqs.sequences, seqs.letter_counts, sample.alphabet)


@dataclass(eq=False, repr=False)
class _Task:
    """All that a worker needs. Each makes its own `placer`, once."""

    tree: TreeArrays
    rows: tuple[str, ...]
    alphabet: str
    queries: tuple[str, ...]
    _placer: _core.Placer | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_placer": None}

    def placer(self, run: Run) -> _core.Placer:
        self._placer = self._placer or _core.Placer(self.tree, self.rows, self.alphabet, run)
        return self._placer

    def outcomes(self, start: int, end: int, run: Run) -> list[_Outcome]:
        return self.placer(run).place(self.queries[start:end], run)


def _outcomes(
    task: _Task,
    new: SequenceData,
    sample: SequenceData,
    aligned: bool | None,
    run: Run,
    workers: Workers | None,
) -> list[_Outcome]:
    """What becomes of each query. Those of `task` are left aligned."""
    fits = all(len(row) == len(task.rows[0]) for row in new.sequences)
    if aligned and not fits:
        raise PhylorsError(
            f"the queries are declared aligned, but not all have the reference's {len(task.rows[0])} columns"
        )
    strangers: list[int] = []
    if realigns := bool(new) and not (fits if aligned is None else aligned):
        note(f"aligning {len(new)} queries to the reference")
        task.queries, strangers = fitted_to(new, sample, run)
    if workers is None:
        outcomes = task.outcomes(0, len(new), run)
    else:
        tiles = workers.run_tiles(_Task.outcomes, task, even_tiles(len(new), least=64))
        outcomes = [outcome for tile in tiles for outcome in tile]
    # A query of the right length can still be shifted, or on the other strand.
    misfits = [] if realigns or aligned else [query for query, own in enumerate(outcomes) if _is_far(own)]
    if misfits:
        names, rows = (tuple(column[query] for query in misfits) for column in (new.names, new.sequences))
        rows, unrelated = fitted_to(SequenceData(names, rows, ("",) * len(rows)), sample, run)
        better = {}
        for number, (query, row, own) in enumerate(
            zip(misfits, rows, task.placer(run).place(rows, run), strict=True)
        ):
            if (
                number not in unrelated
                and own[0]
                and (not outcomes[query][0] or 2 * own[0][0][2] < outcomes[query][0][0][2])
            ):
                outcomes[query], better[query] = own, row
        task.queries = tuple(better.get(query, row) for query, row in enumerate(task.queries))
    for query in strangers:
        outcomes[query] = [], outcomes[query][1]
    return outcomes


def _is_far(outcome: _Outcome) -> bool:
    places, sites = outcome
    return places[0][2] > 0.2 if places else sites is None


def _grown(
    tree: TreeData, placer: _core.Placer, rows: list[str], places: dict[str, list[Place]], run: Run
) -> TreeData:
    changed, parents, lengths, divided = placer.grow(
        rows, [own[0][0] for own in places.values()], tree.parent, run
    )
    everyone = numbered(max(len(tree), changed.max(initial=0) + 1))
    nodes = tree.nodes.take(np.where(everyone < len(tree), everyone, -1))
    parent, rank = np.resize(tree.parent, len(everyone)), everyone.copy()
    parent[changed], nodes.length[changed], rank[changed] = parents, lengths, divided
    nodes.names[len(tree) : len(tree) + len(places)] = list(places)
    return rebuilt(tree, parent, nodes, np.argsort(rank, kind="stable"), tree.rooted)
