import multiprocessing
import os
import signal
import socket
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import phylors as ph
import pytest
from distributed import Client, LocalCluster
from phylors._base import executors
from support import EXAMPLE, command, evolved

SEQS = evolved(40, 300, gaps=0.02)


def assert_as_local(executor):
    for options in ({"model": "tn93"}, {"model": "edit"}, {"aligned": False}, {"model": "mash", "kmer": 7}):
        assert ph.distances(SEQS, executor=executor, **options) == ph.distances(SEQS, **options)
    assert np.array_equal(ph.scores(SEQS, mode="local", executor=executor), ph.scores(SEQS, mode="local"))
    assert ph.build_tree(SEQS, bootstrap=9, executor=executor) == ph.build_tree(SEQS, bootstrap=9)
    assert ph.distances(["AC"], executor=executor) == ph.distances(["AC"])


def test_threads_and_processes():
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        assert_as_local(threads)
        assert_as_local(processes)
        with pytest.raises(ph.PhylorsError, match="'-' at position"):
            ph.scores(SEQS, scoring=ph.Scoring("NUC.4.4", gap_open=5, gap_extend=1), executor=processes)


def test_a_worker_without_the_callers_files_is_sent_the_sequences_once():
    class Elsewhere:
        sent = 0

        def submit(self, function, work, key, source, *rest):
            self.sent += isinstance(source, bytes)
            future = Future()
            try:
                future.set_result(
                    function(work, key, source if isinstance(source, bytes) else source + ".absent", *rest)
                )
            except executors._NotSentError as error:
                future.set_exception(error)
            return future

    executor = Elsewhere()
    assert ph.distances(SEQS, executor=executor) == ph.distances(SEQS)
    assert executor.sent == 1


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
def test_dask(client):
    assert_as_local(client)
    result = command("tree", EXAMPLE, "-b", 5, "--scheduler", client.scheduler.address)
    assert ph.Tree.from_newick(result.stdout) == ph.build_tree(EXAMPLE, bootstrap=5)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
@pytest.mark.slow
def test_dask_with_a_worker_killed_midway(client, monkeypatch):
    victims, seqs = list(client.run(os.getpid).values())[:1], evolved(60, 1500)

    def kill_once_under_way(run, stage, done, total):
        if victims and done > total / 10:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr("phylors._base.running.Run.report", kill_once_under_way)
    assert ph.distances(seqs, aligned=False, executor=client) == ph.distances(seqs, aligned=False)
    assert not victims


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
@pytest.mark.slow
@pytest.mark.parametrize("job", ["incremental", "place"])
def test_dask_builds_and_places_with_a_worker_killed(client, monkeypatch, job):
    client.wait_for_workers(2)
    rows = evolved(700, 200, rate=0.01)
    queries = {name: rows.pop(name) for name in list(rows)[::3]}
    tree = ph.build_tree(rows, method="incremental")
    victims, submit, tasks = list(client.run(os.getpid).values())[:1], client.submit, []

    def kill_with_the_third_task(*task, **options):
        tasks.append(submit(*task, **options))
        if len(tasks) == 3:
            os.kill(victims.pop(), signal.SIGKILL)
        return tasks[-1]

    monkeypatch.setattr(client, "submit", kill_with_the_third_task)
    if job == "place":
        assert ph.place(queries, tree, rows, executor=client).tree == ph.place(queries, tree, rows).tree
    else:
        assert ph.build_tree(rows, method="incremental", executor=client) == tree
    assert not victims


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        result = command("tree", EXAMPLE, "--scheduler", f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "no Dask scheduler answers" in result.stderr


@pytest.mark.slow
def test_a_worker_without_phylors_is_named_in_one_line():
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(lambda: __import__("sys").modules.update(phylors=None))
        result = command("tree", EXAMPLE, "--scheduler", cluster.scheduler_address)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "cannot import phylors" in result.stderr
