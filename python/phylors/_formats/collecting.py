"""From the batches that a parser yields to named sequences."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat

from phylors._base.errors import PhylorsError, warn
from phylors._base.options import Choices
from phylors._data.batch import Batch
from phylors._data.sequences import SequenceData
from phylors._files.input import Input
from phylors._formats.common.rows import as_codes, expand_matches

NAME_RULES = Choices("rule for names", ("auto", "id", "header"))


def collected(batches: Iterable[Batch], opened: Input, alphabet: str | None, rule: str) -> SequenceData:
    """All the sequences, named by one of `NAME_RULES`."""
    headers, sequences = list[str](), list[str]()
    for batch in batches:
        headers += batch.headers
        sequences += batch.sequences
        rule = "header" if batch.whole_names and rule == "auto" else rule
    sequences = _without_stops(_without_match_dots(sequences, opened))
    names, descriptions = _names_and_descriptions(headers, rule)
    try:
        return SequenceData(tuple(names), tuple(sequences), tuple(descriptions), alphabet)
    except PhylorsError as error:
        raise opened.error(str(error)) from None


def _names_and_descriptions(headers: list[str], rule: str) -> tuple[list[str], list[str]]:
    everything = "".join(headers)
    if rule != "header" and (" " in everything or not everything.isprintable()):
        words = [header.split(None, 1) or [""] for header in headers]
        ids = [parts[0] for parts in words]
        if rule == "id" or len(set(ids)) == len(ids) or len(set(headers)) < len(headers):
            return ids, [parts[1] if len(parts) > 1 else "" for parts in words]
    return headers, [""] * len(headers)


def _without_stops(sequences: list[str]) -> list[str]:
    """Drop the `*` that ends a translated protein; in an alignment where only some rows have it, it is a gap."""
    if not any(map(str.endswith, sequences, repeat("*"))):
        return sequences
    bare = [sequence.removesuffix("*") for sequence in sequences]
    if (
        len(set(map(len, sequences))) == 1
        and len(set(map(len, bare))) > 1
        and any("-" in row for row in bare)
    ):
        return [sequence.ljust(len(sequences[0]), "-") for sequence in bare]
    return bare


def _without_match_dots(rows: list[str], opened: Input) -> list[str]:
    """Some editors export a dot wherever a row equals the first. Then no row ever repeats the first's letter."""
    if (
        len(rows) < 2
        or "." in rows[0]
        or "." not in rows[1]
        or len(set(map(len, rows))) > 1
        or not all(map(str.isascii, rows))
    ):
        return rows
    first = as_codes(rows[0].upper())
    repeats_first = (((as_codes(row.upper()) == first) & (first != ord("-"))).any() for row in rows[1:])
    if 3 * sum(row.count(".") for row in rows) < len(first) * (len(rows) - 1) or any(repeats_first):
        return rows
    warn(f"{opened.name}: '.' was read as the letter of the first sequence, not as a gap")
    return expand_matches(rows, ".")
