"""Writes placed reads as SAM, and variants as VCF."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from phylors import _core
from phylors._data.alphabet import reverse_complement
from phylors._data.batch import Batch
from phylors._data.reads import Placement, Variant
from phylors._data.sequences import SequenceData
from phylors._formats.common.renaming import single_words

_NOT_IN_READ_NAMES = r"[^!-?A-~]|(?<=^.{253}).{2,}"
_NOT_IN_REFERENCE_NAMES = r"[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]|^[*=#]"
_PAIRED, _PROPER, _UNMAPPED, _MATE_UNMAPPED, _REVERSED, _MATE_REVERSED, _FIRST, _SECOND = (
    1 << k for k in range(8)
)
# For a pair to be proper, where too few have been seen to tell what is usual.
_LONGEST_INSERT = 2000
_TO_BASES = str.maketrans("UuXx-.~?*", "TtNNNNNNN")


def reference_names(reference: SequenceData) -> dict[str, str]:
    """Each name as SAM and VCF can hold it."""
    return dict(
        zip(reference.names, single_words(reference.names, "SAM", _NOT_IN_REFERENCE_NAMES), strict=True)
    )


def format_sam(
    reference: SequenceData, names: dict[str, str], placed: Iterable[tuple[Batch, list[Placement]]]
) -> Iterator[str]:
    """A header, and a line for each read in input order."""
    yield "@HD\tVN:1.6\tSO:unsorted\n"
    yield from (
        f"@SQ\tSN:{names[name]}\tLN:{len(letters)}\n" for name, letters in reference.items() if letters
    )
    yield f"@PG\tID:phylors\tPN:phylors\tVN:{_core.__version__}\n"
    longest_insert = None
    for batch, placements in placed:
        if not placements:
            continue
        if batch.paired:
            inserts = list(map(_insert_size, placements[::2], placements[1::2]))
            longest_insert = longest_insert or _longest_proper(inserts)
            fields = _paired_fields(placements, inserts, longest_insert or 0, names)
        else:
            fields = [_single_fields(placement, names) for placement in placements]
        reads = zip(
            single_words(batch.headers, "SAM", _NOT_IN_READ_NAMES),
            "\n".join(batch.sequences).translate(_TO_BASES).split("\n"),
            batch.qualities or [""] * len(placements),
            placements,
            fields,
            strict=True,
        )
        lines = []
        for name, letters, quality, placement, (place, mate) in reads:
            _, target, _, _, strand, cigar, (first, last), errors, confidence = placement
            if target is None:
                lines.append(f"{name}\t{place}\t0\t*\t{mate}\t{letters or '*'}\t{quality or '*'}\n")
                continue
            if strand == "-":
                letters, quality = reverse_complement(letters), quality[::-1]
            if first or last < len(letters):
                cigar = f"{first}S" * bool(first) + cigar + f"{len(letters) - last}S" * (last < len(letters))
            lines.append(
                f"{name}\t{place}\t{confidence}\t{cigar}\t{mate}\t{letters}\t{quality or '*'}\tNM:i:{errors}\n"
            )
        yield "".join(lines)


def _single_fields(read: Placement, names: dict[str, str]) -> tuple[str, str]:
    """FLAG, RNAME and POS; and RNEXT, PNEXT and TLEN."""
    if read.reference is None:
        return f"{_UNMAPPED}\t*\t0", "*\t0\t0"
    return f"{_REVERSED * (read.strand == '-')}\t{names[read.reference]}\t{read.start + 1}", "*\t0\t0"


def _insert_size(first: Placement, second: Placement) -> int:
    """The length of the fragment, if the mates face each other; else 0."""
    if first.reference is None or first.reference != second.reference or first.strand == second.strand:
        return 0
    forward, backward = (first, second) if first.strand == "+" else (second, first)
    return max(backward.end - forward.start, 0)


def _longest_proper(inserts: list[int]) -> int | None:
    """A limit far in the tail of these sizes, or None if there are none."""
    if not (sizes := sorted(filter(None, inserts))):
        return None
    lower, upper = sizes[len(sizes) // 4], sizes[3 * len(sizes) // 4]
    return upper + max(4 * (upper - lower), upper // 2) if len(sizes) >= 20 else _LONGEST_INSERT


def _paired_fields(
    reads: list[Placement], inserts: list[int], longest: int, names: dict[str, str]
) -> list[tuple[str, str]]:
    fields = []
    for index, read in enumerate(reads):
        mate, is_second = reads[index ^ 1], index % 2
        flags = _PAIRED | (_SECOND if is_second else _FIRST) | _PROPER * (0 < inserts[index // 2] <= longest)
        flags |= _UNMAPPED * (not read.mapped) | _REVERSED * (read.strand == "-")
        flags |= _MATE_UNMAPPED * (not mate.mapped) | _MATE_REVERSED * (mate.strand == "-")
        # A read without a place is sorted beside its mate.
        own, other = read if read.mapped else mate, mate if mate.mapped else read
        if own.reference is None or other.reference is None:
            fields.append((f"{flags}\t*\t0", "*\t0\t0"))
            continue
        size = (
            max(read.end, mate.end) - min(read.start, mate.start) if read.reference == mate.reference else 0
        )
        is_leftmost = (read.start, read.strand, is_second) < (mate.start, mate.strand, not is_second)
        beside = "=" if own.reference == other.reference else names[other.reference]
        place = f"{flags}\t{names[own.reference]}\t{own.start + 1}"
        fields.append((place, f"{beside}\t{other.start + 1}\t{size if is_leftmost else -size}"))
    return fields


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
