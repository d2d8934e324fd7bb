"""Programs written against the first release keep working."""

import importlib

import phylors as ph
import pytest
from support import FOUR, file, written

IO_MODULES = """
batch: Batch
character_table: Table parse states
characters: Codes read_characters
clustal: parse
detection: detect
fasta: parse format_record format_sequences
fastq: parse
genomes: read_genomes
matrix_table: parse format_matrix
mega: holds_distances parse parse_matrix
ncbi_matrix: parse format_matrix
newick: SUPPORT BRACKETED_SUPPORT NAMED_SUPPORT ROOTING COMMENT
newick: parse_one parse
newick_writer: quoted format_tree
nexus: Nexus parse
nexus_syntax: Command Block read_blocks
nexus_writer: format_sequences format_matrix format_trees
number_cells: NumberReader
opener: Source LONGEST_LINE LARGEST_TEXT Input open_input
output: Destination extension write_text require_writable replacing
pair_list: is_pair_list parse
phylip: HEADER Lines Splitter parse format_sequences
phylip_matrix: HEADER Line Splitter parse format_matrix
readers: NAME_RULES KINDS SEQUENCE_PARSERS read_sequences iter_sequences iter_batches read_distances
readers: read_trees read_tree read_sequences_or_distances read_any
renaming: single_words
rows: require_width as_codes expand_matches writable_rows
sam: reference_names format_sam format_vcf
stockholm: parse
table_layout: CORNER SUMMARY tidied
tables: Row is_number read_rows format_cell restore_name format_row
triangle: Layout SQUARE LOWER LAYOUTS MatrixBuilder adopt from_words
writers: SEQUENCE_WRITERS MATRIX_WRITERS TREE_WRITERS implied_format write_sequences write_matrix
writers: write_trees
"""


@pytest.mark.parametrize("line", IO_MODULES.strip().splitlines(), ids=lambda line: line.split(":")[0])
def test_the_modules_of_io_have_their_names(line):
    name, members = line.split(":")
    module = importlib.import_module(f"phylors.io.{name}")
    assert module is getattr(ph.io, name)
    assert not set(members.split()) - set(vars(module))


def test_their_functions_take_and_return_the_public_classes():
    from phylors.io import newick, newick_writer, nexus, nexus_writer, readers, writers
    from phylors.io.fasta import format_sequences
    from phylors.io.opener import open_input

    seqs, tree = ph.Sequences(FOUR), ph.Tree.from_newick("(A:1,B:2);")
    matrix = ph.distances(seqs, "p")
    assert "".join(format_sequences(seqs=seqs)) == written(seqs)
    assert "".join(writers.MATRIX_WRITERS["csv"](matrix)) == written(matrix, format="csv")
    assert list(newick.parse(newick_writer.format_tree(tree), None)) == [tree]
    assert readers.read_any(file("(A:1,B:2);"), readers.KINDS) == [tree]
    assert readers.read_sequences_or_distances(file(written(matrix))) == matrix
    with open_input(file("".join(nexus_writer.format_matrix(matrix)))) as opened:
        assert nexus.Nexus(opened).matrix() == matrix
    assert "header" in readers.NAME_RULES
