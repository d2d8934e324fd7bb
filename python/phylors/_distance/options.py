"""The options of `distances`, as one checked record."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from phylors._align.scoring import Scoring, as_scoring
from phylors._base.errors import OptionError
from phylors._base.options import Choices, number, whole_number
from phylors._data.alphabet import ALPHABETS
from phylors._distance.models import MODELS

GAP_POLICIES = Choices("gap policy", ("pairwise", "complete"))
UNDEFINED_POLICIES = Choices("policy for undefined distances", ("estimate", "cap", "error", "nan"))
ALIGN_MODES = Choices("align_mode", ("semiglobal", "local", "global", "multiple"))


class DistanceOptions(NamedTuple):
    """Each value is valid by itself. Whether it suits the data is for `choose_route` to say."""

    model: str | None = None
    alphabet: str | None = None
    aligned: bool | None = None
    gaps: str = "pairwise"
    gamma: float | None = None
    undefined: str = "estimate"
    align_mode: str | None = None
    scoring: Scoring | None = None
    kmer: int | None = None
    sketch_size: int | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> DistanceOptions:
        """The options among a public function's `locals()`, checked. Those that it lacks keep their defaults."""
        given = {
            name: _CHECKS[name](arguments[name])
            for name, default in cls._field_defaults.items()
            if arguments.get(name, default) is not default
        }
        return cls(**given)

    @property
    def asks_to_align(self) -> bool:
        """Whether an option is set that only aligning pairs has a use for."""
        return self.align_mode is not None or self.scoring is not None

    def about_sequences(self) -> list[str]:
        """The names of the options that are set, and that mean nothing for a ready matrix."""
        changed = (name for name, default in self._field_defaults.items() if getattr(self, name) != default)
        return [name for name in changed if name != "undefined"]


def _gamma(shape: object) -> float:
    if (value := number("gamma", shape)) <= 0:
        raise OptionError(f"gamma is the shape of the rate distribution and must be above 0, not {value:g}")
    return value


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "model": MODELS.checked,
    "alphabet": ALPHABETS.checked,
    "aligned": bool,
    "gaps": GAP_POLICIES.checked,
    "gamma": _gamma,
    "undefined": UNDEFINED_POLICIES.checked,
    "align_mode": ALIGN_MODES.checked,
    "scoring": as_scoring,
    "kmer": partial(whole_number, "kmer", least=1, most=32),
    "sketch_size": partial(whole_number, "sketch_size", least=1, most=10**8),
}
