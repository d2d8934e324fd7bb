"""The main job: from sequences or distances to a tree, in one call."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from phylors._align.scoring import Scoring
from phylors._base.errors import OptionError, PhylorsError, UnfinishedWarning, warn
from phylors._base.executors import Workers
from phylors._base.options import Choices, whole_number
from phylors._base.public import public
from phylors._base.running import Run, note, running
from phylors._data.sequences import SequenceData
from phylors._data.tree import TreeData
from phylors._distance.models import MODELS
from phylors._distance.options import DistanceOptions
from phylors._files.output import Destination, require_writable
from phylors._formats.writing import write_sequences, write_trees
from phylors._infer.analysis import Analysis, DistanceMethod, Method
from phylors._infer.bootstrap import BootstrapOptions, replicate_batches, with_support
from phylors._infer.incremental import IncrementalMethod
from phylors._infer.maximum_likelihood import LikelihoodMethod
from phylors._infer.methods import MATRIX_METHODS, NEGATIVE_POLICIES, TreeMethod
from phylors._infer.model_choice import is_likelihood_model
from phylors._treeops.outgroup import Root, checked_root, rooted_as
from phylors._types.matrix import DistanceMatrix
from phylors._types.tree import Tree
from phylors.io._sources import Data, SequenceSource, load_sequences_or_distances
from phylors.io.genomes import GenomeFiles

# The methods that read the sequences themselves, and hold no matrix.
_ON_SEQUENCES: dict[str, Callable[[Mapping[str, Any], BootstrapOptions], Method]] = {
    "ml": LikelihoodMethod.among,
    "incremental": IncrementalMethod.among,
}
METHODS = Choices("method", [*MATRIX_METHODS, *_ON_SEQUENCES])


@public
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
    save_alignment: Destination | None = None,
    negative: str = "zero",
    alphabet: str | None = None,
    aligned: bool | None = None,
    gaps: str = "pairwise",
    gamma: float | None = None,
    undefined: str = "estimate",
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
        A path or open file of sequences, variants, allele profiles or distances; a folder of genomes; `Sequences`,
        a mapping or a list of sequences; or a `DistanceMatrix`.
    method
        "ml" is maximum likelihood, the most accurate; see docs/likelihood.md. Unaligned input is aligned for it.
        "incremental" is for up to millions of sequences or genomes; see docs/large-trees.md.
        The others work on distances: "nj", "bionj", "bme", "upgma", "wpgma", "additive" or "closest_pair".
        Each of those has a function of its own, which gives its formula and cost.
    model
        For "ml", as in `likelihood`. For the others, as in `distances`.
    alphabet, aligned, gaps, gamma, undefined, align_mode, scoring, kmer, sketch_size
        As in `distances`.
    bootstrap, seed
        The number of bootstrap replicates, and their seed. Unaligned input is aligned first. See `bootstrap_trees`.
    root
        "midpoint", or the name or names of an outgroup. Any text that only one header holds serves as a name.
        By default a tree is rooted only if its method assumes a clock.
    support
        "classic" is the percentage of replicates that have a split. "transfer" (TBE) gives credit for nearly
        having it, which suits deep branches of large trees. "sh" is for "ml", and needs no bootstrap: it is the
        SH-like test of each edge against its two alternatives, in percent.
    save_replicates
        A path or open file for the replicate trees.
    save_alignment
        A path or open file for the alignment that the tree is built from. Unaligned input is aligned for it.
    negative
        "zero" sets negative branch lengths to 0; "keep" leaves them.
    executor, threads, progress
        As in `distances`. An executor computes the distances, the replicates, and the local rebuilds of
        "incremental"; joining and the likelihood search are done here.

    Returns
    -------
    Tree
        With a leaf for each taxon. If the outgroup turns out to be no clade, a warning says so and the tree
        is left as it was built.

    Raises
    ------
    PhylorsError
        If the input or an option is wrong. That is found before the long work. An error in the bootstrap
        carries the finished tree as its attribute `tree`.
    MemoryError
        If the matrix, or the partial likelihoods, cannot fit.

    Examples
    --------
    >>> import phylors as ph
    >>> seqs = {"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT", "seal": "TCGAGAGCAC", "whale": "TCGAAAGCAT"}
    >>> ph.build_tree(seqs, model="hamming").to_newick()
    '((human:2,chimp:1):3,seal:2,whale:0);'
    >>> ph.build_tree(seqs, method="ml", model="JC").leaf_names
    ('human', 'chimp', 'seal', 'whale')
    """
    resampling = BootstrapOptions.checked(bootstrap, seed, support, save_replicates)
    tree_method, workers = _checked_method(locals(), resampling), Workers.of(executor, threads)
    if isinstance(save_alignment, str | os.PathLike):
        require_writable(os.fsdecode(save_alignment))
    with running(threads, progress) as run:
        # All that can be refused is refused before the long work.
        data = load_sequences_or_distances(source)
        rooting = _checked_rooting(root, data, run)
        analysis = tree_method.analysis(data, run, bool(resampling.replicates) or save_alignment is not None)
        if save_alignment is not None:
            _save_alignment(data, analysis.alignment(), save_alignment)
        note(str(analysis) + f"; {resampling}" * bool(resampling.replicates))

        tree = analysis.tree(run, workers)
        if resampling.replicates:
            with _carrying(tree, rooting):
                tree = _supported(tree, data.names, analysis, resampling, run, workers)
    return Tree._wrap(_rooted_if_possible(tree, rooting))


def _checked_method(arguments: Mapping[str, Any], resampling: BootstrapOptions) -> Method:
    name, negative = METHODS.checked(arguments["method"]), NEGATIVE_POLICIES.checked(arguments["negative"])
    if name != "ml" and resampling.support == "sh":
        raise OptionError(
            f"sh support comes from likelihood; use method ml, or the bootstrap with method {name}"
        )
    if name in _ON_SEQUENCES:
        return _ON_SEQUENCES[name](arguments, resampling)
    if (
        isinstance(model := arguments["model"], str)
        and not MODELS.meaning(model)
        and is_likelihood_model(model)
    ):
        raise OptionError(f"model {model!r} is for method ml; for {name}, use one of: {', '.join(MODELS)}")
    return DistanceMethod(TreeMethod.checked(name, negative), DistanceOptions.among(arguments), resampling)


def _checked_rooting(root: str | Iterable[str] | None, data: Data, run: Run) -> Root:
    try:
        return checked_root(root, data.names, data.descriptions if isinstance(data, SequenceData) else ())
    except PhylorsError:
        if isinstance(data, GenomeFiles):
            data.tell_doubt(run)
        raise


def _save_alignment(data: Data, rows: tuple[str, ...], dest: Destination) -> None:
    if not isinstance(data, SequenceData):
        data = SequenceData(data.names, rows, ("",) * len(rows))
    with suppress(BrokenPipeError):
        write_sequences(replace(data, sequences=rows), dest, None)


def _supported(
    tree: TreeData,
    names: tuple[str, ...],
    analysis: Analysis,
    options: BootstrapOptions,
    run: Run,
    workers: Workers | None,
) -> TreeData:
    batches = replicate_batches(analysis.replicates(run), run, workers)
    if options.save_to is None:
        return with_support(tree, names, batches, options.support, run)
    kept = list(batches)
    try:
        write_trees((analysis.finished(arrays) for batch in kept for arrays in batch), options.save_to, None)
    except BrokenPipeError:
        pass  # The reader, such as `head`, has all that it wants.
    except (OSError, PhylorsError) as error:
        warn(f"the replicates could not be saved: {error}", UnfinishedWarning)
    return with_support(tree, names, kept, options.support, run)


@contextmanager
def _carrying(tree: TreeData, root: Root) -> Iterator[None]:
    """Give any error the finished tree to carry, as its attribute `tree`."""
    try:
        yield
    except Exception as error:
        vars(error)["tree"] = Tree._wrap(_rooted_if_possible(tree, root))
        error.add_note("The tree, without support, is this error's attribute `tree`.")
        raise


def _rooted_if_possible(tree: TreeData, root: Root) -> TreeData:
    try:
        return rooted_as(tree, root)
    except PhylorsError as error:
        warn(f"{error}; so the tree is left as it was built, not rooted on it", UnfinishedWarning)
        return tree


@public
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
    undefined: str = "estimate",
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> list[Tree]:
    """The trees of alignments whose columns are drawn with replacement (Felsenstein 1985).

    These are the replicates behind `build_tree(..., bootstrap=replicates)`, whose options they share. Each
    has its taxa in an order of its own, so that ties favour no split, and its inner edges without a positive
    length are collapsed. They depend on the seed, but not on the input's order or the number of threads.

    Parameters
    ----------
    seqs
        A path, an open file, `Sequences`, a mapping or a list. Unaligned sequences are aligned first.
    replicates
        How many trees to make. Each costs as much as one `build_tree`.
    method, model, seed, negative
        As in `build_tree`.
    alphabet, aligned, gaps, gamma, undefined
        As in `distances`.
    executor
        A `concurrent.futures` executor or a Dask client to compute on. The result is the same.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    list of Tree
        The replicates, in order.

    Raises
    ------
    PhylorsError
        If the input has no columns to draw, as a matrix has none.

    Examples
    --------
    >>> import phylors as ph
    >>> seqs = {"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT", "seal": "TCGAGAGCAC", "whale": "TCGAAAGCAT"}
    >>> ph.consensus(ph.bootstrap_trees(seqs, 100, model="p")).leaf_names
    ('human', 'chimp', 'seal', 'whale')
    """
    resampling = BootstrapOptions.checked(
        whole_number("replicates", replicates, least=1), seed, "classic", None
    )
    tree_method, workers = _checked_method(locals(), resampling), Workers.of(executor, threads)
    with running(threads, progress) as run:
        analysis = tree_method.analysis(load_sequences_or_distances(seqs), run, needs_columns=True)
        batches = replicate_batches(analysis.replicates(run), run, workers)
        return [Tree._wrap(analysis.finished(arrays)) for batch in batches for arrays in batch]
