import pickle
import xml.etree.ElementTree as ET

import numpy as np
import phylors as ph
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLE, assert_same_tree, clades, command, random_tree, splits

read = ph.Tree.from_newick
LETTERED = "((E,F)D,G,((P)L,M,Q)H)C;"


def names(tree, nodes):
    return "".join(tree.names[node] for node in nodes)


def supported(tree):
    return {side: value for side, value in splits(tree, tree.support).items() if not np.isnan(value)}


def paths(tree):
    matrix = tree.distances()
    return {(a, b): matrix[a, b] for a in matrix.names for b in matrix.names}


def test_traversals_and_look_ups():
    tree = read(LETTERED)
    orders = tree.preorder(), tree.postorder(), tree.levelorder(), tree.postorder("H"), tree.children(0)
    assert [names(tree, order) for order in orders] == [
        "CDEFGHLPMQ",
        "EFDGPLMQHC",
        "CDGHEFLMQP",
        "PLMQH",
        "DGH",
    ]
    assert (
        names(tree, [tree.mrca("P", "Q"), tree.mrca("F", "M", "G"), tree.mrca("L", "P"), tree.mrca("E")])
        == "HCLE"
    )
    assert tree.subtree("D").to_newick() == "(E,F)D;"
    assert tree.ladderize().to_newick() == "(G,(E,F)D,((P)L,M,Q)H)C;"
    with pytest.raises(ph.PhylorsError, match="no node is named 'Z'"):
        tree.mrca("E", "Z")


@pytest.mark.parametrize("label", ["90", "90/99"])
def test_known_rooting(label):
    rooted = read(f"((A:1,B:1){label}:2,C:3,(D:1,E:4)60:1);").reroot("A")
    assert rooted.to_newick() == f"(A:0.5,(B:1,(C:3,(D:1,E:4)60:1){label}:2):0.5);"


def test_known_midpoints_and_small_trees():
    assert read("((A:1,B:2):1,(C:9,D:1):1);").midpoint_root().to_newick() == "(C:6.5,(D:1,(A:1,B:2):2):2.5);"
    assert (
        read("(A:1,B:3);").midpoint_root().to_newick()
        == read("(A:1,B:3);").reroot("B").to_newick()
        == "(A:2,B:2);"
    )
    assert read("A;").reroot("A").leaf_names == read("A;").midpoint_root().unroot().leaf_names == ("A",)
    assert read("(((A,B)7,C));").reroot("A").to_newick() == "(A,(B,C));"


def test_an_outgroup_that_is_no_clade_is_named():
    tree = read("((A,B),(C,D),(E,F));")
    assert set(clades(tree.reroot(["A", "B", "E", "F"]))[1]) == set("ABEF")
    with pytest.raises(ph.PhylorsError, match="'A', 'B', 'C' is no clade.* also holds 'D'"):
        tree.reroot(["A", "B", "C"])
    with pytest.raises(ph.PhylorsError, match="every leaf"):
        tree.reroot(list("ABCDEF"))


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(3, 15))
def test_rerooting_keeps_distances_and_support(seed, taxa):
    rng = np.random.default_rng(seed)
    tree = current = random_tree(rng, taxa, degenerate=True)
    for _ in range(3):
        clade = clades(tree)[rng.integers(1, len(tree))]
        outgroup = clade if rng.random() < 0.5 else clades(tree)[0] - clade
        current = current.reroot(sorted(outgroup))
        assert current.rooted
        assert clades(current)[1] == outgroup
        for each in (current, current.midpoint_root(), current.unroot(), current.ladderize()):
            assert_same_tree(each, tree)
            assert supported(each) == supported(tree)
    assert len(current.unroot()) == len(tree)
    middle = current.midpoint_root()
    halves = [middle.ages()[child] + middle.length[child] for child in middle.children(0)]
    assert halves == pytest.approx([max(paths(tree).values()) / 2] * 2)


@given(st.integers(0, 10**6), st.integers(1, 12), st.booleans())
def test_keeping_leaves_keeps_their_distances(seed, count, rooted):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 12, degenerate=True)
    tree, chosen = (
        tree.midpoint_root() if rooted else tree,
        set(rng.choice(tree.leaf_names, count, replace=False)),
    )
    pruned = tree.keep(chosen)
    assert paths(pruned) == pytest.approx(
        {pair: length for pair, length in paths(tree).items() if set(pair) <= chosen}
    )
    assert 1 not in np.bincount(pruned.parent[1:])
    for side, value in supported(pruned).items():
        assert value in [
            old for split, old in supported(tree).items() if split & chosen in (side, chosen - side)
        ]


def test_collapsing():
    tree = read("(((A:1,B:1)40:1,C:1)95:1e-9,(D:0,E:1)70/80:2,F:1);")
    assert tree.collapse(min_support=70).to_newick() == "((A:1,B:1,C:1)95:1e-9,(D:0,E:1)70/80:2,F:1);"
    assert tree.collapse(min_support=50, min_length=1e-6).to_newick() == "(A:1,B:1,C:1,(D:0,E:1)70/80:2,F:1);"


@pytest.mark.slow
def test_a_caterpillar():
    tree = read("(" * 100_000 + "t:1" + "".join(f",t{leaf}:1):1" for leaf in range(100_000)) + ";")
    for other in (tree.reroot("t"), tree.midpoint_root(), tree.ladderize(), tree.edit().to_tree()):
        assert ph.robinson_foulds(tree, read(other.to_newick())) == 0
    assert tree.keep(["t", "t99999"]).to_newick() == "(t:100000,t99999:1):1;"


def test_the_editor_reuses_cells_and_refuses_cycles():
    editor = read(LETTERED).edit()
    for name in "UV":
        editor.add("F", name)
    assert "".join(editor.to_tree().names) == "CDEFUVGHLPMQ"
    with pytest.raises(ph.PhylorsError, match="cycle"):
        editor.move("D", "U")
    editor.move("H", None)
    assert [editor.to_tree(root).to_newick() for root in editor.roots] == [
        "[&U] ((E,(U,V)F)D,G)C;",
        "((P)L,M,Q)H;",
    ]
    with pytest.raises(ph.PhylorsError, match="holds 2 trees"):
        editor.to_tree()
    editor.remove("H")
    editor.update(editor.graft(read("(W:1,(X,Y)9/8)Z;"), "G"), name="z", length=2)
    assert (editor.capacity, pickle.loads(pickle.dumps(editor)).to_tree("G").leaf_names) == (12, tuple("WXY"))
    assert editor.to_tree("z").to_newick() == "(W:1,(X,Y)9/8)z:2;"
    with pytest.raises(ph.PhylorsError, match="no node is named 'H'"):
        editor.find("H")


def test_random_edits_equal_those_of_child_lists():
    rng, editor = np.random.default_rng(0), ph.TreeEditor()
    children = {editor.add(None): []}

    def below(node):
        return [node, *(other for child in children[node] for other in below(child))]

    for _ in range(1500):
        node, target = map(int, rng.choice(list(children), 2))
        action = rng.integers(8)
        if action < 4 or node == 0 or target in below(node):
            children[node].append(new := editor.add(node))
            children[new] = []
            continue
        children[editor.parent(node)].remove(node)
        if action < 7:
            editor.move(node, target)
            children[target].append(node)
        else:
            editor.remove(node)
            for gone in below(node):
                del children[gone]
    assert {node: editor.children(node) for node in children} == children


def test_text_picture():
    assert read("((A:2,'B\n':4)90:4,C:8);").draw(width=22).splitlines() == [
        "         ┌──── A",
        " ┌───────┤ 90",
        " │       └──────── B\\n",
        "─┤",
        " └──────────────── C",
        "",
        " ├───┤ 2",
    ]
    assert "&lt;b&gt;" in read("(<b>,c);")._repr_html_()


@pytest.mark.parametrize("layout", ["rectangular", "circular"])
def test_names_stay_text_in_pictures(tmp_path, layout):
    odd = ["$x^2$", "a<b>&c", r"\frac$", "_under"]
    tree = ph.Tree(
        [-1, 0, 1, 1, 0, 0],
        names=["", "", *odd],
        length=[0, 1, 1, 2, 3, 4],
        support=[np.nan, 88, *[np.nan] * 4],
    )
    tree.plot(tmp_path / "tree.svg", layout=layout)
    assert {element.text for element in ET.parse(tmp_path / "tree.svg").iter()} >= {*odd, "88", "1"}


@pytest.mark.slow
def test_commands(tmp_path):
    rooted = command("tree", EXAMPLE, "--root", "newt,toad", "--plot", tmp_path / "tree.png").stdout
    assert read(rooted) == ph.build_tree(EXAMPLE).reroot(["newt", "toad"])
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")
    assert (
        command("draw", "-", "--root", "midpoint", "--width", 60, stdin=rooted).stdout
        == read(rooted).midpoint_root().draw(width=60) + "\n"
    )
    command("draw", "-", "-o", tmp_path / "tree.pdf", stdin=rooted)
    assert (tmp_path / "tree.pdf").read_bytes().startswith(b"%PDF")
    assert (
        "no taxon is named 'nwet'; did you mean 'newt'" in command("tree", EXAMPLE, "--root", "nwet").stderr
    )
    assert command("tree", EXAMPLE, "--plot", tmp_path / "tree.gif").returncode == 2


ODD_ROOTS = [
    "A;",
    "A:2;",
    "(A:2);",
    "((A:2):3);",
    "((A:1,B:3):5);",
    "((A:1):2,B:3);",
    "(((A:1,B:2):1,C:4):7);",
]


@pytest.mark.parametrize("text", [*ODD_ROOTS, "((:1,:3):5);"])
def test_one_leaf_and_a_root_with_one_child_survive_every_operation(text):
    tree = ph.Tree.from_newick(text)
    results = [tree.midpoint_root(), tree.unroot(), tree.ladderize(), tree.collapse(min_length=0.5)]
    results += [tree.subtree(0), tree.edit().to_tree()]
    if "A" in text:
        results += [tree.reroot("A"), tree.keep(tree.leaf_names), ph.consensus([tree, tree])]
        assert ph.robinson_foulds(tree, tree) == 0
    for result in results:
        assert sorted(result.leaf_names) == sorted(tree.leaf_names)
        assert ph.Tree.from_newick(result.to_newick()) == result
        assert result.draw()
        if "B" in text:
            assert result.distances()["A", "B"] == tree.distances()["A", "B"]


@pytest.mark.parametrize("text", ["(A:2);", "((A:2):3);"])
def test_rooting_leaves_a_lone_leaf_at_its_depth(text):
    tree = ph.Tree.from_newick(text)
    assert tree.midpoint_root().to_newick() == tree.reroot("A").to_newick() == "[&R] " + text
