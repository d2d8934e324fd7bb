"""PHYLIP distance matrices: the number of taxa, then a name and its distances for each.

The file does not say whether it is square or a triangle, nor where a name ends. Each reading is tried on the
first rows, and the one that gets furthest reads the file.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from phylors import _core
from phylors._base.arrays import Floats
from phylors._base.errors import FormatError, shown
from phylors._base.regex import regex
from phylors._data.matrix import MatrixData
from phylors._files.input import Input
from phylors._formats.common.renaming import single_words
from phylors._formats.common.triangle import LAYOUTS, SQUARE, Layout, MatrixBuilder, diagonal_fault

HEADER: re.Pattern[str] = regex(r"\s*([0-9]{1,18})\s*")
SIGNATURE = HEADER.pattern + "$"

_MISSING = regex(r"(?<=\s)(?:NA|N/A|n/a|\?)(?!\S)")
_TRIAL_CHARACTERS = 1 << 21

Line = tuple[int, str]
Splitter = Callable[[str], tuple[str, Floats | int]]


def _at_first_number(line: str) -> tuple[str, Floats | int]:
    """Relaxed PHYLIP: the name is the first word, and any further words that are not numbers."""
    name, *rest = line.split(None, 1)
    values = _core.parse_numbers(rest[0] if rest else "")
    while isinstance(values, int) and values == 0 and not re.match(r"[-+]?[.,]?[0-9]", rest[0]):
        word, *rest = rest[0].split(None, 1)
        name, values = f"{name} {word}", _core.parse_numbers(rest[0] if rest else "")
        if len(name) > 200:
            break
    return name, values


def _at_column_ten(line: str) -> tuple[str, Floats | int]:
    """Strict PHYLIP: the name is the first ten characters."""
    # A number that the tenth column cuts in two shows that the file is not strict.
    cuts_a_number = re.search(r"\s[0-9.]+$", line[:10]) and re.match(r"[0-9.]", line[10:])
    return line[:10].strip(), 0 if cuts_a_number else _core.parse_numbers(line[10:])


def _at_tab(line: str) -> tuple[str, Floats | int]:
    """The name is all before the first tab."""
    name, _, rest = line.partition("\t")
    return name.strip(), _core.parse_numbers(rest)


def _with_nan(line: str) -> str:
    return _MISSING.sub("nan", line) if "A" in line or "?" in line or "a" in line else line


def parse(source: Input) -> MatrixData:
    """The matrix in `source`."""
    lines = ((number, line) for number, line in source.lines() if line and not line.isspace())
    number, first = next(lines, (1, ""))
    if not (header := HEADER.fullmatch(first)) or (taxa := int(header[1])) == 0:
        raise source.error(f"a PHYLIP matrix starts with the number of taxa, not {shown(first)}", number)
    start, size = [(number, "")], 0
    for line in lines:
        start.append(line)
        size += len(line[1])
        if size > max(_TRIAL_CHARACTERS, 64 * min(taxa, 1_000_000)):
            break
    is_whole = (following := next(lines, None)) is None
    layout, split = _best_reading(start, taxa, is_whole, source)
    builder = MatrixBuilder(taxa, layout, source)
    for name, values, number in _rows(
        chain(start, [following] if following else [], lines), taxa, layout, split, source
    ):
        builder.add(name, values, number)
    return builder.finish()


def _best_reading(start: list[Line], taxa: int, is_whole: bool, source: Input) -> tuple[Layout, Splitter]:
    failures: list[tuple[int, int, FormatError]] = []
    has_tabs = all("\t" in line for _, line in start[2:-1])
    for split in (_at_first_number, *([_at_tab] if has_tabs else []), _at_column_ten):
        for layout in LAYOUTS:
            rows = 0
            try:
                for name, values, line in _rows(iter(start), taxa, layout, split, source):
                    if layout.diagonal and (
                        fault := diagonal_fault(name, values[layout.own_cell(rows)], source)
                    ):
                        rows += layout == SQUARE or (not rows and values[0] in (1, 100))
                        raise source.error(fault, line)
                    rows += 1
            except _EndedEarlyError as error:
                if not is_whole:
                    return layout, split
                failures.append((rows, -len(failures), source.error(error.reason, error.line)))
            except FormatError as error:
                failures.append((rows, -len(failures), error))
            else:
                return layout, split
    raise max(failures)[2]


class _EndedEarlyError(FormatError):
    """The lines ran out before the matrix was complete."""


def _rows(
    lines: Iterator[Line], taxa: int, layout: Layout, split: Splitter, source: Input
) -> Iterator[tuple[str, Floats, int]]:
    """Each row's name, values and line, after the header. A row starts a line and may wrap."""
    number, _ = next(lines)

    def next_line(row: int) -> Line:
        for line in islice(lines, 1):
            return line
        raise _EndedEarlyError(f"the file ends after {row} whole rows of {taxa}", source.name, number)

    for row in range(taxa):
        number, line = next_line(row)
        first, width = number, layout.width(taxa, row)
        name, values = split(line)
        # NA can also be the last word of a name, as for a neuraminidase.
        if (isinstance(values, int) or len(values) != width) and (marked := _with_nan(line)) != line:
            name, values = split(marked)
        parts: list[Floats] = []
        count = 0
        while not isinstance(values, int):
            parts.append(values)
            count += len(values)
            if count >= width:
                break
            number, line = next_line(row)
            values = _core.parse_numbers(_with_nan(" " + line))
        if isinstance(values, int) and (values or not parts):
            words = [word for word in line.split()[not parts :] if isinstance(_core.parse_numbers(word), int)]
            raise source.error(
                f"{shown((words or [line])[-1])} in the row of {shown(name)} is not a number", number
            )
        if count != width:
            raise source.error(f"the row of {shown(name)} has {count} distances, not {width}", first)
        yield name, parts[0] if len(parts) == 1 else np.concatenate(parts), first
    for number, line in islice(lines, 1):
        raise source.error(f"the header gives {taxa} taxa, but more follows: {shown(line)}", number)


def format_matrix(matrix: MatrixData, *, lower: bool = False) -> Iterator[str]:
    """Relaxed PHYLIP, with names padded so that strict readers take those of up to ten characters."""
    names = single_words(matrix.names, "PHYLIP")
    yield f"{len(names)}\n"
    for row, name in enumerate(names):
        values = matrix.row(row)
        yield f"{name:<10} {_core.format_numbers(values[:row] if lower else values, ' ')}".rstrip() + "\n"
