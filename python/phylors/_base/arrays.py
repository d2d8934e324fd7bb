"""Array types and small helpers that several modules share."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from phylors._base.errors import PhylorsError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]

Array = TypeVar("Array", bound=NDArray[Any])


def frozen(array: Array) -> Array:
    """`array`, made read-only."""
    array.flags.writeable = False
    return array


def texts(items: Collection[str]) -> Texts:
    """Strings as an array of objects, which indexes as any array does and copies no text."""
    return np.fromiter(items, object, len(items))


def blanks(count: int) -> Texts:
    """`count` empty strings."""
    values = np.empty(count, object)
    values.fill("")  # `np.full` would decode the text for each cell.
    return values


def numeric(values: object, what: str) -> NDArray[Any]:
    """`values` as an array of real numbers, without a copy where it is one already. Masked cells are NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise PhylorsError(f"{what} must be a regular array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise PhylorsError(f"{what} must be real numbers, not {array.dtype.name}")
    mask = getattr(values, "mask", None) if isinstance(values, np.ndarray) else None
    return np.where(mask, np.nan, array) if mask is not None and np.any(mask) else array


def numbered(start: int, end: int | None = None) -> Indices:
    """As `range`. NumPy's default integer can have 32 bits, and the extension takes only 64."""
    return np.arange(start, dtype=np.int64) if end is None else np.arange(start, end, dtype=np.int64)
