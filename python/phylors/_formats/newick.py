"""Reads Newick. The brackets, commas and colons are turned into arrays at once, so nothing recurses."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from phylors import _core
from phylors._base.arrays import Indices, Texts, blanks, texts
from phylors._base.errors import FormatError, shown
from phylors._base.regex import regex
from phylors._data.support import NUMBER, SUPPORT, support_in
from phylors._data.tree import Nodes, TreeData
from phylors._files.input import Input

SIGNATURE = r'[(\[]|"(?:\[&[RUru]\] ?)?\((?:[^"]|"")*[,:]'

BRACKETED_SUPPORT = regex(rf"\[({NUMBER})\]")
# A label holds a name or support. Where a node has both, the support is written as this comment.
NAMED_SUPPORT = regex(rf"\[&support=({SUPPORT.pattern})\]")
ROOTING = regex(r"\[&([RrUu])\] ?")

# No pattern here is possessive, as early Python 3.11 gets those wrong. Each can match in one way only, so a
# failure takes linear time all the same.
COMMENT = r"\[[^\[\]]*(?:\[[^\[\]]*(?:\[[^\[\]]*\][^\[\]]*)*\][^\[\]]*)*\]"
QUOTED = r"'[^']*(?:''[^']*)*'(?!')"
# A quote opens a label only at its start, so that the one in 5'UTR does not.
_HIDDEN = regex(rf"""({COMMENT}|(?<![^(),:;\s\]])(?:{QUOTED}|"[^"(),]*"))""")
_CELL = regex(r'^[ \t]*"([(\[][^"]*(?:""[^"]*)*)"[,;\t ]*$', re.MULTILINE)
# Quoted labels and comments are cut out first, and each leaves this character in its place.
_STAND_IN = "\0"

_OPEN, _CLOSE, _COMMA, _COLON, _END = b"(),:;"
_IS_MARK = np.zeros(256, bool)
_IS_MARK[[_OPEN, _CLOSE, _COMMA, _COLON]] = True
_MARKS_TO_COMMAS = bytes.maketrans(b"():", b",,,")


def parse_one(text: str) -> TreeData:
    """The only tree in `text`."""
    if not isinstance(text, str):
        raise TypeError(f"expected Newick text, not {type(text).__name__}; read_tree reads a file")
    trees = list(parse(_out_of_cells(text.removeprefix("\ufeff")), None))
    if len(trees) > 1:
        raise FormatError(f"the text holds {len(trees)} trees; read_trees reads them all")
    return trees[0]


def parse_file(source: Input) -> list[TreeData]:
    """Every tree in a file."""
    return list(parse(_out_of_cells(source.text()), source.name))


def _out_of_cells(text: str) -> str:
    """`text` without the quotes in which a spreadsheet saves a tree, since it holds commas."""
    if not text.lstrip().startswith('"'):
        return text
    return _CELL.sub(lambda found: found[1].replace('""', '"'), text)


def parse(text: str, source: str | None, line: int = 1) -> Iterator[TreeData]:
    """Every tree in `text`, which starts at `line` of `source`."""
    if _STAND_IN in text:
        raise FormatError("this is binary data, not text", source)
    parts = _HIDDEN.split(text) if any(opener in text for opener in "['\"") else [text]
    hidden, used, found = parts[1::2], 0, False
    statements = _STAND_IN.join(parts[::2]).split(";")
    for number, statement in enumerate(statements, 1):
        own = hidden[used : used + statement.count(_STAND_IN)]
        if statement.replace(_STAND_IN, "").strip() or any(piece[0] != "[" for piece in own):
            parser = _Parser(statement, own, source, line)
            if number == len(statements) and (found or "(" not in statement):
                raise parser.error("the tree does not end in ';': it is cut short, or this is not Newick", -1)
            yield parser.tree()
            found = True
        used += len(own)
        line += statement.count("\n") + sum(piece.count("\n") for piece in own)
    if not found:
        raise FormatError("there is no tree", source)


class _Parser:
    """One tree. Its text is cut at the marks `(),:` into fields, and field k follows mark k."""

    def __init__(self, text: str, hidden: list[str], source: str | None, line: int) -> None:
        self._text, self._hidden, self._source, self._line = text, hidden, source, line
        data = text.encode("utf-8", "surrogatepass")
        codes = np.frombuffer(data, np.uint8)
        places = np.flatnonzero(_IS_MARK[codes])
        # The root starts as any node after a comma does.
        self._marks = np.concatenate([[_COMMA], codes[places], [_END]]).astype(np.uint8)
        self._hidden_fields = np.searchsorted(places, np.flatnonzero(codes == 0)) if hidden else places[:0]
        fields = data.translate(_MARKS_TO_COMMAS, b"\r\n").decode("utf-8", "surrogatepass").split(",")
        has_spaces = not text.isascii() or " " in text or "\t" in text
        self._fields = texts(list(map(str.strip, fields)) if has_spaces else fields)
        self._quoted: set[int] = set()
        self._comments = blanks(len(fields) if hidden else 0)

    def error(self, reason: str, field: int) -> FormatError:
        """An error at the start of `field`; -1 is the end of the tree."""
        starts = [0, *(mark.end() for mark in re.finditer("[(),:]", self._text)), len(self._text.rstrip())]
        before = self._text[: starts[field]]
        hidden = self._hidden[: before.count(_STAND_IN)]
        line = self._line + before.count("\n") + sum(piece.count("\n") for piece in hidden)
        context = " ".join(
            self._text[max(0, len(before) - 25) : len(before) + 15].replace(_STAND_IN, "…").split()
        )
        return FormatError(f"{reason} (near {context!r})", self._source, line)

    def tree(self) -> TreeData:
        self._restore_hidden()
        self._is_filled = self._fields.astype(bool)
        marks = self._marks
        starts, parent, label_fields = self._shape()
        nodes = Nodes.blank(len(starts))
        nodes.names[:] = self._fields[label_fields]
        measured = np.flatnonzero(marks[label_fields + 1] == _COLON)
        self._read_lengths(nodes, measured, label_fields[measured] + 1)

        is_inner = marks[starts + 1] == _OPEN
        self._refuse_decimal_commas(nodes, label_fields[~is_inner])
        self._read_support(nodes, np.flatnonzero(is_inner & self._is_filled[label_fields]), label_fields)
        comment = ""
        if self._hidden:
            opened = np.flatnonzero(is_inner)
            nodes.node_comments[:] = self._comments[label_fields]
            nodes.node_comments[opened[1:]] = (
                self._comments[starts[opened[1:]]] + nodes.node_comments[opened[1:]]
            )
            comment = self._comments[0] if is_inner[0] else "".join(self._take_rooting(nodes))
            _support_from_comments(nodes, is_inner)
        rooting = ROOTING.search(comment)
        return TreeData.of(parent, nodes, rooting[1] in "Rr" if rooting else None, comment)

    @staticmethod
    def _take_rooting(nodes: Nodes) -> Iterator[str]:
        """In a tree of one node, `[&R]` stands among that node's comments."""
        if found := ROOTING.match(nodes.node_comments[0]):
            nodes.node_comments[0] = nodes.node_comments[0][found.end() :]
            yield found[0]

    def _restore_hidden(self) -> None:
        """Put quoted labels back in their fields, and file each comment under its field."""
        for stray, reason in (("[", "a comment is not closed"), ("]", "']' closes no comment")):
            if stray in self._text:
                raise self.error(reason, next(k for k, field in enumerate(self._fields) if stray in field))
        if "'" in self._text:
            for field, content in enumerate(self._fields):
                if content.lstrip(_STAND_IN).startswith("'"):
                    raise self.error("a quoted name is not closed", field)
        self._early_comments: dict[int, str] = {}
        pieces = iter(self._hidden)
        for field in np.unique(self._hidden_fields).tolist():
            first, *others = self._fields[field].split(_STAND_IN)
            plain, quoted, comments = first, [], []
            for following in others:
                piece = next(pieces)
                if piece[0] == "[":
                    comments.append(piece)
                else:
                    quoted.append(piece[1:-1].replace("''", "'") if piece[0] == "'" else piece[1:-1])
                if following.strip() and not plain.strip() and self._marks[field] == _COLON:
                    self._early_comments[field], comments = "".join(comments), []
                plain += following
            if quoted:
                if len(quoted) > 1 or plain.strip():
                    raise self.error("text follows a quoted name; a quote inside one is written ''", field)
                self._quoted.add(field)
            self._fields[field] = quoted[0] if quoted else plain.strip()
            self._comments[field] = "".join(comments)

    def _shape(self) -> tuple[Indices, Indices, Indices]:
        """For each node in preorder: the mark that starts it, its parent, and the field with its label."""
        marks, following = self._marks[:-1], self._marks[1:]
        opens, closes = marks == _OPEN, marks == _CLOSE
        begins = opens | (marks == _COMMA)
        depth = np.cumsum(opens.astype(np.int8) - closes, dtype=np.int64)
        at_top = (depth == 0) & (marks == _COMMA)
        at_top[0] = False
        for faults, reason in (
            (depth < 0, "')' has no '(' to close"),
            ((following == _OPEN) & (~begins | self._is_filled), "a ',' or ';' is missing before '('"),
            (
                (marks == _COLON) & (following == _COLON),
                "a node has two lengths; quote a name that holds ':'",
            ),
            (at_top, "',' stands outside all brackets"),
        ):
            if faults.any():
                raise self.error(reason, int(faults.argmax()))
        if depth[-1]:
            raise self.error(f"{depth[-1]} '(' not closed: the tree is cut short, or a name holds ';'", -1)

        starts, ends = np.flatnonzero(begins), np.flatnonzero(closes)
        # Level by level, the k-th inner node has the k-th run of children and the k-th closing bracket.
        # NumPy sorts small integers by their digits, in linear time.
        depth = depth.astype(np.min_scalar_type(depth.max()))
        by_level = np.argsort(depth[starts], kind="stable")
        inner = by_level[following[starts[by_level]] == _OPEN]
        parent = np.full(len(starts), -1, np.int64)
        parent[by_level[1:]] = inner[np.cumsum(opens[starts[by_level[1:]]], dtype=np.int64) - 1]
        label_fields = starts.copy()
        label_fields[inner] = ends[np.argsort(depth[ends], kind="stable")]
        return starts, parent, label_fields

    def _read_lengths(self, nodes: Nodes, measured: Indices, fields: Indices) -> None:
        words: Texts = self._fields[fields]
        words[~self._is_filled[fields]] = "nan"
        values = (
            _core.parse_numbers(",".join(words.tolist()).encode("ascii", "replace").decode(), ",")
            if len(words)
            else np.empty(0)
        )
        if isinstance(values, int) or len(values) != len(words) or np.isinf(values).any():
            wrong = next(k for k, word in enumerate(words) if not _is_length(word))
            raise self.error(
                f"{shown(words[wrong])} is no branch length; quote a name that holds ':'", fields[wrong]
            )
        nodes.length[measured] = values
        if self._hidden:
            nodes.edge_comments[measured] = self._comments[fields]
        if self._early_comments:
            nodes.colon_comments[measured] = texts(
                [self._early_comments.get(field, "") for field in fields.tolist()]
            )

    def _refuse_decimal_commas(self, nodes: Nodes, leaf_fields: Indices) -> None:
        """In `(A:0,25,B:0,5)` the digits after each comma would pass for leaves."""
        after_length = leaf_fields[
            (self._marks[leaf_fields - 1] == _COLON) & (self._marks[leaf_fields + 1] != _COLON)
        ]
        if (
            len(after_length) > 1
            and not (nodes.length % 1 > 0).any()
            and all(map(str.isdigit, self._fields[after_length]))
        ):
            raise self.error(
                "the lengths seem to have decimal commas; Newick needs decimal points", after_length[0]
            )

    def _read_support(self, nodes: Nodes, labelled: Indices, label_fields: Indices) -> None:
        labels = zip(labelled.tolist(), label_fields[labelled].tolist(), nodes.names[labelled], strict=True)
        for node, field, label in labels:
            if (found := SUPPORT.fullmatch(label)) and field not in self._quoted:
                nodes.names[node], nodes.support_labels[node], nodes.support[node] = (
                    "",
                    label,
                    float(found[1]),
                )


def _is_length(word: str) -> bool:
    values = _core.parse_numbers(word, ";") if word.isascii() else 0
    return not isinstance(values, int) and len(values) == 1 and not np.isinf(values[0])


def _support_from_comments(nodes: Nodes, is_inner: np.ndarray) -> None:
    unsupported = np.isnan(nodes.support)
    for node in np.flatnonzero(unsupported & (nodes.node_comments != "")).tolist():
        if found := NAMED_SUPPORT.match(nodes.node_comments[node]):
            nodes.support_labels[node], nodes.support[node] = found[1], float(found[2])
            nodes.node_comments[node] = nodes.node_comments[node][found.end() :]
    for node in np.flatnonzero(is_inner & np.isnan(nodes.support) & (nodes.edge_comments != "")).tolist():
        if not nodes.names[node] and (found := BRACKETED_SUPPORT.fullmatch(nodes.edge_comments[node])):
            nodes.support[node] = float(found[1])
    has_comment = (nodes.node_comments != "") | (nodes.colon_comments != "") | (nodes.edge_comments != "")
    for node in np.flatnonzero(is_inner & has_comment).tolist():
        stated = support_in(nodes.node_comments[node])
        if stated is not None:
            nodes.support_comments[node], nodes.node_comments[node] = nodes.node_comments[node], ""
        else:
            stated = support_in(nodes.colon_comments[node] + nodes.edge_comments[node])
        if stated is not None and np.isnan(nodes.support[node]):
            nodes.support[node] = stated
