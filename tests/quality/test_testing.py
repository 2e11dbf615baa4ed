import numpy as np
import pytest

import phasebias
from helpers import design, network_of, random_table, table_of, with_values
from phasebias.quality import testing


def clean(seed=0, receivers=5, epochs=40):
    return random_table(seed, receivers, 6, epochs, noise=0.04, seen=1, slips=0, outages=0)


def cell(table, receiver="R2", satellite="G03"):
    return (table["receiver"] == receiver) & (table["satellite"] == satellite)


def faults_in(table, **options):
    return phasebias.inspect(table, screen=True, **options)["faults"]


def test_de_jonge_constants():
    assert (testing.critical_value(), testing.noncentrality()) == pytest.approx((10.828, 17.075), abs=1e-3)
    level, critical = testing.model_test(689)
    assert (round(level, 3), round(critical, 1)) == (0.653, 673.9)


@pytest.mark.parametrize("seed", range(4))
def test_statistics_match_a_dense_projector(seed):
    table = random_table(seed, noise=0.05, seen=0.85)
    network, root = network_of(table), 1 / table["sigma"].to_numpy()
    biases, own, _ = design(table, network.arcs)
    matrix = root[:, None] * np.hstack([biases, own])
    projector = np.eye(len(table)) - matrix @ np.linalg.pinv(matrix, 1e-10)
    residuals = projector @ (root * table["value"])
    assert network.model.fit.squares == pytest.approx(residuals @ residuals)
    assert network.model.fit.freedom == round(np.trace(projector))
    for tests, faults in zip(
        testing.observation_tests(network.model), (np.eye(len(table)), np.tril(own @ own.T)), strict=True
    ):
        faults = root[:, None] * faults
        assert np.allclose(tests.weight, (faults * (projector @ faults)).sum(axis=0), atol=1e-2)
        assert np.allclose(tests.projection, residuals @ faults, atol=1e-5)


def test_the_approximation_for_large_networks_is_close_and_errs_towards_smaller_statistics():
    model = network_of(random_table(0, 10, 10, 30, seen=0.95, slips=0.01, outages=0)).model
    for exact, near in zip(
        testing.observation_tests(model), testing.observation_tests(model, work=0), strict=True
    ):
        ratio = near.weight[exact.weight > 0] / exact.weight[exact.weight > 0]
        assert ratio.min() > 1 - 1e-9 and np.sqrt(ratio.max()) < 1.05  # the statistics, to 5%


def test_a_fault_of_the_minimal_detectable_size_is_found_four_times_in_five():
    found = {"outlier": 0, "slip": 0, "screened": 0}
    for seed in range(100):
        table = clean(seed, 4, 12)
        row = table.index[cell(table) & (table["epoch"] == 6)][0]
        sizes = testing.observation_tests(network_of(table).model)
        for i, (kind, rows) in enumerate(
            (("outlier", table.index == row), ("slip", cell(table) & (table.index >= row)))
        ):
            faulty = with_values(table, rows, sizes[i].detectable[row])
            found[kind] += (
                testing.observation_tests(network_of(faulty).model)[i].statistic[row] ** 2
                > testing.critical_value()
            )
        kept = phasebias.prepare(
            with_values(table, table.index == row, sizes[0].detectable[row]), screen=True
        )
        found["screened"] += not (cell(kept) & (kept["epoch"] == 6)).any()
    assert all(68 <= hits <= 90 for hits in found.values()), found


def test_a_hidden_slip_and_an_outlier_are_found_at_their_epochs():
    table = clean()
    table = with_values(table, cell(table) & (table["epoch"] >= 17), 1)
    table = with_values(table, cell(table, "R0", "G05") & (table["epoch"] == 30), -300)
    report = phasebias.compare(table, ["caa", "loyer"], screen=True)
    large = report.faults[report.faults["statistic"].abs() > 5]
    assert large[["kind", "receiver", "satellite", "epoch"]].to_numpy().tolist() == [
        ["slip", "R2", "G03", 17],
        ["outlier", "R0", "G05", 30],
    ]
    assert list(large["size"]) == pytest.approx([1, -300], abs=0.2) and len(report.faults) < 7
    assert list(report.runs["closures_fixed"]) == [21, 21]
    assert phasebias.compare(table, "caa").faults is None


def test_two_slips_on_one_arc_are_both_found():
    table = clean().assign(arc="first")
    for epoch in (12, 26):
        table = with_values(table, cell(table) & (table["epoch"] >= epoch), 1)
    assert list(faults_in(table).query("kind == 'slip'")["epoch"]) == [12, 26]


def test_a_step_that_is_no_whole_cycle_is_no_slip_and_shreds_nothing():
    table = clean()
    faults = faults_in(with_values(table, cell(table) & (table["epoch"] >= 30), 0.5))
    assert "slip" not in set(faults["kind"]) and len(faults) < 6


def test_sigmas_that_are_too_small_shred_nothing():
    assert len(faults_in(clean().eval("sigma = sigma / 10"))) < 8


def test_on_one_baseline_a_slip_cannot_be_given_to_a_station():
    table = clean(receivers=2)
    slips = faults_in(with_values(table, cell(table, "R1") & (table["epoch"] >= 20), 1)).query(
        "kind == 'slip'"
    )
    assert len(slips) == 1 and {f"{slips['receiver'].iloc[0]} G03", slips["alternatives"].iloc[0]} == {
        "R0 G03",
        "R1 G03",
    }


def test_inspect_gives_the_causes_of_the_rank_defect():
    table = table_of(("12", "12"), ("12", "12"), ("12", "12"))
    table.loc[(table["epoch"] > 0) & (table["receiver"] == "r2"), "arc"] += 1
    table.loc[(table["epoch"] > 1) & (table["satellite"] == "s2"), "arc"] += 5
    row = phasebias.inspect(table)["summary"].iloc[0]
    assert list(row.filter(like="defect")) == [5, 3, 1, 1, 0]


def test_inspect_on_one_double_difference_matches_the_closed_forms():
    tables = phasebias.inspect(table_of(("123", "12"), sigma=0.1), arc_sigma=0)
    row = tables["summary"].iloc[0]
    assert (row["adop"], row["success_rate"], row["least_error_norm"]) == pytest.approx(
        (0.2, 0.98758, 25), abs=1e-4
    )
    assert row["bias_to_noise"] == pytest.approx(75**0.5)
    assert tables["loops"][["length", "closures"]].to_numpy().tolist() == [[4, 1]]
    assert tables["members"].set_index("name")["arcs_in_no_loop"].to_dict() == {
        "r1": 1,
        "r2": 0,
        "s1": 0,
        "s2": 0,
        "s3": 1,
    }
