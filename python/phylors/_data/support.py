"""Support as trees spell it: a number, or several with slashes between, of which the last counts."""

from __future__ import annotations

import re

from phylors._base.regex import regex

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
SUPPORT = regex(rf"(?:{NUMBER}/)*({NUMBER})")

# As MrBayes, BEAST, RevBayes, FigTree and NHX write it. The first key that a comment has counts.
_IN_COMMENT = [
    regex(rf"""(?:\[&|,) ?{key} ?= ?"?({NUMBER})"?(?=[,\]])""", re.IGNORECASE)
    for key in ("prob", "posterior", "bootstrap", "support", "label")
] + [regex(rf"\[&&NHX(?::[^:\]]*)*?:B=({NUMBER})(?=[:\]])")]


def support_in(comments: str) -> float | None:
    """The support that some Newick comments state, if any."""
    found = (
        next(filter(None, (pattern.search(comments) for pattern in _IN_COMMENT)), None)
        if "=" in comments
        else None
    )
    return float(found[1]) if found else None
