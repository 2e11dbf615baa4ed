"""Under `ulimit -v`, the room goes to the work, and running out of it ends in a message."""

import subprocess
import sys

import pytest

import phasebias

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems keep no such cap")
USED = 'int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()'


def run(script, *arguments):
    command = [sys.executable, "-c", f"import resource\n{script}", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("work", ["matrix @ matrix", "scipy.linalg.cholesky(matrix)"])
def test_linear_algebra_goes_on_when_the_room_is_used_up(work):
    done = run(f"""
import numpy as np, scipy.linalg
from phasebias.numerics import one_blas_thread
matrix = np.eye(300)
resource.setrlimit(resource.RLIMIT_AS, ({USED} + 2**29, -1))
with one_blas_thread():
    resource.setrlimit(resource.RLIMIT_AS, ({USED} + 2**24, -1))
    print(np.trace({work}))
""")
    assert (done.returncode, done.stdout) == (0, "300.0\n")


def test_without_room_for_linear_algebra_comes_a_memory_error():
    done = run(f"""
from phasebias.numerics import one_blas_thread
resource.setrlimit(resource.RLIMIT_AS, ({USED} + 2**24, -1))
with one_blas_thread(): pass
""")
    assert done.stderr.splitlines()[-1].startswith("MemoryError")


def test_a_batch_has_room_for_a_small_day_under_a_cap(tmp_path):
    pytest.importorskip("distributed")
    day = phasebias.simulate(6, 3, step=300, rinex=True, out=tmp_path / "day").inputs
    script = """
import os
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])  # each core's thread takes room
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
from phasebias.cli import main
main()
"""
    done = run(script, "batch", day, "-s", "caa", "-s", "loyer", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stdout + done.stderr
