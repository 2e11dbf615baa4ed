"""Work that cannot fit is refused before it starts."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import phasebias
from phasebias import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems state no limit")
GB = 10**9
CAPPED = """
import resource, sys
import phasebias.workflows.solving
from phasebias.cli import main
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 1500 * 2**20,) * 2)
main()
"""


def under_a_cap(*arguments):
    """Run the command with 1.5 GiB of address space beyond what its libraries take."""
    return subprocess.run(
        [sys.executable, "-c", CAPPED, *map(str, arguments)], capture_output=True, text=True
    )


def test_a_network_too_wide_for_a_cap_is_refused_with_a_remedy(tmp_path):
    epoch, receiver, satellite = np.indices((2, 500, 30)).reshape(3, -1)
    table = pd.DataFrame(
        {"epoch": epoch, "receiver": receiver, "satellite": satellite, "value": 0.0, "sigma": 0.1}
    )
    table.to_parquet(tmp_path / "wide.parquet")
    done = under_a_cap(
        "solve", tmp_path / "wide.parquet", "--satellite-interval", "epoch", "--out", tmp_path / "out"
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "15,000 unknowns under way at once needs at least 5.4 GB" in done.stderr
    assert "--satellite-interval" in done.stderr and not (tmp_path / "out").exists()


def test_a_table_too_long_is_refused_unread(tmp_path, monkeypatch):
    pd.DataFrame(np.zeros((2_000_000, 4)), columns=["epoch", "receiver", "satellite", "value"]).to_parquet(
        tmp_path / "long.parquet"
    )
    monkeypatch.setattr(memory, "_limits", lambda: iter([GB // 10]))
    with pytest.raises(
        phasebias.InputError, match=r"long.parquet: a table of 2,000,000 rows needs .* 100 MB can"
    ):
        phasebias.prepare(tmp_path / "long.parquet")


def test_too_many_stations_are_refused_after_the_first_few(tmp_path, monkeypatch):
    network = phasebias.simulate(6, 1, step=300, rinex=True, out=tmp_path)
    monkeypatch.setattr(memory, "_SMALL", 0)
    monkeypatch.setattr(memory, "_limits", lambda: iter([10_000]))
    with pytest.raises(phasebias.InputError, match="A network of 6 such stations needs"):
        phasebias.prepare(network.inputs)


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 2 * GB}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": 2 * GB}),
    ],
)
def test_the_limit_of_a_control_group_counts(tmp_path, monkeypatch, line, files):
    system = {
        "meminfo": "MemTotal: 64000000 kB\nSwapTotal: 0 kB",
        "self/status": "VmSize: 1 kB\nVmData: 1 kB",
    }
    for name, text in (files | system | {"self/cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    memory.check_memory(1.9 * GB, "Work", "Do less.")
    with pytest.raises(
        phasebias.InputError, match=r"at least 3.0 GB of memory, and 2.0 GB can be had. Do less"
    ):
        memory.check_memory(3 * GB, "Work", "Do less.")


def test_a_cap_under_which_nothing_can_run_is_refused_at_once():
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (9 * 10**8,) * 2)"
    code = f"{cap}; from phasebias.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "compare"], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "capped at 0.90 GB" in done.stderr


@pytest.mark.parametrize(("cap", "code", "words"), [(50 * GB, 2, "out of memory"), (-1, 4, "a bug")])
def test_a_library_that_cannot_be_mapped_under_a_cap_is_no_bug(cap, code, words):
    script = f"""
import resource, phasebias
from phasebias.cli import main
resource.setrlimit(resource.RLIMIT_AS, ({cap}, -1))
def solve(*_, **__): raise ImportError("_image.so: failed to map segment from shared object")
phasebias.solve = solve
main()
"""
    command = [sys.executable, "-c", script, "solve", "in", "--out", "out"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == code and words in done.stderr


def test_a_simulation_too_large_for_a_cap_is_refused_after_the_first_few_stations(tmp_path):
    done = under_a_cap("simulate", "--stations", 1500, "--hours", 100, "--out", tmp_path / "out")
    assert done.returncode == 2 and "A simulation of 1,500 such stations needs at least" in done.stderr


def test_a_stream_too_wide_for_a_cap_is_refused_at_its_first_epoch(tmp_path):
    epoch, receiver, satellite = np.indices((2, 1500, 10)).reshape(3, -1)
    table = pd.DataFrame({"epoch": epoch, "receiver": receiver, "satellite": satellite, "value": 0.0})
    table.to_csv(tmp_path / "wide.csv", index=False)
    done = under_a_cap("stream", tmp_path / "wide.csv")
    assert done.returncode == 2
    assert "A stream with 15,000 unknowns under way at once needs at least 5.4 GB" in done.stderr


@pytest.mark.parametrize(
    ("arcs", "days", "words"),
    [(1, 400, "of R0 and G01 lasts 400 days, beyond the limit of 366"), (1200, 300, "103,681,200 rows")],
)
def test_float_ambiguities_that_last_too_long_are_refused_with_the_limit(arcs, days, words):
    start = pd.Timestamp("2020-01-01")
    table = pd.DataFrame({"receiver": [f"R{number}" for number in range(arcs)], "satellite": "G01"})
    table = table.assign(start=start, end=start + pd.Timedelta(days=days), wide_lane=0.0, ionosphere_free=0.0)
    with pytest.raises(phasebias.InputError, match=words):
        phasebias.prepare(table)


def test_a_table_that_runs_out_of_memory_is_not_called_damaged(tmp_path, monkeypatch):
    def read(*_, **__):
        raise pa.ArrowMemoryError("malloc of size 33554432 failed")

    phasebias.compare(strategies=["caa"], out=tmp_path)
    monkeypatch.setattr(pq.ParquetFile, "read", read)
    with pytest.raises(phasebias.InputError, match=r"observations.parquet: out of memory"):
        phasebias.prepare(tmp_path / "observations.parquet")
    with pytest.raises(phasebias.InputError, match=r"parquet: out of memory"):
        phasebias.read_report(tmp_path)
