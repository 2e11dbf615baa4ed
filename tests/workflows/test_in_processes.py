"""What a large run does in other processes gives the tables that a small one's way gives."""

import pandas as pd
import pytest

import phasebias
from phasebias.observations.recognised import recognise
from phasebias.parallel import forking
from phasebias.parallel.shares import can_share
from phasebias.workflows import vetting
from phasebias.workflows.loading import load
from phasebias.workflows.settings import Settings

pytestmark = pytest.mark.skipif(not can_share(), reason="it takes two cores, and Linux")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Wide lanes that carry narrow ones. One station is noisy, and one's arcs lie anywhere."""
    day = phasebias.simulate(7, 6, step=300, rinex=True, out=tmp_path_factory.mktemp("day"))
    rows = phasebias.prepare(day.inputs, signal=["G:WL", "G:NL"], screen=False).drop(columns="phase_sigma")
    noisy, astray = (rows["receiver"] == name for name in rows["receiver"].unique()[1:3])
    rows.loc[noisy, "sigma"] /= 8
    rows.loc[astray, "value"] += 0.382 * rows["satellite"].cat.codes[astray] ** 2
    return rows


def test_the_report_is_the_same(table, tmp_path, monkeypatch):
    def report(folder):
        phasebias.compare(table, ["caa", "fcb"], screen=True, out=tmp_path / folder)
        paths = sorted((tmp_path / folder).rglob("*.parquet"))
        return {path.relative_to(tmp_path / folder).as_posix(): pd.read_parquet(path) for path in paths}

    here = report("here")
    monkeypatch.setattr(vetting, "_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(forking, "_LEAST_ROWS", 0)
    apart = report("apart")
    assert {"downweighted", "excluded"} <= set(here["stations.parquet"]["state"])
    assert here.keys() == apart.keys() and "G:NL" in set(here["pairs.parquet"]["signal"])
    for name, rows in here.items():
        ours, theirs = (own.drop(columns="seconds", errors="ignore") for own in (rows, apart[name]))
        pd.testing.assert_frame_equal(ours, theirs, atol=1e-7, obj=name)


def test_judged_rows_get_their_own_vetted_phases(table):
    key = ["epoch", "receiver", "satellite"]
    vetted = phasebias.prepare(table, screen=True).astype(dict.fromkeys(key[1:], str)).set_index(key)
    judged = phasebias.networks(table, screen=True)["G:WL"].observations.astype(dict.fromkeys(key[1:], str))
    assert len(judged) < len(vetted)
    judged = judged.set_index(key)
    for column in ("phase_residual", "phase_sigma", "phase_arc", "marker_given"):
        pd.testing.assert_series_equal(judged[column], vetted[column][judged.index])


def test_errands_are_done_only_while_another_process_works(table, monkeypatch):
    done = []
    load(recognise(table), Settings.of({}), errands=[lambda: done.append("alone")])
    monkeypatch.setattr(vetting, "_WORTH_A_PROCESS", 0)
    load(recognise(table), Settings.of({}), errands=[lambda: done.append("beside a process")])
    assert done == ["beside a process"]
