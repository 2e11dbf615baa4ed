"""The time left, by a clock that the test turns."""

import itertools
import logging

import pytest

import phasebias
from phasebias import progress


@pytest.fixture
def lines(monkeypatch):
    """Return a function that runs steps of these seconds, and gives the lines of progress."""
    now, said = [0.0], []
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(logging.getLogger("phasebias"), "info", said.append)

    def run(seconds):
        for step in progress.with_progress(seconds, len(seconds), "Work"):
            now[0] += step
        return said

    return run


def test_the_time_left_follows_the_rate_so_far(lines):
    assert lines([10, 10, 40, 5]) == [
        "Work: 25%, about 30 s left",
        "Work: 50%, about 20 s left",
        "Work: 75%, about 20 s left",
    ]


def test_long_waits_are_in_minutes_and_hours(lines):
    assert lines([4500, 100, 1]) == ["Work: 33%, about 2.5 h left", "Work: 67%, about 38 min left"]


def test_a_quick_step_says_nothing(lines):
    assert lines([0.1] * 9) == []


def test_a_skipped_piece_says_nothing_of_the_rate(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    days = progress.Progress(5)
    days.skip()
    now[0] = 10.0
    assert (days.left(1), days.left(2)) == ("", ", about 30 s left")


def test_the_long_steps_of_two_bands_show_the_time_left(tmp_path, monkeypatch):
    inputs = phasebias.simulate(3, 2, step=300, rinex=True, extent=50, out=tmp_path).inputs
    said = []
    monkeypatch.setattr(progress, "monotonic", itertools.count(step=10).__next__)
    monkeypatch.setattr(logging.getLogger("phasebias"), "info", said.append)
    phasebias.compare(inputs, ["caa", "dd"], signal="G:L1+L2", ionosphere="weighted")
    joint = said[said.index("Adjusting G:L1 and G:L2 together") :]
    steps = {line.partition(":")[0] for line in joint if line.endswith(" left")}
    assert steps >= {"Forming the normal equations", "Finding the ionosphere", "Testing the fit"}
