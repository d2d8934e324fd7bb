import gzip

import phylors as ph
import pytest
from support import EXAMPLE, command, file


def test_tree_to_standard_output_with_one_line_on_standard_error():
    result = command("tree", EXAMPLE)
    assert result.stdout == ph.build_tree(EXAMPLE).to_newick() + "\n"
    assert result.stderr.count("\n") == 1
    assert "12 dna sequences, aligned" in result.stderr
    assert "model k2p; method nj" in result.stderr


def test_distances_pipe_into_tree():
    matrix = command("distances", "-", "-m", "JC69", "-f", "phylip-lower", stdin=EXAMPLE.read_text()).stdout
    assert ph.read_distances(file(matrix)) == ph.distances(EXAMPLE, "jc69")
    tree = command("tree", "-", "--method", "upgma", stdin=matrix).stdout
    assert ph.Tree.from_newick(tree) == ph.build_tree(EXAMPLE, model="jc69", method="upgma")


def test_output_file_and_progress(tmp_path):
    result = command("tree", EXAMPLE, "-o", tmp_path / "tree.nwk.gz", "--progress")
    assert (
        gzip.decompress((tmp_path / "tree.nwk.gz").read_bytes()).decode().strip()
        == ph.build_tree(EXAMPLE).to_newick()
    )
    assert result.stdout == ""
    assert "neighbour joining: 100%" in result.stderr


@pytest.mark.parametrize(
    ("content", "options", "status", "message"),
    [
        ("", [], 1, "is empty"),
        (">a\nACGT\n>b\nACG\n", ["--aligned"], 1, "declared aligned"),
        (">a\nACGT\n>a\nACGT\n", [], 1, "duplicate names: 'a'"),
        ("2\na 0 nan\nb nan 0\n", [], 1, "'a' and 'b' is NaN"),
        (
            "".join(f">{i}\nAC\n" for i in range(800_000)),
            ["--alphabet", "text"],
            1,
            "800000 taxa needs 2560.0 GB",
        ),
        (">a\nACGT\n", ["--method", "parsimony"], 2, "'parsimony' is not one of"),
        (">a\nACGT\n", ["--gamma", "-1"], 2, "above 0"),
    ],
    ids=["empty", "ragged", "duplicates", "nan", "memory", "method", "gamma"],
)
def test_a_failure_leaves_the_output_as_it_was(tmp_path, content, options, status, message):
    (tmp_path / "tree.nwk").write_text("old")
    result = command("tree", "-", "-o", tmp_path / "tree.nwk", *options, stdin=content)
    assert (result.returncode, result.stdout) == (status, "")
    assert message in result.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("tree.nwk", "old")]


def test_missing_files(tmp_path):
    assert "absent.fa: No such file" in command("tree", tmp_path / "absent.fa").stderr
    result = command("tree", EXAMPLE, "-o", tmp_path / "absent" / "tree.nwk")
    assert (result.returncode, result.stderr) == (
        1,
        f"phylors: error: {tmp_path / 'absent'}: No such folder\n",
    )


@pytest.mark.slow
def test_align_in_each_format(tmp_path):
    (tmp_path / "in.fa").write_text(">x\nACTG\n>=y\nACAATG\n")
    scores = ["--match", 2, "--mismatch", -3, "--gap-open", 5]
    text = command("align", tmp_path / "in.fa", *scores).stdout
    assert (
        text
        == "x and =y: score 2, identity 4/6 (66.7%), gaps 2/6 (33.3%)\n\nx  1 AC--TG 4\n     ||  ||\n=y 1 ACAATG 6\n"
    )
    assert (
        command("align", "-s", "ACTG", "ACAATG", "-f", "fasta", *scores).stdout == ">a\nAC--TG\n>b\nACAATG\n"
    )
    table = command("align", tmp_path / "in.fa", tmp_path / "in.fa", "-f", "tsv", "--edit").stdout
    assert [row.split("\t")[:3] for row in table.splitlines()[:3]] == [
        ["a", "b", "score"],
        ["x", "x", "0"],
        ["x", "'=y", "-2"],
    ]
    assert len(table.splitlines()) == 5
    assert command("align", "-s", "A", "C", "--gap-open", -1).returncode == 2


def test_the_command_takes_every_spelling_that_python_takes():
    from phylors.cli import main

    tables = [
        (option.type, option.type.table)
        for each in main.commands.values()
        for option in each.params
        if hasattr(option.type, "choices")
    ]
    assert len(tables) > 20
    for kind, table in tables:
        for spelling, name in table.spellings.items():
            assert (
                kind.convert(spelling.upper().replace("_", "-"), None, None)
                == name
                == table.checked(spelling)
            )
    result = command(
        "tree", "-", "--alphabet", "rna", "--method", "closest-pair", stdin=">a\nACGU\n>b\nACGA\n"
    )
    assert result.returncode == 0
