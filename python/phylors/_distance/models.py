"""The distance models: which alphabet each is for, and its parameters.

The substitution models and their equations are a table in `src/distance/models.rs`. Only the two models that
count no sites are added here; each has a route of its own in `routes.py`.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from phylors import _core
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.options import Choices

# The name, the alphabet that it needs if any, and whether it takes gamma rates.
_TABLE = [*_core.substitution_models(), ("edit", None, False), ("mash", "dna", False)]
_ALPHABET = {name: alphabet for name, alphabet, _ in _TABLE}
_WITH_GAMMA = [name for name, _, takes_gamma in _TABLE if takes_gamma]
_DEFAULTS = {"dna": "k2p", "protein": "poisson", "text": "p"}

MODELS = Choices("model", _ALPHABET)


class ModelParameters(NamedTuple):
    """A model with its parameters, as the extension takes it. `frequencies` are those of A, G, C and T.

    With `marks_doubts`, the extension marks the pairs that share too few sites; see `src/distance/evidence.rs`.
    """

    model: str
    alphabet: str
    frequencies: tuple[float, ...]
    gamma: float | None
    marks_doubts: bool = False


def model_parameters(
    model: str | None, alphabet: str, gamma: float | None, letters: Counter[str]
) -> ModelParameters:
    """Check `model` against the alphabet, and take base frequencies from `letters`."""
    model = model or _DEFAULTS[alphabet]
    if (needed := _ALPHABET[model]) not in (None, alphabet):
        suitable = [name for name, own in _ALPHABET.items() if own in (None, alphabet)]
        raise PhylorsError(
            f"model {model} is for {'nucleotides' if needed == 'dna' else 'proteins'}, but these sequences "
            f"are {alphabet}; use one of: {', '.join(suitable)}; or set the alphabet to {needed}"
        )
    if gamma is not None and model not in _WITH_GAMMA:
        raise OptionError(f"model {model} has no gamma rates; these have: {', '.join(_WITH_GAMMA)}")
    bases = letters["A"], letters["G"], letters["C"], letters["T"] + letters["U"]
    total = sum(bases)
    return ModelParameters(model, alphabet, tuple(count / total if total else 0.25 for count in bases), gamma)
