"""Spread work that threads cannot share, since it holds Python's lock, over forked processes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from phasebias.numerics import cores
from phasebias.parallel.processes import Lost, can_fork, in_processes
from phasebias.progress import with_progress

T = TypeVar("T")
R = TypeVar("R")

_LEAST_ROWS = 200_000
"""Work on fewer rows of tables is done before a few processes have started."""
_SHARES_A_CORE = 2
"""So that the cores end together, though some items take longer than others."""


def spread(function: Callable[[T], R], items: Sequence[T], rows: int, step: str = "Working") -> list[R]:
    """Return `function` of each item, in order. `rows` is the size of all the work, in rows of tables.

    `step` names it in the progress. The results should be small, and the function must change nothing and
    warn of nothing: it may run in another process. What fails there is done again here, so that its error
    is raised as usual.
    """
    shares = min(len(items), _SHARES_A_CORE * cores())
    if shares < 2 or rows < _LEAST_ROWS or cores() < 2 or not can_fork():
        return [function(item) for item in with_progress(items, len(items), step)]
    results: dict[int, R] = {}
    places = [
        range(len(items) * share // shares, len(items) * (share + 1) // shares) for share in range(shares)
    ]
    jobs = [partial(_share, function, [items[place] for place in own]) for own in places]
    for share, outcome in with_progress(in_processes(jobs), shares, step):
        if not isinstance(outcome, Lost):
            results.update(zip(places[share], outcome, strict=True))
    return [results[place] if place in results else function(item) for place, item in enumerate(items)]


def _share(function: Callable[[T], R], items: Sequence[T]) -> list[R] | Lost:
    try:
        return [function(item) for item in items]
    except Exception as error:
        return Lost(str(error))
