"""Whole genomes, one to a file."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

from phylors import _core
from phylors._base.errors import PhylorsError, listed, warn
from phylors._base.public import public
from phylors._base.regex import regex
from phylors._base.running import Run, running
from phylors._data.alphabet import guess_alphabet, letter_counts, without_gaps
from phylors._data.names import require_distinct
from phylors._data.sequences import Genome, Record
from phylors._files.compression import decompressed
from phylors._formats.reading import iter_batches, records
from phylors._types.sequences import Sequences

_FORMATS = "fna|fa|fasta|fas|fsa|ffn|fq|fastq|gb|gbk|gbff|embl"
_COMPRESSION = r"(\.(gz|bgz|bz2|xz))?$"
_EXTENSIONS = regex(rf"(?<=.)(\.({_FORMATS}|seq|txt))?{_COMPRESSION}", re.IGNORECASE)
_GENOME_FILE = regex(rf"[^.].*\.({_FORMATS}){_COMPRESSION}", re.IGNORECASE)
_SAMPLED_CONTIGS, _SAMPLED_LETTERS = 2000, 3000

Path = str | os.PathLike[str]


@public
def read_genomes(
    paths: Iterable[str | os.PathLike[str]], *, threads: int | None = None, progress: bool = False
) -> Sequences:
    """One taxon for each file, named after it. Its contigs or reads are joined, with an N between them.

    Such sequences never count as aligned, and by default drafts are compared with `model="mash"`. Files that have
    one name, such as contigs.fasta, are named after their folders.

    Parameters
    ----------
    paths
        Sequence files, which may be compressed. A folder stands for the sequence files in it or, if it has none,
        for those in its folders.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Sequences
        A sequence for each file. If the files look like genes of the same taxa, a warning says so.

    Raises
    ------
    PhylorsError
        If a file is malformed, or two cannot be told apart.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.Sequences(["ACGT", "GGCC"]).write("strain.fna")
    >>> dict(ph.read_genomes(["strain.fna"]))
    {'strain': 'ACGTNGGCC'}
    """
    with running(threads, progress) as run:
        genomes, doubt = genomes_in(paths, run)
    if doubt:
        warn(f"{doubt}; concatenate (--concatenate) joins such files")
    return genomes


def genomes_in(paths: Iterable[Path], run: Run) -> tuple[Sequences, str | None]:
    """The genomes, and what speaks against the files being genomes, if anything does."""
    from concurrent.futures import ThreadPoolExecutor

    files = sequence_files(paths, _GENOME_FILE)
    names = _names(files)
    is_wanted = True

    def read(path: Path) -> tuple[Genome, Counter[str], list[Record]]:
        genome, start = (_plain_genome(path) or _any_genome(path)) if is_wanted else (Genome(), [])
        return genome, letter_counts([genome]), start

    genomes, counts, starts = [], Counter[str](), list[list[Record]]()
    with ThreadPoolExecutor(run.threads) as pool:
        try:
            for genome, own_counts, start in pool.map(read, files):
                genomes.append(genome)
                counts += own_counts
                starts += [start] * (len(starts) < 20)
                run.report("reading genomes", len(genomes), len(files))
        finally:
            is_wanted = False
    seqs = Sequences(genomes, names=names)
    # The threads have counted the letters already.
    vars(seqs._data)["letter_counts"] = counts
    return seqs, _signs_of_genes(starts, guess_alphabet(counts))


def _plain_genome(path: Path) -> tuple[Genome, list[Record]] | None:
    """As `_any_genome`, but twice as fast, and only for tidy FASTA. A pipe could not be read again."""
    if not os.path.isfile(path):
        return None
    reader = _core.PlainGenome()
    with open(path, "rb") as stream:
        if not all(map(reader.add, decompressed(stream, os.fsdecode(path)))):
            return None
    letters, contigs = reader.finish()
    if not letters:
        return None
    genome = Genome(letters)
    genome.contigs, genome.has_qualities = len(contigs), False
    ends = [start - 1 for _, start in contigs[1 : _SAMPLED_CONTIGS + 1]] + [len(letters)]
    return genome, [
        Record(header.strip(), letters[start : min(end, start + _SAMPLED_LETTERS)])
        for (header, start), end in zip(contigs[:_SAMPLED_CONTIGS], ends, strict=False)
    ]


def _any_genome(path: Path) -> tuple[Genome, list[Record]]:
    """The genome and, unless it is reads, the starts of its first contigs."""
    contigs, start = list[str](), list[Record]()
    for batch in iter_batches(path):
        found = list(records(batch))
        contigs += (record.sequence for record in found)
        start += (
            record._replace(sequence=record.sequence[:_SAMPLED_LETTERS])
            for record in found[: _SAMPLED_CONTIGS - len(start)]
        )
    genome = Genome.joined(contigs, bool(start) and start[0].quality is not None)
    return genome, [] if genome.has_qualities else start


def sequence_files(paths: Iterable[Path], pattern: re.Pattern[str]) -> list[Path]:
    """The files, with those whose names fit `pattern` in place of each folder."""

    def within(folder: Path) -> list[str]:
        return sorted(each.path for each in os.scandir(folder) if each.is_file() and pattern.match(each.name))

    files: list[Path] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if not os.path.isdir(path):
            files.append(path)
            continue
        folders = sorted(each.path for each in os.scandir(path) if each.is_dir() and each.name[0] != ".")
        if not (found := within(path) or [file for folder in folders for file in within(folder)]):
            raise PhylorsError(
                f"the folder {os.fsdecode(path)} holds no file that is named like a sequence file"
            )
        files += found
    if not files:
        raise PhylorsError("there are no genome files")
    return files


def _names(files: Sequence[Path]) -> list[str]:
    """The files' own names; where those collide, the nearest folder's that tells them apart."""
    parts = [os.path.abspath(path).split(os.sep)[::-1] for path in files]
    names = [_EXTENSIONS.sub("", own[0], count=1) for own in parts]
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    has_several = sum(len(alike) > 1 for alike in rows.values()) > 1
    for name, alike in rows.items():
        levels = list(zip(*(parts[row][1:] for row in alike), strict=False)) if len(alike) > 1 else []
        varying = [level for level in levels if len(set(level)) > 1]
        chosen = next(([level] for level in varying if len(set(level)) == len(alike)), varying)
        for row, *folders in zip(alike, *chosen[::-1], strict=True):
            names[row] = "/".join([*folders, name] if has_several or not folders else folders)
    require_distinct(names, "genome file")
    return names


def _signs_of_genes(starts: list[list[Record]], alphabet: str) -> str | None:
    """Assemblies share the names of their contigs too. But only in a file of one gene are the records alike."""
    files = Counter(name for start in starts for name in {record.id for record in start})
    shared = sorted(name for name, count in files.items() if count > 1)
    if len(shared) < 2:
        return None

    def holds_homologues(start: list[Record]) -> bool:
        rows = [without_gaps(record.sequence).upper().strip("N?X")[:1000] for record in start[:40]]
        rows = [row for row in rows if len(row) >= 20][:5]
        edits = _core.edit_distances(rows, (0, len(rows)), Run(1))
        unrelated = 0.42 if alphabet == "dna" else 0.75
        alike = [
            count < unrelated * max(len(a), len(b))
            for count, (a, b) in zip(edits, combinations(rows, 2), strict=True)
        ]
        return 2 * sum(alike) >= len(alike) > 0

    if 2 * sum(map(holds_homologues, starts)) < len(starts):
        return None
    return f"the files hold the same taxa, such as {listed(shared[:3])}, so they seem to be genes and not genomes"
