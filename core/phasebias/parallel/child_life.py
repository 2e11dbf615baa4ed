"""What a job's process does. It says that it has started, does the job, and sends back one framed result."""

import os
import pickle
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from phasebias.numerics import one_blas_thread, share_the_cores

STARTED = b"!"
LENGTH_BYTES = 8

_ORPHAN_SECONDS = 0.5
"""How long a child may outlive its parent."""
_STDOUT, _STDERR = 1, 2


class Orders(NamedTuple):
    """What a child starts with. It must be small: Python would wait for ever to hand a dead child more."""

    job: Callable[[], object] | None
    """None if it is to come down the line, pickled and framed."""
    line: socket.socket
    parent: int
    leads_group: bool
    """Whether to lead a process group, so that the programs which the job starts can be stopped with it."""
    company: int
    """How many processes, with this one, run at the same time."""


def framed(message: bytes) -> bytes:
    """Return a message behind its length."""
    return len(message).to_bytes(LENGTH_BYTES) + message


def live(orders: Orders) -> None:
    """The whole life of a child. It sends a pickled pair: the result, and why there is none."""
    if orders.leads_group:
        os.setpgid(0, 0)
    share_the_cores(orders.company)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, args=(orders,), daemon=True).start()
    with suppress(OSError):
        os.dup2(_STDERR, _STDOUT)  # standard output is the summary's
    with suppress(KeyboardInterrupt), one_blas_thread():
        orders.line.setblocking(True)
        orders.line.sendall(STARTED)
        answer = _answer(orders)
        for stream in (sys.stdout, sys.stderr):
            if stream:
                stream.flush()
        with suppress(ConnectionError):
            orders.line.sendall(framed(answer))


def _answer(orders: Orders) -> bytes:
    try:
        job = orders.job or _received_job(orders.line)
    except Exception as error:
        return _fault("its process cannot load it", error, "Define it at the top of a module")
    result = job()
    try:
        return pickle.dumps((result, ""), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return _fault("its result cannot leave its process", error, "Put only plain data in it")


def _received_job(line: socket.socket) -> Callable[[], object]:
    with line.makefile("rb") as file:
        length = int.from_bytes(file.read(LENGTH_BYTES))
        job: Callable[[], object] = pickle.loads(file.read(length))
    return job


def _fault(what: str, error: Exception, remedy: str) -> bytes:
    return pickle.dumps((None, f"{what} ({type(error).__name__}: {error}). {remedy}"))


def _exit_with_parent(orders: Orders) -> None:
    """End this process once its parent is gone, as when that was killed and could not stop it."""
    while os.getppid() == orders.parent:
        time.sleep(_ORPHAN_SECONDS)
    if orders.leads_group:
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
