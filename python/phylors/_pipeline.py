"""The main job: from sequences or distances to a tree, in one call."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from phylors._align.scoring import Scoring
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.executors import Workers
from phylors._base.options import choice, seed_value, whole_number
from phylors._base.running import note, running
from phylors._data.names import NameIndex
from phylors._distance.matrix import check_undefined, compute_matrix
from phylors._distance.routes import make_plan
from phylors._files.output import Destination, require_writable
from phylors._infer.bootstrap import (
    NEEDS_ALIGNMENT,
    SUPPORT_KINDS,
    Bootstrap,
    SupportCounter,
    replicate_batches,
)
from phylors._infer.builders import check_method, check_negative, finished_tree, run_method
from phylors._types.matrix import DistanceMatrix, defined_matrix
from phylors._types.tree import Tree
from phylors.io._sources import SequenceSource, load_sequences_or_distances
from phylors.io.writers import write_trees


def build_tree(
    source: SequenceSource | DistanceMatrix,
    *,
    method: str = "nj",
    model: str | None = None,
    bootstrap: int = 0,
    root: str | Iterable[str] | None = None,
    seed: int = 0,
    support: str = "classic",
    save_replicates: Destination | None = None,
    negative: str = "zero",
    alphabet: str | None = None,
    aligned: bool | None = None,
    gaps: str = "pairwise",
    gamma: float | None = None,
    undefined: str = "cap",
    align_mode: str | None = None,
    scoring: Scoring | None = None,
    kmer: int | None = None,
    sketch_size: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> Tree:
    """The tree of some sequences, or of a distance matrix.

    The tree is built inside the matrix that this call computes, so for `nj` n sequences need 4n² bytes: half
    of what `nj(distances(...))` needs.

    Parameters
    ----------
    source
        A path or open file of sequences or distances; `Sequences`, a mapping or a list of sequences; or a
        `DistanceMatrix`.
    method
        "nj", "bionj", "bme", "upgma", "wpgma", "additive" or "closest_pair".
    bootstrap, seed
        The number of bootstrap replicates of an alignment, and their seed. See `bootstrap_trees`.
    root
        "midpoint", or the name or names of an outgroup. By default only UPGMA and WPGMA trees are rooted.
    support
        "classic" is the percentage of replicates that have a split. "transfer" (TBE) gives credit for nearly
        having it, which suits deep branches of large trees.
    save_replicates
        A path or open file for the replicate trees.
    negative
        "zero" sets negative branch lengths to 0; "keep" leaves them.
    model, alphabet, aligned, gaps, gamma, undefined, align_mode, scoring, kmer, sketch_size
        As in `distances`.
    executor, threads, progress
        As in `distances`. An executor computes the distances and the replicates; joining is done here.

    Examples
    --------
    >>> seqs = {"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT", "seal": "TCGAGAGCAC", "whale": "TCGAAAGCAT"}
    >>> build_tree(seqs, model="hamming").to_newick()
    '((human:2,chimp:1):3,seal:2,whale:0);'
    """
    method, negative, undefined = check_method(method), check_negative(negative), check_undefined(undefined)
    bootstrap, seed = whole_number("bootstrap", bootstrap), seed_value(seed)
    support = choice("kind of support", support, SUPPORT_KINDS)
    if not bootstrap and (save_replicates is not None or support != "classic"):
        raise OptionError(
            "support and saved replicates come from the bootstrap; give its number of replicates"
        )
    if isinstance(save_replicates, str | os.PathLike):
        require_writable(os.fsdecode(save_replicates))
    workers = None if executor is None else Workers(executor, threads)
    with running(threads, progress) as run:
        data, analysis = load_sequences_or_distances(source), None
        root = _checked_root(root, data.names)
        if isinstance(data, DistanceMatrix):
            if bootstrap:
                raise PhylorsError(NEEDS_ALIGNMENT.format("a distance matrix"))
            policy = None if gaps == "pairwise" else gaps
            _refuse_for_matrix(
                model=model,
                alphabet=alphabet,
                aligned=aligned,
                gaps=policy,
                gamma=gamma,
                align_mode=align_mode,
                scoring=scoring,
                kmer=kmer,
                sketch_size=sketch_size,
            )
            note(f"distances between {len(data)} taxa; method {method}")
            matrix = data
        else:
            plan = make_plan(
                data,
                run,
                model,
                alphabet=alphabet,
                aligned=aligned,
                gaps=gaps,
                gamma=gamma,
                align_mode=align_mode,
                scoring=scoring,
                kmer=kmer,
                sketch_size=sketch_size,
            )
            analysis = Bootstrap.of(plan, data.names, method, seed, bootstrap) if bootstrap else None
            note(f"{plan}; method {method}" + f"; {bootstrap} replicates, seed {seed}" * bool(bootstrap))
            matrix = compute_matrix(plan, data.names, undefined, run, workers)
        is_ours = matrix is not source and matrix._cells.flags.writeable
        tree = run_method(method, defined_matrix(matrix), negative, run, consume=is_ours)
        del matrix  # The replicates need its memory.

        if analysis:
            counter, kept = SupportCounter(tree, data.names, support), []
            for batch in replicate_batches(analysis, undefined, run, workers):
                counter.add(batch, run)
                kept += batch if save_replicates is not None else []
            tree = tree._with_support(counter.percentages())
            if save_replicates is not None:
                write_trees(
                    (finished_tree(arrays, data.names, method, negative) for arrays in kept), save_replicates
                )
    return rooted_as(tree, root)


def _checked_root(root: str | Iterable[str] | None, names: tuple[str, ...]) -> str | list[str] | None:
    """`root`, with an outgroup's names looked up before the long work and not after it."""
    if root is None or (isinstance(root, str) and root == "midpoint"):
        return root
    index = NameIndex(names, "taxon")
    return [names[index[name]] for name in ([root] if isinstance(root, str) else root)]


def rooted_as(tree: Tree, root: str | Iterable[str] | None) -> Tree:
    """`tree` with the root that the `root` option describes."""
    if root is None:
        return tree
    return tree.midpoint_root() if isinstance(root, str) and root == "midpoint" else tree.reroot(root)


def bootstrap_trees(
    seqs: SequenceSource,
    replicates: int,
    *,
    method: str = "nj",
    model: str | None = None,
    seed: int = 0,
    negative: str = "zero",
    alphabet: str | None = None,
    aligned: bool | None = None,
    gaps: str = "pairwise",
    gamma: float | None = None,
    undefined: str = "cap",
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> list[Tree]:
    """The trees of alignments whose columns are drawn with replacement (Felsenstein 1985).

    These are the replicates behind `build_tree(..., bootstrap=replicates)`, whose options they share. Each
    has its taxa in an order of its own, so that ties favour no split, and its inner edges without a positive
    length are collapsed. They depend on the seed, but not on the input's order or the number of threads.
    """
    method, negative, undefined = check_method(method), check_negative(negative), check_undefined(undefined)
    replicates, seed = whole_number("replicates", replicates, least=1), seed_value(seed)
    workers = None if executor is None else Workers(executor, threads)
    with running(threads, progress) as run:
        data = load_sequences_or_distances(seqs)
        if isinstance(data, DistanceMatrix):
            raise PhylorsError(NEEDS_ALIGNMENT.format("a distance matrix"))
        plan = make_plan(data, run, model, alphabet=alphabet, aligned=aligned, gaps=gaps, gamma=gamma)
        batches = replicate_batches(
            Bootstrap.of(plan, data.names, method, seed, replicates), undefined, run, workers
        )
        return [finished_tree(arrays, data.names, method, negative) for batch in batches for arrays in batch]


def _refuse_for_matrix(**options: object) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise PhylorsError(f"the input is a distance matrix already, so leave out: {', '.join(given)}")
