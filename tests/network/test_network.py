import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import KEY, network_of, random_table
from phasebias.network.layout import overlapping
from phasebias.network.network import layout_of, reordered, row_arcs, rows_of


@pytest.mark.parametrize("interval", ["epoch", 3, "all"])
def test_each_row_knows_its_arc_in_any_order(interval):
    network = network_of(random_table(3), interval=interval)
    order = np.random.default_rng(0).permutation(len(network.observations))
    for own in (network, reordered(network, order)):
        assert own.arcs[KEY].iloc[row_arcs(own)].to_numpy().tolist() == rows_of(own)[KEY].to_numpy().tolist()


def test_biases_go_to_a_table_and_come_back():
    network = network_of(random_table(5))
    layout, present = layout_of(network), network.graph.root >= 0
    biases = np.where(present, np.random.default_rng(0).normal(size=present.shape), np.nan)
    table = layout.bias_table(value=biases).sample(frac=1, random_state=0)
    assert np.array_equal(layout.bias_array(table), biases, equal_nan=True)


def test_a_strategy_cannot_write_to_the_data():
    with pytest.raises(ValueError, match="read-only"):
        network_of(random_table(0)).model.value[0] = 0


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_arcs_are_those_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 60, 25)
    arcs = pd.DataFrame(
        {
            "receiver": rng.choice(["a", "b"], 25),
            "satellite": "s",
            "start": start,
            "end": start + rng.integers(0, 6, 25),
        }
    )
    rows = list(arcs.itertuples())
    meets = [
        any(a is not b and a.receiver == b.receiver and a.start <= b.end and b.start <= a.end for b in rows)
        for a in rows
    ]
    assert overlapping(arcs).tolist() == meets


def test_sigmas_too_far_apart_for_the_arithmetic_are_refused_with_a_remedy():
    table = random_table(0, epochs=30, seen=1, outages=0)
    switched_off = table["sigma"].mask(table["receiver"] == min(table["receiver"]), 1e4)
    with pytest.raises(phasebias.InputError, match=r"sigmas run from 0.0015 to 1e\+04 cycle.*--exclude"):
        phasebias.solve(table.assign(sigma=switched_off))
