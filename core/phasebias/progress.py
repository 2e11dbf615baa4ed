"""Progress through a long step, with the time that is left."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

from phasebias.messages import log

T = TypeVar("T")

_PATIENCE = 1.0
"""Seconds. Before so many, nobody waits, and no rate is known."""


class Progress:
    """A step of `total` like pieces, which starts now."""

    def __init__(self, total: int):
        self._total, self._skipped, self._began = total, 0, monotonic()

    def skip(self) -> None:
        """Enter that one of the pieces took no time, and so says nothing of the others."""
        self._skipped += 1

    def left(self, done: int) -> str:
        """Return a line's ending, such as ", about 40 s left"; nothing if that cannot be told yet."""
        elapsed = monotonic() - self._began
        if not self._skipped < done < self._total or elapsed < _PATIENCE:
            return ""
        return f", about {_in_words(elapsed * (self._total - done) / (done - self._skipped))} left"


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def with_progress(items: Iterable[T], total: int, step: str) -> Iterator[T]:
    """Yield `items`. If the caller's work on them takes long, say how far the `step` has come."""
    progress = Progress(total)
    for done, item in enumerate(items, 1):
        yield item
        if left := progress.left(done):
            log.info(f"{step}: {done / total:.0%}{left}")
