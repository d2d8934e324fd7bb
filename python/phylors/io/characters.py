"""The reader of binary characters."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from phylors._base.errors import OptionError, PhylorsError
from phylors._base.options import Choices
from phylors._base.public import public
from phylors._files.input import Source, open_input
from phylors._formats import character_table, fasta, nexus
from phylors._formats.catalog import PROFILES
from phylors._formats.detection import detect
from phylors._types.characters import MISSING, Characters

TAXA_IN = Choices("taxa_in", ("rows", "columns"))

Codes = str | int | Iterable[str | int]


@public
def read_characters(
    source: Source,
    *,
    taxa_in: str = "rows",
    missing: Codes | None = None,
    derived: Codes = 1,
    taxon_labels: Source | None = None,
    character_labels: Source | None = None,
) -> Characters:
    r"""Binary characters from CSV, TSV, a whitespace table, NEXUS or FASTA.

    A header row and a column of names are recognised if they are there. 0 is the ancestral state and "?" is
    missing; any other state must be declared.

    Parameters
    ----------
    source
        A path or an open file, which may be compressed.
    taxa_in
        "rows" or "columns".
    missing, derived
        The code or codes of a missing entry, and of the derived state: `derived=(1, 2)` for genotypes.
    taxon_labels, character_labels
        Files with one name on each line.

    Returns
    -------
    Characters
        With a row for each taxon.

    Raises
    ------
    FormatError
        If the file is malformed, or has a state that is not declared.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> ph.read_characters(io.StringIO("cell,x,y\nA,1,0\nB,1,?\n")).matrix
    array([[ 1,  0],
           [ 1, -1]], dtype=int8)
    """
    is_turned, codes = TAXA_IN.checked(taxa_in) == "columns", {"0": 0, "?": MISSING}
    for state, given in ((1, derived), (MISSING, () if missing is None else missing)):
        for code in map(str, [given] if isinstance(given, str | int) else given):
            if codes.setdefault(code.strip(), state) != state:
                raise OptionError(f"the code {code!r} is given two meanings")
    with open_input(source) as opened:
        format = detect(opened) if opened.head().lstrip()[:1] in "#>" else "table"
        if format == "nexus":
            file = nexus.Nexus(opened)
            names, rows, *_ = file.sequences()
            table = character_table.Table(rows, names, file.character_names(len(rows[0])), [None] * len(rows))
            codes.setdefault("-", MISSING)
        elif format == "fasta":
            records = [
                record
                for batch in fasta.parse(opened)
                for record in zip(batch.headers, batch.sequences, strict=True)
            ]
            names, rows = [name for name, _ in records], [row for _, row in records]
            if len(set(map(len, rows))) > 1:
                raise opened.error("the rows differ in length")
            table = character_table.Table(rows, names, None, [None] * len(rows))
        elif format not in ("table", "phylip", "phylip matrix", PROFILES):
            raise opened.error(f"this is {format}; binary characters are read from a table, NEXUS or FASTA")
        else:
            table = character_table.parse(opened, codes)
        states = character_table.states(table, codes, opened)
        states, taxa, characters = (
            (states.T, table.column_names, table.row_names)
            if is_turned
            else (states, table.row_names, table.column_names)
        )
        taxa = _labels(taxon_labels, states.shape[0], "taxa") or taxa
        characters = _labels(character_labels, states.shape[1], "characters") or characters
        try:
            return Characters(states, taxa=taxa, characters=characters, missing=MISSING)
        except PhylorsError as error:
            raise opened.error(str(error)) from None


def _labels(source: Source | None, count: int, what: str) -> Sequence[str] | None:
    if source is None:
        return None
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError("labels are read from a file; pass a list of names to perfect_phylogeny instead")
    with open_input(source) as opened:
        labels = [line.strip() for _, line in opened.lines(kept=True) if line.strip()]
        if len(labels) != count:
            raise opened.error(
                f"there are {len(labels)} labels for {count} {what}; are the taxa in rows or in columns?"
            )
    return labels
