"""Messages that many stations' threads would otherwise repeat."""

import threading
from collections.abc import Hashable

from phasebias.messages import log


class Once:
    """Says each thing one time."""

    def __init__(self) -> None:
        self._said: set[Hashable] = set()
        self._lock = threading.Lock()

    def say(self, level: int, message: str, about: Hashable = None) -> None:
        """Log a message, unless it, or another `about` the same thing, has been logged."""
        key = message if about is None else about
        with self._lock:
            is_new = key not in self._said
            self._said.add(key)
        if is_new:
            log.log(level, message)
