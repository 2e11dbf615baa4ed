"""Work in forked processes gives what it gives here, and says the same."""

import multiprocessing
import os
import shutil
import signal
import time

import pandas as pd
import pytest

import phasebias
from phasebias.messages import InputError, collected_warnings, log
from phasebias.numerics import cores
from phasebias.observations import stations
from phasebias.parallel.forking import forked, meanwhile, spread
from phasebias.parallel.processes import can_fork

pytestmark = pytest.mark.skipif(cores() < 2 or not can_fork(), reason="it takes two cores, and Linux")
ITEMS = range(10 * cores() + 5)
FEW = range(3 * cores())


def test_results_and_warnings_come_in_order():
    def work(item):
        log.warning(f"item {item}")
        return item, os.getpid()

    with collected_warnings() as warnings:
        items, processes = zip(*forked(work, ITEMS), strict=True)
    assert list(items) == list(ITEMS) and len(set(processes)) > 2
    assert warnings == [f"item {item}" for item in ITEMS]


def test_of_a_few_items_some_are_done_here_and_what_all_processes_say_is_said_once():
    def work(item):
        if not told:
            told.append(log.warning("the same fault"))
        return item, os.getpid()

    told = []
    with collected_warnings() as warnings:
        items, processes = zip(*forked(work, FEW), strict=True)
    assert list(items) == list(FEW) and processes[0] == os.getpid() != processes[-1]
    assert warnings == ["the same fault"]


def test_work_goes_on_meanwhile_and_each_process_keeps_to_its_share_of_the_cores(tmp_path):
    def work(_):
        (tmp_path / "begun").touch()
        return cores()

    with meanwhile(work, range(cores()), is_apart=True) as results:
        for _ in range(6000):
            if not (tmp_path / "begun").exists():
                time.sleep(0.01)
        assert (tmp_path / "begun").exists()
        assert results() == [1] * cores()


def test_no_process_outlives_a_block_that_fails():
    with pytest.raises(ZeroDivisionError), meanwhile(time.sleep, [600], is_apart=True):
        assert multiprocessing.active_children()
        raise ZeroDivisionError
    assert not multiprocessing.active_children()


def test_an_error_is_raised_and_a_dead_process_is_made_up_for():
    here = os.getpid()

    def refuse(item):
        if item == 7:
            raise InputError("seven")

    def die(item):
        return os._exit(1) if item == 7 and os.getpid() != here else item

    with pytest.raises(InputError, match="seven"):
        list(forked(refuse, ITEMS))
    assert list(forked(die, ITEMS)) == list(ITEMS)


def test_stations_read_in_processes_give_the_same_table_and_warnings(tmp_path, monkeypatch):
    network = phasebias.simulate(cores() + 4, 1, step=300, rinex=True, out=tmp_path / "net")
    inputs = shutil.copytree(network.inputs, tmp_path / "inputs")
    files = sorted((inputs / "obs").iterdir())
    for file in files[1:]:
        lines = file.read_text().splitlines(keepends=True)
        file.write_text(
            "".join(f"{'':60}ANT # / TYPE\n" if "ANT # / TYPE" in line else line for line in lines)
        )
    files[-1].write_bytes(files[-1].read_bytes()[:-150])

    def prepared():
        with collected_warnings() as warnings:
            return phasebias.prepare(inputs), sorted(warnings)

    expected, expected_warnings = prepared()
    monkeypatch.setattr(stations, "_WORTH_PROCESSES", 0)
    found, warnings = prepared()
    pd.testing.assert_frame_equal(found, expected)
    assert warnings == expected_warnings
    assert sum("names no antenna" in line for line in warnings) == 1 and any(
        "ends" in line for line in warnings
    )


@pytest.mark.parametrize("is_meanwhile", [True, False])
def test_an_interrupt_just_as_a_process_starts_is_not_lost_and_leaves_none(monkeypatch, is_meanwhile):
    start = multiprocessing.get_context("fork").Process.start

    def interrupted_start(process):
        start(process)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(multiprocessing.get_context("fork").Process, "start", interrupted_start)
    with pytest.raises(KeyboardInterrupt):
        if is_meanwhile:
            meanwhile(time.sleep, [20], is_apart=True).__enter__()
        else:
            spread(time.sleep, [20, 20], rows=10**7)
    assert not multiprocessing.active_children()
