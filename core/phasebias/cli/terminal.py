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
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, TextIO

from phasebias.messages import NOTE, column_texts, log
from phasebias.reports.like_warnings import merged

if TYPE_CHECKING:
    import pandas as pd

_QUIET_SECONDS = 3.0
"""Outside a terminal, or with the results piped, progress is a line at most this often."""
_USUAL_WIDTH = 80
_PROGRESS_WIDTH = 75
"""A progress line that wrapped could not be erased."""
_HOLDING_SECONDS = 30.0
"""Warnings wait for others of their kind until the results come, or for about so long."""
_NAME_COLUMNS = (
    "solution",
    "strategy",
    "a",
    "b",
    "signal",
    "day",
    "receiver",
    "station",
    "satellite",
    "value",
)
NOTHING_SAVED = "Nothing was saved: add --out DIR for that."
_ERASE_LINE = "\r\x1b[K"
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
"""Control characters but for tab and newline, and the stand-ins for bytes that are no text."""


def plain(text: str) -> str:
    """Return text in which names from users' files cannot steer the terminal."""
    return _UNPRINTABLE.sub("?", text)


def _print_line(text: str, stream: TextIO | None = None) -> None:
    """Write a line with its end in one piece, so that streams which share a pipe keep their lines apart."""
    print(f"{text}\n", end="", file=stream, flush=True)


def _width_of(stream: TextIO) -> int | None:
    """Return the columns that COLUMNS or the terminal gives. In a file or a pipe, lines stay whole."""
    if (stated := os.environ.get("COLUMNS", "")).isdecimal() and int(stated):
        return int(stated)
    try:
        return os.get_terminal_size(stream.fileno()).columns or _USUAL_WIDTH
    except (OSError, ValueError, AttributeError):
        return None


def _print_wrapped(text: str, stream: TextIO | None = None) -> None:
    """Write text with its lines broken between words, where the terminal would break them anywhere."""
    lines = plain(text).split("\n")
    if width := _width_of(stream or sys.stdout):
        lines = [line if len(line) <= width else _filled(line, width) for line in lines]
    _print_line("\n".join(lines), stream)


def _filled(line: str, width: int) -> str:
    indent = " " * (len(line) - len(line.lstrip()) or 2)
    return fill(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def _is_pipe(stream: TextIO) -> bool:
    try:
        mode = os.fstat(stream.fileno()).st_mode
    except (OSError, ValueError, AttributeError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


class _Reporter(logging.Handler):
    """Prints warnings and notes, a line for each kind; and progress, on one line that is overwritten."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._last_line_at = time.monotonic()
        self._showing_progress = False
        self._main_process = os.getpid()
        self._held: dict[str, list[str]] = {"note": [], "warning": []}
        self._held_since: float | None = None
        self.holds = True

    def emit(self, record: logging.LogRecord) -> None:
        text, is_main = plain(record.getMessage()), os.getpid() == self._main_process
        if record.levelno < NOTE:
            if is_main and self._held_since and time.monotonic() - self._held_since > _HOLDING_SECONDS:
                self.clear()
            if is_main:
                self._show_progress(text)
            return
        label = "note" if record.levelno == NOTE else "warning"
        if is_main and self.holds:
            self._held[label].append(text)
            self._held_since = self._held_since or time.monotonic()
        else:
            self._erase_progress()
            _print_wrapped(f"{label}: {text}", sys.stderr)

    def clear(self) -> None:
        """Erase the line of progress and print what was held, to make room for something that stays."""
        self._erase_progress()
        for label, texts in self._held.items():
            lines, texts[:] = merged(texts), []
            for line in lines:
                _print_wrapped(f"{label}: {line}", sys.stderr)
        self._held_since = None

    def _erase_progress(self) -> None:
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


def warn_at_once() -> None:
    """Hold no warning back: for a command that may wait long for its input."""
    _reporter.holds = False


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print a line."""
    _reporter.clear()
    _print_wrapped(text, stream)


def say_json(value: object) -> None:
    """Print plain data, and any data frames in it, as one line of JSON."""
    _reporter.clear()
    _print_line(json.dumps(value, default=_as_json))


def _as_json(item: object) -> object:
    """Return what JSON can hold in place of `item`: a data frame's rows, or else its text."""
    if not hasattr(item, "to_json"):
        return str(item)
    from phasebias.storage.frames import records  # only whoever has a data frame pays for pandas

    return records(item)


def say_saved(what: str, path: Path | None) -> None:
    """Say where a result went, or that it went nowhere."""
    say(f"{what}: {path}" if path else NOTHING_SAVED)


def say_table(frame: "pd.DataFrame", titles: Mapping[str, str]) -> None:
    """Print the columns in `titles` that hold anything, each under its title."""
    from phasebias.cli.columns import Column, laid_out

    texts = {name: column_texts(frame[name].tolist()) for name in titles if name in frame}
    columns = [
        Column(
            titles[name],
            [plain(" ".join(cell.split())) for cell in cells],
            frame[name].dtype.kind in "iuf",
            name in _NAME_COLUMNS,
        )
        for name, cells in texts.items()
        if any(cells)
    ]
    for line in laid_out(columns, _width_of(sys.stdout)) if columns else ():
        say(line)
