"""A stream that is stopped keeps what it has; and no other run can take its place meanwhile."""

import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

import phasebias
from helpers import random_table
from phasebias.realtime.closure_filter import ClosureFilter
from phasebias.realtime.spool import Spool
from phasebias.storage.parquet import read_provenance

TABLE = random_table(0, 3, 3, epochs=6, seen=1, outages=0)


def assert_same_solution(folder, table, scratch):
    """It is that of an unbroken run on `table`."""
    phasebias.stream(table, out=scratch)
    for name in ("ambiguities.parquet", "biases.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(folder / name), pd.read_parquet(scratch / name))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_command_keeps_the_epochs_given_out(number, tmp_path):
    out = tmp_path / "results" / "live"
    command = [sys.executable, "-m", "phasebias", "stream", "--out", out]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        process.stdin.write(TABLE.to_csv(index=False))
        process.stdin.flush()
        assert [json.loads(process.stdout.readline())["epoch"] for _ in range(5)] == [0, 1, 2, 3, 4]
        with pytest.raises(phasebias.InputError, match="another run"):
            phasebias.solve("not even read", out=out)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    assert [path.name for path in out.parent.iterdir()] == ["live"]
    assert read_provenance(out / "biases.parquet")["warnings"] == ["The run was stopped after the epoch 4."]
    assert_same_solution(out, TABLE.query("epoch <= 4"), tmp_path / "unbroken")


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_within_an_epoch_and_again_within_the_writing_spoils_nothing(ctrl_c, tmp_path, monkeypatch):
    update, write = ClosureFilter.update, Spool.write_solution

    def interrupted_update(self, now, rows):
        published = update(self, now, rows)
        if now == 3:
            ctrl_c()
        return published

    def interrupted_write(*arguments):
        ctrl_c()
        write(*arguments)

    files = {"out": tmp_path / "out", "checkpoint": tmp_path / "state"}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ClosureFilter, "update", interrupted_update)
        patch.setattr(Spool, "write_solution", interrupted_write)
        phasebias.stream(TABLE, **files)
    assert_same_solution(tmp_path / "out", TABLE.query("epoch <= 3"), tmp_path / "part")
    phasebias.stream(TABLE, **files)
    assert_same_solution(tmp_path / "out", TABLE, tmp_path / "whole")


def test_a_closed_output_keeps_the_epochs_so_far(tmp_path):
    def emit(line):
        if line["epoch"] == 2:
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        phasebias.stream(TABLE, emit, out=tmp_path / "out")
    assert_same_solution(tmp_path / "out", TABLE.query("epoch <= 2"), tmp_path / "unbroken")


def test_ctrl_c_before_any_epoch_leaves_nothing(ctrl_c, tmp_path):
    def lines():
        yield "epoch,receiver,satellite,value"
        ctrl_c()

    with pytest.raises(KeyboardInterrupt):
        phasebias.stream(lines(), out=tmp_path / "new" / "out")
    assert not list(tmp_path.iterdir())


def test_results_are_on_the_disk_before_the_checkpoint_that_counts_on_them(tmp_path, disk_events):
    phasebias.stream(TABLE.query("epoch < 2"), out=tmp_path / "out", checkpoint=tmp_path / "state")
    results = ("sync", (tmp_path / "state.results").stat().st_ino)
    kept = [event[0] for event in disk_events if event in (results, ("rename", tmp_path / "state"))]
    assert kept[:4] == ["sync", "rename", "sync", "rename"]
