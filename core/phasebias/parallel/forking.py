"""Map over items in forked processes, in order, with their warnings passed on."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from phasebias.messages import NOTE, log
from phasebias.numerics import cores, threaded
from phasebias.parallel.processes import Lost, can_fork, in_processes

T = TypeVar("T")
R = TypeVar("R")

_LARGEST_SHARE = 8
"""The items of one process. More would hold up the progress, and fewer cost more forks."""


class _Share(NamedTuple, Generic[R]):
    results: list[R]
    said: list[tuple[int, str]]
    """The level and the text of each note and warning."""


class _Recorder(logging.Handler):
    def __init__(self) -> None:
        super().__init__(NOTE)
        self.said: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.said.append((record.levelno, record.getMessage()))


def forked(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Like `threaded`, for work that holds Python's lock. Whatever `function` changes is lost.

    The first item is done here, so that the processes inherit its kernels and caches. What several of them
    say is said once. What fails in one is done again here, so that its error is raised as usual.
    """
    if len(items) <= cores() or cores() < 2 or not can_fork():
        yield from threaded(function, items)
        return
    yield function(items[0])
    size = min(-(-(len(items) - 1) // cores()), _LARGEST_SHARE)
    shares = [items[first : first + size] for first in range(1, len(items), size)]
    ended: dict[int, _Share[R] | Lost] = {}
    said: set[tuple[int, str]] = set()
    due = 0
    for place, outcome in in_processes([partial(_work_on, function, share) for share in shares]):
        ended[place] = outcome
        while due in ended:
            if isinstance(share := ended.pop(due), Lost):
                yield from map(function, shares[due])
            else:
                for level, text in (line for line in share.said if line not in said):
                    log.log(level, text)
                said.update(share.said)
                yield from share.results
            due += 1


def _work_on(function: Callable[[T], R], items: Sequence[T]) -> _Share[R] | Lost:
    """Runs in a process of its own, whose logger it takes over."""
    recorder = _Recorder()
    log.handlers, log.propagate = [recorder], False
    try:
        return _Share([function(item) for item in items], recorder.said)
    except Exception as error:
        return Lost(str(error))
