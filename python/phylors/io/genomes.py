"""Whole genomes, one to a file."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable

from phylors._base.errors import PhylorsError
from phylors._base.running import running
from phylors._data.alphabet import letter_counts
from phylors._data.names import require_distinct
from phylors._data.sequences import Genome
from phylors._types.sequences import Sequences
from phylors.io.readers import iter_sequences

_EXTENSIONS = re.compile(
    r"(?<=.)(\.(fna|fa|fasta|fas|fsa|ffn|seq|fq|fastq|txt))?(\.(gz|bgz|bz2|xz))?$", re.IGNORECASE
)


def read_genomes(
    paths: Iterable[str | os.PathLike[str]], *, threads: int | None = None, progress: bool = False
) -> Sequences:
    """One taxon for each file, named after it. Its contigs are joined, with an N between them.

    Such sequences never count as aligned, and by default drafts are compared with `model="mash"`.

    Parameters
    ----------
    paths
        FASTA or FASTQ files, which may be compressed.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Sequences
        A sequence for each file.

    Raises
    ------
    PhylorsError
        If two files have one name, or a file is malformed.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.Sequences(["ACGT", "GGCC"]).write("strain.fna")
    >>> dict(ph.read_genomes(["strain.fna"]))
    {'strain': 'ACGTNGGCC'}
    """
    from concurrent.futures import ThreadPoolExecutor

    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not files:
        raise PhylorsError("there are no genome files")
    names = [_EXTENSIONS.sub("", os.path.basename(path), count=1) for path in files]
    require_distinct(names, "genome file")
    is_wanted = True

    def read(path: str | os.PathLike[str]) -> tuple[Genome, Counter[str]]:
        genome = Genome.joined([record.sequence for record in iter_sequences(path)] if is_wanted else [])
        return genome, letter_counts([genome])

    genomes = []
    with running(threads, progress) as run, ThreadPoolExecutor(run.threads) as pool:
        try:
            for genome in pool.map(read, files):
                genomes.append(genome)
                run.report("reading genomes", len(genomes), len(files))
        finally:
            is_wanted = False
    seqs = Sequences([genome for genome, _ in genomes], names=names)
    # The threads have counted the letters already.
    vars(seqs._data)["letter_counts"] = sum((counts for _, counts in genomes), Counter[str]())
    return seqs
