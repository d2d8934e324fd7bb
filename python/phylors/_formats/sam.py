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
    for batch, placements in placed:
        if not placements:
            continue
        lines, qualities = [], batch.qualities or [""] * len(placements)
        reads = zip(
            single_words(batch.headers, "SAM", _NOT_IN_READ_NAMES),
            "\n".join(batch.sequences).translate(_TO_BASES).split("\n"),
            qualities,
            placements,
            strict=True,
        )
        for name, letters, quality, placement in reads:
            _, target, start, _, strand, cigar, (first, last), errors, confidence = placement
            if target is None:
                lines.append(f"{name}\t4\t*\t0\t0\t*\t*\t0\t0\t{letters or '*'}\t{quality or '*'}\n")
                continue
            if strand == "-":
                letters, quality = reverse_complement(letters), quality[::-1]
            if first or last < len(letters):
                cigar = f"{first}S" * bool(first) + cigar + f"{len(letters) - last}S" * (last < len(letters))
            place = f"{16 * (strand == '-')}\t{names[target]}\t{start + 1}\t{confidence}\t{cigar}"
            lines.append(f"{name}\t{place}\t*\t0\t0\t{letters}\t{quality or '*'}\tNM:i:{errors}\n")
        yield "".join(lines)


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
