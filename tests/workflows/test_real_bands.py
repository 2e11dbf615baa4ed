"""Bands, and wide lanes without codes, on real stations."""

import numpy as np
import pytest

import phasebias
from phasebias.formats.rinex_navigation import read_navigation
from phasebias.formats.sp3 import read_sp3
from phasebias.observations.orbits import Orbits, broadcast_clock, sampled

RTKLIB = np.array([-9.1833, -135.0868, 16.9441])
"""HERT minus HERS, by the SOURCE.md beside their files."""
HERS = ("hers-2018-001/obs", "hers-2018-001/products/P1C1*", "models/igs14_1958*")
BROADCAST = "hers-2018-001/products/brdc*"
WETTZELL = ("day-2020-177/obs", "grg-2020-177/*_MN.rnx.gz")
IBERIA = ("iberia-2008-148/obs", "iberia-2008-148/products", "models/igs05*", "models/*.snx.gz")


@pytest.fixture(scope="module")
def find(shared):
    return lambda *patterns: [path for own in patterns for path in sorted((shared / "data").glob(own))]


def test_broadcast_orbits_and_clocks_are_within_metres_of_the_igss(find):
    broadcast = read_navigation(*find(BROADCAST))
    orbits, precise = Orbits([sampled(broadcast)]), read_sp3(*find("hers-2018-001/products/*.sp3"))
    clock_errors = []
    for name in ("G01", "G07", "G20", "G32"):
        orbit, clock, own = precise.orbits[name], precise.clocks[name], broadcast_clock(broadcast[name])
        assert np.linalg.norm(orbits.positions(name, orbit.times) - orbit.positions, axis=1).max() < 6
        clock_errors.append(np.interp(clock.times, own.times, own.seconds) - clock.seconds)
    # The two time scales differ by what all satellites share.
    assert np.abs(clock_errors - np.mean(clock_errors, axis=0)).max() < 1e-8


def test_herstmonceux_gives_rtklibs_baseline_and_the_integers_of_the_codes(find):
    report = phasebias.compare(
        find(*HERS, BROADCAST), signal="G:L1+L2", ionosphere="none", coordinates="free"
    )
    assert report.verdict == "agree" and len(report.raw) == 5
    for solution in report.raw.values():
        assert solution.ambiguities["fixed"].mean() >= 0.95
        for _, own in solution.parameters.query("kind in ['x', 'y', 'z']").groupby("signal"):
            positions = own.pivot(index="name", columns="kind", values="value")
            assert np.linalg.norm(positions.loc["HERT"] - positions.loc["HERS"] - RTKLIB) < 0.005
    wide = phasebias.solve(find(*HERS[:2], BROADCAST), signal="G:WL")
    (pair,) = phasebias.diff([report.raw["caa"], wide]).pairs.itertuples()
    assert pair.verdict == "agree" and pair.closures_compared > 0.85 * pair.closures_possible


@pytest.mark.parametrize("signals", ["G:L1+L2,E:L1+L5", "G:L1,E:L1"])
def test_an_hour_at_wettzell_fixes_gps_and_galileo(find, signals):
    solution = phasebias.solve(find(*WETTZELL), signal=signals)
    assert all(run["closures_fixed"] == run["closures"] >= 5 for run in solution.info["runs"])
    positions = solution.parameters.query("kind in ['x', 'y', 'z']").pivot_table(
        "value", ["name", "signal"], "kind"
    )
    baselines = positions.loc["WTZZ"] - positions.loc["WTZR"]
    assert np.linalg.norm(baselines.loc["G:L1"] - baselines.loc["E:L1"]) < 0.005


@pytest.mark.parametrize(("method", "share"), [("blewitt", 0.45), ("gamit", 0.8)])
def test_iberias_wide_lanes_without_codes_are_those_of_the_codes(find, method, share):
    solutions = [phasebias.solve(find(*IBERIA), signal="G:WL", wide_lane=own) for own in ("mw", method)]
    (pair,) = phasebias.diff(solutions).pairs.itertuples()
    assert (
        pair.closures_compared > share * pair.closures_possible
        and pair.suspects <= 0.02 * pair.closures_compared
    )


def test_orbits_of_another_day_are_named(find):
    with pytest.raises(phasebias.InputError, match=r"They are not in .*SP3"):
        phasebias.solve(find("day-2020-177"), signal="G:L1")
