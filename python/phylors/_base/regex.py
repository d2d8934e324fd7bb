"""Regular expressions that are compiled when first used. Compiling them all would be a quarter of the import."""

from __future__ import annotations

import re
from typing import cast


class _Deferred:
    def __init__(self, pattern: str, flags: int) -> None:
        self.pattern, self._flags = pattern, flags

    # `isinstance` asks for this, so the functions of `re` take one for a pattern too.
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return re.Pattern

    def __reduce__(self) -> tuple[object, ...]:
        return re.compile, (self.pattern, self._flags)

    def __getattr__(self, name: str) -> object:
        value = vars(self)[name] = getattr(re.compile(self.pattern, self._flags), name)
        return value


def regex(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """As `re.compile`, for a module's constants."""
    return cast("re.Pattern[str]", _Deferred(pattern, flags))
