"""Run jobs in processes of their own, so that a crash or a hang costs one job only.

The parent never waits on one child: it reads and writes only what can be at once, and watches the clock.
"""

import multiprocessing
import os
import pickle
import selectors
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from importlib.machinery import ModuleSpec
from multiprocessing.process import BaseProcess
from typing import Generic, TypeVar

from phasebias.memory import release_free_memory
from phasebias.messages import InputError
from phasebias.numerics import cores
from phasebias.parallel.child_life import LENGTH_BYTES, STARTED, Orders, framed, live
from phasebias.parallel.interrupts import Interrupts

T = TypeVar("T")

_POLL_SECONDS = 0.1
"""How late a timeout may be noticed."""
_PIECE_BYTES = 2**20
_NEEDS_A_GUARD = (
    "A script that defines a strategy must call phasebias under `if __name__ == '__main__':`; "
    "or move the strategy to a module"
)


class Lost(Exception):
    """A job's process could not start, died, or was stopped for taking too long."""

    def __init__(self, reason: str, seconds: float = 0.0):
        super().__init__(reason)
        self.seconds = seconds
        """How long it ran."""


def check_timeout(timeout: float) -> None:
    """Raise unless a job could end within this many seconds."""
    if not timeout > 0:
        raise InputError(f"--timeout {timeout}: give a number of seconds above zero.")


def may_have_children() -> bool:
    """Say whether this process may start others. The workers of a pool or of dask may not."""
    return not multiprocessing.current_process().daemon


def can_fork() -> bool:
    """Say whether child processes are cheap and allowed here."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    return _forks() and in_main_thread and may_have_children()


def _forks() -> bool:
    """A fork shares the networks for free, and is safe on Linux alone. Elsewhere a child is spawned."""
    return sys.platform == "linux"


@contextmanager
def without_the_script() -> Iterator[None]:
    """Keep the processes that are spawned in the block from running the user's script again."""
    script = sys.modules["__main__"]
    spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)  # multiprocessing loads no main module of this name
    try:
        yield
    finally:
        script.__spec__ = spec


def in_this_process(jobs: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T | Lost]]:
    """Yield each job's index and result, as `in_processes` does, but in order and with no isolation."""
    for index, job in enumerate(jobs):
        yield index, job()


def in_processes(
    jobs: Sequence[Callable[[], T]], timeout: float | None = None
) -> Iterator[tuple[int, T | Lost]]:
    """Yield each job's index and result as it ends, with one process a core.

    A job that cannot start, dies, or runs for over `timeout` seconds, gives a `Lost`. No process outlives
    the iteration.
    """
    waiting = deque(enumerate(jobs))
    running: dict[int, _Child[T]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < cores():
                index, job = waiting.popleft()
                with Interrupts():  # until the child is among those that will be stopped
                    if isinstance(started := _started(job, timeout, min(len(jobs), cores())), _Child):
                        running[index] = started
                if isinstance(started, Lost):
                    yield index, started
            _wait_for_any(list(running.values()))
            for index, child in list(running.items()):
                if child.has_ended():
                    outcome = child.outcome()
                    running.pop(index).stop()
                    yield index, outcome
    finally:
        for child in running.values():
            child.stop()


@contextmanager
def in_a_process(job: Callable[[], T], company: int) -> Iterator[Callable[[], T | Lost]]:
    """Start a job, and yield a function that waits for its result. The process does not outlive the block.

    `company` is the number of processes, with this new one, that will be busy.
    """
    with ExitStack() as stopping:
        with Interrupts():
            if isinstance(child := _started(job, None, company), _Child):
                stopping.callback(child.stop)
        yield partial(_awaited, child)


def _started(job: Callable[[], T], timeout: float | None, company: int) -> "_Child[T] | Lost":
    try:
        return _Child(job, timeout, company)
    except Lost as lost:
        return lost


def _awaited(child: "_Child[T] | Lost") -> T | Lost:
    if isinstance(child, Lost):
        return child
    while not child.has_ended():
        _wait_for_any([child])
    return child.outcome()


def _wait_for_any(children: Sequence["_Child[T]"]) -> None:
    """Return once some child's line can be read or written, or after a short while."""
    listening = [child for child in children if child.is_connected]
    if not listening:
        time.sleep(_POLL_SECONDS / 10)
        return
    with selectors.DefaultSelector() as selector:
        for child in listening:
            writing = selectors.EVENT_WRITE if child.unsent else 0
            selector.register(child.line, selectors.EVENT_READ | writing)
        selector.select(_POLL_SECONDS)


class _Child(Generic[T]):
    """A process that runs one job. A spawned one gets that down a line, and each sends its result up it."""

    def __init__(self, job: Callable[[], T], timeout: float | None, company: int):
        """Start the process, or raise `Lost`."""
        parcel = b"" if _forks() else framed(_pickled(job))
        self.unsent = memoryview(parcel)
        self.is_connected = True
        self._needs_script = b"__main__" in parcel
        self._timeout = timeout
        self._received = bytearray()
        self._leads_group = bool(timeout) and os.name == "posix"
        self.line, their_end = socket.socketpair()
        self.line.setblocking(False)
        with their_end:
            orders = Orders(job if _forks() else None, their_end, os.getpid(), self._leads_group, company)
            try:
                self._process = self._start(orders)
            except OSError as error:
                self.line.close()
                raise Lost(f"its process could not be started ({error.strerror or error})") from None
        self._began = time.monotonic()

    def _start(self, orders: Orders) -> BaseProcess:
        process: BaseProcess
        if _forks():
            release_free_memory()
            process = multiprocessing.get_context("fork").Process(target=live, args=(orders,))
        else:
            process = multiprocessing.get_context("spawn").Process(target=live, args=(orders,))
        with nullcontext() if _forks() or self._needs_script else without_the_script():
            process.start()
        return process

    def has_ended(self) -> bool:
        """Send and receive what can be now. Say whether the result is here, or can no longer come."""
        was_alive = self._process.is_alive()
        with suppress(OSError):  # the line is full; or the child is gone, which the next round shows
            while self.unsent:
                self.unsent = self.unsent[self.line.send(self.unsent[:_PIECE_BYTES]) :]
        with suppress(BlockingIOError):
            while self.is_connected:
                self._receive_a_piece()
        return self._result() is not None or not was_alive or self._is_overdue()

    def _receive_a_piece(self) -> None:
        try:
            piece = self.line.recv(_PIECE_BYTES)
        except ConnectionError:
            piece = b""
        self._received += piece
        self.is_connected = bool(piece)

    def _result(self) -> memoryview | None:
        """Return the pickled result, if all of it has come."""
        start = len(STARTED) + LENGTH_BYTES
        length = int.from_bytes(self._received[len(STARTED) : start])
        return memoryview(self._received)[start:] if len(self._received) == start + length else None

    def _is_overdue(self) -> bool:
        return self._timeout is not None and time.monotonic() - self._began > self._timeout

    def outcome(self) -> T | Lost:
        """Return the result of a job that has ended, or why there is none."""
        seconds = time.monotonic() - self._began
        if (pickled := self._result()) is None:
            return Lost(self._why_lost(), seconds)
        try:
            result: T
            result, fault = pickle.loads(pickled)
        except Exception as error:
            fault = f"its result cannot be read back ({type(error).__name__}: {error})"
        return Lost(fault, seconds) if fault else result

    def _why_lost(self) -> str:
        if self._process.is_alive():
            return f"timed out: it was stopped after the timeout of {self._timeout:g} s"
        died = f"its process died with exit code {self._process.exitcode}"
        if self._received:
            return died
        return f"{died} as it started. {_NEEDS_A_GUARD}" if self._needs_script else f"{died} as it started"

    def stop(self) -> None:
        """End the process; under a timeout, also the programs that it started."""
        if self._leads_group and self._process.pid:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        self.line.close()


def _pickled(job: Callable[[], object]) -> bytes:
    try:
        return pickle.dumps(job)
    except Exception as error:
        raise Lost(
            f"it cannot be sent to a process of its own ({error}). "
            "Define it at the top of a module, or leave out the timeout"
        ) from None
