"""The readers of sequences, distances and trees."""

from __future__ import annotations

from collections.abc import Iterator

from phylors._base.public import public
from phylors._data.alphabet import ALPHABETS
from phylors._data.sequences import Record
from phylors._files.input import Source, open_input
from phylors._formats import reading
from phylors._formats.catalog import DISTANCES, TREES
from phylors._formats.collecting import NAME_RULES, collected
from phylors._types.matrix import DistanceMatrix
from phylors._types.sequences import Sequences
from phylors._types.tree import Tree


@public
def read_sequences(
    source: Source, *, format: str | None = None, alphabet: str | None = None, names: str = "auto"
) -> Sequences:
    r"""All sequences in a file, which may be compressed.

    Parameters
    ----------
    source
        A path or an open file.
    format
        "fasta", "fastq", "genbank", "embl", "vcf", "phylip", "phylip-sequential", "phylip-interleaved",
        "nexus", "clustal", "stockholm" or "mega". Recognised by content by default. A VCF gives the
        alignment of its SNPs.
    alphabet
        "dna", "protein" or "text". Guessed from the letters by default.
    names
        "id" names a sequence by its header's first word, and "header" by all of it. "auto" takes first words,
        unless they collide and whole headers do not.

    Returns
    -------
    Sequences
        In the file's order.

    Raises
    ------
    FormatError
        If the file is malformed. It names the line.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> dict(ph.read_sequences(io.StringIO(">a first gene\nACGT\n>b\nACGA\n")))
    {'a': 'ACGT', 'b': 'ACGA'}
    """
    names, alphabet = NAME_RULES.checked(names), None if alphabet is None else ALPHABETS.checked(alphabet)
    with open_input(source) as opened:
        return Sequences._wrap(collected(reading.batches(opened, format, kept=True), opened, alphabet, names))


@public
def iter_sequences(source: Source, *, format: str | None = None) -> Iterator[Record]:
    r"""The records of a file, one at a time. FASTA and FASTQ need only the memory of the longest.

    Parameters
    ----------
    source
        A path or an open file, which may be compressed.
    format
        As in `read_sequences`.

    Returns
    -------
    iterator of Record
        In the file's order.

    Raises
    ------
    FormatError
        On reaching a malformed record.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> [record.quality for record in ph.iter_sequences(io.StringIO("@read\nACGT\n+\nIIH#\n"))]
    ['IIH#']
    """
    for batch in reading.iter_batches(source, format):
        yield from reading.records(batch)


@public
def read_distances(source: Source, *, similarity: bool | None = None) -> DistanceMatrix:
    r"""The distance matrix in a file: PHYLIP, CSV or TSV, a list of pairs, NEXUS or MEGA.

    A table of allele profiles gives the number of loci at which each two samples differ.

    Parameters
    ----------
    source
        A path or an open file, which may be compressed.
    similarity
        Whether the numbers are similarities s, such as ANI, in percent or as shares. The distance is then 1 - s,
        with the mean of the two directions. By default, a table that looks like one of similarities is refused.

    Returns
    -------
    DistanceMatrix
        With NaN for any cell that the file leaves empty.

    Raises
    ------
    FormatError
        If the file is malformed, or the matrix is not symmetric.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> ph.read_distances(io.StringIO("3\nA\nB 3\nC 4 5\n"))["B", "C"]
    5.0
    """
    with open_input(source) as opened:
        opened.similarity = None if similarity is None else bool(similarity)
        return DistanceMatrix._wrap(reading.read(opened, [DISTANCES]))


@public
def read_trees(source: Source) -> list[Tree]:
    r"""Every tree in a Newick or NEXUS file.

    Parameters
    ----------
    source
        A path or an open file, which may be compressed.

    Returns
    -------
    list of Tree
        In the file's order.

    Raises
    ------
    FormatError
        If the file is malformed, or holds no tree.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> ph.read_trees(io.StringIO("(A,B);\n(A,B,C);\n"))
    [<Tree: 2 leaves, rooted>, <Tree: 3 leaves, unrooted>]
    """
    with open_input(source) as opened:
        return list(map(Tree._wrap, reading.read(opened, [TREES])))


@public
def read_tree(source: Source) -> Tree:
    """The only tree in a Newick or NEXUS file.

    Parameters
    ----------
    source
        A path or an open file, which may be compressed.

    Returns
    -------
    Tree
        With its names, lengths, support and comments.

    Raises
    ------
    FormatError
        If the file is malformed, or holds several trees.

    Examples
    --------
    >>> import io
    >>> import phylors as ph
    >>> ph.read_tree(io.StringIO("((A,B)95,C,D);")).leaf_names
    ('A', 'B', 'C', 'D')
    """
    with open_input(source) as opened:
        first, *others = reading.read(opened, [TREES])
        if others:
            raise opened.error(f"the file holds {1 + len(others)} trees; read_trees reads them all")
    return Tree._wrap(first)
