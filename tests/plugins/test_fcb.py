"""The averaging strategy, against simulated truth and a dense solve."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasebias
from helpers import KEY, closures_fixed, network_of, truth_of, with_values
from phasebias_fcb import FractionalCycleBiases
from phasebias_fcb.shifts import ONE, Elimination
from steady_tables import Dense, intervals, passing_table, wrong_by

DAY = (1, 1000)


def solved(table, scales=DAY, arc_sigma=0.0, risk=1e-3):
    network = network_of(table, arc_sigma=arc_sigma, keep_all=True, **intervals(scales))
    return network, phasebias.solve(network, FractionalCycleBiases(risk))


def residuals(table, solution):
    """Each row's value - (receiver bias - satellite bias + ambiguity)."""
    biases = solution.biases.astype({"name": str}).sort_values("epoch")
    rows = table.merge(solution.ambiguities[[*KEY, "value"]], on=KEY, suffixes=("", "_arc")).sort_values(
        "epoch"
    )
    receiver, satellite = (
        pd.merge_asof(rows[["epoch", kind]], biases, on="epoch", left_by=kind, right_by="name")["value"]
        for kind in ("receiver", "satellite")
    )
    return (rows["value"] - rows["value_arc"]).to_numpy() - (receiver - satellite).to_numpy()


def thinned(table, seed, share):
    """Without a share of the rows. The first stays, since spans count from it."""
    return table[(np.random.default_rng(seed).random(len(table)) >= share) | (table.index == 0)]


@pytest.mark.parametrize("scales", [DAY, (1, 20), (2, 24), (1, 3)])
def test_it_fixes_every_closure_through_an_outage_and_across_spans(scales):
    table = passing_table(1, arc_sigma=0.02, scales=scales, outage=range(22, 27))
    network, solution = solved(table, scales, arc_sigma=0.02)
    assert wrong_by(table, solution.ambiguities, scales) < 1e-6
    assert closures_fixed(network, solution) == network.closures > 0
    assert np.abs(residuals(table, solution)).max() < 0.1


@given(st.integers(0, 10_000), st.sampled_from([2, 3, 7, 1000]), st.sampled_from([0.0, 0.3, 0.6, 0.8]))
def test_its_claims_are_true_and_its_tables_fit_whatever_the_gaps(seed, span, missing):
    table = thinned(passing_table(seed, 3, 6, 14, noise=0.003, scales=(1, span), period=8), seed, missing)
    network, solution = solved(table, (1, span))
    assert wrong_by(table, solution.ambiguities, (1, span)) < 1e-6
    assert closures_fixed(network, solution) == network.closures
    assert np.abs(residuals(table, solution)).max() < 0.03


def test_networks_that_share_no_satellite_are_each_solved():
    one, other = passing_table(1, receivers=3), passing_table(2, receivers=3)
    table = pd.concat(
        [one, other.assign(receiver=other["receiver"] + "b", satellite=other["satellite"] + "b")]
    )
    network, solution = solved(table.reset_index(drop=True))
    assert wrong_by(table, solution.ambiguities, DAY) < 1e-6
    assert closures_fixed(network, solution) == network.closures


def test_a_receivers_drift_changes_its_own_bias_alone():
    table = passing_table(3, arc_sigma=0.05)
    drift = np.where(table["receiver"] == "R2", 0.6 * table["epoch"] / 48, 0.0)
    (_, still), (_, drifting) = (
        solved(own, arc_sigma=0.05) for own in (table, with_values(table, True, drift))
    )
    change = drifting.biases["value"] - still.biases["value"]
    change -= np.where(still.biases["name"] == "R2", 0.6 * still.biases["epoch"] / 48, 0.0)
    assert drifting.ambiguities["fixed"].equals(still.ambiguities["fixed"])
    assert np.allclose(np.exp(2j * np.pi * change), np.exp(2j * np.pi * change[0]))


def dense_solve(table, arcs, arc_sigma):
    """All the biases and then the arcs' real values, with their covariance, in some datum."""
    dense, fixed = Dense(table, arcs, DAY), arcs["fixed"].to_numpy()
    design = dense.root * np.hstack([dense.biases, dense.arcs])
    holds = np.eye(design.shape[1])[len(dense.names) :][fixed] / arc_sigma
    data = np.append(dense.root[:, 0] * table["value"], arcs["value"][fixed] / arc_sigma)
    inverse = np.linalg.pinv(np.vstack([design, holds]), 1e-10)
    return dense, inverse @ data, inverse @ inverse.T


def test_values_and_sigmas_are_those_of_a_dense_solve_about_the_satellites_mean():
    table = passing_table(5, arc_sigma=0.05, outage=range(20, 24))
    far = (table["satellite"] == "G03") & (table["receiver"] == "R1") & (table["arc"] == 2)
    table.loc[far, "sigma"] = 0.9
    _, solution = solved(table, arc_sigma=0.05)
    arcs, biases = solution.ambiguities, solution.biases
    dense, values, covariance = dense_solve(table, arcs, 0.05)

    satellites = [place for place, (_, name) in enumerate(dense.names) if name[0] == "G"]
    about_mean = np.eye(len(satellites)) - 1 / len(satellites)
    weights = np.diag(
        np.linalg.pinv(about_mean @ covariance[np.ix_(satellites, satellites)] @ about_mean, 1e-9)
    )
    datum = np.eye(len(values))
    datum[: len(dense.names), satellites] -= weights / weights.sum()
    values, variances = datum @ values, np.diag(datum @ covariance @ datum.T)

    rows = [dense.names.index(dense.key(*row)) for row in zip(biases["epoch"], biases["name"], strict=True)]
    assert np.allclose(biases["value"], values[rows]) and np.allclose(biases["sigma"] ** 2, variances[rows])
    floats = np.flatnonzero(~arcs["fixed"])
    assert len(floats) and np.allclose(arcs["value"][floats], values[len(dense.names) + floats])
    assert np.allclose(arcs["sigma"][floats] ** 2, variances[len(dense.names) + floats] + 0.05**2)


def test_it_gives_one_row_for_each_satellite_and_span():
    network = network_of(passing_table(0, scales=(1, 24)), **intervals((1, 24)))
    rows = FractionalCycleBiases().solve(network).biases.query("kind == 'satellite'")
    assert rows.groupby(["epoch", "end"]).size().to_dict() == {(0, 23): 8, (24, 47): 8}


def test_the_stated_risks_add_up_to_about_the_runs_that_are_wrong():
    wrong, stated = 0, 0.0
    for seed in range(40):
        table = passing_table(seed, 3, 5, 16, arc_sigma=0.19, period=8)
        solution = FractionalCycleBiases(0.9).solve(
            network_of(table, arc_sigma=0.19, keep_all=True, **intervals(DAY))
        )
        assert solution.info["failure_probability"] <= 0.9
        wrong += wrong_by(table, solution.ambiguities, DAY) > 1e-6
        stated += solution.info["failure_probability"]
    assert wrong > 0 and stated / 3 <= wrong <= 2 * stated


def test_a_smaller_risk_fixes_less():
    table = passing_table(0, arc_sigma=0.14)
    (network, bold), (_, careful) = (solved(table, arc_sigma=0.14, risk=risk) for risk in (0.1, 1e-6))
    assert closures_fixed(network, careful) < closures_fixed(network, bold)
    assert careful.info["failure_probability"] <= 1e-6 < bold.info["failure_probability"] <= 0.1


def test_arcs_beyond_a_weak_link_stay_float_though_they_agree_with_each_other():
    """At epoch 24 all R0's arcs but one start afresh, and that one has a single poor value after it."""
    table = passing_table(2)
    later = (table["receiver"] == "R0") & (table["epoch"] >= 24)
    earlier = table[(table["receiver"] == "R0") & (table["epoch"] == 23)].iloc[-1]
    bridge = later & table[KEY].eq(earlier[KEY]).all(axis=1) & (table["epoch"] == 24)
    table.loc[later & ~bridge, "arc"] += 10
    table.loc[bridge, ["value", "sigma"]] += [0.8, 0.4]
    network, solution = solved(table)
    assert network.rank_defect == 5 + 8 - 1  # the link holds: R0 is one stretch
    assert wrong_by(table, solution.ambiguities, DAY) < 1e-6
    assert solution.ambiguities.query("receiver != 'R0'")["fixed"].all()


@pytest.mark.parametrize(("kind", "name"), [("receiver", "R3"), ("satellite", "G04")])
def test_a_member_whose_arcs_lie_anywhere_costs_only_its_own(kind, name):
    table = passing_table(4, receivers=7, arc_sigma=0.03)
    anywhere = np.random.default_rng(0).uniform(-0.5, 0.5, len(table))[table.groupby(KEY).ngroup()]
    table = with_values(table, table[kind] == name, anywhere)
    arcs = solved(table, arc_sigma=0.03)[1].ambiguities
    assert wrong_by(table, arcs, DAY) < 1e-6
    assert arcs["fixed"][arcs[kind] != name].all() and arcs["fixed"][arcs[kind] == name].sum() <= 1


def test_a_float_arc_into_the_next_span_leaves_what_rests_on_it_float():
    """G05's whole cycles reach the second span through one poor value alone, which is 0.8 cycle off."""
    scales, table = (1, 24), passing_table(6, scales=(1, 24))
    later = (table["satellite"] == "G05") & (table["epoch"] >= 24)
    earlier = table[(table["satellite"] == "G05") & (table["epoch"] == 23)].iloc[0]
    bridge = later & table[KEY].eq(earlier[KEY]).all(axis=1) & (table["epoch"] == 24)
    table.loc[later & ~bridge, "arc"] += 10
    table.loc[bridge, ["value", "sigma"]] += [0.8, 0.4]
    arcs = solved(table, scales)[1].ambiguities
    assert bridge.sum() == 1 and wrong_by(table, arcs, scales) < 1e-6
    assert arcs["fixed"][arcs["satellite"] != "G05"].all()
    assert arcs["sigma"][~arcs["fixed"]].min() >= 0.4


def test_a_slip_between_two_spans_costs_only_its_own_arc():
    scales, table = (1, 24), passing_table(7, scales=(1, 24))
    ends = table.groupby(KEY)["epoch"].agg(["min", "max"])
    crossing = ends[(ends["min"] < 24) & (ends["max"] >= 24)].index
    for key in crossing[:4]:
        slipped = with_values(table, table[KEY].eq(list(key)).all(axis=1) & (table["epoch"] >= 24), 1.0)
        network = network_of(slipped, keep_all=True, **intervals(scales))
        arcs = FractionalCycleBiases().solve(network).ambiguities
        assert list(arcs[~arcs["fixed"]].set_index(KEY).index) == [key]
        assert wrong_by(table, arcs, scales) < 1e-6


def test_errors_that_the_model_does_not_know_leave_it_right_and_its_sigmas_honest():
    scores = []
    for seed in range(3):
        errors = {"drift": 0.3, "satellite_drift": 0, "multipath": 0.03, "type_bias": 0.05, "bad_stations": 1}
        simulation = phasebias.simulate(9, 12, seed, step=900, noise=0.04, arc_sigma=0.04, **errors)
        network = network_of(simulation.observations, arc_sigma="auto", satellite_interval="1d")
        solution = phasebias.solve(network, "fcb")
        arcs, truth = solution.ambiguities, simulation.truth
        fixed = arcs["fixed"].to_numpy()
        wrong = arcs["value"].to_numpy() - truth_of(
            truth.ambiguities.rename(columns={"value": "truth"}), arcs
        )
        assert not network.graph.kruskal(np.flatnonzero(fixed)).transform(wrong)[fixed].any()
        assert closures_fixed(network, solution) > 0.85 * network.closures

        found, true = (
            own.biases.query("kind == 'satellite'").groupby("name", observed=True)
            for own in (solution, truth)
        )
        phasors = np.exp(2j * np.pi * (found["value"].first() - true["value"].first()).dropna())
        scores += list(np.angle(phasors / phasors.sum()) / (2 * np.pi) / found["sigma"].first())
    assert 0.7 < np.std(scores) < 1.4


@given(st.integers(0, 10_000))
def test_equations_in_whole_numbers_are_solved_exactly(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 2, (8, 10)) * (rng.random((8, 10)) < 0.5)
    constants = matrix @ rng.integers(-50, 50, 10)
    system = Elimination(rng.integers(1, 9, 10).tolist())
    taken = [
        system.require_zero(dict(enumerate(row.tolist())) | {ONE: -int(constant)})
        for row, constant in zip(matrix, constants, strict=True)
    ]
    free = dict(enumerate(rng.integers(-9, 9, 10))) | {ONE: 1}
    found = [
        sum(factor * free[key] for key, factor in system.reduced({unknown: 1}).items())
        for unknown in range(10)
    ]
    assert np.array_equal(matrix[taken] @ found, constants[taken])
    assert np.linalg.matrix_rank(matrix[taken]) == sum(taken) > 0


def test_no_rounding_error_chooses_between_two_arcs_that_witness_only_each_other():
    """R0 alone sees a satellite, twice, and half a cycle apart. Either arc could be its datum."""
    epoch, receiver, satellite = np.indices((40, 3, 5)).reshape(3, -1)
    is_lone, is_late = satellite == 4, epoch >= 20
    table = pd.DataFrame(
        {"epoch": epoch, "receiver": receiver, "satellite": satellite, "arc": is_lone & is_late}
    )
    table = table.assign(value=0.45 * table["arc"], arc=table["arc"].astype(int))[~is_lone | (receiver == 0)]
    marks = set()
    for seed in range(12):
        sigma = 0.05 * (1 + 1e-13 * np.random.default_rng(seed).normal(size=len(table)))
        marks.add(tuple(solved(table.assign(sigma=sigma))[1].ambiguities["fixed"]))
    assert len(marks) == 1 and marks.pop().count(False) == 1
