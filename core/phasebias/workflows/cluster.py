"""Run jobs on dask.distributed, which is an optional dependency."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeVar

from phasebias.messages import InputError, log
from phasebias.parallel.processes import Lost, without_the_script

if TYPE_CHECKING:
    from distributed import Client, Future, LocalCluster

T = TypeVar("T")

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120
"""How long a local cluster may be without a worker, at its start or later."""
_POLL_SECONDS = 0.2
_NO_SCHEDULER = "the scheduler stopped answering"
_LOOPBACK = "127.0.0.1"
"""A dask cluster runs any code that it is sent, so ours must be out of other machines' reach."""


@contextmanager
def connected(scheduler: str | None, workers: int) -> Iterator["Client"]:
    """Yield a client of the running `scheduler`; without one, of a local cluster of this many workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "batch needs dask.distributed. "
            'Install it with: pip install "dask[distributed]" (or ".[batch]" in a clone).'
        ) from None
    with ExitStack() as stack:
        stack.enter_context(without_the_script())  # throughout, since a worker that dies is started anew
        target = scheduler or stack.enter_context(_local_cluster(workers))
        try:
            client = stack.enter_context(Client(target, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {scheduler}: no scheduler answers there ({error}). "
                "Start one with `dask scheduler`, or leave the option out."
            ) from None
        yield client


def _local_cluster(workers: int) -> "LocalCluster":
    from distributed import LocalCluster

    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            death_timeout=_WORKER_SECONDS,
            silence_logs=logging.CRITICAL,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
        )
    except (RuntimeError, OSError) as error:
        raise InputError(
            f"The workers could not start ({error}). Try fewer --workers, or give a running --scheduler."
        ) from None


def on_cluster(client: "Client", jobs: Mapping[str, Callable[[], T]]) -> Iterator[tuple[str, T | Lost]]:
    """Yield each job's name and result as it ends. A job that the cluster could not finish gives a `Lost`."""
    pending = {name: client.submit(job, pure=False) for name, job in jobs.items()}
    watch = _Watch(client)
    while pending:
        for name in [name for name, future in pending.items() if future.done()]:
            yield name, _result(pending.pop(name))
        if pending and (fault := watch.fault()):
            yield from ((name, Lost(fault)) for name in pending)
            return
        time.sleep(_POLL_SECONDS)


def _result(future: "Future[T]") -> T | Lost:
    if future.cancelled():
        return Lost(_NO_SCHEDULER)
    try:
        result: T = future.result(timeout=_WORKER_SECONDS)
    except Exception as error:
        return Lost(f"its worker failed ({type(error).__name__}: {error})")
    return result


class _Watch:
    """Looks after a cluster, on which a job would wait for ever once the workers are gone."""

    def __init__(self, client: "Client"):
        self._client = client
        self._last_manned = time.monotonic()
        self._warned = False

    def fault(self) -> str | None:
        """Return why no more results can come. The user's own cluster may yet get workers from a queue."""
        try:
            if self._client.nthreads():
                self._last_manned, self._warned = time.monotonic(), False
        except Exception:  # dask has many ways to say so
            return _NO_SCHEDULER
        unmanned = time.monotonic() - self._last_manned
        if self._client.cluster is not None:
            return "the workers died, and no new one started" if unmanned > _WORKER_SECONDS else None
        if unmanned > _CONNECT_SECONDS and not self._warned:
            log.warning("The scheduler has no worker. Waiting for one: start it with `dask worker`.")
            self._warned = True
        return None
