"""The distance models: which alphabet each is for, and its parameters."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from phylors._base.errors import OptionError, PhylorsError
from phylors._base.options import choice, number

_ANY_ALPHABET = ("hamming", "p", "edit")
_FOR_ALPHABET = {
    "dna": ("jc69", "k2p", "f81", "f84", "tn93", "logdet", "mash"),
    "protein": ("poisson", "kimura"),
    "text": (),
}
_WITH_GAMMA = ("jc69", "k2p", "f81", "f84", "tn93", "poisson")
_DEFAULTS = {"dna": "k2p", "protein": "poisson", "text": "p"}

MODELS = _ANY_ALPHABET + _FOR_ALPHABET["dna"] + _FOR_ALPHABET["protein"]


class ModelParameters(NamedTuple):
    """A model with its parameters, as the extension takes it. `frequencies` are those of A, G, C and T."""

    model: str
    alphabet: str
    frequencies: tuple[float, ...]
    gamma: float | None


def model_parameters(
    model: str | None, alphabet: str, gamma: float | None, letters: Counter[str]
) -> ModelParameters:
    """Check `model` against the alphabet, and take base frequencies from `letters`."""
    model = _DEFAULTS[alphabet] if model is None else choice("model", model, MODELS)
    suitable = _ANY_ALPHABET + _FOR_ALPHABET[alphabet]
    if model not in suitable:
        needed = "dna" if model in _FOR_ALPHABET["dna"] else "protein"
        raise PhylorsError(
            f"model {model} is for {'nucleotides' if needed == 'dna' else 'proteins'}, but these sequences "
            f"are {alphabet}; use one of: {', '.join(suitable)}; or set the alphabet to {needed}"
        )
    if gamma is not None:
        gamma = number("gamma", gamma)
        if gamma <= 0:
            raise OptionError(
                f"gamma is the shape of the rate distribution and must be above 0, not {gamma:g}"
            )
        if model not in _WITH_GAMMA:
            raise OptionError(f"model {model} has no gamma rates; these have: {', '.join(_WITH_GAMMA)}")
    bases = letters["A"], letters["G"], letters["C"], letters["T"] + letters["U"]
    total = sum(bases)
    return ModelParameters(model, alphabet, tuple(count / total if total else 0.25 for count in bases), gamma)
