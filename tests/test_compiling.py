"""Kernels run whatever the state of their cache."""

import errno
import os
import runpy
import subprocess
import sys

import pytest
from numba.core import config
from numba.core.caching import IndexDataCacheFile

MODULE = """
from phasebias.compiling import compiled
def twice(x): return 2 * x
twice = compiled(twice, nogil=True)
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Load a module with one kernel anew, as a new run would. Its cache lies beside it."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    (tmp_path / "own.py").write_text(MODULE)
    return lambda: runpy.run_path(str(tmp_path / "own.py"), run_name="own")["twice"]


IN_A_FORK = """
import os
if not (child := os.fork()):
    print(twice(21), flush=True)
    os._exit(0)
os.waitpid(child, 0)
"""


@pytest.mark.parametrize("call", ["print(twice(21))", *([IN_A_FORK] if hasattr(os, "fork") else [])])
def test_a_kernel_runs_where_no_cache_can_be_made_and_leaves_nothing(tmp_path, call):
    (tmp_path / "own.py").write_text(MODULE + call)
    (tmp_path / "scratch").mkdir()
    (blocked := tmp_path / "__pycache__").write_text("a file in the folder's place stops even root")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    environment = os.environ | places | {"TMPDIR": str(tmp_path / "scratch")}
    done = subprocess.run([sys.executable, tmp_path / "own.py"], env=environment, capture_output=True)
    assert (done.stdout, done.stderr) == (b"42\n", b"") and not os.listdir(tmp_path / "scratch")


def test_a_kernel_runs_where_the_disk_is_full(module, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert module()(21) == 42


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cache_that_was_cut_short_is_made_anew(ending, module, tmp_path):
    module()(1)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:40])
    assert module()(21) == 42
    kernel = module()
    assert kernel(21) == 42 and kernel.stats.cache_hits
