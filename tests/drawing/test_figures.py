"""Still pictures: SVG, PDF and PNG, and those in notebooks."""

import base64
import io
import pickle
import re
import xml.etree.ElementTree as ET

import numpy as np
import phylors as ph
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath
from phylors._base.errors import printable
from phylors._drawing import plotting
from phylors._drawing.colouring import PALETTE
from PIL import Image
from samples import HOSTILE, hostile, sampled
from support import EXAMPLE, ROOT, command

SVG = "{http://www.w3.org/2000/svg}"
LAYOUTS = ["rectangular", "circular"]


def texts_of(path):
    return [element.text for element in ET.parse(path).iter(SVG + "text")]


def corners_of_texts(path):
    """The corners of each text in an SVG file, by the outlines of its letters."""
    extents, boxes = {}, []
    for element in ET.parse(path).iter(SVG + "text"):
        if element.text not in extents:
            points = TextPath((0, 0), element.text, size=100).vertices / 100
            extents[element.text] = (*points.min(axis=0), *points.max(axis=0))
        left, bottom, right, top = extents[element.text]
        if "text-anchor: end" in element.get("style"):
            left, right = left - right, 0
        size = float(re.search(r"([\d.]+)px", element.get("style"))[1])
        turn = re.search(r"rotate\((\S+)", element.get("transform", "rotate(0"))
        corners = np.array([left - 1j * top, right - 1j * top, right - 1j * bottom, left - 1j * bottom])
        anchor = float(element.get("x")) + 1j * float(element.get("y"))
        boxes.append(anchor + corners * size * np.exp(1j * np.radians(float(turn[1]))))
    return np.array(boxes)


def overlap(a, b):
    """Whether two rectangles overlap: no side of either parts them."""
    for side in (a[1] - a[0], a[2] - a[1], b[1] - b[0], b[2] - b[1]):
        first, second = (a / side).real, (b / side).real
        if first.max() <= second.min() or second.max() <= first.min():
            return False
    return True


def assert_nothing_overlaps(path):
    boxes = corners_of_texts(path)
    width, height = map(float, ET.parse(path).getroot().get("viewBox").split()[2:])
    assert 0 <= boxes.real.min() <= boxes.real.max() <= width
    assert 0 <= boxes.imag.min() <= boxes.imag.max() <= height
    (left, right), (top, bottom) = ((part.min(1), part.max(1)) for part in (boxes.real, boxes.imag))
    near = (
        (left[:, None] < right) & (left < right[:, None]) & (top[:, None] < bottom) & (top < bottom[:, None])
    )
    texts = texts_of(path)
    assert not [(texts[i], texts[j]) for i, j in np.argwhere(np.triu(near, 1)) if overlap(boxes[i], boxes[j])]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("leaves", "shape"),
    [
        (1, "random"),
        (2, "random"),
        (10, "random"),
        (150, "random"),
        (150, "ladder"),
        pytest.param(600, "random", marks=pytest.mark.slow),
    ],
)
def test_no_text_lies_on_another_and_none_is_lost_unsaid(tmp_path, layout, leaves, shape):
    tree, table = sampled(leaves, shape)
    tree.plot(tmp_path / "t.svg", layout=layout, metadata=table, color_by=["host", "collection date"])
    assert_nothing_overlaps(tmp_path / "t.svg")
    texts = texts_of(tmp_path / "t.svg")
    assert set(texts) >= {*tree.leaf_names, *table["host"], "host", "collection date"}
    left_out = sum(int(found[1]) for text in texts if (found := re.match(r"no room for (\d+)", text)))
    is_seen = (tree.first_child >= 0) & ((tree.length > 0) | (tree.parent < 0))
    assert sum(text.isdigit() for text in texts) + left_out == is_seen.sum()
    assert left_out <= 0.85 * leaves


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_figure_fits_small_axes_and_long_names(tmp_path, layout):
    tree, table = sampled(30)
    table["long"] = [name * 30 for name in table["id"]]
    ax = Figure(figsize=(4, 3)).add_subplot()
    options = {"metadata": table, "color_by": "host", "label_by": "long"}
    assert tree.plot(tmp_path / "t.svg", ax=ax, layout=layout, **options) is ax
    assert_nothing_overlaps(tmp_path / "t.svg")


def test_the_axes_are_in_branch_lengths_and_leaves():
    ax = ph.Tree.from_newick("((A:1,B:1)90:2,C:4);").plot(ax=Figure().add_subplot())
    places = {text.get_text(): text.get_position() for text in ax.texts}
    np.testing.assert_allclose([places[name] for name in "ABC"], [(3, 0), (3, 1), (4, 2)], atol=0.1)
    bar = next(each for each in ax.collections if len(each.get_paths()[0]) == 2).get_paths()[0].vertices
    assert (bar[1, 0] - bar[0, 0], "1" in places) == (pytest.approx(1), True)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_many_texts_at_once_look_as_they_do_one_by_one(tmp_path, monkeypatch, layout):
    tree, inked = sampled(12)[0], []
    for most in (0, 1000):
        monkeypatch.setattr(plotting, "_MOST_ARTISTS", most)
        ax = tree.plot(tmp_path / "t.png", layout=layout)
        assert bool(ax.texts) == bool(most)
        inked.append(255 - np.asarray(Image.open(tmp_path / "t.png").convert("L").reduce(12), float))
        if not most:
            FigureCanvasAgg(pickle.loads(pickle.dumps(ax.figure))).draw()
    assert np.abs(inked[0] - inked[1]).sum() < 0.25 * inked[1].sum()


@pytest.mark.slow
def test_a_large_png_has_every_colour_and_a_pdf_keeps_its_text(tmp_path):
    tree, table = sampled(6000)
    tree.plot(tmp_path / "t.png", metadata=table, color_by="host")
    present = {bytes(colour[:3]).hex() for _, colour in Image.open(tmp_path / "t.png").getcolors(1 << 20)}
    assert present >= {colour[1:] for colour in PALETTE[:3]}
    sampled(10)[0].plot(tmp_path / "t.pdf")
    assert b"/ToUnicode" in (tmp_path / "t.pdf").read_bytes()


@pytest.mark.parametrize("kind", ["svg", "pdf", "html"])
def test_equal_pictures_are_equal_files(tmp_path, monkeypatch, kind):
    tree, table = sampled(4)
    contents = set()
    for seconds in ("0", "86400"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", seconds)
        tree.plot(tmp_path / f"t.{kind}", metadata=table)
        contents.add((tmp_path / f"t.{kind}").read_bytes())
    assert len(contents) == 1


def test_names_and_metadata_stay_text(tmp_path):
    tree, table = hostile()
    tree.plot(tmp_path / "t.svg", metadata=table, color_by=HOSTILE[0])
    for svg in (ET.parse(tmp_path / "t.svg").getroot(), ET.fromstring(tree._repr_html_())):
        assert {element.text for element in svg.iter(SVG + "text")} >= set(map(printable, HOSTILE))
        assert not [element for element in svg.iter() if re.search("script|img", element.tag)]


def pixels_of(value):
    link = next(ET.fromstring(value._repr_html_()).iter(SVG + "image")).get("href")
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(link.partition(",")[2]))))


def test_notebooks_show_an_alignment_and_a_matrix():
    rows = pixels_of(ph.Sequences(["ACGT-N", "acgu-A"], names=["<b>", "y"]))
    assert np.array_equal(rows[0, :5], rows[1, :5])
    assert (len(np.unique(rows[0], axis=0)), rows[0, 4].tolist()) == (6, [255] * 3)
    assert ph.Sequences(["ACGT", "AC"])._repr_html_() is None
    light = pixels_of(ph.DistanceMatrix([1, 4, 2], names="abc")).sum(axis=2)
    assert np.array_equal(light, light.T)
    assert light[0, 0] < light[0, 1] < light[1, 2] < light[0, 2]
    assert pixels_of(ph.DistanceMatrix([np.nan], names="ab"))[0, 1].tolist() == [200] * 3


def test_notebook_pictures_stay_small():
    assert len(sampled(20_000)[0]._repr_html_()) < 400_000
    assert pixels_of(ph.Sequences(["ACGT" * 5000] * 700)).shape == (300, 870, 3)
    assert pixels_of(ph.DistanceMatrix(np.ones(700 * 699 // 2))).shape == (300, 300, 3)


@pytest.mark.slow
def test_support_stands_beside_identical_leaves_but_not_on_an_unseen_edge(tmp_path):
    tree = ph.Tree.from_newick("(((A:0,B:0):0,C:0):1,((D:0,E:0):0.5,F:1):1);")
    support = np.full(len(tree), np.nan)
    support[[tree.mrca("A", "B"), tree.mrca("A", "C"), tree.mrca("D", "E")]] = 12, 89.9, 100
    tree = ph.Tree(tree.parent, names=tree.names, length=tree.length, support=support)
    tree.plot(tmp_path / "t.svg", metadata=dict(zip("ABCDEF", "xxxyyy", strict=True)))
    assert set(texts_of(tmp_path / "t.svg")) == {*"ABCDEF", "value", "x", "y", "0.5", "89.9", "100"}


def test_tree_draws_several_pictures_and_says_when_one_is_taken_for_its_output(tmp_path):
    result = command("tree", EXAMPLE, "--plot", "a.html", "--plot", "b.html", "-o", "c.pdf", cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.html", "b.html", "c.pdf"]
    assert "c.pdf will hold Newick text" in result.stderr


def test_the_commands_take_metadata(tmp_path):
    table, virus = ROOT / "examples/virus.csv", ROOT / "examples/virus.fasta"
    style = ["--metadata", table, "--color-by", "host,Date", "--label-by", "sample", "--label-by", "region"]
    newick = command("tree", virus, "--plot", tmp_path / "a.svg", *style).stdout
    command("draw", "-", "-o", tmp_path / "b.svg", *style, stdin=newick)
    for name in ("a.svg", "b.svg"):
        assert set(texts_of(tmp_path / name)) >= {"V20 | north", "outgroup", "bat", "2016-02-19"}
    result = command("draw", "-", "-o", tmp_path / "c.html", "--metadata", table, stdin=newick)
    assert (result.returncode, result.stderr) == (0, "phylors: coloured by 'host'\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--plot", "t.html", "--metadata", "m.csv", "--color-by", "x"], "its columns are 'id', 'host'"),
        (["--metadata", "m.csv"], "add --plot"),
        (["--plot", "t.html", "--color-by", "host"], "give it with --metadata"),
        (["--plot", "t.html", "-o", "./t.html"], "both name"),
    ],
)
def test_a_wrong_option_is_refused_before_the_tree_is_built(tmp_path, words, message):
    (tmp_path / "m.csv").write_text("id,host\nwren,air\n")
    result = command("tree", EXAMPLE, *words, cwd=tmp_path)
    assert (bool(result.returncode), result.stdout, message in result.stderr) == (True, "", True)
