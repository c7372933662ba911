"""How a command ends: exit statuses, signals, and faults as one message without a traceback."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import click

from ..errors import InputError, Notice
from ..files import WRITING
from .streams import SPELL_OUT, Unbreakable

BAD_INPUT, NOT_REACHED, INTERRUPTED = 2, 3, 130


def _interrupt(_number: int, _frame: Any) -> None:
    # A second signal must not cut the saving of the checkpoint short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def _plain_notices() -> Iterator[None]:
    """Without the file and the line that Python would put before them."""
    show_usually = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if category is Notice:
            Unbreakable(sys.stderr).write(f"{message}\n")
        else:
            show_usually(message, category, *place)

    with warnings.catch_warnings(action="default", category=Notice):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


class Guarded(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no Greek letters
                stream.reconfigure(errors=SPELL_OUT)
        # The matrices are tiny; BLAS threads would cost start-up time and spin beside the workers.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Looking for other packages' plugins reads the metadata of all that is installed.
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
        # After Ctrl-C, a helper process of a local cluster cleans up; it need not say so.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        # Collecting among the libraries' objects, on import and at exit, is a third of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                earlier = signal.signal(number, _interrupt)
                ctx.call_on_close(partial(signal.signal, number, earlier))
        try:
            with _plain_notices():
                return super().invoke(ctx)
        except InputError as error:
            click.echo(str(error), err=True)
            ctx.exit(BAD_INPUT)
        except BrokenPipeError:
            raise  # click ends quietly on it
        except OSError as error:
            is_output = WRITING in getattr(error, "__notes__", ())
            place = error.filename or "the system reports"
            mend = "; free it, or use another --out" * is_output
            click.echo(f"{place}: {error.strerror or error}{mend}", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt as interrupt:
            click.echo(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", [])]), err=True)
            sys.stdout.flush()
            os._exit(INTERRUPTED)  # a normal exit would wait for the compiler and running tasks
