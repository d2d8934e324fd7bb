"""Threads, progress bars and notes for long calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple, NoReturn, TypeVar

from phylors import _core
from phylors._base.options import whole_number
from phylors._base.public import public

if TYPE_CHECKING:
    from tqdm import tqdm

MOST_THREADS = 1024

Item = TypeVar("Item")
Result = TypeVar("Result")

note_handler: ContextVar[Callable[[str], None] | None] = ContextVar("note_handler", default=None)


def note(message: str) -> None:
    """Tell the command line, if it is the caller, what was detected or chosen."""
    if listen := note_handler.get():
        listen(message)


@public
def simd_level() -> str:
    """The vector instructions in use. Results do not depend on them.

    The best that the processor has are chosen, up to AVX2 or to the environment variable `PHYLORS_SIMD`.

    Returns
    -------
    str
        "avx512", "avx2" or "portable".

    Raises
    ------
    PhylorsError
        If `PHYLORS_SIMD` is none of those.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.simd_level() in ("avx512", "avx2", "portable")
    True
    """
    return _core.simd_level()


class Run(NamedTuple):
    """How the extension runs a job."""

    threads: int
    show: Callable[[str, int, int], None] | None = None

    def report(self, stage: str, done: int, total: int) -> None:
        """Show the progress of work that is counted in Python. A `total` of 0 is unknown."""
        if self.show:
            self.show(stage, done, total)


@contextmanager
def running(threads: int | None = None, progress: bool = False) -> Iterator[Run]:
    """The `Run` for a call's `threads` and `progress` options."""
    count = _core.available_threads() if threads is None else whole_number("threads", threads, least=1)
    bars = _Bars()
    try:
        yield Run(min(count, MOST_THREADS), bars.show if progress else None)
    finally:
        bars.close()


class _Bars:
    """One bar on standard error for each stage of a job."""

    def __init__(self) -> None:
        self._stage = ""
        self._bar: tqdm[NoReturn] | None = None

    def show(self, stage: str, done: int, total: int) -> None:
        if self._bar is None or stage != self._stage:
            from tqdm import tqdm

            self.close()
            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            self._stage = stage
            layout = layout if total else "{desc}: {n:,} {elapsed}"
            self._bar = tqdm(desc=stage, total=total or None, initial=done, bar_format=layout, leave=False)
        self._bar.update(min(done, total or done) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def prefetched(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `map`, but another thread works on the next item while the caller uses this result."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        previous = None
        for item in items:
            current = pool.submit(work, item)
            if previous:
                yield previous.result()
            previous = current
        if previous:
            yield previous.result()
