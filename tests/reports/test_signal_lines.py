"""What the user is told about each signal, and which signals set the exit code."""

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import random_table, table_of, with_values
from phasebias import Solution


@pytest.fixture(scope="module")
def with_a_weak_signal():
    return pd.concat(
        [random_table(0, seen=1).assign(signal="G:WL"), table_of(("123",)).assign(signal="E:WL")]
    )


@pytest.fixture(scope="module")
def full():
    return phasebias.solve(random_table(0, 8, 10, epochs=10, seen=1, slips=0, outages=0), arc_sigma=0)


def test_a_weak_signal_is_reported_and_sets_the_exit_code_only_if_asked_for(with_a_weak_signal, tmp_path):
    report = phasebias.compare(with_a_weak_signal, ["caa", "loyer"], out=tmp_path)
    weak, strong = report.summary()["signals"]
    assert report.exit_code == phasebias.read_report(tmp_path).exit_code == 0
    assert weak.startswith("E:WL: inconclusive, which does not set the exit code. The network has no closure")
    assert strong.startswith("G:WL: both agree, on ") and report.sentence.endswith("Not judged: E:WL.")
    assert phasebias.compare(with_a_weak_signal, ["caa", "loyer"], signal=["G:WL", "E:WL"]).exit_code == 3
    assert phasebias.compare(with_a_weak_signal.query("signal == 'E:WL'"), ["caa", "loyer"]).exit_code == 3


def test_a_solution_that_agrees_on_no_signal_is_not_set_aside(full):
    few = Solution(biases=full.biases[full.biases["name"].isin(["G01", "G02"])])
    assert phasebias.diff([full, full, few]).exit_code == 3


def test_the_line_says_how_much_agrees_and_who_fixed_little(full):
    arcs = full.ambiguities
    timid = Solution(arcs.assign(fixed=arcs["receiver"] <= "R1", sigma=0.01), full.biases)
    (line,) = phasebias.diff({"bold": full, "timid": timid}).summary()["signals"]
    assert line == (
        "default: both agree, on 63 of 63 closures and 10 satellites (within 0.000 cycle). "
        "Fixed little: timid (14%)."
    )


def test_the_line_and_the_next_step_name_the_station_to_blame(full):
    arcs = full.ambiguities
    rows = (arcs["receiver"] == "R4") & arcs["satellite"].isin(["G01", "G02", "G03"])
    summary = phasebias.diff({"a": full, "b": Solution(with_values(arcs, rows, 1)), "c": full}).summary()
    assert summary["signals"] == [
        "default: b disagrees with the others, in the integers (3 suspect arcs). Most suspects are at R4."
    ]
    assert "--exclude R4" in summary["next_step"]


def test_the_page_shows_the_figure_that_decided_and_not_the_rms(full, tmp_path):
    burst = (full.biases["name"] == "G02") & np.isin(full.biases["epoch"], [4, 5])
    phasebias.diff([full, Solution(biases=with_values(full.biases, burst, 0.4))], out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "disagree<small>biases 0.400 cycle</small>" in page and "two may be 0.2 apart" in page


def test_a_signal_that_was_asked_for_and_that_only_one_has_is_named(with_a_weak_signal, caplog):
    both = phasebias.solve(with_a_weak_signal)
    phasebias.diff([both, phasebias.solve(with_a_weak_signal, signal="G:WL")], signal="G:WL,E:WL")
    assert "Not compared: E:WL" in caplog.text
