import pickle

import dendropy
import numpy as np
import phylors as ph
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import file

read = ph.Tree.from_newick


def test_arrays():
    tree = read("((E,F)D,G,((P)L,M,Q)H)C;")
    assert "".join(tree.names) == "CDEFGHLPMQ"
    assert tree.first_child.tolist() == [1, 2, -1, -1, -1, 6, 7, -1, -1, -1]
    assert tree.next_sibling.tolist() == [-1, 4, 3, -1, 5, -1, 8, -1, 9, -1]
    assert tree.parent.tolist() == [-1, 0, 1, 1, 0, 0, 5, 6, 5, 5]
    assert tree.leaf_names == tuple("EFGPMQ")
    assert np.isnan(tree.length).all()
    for array in (tree.parent, tree.first_child, tree.next_sibling, tree.length, tree.support, tree.leaves):
        assert not array.flags.writeable


@pytest.mark.parametrize(
    "text",
    [
        "A;",
        "[&R] A;",
        "(,(,));",
        "('5''UTR':1,'iso (b); x:y,z':2);",
        "[&R] (A[&ci={0.1,0.4}]:1,B:[&r=2]2,(C:1,D:1):3[77]);",
        "((007:1,1e3:1)88.5/97:1,C:3e-7,D:0.123456789012);",
        "[&U] (A_b:-1,(B,C)0.950:1[&&NHX:S=it's (odd; yes)])root:0;",
        "((A,B)'95',(C,D)x[&support=80/90]:1,E[a[nested]b]);",
        "[&lnP=-3.5][&R] (é:1,'東 京':2);",
    ],
)
def test_text_survives(text):
    assert read(text).to_newick() == text


def test_quoted_names():
    assert read("('5''UTR':1,'iso (b); x:y,z':2);").leaf_names == ("5'UTR", "iso (b); x:y,z")
    assert read("(5'UTR,3'UTR, Homo sapiens ,\"a b\");").leaf_names == (
        "5'UTR",
        "3'UTR",
        "Homo sapiens",
        "a b",
    )


def test_comments_and_support():
    tree = read("[&R] (A[&ci={0.1,0.4}]:1,B:[&r=2]2,(C:1,D:1):3[77]);")
    assert tree.rooted
    assert tree.length[1:].tolist() == [1, 2, 3, 1, 1]
    assert tree.comments[1:4] == ("[&ci={0.1,0.4}]", "[&r=2]", "[77]")
    assert tree.support[3] == 77

    tree = read("((007:1,1e3:1)88.5/97:1,(C,D)x:1[5],(E,F)0.95);")
    assert tree.names == ("", "", "007", "1e3", "x", "C", "D", "", "E", "F")
    np.testing.assert_equal(tree.support[[1, 4, 7]], [97, np.nan, 0.95])
    assert tree.support_labels[1] == "88.5/97"


@pytest.mark.parametrize(
    ("text", "rooted"), [("(A,B);", True), ("(A,B,C);", False), ("[&U](A,B);", False), ("[&r](A,B,C);", True)]
)
def test_rooted(text, rooted):
    assert read(text).rooted == rooted


def test_white_space_and_several_trees():
    trees = ph.read_trees(file("(\n A : 1 ,\r\n\tB:2\n) ;\n[between]\n(C,D);\n[after]"))
    assert [tree.leaf_names for tree in trees] == [("A", "B"), ("C", "D")]
    with pytest.raises(ph.FormatError, match="2 trees; read_trees"):
        ph.read_tree(file("(A,B);(C,D);"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no tree"),
        ("hello", "not Newick"),
        ("((A,B),\n(C,D", r"line 2: 2 '\(' not closed"),
        ("(A,B));", r"'\)' has no"),
        ("(A,B),C;", "outside all brackets"),
        ("(A,B)(C,D);", "missing before"),
        ("(A(B,C));", "missing before"),
        ("(A,B);\n[x\ny]\n(A:x,B);", "line 4: 'x' is no branch length"),
        ("(A:1e999,B);", "no branch length"),
        ("(A:1:2,B);", "two lengths"),
        ("('A,B);", "quoted name is not closed"),
        ("('A'x,B);", "follows a quoted name"),
        ("(A[x,B);", "comment is not closed"),
    ],
)
def test_malformed_text(text, message):
    with pytest.raises(ph.FormatError, match=message):
        read(text)


@st.composite
def trees(draw):
    count = draw(st.integers(1, 12))
    values = st.lists(st.floats(allow_infinity=False), min_size=count, max_size=count)
    names = st.text(st.characters(exclude_characters="\0", codec="utf-8"), max_size=4) | st.text(
        "09./e'[];,: _\"", max_size=4
    )
    return ph.Tree(
        [-1] + [draw(st.integers(0, node)) for node in range(count - 1)],
        names=draw(st.lists(names, min_size=count, max_size=count)),
        length=draw(values),
        support=draw(st.lists(st.floats(0, 100, width=32) | st.just(np.nan), min_size=count, max_size=count)),
        rooted=draw(st.booleans()),
    )


@given(trees())
def test_any_tree_survives(tree):
    again = read(tree.to_newick())
    assert (again.names, again.rooted) == (tree.names, tree.rooted)
    for column in ("parent", "length", "support"):
        np.testing.assert_array_equal(getattr(again, column), getattr(tree, column))


def test_dendropy_reads_what_is_written():
    names = ["5'UTR", "iso (b); x:y,z", "a=b", "x[1]", "plain_name", 'say "x"']
    text = ph.Tree([-1, *[0] * 6], names=["", *names]).to_newick()
    theirs = dendropy.Tree.get(data=text, schema="newick", preserve_underscores=True)
    assert [leaf.taxon.label for leaf in theirs.leaf_node_iter()] == names


def test_a_caterpillar_does_not_recurse():
    text = "(" * 100_000 + "t" + "".join(f",t{leaf}:1):1" for leaf in range(100_000)) + ";"
    tree = read(text)
    assert len(tree.leaves) == 100_001
    assert pickle.loads(pickle.dumps(tree)).to_newick() == text


@pytest.mark.parametrize(
    ("parent", "message"),
    [([], "at least one"), ([0], "has 0"), ([-1, -1], "has 2"), ([-1, 5], "neither"), ([-1, 2, 1], "cycle")],
)
def test_bad_parent_arrays(parent, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.Tree(parent)


@pytest.mark.parametrize(
    "form",
    [
        "[&prob={},prob_stddev=0.01]:{}[&length_mean=1]",
        "[&index=3,posterior={},height_95%_HPD={{0.1,0.2}}]:{}",
        "[&&NHX:S=mouse:B={}]:{}",
        ":{1}[&&NHX:B={0}:D=N]",
        ":[&posterior={}]{}",
    ],
)
def test_support_in_comments_stays_on_its_edge(form):
    text = f"((A:1,B:1){form.format(0.9, 2)},C:3,(D:1,E:4){form.format(0.6, 1)});"
    tree = ph.Tree.from_newick(text)
    assert tree.to_newick() == text
    for rooted in (tree.reroot("A"), tree.reroot(["D", "E"]).reroot("A")):
        for each in (rooted, ph.Tree.from_newick(rooted.to_newick())):
            assert each.support[[each.mrca("C", "D"), each.mrca("D", "E")]].tolist() == [0.9, 0.6]
            assert np.isnan(each.support[each.mrca("B", "C")])
    assert "0.9" in tree.reroot("A").comments[tree.reroot("A").mrca("C", "D")]


def test_a_tree_in_spreadsheet_quotes():
    assert ph.read_trees(file('"(A:1,""B b"":2);"\r\n"(C,D);",\n')) == [
        read("(A:1,'B b':2);"),
        read("(C,D);"),
    ]


def test_a_rooting_mark_is_written_only_if_it_was_there_or_is_needed():
    assert read("[&R] ((A,B),(C,D));").to_newick() == "[&R] ((A,B),(C,D));"
    assert read("[&R] ((A,B),(C,D));").unroot().to_newick() == "(A,B,(C,D));"
    assert read("[&R] ((A,B),(C,D));") == read("((A,B),(C,D));") != read("[&U] ((A,B),(C,D));")
