"""What phasebias tells its user: errors, warnings and progress."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

log = logging.getLogger("phasebias")
"""Progress goes out at level INFO, and warnings at WARNING."""
NOTE = logging.INFO + 5
"""The level of a line that stays on the terminal, and is no warning: a choice that was made for the user."""
_ROUNDING = 1e-12
"""A smaller number is shown as zero."""


def located(text: str, path: str | PathLike[str] | None = None, line: int | None = None) -> str:
    """Return `text` behind its file and line."""
    where = [str(path)] if path is not None else []
    if line is not None:
        where.append(f"line {line}")
    return f"{', '.join(where)}: {text}" if where else text


class InputError(ValueError):
    """Bad input or usage. The message says where, what, and what to do."""

    def __init__(self, text: str, path: str | PathLike[str] | None = None, line: int | None = None):
        super().__init__(located(text, path, line))
        self._text, self._line = text, line


def fault_of(error: InputError) -> tuple[str, int | None]:
    """Return an error's first sentence, without its stop, and its line: for a reader that goes on."""
    return error._text.partition(". ")[0], error._line


class StrategyError(RuntimeError):
    """A strategy failed."""


class NotApplicable(Exception):
    """A strategy raises this, with the reason, to stand aside from a network that it is not made for."""


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())
        # Any handler silences logging's fallback, and a Python user must still see the warning.
        if logging.lastResort and log.handlers == [self] and not logging.root.handlers:
            logging.lastResort.handle(record)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that receives the warnings given inside the block, for the report."""
    collector = _Collector()
    log.addHandler(collector)
    try:
        yield collector.messages
    finally:
        log.removeHandler(collector)


def count(number: int, noun: str) -> str:
    """Return "1 arc" or "2 arcs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: list[str], most: int = 6) -> str:
    """Return the first few names, and how many more there are."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def one_of(noun: str, chosen: str | None, names: list[str]) -> str:
    """Return the name that was chosen, or else the first; or say which there are."""
    if chosen in names or (chosen is None and names):
        return chosen or names[0]
    raise InputError(f"There is no {noun} '{chosen}'. Choose among: {', '.join(names) or 'none'}.")


def cell_text(value: Any, whole: bool = False) -> str:
    """Return a table's value as people read it; nothing for a missing one."""
    if isinstance(value, float) and value == value:
        if whole or abs(value) >= 1000:
            return f"{value:,.0f}"
        return f"{value:.1e}" if _ROUNDING < abs(value) < 5e-4 else f"{value:z.3f}"
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "NaT", "<NA>")):
        return ""
    return f"{value:,}" if type(value) is int else str(value)


def column_texts(values: list[Any]) -> list[str]:
    """Return a column's values as text. Numbers go without decimals only if all are whole."""
    whole = all(value.is_integer() or value != value for value in values if isinstance(value, float))
    return [cell_text(value, whole) for value in values]
