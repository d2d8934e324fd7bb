"""Substitution models for likelihood, spelled as IQ-TREE spells them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from phylors._base.errors import OptionError, PhylorsError
from phylors._base.regex import regex
from phylors._data.alphabet import IUPAC_BASES
from phylors._infer.protein_rates import AMINO_ACIDS, RATES

# The extension keeps the pairs of bases in this order.
_AC, _AG, _CG, _AT, _CT, _GT = range(6)
# For each model of DNA: the pairs that share each rate in its braces, and whether its frequencies are equal.
NUCLEOTIDE_MODELS: dict[str, tuple[tuple[tuple[int, ...], ...], bool]] = {
    "JC": ((), True),
    "K2P": (((_AG, _CT),), True),
    "F81": ((), False),
    "HKY": (((_AG, _CT),), False),
    "TN93": (((_AG,), (_CT,)), False),
    "GTR": (((_AC,), (_AG,), (_AT,), (_CG,), (_CT,)), False),
}
_ALIASES = {"JC69": "JC", "K80": "K2P", "HKY85": "HKY", "TN": "TN93", "TRN": "TN93"}
DEFAULTS = {"dna": "GTR+G", "protein": "LG+G"}

_LETTERS = {"dna": "ACGT", "protein": AMINO_ACIDS}
_AMBIGUITIES = {"dna": IUPAC_BASES, "protein": {"B": "ND", "Z": "QE", "J": "IL"}}
_PART = regex(r"([A-Z][A-Z0-9]*)(?:\{([^{}]*)\})?")
_SPELLING = (
    f"write one of {', '.join([*NUCLEOTIDE_MODELS, *RATES])}, then any of +F, +I, +G and +ASC; or auto"
)
_LEAST_FREQUENCY = 1e-4


@dataclass(frozen=True)
class Model:
    """A model with a value for everything. Those that are free are where fitting starts."""

    name: str
    exchange: tuple[float, ...]
    frequencies: tuple[float, ...]
    # Whether the frequencies are other than the model's own.
    has_frequencies: bool = False
    categories: int = 1
    shape: float = 1.0
    invariable: float = 0.0
    ascertained: bool = False
    free_exchange: tuple[tuple[int, ...], ...] = ()
    # Any of "shape", "invariable" and "frequencies"; and "counts" until the frequencies have been counted.
    free: tuple[str, ...] = ()

    @property
    def alphabet(self) -> str:
        return "dna" if self.name in NUCLEOTIDE_MODELS else "protein"

    @property
    def state_sets(self) -> list[int]:
        return state_sets(self.alphabet)

    def require_alphabet(self, alphabet: str) -> None:
        """Refuse sequences of the other alphabet."""
        if alphabet != self.alphabet:
            suitable = ", ".join(NUCLEOTIDE_MODELS if alphabet == "dna" else RATES)
            raise PhylorsError(
                f"model {self.name} is for {'nucleotides' if self.alphabet == 'dna' else 'proteins'}, but these "
                f"sequences are {alphabet}; use one of: {suitable}; or set the alphabet to {self.alphabet}"
            )

    def counted(self, letters: Counter[str]) -> Model:
        """This model with the frequencies of an alignment's `letters`, if those are wanted."""
        if "counts" not in self.free:
            return self
        free = tuple(name for name in self.free if name != "counts")
        return replace(self, frequencies=_counted(letters, self.alphabet), free=free)

    def fitted(self, values: tuple[list[float], list[float], float, float]) -> Model:
        """With the extension's values, and nothing left free."""
        exchange, frequencies, shape, invariable = values
        return replace(
            self,
            exchange=tuple(exchange),
            frequencies=tuple(frequencies),
            shape=shape,
            invariable=invariable,
            free_exchange=(),
            free=(),
        )

    @property
    def parameter_count(self) -> int:
        """The number of values that are taken from the data."""
        takes_frequencies = bool({"counts", "frequencies"} & set(self.free))
        rates = min(len(self.free_exchange), len(self.exchange) - 1)
        return (
            rates
            + takes_frequencies * (len(self.frequencies) - 1)
            + len({"shape", "invariable"} & set(self.free))
        )

    def __str__(self) -> str:
        rates = [self.exchange[pairs[0]] for pairs in NUCLEOTIDE_MODELS.get(self.name, [()])[0]]
        return (
            self.name
            + _braces(rates) * bool(rates)
            + f"+F{_braces(self.frequencies)}" * self.has_frequencies
            + f"+I{_braces([self.invariable])}" * bool(self.invariable)
            + f"+G{self.categories}{_braces([self.shape])}" * (self.categories > 1)
            + "+ASC" * self.ascertained
        )


def _braces(values: Iterable[float]) -> str:
    return "{" + ",".join(np.format_float_positional(float(f"{each:.9g}"), trim="-") for each in values) + "}"


def state_sets(alphabet: str) -> list[int]:
    """For each ASCII code, the states that it allows, as bits. A gap or an unknown letter allows all."""
    letters = _LETTERS[alphabet]
    meanings = {letter: letter for letter in letters} | _AMBIGUITIES[alphabet]
    return [
        sum(1 << letters.index(each) for each in meanings.get(chr(code).upper(), letters))
        for code in range(128)
    ]


def _counted(letters: Counter[str], alphabet: str) -> tuple[float, ...]:
    """The likeliest frequencies, with each ambiguous letter shared among its states."""
    size, sets = len(_LETTERS[alphabet]), state_sets(alphabet)
    known = [letter for letter in sorted(letters) if sets[ord(letter)] < (1 << size) - 1]
    allowed = np.array([[sets[ord(letter)] >> state & 1 for state in range(size)] for letter in known], float)
    frequencies = np.full(size, 1 / size)
    for _ in range(20 if known else 0):
        shares = allowed * frequencies
        counts = (shares / shares.sum(axis=1, keepdims=True) * [[letters[letter]] for letter in known]).sum(
            axis=0
        )
        frequencies = np.maximum(counts / counts.sum(), _LEAST_FREQUENCY)
    # Six places that sum to 1 are written as they are.
    frequencies = (frequencies / frequencies.sum()).round(6)
    frequencies[frequencies.argmax()] += 1 - frequencies.sum()
    return tuple(frequencies.tolist())


def _normalised(values: list[float]) -> tuple[float, ...]:
    return tuple(value / sum(values) for value in values)


def parsed(text: object) -> Model:
    """The model that `text` spells."""
    if not isinstance(text, str):
        raise OptionError(f"a model is a string such as 'GTR+G', not {text!r}")
    parts = [_PART.fullmatch(part) for part in re.split(r"\+(?![^{]*\})", "".join(text.upper().split()))]
    (name, given), *others = [(part[1], part[2]) if part else ("", None) for part in parts]
    model = _matrix(_ALIASES.get(name, name), given, text)
    kinds = [name[:1] for name, _ in others]
    if len(set(kinds)) < len(kinds):
        raise OptionError(f"the model {text!r} has one part twice")
    for name, given in others:
        model = _extended(model, name, given, text)
    if model.ascertained and model.invariable:
        raise OptionError(
            "+ASC is for data without constant sites, and +I for a share of them; leave one out"
        )
    return model


def _numbers(
    given: str, counts: tuple[int, ...], part: str, least: float = 0, most: float = 1e6
) -> list[float]:
    try:
        values = list(map(float, re.split("[,/]", given)))
    except ValueError:
        values = []
    if len(values) not in counts or not all(least <= value <= most for value in values):
        wanted = (
            f"{counts[0]} number{'s' * (counts[0] != 1)} from {least:g} to {most:g}"
            if counts[0]
            else "no values"
        )
        raise OptionError(f"{part} takes {wanted} in its braces, not {{{given}}}")
    return values


def _matrix(name: str, given: str | None, text: str) -> Model:
    if name in RATES:
        if given is not None:
            _numbers(given, (0,), name)
        numbers = list(map(float, RATES[name].split()))
        return Model(name, tuple(numbers[:190]), _normalised(numbers[190:]))
    if name not in NUCLEOTIDE_MODELS:
        raise OptionError(f"unknown model {text!r} for likelihood; {_SPELLING}")
    groups, is_even = NUCLEOTIDE_MODELS[name]
    # Fitting moves all six rates of GTR, which are then independent, and divides by the last afterwards.
    every = (*groups, (_GT,)) if name == "GTR" else groups
    rates = [3.0 if pairs[0] in (_AG, _CT) else 1.0 for pairs in every]
    if given is not None:
        rates = _numbers(given, (len(groups), len(every)), name, least=1e-9)
        rates = [rate / rates[-1] for rate in rates] if len(rates) > len(groups) else rates
    exchange = dict.fromkeys(range(6), 1.0) | {
        pair: rate for pairs, rate in zip(every, rates, strict=False) for pair in pairs
    }
    free_exchange, free = every if given is None else (), () if is_even else ("counts",)
    return Model(
        name, tuple(exchange.values()), (0.25,) * 4, not is_even, free_exchange=free_exchange, free=free
    )


def _extended(model: Model, name: str, given: str | None, text: str) -> Model:
    if name == "ASC" and given is None:
        return replace(model, ascertained=True)
    if name == "I":
        if given is None:
            return replace(model, invariable=0.2, free=(*model.free, "invariable"))
        return replace(model, invariable=_numbers(given, (1,), "+I", most=0.9999)[0])
    if found := re.fullmatch(r"G([2-9]|[12][0-9]|3[0-2])?", name):
        model = replace(model, categories=int(found[1] or 4))
        if given is None:
            return replace(model, free=(*model.free, "shape"))
        return replace(model, shape=_numbers(given, (1,), "+G", least=0.01, most=1e4)[0])
    size, free = len(model.frequencies), tuple(each for each in model.free if each != "counts")
    if name in ("F", "FU") and given is not None:
        values = _numbers(given, (size,), "+F", least=1e-9, most=1)
        if abs(sum(values) - 1) > 0.02:
            raise OptionError(f"the frequencies of +F must sum to 1, not to {sum(values):g}")
        return replace(model, frequencies=_normalised(values), has_frequencies=True, free=free)
    if name not in ("F", "FO", "FQ") or given is not None:
        raise OptionError(f"unknown part {'+' + name!r} in the model {text!r}; {_SPELLING}")
    free += {"F": ("counts",), "FO": ("counts", "frequencies"), "FQ": ()}[name]
    return replace(model, frequencies=(1 / size,) * size, has_frequencies=True, free=free)
