"""Writes placed reads as SAM, and variants as VCF."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from phylors import _core
from phylors._data.batch import Batch
from phylors._data.reads import Placement, Variant
from phylors._data.sequences import SequenceData
from phylors._formats.common.renaming import single_words

_NOT_IN_READ_NAMES = r"[^!-?A-~]|(?<=^.{253}).{2,}"
_NOT_IN_REFERENCE_NAMES = r"[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]|^[*=#]"
# For a pair to be proper, where too few have been seen to tell what is usual.
_LONGEST_INSERT = 2000


def reference_names(reference: SequenceData) -> dict[str, str]:
    """Each name as SAM and VCF can hold it."""
    return dict(
        zip(reference.names, single_words(reference.names, "SAM", _NOT_IN_REFERENCE_NAMES), strict=True)
    )


def format_sam(
    reference: SequenceData,
    names: dict[str, str],
    placed: Iterable[tuple[Batch, _core.Places | list[Placement]]],
) -> Iterator[str]:
    """A header, and a line for each read in input order."""
    yield "@HD\tVN:1.6\tSO:unsorted\n"
    yield from (
        f"@SQ\tSN:{names[name]}\tLN:{len(letters)}\n" for name, letters in reference.items() if letters
    )
    yield f"@PG\tID:phylors\tPN:phylors\tVN:{_core.__version__}\n"
    longest_insert, targets = None, [names[name] for name in reference.names]
    for batch, places in placed:
        if not isinstance(places, _core.Places):
            places = _as_places(places, reference)
        if batch.paired:
            longest_insert = longest_insert or _longest_proper(places.insert_sizes())
        reads = (
            batch.headers
            if _are_plain(batch.headers)
            else single_words(batch.headers, "SAM", _NOT_IN_READ_NAMES)
        )
        columns = reads, batch.sequences, batch.qualities or [], targets
        yield places.sam(columns, (longest_insert or 0) if batch.paired else None)


def _as_places(placements: list[Placement], reference: SequenceData) -> _core.Places:
    numbers = {name: number for number, name in enumerate(reference.names)}
    return _core.Places(
        [
            None
            if target is None
            else (numbers[target], start, end, strand == "-", cigar, read_range, errors, quality)
            for _, target, start, end, strand, cigar, read_range, errors, quality in placements
        ]
    )


def _are_plain(names: list[str]) -> bool:
    """Whether SAM holds all these names of reads as they are. It is far quicker than a search of each."""
    text = "".join(names)
    is_visible = text.isascii() and text.isprintable() and " " not in text
    return is_visible and "@" not in text and all(names) and max(map(len, names), default=0) < 254


def _longest_proper(inserts: list[int]) -> int | None:
    """A limit far in the tail of these sizes, or None if there are none."""
    if not (sizes := sorted(inserts)):
        return None
    lower, upper = sizes[len(sizes) // 4], sizes[3 * len(sizes) // 4]
    return upper + max(4 * (upper - lower), upper // 2) if len(sizes) >= 20 else _LONGEST_INSERT


def format_vcf(reference: SequenceData, names: dict[str, str], variants: Iterable[Variant]) -> Iterator[str]:
    """The variants of one haploid sample."""
    yield f"##fileformat=VCFv4.2\n##source=phylors {_core.__version__}\n"
    yield from (f"##contig=<ID={names[name]},length={len(letters)}>\n" for name, letters in reference.items())
    yield '##INFO=<ID=DP,Number=1,Type=Integer,Description="Reads that voted">\n'
    yield '##INFO=<ID=AO,Number=A,Type=Integer,Description="Reads that voted for ALT">\n'
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    yield "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tsample\n"
    for each in variants:
        votes = f"DP={each.depth};AO={each.support}"
        yield f"{names[each.reference]}\t{each.position + 1}\t.\t{each.ref}\t{each.alt}\t.\tPASS\t{votes}\tGT\t1\n"
