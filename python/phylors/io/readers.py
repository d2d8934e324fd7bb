"""The public readers: open a source, recognise its format, and hand it to that format's parser."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat

from phylors._base.errors import PhylorsError, warn
from phylors._base.options import choice
from phylors._data.batch import Batch
from phylors._files.input import Input, Source, open_input
from phylors._formats import (
    clustal,
    fasta,
    fastq,
    matrix_table,
    mega,
    newick,
    nexus,
    phylip,
    phylip_matrix,
    stockholm,
)
from phylors._formats.common.rows import as_codes, expand_matches
from phylors._formats.detection import detect
from phylors._types.matrix import DistanceMatrix
from phylors._types.sequences import Record, Sequences
from phylors._types.tree import Tree

NAME_RULES = ("auto", "id", "header")
KINDS = ("sequences", "distances", "trees")

SEQUENCE_PARSERS: dict[str, Callable[..., Iterator[Batch]]] = {
    "fasta": fasta.parse,
    "fastq": fastq.parse,
    "phylip": phylip.parse,
    "phylip-sequential": partial(phylip.parse, order="S"),
    "phylip-interleaved": partial(phylip.parse, order="I"),
    "nexus": nexus.parse,
    "clustal": clustal.parse,
    "stockholm": stockholm.parse,
    "mega": mega.parse,
}


def read_sequences(
    source: Source, *, format: str | None = None, alphabet: str | None = None, names: str = "auto"
) -> Sequences:
    """All sequences in a file, which may be compressed.

    Parameters
    ----------
    source
        A path or an open file.
    format
        "fasta", "fastq", "phylip", "nexus", "clustal", "stockholm" or "mega". Recognised by content by default.
    alphabet
        "dna", "protein" or "text". Guessed from the letters by default.
    names
        "id" names a sequence by its header's first word, and "header" by all of it. "auto" takes first words,
        unless they collide and whole headers do not.
    """
    names = choice("rule for names", names, NAME_RULES)
    with open_input(source) as opened:
        return _collected(_batches(opened, format, kept=True), opened, alphabet, names)


def iter_sequences(source: Source, *, format: str | None = None) -> Iterator[Record]:
    """The records of a file, one at a time. FASTA and FASTQ need only the memory of the longest."""
    for batch in iter_batches(source, format):
        sequences = map(str.removesuffix, batch.sequences, repeat("*"))
        yield from map(
            Record,
            batch.headers,
            batch.sequences if batch.qualities else sequences,
            batch.qualities or repeat(None),
        )


def iter_batches(source: Source, format: str | None = None) -> Iterator[Batch]:
    """The records of a file, some at a time."""
    with open_input(source) as opened:
        yield from _batches(opened, format, kept=False)


def read_distances(source: Source) -> DistanceMatrix:
    """The distance matrix in a file: PHYLIP, CSV or TSV, a list of pairs, NEXUS or MEGA."""
    result = read_any(source, ["distances"])
    assert isinstance(result, DistanceMatrix)
    return result


def read_trees(source: Source) -> list[Tree]:
    """Every tree in a Newick or NEXUS file."""
    result = read_any(source, ["trees"])
    assert isinstance(result, list)
    return result


def read_tree(source: Source) -> Tree:
    """The only tree in a Newick or NEXUS file."""
    with open_input(source) as opened:
        trees = _read(opened, ["trees"])
        assert isinstance(trees, list)
        if len(trees) > 1:
            raise opened.error(f"the file holds {len(trees)} trees; read_trees reads them all")
    return trees[0]


def read_sequences_or_distances(source: Source) -> Sequences | DistanceMatrix:
    """Whichever of the two a file holds; the sequences if it holds both."""
    result = read_any(source, ["sequences", "distances"])
    assert not isinstance(result, list)
    return result


def read_any(source: Source, kinds: Iterable[str]) -> Sequences | DistanceMatrix | list[Tree]:
    """The first of `kinds` that a file holds."""
    with open_input(source) as opened:
        return _read(opened, list(kinds))


def _kind(opened: Input, format: str) -> str:
    if format in ("phylip matrix", "table") or (format == "mega" and mega.holds_distances(opened.head())):
        return "distances"
    return "trees" if format == "newick" else "sequences"


def _read(opened: Input, kinds: list[str]) -> Sequences | DistanceMatrix | list[Tree]:
    format = detect(opened)
    if format == "nexus":
        file = nexus.Nexus(opened)
        kind = next((kind for kind in kinds if kind in file.kinds()), kinds[0])
        if kind == "sequences":
            return _collected([file.sequences()], opened, None, "auto")
        result = file.matrix() if kind == "distances" else list(file.trees())
        if not result:
            raise opened.error("the TREES block has no tree")
        return result
    # A tree of one leaf has no bracket to know it by.
    if (
        format == "table"
        and "trees" in kinds
        and (kinds == ["trees"] or re.fullmatch(r"\s*[^\s,;]*;\s*", opened.head()[:1000]))
    ):
        format = "newick"
    if (kind := _kind(opened, format)) not in kinds:
        raise opened.error(f"the file holds {kind} ({format}), not {' or '.join(kinds)}")
    if kind == "trees":
        return list(newick.parse(opened.text(), opened.name))
    if kind == "sequences":
        return _collected(SEQUENCE_PARSERS[format](opened, kept=True), opened, None, "auto")
    return {"mega": mega.parse_matrix, "table": matrix_table.parse, "phylip matrix": phylip_matrix.parse}[
        format
    ](opened)


def _batches(opened: Input, format: str | None, *, kept: bool) -> Iterator[Batch]:
    stated = format and choice("sequence format", format, SEQUENCE_PARSERS)
    found = detect(opened)
    if not stated and found == "table":
        raise opened.error(
            "this is in no sequence format that phylors reads; FASTA needs a '>' line before each sequence", 1
        )
    if not stated and found != "nexus" and (kind := _kind(opened, found)) != "sequences":
        raise opened.error(f"the file holds {kind} ({found}), not sequences")
    return SEQUENCE_PARSERS[stated or found](opened, kept=kept)


def _collected(batches: Iterable[Batch], opened: Input, alphabet: str | None, rule: str) -> Sequences:
    headers, sequences = list[str](), list[str]()
    for batch in batches:
        headers += batch.headers
        sequences += batch.sequences
        rule = "header" if batch.whole_names and rule == "auto" else rule
    sequences = _without_stops(_without_match_dots(sequences, opened))
    try:
        if rule != "header":
            everything = "".join(headers)
            has_descriptions = " " in everything or not everything.isprintable()
            words = [header.split(None, 1) or [""] for header in headers] if has_descriptions else None
            ids = [parts[0] for parts in words] if words else headers
            if words and (rule == "id" or len(set(ids)) == len(ids) or len(set(headers)) < len(headers)):
                descriptions = [parts[1] if len(parts) > 1 else "" for parts in words]
                return Sequences(sequences, names=ids, descriptions=descriptions, alphabet=alphabet)
        return Sequences(sequences, names=headers, alphabet=alphabet)
    except PhylorsError as error:
        raise error if alphabet else opened.error(str(error)) from None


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
