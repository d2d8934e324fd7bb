"""What `build_tree` promises about its stages."""

import inspect

import phylors as ph
import pytest
from phylors._distance.options import DistanceOptions
from support import EXAMPLE, FOUR, command, file


def test_every_distance_option_is_taken_with_the_same_default():
    for function in (ph.distances, ph.build_tree):
        defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
        assert DistanceOptions._field_defaults.items() <= defaults.items()


def test_the_command_builds_inside_the_matrix_that_it_read(tmp_path, monkeypatch):
    from phylors import _core, cli

    ph.distances(FOUR, "p").write(tmp_path / "in.phy")
    build, consumed = _core.build_tree, []
    monkeypatch.setattr(_core, "build_tree", lambda *values: consumed.append(values[4]) or build(*values))
    cli.main(["tree", str(tmp_path / "in.phy"), "-o", str(tmp_path / "out.nwk")], standalone_mode=False)
    matrix = ph.read_distances(tmp_path / "in.phy")
    assert ph.build_tree(matrix) == ph.read_tree(tmp_path / "out.nwk")
    assert consumed == [True, False]
    assert matrix == ph.distances(FOUR, "p")


@pytest.mark.parametrize(("root", "message"), [(list(FOUR), "every leaf"), ("dog", "'dog'"), ([], "empty")])
def test_an_outgroup_that_cannot_work_is_refused_before_the_distances(root, message, monkeypatch):
    monkeypatch.delattr("phylors._core.aligned_distances")
    with pytest.raises(ph.PhylorsError, match=message):
        ph.build_tree(FOUR, root=root)


def test_an_outgroup_that_is_no_clade_does_not_cost_the_tree():
    with pytest.warns(ph.PhylorsWarning, match="is no clade"):
        assert ph.build_tree(EXAMPLE, root=["newt", "wren"]) == ph.build_tree(EXAMPLE)
    result = command("tree", EXAMPLE, "--root", "newt,wren")
    assert (result.returncode, ph.read_tree(file(result.stdout))) == (1, ph.build_tree(EXAMPLE))
    assert "is no clade" in result.stderr


def test_a_failed_bootstrap_does_not_cost_the_tree(tmp_path):
    rows = {"a": "AAAACCCC", "b": "AAAAGGGC", "c": "AAAATTTC"}
    options = {"model": "jc69", "undefined": "error"}
    with pytest.raises(ph.PhylorsError, match="replicate") as caught:
        ph.build_tree(rows, bootstrap=200, **options)
    assert caught.value.tree == ph.build_tree(rows, **options)
    ph.Sequences(rows).write(tmp_path / "in.fa")
    result = command("tree", tmp_path / "in.fa", "-b", 200, "-m", "jc69", "--undefined", "error")
    assert (result.returncode, ph.read_tree(file(result.stdout))) == (1, caught.value.tree)


def test_replicates_that_cannot_be_saved_do_not_cost_the_tree():
    class Full:
        def write(self, _):
            raise OSError("no space left")

    with pytest.warns(ph.PhylorsWarning, match="no space left"):
        assert ph.build_tree(EXAMPLE, bootstrap=5, save_replicates=Full()) == ph.build_tree(
            EXAMPLE, bootstrap=5
        )
