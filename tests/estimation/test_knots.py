"""Slow unknowns as knots, and satellite biases that drift."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from helpers import network_of, truth_of
from phasebias import Network, toolkit
from phasebias.estimation.knots import Knots, Process
from phasebias.network.network import layout_of, row_cells
from phasebias_caa.qr import RecursiveQR
from steady_tables import Dense, in_small_panels, intervals, passing_table

PROCESS = Process(spacing=10, sigma=0.3, step_sigma=0.1)
CELLS = st.lists(st.tuples(st.integers(0, 3), st.integers(-50, 200)), min_size=1, max_size=30)


@given(CELLS)
def test_shares_interpolate_a_straight_line_and_every_knot_is_needed(cells):
    owner, time = np.array(cells).T
    knots = Knots.of(PROCESS, owner, time)
    assert np.allclose(knots.shares @ (1000 * knots.owner + knots.time), 1000 * owner + time)
    assert (knots.shares.sum(axis=0) > 0).all() and not (knots.time % 10).any()


@given(CELLS)
def test_the_prior_is_that_of_an_exponential_covariance_across_any_gap(cells):
    knots = Knots.of(PROCESS, *np.array(cells).T)
    memory = 2 * 0.3**2 / (0.1**2 / 10)
    covariance = 0.3**2 * np.exp(-np.abs(knots.time[:, None] - knots.time) / memory)
    prior = knots.prior().toarray()
    assert np.allclose(np.linalg.inv(prior.T @ prior), covariance * (knots.owner[:, None] == knots.owner))


def drifting(table, scales):
    network = network_of(table, arc_sigma=0.03, **intervals(scales))
    graph, model = network.graph, network.model
    knots = Knots.of(PROCESS, graph.arc_head[graph.cell_arc], graph.cell_epoch.astype(int))
    drift = replace(knots.spanning("drift", -np.ones(len(table)), graph.cell_epoch), is_drift=True)
    wider = toolkit.SpanningModel(graph, table["value"].to_numpy(), model.weight, others=[drift])
    wider.arc_sigma = 0.03
    parts = (network.observations, layout_of(network), wider, row_cells(network), network.positions)
    return Network(*parts), knots


@pytest.mark.parametrize("engine", ["whole", "panels", "qr"])
@pytest.mark.parametrize("scales", [(1, 1000), (1, 17)])
def test_a_satellites_bias_includes_its_drift_as_in_a_dense_solve(scales, engine):
    table = passing_table(2, receivers=4, satellites=6, epochs=32, noise=0.03, scales=scales)
    with in_small_panels(engine == "panels"):
        network, knots = drifting(table, scales)
        truth, fixed = truth_of(table, network.arcs).astype(float), np.ones(len(network.arcs), bool)
        solution = network.solution(truth, fixed)
        if engine == "qr":
            solution = network.tables(RecursiveQR(network).adjustment(truth, fixed))

    dense, shares, arcs = Dense(table, network.arcs, scales), knots.shares.toarray(), len(truth)
    free = null_space(dense.datum(solution.biases))
    size, slow = free.shape[1], shares.shape[1]
    matrix = np.block(
        [
            [dense.root * dense.biases @ free, -dense.root * shares, dense.root * dense.arcs],
            [np.zeros((slow, size)), knots.prior().toarray(), np.zeros((slow, arcs))],
            [np.zeros((arcs, size + slow)), np.eye(arcs) / 0.03],
        ]
    )
    data = np.append(dense.root[:, 0] * (table["value"] - dense.arcs @ truth), np.zeros(slow + arcs))
    of_satellite = np.hstack([-dense.biases.clip(max=0) @ free, shares, np.zeros((len(table), arcs))])
    gains = of_satellite @ np.linalg.pinv(matrix)

    found = table.merge(
        solution.biases, left_on=["epoch", "satellite"], right_on=["epoch", "name"], how="left"
    )
    assert np.allclose(found["value_y"], gains @ data, atol=1e-7)
    assert np.allclose(found["sigma_y"], np.linalg.norm(gains, axis=1), atol=1e-7)
