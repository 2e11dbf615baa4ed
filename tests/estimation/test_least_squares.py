import numpy as np
import pytest

import phasebias
from helpers import (
    STRATEGIES,
    claims_are_true,
    closures_fixed,
    dense_biases,
    design,
    network_of,
    random_table,
    truth_of,
)
from phasebias import toolkit
from phasebias.estimation import normals


@pytest.fixture
def small_panels(monkeypatch):
    """Make a small network take the path of a large one."""
    monkeypatch.setattr(normals, "WHOLE", 0)
    monkeypatch.setattr(normals, "PANEL", 16)


@pytest.mark.parametrize("arc_sigma", [0, 0.05])
@pytest.mark.parametrize("span", [1, 3])
def test_biases_and_sigmas_match_a_dense_solve(arc_sigma, span):
    for seed in range(8):
        table = random_table(seed, noise=0.02)
        network = network_of(table, arc_sigma=arc_sigma, interval=span if span > 1 else "epoch")
        solution = network.solution(
            truth_of(table, network.arcs), np.random.default_rng(seed).random(network.graph.n_arcs) < 0.8
        )
        assert np.allclose(
            solution.biases[["value", "sigma"]].T, dense_biases(table, solution, arc_sigma, span), atol=1e-8
        )


def test_panels_give_the_dense_answer(small_panels):
    table = random_table(1, 3, 4, epochs=150, slips=0.06, noise=0.02)
    network = network_of(table, arc_sigma=0.03)
    solution = network.solution(truth_of(table, network.arcs), np.arange(network.graph.n_arcs) % 7 > 0)
    assert len(network.model.normals.fronts[-1]) < network.graph.n_arcs / 2
    assert np.allclose(solution.biases[["value", "sigma"]].T, dense_biases(table, solution, 0.03), atol=1e-8)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_strategies_work_window_by_window(small_panels, strategy):
    table = random_table(2, epochs=150, slips=0.04, seen=0.9, outages=0.02, arc_sigma=0.02)
    network = network_of(table, arc_sigma=0.02)
    solution = phasebias.solve(network, strategy)
    assert claims_are_true(table, solution)
    assert closures_fixed(network, solution) >= 0.97 * network.closures


@pytest.mark.parametrize("arc_sigma", [0, 0.05])
def test_adop_is_the_same_on_every_tree(arc_sigma):
    table = random_table(4, noise=0.05)
    network = network_of(table, arc_sigma=arc_sigma)
    biases, own, _ = (
        part / table["sigma"].to_numpy()[:, None] if i < 2 else part
        for i, part in enumerate(design(table, network.arcs))
    )
    reduced = own - biases @ np.linalg.lstsq(biases, own)[0]
    for seed in range(3):
        tree = network.graph.kruskal(np.random.default_rng(seed).permutation(network.graph.n_arcs))
        loops, kept = tree.closure_matrix().toarray(), reduced[:, tree.closure_arcs]
        assert toolkit.adop(np.linalg.inv(kept.T @ kept) + arc_sigma**2 * loops @ loops.T) == pytest.approx(
            network.model.adop
        )


@pytest.mark.parametrize("true", [0, 0.03, 0.08])
def test_the_arc_sigma_is_recovered(true):
    observations = phasebias.simulate(12, 6, step=120, noise=0.02, arc_sigma=true).observations
    assert network_of(observations, arc_sigma="auto").arc_sigma == pytest.approx(true, rel=0.2)


def test_noise_is_estimated_where_there_are_no_sigmas():
    table = random_table(0, 6, 6, epochs=30, noise=0.0)
    table["value"] += np.random.default_rng(0).normal(0, 0.04, len(table))
    assert network_of(table.drop(columns="sigma")).observations["sigma"].iloc[0] == pytest.approx(
        0.04, rel=0.1
    )


def test_the_sigmas_cover_the_errors():
    ratios = []
    for seed in range(12):
        simulation = phasebias.simulate(5, 1, seed, step=120, noise=0.02, arc_sigma=0.02, outages=0)
        found = phasebias.solve(simulation.observations, arc_sigma=0.02).biases.query("sigma > 0")
        true = simulation.truth.biases.set_index(["epoch", "name"])["value"]
        error = (
            found["value"]
            - true[list(zip(found["epoch"], found["name"], strict=True))].to_numpy()
            + true[:, "S001"][found["epoch"]].to_numpy()
        )
        ratios += list((error - error.round()) / found["sigma"])
    assert np.std(ratios) == pytest.approx(1, abs=0.1)


def test_validation_frees_an_arc_that_is_half_a_cycle_off():
    table = random_table(0, seen=1, slips=0, outages=0)
    table.loc[(table["receiver"] == "R0") & (table["satellite"] == "G01"), "value"] += 0.42
    for strategy in STRATEGIES:
        arcs = phasebias.solve(table, strategy, arc_sigma=0.02).ambiguities
        assert arcs[~arcs["fixed"]][["receiver", "satellite"]].to_numpy().tolist() == [["R0", "G01"]], (
            strategy
        )
