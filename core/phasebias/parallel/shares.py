"""A share of some items, done in a forked process. What it says there is said here, once it is back."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from phasebias.messages import NOTE, log
from phasebias.numerics import cores
from phasebias.parallel.processes import Lost, can_fork, in_processes

T = TypeVar("T")
R = TypeVar("R")
Said = tuple[int, str]
"""The level and the text of a note or a warning."""


class Done(NamedTuple, Generic[R]):
    """What a process sends back."""

    results: list[R]
    said: list[Said]


class _Recorder(logging.Handler):
    def __init__(self) -> None:
        super().__init__(NOTE)
        self.said: list[Said] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.said.append((record.levelno, record.getMessage()))


@contextmanager
def listening() -> Iterator[set[Said]]:
    """Yield a set that gets what this process says in the block."""
    said: set[Said] = set()

    def hear(record: logging.LogRecord) -> bool:
        said.add((record.levelno, record.getMessage()))
        return True

    log.addFilter(hear)
    try:
        yield said
    finally:
        log.removeFilter(hear)


def can_share() -> bool:
    """Say whether work would gain from forked processes."""
    return cores() > 1 and can_fork()


def work_on(function: Callable[[T], R], share: Sequence[T]) -> Done[R] | Lost:
    """Runs in a process of its own, whose logger it takes over."""
    recorder = _Recorder()
    log.handlers, log.propagate = [recorder], False
    try:
        return Done([function(item) for item in share], recorder.said)
    except Exception as error:
        return Lost(str(error))


def taken_in(
    outcome: Done[R] | Lost, function: Callable[[T], R], share: Sequence[T], said: set[Said]
) -> list[R]:
    """Return a share's results, and say what its process said that is not in `said`, which grows.

    A share that was lost is done again here, so that its error is raised as usual.
    """
    if isinstance(outcome, Lost):
        return [function(item) for item in share]
    for level, text in [line for line in outcome.said if line not in said]:
        log.log(level, text)
    said.update(outcome.said)
    return outcome.results


def by_shares(function: Callable[[T], R], shares: Sequence[Sequence[T]]) -> Iterator[list[R]]:
    """Yield the results of each share, in order, with one process a core."""
    ended: dict[int, Done[R] | Lost] = {}
    said: set[Said] = set()
    due = 0
    for place, outcome in in_processes([partial(work_on, function, share) for share in shares]):
        ended[place] = outcome
        while due in ended:
            yield taken_in(ended.pop(due), function, shares[due], said)
            due += 1
