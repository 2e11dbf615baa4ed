import ast
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import block_diag

import phasebias
from helpers import (
    ROOT,
    STRATEGIES,
    claims_are_true,
    closures_fixed,
    dense_biases,
    network_of,
    random_table,
    table_of,
)
from phasebias import toolkit
from phasebias_caa import ClosureAmbiguities, RecursiveQR


@pytest.mark.parametrize("seed", range(30))
def test_random_networks_with_slips_gaps_and_outages(seed):
    table = random_table(seed, seen=(0.4, 0.6, 0.85)[seed % 3], epochs=(8, 25)[seed % 2])
    network = network_of(table)
    report = phasebias.compare(table, STRATEGIES, arc_sigma=0)
    assert report.verdict == "agree" or not report.runs["closures_fixed"].all()
    for name in STRATEGIES:
        assert claims_are_true(table, report.raw[name]), name
        assert np.allclose(
            report.reference[name].biases["value"], dense_biases(table, report.reference[name])[0], atol=1e-6
        )
    for a, b in combinations(("caa", "collins", "loyer"), 2):
        assert (
            closures_fixed(network, report.raw[a])
            == closures_fixed(network, report.raw[b])
            == network.closures
        )
        assert not report.raw[a].ambiguities["value"].equals(report.raw[b].ambiguities["value"])
        assert (
            report.reference[a].ambiguities["value"].tolist()
            == report.reference[b].ambiguities["value"].tolist()
        )
        assert np.allclose(
            report.reference[a].biases["value"], report.reference[b].biases["value"], atol=1e-6
        )


def test_lannes_prieur_equation_83():
    table = random_table(3, seen=1, slips=0, outages=0)
    network = network_of(table)
    caa, collins = (phasebias.solve(network, name) for name in ("caa", "collins"))
    tree, operator = network.graph.tree.datum, network.graph.bias_operator().toarray()[:, 1:]
    assert not caa.ambiguities["value"][tree].any() and collins.ambiguities["value"][tree].all()
    mu = np.linalg.solve(operator[tree], collins.ambiguities["value"][tree])
    assert np.allclose(collins.ambiguities["value"], caa.ambiguities["value"] + operator @ mu)
    assert np.allclose(collins.biases["value"], caa.biases["value"] - np.tile(np.append(0, mu), 8))


@pytest.mark.parametrize("arc_sigma", [0, 0.02])
@pytest.mark.parametrize("seed", range(5))
def test_the_fast_engine_equals_recursive_qr(seed, arc_sigma):
    table = random_table(seed, noise=0.01, arc_sigma=arc_sigma)
    table.loc[(table["receiver"] == "R1") & (table["satellite"] == "G02"), "sigma"] = 2.0
    fast, qr = (
        phasebias.solve(network_of(table, arc_sigma=arc_sigma), name) for name in ("caa", "caa:engine=qr")
    )
    assert fast.ambiguities["fixed"].equals(qr.ambiguities["fixed"])
    for name in ("ambiguities", "biases"):
        assert (
            np.abs(getattr(fast, name)[["value", "sigma"]] - getattr(qr, name)[["value", "sigma"]])
            .to_numpy()
            .max()
            < 1e-9
        )


def test_caa_takes_a_full_covariance_for_each_epoch():
    table, rng = random_table(1, seen=0.9, outages=0), np.random.default_rng(0)
    roots = {
        k: 0.01 * np.eye(n) + 0.004 * rng.normal(size=(n, n))
        for k, n in table.groupby("epoch").size().items()
    }
    covariances = {k: root @ root.T + 1e-5 * np.eye(len(root)) for k, root in roots.items()}
    network = network_of(table)
    solution = ClosureAmbiguities().solve(network, covariances.get)
    root = np.linalg.inv(np.linalg.cholesky(block_diag(*covariances.values())))
    assert np.allclose(
        solution.biases[["value", "sigma"]].T, dense_biases(table, solution, root=root), atol=1e-8
    )
    names, covariance = RecursiveQR(network, covariances.get).bias_covariance(0)
    operator = network.graph.bias_operator(0).toarray()[
        :, [(network.receivers + network.satellites).index(n) for n in names]
    ]
    assert np.allclose(covariance, np.linalg.inv(operator.T @ np.linalg.solve(covariances[0], operator)))


@pytest.mark.parametrize("chosen", ["all", "receiver-tree", "satellite-tree", "shortest"])
@pytest.mark.parametrize("interval", ["epoch", "30min"])
def test_pivot_and_cycle_give_the_same_result(chosen, interval, tmp_path):
    phasebias.simulate(6, 2, step=300, noise=0.03, slips=0.5, out=tmp_path)
    network = network_of(tmp_path, arc_sigma=0.02, interval=interval)
    pivot, cycle = (
        phasebias.solve(network, f"dd:set={chosen},scheme={scheme}") for scheme in ("pivot", "cycle")
    )
    assert closures_fixed(network, pivot) > 0.6 * network.closures
    assert pivot.ambiguities["fixed"].equals(cycle.ambiguities["fixed"])
    assert pivot.info["observations_used"] == cycle.info["observations_used"] < len(network.observations)
    assert np.allclose(pivot.biases["value"], cycle.biases["value"], atol=1e-7)


@pytest.mark.parametrize("scheme", ["pivot", "cycle", "lumped"])
def test_differencing_with_its_correlation_equals_eliminating_the_biases(scheme):
    from phasebias_dd.differencing import differenced_normals

    network = network_of(random_table(0, seen=1, outages=0))
    normals, used = differenced_normals(network, toolkit.DifferenceSet.of(network.graph, "all"), scheme, 1)
    assert used.all()
    assert np.allclose(normals.panels[0], network.model.normals.panels[0], atol=1e-5)
    assert np.allclose(normals.vector, network.model.normals.vector)


def test_lumping_keeps_the_digits_of_very_unequal_weights():
    from phasebias_dd.weighting import weights_of

    # One double difference of four cells has the weight 1 / (the sum of their variances).
    variances = np.array([1e-8, 1e6, 1e-8, 1e-2])
    d = toolkit.difference_matrix(np.array([[0, 1, 2, 3]]), 4)
    assert weights_of(d, variances, "lumped") == pytest.approx(1 / variances.sum(), rel=1e-7, abs=0)


def test_normal_points_fix_the_same_integers():
    table = random_table(0, epochs=40, seen=1, outages=0, slips=0.01)
    assert claims_are_true(table, solution := phasebias.solve(table, "dd:average=5", arc_sigma=0))
    assert solution.ambiguities["fixed"].mean() > 0.8


def test_shortest_without_positions_fails_with_the_remedy():
    with pytest.raises(RuntimeError, match="receiver, x, y, z"):
        phasebias.solve(table_of(("12", "12")), "dd:set=shortest")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_poor_arc_on_the_first_tree_costs_one_closure(strategy):
    table = random_table(0, seen=1, slips=0, outages=0)
    table.loc[(table["receiver"] == "R0") & (table["satellite"] == "G01"), "sigma"] = 3.0
    network = network_of(table)
    assert closures_fixed(network, phasebias.solve(network, strategy)) == network.closures - 1


def test_collins_hands_a_poor_datum_on():
    table = random_table(0, epochs=60, seen=1, slips=0, outages=0)
    late = (table["satellite"] == "G05") & (table["receiver"] != "R0")
    table = table[
        ~(late & (table["epoch"] < 3)) & ~((table["satellite"] == "G05") & ~late & (table["epoch"] > 5))
    ]
    table.loc[(table["satellite"] == "G05") & ~late, "sigma"] = 2.0
    network = network_of(table)
    assert closures_fixed(network, phasebias.solve(network, "collins")) == network.closures - 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_with_much_noise_the_defaults_fix_what_is_safe(strategy):
    shares = []
    for seed in range(15):
        table = random_table(seed, 5, 6, epochs=30, noise=0.25, slips=0.06, seen=0.95, outages=0)
        network = network_of(table, arc_sigma="auto")
        solution = phasebias.solve(network, strategy)
        assert claims_are_true(table, solution)
        shares.append(closures_fixed(network, solution) / network.closures)
    assert 0.3 < np.mean(shares) < 0.95


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_data_without_integers_are_not_fixed(strategy):
    table = random_table(0, 6, 8, seen=1, slips=0, outages=0, arc_sigma=5)
    network = network_of(table, arc_sigma="auto")
    assert closures_fixed(network, phasebias.solve(network, strategy)) == 0


@pytest.mark.parametrize("method", ["optimizing", "optimizing-joint"])
def test_bias_optimizing_marks_nothing_fixed_and_tends_to_the_fixed_biases(method, simulation):
    report = phasebias.compare(simulation.observations, ["blewitt", f"blewitt:method={method}"])
    assert not report.raw[f"blewitt-{method}"].ambiguities["fixed"].any()
    assert report.verdict == "agree" and report.pairs["bias_max"][0] < 0.005


@pytest.mark.parametrize(
    "spec",
    [
        *(f"caa:accept={a}" for a in ("success-rate", "decision", "ratio", "fixed-failure-rate")),
        "caa:estimator=round",
        "dd:estimator=bootstrap",
        "loyer:accept=decision",
        "collins:accept=success-rate,step=1",
    ],
)
def test_every_estimator_and_rule_solves_an_easy_network(spec):
    table = random_table(0, seen=0.9)
    solution = phasebias.solve(table, spec, arc_sigma=0)
    assert claims_are_true(table, solution) and solution.ambiguities["fixed"].all()


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_plugins_import_only_public_names_and_the_core_no_plugin():
    for path in ROOT.glob("plugins/*/*/*.py"):
        ours = {
            name
            for name in imports_of(path)
            if name.startswith("phasebias") and not name.startswith(path.parent.name)
        }
        assert ours <= {"phasebias", "phasebias.toolkit"}, path
    assert not [
        name
        for path in ROOT.glob("core/**/*.py")
        for name in imports_of(path)
        if name.startswith("phasebias_")
    ]
