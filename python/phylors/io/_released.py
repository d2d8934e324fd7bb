"""Keeps the modules that `phylors.io` had when it was released. Nothing in the package uses them.

Formats now work on plain records, two layers down. Each old module is made here from a line of `_MODULES`, and
its functions still take and return `Sequences`, `DistanceMatrix` and `Tree`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from types import FunctionType, ModuleType
from typing import Any

from phylors._data import batch, support
from phylors._data.matrix import MatrixData
from phylors._data.sequences import SequenceData
from phylors._data.tree import TreeData
from phylors._files import input, output
from phylors._formats import (
    catalog,
    character_table,
    clustal,
    detection,
    fasta,
    fastq,
    matrix_table,
    mega,
    ncbi_matrix,
    newick,
    newick_writer,
    nexus,
    nexus_syntax,
    nexus_writer,
    pair_list,
    phylip,
    phylip_matrix,
    reading,
    sam,
    stockholm,
    writing,
)
from phylors._formats.common import number_cells, renaming, rows, table_layout, tables, triangle
from phylors._types.matrix import DistanceMatrix
from phylors._types.sequences import Sequences
from phylors._types.tree import Tree
from phylors.io import readers, writers

_WRAPPERS: dict[type, Callable[[Any], Any]] = {
    SequenceData: Sequences._wrap,
    MatrixData: DistanceMatrix._wrap,
    TreeData: Tree._wrap,
}


def _converted(value: Any, convert: Callable[[Any], Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(convert, value))
    is_stream = isinstance(value, Iterator) and not hasattr(value, "read")
    return (convert(item) for item in value) if is_stream else convert(value)


def _as_record(value: Any) -> Any:
    return value._data if isinstance(value, Sequences | DistanceMatrix | Tree) else value


def _as_public(value: Any) -> Any:
    return _WRAPPERS[type(value)](value) if type(value) in _WRAPPERS else value


def _bridged(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*values: Any, **options: Any) -> Any:
        given = {name: _converted(value, _as_record) for name, value in options.items()}
        return _converted(function(*(_converted(value, _as_record) for value in values), **given), _as_public)

    return call


def _taken(module: ModuleType, plain: str = "", bridged: str = "") -> dict[str, Any]:
    """Some names of `module`. A class among the `bridged` has all its public methods bridged."""
    names = {name: getattr(module, name) for name in plain.split()}
    for name in bridged.split():
        if isinstance(value := getattr(module, name), type):
            methods = (item for item in vars(value).items() if isinstance(item[1], FunctionType))
            names[name] = type(
                name, (value,), {key: _bridged(each) for key, each in methods if key[0] != "_"}
            )
        else:
            names[name] = _bridged(value)
    return names


@_bridged
def _read_any(source: input.Source, kinds: Iterable[str]) -> Any:
    with input.open_input(source) as opened:
        return reading.read(opened, list(kinds))


def _writers(kind: str) -> dict[str, Any]:
    return {name: _bridged(format) for name, format in writing.FORMATTERS[kind].items()}


_MODULES = {
    "batch": _taken(batch, "Batch"),
    "character_table": _taken(character_table, "Table parse states"),
    "clustal": _taken(clustal, "parse"),
    "detection": _taken(detection, "detect"),
    "fasta": _taken(fasta, "parse format_record", "format_sequences"),
    "fastq": _taken(fastq, "parse"),
    "matrix_table": _taken(matrix_table, "", "parse format_matrix"),
    "mega": _taken(mega, "holds_distances parse", "parse_matrix"),
    "ncbi_matrix": _taken(ncbi_matrix, "parse format_matrix"),
    "newick": _taken(newick, "BRACKETED_SUPPORT NAMED_SUPPORT ROOTING COMMENT", "parse_one parse")
    | _taken(support, "SUPPORT"),
    "newick_writer": _taken(newick_writer, "quoted", "format_tree"),
    "nexus": _taken(nexus, "parse", "Nexus"),
    "nexus_syntax": _taken(nexus_syntax, "Command Block read_blocks"),
    "nexus_writer": _taken(nexus_writer, "", "format_sequences format_matrix format_trees"),
    "number_cells": _taken(number_cells, "NumberReader"),
    "opener": _taken(input, "Source LONGEST_LINE LARGEST_TEXT Input open_input"),
    "output": _taken(output, "Destination extension write_text require_writable replacing"),
    "pair_list": _taken(pair_list, "is_pair_list", "parse"),
    "phylip": _taken(phylip, "HEADER Lines Splitter parse", "format_sequences"),
    "phylip_matrix": _taken(phylip_matrix, "HEADER Line Splitter", "parse format_matrix"),
    "renaming": _taken(renaming, "single_words"),
    "rows": _taken(rows, "require_width as_codes expand_matches", "writable_rows"),
    "sam": _taken(sam, "", "reference_names format_sam format_vcf"),
    "stockholm": _taken(stockholm, "parse"),
    "table_layout": _taken(table_layout, "CORNER SUMMARY tidied"),
    "tables": _taken(tables, "Row is_number read_rows format_cell restore_name format_row"),
    "triangle": _taken(triangle, "Layout SQUARE LOWER LAYOUTS", "MatrixBuilder adopt from_words"),
}

for _name, _members in _MODULES.items():
    _module = sys.modules[f"phylors.io.{_name}"] = ModuleType(f"phylors.io.{_name}")
    vars(_module).update(_members)
    setattr(sys.modules["phylors.io"], _name, _module)

# These two modules are still there, with fewer names.
vars(readers).update(
    _taken(reading, "SEQUENCE_PARSERS iter_batches"),
    KINDS=catalog.KINDS,
    read_any=_read_any,
    read_sequences_or_distances=lambda source: _read_any(source, [catalog.SEQUENCES, catalog.DISTANCES]),
)
vars(writers).update(
    _taken(writing, "implied_format", "write_sequences write_matrix"),
    SEQUENCE_WRITERS=_writers(catalog.SEQUENCES),
    MATRIX_WRITERS=_writers(catalog.DISTANCES),
    TREE_WRITERS=_writers(catalog.TREES),
)
