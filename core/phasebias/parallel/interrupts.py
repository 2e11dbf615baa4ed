"""Hold back Ctrl-C and its kin, so that they never find a step half done, such as starting a process."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


class Interrupts:
    """Within its `with` block, the handlers of those signals run only where they are `allowed`.

    Only a handler in Python is held back, and only in the main thread: no other is ever interrupted.
    """

    def __init__(self) -> None:
        self._handlers: dict[int, Callable[[int, FrameType | None], object]] = {}
        self._is_open = False
        self._pending: int | None = None
        self._process = os.getpid()

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._receive)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if kind is None:
            self._deliver()

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Let the block be interrupted, but for the parts of it that are `held`."""
        try:
            self._deliver()
            yield
        finally:
            self._is_open = False

    @contextmanager
    def held(self) -> Iterator[None]:
        """Put off an interrupt until the end of this part of a block that allows them."""
        self._is_open = False
        yield
        self._deliver()

    def _receive(self, number: int, _: FrameType | None) -> None:
        self._pending = self._pending or number
        if self._is_open or os.getpid() != self._process:  # a forked process never leaves the block
            self._deliver()

    def _deliver(self) -> None:
        """Open up, and run the handler of a signal that waits. If that raises, any later signal is held."""
        self._is_open = True
        if number := self._pending:
            self._is_open, self._pending = False, None
            self._handlers[number](number, None)
            self._is_open = True
