"""Few, crowded epochs are solved station by station. That must be the papers' model still."""

import numpy as np
import pytest

import phasebias
from helpers import STRATEGIES, network_of
from phasebias.network import coding


@pytest.fixture(scope="module")
def table():
    return phasebias.simulate(24, 6, step=600, noise=0.03, drift=0, satellite_drift=0).observations


@pytest.fixture(params=["all", "4h"])
def both_ways(request, table, monkeypatch):
    options = {"interval": request.param, "arc_sigma": 0.02}
    dense = network_of(table, **options)
    monkeypatch.setattr(coding, "_CROWDED", 0)
    by_station = network_of(table, **options)
    assert by_station.graph.steady and not dense.graph.steady
    return dense, by_station


def test_it_gives_the_same_solution(both_ways):
    dense, by_station = both_ways
    assert by_station.closures == dense.closures
    assert by_station.model.fit.squares == pytest.approx(dense.model.fit.squares)
    assert by_station.model.fit.freedom == dense.model.fit.freedom
    arcs = phasebias.solve(dense).ambiguities
    expected, found = (own.solution(arcs["value"], arcs["fixed"]) for own in both_ways)
    assert list(found.ambiguities) == list(expected.ambiguities)
    for column in ("value", "sigma"):
        np.testing.assert_allclose(found.biases[column], expected.biases[column], atol=1e-7)
        np.testing.assert_allclose(found.ambiguities[column], expected.ambiguities[column], atol=1e-7)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_agrees_with_its_dense_self(both_ways, strategy):
    report = phasebias.diff([phasebias.solve(own, strategy) for own in both_ways])
    assert report.verdict == "agree"
    assert report.pairs["closures_compared"].min() > 0.9 * both_ways[0].closures
