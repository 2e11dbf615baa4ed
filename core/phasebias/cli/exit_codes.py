"""What the command's exit code says, and the way from a result or an exception to it."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps

import typer

from phasebias.address_space import check_address_space
from phasebias.cli.terminal import say
from phasebias.memory import OUT_OF_MEMORY, is_out_of_memory
from phasebias.messages import InputError, StrategyError

DONE = 0
DISAGREEMENT = 1
"""Also that a strategy failed `check`."""
BAD_INPUT = 2
NO_VERDICT = 3
"""A strategy failed, or nothing could be compared."""
BUG = 4
INTERRUPTED, PIPE_CLOSED = 130, 141
"""As a shell reports SIGINT and SIGPIPE."""
_BY_SIGNAL = 128
"""A shell reports a signal as this plus its number."""


class _Stopped(KeyboardInterrupt):
    """Another signal than Ctrl-C asked the command to end. It tidies up in the same way."""

    def __init__(self, number: int):
        super().__init__()
        self.code = _BY_SIGNAL + number


def _stop(number: int, _: object) -> None:
    raise _Stopped(number)


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """Take SIGTERM and SIGHUP like Ctrl-C, unless they are ignored, as under nohup."""
    numbers = []
    if threading.current_thread() is threading.main_thread():
        known = (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
        numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, _stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def exiting(command: Callable[..., int | None]) -> Callable[..., None]:
    """Return `command` as a function that exits with its result, or with the code of its exception."""

    @wraps(command)
    def run(**arguments: object) -> None:
        try:
            check_address_space()
            with _stopping_tidily():
                code = command(**arguments) or DONE
            sys.stdout.flush()
        except _Stopped as stopped:
            code = stopped.code
        except KeyboardInterrupt:
            code = INTERRUPTED
        except BrokenPipeError:
            _discard_standard_output()
            code = PIPE_CLOSED
        except Exception as error:
            code = _tell(error)
        raise typer.Exit(code)

    return run


def _discard_standard_output() -> None:
    """Keep Python's last flush, at its exit, from failing on the closed pipe again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _tell(error: Exception) -> int:
    """Tell the user what went wrong, and return the exit code. Only a bug shows its traceback."""
    if isinstance(error, InputError | StrategyError):
        say(f"error: {error}", sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else NO_VERDICT
    if is_out_of_memory(error):
        say(f"error: {OUT_OF_MEMORY}", sys.stderr)
        return BAD_INPUT
    say(f"{traceback.format_exc()}This is a bug in phasebias, and no verdict. Please report it.", sys.stderr)
    return BUG
