"""A slice of benchmarks/verdicts.py meets its targets, and the benchmark can see a miss."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import verdicts
from verdict_families import FAMILIES, RIGHT, WRONG, draw

import phasebias


def test_two_pairs_of_each_family_meet_the_targets_through_diff(capsys):
    runs = verdicts.measure(2 * max(len(WRONG), len(RIGHT)), check_every=1)
    assert runs.groupby("family").size().reindex(FAMILIES, fill_value=0).min() >= 2
    assert runs["ample"].sum() > len(RIGHT)
    verdicts.report(runs)
    assert verdicts.passed(runs), capsys.readouterr().out


@pytest.mark.parametrize(
    ("family", "verdict", "count", "passes"),
    [
        ("burst", "agree", 1, False),
        ("burst", "inconclusive", 2000, True),
        ("gauges", "disagree", 1, True),
        ("gauges", "disagree", 2, False),
        ("gauges", "inconclusive", 99, True),
        ("gauges", "inconclusive", 100, False),
        ("gauges", "KeyError: 'sigma'", 1, False),
    ],
)
def test_each_target_is_missed_at_its_limit(family, verdict, count, passes):
    wrong = pd.DataFrame(dict(family="burst", k=range(2000), wrong=True, ample=False, verdict="disagree"))
    runs = pd.concat([wrong, wrong.assign(family="gauges", wrong=False, ample=True, verdict="agree")])
    runs.loc[(runs["family"] == family) & (runs["k"] < count), "verdict"] = verdict
    assert verdicts.passed(runs) == passes


@pytest.mark.parametrize(
    ("family", "k", "seed"),
    [("receiver-biases", 400, 1225), *(("wandering-receivers", k, 77) for k in (78, 122, 360, 580))],
)
def test_receivers_that_all_wander_do_not_excuse_one_that_is_off(family, k, seed):
    """In these, with sigmas and without, the walks are large enough to pass for errors that last."""
    report = phasebias.diff(verdicts.solutions_of(draw(family, k, seed)))
    assert report.verdict == "inconclusive" and "may differ on the receiver" in report.sentence


def test_receivers_that_wander_enough_to_hide_a_fault_do_not_agree():
    """Here one side's receivers are random constants, and the other's move. No mean reaches 0.25 cycle."""
    pair = verdicts.solutions_of(draw("receiver-biases", 350, 1229))
    report = phasebias.diff(pair)
    assert report.verdict == "inconclusive" and "the receivers wander" in report.sentence
    assert phasebias.diff(pair, tolerance=0.49).verdict == "agree"


def test_a_verdict_that_always_agrees_is_caught_and_its_misses_are_listed(monkeypatch, capsys):
    monkeypatch.setattr(verdicts, "quick_verdict", lambda pair: "agree")
    verdicts.report(verdicts.measure(3, families=["wrong-arcs"]))
    printed = capsys.readouterr().out
    assert "MISSED\n    wrong-arcs: 1 2\n" in printed
    assert "ERROR in wrong-arcs 0: agree, but diff says disagree" in printed


def test_a_pair_depends_on_its_seed_family_and_number_alone():
    first, other_number, other_seed, again = (
        draw("jump", k, seed).b["biases"] for k, seed in [(3, 0), (4, 0), (3, 1), (3, 0)]
    )
    assert first.equals(again) and not first.equals(other_number) and not first.equals(other_seed)


def test_the_generator_loads_nothing_of_phasebias():
    code = "import sys, verdict_families; sys.exit(any(name.startswith('phasebias') for name in sys.modules))"
    benchmarks = Path(verdicts.__file__).parent
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": str(benchmarks)}, check=True)
