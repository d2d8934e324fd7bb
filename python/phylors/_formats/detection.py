"""Recognises a format by how its text begins."""

from __future__ import annotations

import re

from phylors._base.errors import shown, warn
from phylors._base.regex import regex
from phylors._files.input import Input
from phylors._formats import maple
from phylors._formats.catalog import READERS

_SIGNATURES = {reader.name: reader.signature for reader in READERS if isinstance(reader.signature, str)}
_TESTS = {reader.name: reader.signature for reader in READERS if callable(reader.signature)}
# Formats that would be misread, or refused without their name. One that gains a reader leaves this list.
_UNSUPPORTED = {
    "SAM": regex(r"@(?:HD|SQ)\t"),
    "XML or HTML": regex(r"<[?!a-zA-Z]"),
}
# An empty corner, with one name beside and below it. That name may look like the start of any format.
_TABLE_CORNER = regex(r"([\t,;])([^\t,;\n]+)(?:[\t,;][^\n]*)?\n\2\1")
# Read as FASTA, the line of description under each header would become part of the sequence.
_PIR = regex(r"\s*>(?:[PF]1|[DR][LC]|N[13]|XX);.*\n(?![A-Z*-]*\n).*\n[^>*]*\*")


def detect(source: Input) -> str:
    """The format's name, or "table" for anything else. Title lines above a known format are blanked."""
    head = source.head()
    if not head.strip():
        raise source.error("the file is empty")
    if _TABLE_CORNER.match(head):
        return "table"
    skipped = head[: len(head) - len(head.lstrip())].count("\n")
    lines = [
        (number, line.strip()[:200])
        for number, line in enumerate(head.lstrip().split("\n", 50)[:50], skipped + 1)
        if line.strip()
    ]
    for name, pattern in _UNSUPPORTED.items():
        if pattern.match(lines[0][1]):
            raise source.error(
                f"this is {name}, which phylors does not read; convert it to FASTA or Newick first",
                lines[0][0],
            )
    if _PIR.match(head):
        raise source.error("this is PIR, which phylors does not read; convert it to FASTA first", lines[0][0])
    titles: list[str] = []
    for number, line in lines:
        format = next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, line)), None)
        if format == "fasta" and maple.recognises(source):
            return "maple"
        if format == "fasta" or (format and number == lines[0][0]):
            return format
        if format and (format != "newick" or line.lstrip('"')[0] == "("):
            source.blank_lines(number - 1)
            for title in titles:
                warn(f"{source.name}: skipped {shown(title)}, which comes before the data")
            return format
        if line[0] not in "#;!":
            titles.append(line)
        # Two lines of text, or one with a number in it, are already a table.
        if len(titles) > 1 or (
            titles and re.search(r"(?:^|[\s,;])[0-9.]{1,3}(?:[,;\t]|$)|[,;\t].*[,;\t]", titles[0])
        ):
            break
    if re.search(r'^[ \t]*"?>', head, re.MULTILINE):
        return "fasta"
    return next((name for name, recognises in _TESTS.items() if recognises(source)), "table")
