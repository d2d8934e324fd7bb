"""From the batches that a parser yields to named sequences."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat

from phylors._base.errors import PhylorsError, shown, warn
from phylors._base.options import Choices
from phylors._base.running import note
from phylors._data.batch import Batch
from phylors._data.sequences import SequenceData
from phylors._files.input import Input
from phylors._formats.common.rows import as_codes, expand_matches

NAME_RULES = Choices("rule for names", ("auto", "id", "header"))


def collected(batches: Iterable[Batch], opened: Input, alphabet: str | None, rule: str) -> SequenceData:
    """All the sequences, named by one of `NAME_RULES`."""
    headers, sequences = list[str](), list[str]()
    snps_only = False
    for batch in batches:
        snps_only = batch.snps_only
        headers += batch.headers
        sequences += batch.sequences
        rule = "header" if batch.whole_names and rule == "auto" else rule
    sequences = _without_stops(_without_match_dots(sequences, opened))
    names, descriptions = _names_and_descriptions(headers, rule, opened)
    try:
        return SequenceData(
            tuple(names),
            tuple(sequences),
            tuple(descriptions),
            alphabet or ("dna" if snps_only else None),
            snps_only,
        )
    except PhylorsError as error:
        raise opened.error(str(error)) from None


def _names_and_descriptions(headers: list[str], rule: str, opened: Input) -> tuple[list[str], list[str]]:
    everything = "".join(headers)
    if rule == "header" or (" " not in everything and everything.isprintable()):
        return headers, [""] * len(headers)
    words = [header.split(None, 1) or [""] for header in headers]
    ids = [parts[0] for parts in words]
    if rule == "auto" and len(set(ids)) < len(ids) == len(set(headers)):
        note(f"{opened.name}: first words collide, so the names are whole headers, as with --names header")
        return headers, [""] * len(headers)
    if rule == "auto" and (cut := _first_cut_short(headers, ids)) is not None:
        warn(
            f"{opened.name}: a name ends at its first space, so {shown(headers[cut])} became {shown(ids[cut])}; "
            "names='header' (--names header) keeps whole headers, and names='id' accepts this"
        )
    return ids, [parts[1] if len(parts) > 1 else "" for parts in words]


def _first_cut_short(headers: list[str], ids: list[str]) -> int | None:
    """Where all headers have the same fields, as in a/New Zealand/7|2021: a name that lost some to a space."""
    for mark in "|/":
        if (fields := headers[0].count(mark)) and all(header.count(mark) == fields for header in headers):
            own = [name.count(mark) for name in ids]
            if min(own) < fields and (
                fields in own or ("/" in ids[0] and "|" in headers[0] and max(own) == 0)
            ):
                return own.index(min(own))
    return None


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
