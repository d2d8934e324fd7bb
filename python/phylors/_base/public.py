"""Marks what `phylors` exports."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar

Exported = TypeVar("Exported", bound=Callable[..., Any])


def public(value: Exported) -> Exported:
    """Puts `value` in `phylors`, so that tracebacks, reprs and the reference show the name that users type."""
    value.__module__ = "phylors"
    setattr(sys.modules["phylors"], value.__name__, value)
    return value
