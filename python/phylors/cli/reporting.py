"""What a command says on standard error, and the status with which it ends."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from phylors._base.errors import OptionError, PhylorsError, PhylorsWarning, UnfinishedWarning, printable
from phylors._base.running import note_handler

BAD_DATA, BAD_USAGE, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    """One line on standard error."""
    click.echo(f"phylors: {printable(message)}", err=True)


def _fail(message: str, status: int) -> NoReturn:
    say(f"error: {message}")
    sys.exit(status)


def _drop_unwritten_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _tune_own_process() -> None:
    # No command has work for BLAS, whose idle threads would spin on the cores for the first tenth of a second.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the modules for garbage, while they load and again at exit, is a tenth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


class ReportingGroup(click.Group):
    """Turns warnings and errors into single lines."""

    def main(self, args: Sequence[str] | None = None, *others: Any, **settings: Any) -> Any:
        if args is None and "numpy" not in sys.modules:
            _tune_own_process()
        return super().main(args, *others, **settings)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="\n")
        token = note_handler.set(say)
        failures: list[object] = []

        def show_warning(message: object, category: type[Warning], *_: object, **__: object) -> None:
            if issubclass(category, UnfinishedWarning):
                failures.append(message)
            else:
                say(f"warning: {message}")

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", PhylorsWarning)
                warnings.showwarning = show_warning
                super().invoke(ctx)
                sys.stdout.flush()
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants.
            _drop_unwritten_output()
        except OptionError as error:
            _fail(str(error), BAD_USAGE)
        except (PhylorsError, ImportError) as error:
            _fail(str(error), BAD_DATA)
        except MemoryError as error:
            _fail(str(error) or "out of memory", BAD_DATA)
        except OSError as error:
            _drop_unwritten_output()
            _fail(
                f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error),
                BAD_DATA,
            )
        except KeyboardInterrupt:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            say("interrupted")
            sys.exit(INTERRUPTED)
        finally:
            note_handler.reset(token)
        if failures:
            _fail("; and ".join(map(str, failures)), BAD_DATA)
