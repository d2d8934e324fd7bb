"""What every sequence parser yields."""

from __future__ import annotations

from typing import NamedTuple


class Batch(NamedTuple):
    """Some consecutive records, as parallel lists: far cheaper than an object each.

    With `whole_names`, the format has no descriptions and a header is a name, spaces and all. With
    `snps_only`, it holds variable sites alone. If they are `paired`, each two records are mates.
    """

    headers: list[str]
    sequences: list[str]
    qualities: list[str] | None = None
    whole_names: bool = False
    snps_only: bool = False
    paired: bool = False
