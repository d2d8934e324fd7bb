"""GenBank and EMBL flat files, UniProt's included. The features are passed over."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from phylors._base.errors import shown
from phylors._base.regex import regex
from phylors._data.batch import Batch
from phylors._files.input import Input

# The files of a GenBank release start with a title.
GENBANK_SIGNATURE = r"LOCUS\s+\S|\S+\s+Genetic Sequence Data Bank"
EMBL_SIGNATURE = r"ID\s{3}\S+(?:;|\s.*;)"

_END = regex(r"^//[ \t]*\n", re.MULTILINE)
_NO_LETTERS = str.maketrans("", "", "0123456789 \t\n")

# From the lines before the letters: the name, the description, and the length if it is stated.
Heading = tuple[str, str, str]


def parse_genbank(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The records, named by their version, else their accession, else their locus."""
    return _parse(source, kept, "LOCUS", "ORIGIN", _genbank_heading)


def parse_embl(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The records, named by their accession and its version."""
    return _parse(source, kept, "ID   ", "SQ ", _embl_heading)


def _found(pattern: str, text: str) -> str:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1] if found else ""


def _genbank_heading(text: str) -> Heading:
    names = (_found(rf"^{key}[ \t]+(\S+)", text) for key in ("VERSION", "ACCESSION", "LOCUS"))
    # Plasmid editors and annotators write these for every record.
    name = next((name for name in names if name.lower() not in ("", ".", "unknown", "<unknown")), "")
    description = " ".join(_found(r"^DEFINITION(.*(?:\n {3}.*)*)", text).split()).removesuffix(".")
    return name, description, _found(r"\ALOCUS.*\s([0-9]{1,18}) +(?:bp|aa)\b", text)


def _embl_heading(text: str) -> Heading:
    accession = _found(r"^AC +([^;\s]+)", text).removeprefix("XXX") or _found(r"\AID +([^;\s]+)", text)
    version = _found(r"\AID.*; SV ([0-9]+);", text)
    name = f"{accession}.{version}" if version else _found(r"^SV +(\S+)", text) or accession
    description = " ".join(" ".join(re.findall(r"^DE +(.*)", text, re.MULTILINE)).split())
    return name, description, _found(r"\AID.*\s([0-9]{1,18}) +(?:BP|AA)\.", text)


def _parse(
    source: Input, kept: bool, first: str, origin: str, heading: Callable[[str], Heading]
) -> Iterator[Batch]:
    starts, has_records = re.compile(f"^{first}", re.MULTILINE), False

    def record(text: str, line: int) -> tuple[str, str]:
        if not (start := starts.search(text)):
            raise source.error(
                f"a record ends here, but no {first.strip()} line began it", line + text.count("\n")
            )
        line, text = line + text.count("\n", 0, start.start()), text[start.start() :]
        above, _, below = text.partition("\n" + origin)
        name, description, length = heading(above)
        if second := starts.search(text, 1):
            raise source.error(
                f"the record {shown(name)} does not end in '//'", line + text.count("\n", 0, second.start())
            )
        letters = below.partition("\n")[2].translate(_NO_LETTERS).upper()
        if not letters:
            raise source.error(
                f"the record {shown(name)} holds no sequence, only its description; download it in full, or as FASTA",
                line,
            )
        if stray := re.search(r"[^A-Z*.?-]", letters):
            raise source.error(f"{stray[0]!r} inside the sequence of {shown(name)}", line)
        if length and int(length) != len(letters):
            raise source.error(
                f"the record {shown(name)} states {length} letters, but has {len(letters)}", line
            )
        return f"{name} {description}".strip(), letters

    pending, line = list[str](), 1
    for block in source.blocks(kept=kept):
        *ended, rest = _END.split(block.replace("\xa0", " "))
        batch = Batch([], [])
        for part in ended:
            text, pending = "".join([*pending, part]), []
            header, letters = record(text, line)
            batch.headers.append(header)
            batch.sequences.append(letters)
            line, has_records = line + text.count("\n") + 1, True
        pending.append(rest)
        yield batch
    rest = "".join(pending)
    if starts.search(rest) or not has_records or (rest.strip() and first.startswith(rest.strip())):
        raise source.error(
            "the last record does not end in '//'; is the file cut short?", line + rest.count("\n") - 1
        )
