"""Progress, warnings, tables and exit codes."""

import json
import logging
import os
import re
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer

from phasebias.messages import InputError, StrategyError, column_texts, log

_QUIET = 3.0
"""Outside a terminal, progress is a line at most every so many seconds."""


def plain(text: str) -> str:
    """Return text in which names from users' files cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


class _Reporter(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.last, self.showing, self.pid = time.monotonic(), False, os.getpid()

    def emit(self, record: logging.LogRecord) -> None:
        text = plain(record.getMessage())
        if record.levelno >= logging.WARNING:
            self.clear()
            print(f"warning: {text}", file=sys.stderr)
        elif os.getpid() != self.pid:
            return
        elif sys.stderr.isatty():
            print(f"\r\x1b[K{text[:75]} ...", end="", file=sys.stderr, flush=True)
            self.showing = True
        elif time.monotonic() - self.last > _QUIET:
            print(text, file=sys.stderr)
            self.last = time.monotonic()

    def clear(self) -> None:
        if self.showing:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self.showing = False


_reporter = _Reporter()


@contextmanager
def reporting() -> Iterator[None]:
    """Send progress and warnings to standard error."""
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    log.addHandler(_reporter)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        _reporter.clear()


def command(function: Callable[..., int | None]) -> Callable[..., None]:
    """Make a function's result, or its exception, the exit code."""

    @wraps(function)
    def run(**arguments: Any) -> None:
        try:
            code = function(**arguments) or 0
            sys.stdout.flush()
        except (InputError, StrategyError) as error:
            say(f"error: {error}", sys.stderr)
            code = 2 if isinstance(error, InputError) else 3
        except MemoryError:
            say(
                "error: out of memory. Use fewer stations, a shorter span, or one signal at a time.",
                sys.stderr,
            )
            code = 2
        except KeyboardInterrupt:
            code = 130
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            code = 141
        except Exception:
            say(
                f"{traceback.format_exc()}This is a bug in phasebias, and no verdict. Please report it.",
                sys.stderr,
            )
            code = 4
        raise typer.Exit(code)

    return run


def say(text: str = "", stream: Any = None) -> None:
    """Print a line."""
    _reporter.clear()
    print(plain(text), file=stream)


def say_json(value: Any) -> None:
    """Print plain data, and any data frames in it, as one line of JSON."""
    _reporter.clear()
    print(
        json.dumps(
            value,
            default=lambda item: (
                json.loads(item.to_json(orient="records", date_format="iso", double_precision=15))
                if hasattr(item, "to_json")
                else str(item)
            ),
        ),
        flush=True,
    )


def say_table(frame: Any, titles: Mapping[str, str]) -> None:
    """Print the columns in `titles` that hold anything."""
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    columns = {name: column_texts(frame[name].tolist()) for name in titles if name in frame}
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in columns:
        table.add_column(
            titles[name], justify="right" if frame[name].dtype.kind in "iuf" else "left", overflow="fold"
        )
    for row in zip(*columns.values(), strict=True):
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 250, highlight=False)
    with console.capture() as captured:
        console.print(table)
    _reporter.clear()
    print("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
