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
        self.total, self._began = total, monotonic()

    def left(self, done: int) -> str:
        """Return a line's ending, such as ", about 40 s left"; nothing if that cannot be told yet."""
        elapsed = monotonic() - self._began
        if not 0 < done < self.total or elapsed < _PATIENCE:
            return ""
        return f", about {_in_words(elapsed * (self.total - done) / done)} left"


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
