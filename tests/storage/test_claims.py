"""Of two runs into one place, one is told."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import phasebias
from phasebias.storage.claims import claimed

HOLDER = """
import os, pathlib, sys
from phasebias.storage.claims import claimed
with claimed(pathlib.Path(sys.argv[1])):
    if os.fork():
        print("held", flush=True)
    sys.stdin.read()
    os._exit(0)
"""
RIVAL = """
import os, pathlib, sys
from phasebias import InputError
from phasebias.storage.claims import claimed
out, alone = map(pathlib.Path, sys.argv[1:])
turns = 0
while turns < 150:
    try:
        with claimed(out):
            alone.mkdir()
            alone.rmdir()
            turns += 1
    except InputError:
        pass
"""
WORKFLOWS = {
    "compare": lambda out: phasebias.compare("absent", out=out),
    "solve": lambda out: phasebias.solve("absent", out=out),
    "diff": lambda out: phasebias.diff(["absent", "too"], out=out),
    "validate": lambda out: phasebias.validate("absent", "too", out=out),
    "inspect": lambda out: phasebias.inspect("absent", out=out),
    "prepare": lambda out: phasebias.prepare("absent", out),
    "export": lambda out: phasebias.export("absent", out),
    "batch": lambda out: phasebias.batch([], out),
    "simulate": lambda out: phasebias.simulate(0, out=out),
    "study": lambda out: phasebias.study("nothing", out=out),
    "stream": lambda out: phasebias.stream("absent", out=out),
    "checkpoint": lambda out: phasebias.stream("absent", checkpoint=out),
}


@contextmanager
def held_by_another_process(path):
    """It has a child, which lives to the end of the block."""
    command = [sys.executable, "-c", HOLDER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"held\n"
        yield process


@pytest.mark.parametrize("name", WORKFLOWS)
def test_a_second_run_is_told_before_it_reads_anything(name, tmp_path):
    (tmp_path / "link").symlink_to("out")
    with held_by_another_process(tmp_path / "out"), pytest.raises(phasebias.InputError, match="another run"):
        WORKFLOWS[name](tmp_path / "link")


def test_a_killed_run_blocks_nobody_though_its_child_lives_and_its_file_is_cleared_away(tmp_path):
    with held_by_another_process(tmp_path / "out") as process:
        process.kill()
        process.wait()
        assert os.listdir(tmp_path)
        with claimed(tmp_path / "out"):
            pass
    assert not os.listdir(tmp_path)


def test_another_thread_is_told_and_the_same_one_is_not(tmp_path):
    def claim(name):
        with claimed(tmp_path / name):
            return name

    with claimed(tmp_path / "out"), ThreadPoolExecutor(1) as pool:
        assert claim("out") == "out" and pool.submit(claim, "other").result() == "other"
        assert "another run" in str(pool.submit(claim, "out").exception())


def test_runs_that_race_never_hold_a_place_together(tmp_path):
    command = [sys.executable, "-c", RIVAL, tmp_path / "new" / "out", tmp_path / "alone"]
    rivals = [subprocess.Popen(command) for _ in range(3)]
    assert [rival.wait(60) for rival in rivals] == [0, 0, 0]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
