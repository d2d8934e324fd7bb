"""Work in tiles on a `concurrent.futures` executor or a Dask client.

What all tiles share is pickled once and reaches each worker once; a tile is then a few numbers.
"""

from __future__ import annotations

import os
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from phylors import _core
from phylors._base.errors import PhylorsError
from phylors._base.running import Run

Result = TypeVar("Result")
Tile = tuple[int, int]
Work = Callable[[Any, int, int, Run], Result]

# Enough tiles to keep a cluster busy, and to lose little with a worker.
TILES = 256

# On a worker: what the latest calls share, by key.
_shared: dict[str, Any] = {}


def even_tiles(count: int, least: int = 1) -> list[Tile]:
    """Ranges that cover `count` items, each of at least `least` if it can be."""
    size = max(least, -(-count // TILES))
    return [(start, min(start + size, count)) for start in range(0, count, size)]


class _NotSentError(Exception):
    """The worker cannot see the caller's files, and must be sent the shared part."""


def _run_tile(work: Work[Result], key: str, source: str | bytes, tile: Tile, threads: int) -> Result:
    if (shared := _shared.get(key)) is None:
        if isinstance(source, str):
            try:
                with open(source, "rb") as file:
                    source = file.read()
            except OSError:
                raise _NotSentError from None
        shared = _shared[key] = pickle.loads(source)
        for old in list(_shared)[:-2]:
            _shared.pop(old, None)
    return work(shared, *tile, Run(threads))


@contextmanager
def _published(executor: Any, data: bytes) -> Iterator[Any]:
    """What stands for `data` in a task: a Dask future, or else the path of a private file."""
    if hasattr(executor, "scheduler_info"):
        # Unlike scattered data, a task's result is made again if every worker that held it dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = executor.submit(bytes, data, pure=False)
        yield future
        return
    import tempfile

    with tempfile.TemporaryDirectory(prefix="phylors-") as folder:
        with open(path := os.path.join(folder, "shared.pickle"), "wb") as file:
            file.write(data)
        yield path


def _require_phylors(client: Any) -> None:
    """Refuse Dask workers that could not run a tile, which would otherwise fail with a traceback or hang."""

    # A local function travels as its code. One that is imported from this package could not even arrive.
    def version() -> object:
        return __import__("phylors").__version__

    answers = client.run(version, on_error="return")
    for address, answer in answers.items():
        if answer != _core.__version__:
            state = f"has phylors {answer}" if isinstance(answer, str) else "cannot import phylors"
            raise PhylorsError(
                f"the Dask worker at {address} {state}; install phylors {_core.__version__} on every worker"
            )


class Workers:
    """An executor, and the threads that each tile may use on it: one unless the caller says."""

    def __init__(self, executor: Any, threads: int | None) -> None:
        if not hasattr(executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures executor or a Dask client, not {type(executor).__name__}"
            )
        self._executor, self._threads = executor, threads or 1
        if hasattr(executor, "scheduler_info"):
            _require_phylors(executor)

    @staticmethod
    def of(executor: Any, threads: int | None) -> Workers | None:
        """The workers for a call's `executor` and `threads` options, if it has any."""
        return None if executor is None else Workers(executor, threads)

    def run_each(self, work: Callable[[Any, Any, Run], Result], first: Any, items: list[Any]) -> list[Result]:
        """`work(first, item, run)` for each item, in order. Each travels with its task."""
        futures = [self._executor.submit(work, first, item, Run(self._threads)) for item in items]
        try:
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()

    def run_tiles(self, work: Work[Result], shared: Any, tiles: Iterable[Tile]) -> Iterator[Result]:
        """`work(shared, start, end, run)` for each tile, in order."""
        key, data, waiting = os.urandom(16).hex(), pickle.dumps(shared, pickle.HIGHEST_PROTOCOL), iter(tiles)
        pending: deque[tuple[Tile, Any]] = deque()
        with _published(self._executor, data) as source:

            def submit(tile: Tile, source: Any) -> tuple[Tile, Any]:
                return tile, self._executor.submit(_run_tile, work, key, source, tile, self._threads)

            try:
                pending += (submit(tile, source) for tile in islice(waiting, TILES))
                while pending:
                    tile, future = pending[0]
                    try:
                        result = future.result()
                    except _NotSentError:
                        # Tiles that failed together are tried again: by now some worker has been sent it.
                        result = submit(tile, data)[1].result()
                        again = (
                            tile for tile, other in list(pending)[1:] if other.done() and other.exception()
                        )
                        retried = {tile: submit(tile, source) for tile in again}
                        pending = deque(retried.get(tile, (tile, other)) for tile, other in pending)
                    pending.popleft()
                    pending += (submit(tile, source) for tile in islice(waiting, 1))
                    yield result
            finally:
                for _, future in pending:
                    future.cancel()
                _shared.pop(key, None)
