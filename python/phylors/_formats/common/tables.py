"""Tables of text: CSV, TSV and their relatives, as people and spreadsheets save them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from phylors._base.regex import regex
from phylors._files.input import Input

Row = tuple[int, list[str]]

_NUMBER = regex(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?(?:[ \xa0]?%)?")
_QUOTED = r'"[^"]*(?:""[^"]*)*"(?!")'

# An apostrophe in front keeps these from being formulas. A name that starts with one before such a character
# gets another, so that removing one always restores the name.
_FORMULA = regex(r"'*[=+\-@\t\r]")


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def read_rows(
    source: Input,
    *,
    skip: re.Pattern[str] | None = None,
    choose: Callable[[list[str]], str | None] | None = None,
    is_header: Callable[[list[str]], bool] = lambda _: False,
) -> tuple[Iterator[Row], str | None]:
    """The line and the cells of each row, and the separator; None is white space.

    Empty rows, `#` comments without a separator, and lines that match `skip` are left out. `choose` picks the
    separator from the first lines, in place of the rule for a table of numbers. A comment is kept if its
    cells pass `is_header`.
    """
    sample = [line for line in source.head().split("\n", 200)[:200] if line.strip()][:40]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0]) if sample else None
    separator = declared[1] if declared else (choose or _likeliest_separator)(sample)

    def rows() -> Iterator[Row]:
        lines = source.lines(kept=True)
        for number, line in lines:
            is_comment = line.lstrip().startswith("#") and (
                separator is None
                or separator not in line
                or (line[:2] == "# " and not is_header(line.split(separator)))
            )
            if is_comment or (declared and line == declared[0]) or (skip and skip.fullmatch(line)):
                continue
            while (cells := _cells(line, separator)) is None:
                if (following := next(lines, None)) is None or line.count("\n") > 100:
                    raise source.error("a quote is not closed", number)
                line += "\n" + following[1]
            if any(cells):
                yield number, cells

    return rows(), separator


def _cells(line: str, separator: str | None) -> list[str] | None:
    """None if the line ends inside quotes."""
    if '"' not in line:
        return line.split() if separator is None else list(map(str.strip, line.split(separator)))
    if separator is None:
        cells = re.findall(rf"{_QUOTED}(?!\S)|\S+", line)
    else:
        mark = re.escape(separator)
        cells = re.findall(rf"( *{_QUOTED} *(?={mark})|[^{mark}]*){mark}", line + separator)
    cells = list(map(str.strip, cells))
    if any(cell.startswith('"') and cell.count('"') % 2 for cell in cells):
        return None
    return [
        cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in cells
    ]


def _likeliest_separator(sample: list[str]) -> str | None:
    """The one that sets the most numbers free. White space must free twice as many, as names hold spaces."""

    def numbers(separator: str | None) -> int:
        cut = [line[:1000] + " " + line[-1000:] if len(line) > 2000 else line for line in sample]
        rows = [_cells(line, separator) or line.split(separator) for line in cut]
        return sum(is_number(cell) or cell == "?" for cells in rows if len(cells) > 1 for cell in cells)

    best = max("\t;,|", key=numbers)
    if numbers(best) and 2 * numbers(best) >= numbers(None):
        return best
    return (
        None
        if numbers(None)
        else next((mark for mark in "\t,;" if any(mark in line for line in sample)), None)
    )


def steadiest_separator(sample: list[str]) -> str | None:
    """The one that gives the most lines one number of cells. White space serves only where no other does."""

    def merit(separator: str) -> tuple[bool, int, int]:
        widths = Counter(len(_cells(line, separator) or line.split(separator)) for line in sample)
        lines, width = max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))
        # Cells hold commas and bars, even all alike, but hardly ever tabs.
        return separator == "\t" and 2 * (len(sample) - widths[1]) > len(sample), lines, width

    best = max("\t,;|", key=merit)
    return best if 3 * merit(best)[1] >= len(sample) else None


def format_cell(text: str, separator: str) -> str:
    """`text` as one cell."""
    if _FORMULA.match(text):
        text = "'" + text
    if (
        text != text.strip()
        or text.startswith("#")
        or any(mark in text for mark in (separator, '"', "\n", "\r", ";", ",", "\t"))
    ):
        return '"' + text.replace('"', '""') + '"'
    return text


def restore_name(cell: str) -> str:
    """The name that `format_cell` guarded."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def format_row(cells: Iterable[object], separator: str = "\t") -> str:
    """One line. Strings are names; anything else is a number."""
    return (
        separator.join(format_cell(cell, separator) if isinstance(cell, str) else str(cell) for cell in cells)
        + "\n"
    )
