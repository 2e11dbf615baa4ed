from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasebias
from helpers import STRATEGIES, closures_fixed, network_of, random_table, table_of
from phasebias.graph.differences import (
    DifferenceOperator,
    Differences,
    DifferenceSet,
    cells_in_loops,
    difference_matrix,
)
from phasebias.graph.sparsest import sparsest

SHORTEST = (
    "GOLD-GOL2 GOLD-YELL YELL-FAIR YELL-ALGO GOLD-KOKB YELL-TROM TROM-KOSG KOSG-WETT KOSG-MADR "
    "MADR-HART KOKB-TIDB TIDB-YAR1 ALGO-SANT"
)
PLACES = {
    "ALGO": (46.0, -78.1),
    "GOLD": (35.42, -116.89),
    "GOL2": (35.41, -116.89),
    "TIDB": (-35.4, 149.0),
    "MADR": (40.4, -4.2),
    "FAIR": (65.0, -147.5),
    "HART": (-25.9, 27.7),
    "KOKB": (22.1, -159.7),
    "KOSG": (52.2, 5.8),
    "SANT": (-33.2, -70.7),
    "WETT": (49.1, 12.9),
    "YAR1": (-29.0, 115.3),
    "YELL": (62.5, -114.5),
    "TROM": (69.7, 18.9),
}


@pytest.fixture
def de_jonge(shared):
    return pd.read_csv(shared / "examples" / "de-jonge-table-3-2.csv").assign(epoch=0, value=0.0, sigma=0.01)


def test_de_jonge_table_3_7(de_jonge, tmp_path):
    latitude, longitude = np.radians(list(PLACES.values())).T
    xyz = 6.371e6 * np.array(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    pd.DataFrame({"receiver": list(PLACES), **dict(zip("xyz", xyz, strict=True))}).to_csv(
        tmp_path / "places.csv"
    )
    methods = (
        phasebias.inspect([de_jonge, tmp_path / "places.csv"])["methods"]
        .set_index("method")
        .drop(columns="signal")
    )
    assert methods["functions"].to_dict() == {
        "undifferenced": 51,
        "all": 47,
        "satellite-tree": 46,
        "receiver-tree": 44,
        "shortest": 39,
    }
    assert methods.loc[["undifferenced", "all", "shortest"]].to_numpy().tolist() == [
        [86, 14, 22, 51],
        [83, 14, 21, 47],
        [66, 13, 15, 39],
    ]


def test_de_jonge_shortest_baselines(de_jonge):
    network = network_of(de_jonge)
    pairs = np.zeros((14, 14), bool)
    for baseline in SHORTEST.split():
        i, j = map(network.receivers.index, baseline.split("-"))
        pairs[i, j] = pairs[j, i] = True
    allowed = DifferenceSet(pairs, np.ones((22, 22), bool))
    assert (Differences(network.graph, allowed).rank(), cells_in_loops(network.graph, allowed).sum()) == (
        39,
        66,
    )


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_hexagon_has_one_closure_and_no_double_difference(strategy):
    network = network_of(table_of(("12", "23", "31")))
    solution = phasebias.solve(network, strategy)
    by_differences = strategy in ("blewitt", "dd")
    assert (network.closures, closures_fixed(network, solution)) == (1, 0 if by_differences else 1)
    assert ("1 of the 1 closures" in solution.info.get("message", "")) == by_differences


@given(st.integers(0, 24))
def test_every_double_difference_is_found_and_d_is_unimodular(seed):
    graph = network_of(random_table(seed, seen=0.8)).graph
    expected = set()
    for epoch in range(graph.n_epochs):
        arc = {(graph.arc_receiver[a], graph.arc_satellite[a]): a for a in graph.cell_arc[graph.cells(epoch)]}
        loops = (
            [(r, s) for r in two for s in pair]
            for two in combinations(range(4), 2)
            for pair in combinations(range(5), 2)
        )
        expected |= {frozenset(arc[leg] for leg in legs) for legs in loops if set(legs) <= set(arc)}
    differences = Differences(graph)
    assert {frozenset(row) for row in differences.rows.tolist()} == expected
    d = DifferenceOperator(differences.rows, graph.n_arcs)
    assert abs(np.linalg.det(d.matrix.toarray())) == pytest.approx(1)
    assert differences.rank() == (
        np.linalg.matrix_rank(difference_matrix(differences.rows, graph.n_arcs).toarray()) if expected else 0
    )


def test_a_difference_that_spans_only_even_integers_is_passed_over():
    # a + b and a - b are independent, yet reach only half of the integer pairs; 2 stands for a known arc.
    d = DifferenceOperator(np.array([[0, 2, 2, 1], [0, 1, 2, 2]]), 2)
    assert (list(d.chosen), len(d.undifferenced)) == ([0], 1)


@given(st.integers(0, 24))
def test_the_sparsest_gauge_matches_brute_force(seed):
    graph, rng = network_of(table_of(("1234",) * 3)).graph, np.random.default_rng(seed)
    gauges, values = graph.tree.gauges.toarray(), np.zeros(12)
    values[rng.choice(12, 2, replace=False)] = rng.choice([-2, -1, 1, 5], 2)
    shifts = np.stack(np.meshgrid(*[[-2, -1, 0, 1, 2, 5, -5]] * 6), -1).reshape(-1, 6)
    fewest = np.count_nonzero(values - shifts @ gauges.T, axis=1).min()
    assert (
        np.count_nonzero(sparsest(gauges, values + gauges @ rng.integers(-9, 9, 6), np.ones(12)).residual)
        == fewest
    )
