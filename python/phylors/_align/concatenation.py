"""Several genes as one alignment."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping

from phylors._align.multiple import align_multiple
from phylors._base.errors import PhylorsError, listed, shown, warn
from phylors._base.public import public
from phylors._base.regex import regex
from phylors._data.names import repeated
from phylors._data.sequences import SequenceData
from phylors._types.sequences import Sequences
from phylors.io._sources import SequenceSource, load_sequences
from phylors.io.genomes import Path, sequence_files

_GENE_FILE = regex(
    r"[^.].*\.(a?fa|fna|faa|fas|fasta|aln|phy|phylip|nex|nexus|sto|meg)(\.(gz|bz2|xz))?$", re.IGNORECASE
)


@public
def concatenate(genes: Iterable[SequenceSource]) -> Sequences:
    """One alignment of several genes, side by side. Rows are matched by name, and a missing gene is gaps.

    Parameters
    ----------
    genes
        Each is a path, an open file, `Sequences` or a mapping, and is aligned first if its lengths differ. A folder
        stands for the files in it.

    Returns
    -------
    Sequences
        The taxa in the order in which they first occur. Names that differ only in case or punctuation stay apart,
        with a warning.

    Raises
    ------
    PhylorsError
        If a gene has a name twice, if the genes share no taxon, or if DNA is mixed with protein.

    Examples
    --------
    >>> import phylors as ph
    >>> dict(ph.concatenate([{"a": "ACG", "b": "ACT"}, {"b": "TT", "c": "TA"}]))
    {'a': 'ACG--', 'b': 'ACTTT', 'c': '---TA'}
    """
    labelled = {
        f"gene {number}" + (f" ({os.fsdecode(gene)})" if isinstance(gene, str | os.PathLike) else ""): gene
        for number, gene in enumerate(_expanded(genes), 1)
    }
    return Sequences._wrap(joined({label: load_sequences(gene) for label, gene in labelled.items()}))


def _expanded(genes: Iterable[SequenceSource]) -> list[SequenceSource]:
    if isinstance(genes, Mapping):
        if any(isinstance(gene, str) and not os.path.exists(gene) for gene in genes.values()):
            raise TypeError("expected several genes, not one; pass a list of them")
        genes = genes.values()
    expanded: list[SequenceSource] = []
    for gene in [genes] if isinstance(genes, str | os.PathLike) else genes:
        expanded += gene_files([gene]) if isinstance(gene, str | os.PathLike) else [gene]
    return expanded


def gene_files(paths: Iterable[Path]) -> list[Path]:
    """The files, with the alignments in each folder in its place."""
    return sequence_files(paths, _GENE_FILE)


def joined(genes: Mapping[str, SequenceData], threads: int | None = None) -> SequenceData:
    """The concatenation of `genes`, whose keys name them in messages."""
    if not genes:
        raise PhylorsError("there are no genes to concatenate")
    descriptions: dict[str, str] = {}
    for label, gene in genes.items():
        if not gene:
            raise PhylorsError(f"{label} has no sequences")
        if twice := repeated(gene.names):
            raise PhylorsError(f"{label} has {listed(twice)} more than once; keep one copy for each taxon")
        descriptions |= {
            name: text
            for name, text in zip(gene.names, gene.descriptions, strict=True)
            if name not in descriptions
        }
    kinds = {gene.alphabet: label for label, gene in genes.items()}
    if len(kinds) > 1:
        mixture = " and ".join(f"{label} is {alphabet}" for alphabet, label in kinds.items())
        raise PhylorsError(f"{mixture}; concatenate genes of one kind")
    if len(genes) > 1 and len(descriptions) == sum(map(len, genes.values())):
        raise PhylorsError(
            f"no name occurs in two of the genes, which have {listed(gene.names[0] for gene in genes.values())}; "
            "give each taxon the same name in all"
        )
    _warn_of_near_names(descriptions)
    columns = []
    for gene in (
        gene if gene.aligned else align_multiple(Sequences._wrap(gene), threads=threads)._data
        for gene in genes.values()
    ):
        rows, absent = dict(gene.items()), "-" * len(gene.sequences[0])
        columns.append([rows.get(name, absent) for name in descriptions])
    snps_only = all(gene.snps_only for gene in genes.values())
    sequences = tuple(map("".join, zip(*columns, strict=True)))
    return SequenceData(
        tuple(descriptions), sequences, tuple(descriptions.values()), next(iter(kinds)), snps_only
    )


def _warn_of_near_names(names: Iterable[str]) -> None:
    first_spelling: dict[str, str] = {}
    for name in names:
        if (other := first_spelling.setdefault(re.sub(r"[\W_]+", " ", name.lower()).strip(), name)) != name:
            warn(
                f"{shown(other)} and {shown(name)} are taken for two taxa; if they are one, spell them alike"
            )
            return
