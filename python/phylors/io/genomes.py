"""Whole genomes, one to a file."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeVar

from phylors import _core
from phylors._base.errors import PhylorsError, is_repeating, listed, warn
from phylors._base.public import public
from phylors._base.regex import regex
from phylors._base.running import Run, running
from phylors._data.alphabet import as_letter_counts, guess_alphabet, letter_counts, without_gaps
from phylors._data.names import require_distinct
from phylors._data.sequences import Genome, Record, SequenceData
from phylors._files.compression import decompressed
from phylors._formats.reading import iter_batches, records
from phylors._types.sequences import Sequences

_FORMATS = "fna|fa|fasta|fas|fsa|ffn|fq|fastq|gb|gbk|gbff|embl"
_COMPRESSION = r"(\.(gz|bgz|bz2|xz))?$"
_EXTENSIONS = regex(rf"(?<=.)(\.({_FORMATS}|seq|txt))?{_COMPRESSION}", re.IGNORECASE)
_GENOME_FILE = regex(rf"[^.].*\.({_FORMATS}){_COMPRESSION}", re.IGNORECASE)
_SAMPLED_FILES, _SAMPLED_CONTIGS, _SAMPLED_LETTERS = 20, 2000, 3000

Path = str | os.PathLike[str]
Kept = TypeVar("Kept")


@public
def read_genomes(
    paths: Iterable[str | os.PathLike[str]], *, threads: int | None = None, progress: bool = False
) -> Sequences:
    """One taxon for each file, named after it. Its contigs or reads are joined, with an N between them.

    Such sequences never count as aligned, and by default drafts are compared with `model="mash"`. Files that have
    one name, such as contigs.fasta, are named after their folders. To compare more genomes than fit in memory, give
    their folder to `distances` or `build_tree`, which keep only the sketches.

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
        return Sequences._wrap(GenomeFiles(paths).whole(run))


class ReadGenome(NamedTuple):
    """One file's letters, how often each occurs, and unless it is reads the starts of its first contigs."""

    letters: Genome | _core.PlainGenome
    counts: Counter[str]
    start: list[Record]

    def as_text(self) -> Genome:
        if isinstance(self.letters, Genome):
            return self.letters
        genome = Genome(self.letters)
        genome.contigs, genome.has_qualities = self.letters.contigs, False
        return genome


def _warn_of_genes(doubt: str) -> None:
    warn(f"{doubt}; concatenate (--concatenate) joins such files")


class GenomeFiles:
    """Genomes in files and folders, not yet read. `on_doubt` is told what speaks against the files being genomes."""

    def __init__(self, paths: Iterable[Path], on_doubt: Callable[[str], None] = _warn_of_genes) -> None:
        self.paths, self.on_doubt = sequence_files(paths, _GENOME_FILE), on_doubt
        self.names, self._were_read = tuple(_names(self.paths)), False

    def tell_doubt(self, run: Run) -> None:
        """For a caller that gives up before reading: that the files are genes may be the real cause."""
        if doubt := GenomeFiles(self.paths[:_SAMPLED_FILES]).each(lambda _: None, run)[2]:
            self.on_doubt(doubt)

    def whole(self, run: Run) -> SequenceData:
        """All the letters."""
        genomes, counts, doubt = self.each(ReadGenome.as_text, run)
        data = Sequences(genomes, names=self.names)._data
        # The threads have counted the letters already.
        vars(data)["letter_counts"] = counts
        if doubt:
            self.on_doubt(doubt)
        return data

    def each(
        self, reduce: Callable[[ReadGenome], Kept], run: Run
    ) -> tuple[list[Kept], Counter[str], str | None]:
        """What `reduce` keeps of each genome; the counts of all letters; and the doubt, if there is one."""
        from concurrent.futures import ThreadPoolExecutor

        def read(row: int) -> tuple[Kept, Counter[str], list[Record]]:
            is_repeating.set(self._were_read)
            genome = _plain_genome(self.paths[row]) or _any_genome(self.paths[row])
            return reduce(genome), genome.counts, genome.start if row < _SAMPLED_FILES else []

        kept, counts, starts = list[Kept](), Counter[str](), list[list[Record]]()
        pool = ThreadPoolExecutor(run.threads)
        try:
            for part, own_counts, start in pool.map(read, range(len(self.paths))):
                kept.append(part)
                counts += own_counts
                starts.append(start)
                run.report("reading genomes", len(kept), len(self.paths))
        finally:
            pool.shutdown(cancel_futures=True)
        self._were_read = True
        return kept, counts, _signs_of_genes(starts[:_SAMPLED_FILES], guess_alphabet(counts))


def _plain_genome(path: Path) -> ReadGenome | None:
    """As `_any_genome`, but several times as fast, and only for tidy FASTA. A pipe could not be read again."""
    if not os.path.isfile(path):
        return None
    genome = _core.PlainGenome()
    with open(path, "rb") as stream:
        if not all(map(genome.add, decompressed(stream, os.fsdecode(path), gathers=False))) or not genome:
            return None
    start = [
        Record(header.strip(), letters)
        for header, letters in genome.starts(_SAMPLED_CONTIGS, _SAMPLED_LETTERS)
    ]
    return ReadGenome(genome, as_letter_counts(genome.byte_counts()), start)


def _any_genome(path: Path) -> ReadGenome:
    contigs, start = list[str](), list[Record]()
    for batch in iter_batches(path):
        found = list(records(batch))
        contigs += (record.sequence for record in found)
        start += (
            record._replace(sequence=record.sequence[:_SAMPLED_LETTERS])
            for record in found[: _SAMPLED_CONTIGS - len(start)]
        )
    genome = Genome.joined(contigs, bool(start) and start[0].quality is not None)
    return ReadGenome(genome, letter_counts([genome]), [] if genome.has_qualities else start)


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
