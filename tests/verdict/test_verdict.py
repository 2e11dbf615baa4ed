from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasebias
from helpers import dense_gauges, network_of, random_table, rms_modulo_one, table_of, with_values
from phasebias import Solution

SEEDS = st.integers(0, 24)


def gauged(solution, seed):
    """The same solution with whole cycles moved between biases and arcs, and a new datum at every epoch."""
    rng, arcs, biases = np.random.default_rng(seed), solution.ambiguities, solution.biases
    mu = {name: rng.integers(-50, 50) for name in biases["name"].unique()}
    offset = {epoch: rng.uniform(-3, 3) for epoch in biases["epoch"].unique()}
    return Solution(
        arcs.assign(value=arcs["value"] + arcs["receiver"].map(mu) - arcs["satellite"].map(mu)),
        biases.assign(
            value=biases["value"] - biases["name"].astype(str).map(mu) + biases["epoch"].map(offset)
        ),
    )


def recut(arcs, seed):
    step = pd.Timedelta(300, "s")
    rng, rows = np.random.default_rng(seed), []
    for row in arcs.drop(columns="arc").to_dict("records"):
        cut = row["start"] + step * int(rng.integers(0, 40))
        rows += [row | {"end": cut}, row | {"start": cut + step}] if cut < row["end"] else [row]
    return pd.DataFrame(rows).sample(frac=1, random_state=0)


def named(report):
    return sorted(map(tuple, report.suspects[["receiver", "satellite", "cycles"]].to_numpy()))


@pytest.fixture(scope="module")
def dense():
    """Eight receivers that see ten satellites throughout."""
    table = random_table(0, 8, 10, epochs=20, seen=1, slips=0, outages=0)
    return phasebias.solve(table, arc_sigma=0)


@given(SEEDS)
def test_no_gauge_datum_or_recutting_raises_an_alarm(solution, seed):
    other = gauged(solution, seed)
    report = phasebias.diff([solution, Solution(recut(other.ambiguities, seed), other.biases)])
    assert report.verdict == "agree"
    assert report.pairs["closures_compared"][0] > 50 and report.pairs["bias_max"][0] < 1e-9


@given(SEEDS)
def test_the_reference_solution_forgets_the_gauge_and_the_datum(solution, seed):
    a, b = phasebias.diff([solution, gauged(solution, seed)]).reference.values()
    assert a.ambiguities["value"].equals(b.ambiguities["value"])
    assert np.allclose(a.biases["value"], b.biases["value"], atol=1e-9)


@given(SEEDS)
def test_each_bias_that_a_gauge_can_still_move_is_within_half_a_cycle(seed):
    table = random_table(seed, seen=0.5)
    report = phasebias.compare(table, "loyer", arc_sigma=0)
    arcs, biases = report.reference["loyer"].ambiguities, report.reference["loyer"].biases
    gauges, moves = dense_gauges(table, arcs), []
    for epoch, rows in biases.groupby("epoch"):
        own = table[table["epoch"] == epoch].merge(arcs.reset_index(), on=["receiver", "satellite", "arc"])
        operator = np.array(
            [
                [(r == n) - (s == n) + 0.0 for n in rows["name"]]
                for r, s in zip(own["receiver"], own["satellite"], strict=True)
            ]
        )
        operator[:, rows["sigma"] == 0] = 0
        moves += list(np.linalg.lstsq(operator, gauges[own["index"]])[0])
    ranks = np.array([np.linalg.matrix_rank(np.array(moves[: i + 1]), 1e-8) for i in range(len(moves))])
    movable = np.diff(ranks, prepend=0) > 0
    assert movable.sum() == gauges.shape[1]
    assert biases["value"][movable].between(-0.5, 0.5, "left").all()


def test_a_bias_that_moves_only_two_cycles_at_a_time_leaves_one_reference_solution():
    report = phasebias.compare(random_table(550, seen=0.5), ["caa", "collins", "loyer"], arc_sigma=0)
    first, *others = report.reference.values()
    assert report.verdict == "agree"
    for other in others:
        assert other.ambiguities["value"].equals(first.ambiguities["value"])
        assert np.allclose(other.biases["value"], first.biases["value"], atol=1e-6)


@pytest.mark.parametrize("reference", ["S003", "S008"])
def test_another_reference_receiver_agrees(simulation, solution, reference):
    other = phasebias.solve(simulation.observations, "loyer", reference=reference)
    assert not other.biases.query("name == @reference")["value"].any()
    assert phasebias.diff([solution, other]).verdict == "agree"


@given(SEEDS)
def test_arcs_with_gaps_raise_no_alarm_without_the_observations(seed):
    network = network_of(random_table(seed, seen=0.45))
    report = phasebias.diff([phasebias.solve(network, name) for name in ("caa", "collins")])
    assert report.verdict != "disagree"
    assert report.pairs["closures_compared"][0] == network.closures


def test_a_bias_on_the_half_cycle_is_no_disagreement():
    table = table_of(("123", "123"))
    a, b = (
        phasebias.solve(with_values(table, table["satellite"] == "s2", value)) for value in (0.4999, 0.5001)
    )
    report = phasebias.diff({"a": a, "b": b})
    assert not report.reference["a"].ambiguities["value"].equals(report.reference["b"].ambiguities["value"])
    assert report.verdict == "agree"


def test_one_wrong_arc_is_the_only_suspect_on_the_tree_or_off_it(dense):
    for arc in (0, 3, 10, 47, 79):
        arcs = with_values(dense.ambiguities, np.arange(80) == arc, 1)
        report = phasebias.diff([dense, gauged(Solution(arcs, dense.biases), arc)])
        assert (report.exit_code, named(report)) == (1, [(*arcs.loc[arc, ["receiver", "satellite"]], 1)])
        assert len(report.suspects["loop"][0].split(", ")) == 4


@given(SEEDS, st.integers(1, 4))
def test_planted_wrong_arcs_are_named_exactly(dense, seed, size):
    rng, change = np.random.default_rng(seed), np.zeros(80)
    change[rng.choice(80, size, replace=False)] = rng.choice([-1000, -2, -1, 1, 3], size)
    report = phasebias.diff(
        [dense, gauged(Solution(with_values(dense.ambiguities, True, change), dense.biases), seed)]
    )
    assert named(report) == sorted(
        map(tuple, dense.ambiguities.assign(c=change)[change != 0][["receiver", "satellite", "c"]].to_numpy())
    )


def test_the_arcs_of_a_lone_loop_are_one_group():
    arcs = phasebias.solve(table_of(("12", "23", "314"))).ambiguities
    report = phasebias.diff([Solution(arcs), Solution(with_values(arcs, np.arange(7) == 2, 1))])
    assert (len(report.suspects), set(report.suspects["group"]), set(report.suspects["cycles"])) == (
        6,
        {1},
        {1, -1},
    )


def test_float_arcs_are_no_claim(dense):
    arcs = with_values(dense.ambiguities, np.arange(80) == 5, 1.3).drop(columns="fixed")
    report = phasebias.diff([dense, Solution(arcs)])
    assert (report.verdict, report.pairs["closures_compared"][0]) == ("agree", 62)


def test_fixed_arcs_with_integer_closures_need_not_be_integers(dense):
    arcs = dense.ambiguities
    real = with_values(
        with_values(arcs, arcs["receiver"] == "R2", 0.3141), arcs["satellite"] == "G04", -0.7777
    ).round({"value": 3})
    assert phasebias.diff([dense, Solution(real)]).verdict == "agree"
    assert named(phasebias.diff([dense, Solution(with_values(real, np.arange(80) == 33, -1))])) == [
        ("R3", "G04", -1)
    ]


def test_a_missed_slip_is_found_in_its_piece(dense):
    arcs = dense.ambiguities.drop(columns="arc")
    split = pd.concat(
        [
            arcs.drop(index=12),
            arcs.loc[[12]].assign(end=9),
            arcs.loc[[12]].assign(start=9, value=arcs["value"][12] + 2),
        ]
    )
    assert phasebias.diff([dense, Solution(split)]).suspects[
        ["start", "end", "cycles"]
    ].to_numpy().tolist() == [[9, 19, 2]]


def test_constant_biases_tie_arcs_that_never_meet():
    table = table_of(("1", "1"), ("2", "2"))
    table = pd.concat([table, table.assign(epoch=table["epoch"] + 2, arc=1)])
    one = phasebias.solve(table, interval="all")
    assert (
        phasebias.diff(
            [one, Solution(with_values(one.ambiguities, np.arange(8) == 7, 1), one.biases)]
        ).verdict
        == "disagree"
    )


@given(st.sampled_from(range(1, 11)), st.sampled_from([0.3, -0.3, 0.5]))
def test_a_moved_satellite_is_named_and_the_others_stay_clean(dense, number, size):
    name = f"G{number:02}"
    report = phasebias.diff(
        [dense, Solution(biases=with_values(dense.biases, dense.biases["name"] == name, size))]
    )
    table = report.differences.set_index("satellite")
    assert list(table.index[table["flagged"]]) == [name] and name in report.sentence
    assert table["rms"].drop(name).max() < 1e-9 and table["rms"][name] == pytest.approx(abs(size))
    assert "One satellite alone" in report.pairs["message"][0]
    assert ("Half a cycle" in report.pairs["message"][0]) == (size == 0.5)


def noisy_series(seed, sigma, offset=0.0):
    rows = pd.MultiIndex.from_product(
        [range(600), [f"G{i:02}" for i in range(1, 9)]], names=["epoch", "name"]
    ).to_frame(index=False)
    value = np.random.default_rng(seed).normal(0, sigma, len(rows)) + offset * (rows["name"] == "G03")
    return Solution(biases=rows.assign(kind="satellite", value=value, sigma=sigma))


@pytest.mark.parametrize("sigma", [0.1, 0.16, 0.5])
def test_noise_that_the_sigmas_explain_is_no_disagreement(sigma):
    assert phasebias.diff([noisy_series(1, sigma), noisy_series(2, sigma)]).verdict == "agree"


def test_a_steady_offset_counts_though_each_sigma_is_larger():
    for sigma, seed in ((0.16, 2), (0.5, 1)):
        report = phasebias.diff([noisy_series(1, sigma), noisy_series(seed, sigma, 0.15)])
        assert list(report.differences.query("flagged")["satellite"]) == ["G03"]


def test_a_jump_is_diagnosed_with_its_epoch(dense):
    biases = dense.biases
    report = phasebias.diff(
        [
            dense,
            Solution(biases=with_values(biases, (biases["name"] == "G02") & (biases["epoch"] >= 12), 0.3)),
        ]
    )
    assert "+0.30 cycle in G02 at 12" in report.pairs["message"][0]


def test_the_parts_of_a_split_network_have_their_own_offsets():
    solution = phasebias.solve(table_of(("123", "123", "456", "456")))
    biases = with_values(
        solution.biases, solution.biases["name"].isin(["r3", "r4", "s4", "s5", "s6"]), 0.37
    ).drop(columns="part")
    plain = Solution(solution.ambiguities, solution.biases.drop(columns="part"))
    assert phasebias.diff([plain, Solution(solution.ambiguities, biases)]).verdict == "agree"


def test_different_spans_rates_and_satellites_are_compared_where_they_meet(simulation, solution):
    table = simulation.observations
    part = table[
        (table["epoch"].dt.minute % 10 == 0)
        & (table["epoch"].dt.hour > 0)
        & (table["receiver"] != "S001")
        & (table["satellite"] != "G01")
    ]
    for other in (phasebias.solve(part), phasebias.solve(table, interval="1h"), simulation.truth):
        assert phasebias.diff([solution, other]).verdict == "agree"
    pair = phasebias.diff([solution, phasebias.solve(part)]).pairs.iloc[0]
    assert 0.4 < pair["arc_share_a"] < 0.65 and pair["arc_share_b"] > 0.95


def test_the_odd_one_out_is_named(dense):
    wrong = Solution(with_values(dense.ambiguities, np.arange(80) == 9, 1))
    report = phasebias.diff({"a": dense, "b": wrong, "c": gauged(dense, 1)})
    assert report.odd_ones == {"default": "b"} and "odd one out on default is b" in report.sentence


@pytest.mark.parametrize(
    ("factor", "words", "cure"),
    [
        (-1, "opposite sign", {"sign": -1}),
        (0.861918, "metres", {"unit": "m"}),
        (2.875050, "nanoseconds", {"unit": "ns"}),
    ],
)
@pytest.mark.parametrize("name", ["ambiguities", "biases"])
def test_signs_and_units_are_diagnosed_and_cured_only_on_request(simulation, name, factor, words, cure):
    table = getattr(simulation.truth, name)
    pair = [Solution(**{name: table}), Solution(**{name: table.assign(value=table["value"] * factor)})]
    report = phasebias.diff(pair)
    assert (
        report.verdict == "disagree"
        and words in report.pairs["message"][0]
        and "RMS of 0" in report.pairs["message"][0]
    )
    assert phasebias.diff(pair, **cure).verdict == "agree"


def double_differences(arcs, receivers):
    value = arcs.set_index(["receiver", "satellite"])["value"]
    rows = [
        (r, q, "G01", s, 0, 19, value[r, "G01"] - value[r, s] - value[q, "G01"] + value[q, s])
        for r, q in receivers
        for s in sorted(set(arcs["satellite"]))[1:]
    ]
    return pd.DataFrame(
        rows, columns=["receiver_a", "receiver_b", "satellite_a", "satellite_b", "start", "end", "value"]
    )


def test_double_differences_are_a_solution(dense):
    chain, star = (
        double_differences(dense.ambiguities, pairs)
        for pairs in (
            [(f"R{i}", f"R{i + 1}") for i in range(7)],
            [("R3", f"R{i}") for i in (0, 1, 2, 4, 5, 6, 7)],
        )
    )
    report = phasebias.diff([dense, Solution(differences=chain), Solution(differences=star)])
    assert (report.verdict, list(report.pairs["closures_compared"])) == ("agree", [63] * 3)
    wrong = Solution(with_values(dense.ambiguities, np.arange(80) == 34, 1))
    assert named(phasebias.diff([Solution(differences=chain), wrong])) == [("R3", "G05", 1)]
    for row, other in ((20, dense), (20, Solution(differences=star))):
        assert (
            phasebias.diff([other, Solution(differences=with_values(chain, chain.index == row, 1))]).verdict
            == "disagree"
        )


def test_double_differences_with_nothing_in_common_are_inconclusive(dense):
    tables = [
        double_differences(dense.ambiguities, combinations(names, 2))
        for names in (["R0", "R1", "R2"], ["R3", "R4", "R5"])
    ]
    assert phasebias.diff([Solution(differences=table) for table in tables]).exit_code == 3


def test_biases_alone_get_their_integers_from_the_observations(simulation):
    biases = simulation.truth.biases.query("kind == 'satellite'")
    report = phasebias.compare(simulation.observations, "caa", against={"theirs": Solution(biases=biases)})
    assert (
        report.verdict == "agree" and report.pairs["closures_compared"][0] > 0.9 * report.runs["closures"][0]
    )


def test_no_signal_in_common_is_inconclusive_and_says_what_each_covers(solution):
    report = phasebias.diff([solution, Solution(biases=solution.biases.assign(signal="E:WL"))])
    assert (
        report.exit_code == 3
        and "G:WL from 2024-01-01" in report.sentence
        and "E:WL from 2024-01-01" in report.sentence
    )


def test_errors_that_both_solutions_share_excuse_nothing():
    solution = phasebias.solve(phasebias.simulate().observations)
    biases = solution.biases
    weakest = biases.groupby("name", observed=True)["sigma_arcs"].min().idxmax()
    moved = Solution(solution.ambiguities, with_values(biases, biases["name"] == weakest, 0.15))
    assert list(phasebias.diff([solution, moved]).differences.query("flagged")["satellite"]) == [weakest]


def test_a_whole_span_bias_is_right_though_each_epochs_noise_wraps():
    biases = noisy_series(3, 0.5, 0.3).biases
    drifting = Solution(biases=with_values(biases, True, 7.77 * biases["epoch"] ** 2))
    found = phasebias.diff([drifting, drifting]).satellites
    assert rms_modulo_one(found["value"] - 0.3 * (found["satellite"] == "G03")) < 0.04


def test_whole_span_biases_do_not_depend_on_the_gauge():
    table = phasebias.simulate(4, 1, noise=0.1, slips=1).observations
    network = network_of(table.assign(sigma=table["sigma"] * 2))
    one = phasebias.solve(network)
    gauge = network.graph.tree.gauges @ np.random.default_rng(0).integers(-50, 50, network.rank_defect)
    other = network.solution(one.ambiguities["value"] + gauge, one.ambiguities["fixed"])
    a, b = (
        rows["value"].to_numpy() for _, rows in phasebias.diff([one, other]).satellites.groupby("solution")
    )
    assert rms_modulo_one(a - b) < 1e-6
