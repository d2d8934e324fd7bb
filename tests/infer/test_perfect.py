import itertools
import pickle

import numpy as np
import pandas as pd
import phylors as ph
import pytest
from support import DATA, clades, command, file, needs_data, random_tree

ROWS = {"A": "110000", "B": "000110", "C": "110001", "D": "001100", "E": "100000"}
NAMES = [f"c{number}" for number in range(1, 7)]


def carriers(result):
    below = clades(result.tree)
    return {name: set(below[node]) for node, names in enumerate(result.mutations) for name in names}


def conflict(x, y, ancestor="zero"):
    needed = {(1, 1), (1, 0), (0, 1)} | ({(0, 0)} if ancestor == "unknown" else set())
    return needed <= set(zip(x.tolist(), y.tolist(), strict=True))


def has_tree(matrix):
    """Tries every completion against the pairwise rule."""
    for filling in itertools.product([0, 1], repeat=int((matrix < 0).sum())):
        complete = matrix.copy()
        complete[matrix < 0] = filling
        if not any(conflict(x, y) for x, y in itertools.combinations(complete.T, 2)):
            return True
    return False


def assert_explains(result, matrix):
    changed = carriers(result)
    assert [len(names) for names in result.mutations] == np.nan_to_num(result.tree.length).tolist()
    for column, states in enumerate(matrix.T):
        if str(column) not in result.dropped:
            expected = [
                result.ancestor[column] ^ (str(row) in changed.get(str(column), ()))
                for row in range(len(matrix))
            ]
            assert ((states == expected) | (states < 0)).all()


def test_known_matrices():
    result = ph.perfect_phylogeny(ROWS, characters=NAMES)
    expected = {"c1": "ACE", "c2": "AC", "c6": "C", "c4": "BD", "c5": "B", "c3": "D"}
    assert carriers(result) == {name: set(taxa) for name, taxa in expected.items()}
    assert pickle.loads(pickle.dumps(result)) == result
    assert "[c6]" in result.draw()
    three = ["10", "01", "11"]
    assert [
        ph.has_perfect_phylogeny(rows, ancestor=ancestor)
        for rows in (three, [*three, "00"])
        for ancestor in ("zero", "unknown")
    ] == [False, True, False, False]


def test_duplicates_constants_and_ancestors():
    result = ph.perfect_phylogeny(["1011", "1011", "1000"])
    assert (result.tree.to_newick(), result.unchanged) == ("((0:0,1:0):2,2:0):1;", ("1",))
    assert ph.perfect_phylogeny(["101"]).mutations == (("0", "2"),)


@pytest.mark.parametrize("ancestor", ["zero", "unknown"])
def test_the_check_agrees_with_the_pairwise_rule(ancestor):
    rng = np.random.default_rng(0)
    for _ in range(500):
        matrix = (rng.random((rng.integers(1, 8), rng.integers(0, 6))) < rng.random()).astype(int)
        pairs = [
            (str(x), str(y))
            for x, y in itertools.combinations(range(matrix.shape[1]), 2)
            if conflict(matrix[:, x], matrix[:, y], ancestor)
        ]
        assert ph.conflicting_characters(matrix, ancestor=ancestor) == pairs
        assert_explains(ph.perfect_phylogeny(matrix, ancestor=ancestor, drop_conflicts=bool(pairs)), matrix)
        if pairs:
            with pytest.raises(ph.NoPerfectPhylogenyError) as caught:
                ph.perfect_phylogeny(matrix, ancestor=ancestor)
            found = pickle.loads(pickle.dumps(caught.value))
            assert conflict(
                *matrix[np.ix_(list(map(int, found.taxa)), list(map(int, found.characters)))].T, ancestor
            )


def test_missing_entries_agree_with_trying_every_completion():
    rng, beyond_pairs = np.random.default_rng(1), 0
    for matrix in [np.array([[1, -1, 0], [1, 1, -1], [0, 1, 1], [-1, 0, 1]])] + [
        rng.choice([0, 1, 1, -1], (5, 4)) for _ in range(400)
    ]:
        result = ph.perfect_phylogeny(matrix, missing=-1, drop_conflicts=True)
        assert_explains(result, matrix)
        kept = [column for column in range(matrix.shape[1]) if str(column) not in result.dropped]
        assert not any(has_tree(matrix[:, [*kept, int(dropped)]]) for dropped in result.dropped)
        if result.dropped:
            with pytest.raises(ph.NoPerfectPhylogenyError) as caught:
                ph.perfect_phylogeny(matrix, missing=-1)
            assert not has_tree(
                matrix[np.ix_(list(map(int, caught.value.taxa)), list(map(int, caught.value.characters)))]
            )
            beyond_pairs += len(caught.value.characters) > 2
    assert beyond_pairs


def test_a_large_tree_with_entries_hidden():
    rng = np.random.default_rng(2)
    below = clades(random_tree(rng, 150))
    matrix = np.array([[f"t{taxon}" in clade for clade in below] for taxon in range(150)], int)[
        :, rng.permutation(len(below))
    ]
    for share in (0, 0.3):
        matrix[rng.random(matrix.shape) < share] = -1
        assert_explains(ph.perfect_phylogeny(matrix, missing=-1), matrix)


def test_frames_and_undeclared_states():
    frame = pd.DataFrame({"x": [1, 1, 0], "y": [1, None, 0]}, index=list("abc"))
    assert carriers(ph.perfect_phylogeny(frame)) == {"x": {"a", "b"}, "y": {"a", "b"}}
    with pytest.raises(ph.PhylorsError, match="taxon '1' has state 3 for character '0'"):
        ph.perfect_phylogeny([[0, 1], [3, 1]])
    with pytest.raises(ph.FormatError, match="line 2: state '3' in column 2 is not declared"):
        ph.read_characters(file("0 1 1\n1 3 0\n"))
    with pytest.raises(ph.PhylorsError, match="ancestor must be all zero"):
        ph.perfect_phylogeny(frame, ancestor="unknown")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",x,y,z\na,1,0,?\nb,0,1,1\n", {}),
        ('"x","y","z"\n"a",1,0,?\n"b",0,1,1\n', {}),
        ("My table;;;\n\ncell;x;y;z;\na;1;0;;\nb;0;1;1,0;\n", {"missing": ""}),
        ("gene\ta\tb\nx\t2\t0\ny\t0\t1\nz\t3\t2\n", {"taxa_in": "columns", "missing": 3, "derived": (1, 2)}),
        ("2 3\na 10?\nb 011\n", {"character_labels": file("x\ny\nz")}),
        (
            "1 0 -1\r0 1 1",
            {"missing": -1, "taxon_labels": file("a\nb\n"), "character_labels": file("x\ny\nz")},
        ),
        (
            "#NEXUS\nbegin data; dimensions ntax=2 nchar=3; format missing=N; charlabels x y z; matrix a 10N b 0 1 1; end;",
            {},
        ),
    ],
)
def test_tables(text, options):
    assert ph.read_characters(file(text), **options) == ph.Characters(
        {"a": "10?", "b": "011"}, characters="xyz"
    )


@needs_data
@pytest.mark.parametrize(
    ("name", "options", "shape", "is_perfect"),
    [
        ("dataHou18.csv", {"character_labels": "dataHou18.geneNames"}, (58, 18), False),
        ("dataHou78.csv", {"character_labels": "dataHou78.geneNames"}, (58, 78), False),
        ("dataNavin.csv", {"character_labels": "dataNavin.geneNames"}, (47, 40), False),
        ("dataXu.csv", {"character_labels": "dataXu.geneNames"}, (17, 35), False),
        (
            "CRC1.SPhyR.input",
            {"character_labels": "CRC1_SNV.labels", "taxon_labels": "CRC1_cell.labels"},
            (178, 16),
            False,
        ),
        ("biorxiv.fig3c.CFMatrix", {}, (11, 536), True),
        ("fp_0-fn_0-na_0.ground.CFMatrix", {}, (100, 100), True),
        ("dolphins_binary.nex", {}, (36, 60), False),
    ],
)
def test_real_matrices(name, options, shape, is_perfect):
    folder = DATA / "real/characters"
    codes = (
        {"taxa_in": "columns", "missing": 3, "derived": (1, 2)}
        if name.startswith("data")
        else {"missing": -1}
    )
    data = ph.read_characters(
        folder / name, **codes, **{key: folder / value for key, value in options.items()}
    )
    assert (data.matrix.shape, ph.has_perfect_phylogeny(data)) == (shape, is_perfect)
    assert_explains(ph.perfect_phylogeny(data.matrix, missing=-1, drop_conflicts=True), data.matrix)


@pytest.mark.slow
def test_the_command(tmp_path):
    table = "cell,x,y,z\na,1,0,1\nb,0,1,0\nc,1,1,0\n"
    failed = command("perfect", "-", stdin=table)
    assert failed.returncode == 1
    assert "'x', 'y' conflict: 'c' has 11, 'a' has 10, 'b' has 01" in failed.stderr
    assert command("perfect", "-", "--conflicts", stdin=table).stdout == "a\tb\nx\ty\n"
    result = command(
        "perfect",
        "-",
        "--drop-conflicts",
        "--mutations",
        tmp_path / "m.tsv",
        "--plot",
        tmp_path / "t.svg",
        stdin=table,
    )
    assert (result.stdout, "dropped 1 conflicting characters: 'y'" in result.stderr) == (
        "((a:1,c:0):1,b:0);\n",
        True,
    )
    assert (tmp_path / "m.tsv").read_text().splitlines()[1:] == [
        'x\tchanges\t1\t"a,c"',
        "z\tchanges\t2\ta",
        "y\tdropped\t\t",
    ]
    assert ">z<" in (tmp_path / "t.svg").read_text()
