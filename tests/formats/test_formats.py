import bz2
import gzip
import io
import lzma
import warnings

import numpy as np
import pandas as pd
import phylors as ph
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import command, file, written
from test_newick import trees

ALIGNMENT = {"riverbank_cat": "ACGTAC-T", "vole": "ACGAAC?T"}
MATRIX = ph.DistanceMatrix([0.25, 4, 5.5], ["a", "b", "c"])

ALIGNMENTS = [
    ">riverbank_cat\nACGTAC-T\n>vole\nACGAAC?T\n",
    "@riverbank_cat\nACGT\nAC-T\n+riverbank_cat\n@III\n+III\n@vole\nACGAAC?T\n+\nIIIIIIII\n",
    "2 8\nriverbank_cat ACGTAC-T\nvole ...A..?.\n",
    "2 8\nriverbank_cat ACG\nTA C-T\nvole\nACGAAC?T\n",
    " 2 8\nriverbank_cat ACGT\nvole  ACGA\n\n  AC-T\n  AC?T\n",
    "2 8 I\nriverbank_cat ACGT\nvole  ACGA\nriverbank_cat AC-T\nvole AC?T\n",
    "#NEXUS\n[a [nested] one]BEGIN DATA; DIMENSIONS NTAX=2 NCHAR=8;\nFORMAT DATATYPE=DNA GAP=_ MISSING=0 MATCHCHAR=.;\n"
    "MATRIX 'riverbank_cat' ACGT\nAC_T vole ...{A} [x]..0.;END;",
    "#nexus\nbegin taxa; dimensions ntax=2; taxlabels riverbank_cat vole; end;\nbegin characters; dimensions nchar=8;"
    "format interleave nolabels; matrix\nACGT\nACGA\n\nAC-T\nAC?T\n; end;",
    "CLUSTAL W\n\nriverbank_cat ACGT 4\nvole          ACGA 4\n              *** \n\nriverbank_cat AC-T\nvole          AC?T\n",
    "# STOCKHOLM 1.0\n#=GS vole DE a vole\nriverbank_cat ACGT\nvole ACGA\n\nriverbank_cat AC.T\nvole AC?T\n#=GC x ....\n//\n",
    "#mega\n!Title x;\n!Format identical=. NSeqs=2;\n#riverbank_cat_{cats} ACGT\n#vole ...A\n[c]\n#riverbank_cat AC-T\n#vole\n..?.\n",
]
MATRICES = [
    ",a,b,c\na,0,0.25,4\nb,0.25,0,5.5\nc,4,5.5,0\n",
    '"a" "b" "c"\n"a" 0 0.25 4\n"b" 0.25 0 5.5\n"c" 4 5.5 0\n',
    "snp-dists 0.8.2\ta\tb\tc\na\t0\t0.25\t4\nb\t0.25\t0\t5.5\nc\t4\t5.5\t0\n",
    "sep=;\nDistances, 2024;;;\n;;;\n;a;b;c;\na;0;0,25;4;\nb;0,25;0;5,5;\nc;4;5,5;0;\n",
    "a,b,c\n0,0.25,4\n0.25,0,5.5\n4,5.5,0\n",
    "a,0,0.25,4\nb,0.25,0,5.5\nc,4,5.5,0\n",
    ",c,a,b\na,4,0,0.25\nb,5.5,0.25,0\nc,0,4,5.5\n",
    ",a,b,c\na,,,\nb,0.25,,\nc,4,5.5,\n",
    ",a,b,c\na,-,0.25,4\nb,,-,5.5\nc,,,-\n",
    "a 0\nb 0.25 0\nc 4 5.5 0\n",
    "a\ta\t0\t0\t1000/1000\na\tb\t0.25\t0\t9/1000\nc\ta\t4\t0\t1/1000\nb\tc\t5.5\t1\t0/1000\nb\ta\t0.25\t0\t9/1000\n",
    "from,to,distance\na,b,0.25\na,c,4\nb,c,5.5\n",
    "3\na\nb 0.25\nc 4 5.5\n",
    "#NEXUS\nbegin distances; dimensions ntax=3; format triangle=upper nodiagonal; matrix a .25 4 'b' 5.5 c; end;",
    "#mega\n!Format DataType=Distance DataFormat=LowerLeft;\n[1] #a\n[2] #b\n[3] #c\n[1]\n[2] 0.25\n[3] 4 5.5\n",
    "Title,,,,\n,,a,b,c\n,a,0,0.25,4\n,b,0.25,0,5.5\n,c,4,5.5,0\n",
    "| | a | b | c |\n|---|--:|--:|--:|\n| a | 0 | 0.25 | 4 |\n| b | 0.25 | 0 | 5.5 |\n| c | 4 | 5.5 | 0 |\n",
    ",name,a,b,c\n0,a,0,0.25,4\n1,b,0.25,0,5.5\n2,c,4,5.5,0\n",
    ",from,to,distance\n1,a,b,0.25\n2,a,c,4\n3,b,c,5.5\n",
    "c,b,a,\n4,0.25,0,a\n5.5,0,0.25,b\n0,5.5,4,c\n",
    ",a,b,c,Remarks\na,0,0.25,4,checked\nb,0.25,0,5.5,\nc,4,5.5,0,again\n",
    ",c,a,b\n,-,-,-\na,4,0,0.25\nb,5.5,0.25,0\nc,0,4,5.5\nSource: the lab,,,\n",
    "  a b\nb 0.25\nc 4 5.5\n",
    ",a,b\nb,0.25,\nc,4,5.5\n",
    ",b,c\na,0.25,4\nb,,5.5\n",
    ",a,b\na,,\nb,0.25,\nc,4,5.5\n",
]
TREES = [
    "[&R] ((a:1,'b c':2e-3)90/80:1[&&NHX:S=x],d[&h={1,2}]:3);\n(a,d);",
    "#NEXUS\nbegin trees;\ntranslate 7 owl, 2 'sea eel', 30 H5-N1;\ntree t [&lnP=1] = (2:1,30:2,7:3);\nend;\n",
]
CHARACTERS = ["cell,x,y\na,1,0\nb,?,1\n"]


@pytest.mark.parametrize("text", ALIGNMENTS)
def test_alignments(text):
    assert dict(ph.read_sequences(file(text))) == ALIGNMENT
    assert {record.id: record.sequence for record in ph.iter_sequences(file(text))} == ALIGNMENT


@pytest.mark.parametrize("text", MATRICES)
def test_matrices(text):
    assert ph.read_distances(file(text)) == MATRIX
    assert ph.build_tree(file(text)) == ph.nj(MATRIX)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0 3 4\n3 0 5\n4 5 0\n", "012"),
        (",0,1,2\n0,0,3,4\n1,3,0,5\n2,4,5,0\n", "012"),
        ("id,7,8,9\n7,0,3,4\n8,3,0,5\n9,4,5,0\n", "789"),
        ('"","X7","X8","X9"\n"7",0,3,4\n"8",3,0,5\n"9",4,5,0\n', "789"),
        ("7 8 3\n7 9 4\n8 9 5\n", "789"),
    ],
)
def test_matrices_with_numbers_for_names(text, names):
    assert ph.read_distances(file(text)) == ph.DistanceMatrix([3, 4, 5], names)


@pytest.mark.parametrize(
    "text",
    [
        "taxon,x,y,z\n,-,-,-\na,1,1,1\nb,0,1,0\n",
        "Details,Values,,\ntaxon,x,y,z\na,1,1,1\nb,0,1,0\n",
        "t,x,y,z\na,1E+00,1.0,1\nb,0E+00,1.0,0\n",
        "t,x,y,z\na,TRUE,True,true\nb,FALSE,True,false\n",
        "x,y,z,Species\n1,1,1,a\n0,1,0,b\n",
        "t,x,y,z,Notes\na,1,1,1,checked\nb,0,1,0,\n",
        ",taxon,x,y,z\n0,a,1,1,1\n1,b,0,1,0\n",
        ",taxon,x,y,z\n,a,1,1,1\n,b,0,1,0\n",
        "| t | x | y | z |\n|---|---|---|---|\n| a | 1 | 1 | 1 |\n| b | 0 | 1 | 0 |\n",
    ],
)
def test_character_tables_as_people_lay_them_out(text):
    assert ph.read_characters(file(text)) == ph.Characters(
        [[1, 1, 1], [0, 1, 0]], taxa=["a", "b"], characters=["x", "y", "z"]
    )


@pytest.mark.parametrize(("role", "code", "state"), [("missing", "-", -1), ("derived", "yes", 1)])
def test_a_first_row_of_declared_words_is_no_header(role, code, state):
    data = ph.read_characters(file(f"t,x,y\na,{code},{code}\nb,0,{code}\nc,0,0\n"), **{role: code})
    assert (data.taxa, data.characters) == (("a", "b", "c"), ("x", "y"))
    assert data.matrix.tolist() == [[state, state], [0, state], [0, 0]]


def test_a_title_as_wide_as_the_table_is_skipped_with_a_warning():
    with pytest.warns(ph.PhylorsWarning, match="line 1: skipped as a title"):
        assert ph.read_characters(file("My small table\nt x y\na 1 0\nb 0 1\n")).characters == ("x", "y")


def test_a_name_may_be_composed_in_the_header_and_decomposed_in_its_row():
    assert ph.read_distances(file(",a,\u00e9\na,0,1\ne\u0301,1,0\n")).names == ("a", "e\u0301")


def test_backticks_are_qualities_in_a_file_that_is_not_fenced():
    assert next(ph.iter_sequences(file("@a\nACG\n+\n```\n"))).quality == "```"


def test_a_list_may_start_with_undefined_pairs():
    matrix = ph.read_distances(file("from,to,distance\na,b,NA\na,c,NA\nb,c,1\n"))
    assert matrix.names == ("a", "b", "c")
    np.testing.assert_array_equal(matrix.condensed, [np.nan, np.nan, 1])


def test_known_files():
    assert dict(ph.read_sequences(file("1 4\nriver vol1ACGT\n"))) == {"river vol1": "ACGT"}
    assert ph.read_tree(file(TREES[1])).to_newick() == "('sea eel':1,H5-N1:2,owl:3);"
    assert ph.read_sequences(file(">a\nMKL*\n>b\nMK*\n")).sequences == ("MKL", "MK")
    with pytest.warns(ph.PhylorsWarning, match="letter of the first sequence"):
        assert ph.read_sequences(file(">a\nACGT\n>b\n..A.\n")).sequences == ("ACGT", "ACAT")


RESAVINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bgzf": lambda text: (
        gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()) + gzip.compress(b"")
    ),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n\n" + text + "\n \n",
    "no last newline": str.rstrip,
    "markdown fence": lambda text: f"```text\n{text}\n```\n",
}
READERS = [
    (ph.read_sequences, ALIGNMENTS),
    (ph.read_distances, MATRICES),
    (ph.read_trees, TREES),
    (ph.read_characters, CHARACTERS),
]
SAMPLES = [(reader, text) for reader, texts in READERS for text in texts]


@pytest.mark.parametrize("resave", RESAVINGS.values(), ids=RESAVINGS)
def test_a_resaved_file_gives_the_same_result(resave):
    for reader, text in SAMPLES:
        assert reader(file(resave(text))) == reader(file(text)) == reader(io.StringIO(text)), text


def test_a_legacy_code_page_is_read_with_a_warning():
    with pytest.warns(ph.PhylorsWarning, match="Windows-1252"):
        assert ph.read_sequences(file(">Müller\nAC\n".encode("cp1252"))).names == ("Müller",)


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (ph.read_sequences, "@a\nACGT\n+\nIII\n", "line 4: the record 'a' has 4 letters"),
        (ph.read_sequences, "1000000000 1000000000\na ACGT\n", "only 1 lines follow"),
        (ph.read_sequences, "2 4\na ACGT\nb ACG\n", "line 3: 'b' has 3 characters, not 4"),
        (
            ph.read_sequences,
            "#NEXUS\nbegin data; dimensions ntax=999999999 nchar=2;\nmatrix a AC;\nend;",
            "NTAX is 999999999",
        ),
        (
            ph.read_sequences,
            "#NEXUS\nbegin data; dimensions ntax=1 nchar=2;\nmatrix a AC",
            "line 3: .*cut short",
        ),
        (ph.read_sequences, "LOCUS  x\n", "does not end in"),
        (ph.read_sequences, "(a,b);", "holds trees"),
        (ph.read_sequences, "PK\x03\x04", "Excel"),
        (ph.read_distances, ",a,b,c\na,0,1,2\nb,1,0,3\n", "2 rows but 3 columns"),
        (ph.read_distances, ",a,b,c\na,0,1,2\nb,1,0,3\nc,2", "line 4: the row of 'c' has 1 distances"),
        (ph.read_distances, ",a,b,c\na,0,1,2\nb,1,0,x\nc,2,3,0", "line 3: 'x' in the row of 'b'"),
        (ph.read_distances, ",a,b\na,0,1\nx,1,0\n", "'b' stands where the row 'x'"),
        (
            ph.read_distances,
            "\ta\tb\na\t0\t1,234\nb\t1,234\t0\n",
            "line 2: the comma in '1,234' may mark decimals or thousands",
        ),
        (ph.read_distances, "a b 1\na c 2\n", "lacks the distance between 'b' and 'c'"),
        (ph.read_distances, "a b 1\nb a 2\n", "given again"),
        (
            ph.read_distances,
            ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\nTotal,3,4,5\n",
            "line 5: the row 'Total' has no column",
        ),
        (ph.read_distances, ",a,b\na,,\nb,1,\nMean,1,0\n", "line 4: the row 'Mean' has no column"),
        (ph.read_characters, "t,x,y\na,1,0\nb,0,1\nTotal,1,1\n", "line 4: the row 'Total' sums up"),
        (ph.read_characters, "taxon,x,y\na,A,B\nb,0,1\nc,1,0\n", "line 2: state 'A'"),
        (ph.read_characters, "t,x,y\na,yes,no\nb,no,yes\n", "line 2: state 'yes'"),
        (ph.read_sequences, ">P1;a\nsome protein\nMKL*\n", "PIR"),
        (ph.read_distances, ",a,b,c\n,0,1,2\n,1,0,3\n,2,3,0\n", "first column is empty"),
        (ph.read_trees, "(a:0,5,b:1,25);", "decimal commas"),
    ],
)
def test_malformed_and_ambiguous_files(reader, text, message):
    with pytest.raises(ph.FormatError, match=message):
        reader(file(text))


@pytest.mark.parametrize(("reader", "text"), SAMPLES, ids=range(len(SAMPLES)))
def test_a_damaged_file_gives_a_result_or_a_clear_error(reader, text):
    rng = np.random.default_rng(len(text))
    inserts = [*"\n\t ,;:()[]{}'\"#>@+-.=?0919eX\0é²", "99999999999999999999", "1e999", "nan", "\n\n", text]
    for attempt in range(250):
        damaged = text
        for _ in range(rng.integers(1, 4)):
            at, kind = rng.integers(len(damaged) + 1), rng.integers(7)
            middle = inserts[rng.integers(len(inserts))] if kind < 4 else ""
            damaged = damaged[:at] + middle + damaged[at + [0, 0, 1, 1, 1, 7, 999][kind] :]
        data = damaged.encode() if attempt % 20 else gzip.compress(damaged.encode())[: rng.integers(99)]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ph.PhylorsWarning)
            try:
                result = reader(file(data))
            except ph.PhylorsError:
                continue
            except Exception as error:
                pytest.fail(f"{error!r} for {data!r}")
        assert isinstance(result, type(reader(file(text))))


NAMES = st.lists(
    st.text("ab1 _'\",;:()[]=+-@#é.", min_size=1, max_size=12), min_size=1, max_size=5, unique=True
)
WORDS = st.lists(
    st.text("ab1_'\",;:()[]=+-@#>é.", min_size=1, max_size=14), min_size=1, max_size=5, unique=True
)


@pytest.mark.parametrize(
    ("format", "names"),
    [("fasta", WORDS), ("phylip", WORDS), ("nexus", NAMES)],
    ids=["fasta", "phylip", "nexus"],
)
@given(st.data())
def test_sequences_survive(format, names, data):
    width = data.draw(st.integers(1, 70))
    seqs = ph.Sequences(
        {name: data.draw(st.text("ACGTn-?", min_size=width, max_size=width)) for name in data.draw(names)}
    )
    assert list(ph.read_sequences(file(written(seqs, format=format))).items()) == list(seqs.items())


@pytest.mark.parametrize("format", ["csv", "tsv", "nexus", "phylip", "phylip-lower"])
@given(st.data())
def test_matrices_survive(format, data):
    names = data.draw(WORDS if "phylip" in format else NAMES)
    size = len(names) * (len(names) - 1) // 2
    matrix = ph.DistanceMatrix(
        data.draw(st.lists(st.floats(0, 1e9) | st.sampled_from([0, 1]), min_size=size, max_size=size)), names
    )
    assert ph.read_distances(file(written(matrix, format=format))) == matrix


@pytest.mark.slow
@given(trees())
def test_trees_survive_nexus(tree):
    again = ph.read_tree(file(written(tree, format="nexus")))
    assume(not {"\r", "\ufeff"} & set("".join(tree.names)))  # Reading a file changes those on purpose.
    assert (again, again.names, again.to_newick()) == (tree, tree.names, tree.to_newick())
    np.testing.assert_array_equal(
        [again.parent, again.length, again.support], [tree.parent, tree.length, tree.support]
    )


def test_no_name_is_a_formula_and_pandas_reads_the_table():
    matrix = ph.DistanceMatrix([1, 2, 3], ["=1+1", "@x", 'a,"b"'])
    frame = pd.read_csv(io.StringIO(written(matrix, format="csv")), index_col=0)
    assert list(frame.index) == list(frame.columns) == ["'=1+1", "'@x", 'a,"b"']
    assert np.array_equal(frame, matrix.to_numpy())


@pytest.mark.slow
def test_convert(tmp_path):
    for text, name, reader in (
        (ALIGNMENTS[8], "a.nex.xz", ph.read_sequences),
        (MATRICES[10], "m.csv", ph.read_distances),
    ):
        assert command("convert", "-", "-o", tmp_path / name, stdin=text).returncode == 0
        assert reader(tmp_path / name) == reader(file(text))
    assert (tmp_path / "m.csv").read_text() == MATRICES[0]
    assert command("convert", "-", stdin=TREES[1]).stdout == "('sea eel':1,H5-N1:2,owl:3);\n"
    assert command("convert", "-", "-f", "fasta", stdin=TREES[0]).returncode == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "untidy", "broken"),
    [
        ("@r\nACGT\n+\n@III\n", "@s\nAC\nGT\n+s\nII\nII\n", "@t\nACGT\n+\nIIIII\n"),
        (">r\nAC\n\nGT\n", " >s\nA C\n;x\n\nG\nT\n", ">t\nA\nC\nG>T\n"),
    ],
)
def test_tidy_blocks_hand_over_to_untidy_ones_with_the_right_line(record, untidy, broken):
    text = record * 200_001 + untidy + record
    records = list(ph.iter_sequences(io.StringIO(text)))
    assert [each.id for each in records] == ["r"] * 200_001 + ["s", "r"]
    assert {each.sequence for each in records} == {"ACGT"}
    with pytest.raises(ph.FormatError, match=f"line {text.count(chr(10)) + 4}:"):
        list(ph.iter_sequences(io.StringIO(text + broken)))


@pytest.mark.parametrize("format", ["csv", "tsv"])
@pytest.mark.parametrize(
    "names", [["[a]", "b"], ["(a)", "b"], [">a", "b"], ["<a>", "b"], ["2", "4"], ["clustal x", "b"]]
)
def test_names_that_look_like_another_format_survive_a_table(format, names):
    matrix = ph.DistanceMatrix([0.5], names)
    assert ph.read_distances(file(written(matrix, format=format))) == matrix
