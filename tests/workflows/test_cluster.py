"""A batch ends, whatever becomes of its cluster."""

import subprocess
import sys
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from phasebias.workflows import cluster

UNGUARDED = """
from phasebias.workflows.cluster import connected, on_cluster
print("begun", flush=True)
with connected(None, 1) as client:
    print(dict(on_cluster(client, {"day": int})))
"""


def test_a_script_needs_no_guard_for_the_workers(tmp_path):
    pytest.importorskip("distributed")
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert done.stdout.splitlines() == ["begun", "{'day': 0}"]


def client_of(nthreads, is_local, future):
    return SimpleNamespace(
        submit=lambda job, pure: future, nthreads=nthreads, cluster=object() if is_local else None
    )


def test_days_fail_once_the_local_workers_are_gone_for_good(monkeypatch):
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.1)
    ((_, lost),) = cluster.on_cluster(client_of(dict, True, Future()), {"day": int})
    assert "the workers died" in str(lost)


def test_days_fail_once_the_scheduler_is_gone():
    def closed():
        raise OSError("closed")

    ((_, lost),) = cluster.on_cluster(client_of(closed, False, Future()), {"day": int})
    assert "the scheduler stopped" in str(lost)


def test_the_wait_for_a_worker_of_the_users_cluster_is_told_once(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0)
    future, asked = Future(), []

    def nthreads():
        asked.append(1)
        if len(asked) == 2:
            future.set_result(7)
        return {}

    assert list(cluster.on_cluster(client_of(nthreads, False, future), {"day": int})) == [("day", 7)]
    assert caplog.text.count("has no worker") == 1
