"""The likelihood of a given tree."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats, frozen
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.public import public
from phylors._base.running import running
from phylors._data.taxa import taxon_arrays
from phylors._data.tree import TreeData
from phylors._distance.choosing import given_alignment
from phylors._distance.options import DistanceOptions
from phylors._infer.model_choice import Candidates, checked_model, require_suitable
from phylors._infer.substitution import Model
from phylors._types.tree import Tree, tree_data
from phylors.io._sources import SequenceSource, load_sequences

# Where fitting starts for an edge that has no length, or one that cannot be in substitutions per site.
_FIRST_LENGTH = 0.05


@public
@dataclass(frozen=True, eq=False)
class Likelihood:
    """How well a tree and a model explain an alignment: the result of `likelihood`.

    Attributes
    ----------
    log_likelihood
        The natural logarithm of the alignment's probability.
    site_log_likelihoods
        That of each column. They sum to `log_likelihood`.
    tree
        The tree that was scored, with its fitted lengths.
    model
        The model with every value filled in. It can be passed back as `model`.

    Examples
    --------
    >>> import phylors as ph
    >>> fit = ph.likelihood(ph.Tree.from_newick("(a:0.1,b:0.2);"), {"a": "ACGT", "b": "ACGA"}, "K2P{2}", fit=False)
    >>> fit.model, fit.site_log_likelihoods.round(2)
    ('K2P{2}', array([-1.67, -1.67, -1.67, -4.12]))
    """

    log_likelihood: float
    site_log_likelihoods: Floats = field(repr=False)
    tree: Tree = field(repr=False)
    model: str


@public
def likelihood(
    tree: Tree,
    alignment: SequenceSource,
    model: str | None = None,
    *,
    fit: bool = True,
    alphabet: str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Likelihood:
    """The log-likelihood of `tree`, by Felsenstein's pruning (1981). Its topology stays as it is.

    A site's likelihood is its probability summed over all ancestral states and rates. A gap or an ambiguity code
    stands for every state that it allows. For n rows with p distinct columns, s states and r rates, one
    evaluation takes O(nprs²) time, and fitting about a hundred times that.

    Parameters
    ----------
    tree
        Rooted or not, of any shape, with a leaf for each row. Lengths are in substitutions per site.
    alignment
        A path, an open file, `Sequences`, a mapping or a list of rows of one length.
    model
        As IQ-TREE spells it, such as "GTR+I+G" or, with a value fixed, "HKY+G4{0.6}"; or "auto",
        to choose by BIC. The default is "GTR+G" or "LG+G". docs/likelihood.md lists them.
    fit
        Whether to fit the branch lengths, and the values that `model` leaves open. If not, all must be given.
    alphabet
        "dna" or "protein". Guessed from the letters by default.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Likelihood
        The total, each site's value, and the tree and the model that they are exact for.

    Raises
    ------
    PhylorsError
        If the names in the tree and the alignment differ, the rows differ in length, or the model is misspelled
        or does not suit them.
    MemoryError
        If fitting needs more memory than there is.

    Examples
    --------
    >>> import phylors as ph
    >>> seqs = {"human": "ATGTAAGACT", "chimp": "ACGTAGGCCT", "seal": "TCGAGAGCAC", "whale": "TCGAAAGCAT"}
    >>> fit = ph.likelihood(ph.Tree.from_newick("((human,chimp),seal,whale);"), seqs, "JC")
    >>> round(fit.log_likelihood, 1)
    -41.4
    """
    wanted, given, options = (
        checked_model(model),
        tree_data(tree),
        DistanceOptions.among({"alphabet": alphabet}),
    )
    with running(threads, progress) as run:
        seqs = given_alignment(load_sequences(alignment), options)
        require_suitable(wanted, seqs.alphabet)
        arrays = taxon_arrays(
            _with_first_lengths(given) if fit else _scorable(given),
            seqs.names,
            "the alignment",
            needs_lengths=True,
        )
        candidates = Candidates.of(seqs, wanted, run, for_search=False)
        if not fit:
            _require_values(candidates.models)

        def scored(model: Model) -> Likelihood:
            sites, lengths, values = _core.site_log_likelihoods(arrays, candidates.rows, model, fit, run)
            lengths[0] = given.length[0]
            return Likelihood(
                float(sites.sum()),
                frozen(sites),
                Tree._wrap(given.with_columns(length=lengths)),
                str(model.fitted(values)),
            )

        return scored(candidates.best(lambda models: [scored(each).log_likelihood for each in models]))


def _with_first_lengths(tree: TreeData) -> TreeData:
    lengths = np.where(np.isnan(tree.length), _FIRST_LENGTH, np.maximum(tree.length, 0))
    # Lengths in years or in changes would start where the likelihood is flat.
    scale = 1 if lengths.max() <= 2 else _FIRST_LENGTH / lengths.mean()
    return tree.with_columns(length=np.minimum(lengths * scale, 2))


def _scorable(tree: TreeData) -> TreeData:
    if (tree.length[1:] < 0).any():
        raise PhylorsError(
            "the tree has a negative branch length, which has no likelihood; let the lengths be fitted"
        )
    return tree


def _require_values(models: list[Model]) -> None:
    if len(models) > 1 or models[0].free or models[0].free_exchange:
        raise OptionError(
            f"without fitting, the model needs all its values in braces, as in {str(models[-1])!r}"
        )
