"""NEXUS as a list of blocks of commands, and the words of a command."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from phylors._base.errors import shown
from phylors._base.regex import regex
from phylors._files.input import Input
from phylors._formats.newick import COMMENT, QUOTED

# A quote opens a word only at its start, so that the one in 5'UTR does not.
_QUOTED = rf"(?<![^\s(),:;=\]]){QUOTED}"
_COMMAND = regex(rf"(?:\s+|{COMMENT})*([A-Za-z_]*)((?:[^;'\[]+|{_QUOTED}|{COMMENT}|')*)(;?)")
_ASIDE = regex(rf"({_QUOTED})|{COMMENT}")
_WORD = regex(rf"""\n|{QUOTED}|"[^"\n]*"|\S+""")
_PUNCTUATED_WORD = regex(rf"""\n|{QUOTED}|"[^"\n]*"|[=,]|[^\s=,]+""")


class Command(NamedTuple):
    """All that stands between a command's name and its semicolon, and the line on which that starts."""

    body: str
    line: int

    @property
    def last_line(self) -> int:
        """The line of its semicolon."""
        return self.line + self.body.count("\n")

    def words(self, *, punctuated: bool = False) -> Iterator[tuple[int, str]]:
        """Each word's line and text, without comments or quotes. If `punctuated`, "=" and "," are words."""
        text, line = _ASIDE.sub(lambda found: found[1] or "\n" * found[0].count("\n"), self.body), self.line
        for word in (_PUNCTUATED_WORD if punctuated else _WORD).findall(text):
            if word != "\n":
                is_quoted = word[0] in "'\"" and len(word) > 1 and word[-1] == word[0]
                yield line, word[1:-1].replace(word[0] * 2, word[0]) if is_quoted else word
            line += word.count("\n")

    def settings(self) -> dict[str, str]:
        """The keys, in lower case, with their values; "yes" for a key alone."""
        words = [word for _, word in self.words(punctuated=True)]
        values = {index + 1 for index, word in enumerate(words) if word == "="}
        return {
            word.lower(): words[index + 2] if index + 2 in values and index + 2 < len(words) else "yes"
            for index, word in enumerate(words)
            if word != "=" and index not in values
        }


class Block(NamedTuple):
    """A block's name in lower case, its first line, and its commands by name."""

    name: str
    line: int
    commands: dict[str, list[Command]]

    def first(self, name: str) -> Command:
        """The first command of that name, or an empty one."""
        return self.commands.get(name, [Command("", self.line)])[0]


def read_blocks(source: Input) -> list[Block]:
    """Every block of the file."""
    text = source.text()
    if not (start := re.match(r"\s*#nexus", text, re.IGNORECASE)):
        raise source.error("a NEXUS file starts with #NEXUS", 1)
    blocks, current, position, line = list[Block](), None, start.end(), start[0].count("\n") + 1
    while (found := _COMMAND.match(text, position)) and (found[0].strip() or found.end() < len(text)):
        name, command = found[1].lower(), Command(found[2], line + text.count("\n", position, found.start(2)))
        if (
            not found[3]
            and (name or found[2].strip() or found.end() < len(text))
            and name not in ("end", "endblock")
        ):
            raise source.error(
                f"{shown(found[1] + found[2])} has no ';' or leaves a '[' open; is the file cut short?",
                command.line,
            )
        if name == "begin":
            current = Block(next(command.words(), (0, ""))[1].lower(), command.line, {})
            blocks.append(current)
        elif name in ("end", "endblock"):
            current = None
        elif current is not None:
            current.commands.setdefault(name, []).append(command)
        position, line = found.end(), command.last_line
    if current is not None:
        raise source.error(f"the {current.name.upper()} block has no END; is the file cut short?", line)
    return blocks
