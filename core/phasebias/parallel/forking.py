"""Work that threads cannot share, since it holds Python's lock, in forked processes.

Whatever a function changes there is lost. Its warnings are passed on, and what several processes say is said
once. What fails in one is done again here.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from itertools import chain, pairwise
from typing import TypeVar

from phasebias.numerics import cores, threaded
from phasebias.parallel.processes import in_a_process
from phasebias.parallel.shares import Said, by_shares, can_share, listening, taken_in, work_on
from phasebias.progress import with_progress

T = TypeVar("T")
R = TypeVar("R")

_LARGEST_SHARE = 8
"""The items of one process. More would hold up the progress, and fewer cost more forks."""
_LEAST_ROWS = 200_000
"""Work on fewer rows of tables is done before a few processes have started."""
_SHARES_A_CORE = 2
"""So that the cores end together, though some items take longer than others."""


def _cut(items: Sequence[T], shares: int) -> list[Sequence[T]]:
    bounds = [len(items) * share // shares for share in range(shares + 1)]
    return [items[low:high] for low, high in pairwise(bounds)]


def forked(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Like `threaded`."""
    if len(items) <= cores() or not can_share():
        yield from threaded(function, items)
    elif len(items) <= cores() * _LARGEST_SHARE:
        yield from _with_this_process(function, _cut(items, cores()))
    else:
        yield from _in_rounds(function, items)


def _with_this_process(function: Callable[[T], R], shares: list[Sequence[T]]) -> Iterator[R]:
    """The first share is done here, which spares a process and the sending of its results."""
    with listening() as said, _started(function, shares[1:], said, len(shares)) as others:
        yield from map(function, shares[0])
        yield from others()


def _in_rounds(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """The first item is done here, so that the many processes inherit its kernels and caches."""
    yield function(items[0])
    rounds = -(-(len(items) - 1) // (cores() * _LARGEST_SHARE))
    yield from chain.from_iterable(by_shares(function, _cut(items[1:], rounds * cores())))


def spread(function: Callable[[T], R], items: Sequence[T], rows: int, step: str = "Working") -> list[R]:
    """Return `function` of each of a few long items, in order. The results should be small.

    `rows` is the size of all the work, in rows of tables, and `step` names it in the progress.
    """
    shares = min(len(items), _SHARES_A_CORE * cores())
    if shares < 2 or not is_worth_processes(rows):
        return [function(item) for item in with_progress(items, len(items), step)]
    return list(chain.from_iterable(with_progress(by_shares(function, _cut(items, shares)), shares, step)))


def is_worth_processes(rows: int) -> bool:
    """Say whether work on so many rows of tables gains from them."""
    return rows >= _LEAST_ROWS and can_share()


def meanwhile(
    function: Callable[[T], R], items: Sequence[T], is_apart: bool
) -> AbstractContextManager[Callable[[], list[R]]]:
    """Start on some items while the block does other work. It gets a function that waits for their results.

    Unless the work `is_apart`, that function does it. No process outlives the block.
    """
    if not is_apart or not items:
        return nullcontext(lambda: [function(item) for item in items])
    shares = _cut(items, min(len(items), cores()))
    return _started(function, shares, set(), len(shares))


@contextmanager
def _started(
    function: Callable[[T], R], shares: list[Sequence[T]], said: set[Said], company: int
) -> Iterator[Callable[[], list[R]]]:
    with ExitStack() as processes:
        waits = [
            processes.enter_context(in_a_process(partial(work_on, function, own), company)) for own in shares
        ]

        def results() -> list[R]:
            done = [taken_in(wait(), function, own, said) for wait, own in zip(waits, shares, strict=True)]
            return list(chain.from_iterable(done))

        yield results
