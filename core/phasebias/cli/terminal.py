"""All that the command prints: results on standard output, progress and warnings on standard error."""

import json
import logging
import os
import re
import stat
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from phasebias.messages import NOTE, column_texts, log

if TYPE_CHECKING:
    import pandas as pd
    from rich.table import Table

_QUIET_SECONDS = 3.0
"""Outside a terminal, or with the results piped, progress is a line at most this often."""
_PROGRESS_WIDTH = 75
"""A progress line that wrapped could not be erased."""
_UNWRAPPED_WIDTH = 250
"""A table that goes to a file or a pipe is given this much room, so that its rows stay whole."""
_ERASE_LINE = "\r\x1b[K"
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
"""Control characters but for tab and newline, and the stand-ins for bytes that are no text."""


def plain(text: str) -> str:
    """Return text in which names from users' files cannot steer the terminal."""
    return _UNPRINTABLE.sub("?", text)


def _print_line(text: str, stream: TextIO | None = None) -> None:
    """Write a line with its end in one piece, so that streams which share a pipe keep their lines apart."""
    print(f"{text}\n", end="", file=stream, flush=True)


def _is_pipe(stream: TextIO) -> bool:
    try:
        mode = os.fstat(stream.fileno()).st_mode
    except (OSError, ValueError, AttributeError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


class _Reporter(logging.Handler):
    """Prints every warning; and progress, on one line that each step overwrites."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._last_line_at = time.monotonic()
        self._showing_progress = False
        self._main_process = os.getpid()

    def emit(self, record: logging.LogRecord) -> None:
        text = plain(record.getMessage())
        if record.levelno >= logging.WARNING:
            self.clear()
            _print_line(f"warning: {text}", sys.stderr)
        elif record.levelno == NOTE:
            self.clear()
            _print_line(f"note: {text}", sys.stderr)
        elif os.getpid() == self._main_process:
            self._show_progress(text)

    def clear(self) -> None:
        """Erase the line of progress, to make room for something that stays."""
        if self._showing_progress:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
            self._showing_progress = False

    def _show_progress(self, text: str) -> None:
        # The reader of a pipe prints when it likes, and would do so behind a line that is not ended.
        if sys.stderr.isatty() and not _is_pipe(sys.stdout):
            print(f"{_ERASE_LINE}{text[:_PROGRESS_WIDTH]} ...", end="", file=sys.stderr, flush=True)
            self._showing_progress = True
        elif time.monotonic() - self._last_line_at > _QUIET_SECONDS:
            _print_line(text, sys.stderr)
            self._last_line_at = time.monotonic()


_reporter = _Reporter()


def tolerate_any_text(stream: TextIO) -> None:
    """Have a stream replace the characters that its encoding lacks, and not fail on them."""
    if reconfigure := getattr(stream, "reconfigure", None):
        reconfigure(errors="replace")


@contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Send progress and warnings to standard error."""
    tolerate_any_text(sys.stdout)
    tolerate_any_text(sys.stderr)
    log.addHandler(_reporter)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        _reporter.clear()


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print a line."""
    _reporter.clear()
    _print_line(plain(text), stream)


def say_json(value: object) -> None:
    """Print plain data, and any data frames in it, as one line of JSON."""
    _reporter.clear()
    _print_line(json.dumps(value, default=_as_json))


def _as_json(item: object) -> object:
    """Return what JSON can hold in place of `item`: a data frame's rows, or else its text."""
    if not hasattr(item, "to_json"):
        return str(item)
    from phasebias.reports.report import records  # only whoever has a data frame pays for pandas

    return records(item)


def say_table(frame: "pd.DataFrame", titles: Mapping[str, str]) -> None:
    """Print the columns in `titles` that hold anything, each under its title."""
    from rich.console import Console

    console = Console(width=None if sys.stdout.isatty() else _UNWRAPPED_WIDTH, highlight=False)
    with console.capture() as captured:
        console.print(_table(frame, titles))
    _reporter.clear()
    _print_line("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))


def _table(frame: "pd.DataFrame", titles: Mapping[str, str]) -> "Table":
    from rich.box import SIMPLE_HEAD
    from rich.table import Table
    from rich.text import Text

    columns = {name: column_texts(frame[name].tolist()) for name in titles if name in frame}
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in filled:
        is_numeric = frame[name].dtype.kind in "iuf"
        table.add_column(titles[name], justify="right" if is_numeric else "left", overflow="fold")
    for row in zip(*filled.values(), strict=True):
        table.add_row(*(Text(plain(cell)) for cell in row))
    return table
