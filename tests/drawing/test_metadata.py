"""Metadata in the forms that people have it, and the colours that it gives."""

import io
import itertools

import numpy as np
import pandas as pd
import phylors as ph
import pytest
from phylors._drawing.annotation import annotation
from phylors._drawing.colouring import GREY, OTHER, PALETTE, clade_codes, colouring
from phylors._types.metadata import load_table
from support import file

TREE = ph.Tree.from_newick("((A:1,B:1)90:2,(C:3,D:1):1);")
HOSTS = ["bat", "bat", "pig", "sea eel"]
PLAIN = "id,host,age\nD,sea eel,4\nA,bat,1\nZ,cow,9\nC,pig,3\nB,bat,2\n"


def shown(metadata, tree=TREE, **options):
    table = load_table(metadata, tree.leaf_names, "host")
    return annotation(tree._data, table=table, **options)


def cells(metadata, column="host", tree=TREE):
    found = shown(metadata, tree).metadata
    return found.table.columns[found.column(column)]


def coloured(title, cells):
    return colouring(load_table({title: cells}), 0)


SAVED = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "Excel in Europe": "\ufeff" + PLAIN.replace(",", ";").replace("\n", "\r\n"),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in PLAIN.splitlines()),
    "a title and margins": ",Table S1,,,\n,,,,\n" + "".join(f",{line},\n" for line in PLAIN.splitlines()),
    "a title alone": "Samples, spring survey\n\n" + PLAIN,
    "a title as wide as the table": "Project:,X,2021\n\n" + PLAIN,
    "a header that looks like a comment": "# exported, today\n# " + PLAIN,
    "R with row numbers": "id\thost\n1\tA\tbat\n2\tB\tbat\n3\tC\tpig\n4\tD\tsea eel\n",
    "who infected whom": "source,sample,host\nD,A,bat\nA,B,bat\nB,C,pig\nC,D,sea eel\n",
    "names last": "host,age,id\nbat,1,A\nbat,2,B\npig,3,C\nsea eel,4,D\n",
    "R": '"host","age"\n"A","bat",1\n"B","bat",2\n"C","pig",3\n"D","sea eel",4\n',
    "pandas": ",id,host\n0,A,bat\n1,B,bat\n2,C,pig\n3,D,sea eel\n",
    "an empty corner": ",host\nA,bat\nB,bat\nC,pig\nD,sea eel\n",
    "QIIME": "#SampleID\thost\n#q2:types\tcategorical\nA\tbat\nB\tbat\nC\tpig\nD\tsea eel\n",
    "commas in cells": "id\thost\tplace\nA\tbat\tx, y, z\nB\tbat\tx, y, z\nC\tpig\tx, y, z\nD\tsea eel\tx, y, z\n",
    "a line break in a cell": 'id,note,host\nA,"one\ntwo",bat\nB,,bat\nC,,pig\nD,,sea eel\n',
    "short rows": "id,host,note\nA,bat\nB,bat,sick\nC,pig\nD,sea eel\n",
    "Markdown": "| id | host |\n|---|---|\n| A | bat |\n| B | bat |\n| C | pig |\n| D | sea eel |\n",
    "spaces round cells": PLAIN.replace(",", " , ").replace("host", "Host"),
    "a row twice": PLAIN + "A,bat,7\n",
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_table_is_read_as_people_save_it(kind):
    assert cells(file(SAVED[kind])) == HOSTS


def test_mappings_and_frames():
    frame = pd.read_csv(io.StringIO(PLAIN))
    indexed = frame.set_index("id")
    forms = [frame, indexed, indexed["host"], indexed["host"].to_dict(), indexed.to_dict()]
    forms += [indexed.to_dict("index"), frame.to_dict("list")]
    assert [cells(form) for form in forms] == [HOSTS] * len(forms)
    gappy = pd.DataFrame(
        {"n": [1, None, 3, 4], "day": pd.to_datetime(["2020-01-02", None] * 2)}, index=[*"ABCD"]
    )
    assert (cells(gappy, "n"), cells(gappy, "day")) == (["1", "", "3", "4"], ["2020-01-02", ""] * 2)


@pytest.mark.parametrize(
    ("taxa", "spelled"),
    [
        (["Homo_sapiens", "Pan_paniscus"], ["homo sapiens", "Pan paniscus"]),
        (["007", "012"], ["7", "12"]),
        (["MN908947.3", "MT019529.1"], ["MN908947", "MT019529"]),
        (["s1", "s2"], ["s1.fasta", "s2.fna.gz"]),
        (["s1", "s2"], [">s1 from a bat", ">s2 from a pig"]),
        (["s1 from a bat", "s2 from a pig"], ["s1", "s2"]),
        (
            ["gi|2765658|emb|Z78533.1|CIZ78533", "hCoV-19/x|EPI_ISL_402124|2019"],
            ["Z78533.1", "EPI_ISL_402124"],
        ),
        (["caf\u00e9", "b"], ["cafe\u0301", "b"]),
        (["=x", "-y"], ["'=x", "'-y"]),
    ],
)
def test_names_match_however_a_spreadsheet_spelled_them(taxa, spelled):
    tree = ph.Tree([-1, 0, 0], names=["", *taxa])
    assert cells(file("id,host\n{1},pig\n{0},bat\n".format(*spelled)), tree=tree) == ["bat", "pig"]


def test_a_loose_match_never_picks_between_taxa():
    tree = ph.Tree([-1, 0, 0, 0], names=["", "ab", "AB", "c"])
    with pytest.warns(ph.PhylorsWarning, match="2 of 3 taxa have no row in the metadata: 'ab', 'AB'"):
        assert cells({"Ab": "bat", "c": "pig"}, tree=tree) == ["", "", "pig"]


def test_names_that_only_share_their_first_word_do_not_match():
    tree = ph.Tree([-1, 0, 0], names=["", "Escherichia coli", "Vibrio cholerae"])
    with pytest.warns(ph.PhylorsWarning, match="has no row in the metadata: 'Escherichia coli'"):
        assert cells({"Escherichia albertii": "bird", "Vibrio cholerae": "man"}, tree=tree) == ["", "man"]


def test_row_numbers_do_not_pass_for_numbered_taxa():
    tree = ph.Tree([-1, 0, 0], names=["", "1", "2"])
    assert cells(file(",id,host\n1,2,pig\n2,1,bat\n"), tree=tree) == ["bat", "pig"]
    assert cells(file("no,run,host\n1,2,pig\n2,1,bat\n"), tree=tree) == ["bat", "pig"]
    assert cells(file("id,age,host\n1,2,pig\n2,1,bat\n"), tree=tree) == ["pig", "bat"]
    assert cells(file("no,host\n1,pig\n2,bat\n"), tree=tree) == ["pig", "bat"]
    frame = pd.DataFrame({"sample": [1, 2, 4, 5], "host": [*"abde"]})
    with pytest.warns(ph.PhylorsWarning, match="has no row in the metadata: '3'"):
        assert cells(frame, tree=ph.Tree([-1, 0, 0, 0], names=["", *"123"])) == ["a", "b", ""]


def test_taxa_without_a_row_are_grey_and_counted_once():
    with pytest.warns(ph.PhylorsWarning, match="2 of 4 taxa have no row") as caught:
        (found,) = shown({"A": "bat", "B": "pig"}, color_by=["host"]).colourings
    assert len(caught) == 1
    assert [found.colours[code] for code in found.codes] == [*PALETTE[:2], GREY, GREY]
    assert found.legend == [(PALETTE[0], "bat"), (PALETTE[1], "pig"), (GREY, "no value")]


@pytest.mark.parametrize(
    ("metadata", "options", "message"),
    [
        (PLAIN, {"color_by": "place"}, "has no column 'place'; its columns are 'id', 'host', 'age'"),
        (PLAIN, {"label_by": ["host", "x"]}, "has no column 'x'"),
        ("id,host\nx,bat\ny,pig\n", {}, "holds the names of the taxa: the tree has 'A', 'B', 'C'.*'x', 'y'"),
        (PLAIN + "A,cat,1\n", {"color_by": "host"}, "several rows for 'A', which differ in 'host'"),
        (PLAIN + "E,Paris, France,1\n", {}, "line 7: this row has 4 cells, and the header 3"),
        ("A\nB\n", {}, "a column of names and at least one more"),
        ("", {}, "a column of names and at least one more"),
        ("A,bat\nB,bat\nC,pig\n", {}, "starts with the row of 'A'; put a heading"),
        ("id,host\n", {}, "no row under it"),
        ("id,d\nA,1/2/2020\nB,3/4/2020\nC,\nD,\n", {"color_by": "d"}, "in two orders"),
        ("id,d\nA,2020-01-01\nB,3/4/2020\nC,2020-12-30\nD,\n", {"color_by": "d"}, "in two orders"),
        ("id,d\nA,21-03-25\nB,20-12-01\nC,\nD,\n", {"color_by": "d"}, "in two orders"),
        ("from,to\nA,B\nB,C\nC,D\nD,A\n", {}, "both 'from' and 'to' in .* could hold the names"),
        ("run,host\nA,bat,\nB,cow,check\n", {}, "line 3: .* give every column a heading"),
        ("id,ct,host\nA,21,5,bat\nB,32,5,cow\n", {}, "line 2: this row has 4 cells"),
        (None, {"color_by": "host"}, "need metadata"),
        (PLAIN, {"color_by": 3}, "takes the name of a column"),
    ],
)
def test_errors_name_the_cause_and_leave_no_file(tmp_path, metadata, options, message):
    with pytest.raises(ph.PhylorsError, match=message):
        TREE.plot(tmp_path / "t.html", metadata=None if metadata is None else file(metadata), **options)
    assert not list(tmp_path.iterdir())


def test_labels_replace_names_where_there_is_one():
    table = {"id": [*"ABCD"], "strain": ["x", "", "z", "w"], "year": [1, None, 3, None]}
    found = shown(table, label_by=["strain", "year"])
    assert ([found.labels[leaf] for leaf in TREE.leaves], found.colourings) == (
        ["x | 1", "B", "z | 3", "w"],
        [],
    )


def test_without_a_column_the_first_that_groups_the_taxa_is_taken():
    table = {"serial": [*"wxyz"], "id": [*"ABCD"], "land": ["Peru"] * 4, "host": HOSTS}
    assert [each.title for each in shown(table).colourings] == ["host"]


@pytest.mark.parametrize(
    ("ascending", "ends"),
    [
        (["-2", "3.5", "10", "1e2"], ("-2", "1e2")),
        (["0,5", "1,25", "2"], ("0,5", "2")),
        (["900", "1,200", "2,000"], ("900", "2,000")),
        (["0.10000000149011612", "3.3333333333333335"], ("0.1", "3.333")),
        (["5%", "50%", "100 %"], ("5%", "100 %")),
        (["1991-XX-XX", "1995-03", "1999-12-31"], ("1991", "1999-12-31")),
        (["2019", "2020", "2020-12-31T10:00"], ("2019", "2020-12-31")),
        (["2/1/2020", "13/1/2020", "1/2/2020"], ("2020-01-02", "2020-02-01")),
        (["1/2/2020", "1/13/2020", "2/1/2020"], ("2020-01-02", "2020-02-01")),
        (["02.01.2020", "01.02.2020", "01.03.20"], ("2020-01-02", "2020-03-01")),
        (["Dec-1999", "05-Mar-2003", "1 January 2008"], ("Dec-1999", "1 January 2008")),
    ],
)
def test_numbers_and_dates_get_a_gradient(ascending, ends):
    found = coloured("x", [*ascending, "NA", "", "20XX-XX-XX"])
    assert (found.ends, found.strays) == (ends, ())
    assert np.all(np.diff(found.codes[: len(ascending)]) > 0)
    assert [found.colours[code] for code in found.codes[len(ascending) :]] == [GREY] * 3


def test_between_semicolons_a_comma_is_a_decimal_mark():
    (found,) = shown(file("id;ct\nA;1,125\nB;2,250\nC;5\nD;12\n"), color_by=["ct"]).colourings
    assert found.ends == ("1,125", "12")


@pytest.mark.parametrize(
    ("title", "codes"),
    [
        ("x", ["2.2.10", "3.1.12", "4.1.10", "4.3.11"]),
        ("x", ["001", "027", "078"]),
        ("genotype", ["4.1", "4.10"]),
        ("mecA", ["+", "-"]),
        ("resistance", ["none", "rifampicin"]),
    ],
)
def test_codes_and_negative_results_are_categories(title, codes):
    assert coloured(title, [*codes, ""]).legend == [*zip(PALETTE, codes, strict=False), (GREY, "no value")]


def test_a_stray_among_numbers_is_grey_and_named():
    names = [f"t{k}" for k in range(12)]
    tree = ph.Tree([-1, *[0] * 12], names=["", *names])
    with pytest.warns(ph.PhylorsWarning, match="'<5' in 'host' is no number"):
        (found,) = shown(
            dict(zip(names, ["<5", *range(5, 16)], strict=True)), tree, color_by=["host"]
        ).colourings
    assert (found.ends, found.colours[found.codes[0]]) == (("5", "15"), GREY)


def test_categories_are_in_natural_order_and_the_rarest_share_a_colour():
    assert [text for _, text in coloured("ST", ["131", "10", "2"]).legend] == ["2", "10", "131"]
    found = coloured("x", [f"c{k}" for k in range(15) for _ in range(20 - k)])
    assert found.legend == [
        *zip(PALETTE, (f"c{k}" for k in range(12)), strict=True),
        (OTHER, "3 rarer values"),
    ]


def test_a_branch_has_the_colour_that_all_its_leaves_have():
    tree = ph.Tree.from_newick("(((a,b),(c,d,e)),f);")
    # The second clade's codes average to one of them.
    codes = clade_codes(tree._data, coloured("x", [*"qqpqrq"]))
    assert codes.tolist() == [-1, -1, 1, 1, 1, -1, 0, 1, 2, 1]


# Machado, Oliveira and Fernandes (2009), for linear red, green and blue.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("vision", VISIONS)
def test_colour_blind_readers_can_tell_the_categories_apart(vision):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in (*PALETTE, GREY, OTHER, "#ffffff")]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    to_xyz = [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]
    x, y, z = np.cbrt(to_xyz @ np.clip(np.array(VISIONS[vision]) @ linear.T, 0, 1))
    lab = np.stack([116 * y, 500 * (x - y), 200 * (y - z)], axis=1)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(lab, 2)) > 15
