"""Optional packages, which are imported only when a call needs them."""

from __future__ import annotations

import importlib
from typing import Any


def library(module: str, package: str, purpose: str = "this needs") -> Any:
    """The imported `module`, or an error that says what to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(f"{purpose} {package}; install it with: pip install {package}") from None
