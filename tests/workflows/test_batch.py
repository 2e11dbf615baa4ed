import json
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import with_values
from phasebias.workflows import batch_day

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
CHOSEN = ["caa", "loyer"]


@pytest.fixture
def days(tmp_path):
    """The same biases on five days, with other whole cycles and offsets; one satellite jumps on the
    fourth.
    """
    table, rng = (
        phasebias.simulate(5, 1, step=120, noise=0.02, arc_sigma=0).observations,
        np.random.default_rng(0),
    )
    jumper = table["satellite"].value_counts().index[0]
    for day in range(5):
        (folder := tmp_path / f"day{day}").mkdir()
        own = with_values(table, True, rng.integers(-9, 9, 32)[table["satellite"].cat.codes] + rng.random())
        with_values(own, (table["satellite"] == jumper) & (day >= 3), 0.3).assign(
            epoch=table["epoch"] + pd.Timedelta(days=day)
        ).to_parquet(folder / "table.parquet")
    return sorted(tmp_path.glob("day*")), jumper


def test_done_days_are_skipped_and_a_broken_one_is_recorded(days, tmp_path):
    folders, jumper = days
    (broken := tmp_path / "broken").mkdir()
    (broken / "table.csv").write_text("epoch,receiver,satellite\n")
    command = [
        sys.executable,
        "-m",
        "phasebias",
        "batch",
        *folders,
        broken,
        "-s",
        "caa",
        "-s",
        "loyer",
        "--out",
        tmp_path / "out",
        "--json",
    ]
    listening = set()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            try:
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
                listening |= {
                    c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"
                }
            except psutil.Error:
                pass
            time.sleep(0.2)
        assert [day["verdict"] for day in json.load(process.stdout)["days"]] == ["agree"] * 5 + ["failed"]
    assert (process.returncode, listening) == (3, {"127.0.0.1"})
    satellites = pd.read_parquet(tmp_path / "out" / "satellites.parquet").query("solution == 'caa'")
    assert satellites.query("jump")[["day", "satellite"]].to_numpy().tolist() == [["day3", jumper]]
    assert (
        satellites["repeatability"].max() < 1e-6
        and f"1 jump: {jumper} on day3" in (tmp_path / "out" / "summary.html").read_text()
    )
    pd.read_parquet(folders[1] / "table.parquet")[1:].to_parquet(folders[1] / "table.parquet")
    assert list(phasebias.batch(folders[:3], tmp_path / "out", CHOSEN, workers=1)["summary"]["status"]) == [
        "skipped",
        "ok",
        "skipped",
    ]


def test_a_killed_worker_changes_no_report(days, tmp_path):
    folders, _ = days
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", *map(str, arguments)], stderr=subprocess.DEVNULL, cwd=tmp_path
                )
            )
            stack.callback(process.kill)
            return process

        local = [
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--no-dashboard",
            "--scheduler-file",
            "scheduler.json",
        ]
        start("dask", "scheduler", "--port", 0, *local)
        workers = {
            f"w{i}": start("dask", "worker", "--no-nanny", "--nthreads", 1, "--name", f"w{i}", *local)
            for i in range(2)
        }
        client = stack.enter_context(
            distributed.Client(scheduler_file=tmp_path / "scheduler.json", timeout=120)
        )
        client.wait_for_workers(2, 120)
        batch = start(
            "phasebias",
            "batch",
            *folders,
            "-s",
            "caa",
            "-s",
            "loyer",
            "--out",
            "out",
            "--scheduler",
            client.scheduler.address,
        )
        while not (busy := [address for address, tasks in client.processing().items() if tasks]) or not list(
            tmp_path.glob("out/*")
        ):
            assert batch.poll() is None
            time.sleep(0.02)
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
        assert batch.wait(300) == 0
    for folder in folders:
        serial, parallel = (
            phasebias.compare(folder, CHOSEN),
            phasebias.read_report(tmp_path / "out" / folder.name),
        )
        for name in ("pairs", "satellites", "suspects"):
            pd.testing.assert_frame_equal(getattr(serial, name), getattr(parallel, name))
        assert serial.raw["caa"].ambiguities["value"].equals(parallel.raw["caa"].ambiguities["value"])


def test_without_dask_the_message_says_how_to_install_it(days, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(phasebias.InputError, match="pip install"):
        phasebias.batch(days[0], tmp_path / "out")


def test_a_warning_is_told_once_and_names_its_day(days, tmp_path):
    folders = days[0][:2]
    (folders[1] / "notes.txt").write_text("The antenna was changed.\n")
    command = [sys.executable, "-m", "phasebias", "batch", *folders, "-s", "caa", "--out", tmp_path / "out"]
    said = subprocess.run(command, capture_output=True, text=True).stderr
    (line,) = [line for line in said.splitlines() if "notes.txt" in line]
    assert line.startswith("warning: day1: ")


def test_a_day_that_runs_out_of_memory_gets_a_remedy(days, tmp_path, monkeypatch):
    def compare(*_, **__):
        raise MemoryError("Unable to allocate 9.52 MiB")

    monkeypatch.setattr(batch_day, "compare", compare)
    result = batch_day.run_day(days[0][0], tmp_path / "out", batch_day.Recipe([], CHOSEN, 0.1, {}))
    assert result.status == "failed" and result.message.startswith("out of memory. Use fewer stations")
