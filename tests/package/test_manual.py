"""Every command and script in the manual runs. Its interactive examples are doctests."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import phylors as ph
import pytest
from support import ROOT

SCHEDULER = "tcp://HOST:8786"


def blocks(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S))


PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if blocks(page, "(?:sh|python)")]


def run(script, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    argv, settings = ["bash", "-exo", "pipefail", "-c", script], {"PATH": path, "MPLBACKEND": "agg"}
    done = subprocess.run(argv, cwd=folder, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    assert not re.search("phylors: warning|PhylorsWarning", done.stderr), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_and_scripts_run_without_a_warning(page, tmp_path):
    script = blocks(page, "sh")
    if code := blocks(page, "python"):
        script += f"python -c {shlex.quote(code)}"
    with ExitStack() as stack:
        if SCHEDULER in script:
            from distributed import LocalCluster

            cluster = LocalCluster(
                n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
            )
            script = script.replace(SCHEDULER, stack.enter_context(cluster).scheduler_address)
        run(script, tmp_path)


@pytest.mark.slow
def test_the_readmes_first_tree(tmp_path):
    run(re.search(r"\.venv/bin/(phylors .*?[^\\])\n", blocks(ROOT / "README.md", "sh"), re.S)[1], tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"examples", "tree.nwk", "tree.html"}


def test_the_examples_are_what_their_script_makes(tmp_path):
    subprocess.run([sys.executable, shutil.copy(ROOT / "examples/simulate.py", tmp_path)], check=True)
    made = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(made) > 10
    assert all(
        path.read_text() == (ROOT / "examples" / path.relative_to(tmp_path)).read_text() for path in made
    )


def test_the_citation_is_for_this_version():
    assert f"\nversion: {ph.__version__}\n" in (ROOT / "CITATION.cff").read_text()
