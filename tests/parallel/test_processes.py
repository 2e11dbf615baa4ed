"""Whatever a job or its process does, the parent gets an answer."""

import multiprocessing
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import partial

import pytest

import phasebias
from helpers import random_table
from phasebias.parallel import processes
from phasebias.parallel.processes import Lost, in_processes

LARGE = bytes(range(256)) * 40_000
UNGUARDED = """
from functools import partial
from phasebias.parallel import processes
processes._forks = lambda: False
def own(data): return len(data)
if __name__ != "__main__":
    raise SystemExit(7)  # as the second run of a script with no guard ends, one way or another
jobs = [partial(len, bytes(10**7)), partial(own, bytes(10**7))]
print(*dict(sorted(dict(processes.in_processes(jobs)).items())).values(), sep="\\n")
"""


def outcomes(*jobs, timeout=None):
    return [outcome for _, outcome in sorted(in_processes(jobs, timeout), key=lambda pair: pair[0])]


@pytest.fixture
def spawning(monkeypatch):
    """As on macOS and Windows."""
    monkeypatch.setattr(processes, "_forks", lambda: False)


class Unloadable:
    def __reduce__(self):
        return int, ("no number",)


def test_large_results_come_whole():
    assert outcomes(lambda: LARGE, lambda: None, lambda: LARGE[::-1]) == [LARGE, None, LARGE[::-1]]


def test_a_result_that_cannot_travel_costs_its_own_job():
    unsent, unread, sound = outcomes(threading.Lock, Unloadable, lambda: 1)
    assert "cannot leave its process" in str(unsent) and "cannot be read back" in str(unread) and sound == 1


def test_spawned_jobs_may_be_large_and_one_that_cannot_travel_costs_only_itself(spawning):
    large, unsent, unread = outcomes(partial(bytes, LARGE), lambda: 1, partial(str, Unloadable()))
    assert large == LARGE and "cannot be sent" in str(unsent) and "cannot load it" in str(unread)


def test_a_script_is_run_again_only_for_its_own_jobs_and_is_told_if_that_fails(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    foreign, own = done.stdout.splitlines()
    assert foreign == "10000000" and "exit code 7 as it started" in own and "__name__ ==" in own


@pytest.mark.parametrize(("number", "words"), [(signal.SIGSTOP, "timed out"), (signal.SIGKILL, "died")])
def test_half_a_result_is_not_waited_for(number, words):
    def breaks_off():
        if not os.fork():  # a helper, which keeps the line open
            time.sleep(60)
            os._exit(0)

        def send_half(line, data):
            line.send(data[: len(data) // 2])
            os.kill(os.getpid(), number)

        socket.socket.sendall = send_half
        return "a result that is some bytes long"

    (lost,) = outcomes(breaks_off, timeout=0.7 if number == signal.SIGSTOP else 30)
    assert words in str(lost) and lost.seconds < 20


def test_a_timeout_stops_the_programs_that_a_job_started():
    ours, theirs = os.pipe()
    (lost,) = outcomes(lambda: subprocess.run(["sleep", "60"], stdout=theirs), timeout=0.7)
    os.close(theirs)
    assert isinstance(lost, Lost) and select.select([ours], [], [], 10)[0] and os.read(ours, 1) == b""
    os.close(ours)


def test_a_process_that_cannot_start_is_a_lost_job(monkeypatch):
    def refused():
        raise BlockingIOError(11, "Resource temporarily unavailable")

    monkeypatch.setattr(os, "fork", refused)
    assert "could not be started" in str(outcomes(int)[0])


class Dies:
    def solve(self, network):
        os._exit(1)


def test_a_strategy_that_dies_has_its_own_seconds_and_not_the_timeouts():
    runs = phasebias.compare(random_table(0), [Dies, "loyer"], timeout=500).runs.set_index("solution")
    assert "died" in runs.loc["Dies", "message"] and 0 < runs.loc["Dies", "seconds"] < 100


def test_a_pools_worker_solves_without_its_timeout_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert len(phasebias.solve(random_table(0), "loyer", timeout=500).ambiguities)
    assert "timeout is not kept" in caplog.text
