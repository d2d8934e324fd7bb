"""A VCF of several samples, as the alignment of its SNP sites. `src/vcf.rs` reads the records."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from phylors import _core
from phylors._base.errors import listed
from phylors._base.running import note
from phylors._data.batch import Batch
from phylors._data.names import repeated
from phylors._files.input import GrowingText, Input

SIGNATURE = r"(?i)\"?##fileformat=VCF|#CHROM\tPOS\t"

_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


def parse(source: Input, *, kept: bool = False) -> Iterator[Batch]:
    """A row for each sample. The text is streamed, and only one letter of each call is kept."""
    blocks = source.blocks()
    samples, line, rest = _header(blocks, source)
    parts, growth = list[NDArray[np.uint8]](), GrowingText(f"keeping the genotypes of {source.name}")
    filtered = others = 0
    for block in chain([rest], blocks):
        letters, more_filtered, more_others, fault = _core.vcf_sites(block, len(samples))
        if fault:
            raise source.error(fault[1], line + fault[0])
        growth.add(len(letters))
        parts.append(np.ascontiguousarray(letters.reshape(-1, len(samples)).T))
        line, filtered, others = line + block.count("\n"), filtered + more_filtered, others + more_others
    left_out = f"{filtered} records failed a filter, and {others} are no SNP or have no genotypes"
    if not growth.size:
        raise source.error(f"there is no SNP to compare the samples by: {left_out}", line - 1)
    if filtered or others:
        note(f"{source.name}: {growth.size // len(samples)} SNPs; {left_out}")
    rows = np.concatenate(parts, axis=1)
    parts.clear()
    yield Batch(samples, [row.tobytes().decode() for row in rows], whole_names=True, snps_only=True)


def _header(blocks: Iterator[str], source: Input) -> tuple[list[str], int, str]:
    """The samples, the number of the line after the header, and the rest of its block."""
    line = 0
    for block in blocks:
        start = 0
        while end := block.find("\n", start) + 1:
            text, start, line = block[start:end].strip(), end, line + 1
            if not text or (text.lstrip('"')[:1] == "#" and not text.startswith("#CHROM")):
                continue
            columns = list(map(str.strip, text.split("\t")))
            if columns[:8] != _COLUMNS[:8]:
                raise source.error(f"expected the line {' '.join(_COLUMNS)} ..., with tabs between", line)
            if len(columns) < 10:
                raise source.error("the VCF lists sites, but has no samples", line)
            if twice := repeated(columns[9:]):
                raise source.error(
                    f"the samples {listed(twice)} occur twice; give each a name of its own", line
                )
            return columns[9:], line + 1, block[end:]
    raise source.error("the header does not end in a #CHROM line; is the file cut short?", line)
