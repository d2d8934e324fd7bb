"""Names for formats that cannot hold every name."""

from __future__ import annotations

import re
from collections.abc import Sequence

from phylors._base.errors import PhylorsError, shown, warn


def single_words(names: Sequence[str], format: str, forbidden: str = r"\s") -> list[str]:
    """`names` with "_" for each match of `forbidden`. Warns of any change, and refuses a collision."""
    pattern = re.compile(forbidden)
    renamed = [pattern.sub("_", name) or "_" for name in names]
    changes = [(old, new) for old, new in zip(names, renamed, strict=True) if old != new]
    if changes:
        owners: dict[str, str] = {}
        for old, new in zip(names, renamed, strict=True):
            if owners.setdefault(new, old) != old:
                raise PhylorsError(
                    f"{format} cannot hold both {shown(owners[new])} and {shown(old)}: each would be written "
                    f"{shown(new)}; rename one, or use another format"
                )
        old, new = changes[0]
        warn(
            f"{format} cannot hold {len(changes)} of the names as they are: {shown(old)} is now {shown(new)}"
        )
    return renamed
