import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasebias
from altered_solutions import noisy_series
from helpers import table_of, with_values
from phasebias import Solution
from phasebias.circular import circular_mean, robust_offset
from phasebias.verdict.biases.pairing import difference_series


def test_a_bias_on_the_half_cycle_is_no_disagreement():
    table = table_of(("123", "123"))
    a, b = (
        phasebias.solve(with_values(table, table["satellite"] == "s2", value)) for value in (0.4999, 0.5001)
    )
    report = phasebias.diff({"a": a, "b": b})
    assert not report.reference["a"].ambiguities["value"].equals(report.reference["b"].ambiguities["value"])
    assert report.verdict == "agree"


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


@pytest.mark.parametrize("sigma", [0.1, 0.16, 0.5])
def test_noise_that_the_sigmas_explain_is_no_disagreement(sigma):
    assert phasebias.diff([noisy_series(1, sigma), noisy_series(2, sigma)]).verdict == "agree"


def test_a_steady_offset_counts_though_each_sigma_is_larger():
    for sigma, seed in ((0.16, 2), (0.5, 1)):
        report = phasebias.diff([noisy_series(1, sigma), noisy_series(seed, sigma, 0.15)])
        assert list(report.differences.query("flagged")["satellite"]) == ["G03"]


def test_the_parts_of_a_split_network_have_their_own_offsets():
    solution = phasebias.solve(table_of(("123", "123", "456", "456")))
    biases = with_values(
        solution.biases, solution.biases["name"].isin(["r3", "r4", "s4", "s5", "s6"]), 0.37
    ).drop(columns="part")
    plain = Solution(solution.ambiguities, solution.biases.drop(columns="part"))
    assert phasebias.diff([plain, Solution(solution.ambiguities, biases)]).verdict == "agree"


def test_errors_that_both_solutions_share_excuse_nothing():
    solution = phasebias.solve(phasebias.simulate().observations)
    biases = solution.biases
    weakest = biases.groupby("name", observed=True)["sigma_arcs"].min().idxmax()
    moved = Solution(solution.ambiguities, with_values(biases, biases["name"] == weakest, 0.15))
    assert list(phasebias.diff([solution, moved]).differences.query("flagged")["satellite"]) == [weakest]


def test_a_circular_mean_crosses_the_half_cycle():
    means = circular_mean(np.array([0.45, -0.47, 3.1, -1.7]), np.array([0, 0, 1, 1]))
    assert means == pytest.approx([0.49, 0.2])


def test_one_bad_value_has_no_say_in_a_robust_offset():
    cycles = np.array([0.09, 1.1, 0.11, -0.9, 0.4])
    assert robust_offset(cycles, np.zeros(5, int)) == pytest.approx([0.1])


def test_a_fine_series_is_averaged_over_the_span_of_a_coarse_one():
    constants = {"part": 0, "stretch": 0, "steady": 0.0, "passes": 1.0}
    epochs = np.repeat(np.arange(4), 2)
    fine = pd.DataFrame({"name": ["G01", "G02"] * 4, "start": epochs, "end": epochs, "value": [0.1, 0.3] * 4})
    coarse = pd.DataFrame({"name": ["G01", "G02"], "start": 0, "end": 3, "value": [0.1, 0.1]})
    fine, coarse = fine.assign(white=0.0004, **constants), coarse.assign(white=0.0002, **constants)
    for a, b, expected in ((fine, coarse, [0, -0.2]), (coarse, fine, [0, 0.2])):
        difference = difference_series(a, b)
        assert list(difference["value"]) == pytest.approx(expected)
        assert list(difference["white"]) == pytest.approx([0.0002 + 0.0004 / 4] * 2)


def test_whole_cycle_steps_in_a_very_noisy_series_are_no_disagreement():
    biases = noisy_series(2, 0.2).biases
    stepping = with_values(biases, (biases["name"] == "G03") & (biases["epoch"] > 250), 1)
    wrapped = biases.assign(value=(biases["value"] + 0.3) % 1)
    for other in (stepping, wrapped):
        assert phasebias.diff([noisy_series(1, 0.2), Solution(biases=other)]).verdict != "disagree"


def test_large_whole_cycle_steps_do_not_spoil_the_offsets_of_a_very_noisy_series():
    biases = noisy_series(2, 0.2).biases
    steps = (biases["name"] == "G03") * (biases["epoch"] > 250) * 19 - (biases["name"] == "G06") * (
        biases["epoch"] > 400
    ) * 11
    report = phasebias.diff([noisy_series(1, 0.0), Solution(biases=with_values(biases, True, steps))])
    assert report.verdict != "disagree" and report.differences["difference"].abs().max() <= 0.5
