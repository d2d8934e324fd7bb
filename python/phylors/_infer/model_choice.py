"""Checks an alignment for likelihood, and settles its model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phylors import _core
from phylors._base.arrays import Indices, numbered
from phylors._base.errors import PhylorsError, listed, warn
from phylors._base.running import Run, note
from phylors._data.sequences import SequenceData
from phylors._formats.common.rows import as_codes
from phylors._infer.protein_rates import RATES
from phylors._infer.substitution import DEFAULTS, NUCLEOTIDE_MODELS, Model, parsed, state_sets

AUTO = "auto"

# A row with fewer known letters, where others have ten times as many, cannot be placed with any trust.
_FEW_LETTERS = 30


def checked_model(text: str | None) -> Model | str | None:
    """The model that `text` spells, or `AUTO`, or None for the default."""
    if isinstance(text, str) and text.strip().lower() == AUTO:
        return AUTO
    return None if text is None else parsed(text)


def is_likelihood_model(text: str) -> bool:
    """Whether `checked_model` takes `text`."""
    try:
        return checked_model(text) is not None
    except PhylorsError:
        return False


def require_suitable(wanted: Model | str | None, alphabet: str) -> None:
    """Refuse sequences that the model is not for."""
    if alphabet not in DEFAULTS:
        raise PhylorsError("likelihood is for DNA, RNA and proteins, and these letters are none of them")
    if isinstance(wanted, Model):
        wanted.require_alphabet(alphabet)


class Candidates(NamedTuple):
    """The rows that are to be scored, and the models that are open for them: several only for `AUTO`."""

    rows: tuple[str, ...]
    models: list[Model]
    penalties: list[float]

    @classmethod
    def of(cls, seqs: SequenceData, wanted: Model | str | None, run: Run, *, for_search: bool) -> Candidates:
        """`seqs` must be aligned, and of the model's alphabet."""
        constant, known, group = _core.survey_sites(seqs.sequences, state_sets(seqs.alphabet), run)
        if for_search:
            check_overlaps(seqs.names, known, group)
        looks_like_snps = seqs.alphabet == "dna" and len(seqs) > 1 and (seqs.snps_only or not len(constant))
        if wanted == AUTO:
            models = _all_models(seqs.alphabet, looks_like_snps and (for_search or not len(constant)))
        else:
            models = [wanted if isinstance(wanted, Model) else parsed(DEFAULTS[seqs.alphabet])]
        if models[0].ascertained and len(constant):
            seqs = _without_constant_sites(seqs, constant, may_drop=seqs.snps_only and for_search)
        elif looks_like_snps and not models[0].ascertained:
            warn(
                "no site is constant; if these are SNPs alone, add +ASC to the model (as in "
                f"{models[0].name}+ASC), or the branches will be far too long"
            )
        return cls(
            seqs.sequences,
            [model.counted(seqs.letter_counts) for model in models],
            [model.parameter_count * math.log(len(seqs.sequences[0])) / 2 for model in models],
        )

    def best(self, log_likelihoods: Callable[[list[Model]], list[float]]) -> Model:
        """The model with the least Bayesian information criterion."""
        if len(self.models) == 1:
            return self.models[0]
        note(f"choosing among {len(self.models)} models by BIC")
        return self.models[int(np.subtract(log_likelihoods(self.models), self.penalties).argmax())]


def _all_models(alphabet: str, are_snps: bool) -> list[Model]:
    matrices = (
        NUCLEOTIDE_MODELS if alphabet == "dna" else [name + own for name in RATES for own in ("", "+F")]
    )
    rates = ("+ASC", "+G+ASC") if are_snps else ("", "+I", "+G", "+I+G")
    return [parsed(matrix + rate) for rate in rates for matrix in matrices]


def check_overlaps(names: tuple[str, ...], known: Indices, group: Indices) -> None:
    """Refuse rows that no chain of shared sites relates, and name those that have next to no letters."""
    if not known.any():
        raise PhylorsError("the sequences hold nothing but gaps and unknown letters")
    largest = np.bincount(group[known > 0]).argmax()
    if len(apart := np.flatnonzero((group != largest) & (known > 0))):
        raise PhylorsError(
            f"no site links {listed(names[row] for row in apart)} with the other sequences, so no tree can "
            "relate them; leave them out, or add sequences that cover both parts"
        )
    if len(few := np.flatnonzero(known < min(_FEW_LETTERS, known.max() / 10))):
        warn(
            f"too few letters are known in {listed((names[row] for row in few), 10)}: "
            f"{'its' if len(few) == 1 else 'their'} place in the tree means little"
        )


def _without_constant_sites(seqs: SequenceData, constant: Indices, may_drop: bool) -> SequenceData:
    columns = len(seqs.sequences[0])
    if not may_drop or len(constant) == columns:
        raise PhylorsError(
            f"+ASC is for alignments without constant sites, but one letter fits every row at {len(constant)} "
            f"of the {columns} sites, first at site {constant[0] + 1}; leave out +ASC, or those sites"
        )
    warn(f"for +ASC, the {len(constant)} sites at which one base fits every sample were left out")
    kept = np.delete(numbered(columns), constant)
    return replace(seqs, sequences=tuple(as_codes(row)[kept].tobytes().decode() for row in seqs.sequences))
