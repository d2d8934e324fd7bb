"""Writes NEXUS."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from phylors import _core
from phylors._base.arrays import texts
from phylors._data.matrix import MatrixData
from phylors._data.sequences import SequenceData
from phylors._data.tree import TreeData
from phylors._formats.common.rows import writable_rows
from phylors._formats.newick_writer import format_tree, plain_rooting, quoted


def _word(name: str) -> str:
    # A bare number would be read as a taxon's position.
    return name if re.fullmatch(r"[A-Za-z0-9_.]+", name) and not name.isdigit() else quoted(name)


def _start(names: Sequence[str]) -> str:
    labels = "".join(f"    {_word(name)}\n" for name in names)
    return f"#NEXUS\n\nBEGIN TAXA;\n  DIMENSIONS NTAX={len(names)};\n  TAXLABELS\n{labels}  ;\nEND;\n\n"


def format_sequences(seqs: SequenceData) -> Iterator[str]:
    """One DATA block, which more programs read than TAXA and CHARACTERS."""
    rows, datatype = writable_rows(seqs, "NEXUS"), seqs.alphabet.upper()
    if datatype == "TEXT":
        datatype = f'STANDARD SYMBOLS="{"".join(sorted(set(seqs.letter_counts) - set("-.~?")))}"'
    elif datatype == "DNA" and seqs.letter_counts["U"] and not seqs.letter_counts["T"]:
        datatype = "RNA"
    yield f"#NEXUS\n\nBEGIN DATA;\n  DIMENSIONS NTAX={len(rows)} NCHAR={len(rows[0])};\n"
    yield f"  FORMAT DATATYPE={datatype} MISSING=? GAP=-;\n  MATRIX\n"
    width = min(max(len(_word(name)) for name in seqs.names), 50)
    yield from (f"    {_word(name):<{width}} {row}\n" for name, row in zip(seqs.names, rows, strict=True))
    yield "  ;\nEND;\n"


def format_matrix(matrix: MatrixData) -> Iterator[str]:
    """A TAXA block, and a square DISTANCES block."""
    yield _start(matrix.names)
    yield f"BEGIN DISTANCES;\n  DIMENSIONS NTAX={len(matrix)};\n  FORMAT TRIANGLE=BOTH DIAGONAL LABELS;\n  MATRIX\n"
    for row, name in enumerate(matrix.names):
        values = _core.format_numbers(matrix.row(row), " ")
        yield f"    {_word(name)} {values.replace('NaN', '?')}\n"
    yield "  ;\nEND;\n"


def format_trees(trees: Iterable[TreeData]) -> Iterator[str]:
    """A TAXA block, and a TREES block in which leaves are numbers to be translated."""
    trees = list(trees)
    names = [name for name in dict.fromkeys(name for tree in trees for name in tree.leaf_names) if name]
    numbers = {name: str(number) for number, name in enumerate(names, 1)}
    yield _start(names) if names else "#NEXUS\n\n"
    yield "BEGIN TREES;\n"
    if names:
        yield (
            "  TRANSLATE\n"
            + ",\n".join(f"    {number} {_word(name)}" for name, number in numbers.items())
            + "\n  ;\n"
        )
    for position, tree in enumerate(trees, 1):
        labels = tree.nodes.names.copy()
        labels[tree.leaves] = texts([numbers.get(name, "") for name in tree.leaf_names])
        # NEXUS readers differ in what they assume, so the rooting is always stated.
        comment = ("[&R]" if tree.rooted else "[&U]") + plain_rooting(tree).comment
        numbered = TreeData.of(tree.parent, tree.nodes._replace(names=labels), tree.rooted, comment)
        yield f"  TREE tree{position} = {format_tree(numbered)}\n"
    yield "END;\n"
