"""Names with spaces, outgroups by their text, and `phylors edit`."""

import re

import phylors as ph
import pytest
from phylors.cli import main
from support import command, file, one_warning, saved, three_pairs

TREE = "((A1:1,A2:1)90:1,(B1:1,B2:1)40:1,(C1:1,C2:1)99:1);"


def test_names_that_a_space_cuts_short(tmp_path):
    names = [
        f"virus/{place}/7|2021" for place in ("New Zealand", "Peru", "Hong Kong", "Chad", "Mali", "Laos")
    ]
    path = saved(tmp_path / "in.fa", dict(zip(names, three_pairs(0).values(), strict=True)))
    with one_warning("became 'virus/New'.*--names header"):
        ph.read_sequences(path)
    assert set(ph.Tree.from_newick(command("tree", path, "--names", "header").stdout).leaf_names) == set(
        names
    )
    assert "--names header" in command("tree", "-", stdin=">Mus a\nACGT\n>Mus b\nACGA\n").stderr


def test_an_outgroup_by_the_text_of_its_header(tmp_path):
    species = {"C1": "Mus musculus, wild", "C2": "Mus musculusoides"}
    path = saved(
        tmp_path / "in.fa", {f"{k} {species.get(k, 'Rattus')}": row for k, row in three_pairs(0).items()}
    )
    for text in ("Mus musculus", "mus_musculus", "musculus, wild"):
        assert ph.build_tree(path, root=text) == ph.build_tree(path, root="C1")
    both = command("tree", path, "--root", "wild", "--root", "C2").stdout
    assert ph.Tree.from_newick(both) == ph.build_tree(path, root=["C1", "C2"])
    with pytest.raises(ph.UnknownNameError, match="several headers hold it: 'C1', 'C2'"):
        ph.build_tree(path, root="Mus")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--drop A2 --root C1,C2 --collapse-support 50", "((C1:1,C2:1)99:0.5,(A1:2,B1:1,B2:1)99:0.5);"),
        ("--keep A1,B1 --keep C1", "(A1:2,B1:2,C1:2);"),
        ("--keep list.txt --drop C2", "(A1:2,B1:2,C1:2);"),
        ("--root C1,C2 --drop C1,C2", "((A1:1,A2:1)90:1,(B1:1,B2:1)40:1);"),
        ("--keep A1,B1,C1 --rename A1=newt --rename new.csv", "(newt:2,'sea eel':2,C1:2);"),
        ("--collapse-length 2 --ladderize", "(A1:1,A2:1,B1:1,B2:1,C1:1,C2:1);"),
    ],
)
def test_edit(words, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "in.nwk", TREE + TREE)
    saved(tmp_path / "list.txt", "A1\r\nB1\r\n\r\nC1\r\nC2\r\n")
    saved(tmp_path / "new.csv", "B1,sea eel\n")
    main(["edit", "in.nwk", *words.split(), "-o", "out.nex"], standalone_mode=False)
    assert [tree.to_newick() for tree in ph.read_trees("out.nex")] == [expected] * 2


@pytest.mark.parametrize(
    ("tree", "words", "message"),
    [
        (TREE, "--drop A3", "did you mean|no taxon is named 'A3'"),
        ("(S10,S2,S3);", "--root S1", "no taxon is named 'S1'"),
        (TREE, "--rename A1=A2", "would be called 'A2'"),
        ("((A,B)0.9,C,D);", "--collapse-support 50", "give --collapse-support 0.5"),
    ],
)
def test_edits_that_would_go_wrong(tree, words, message):
    result = command("edit", "-", *words.split(), stdin=tree)
    assert (result.returncode, result.stdout) == (1, "")
    assert re.search(message, result.stderr)


def test_escape_codes_are_shown_and_not_obeyed():
    text = ">a\x1b[2J\nAATCCG\n>b\nTCCGAC\n"
    views = [command("align", "-", stdin=text), command("tree", "absent\x1b[2J.fa")]
    views = [each.stdout + each.stderr for each in views]
    views.append(str(ph.assemble(ph.read_sequences(file(text)), min_overlap=4, strand="+")[0]))
    assert all("\x1b" not in view and "\\x1b[2J" in view for view in views)
    assert "\x1b" not in str(ph.align("A\x1b", "A\x1b"))
