"""Threads, forks, signals and instruction sets."""

import os
import pickle
import pkgutil
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import phylors as ph
import pytest
from support import EXAMPLE, FOUR, ROOT, command, evolved, python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")

DIGEST = """
import hashlib, pickle, sys
sys.path.insert(0, {tests!r})
import phylors as ph, support
seqs = support.evolved(1300, 130, gaps=0.02, rate=0.01)
few = dict(list(seqs.items())[:60])
options = dict(threads={threads})
results = [ph.build_tree(seqs, method=method, **options).to_newick() for method in ("nj", "upgma", "incremental")]
results += [ph.distances(few, model, **options).condensed.tobytes() for model in ("tn93", "logdet", "edit")]
results += [ph.distances(few, aligned=False, **options).condensed.tobytes()]
results += [ph.scores(few, mode="local", **options).tobytes()]
long = ["".join(list(seqs.values())[start : start + 80]).replace("-", "") for start in (0, 3)]
results += [ph.align(*long, mode=mode, **options).cigar for mode in ("global", "local")]
results += [ph.align_multiple(few, alphabet=kind, **options).sequences for kind in ('dna', 'protein')]
outbreak = support.evolved(150, 9000, rate=0.0003)
results += [
    ph.build_tree(rows, method="ml", support="sh", alphabet=kind, **options).to_newick()
    for rows, kind in ((few, "dna"), (few, "protein"), (outbreak, "dna"))
]
results += [ph.likelihood(ph.build_tree(few), few, "GTR+I+G", **options).site_log_likelihoods.tobytes()]
results += [ph.place(dict(list(seqs.items())[60:90]), ph.build_tree(few), few, **options).placements]
results += [ph.edit_align(*long, **options).cigar]
results += [ph.search(long[0][99:119], long[1], max_errors=k, report="all", **options) for k in (2, 6)]
print(ph.simd_level(), hashlib.sha256(repr(results).encode()).hexdigest())
"""


@pytest.mark.slow
def test_every_instruction_set_and_thread_count_gives_the_same_bits():
    levels = ["portable", "avx2", "avx512"]
    runs = [
        python(DIGEST.format(tests=str(ROOT / "tests"), threads=threads), {"PHYLORS_SIMD": level}).split()
        for threads, level in enumerate(levels, 1)
    ]
    assert len({digest for _, digest in runs}) == 1
    assert all(levels.index(used) <= cap for cap, (used, _) in enumerate(runs))


def test_an_unknown_instruction_set_is_refused():
    assert "use portable, avx2 or avx512" in command("tree", EXAMPLE, env={"PHYLORS_SIMD": "sse9"}).stderr


def test_python_threads_agree():
    matrix = ph.distances(evolved(300, 200))
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(ph.nj, [matrix] * 12)) == {ph.nj(matrix)}


@posix_only
def test_a_forked_child_works_after_the_parent_used_threads():
    code = """
import multiprocessing, numpy as np, phylors as ph
seqs = ["".join(row) for row in np.random.default_rng(0).choice(list("AAAAAAAC"), (1300, 200))]
def work(_): return ph.build_tree(seqs, threads=2)
expected = work(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(work, range(2)) == [expected] * 2)
"""
    assert python(code) == "True"


# Each call would run for far longer than the limit in `python`, so only an interruption ends it in time.
ENDLESS = [
    "ph.distances([dna(3_000_000) for _ in range(12)], 'edit')",
    "ph.align(dna(3_000_000), dna(3_000_000))",
    "ph.align_multiple([dna(100_000 + k) for k in range(200)], alphabet='protein')",
    "ph.scores([dna(2000) for _ in range(3000)], mode='local')",
    "ph.distances([dna(300_000 + k) for k in range(40)], 'jc69')",
    "ph.search(dna(200_000), dna(50_000_000), max_errors=90_000)",
    "ph.build_tree([dna(3000) + 'A' for _ in range(600)], method='ml', alphabet='protein', bootstrap=999)",
    "ph.build_tree([dna(3000) for _ in range(5000)], method='incremental', alphabet='protein', bootstrap=999)",
    "ph.bootstrap_trees([dna(99) for _ in range(400)], 10**7, model='p', method='bme')",
]


@posix_only
@pytest.mark.parametrize("call", ENDLESS)
@pytest.mark.slow
def test_ctrl_c_stops_a_long_call_and_the_next_works(call):
    code = f"""
import os, signal, threading, numpy as np, phylors as ph
rng = np.random.default_rng(0)
dna = lambda length: np.frombuffer(b"ACGT", np.uint8)[rng.integers(0, 4, length)].tobytes().decode()
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print(ph.distances(["AC", "AG"], "edit").condensed)
"""
    assert python(code) == "[1.]"


@posix_only
def test_a_closed_pipe_ends_the_command_quietly(tmp_path):
    ph.Sequences(evolved(300, 100, rate=0.01)).write(tmp_path / "in.fa")
    argv = [sys.executable, "-m", "phylors", "distances", tmp_path / "in.fa"]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read().count(b"\n"), process.wait()) == (1, 0)


@posix_only
def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path):
    import resource

    (tmp_path / "out.phy").write_text("old")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))  # noqa: E731
    result = command("distances", EXAMPLE, "-o", tmp_path / "out.phy", preexec_fn=limit)
    assert result.returncode == 1
    assert "out.phy: File too large" in result.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.phy", "old")]


@pytest.mark.parametrize(
    "value", [ph.Sequences(FOUR), ph.distances(FOUR, "p"), ph.build_tree(FOUR, model="p")]
)
def test_values_pickle(value):
    assert pickle.loads(pickle.dumps(value)) == value


def test_errors_pickle():
    error = pickle.loads(pickle.dumps(ph.FormatError("bad", "in.fa", 3)))
    assert (str(error), error.line) == ("in.fa, line 3: bad", 3)


def test_importing_loads_a_module_only_when_its_name_is_used():
    loaded = "print(*(name for name in sys.modules if name.startswith('phylors.')))"
    assert python(f"import sys, phylors; {loaded}").split() == ["phylors._core"]
    assert "phylors._infer" not in python(f"import sys; from phylors import align; {loaded}")
    assert set(ph.__all__) <= set(python("import phylors; print(*dir(phylors))").split())
    code = "import phylors; print(type(phylors.io.newick.parse_one('(a,b);')).__module__)"
    assert python(code).strip() == "phylors"


def test_drawing_and_other_commands_load_only_when_used():
    loaded = python("import sys, phylors.cli.trees; from phylors import *; print(*sys.modules)").split()
    assert not {"phylors._drawing.figure", "phylors.cli.reads", "fractions"} & set(loaded)


def test_the_modules_of_commands_are_attributes():
    assert python("import phylors.cli as cli; print(cli.reads.map_reads.name)").strip() == "map"


def test_every_deferred_pattern_compiles_and_acts_as_a_pattern():
    modules = [
        import_module(each.name)
        for each in pkgutil.walk_packages(ph.__path__, "phylors.")
        if each.name != "phylors.__main__"
    ]
    patterns = [each for module in modules for each in vars(module).values() if isinstance(each, re.Pattern)]
    assert len(patterns) > 50
    for pattern in patterns:
        compiled = re.compile(pattern.pattern, pattern.flags)
        assert re.findall(pattern, "[1] >a, 0.5\n") == compiled.findall("[1] >a, 0.5\n")
        assert pickle.loads(pickle.dumps(pattern)) == compiled


def test_the_avx512_level_is_used_only_when_asked_for():
    assert python("import phylors; print(phylors.simd_level())", {"PHYLORS_SIMD": ""}).strip() != "avx512"


def test_importing_loads_numpy_only():
    code = "import sys, numpy; before = set(sys.modules); from phylors import *; print(*set(sys.modules) - before)"
    assert {name.partition(".")[0] for name in python(code).split()} - sys.stdlib_module_names <= {
        "phylors",
        "numpy",
    }
