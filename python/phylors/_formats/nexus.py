"""Reads the DATA, CHARACTERS, UNALIGNED, DISTANCES and TREES blocks of NEXUS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

from phylors._base.arrays import texts
from phylors._base.errors import warn
from phylors._base.regex import regex
from phylors._data.alphabet import IUPAC_BASES
from phylors._data.batch import Batch
from phylors._data.matrix import MatrixData
from phylors._data.tree import TreeData
from phylors._files.input import Input
from phylors._formats import newick
from phylors._formats.common import triangle
from phylors._formats.common.rows import expand_matches, require_width
from phylors._formats.newick_writer import plain_rooting
from phylors._formats.nexus_syntax import Block, Command, read_blocks

SIGNATURE = r"(?i)#nexus"

_BLOCKS = {"sequences": ("data", "characters", "unaligned"), "distances": ("distances",), "trees": ("trees",)}
_STATE_SET = regex(r"[{(]([^{}()]*)[})]")
_AMBIGUITY_CODES = {bases: code for code, bases in IUPAC_BASES.items() if code != "U"}
_TREE_NAME = regex(rf"[^='\[]*(?:(?:{newick.QUOTED}|{newick.COMMENT})[^='\[]*)*=")


class Nexus:
    """The blocks of one file."""

    def __init__(self, source: Input) -> None:
        self._source, self._blocks = source, source.parsed(read_blocks)

    def kinds(self) -> list[str]:
        """Which of "sequences", "distances" and "trees" it holds."""
        return [kind for kind, names in _BLOCKS.items() if any(block.name in names for block in self._blocks)]

    def _all(self, kind: str) -> list[Block]:
        if kind not in self.kinds():
            raise self._source.error(f"the file holds {' and '.join(self.kinds()) or 'no data'}, not {kind}")
        return [block for block in self._blocks if block.name in _BLOCKS[kind]]

    def _only(self, kind: str) -> Block:
        first, *others = self._all(kind)
        if others:
            warn(
                f"{self._source.name} has more {kind} at line {others[0].line}; only the first block was read"
            )
        if "matrix" not in first.commands:
            raise self._source.error(f"the {first.name.upper()} block has no MATRIX", first.line)
        return first

    def _taxa_block(self, block: Block) -> Block:
        earlier = [other for other in self._blocks if other.name == "taxa" and other.line <= block.line]
        return earlier[-1] if earlier and "taxlabels" not in block.commands else block

    def _labels(self, block: Block) -> list[str]:
        return [word for _, word in self._taxa_block(block).first("taxlabels").words()]

    def _dimension(self, block: Block, key: str) -> int:
        value = (
            self._taxa_block(block).first("dimensions").settings() | block.first("dimensions").settings()
        ).get(key, "")
        if not re.fullmatch(r"0*[1-9][0-9]{0,17}", value):
            raise self._source.error(
                f"the {block.name.upper()} block needs DIMENSIONS with {key.upper()} above 0", block.line
            )
        return int(value)

    def sequences(self) -> Batch:
        """The rows, with "-" for a gap and "?" for a missing state."""
        block = self._only("sequences")
        form, matrix, taxa = (
            block.first("format").settings(),
            block.first("matrix"),
            self._dimension(block, "ntax"),
        )
        datatype = form.get("datatype", "standard").lower()
        if datatype == "continuous" or _is_set(form, "transpose") or _is_set(form, "tokens"):
            raise self._source.error(
                "continuous, transposed and token matrices are not supported", block.first("format").line
            )
        if block.name == "unaligned":
            entries = groupby((word for _, word in matrix.words(punctuated=True)), ",".__eq__)
            parts = [list(words) for is_comma, words in entries if not is_comma]
            names, rows = [words[0] for words in parts], ["".join(words[1:]) for words in parts]
        else:
            width = self._dimension(block, "nchar")
            labels = None if _is_set(form, "labels", default=True) else self._labels(block)
            names, rows = _rows(matrix, taxa, width, _is_set(form, "interleave"), labels)
        if len(names) != taxa:
            raise self._source.error(
                f"NTAX is {taxa}, but the matrix has {len(names)} whole rows of NCHAR states",
                matrix.last_line,
            )

        def one_state(found: re.Match[str]) -> str:
            states = "".join(sorted(set(found[1].upper().replace("U", "T")) - {",", " "}))
            return (
                _AMBIGUITY_CODES.get(states, "N")
                if datatype in ("dna", "rna", "nucleotide")
                else found[1]
                if len(states) == 1
                else "?"
            )

        rows = [_STATE_SET.sub(one_state, row) for row in rows]
        if block.name != "unaligned":
            require_width(names, rows, width, self._source, matrix.last_line)
            if "." not in (form.get("gap"), form.get("missing")) and (
                "matchchar" in form or "." not in rows[0]
            ):
                rows = expand_matches(rows, (form.get("matchchar") or ".")[0])
        symbols = {(form.get("gap") or "-")[0]: "-", (form.get("missing") or "?")[0]: "?"}
        # N and X say "missing" well enough, and other programs leave them so.
        table = str.maketrans(
            {old: new for old, new in symbols.items() if datatype == "standard" or old not in "NnXx"}
        )
        return Batch(names, [row.translate(table) for row in rows], whole_names=True)

    def character_names(self, count: int) -> list[str]:
        """The labels of the characters; one without a label is named by its number, from 1."""
        block, names = self._all("sequences")[0], [str(number + 1) for number in range(count)]
        plain = [word for _, word in block.first("charlabels").words(punctuated=True)]
        if "," not in plain:
            names[: len(plain)] = plain[:count]
            plain = [word for _, word in block.first("charstatelabels").words(punctuated=True)]
        for _, group in groupby(plain, ",".__eq__):
            number, label, *_ = [*group, "", ""]
            if re.fullmatch(r"[0-9]{1,18}", number) and 0 < int(number) <= count and label.partition("/")[0]:
                names[int(number) - 1] = label.partition("/")[0]
        return names

    def matrix(self) -> MatrixData:
        """The distances."""
        block = self._only("distances")
        form, matrix, taxa = (
            block.first("format").settings(),
            block.first("matrix"),
            self._dimension(block, "ntax"),
        )
        shape, names = (
            form.get("triangle", "lower").lower(),
            None if _is_set(form, "labels", default=True) else self._labels(block),
        )
        if (
            _is_set(form, "interleave")
            or shape not in ("lower", "upper", "both")
            or (names is not None and len(names) != taxa)
        ):
            raise self._source.error(
                "distances must be labelled, a triangle or both, and not interleaved", block.line
            )
        layout = triangle.Layout(
            shape != "upper", shape == "both" or _is_set(form, "diagonal", default=True), shape != "lower"
        )
        return triangle.from_words(
            list(matrix.words()),
            taxa,
            layout,
            names,
            [form.get("missing", "?")],
            self._source,
            matrix.last_line,
        )

    def trees(self) -> Iterator[TreeData]:
        """Every tree, with its leaves translated."""
        for block in self._all("trees"):
            labels, command = self._labels(block), block.first("translate")
            words = [word for _, word in command.words(punctuated=True)]
            if any(comma != "," for comma in words[2::3]) or len(words) % 3 == 1:
                raise self._source.error(
                    "TRANSLATE must list a key and a name, with commas between; quote names with spaces",
                    command.line,
                )
            names = {str(number): label for number, label in enumerate(labels, 1)} | {
                label: label for label in labels
            }
            names |= zip(words[::3], words[1::3], strict=True)
            commands = [
                (command, name == "utree")
                for name in ("tree", "utree")
                for command in block.commands.get(name, [])
            ]
            for command, is_unrooted in sorted(commands, key=lambda entry: entry[0].line):
                if not (title := _TREE_NAME.match(command.body)):
                    raise self._source.error("a tree is written: TREE name = (...);", command.line)
                text = "[&U]" * is_unrooted + command.body[title.end() :] + ";"
                for tree in newick.parse(text, self._source.name, command.line + title[0].count("\n")):
                    renamed = tree.nodes.names.copy()
                    renamed[tree.leaves] = texts([names.get(name, name) for name in tree.leaf_names])
                    # NEXUS always states the rooting, which strict readers of Newick would refuse.
                    yield plain_rooting(tree.with_columns(names=renamed))


def _is_set(settings: dict[str, str], key: str, default: bool = False) -> bool:
    return "no" + key not in settings and settings.get(key, "yes" if default else "no").lower() != "no"


def _rows(
    matrix: Command, taxa: int, width: int, is_interleaved: bool, labels: list[str] | None
) -> tuple[list[str], list[str]]:
    """The names and rows. An interleaved row ends with its line, and any other when it is full."""
    names, rows, unused_labels = list[str](), list[str](), iter(labels or [])
    if not is_interleaved:
        length, unclosed = width, False
        for _, word in matrix.words():
            if length >= width and not unclosed:
                names.append(word if labels is None else next(unused_labels, ""))
                rows.append("")
                length = 0
                if labels is None:
                    continue
            rows[-1] += word
            if unclosed or "{" in word or "(" in word:
                reduced = _STATE_SET.sub("?", rows[-1])
                length, unclosed = len(reduced), "{" in reduced or "(" in reduced
            else:
                length += len(word)
        return names, rows
    places: dict[str, int] = {}
    for turn, (_, line) in enumerate(groupby(matrix.words(), lambda word: word[0])):
        words = [word for _, word in line]
        name = words.pop(0) if labels is None else labels[turn % len(labels)] if labels else ""
        # Later blocks may spell a name with underscores for its spaces, or in another case.
        loose = "\0" + name.lower().replace("_", " ")
        place = None if turn < taxa else places.get(name, places.get(loose))
        if place is None:
            place = places[name] = places[loose] = len(names)
            names.append(name)
            rows.append("")
        rows[place] += "".join(words)
    return names, rows


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """The sequences of a file."""
    yield Nexus(source).sequences()


def parse_matrix(source: Input) -> MatrixData:
    """The distances of a file."""
    return Nexus(source).matrix()


def parse_trees(source: Input) -> list[TreeData]:
    """The trees of a file."""
    if trees := list(Nexus(source).trees()):
        return trees
    raise source.error("the TREES block has no tree")


def contents(source: Input) -> list[str]:
    """The kinds of data in a file."""
    return Nexus(source).kinds()
