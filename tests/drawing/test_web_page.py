"""The web page, used in a real browser. What it shows is read from the SVG that it saves."""

import io
import os
import shutil
import xml.etree.ElementTree as ET

import numpy as np
import phylors as ph
import pytest
from phylors._base.errors import printable
from phylors._drawing.colouring import PALETTE
from PIL import Image
from playwright.sync_api import sync_playwright
from samples import HOSTILE, hostile, sampled
from support import python

SVG = "{http://www.w3.org/2000/svg}"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None)
    if path is None and not os.environ.get("PHYLORS_REQUIRE_BROWSER"):
        pytest.skip("neither Chromium nor Chrome is installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


class Viewer:
    def __init__(self, page):
        self.page, self.canvas = page, page.locator("#tree")

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def text(self, selector):
        self.settle()
        return self.page.inner_text(selector)

    def saved(self):
        self.settle()
        with self.page.expect_download() as download:
            self.page.click("#save")
        return ET.parse(download.value.path()).getroot()

    def texts(self):
        """Where each text is on the canvas."""
        elements = self.saved().iter(SVG + "text")
        return {
            each.text: np.array(each.get("transform").split(")")[0][10:].split(), float) for each in elements
        }

    def colours(self):
        """Those on the screen itself."""
        self.settle()
        picture = Image.open(io.BytesIO(self.canvas.screenshot())).convert("RGB")
        return {"#" + bytes(colour).hex() for count, colour in picture.getcolors(1 << 20) if count > 50}

    def at(self, point):
        return {"position": {"x": point[0], "y": point[1]}}

    def search(self, text):
        self.page.fill("#search", text)
        self.page.press("#search", "Enter")


@pytest.fixture
def view(browser, tmp_path):
    """Opens a tree's page. Afterwards, it must have asked for nothing but itself, and logged nothing."""
    context = browser.new_context(viewport={"width": 1100, "height": 700}, offline=True)
    page, path, requests, complaints = context.new_page(), tmp_path / "tree.html", [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", complaints.append)
    page.on("console", complaints.append)

    def opened(tree, **options):
        assert tree.plot(path, **options) is None
        page.goto(path.as_uri())
        return Viewer(page)

    yield opened
    context.close()
    assert (set(requests), complaints) == ({path.as_uri()}, [])


def test_it_shows_recolours_and_tells_details(view):
    tree = ph.Tree.from_newick("((A:1,B:1)90:2,C:4);")
    table = {"id": [*"ABC"], "host": ["bat", "bat", "pig"], "age": [3, 5, 9], "strain": ["a1", "b2", "c3"]}
    viewer = view(tree, metadata=table, color_by="host", label_by="strain")
    places = viewer.texts()
    assert set(places) == {"a1", "b2", "c3", "90", "0.5", "host", "bat", "pig"}
    assert places["a1"][0] == places["b2"][0] < places["c3"][0]
    assert viewer.colours() >= set(PALETTE[:2])

    viewer.canvas.hover(**viewer.at(places["c3"]))
    assert viewer.text("#details").split("\n") == [
        *("name", "C", "branch length", "4"),
        *("host", "pig", "age", "9", "strain", "c3"),
    ]

    viewer.page.select_option("#colour", label="age")
    assert set(viewer.texts()) == {"a1", "b2", "c3", "90", "0.5", "age", "3", "9"}
    assert viewer.colours() & {*PALETTE, "#440154"} == {"#440154"}


def test_a_clade_collapses_and_a_search_opens_it(view):
    viewer = view(ph.Tree.from_newick("((Ant:1,Bee:1)90:2,Cow:4);"))
    fork = viewer.at(viewer.texts()["90"] + [2, 6])
    viewer.canvas.click(**fork)
    assert viewer.text("#status") == "3 leaves, 1 clade collapsed"
    assert set(viewer.texts()) == {"(2 leaves)", "Cow", "90", "0.2"}
    viewer.search("bee")
    assert (viewer.text("#status"), viewer.text("#found")) == ("3 leaves", "1 of 1")
    viewer.search("wasp")
    assert viewer.text("#found") == "0 found"


def test_it_zooms_about_the_pointer_and_pans(view):
    viewer = view(sampled(40)[0])
    before = viewer.texts()
    name, other = [name for name in before if name.startswith("sample")][20:22]
    viewer.canvas.hover(**viewer.at(before[name]))
    viewer.page.mouse.wheel(0, -200)
    zoomed = viewer.texts()
    assert zoomed[name][1] == pytest.approx(before[name][1], abs=1.5)
    assert zoomed[other][1] - zoomed[name][1] > 1.5 * (before[other][1] - before[name][1])
    viewer.canvas.drag_to(
        viewer.canvas, source_position={"x": 300, "y": 300}, target_position={"x": 280, "y": 350}
    )
    assert viewer.texts()[name] - zoomed[name] == pytest.approx([-20, 50], abs=0.1)
    viewer.page.click("#fit")
    assert viewer.texts()[name] == pytest.approx(before[name])


def test_the_keys_work_at_once_but_not_while_typing(view):
    viewer = view(sampled(40)[0])
    viewer.page.keyboard.press("ArrowDown")
    moved = viewer.texts()
    name = [name for name in moved if name.startswith("sample")][20]
    viewer.page.press("#search", "0")
    assert viewer.texts()[name] == pytest.approx(moved[name])
    viewer.page.keyboard.press("0")
    assert viewer.texts()[name] - moved[name] == pytest.approx([0, 80])


def test_values_without_room_are_counted_and_long_texts_keep_their_ends(view):
    first, second = ("Salmonella_enterica_subsp._enterica_" * 3 + end for end in ("LT2", "CT18"))
    tree = ph.Tree.from_newick(f"(({first}:4,{second}:4)51:0.001,((C:0,D:0)52:0.001,E:3)53:1);")
    kinds = dict.fromkeys(tree.leaf_names, "Klebsiella pneumoniae subsp. ozaenae")
    texts = set(view(tree, metadata=kinds).texts())
    assert texts & {"51", "52", "53"} == {"51", "53"}
    assert "no room for 1 of the values at nodes" in texts
    assert {text[-3:] for text in texts if "…" in text} == {"LT2", "T18", "nae"}


@pytest.mark.parametrize("shape", ["random", "ladder"])
def test_a_large_tree_is_drawn_only_as_far_as_it_can_be_seen(view, shape):
    tree, table = sampled(30_000, shape)
    viewer, wanted = view(tree, metadata=table), table["id"][23_456]
    for layout in ("rectangular", "circular"):
        viewer.page.select_option("#layout", layout)
        assert 500 < sum(path.get("d").count("M") for path in viewer.saved().iter(SVG + "path")) < 15_000
        viewer.search(wanted)
        places = viewer.texts()
        assert abs(places[wanted][1] - 320) < 40
        assert 0 < places[wanted][0] < 900
        assert 10 < len(places) < 400


@pytest.mark.parametrize("layout", ["rectangular", "circular"])
def test_hostile_names_and_metadata_stay_text(view, layout):
    tree, table = hostile()
    viewer = view(tree, metadata=table, color_by=HOSTILE[0], layout=layout)
    places = viewer.texts()
    assert set(places) >= set(map(printable, HOSTILE))
    assert {element.tag.removeprefix(SVG) for element in viewer.saved().iter()} == {
        "svg",
        "rect",
        "path",
        "text",
    }
    viewer.canvas.hover(**viewer.at(places[HOSTILE[1]]))
    assert {HOSTILE[1], HOSTILE[0], HOSTILE[4]} <= set(viewer.text("#details").split("\n"))
    viewer.search("<img")
    assert viewer.text("#found") == "1 of 1"
    assert viewer.page.evaluate("[window.hacked, document.images.length, document.scripts.length]") == [
        None,
        0,
        2,
    ]


def test_odd_trees_open(view):
    odd = {"A;": "1 leaf", "((A));": "1 leaf", "(A:0,B:0,(C:-1,D):0);": "4 leaves"}
    odd |= {"((A:1e308,B:1):1e308,C:1);": "3 leaves", "(A:1e-320,B:0);": "2 leaves"}
    for newick, leaves in odd.items():
        for layout in ("rectangular", "circular"):
            viewer = view(ph.Tree.from_newick(newick), layout=layout)
            assert (viewer.text("#status"), "A" in viewer.texts()) == (leaves, True)


def test_it_needs_no_matplotlib(tmp_path):
    code = f"ph.Tree.from_newick('(A,B);').plot({str(tmp_path / 't.html')!r}, metadata={{'A': 1, 'B': 2}})"
    python(f"import sys; sys.modules['matplotlib'] = None; import phylors as ph; {code}")
    assert (tmp_path / "t.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
