import numpy as np
import pytest

import phasebias
from helpers import network_of, random_table
from phasebias import Solution
from phasebias.network.modelling import ModelOptions
from phasebias.solutions.narrow_lane import FixedWideLane, NarrowLane, narrow_network, narrow_signal

EXACT = ModelOptions(arc_sigma=0.0)


@pytest.fixture(scope="module")
def wide():
    simulation = phasebias.simulate(5, 2, step=300, noise=0.01, arc_sigma=0, narrow_lane=True)
    return network_of(simulation.observations)


def test_a_narrow_lane_follows_if_the_data_allow_it_and_it_is_wanted(wide):
    assert narrow_signal(wide) == narrow_signal(wide, ["G:NL"]) == "G:NL"
    assert narrow_signal(wide, ["G:WL"]) is None
    assert narrow_signal(network_of(random_table(0).assign(signal="G:WL"))) is None


def test_an_arc_without_a_wide_lane_integer_has_no_narrow_lane(wide):
    integers = np.zeros(len(wide.arcs))
    integers[:3] = np.nan
    assert len(narrow_network(wide, integers, EXACT).arcs) == len(wide.arcs) - 3
    assert narrow_network(wide, integers * np.nan, EXACT) is None


def test_the_wide_lanes_gauge_moves_the_narrow_lanes_biases_and_not_its_data(wide):
    first = phasebias.solve(wide, "loyer")
    arcs, biases = (table[table["signal"] == "G:WL"] for table in (first.ambiguities, first.biases))
    satellite = wide.satellites[0]
    moved = Solution(
        arcs.assign(value=arcs["value"] + (arcs["satellite"] == satellite)),
        biases.assign(value=biases["value"] + (biases["name"] == satellite)),
    )
    before, after = (FixedWideLane.of(wide, own) for own in (Solution(arcs, biases), moved))
    network = narrow_network(wide, before.integers, EXACT)
    assert narrow_network(wide, after.integers, EXACT).observations.equals(network.observations)

    narrow = phasebias.solve(network, "loyer")
    unmoved, followed = (NarrowLane(network).completed(narrow, network, own) for own in (before, after))
    change = followed.biases["value"] - unmoved.biases["value"]
    f2_over_f1_minus_f2 = 60 / 17
    assert np.allclose(change.abs(), f2_over_f1_minus_f2 * (narrow.biases["name"] == satellite))
