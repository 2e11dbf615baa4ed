"""A table that is missing, a float arc or another name hides no fault that the rest can show."""

import numpy as np
import pandas as pd
import pytest

import phasebias
from altered_solutions import answers, daily_product, day_of_biases, gauged
from helpers import with_values
from phasebias import Solution


def satellites_of(solution):
    return solution.biases[solution.biases["kind"] == "satellite"]


def with_random(biases, rows, **columns):
    random = np.random.default_rng(0).uniform(-0.5, 0.5, len(biases))
    return biases.assign(value=np.where(rows, random, biases["value"]), **columns)


def test_without_receiver_biases_a_whole_cycle_step_is_still_found(dense):
    biases = satellites_of(dense)
    assert answers(gauged(dense, 1), Solution(dense.ambiguities, biases))[::3] == ("agree", "unknown")
    stepped = with_values(biases, (biases["name"] == "G06") & (biases["epoch"] >= 12), 1)
    assert answers(dense, Solution(dense.ambiguities, stepped))[::3] == ("disagree", "disagree")


def test_without_arcs_receiver_biases_are_compared_modulo_one_cycle(dense):
    alone = Solution(biases=dense.biases)
    assert answers(Solution(biases=gauged(dense, 1).biases), alone)[0] == "agree"
    station = dense.ambiguities["receiver"].iloc[-1]
    moved = Solution(biases=with_values(dense.biases, dense.biases["name"] == station, 0.3))
    assert f"the receiver {station} (+0.30" in phasebias.diff([alone, moved]).sentence
    random = with_random(dense.biases, dense.biases["kind"] == "receiver")
    assert answers(alone, Solution(biases=random))[0] != "agree"


@pytest.mark.parametrize("size", [0.3, 0.5])
def test_a_float_arc_of_one_satellite_does_not_excuse_another(dense, size):
    arcs = dense.ambiguities.assign(fixed=dense.ambiguities.index != len(dense.ambiguities) - 1)
    biases = satellites_of(dense)
    noise = np.random.default_rng(0).normal(0, 0.02, len(biases))
    wrong = biases.assign(value=biases["value"] + noise + size * (biases["name"] == "G06"), sigma=0.02)
    assert answers(dense, Solution(arcs, wrong))[:3] == ("disagree", "agree", "disagree")


def test_a_float_arc_excuses_nothing_after_the_arcs_have_ended(dense):
    arcs = dense.ambiguities.assign(end=9, fixed=dense.ambiguities.index > 0)
    late = with_values(dense.biases, (dense.biases["name"] == "G06") & (dense.biases["epoch"] > 12), 0.4)
    assert answers(Solution(arcs, dense.biases), Solution(arcs, late))[0] == "disagree"


@pytest.mark.parametrize("sigma", [0.01, 0.15, np.nan])
@pytest.mark.parametrize("kinds", [["satellite"], ["receiver"], ["receiver", "satellite"]])
def test_random_biases_never_agree_for_all_their_right_integers(simulation, sigma, kinds):
    truth = simulation.truth
    other = Solution(
        truth.ambiguities, with_random(truth.biases, truth.biases["kind"].isin(kinds), sigma=sigma)
    )
    assert phasebias.diff([truth, other], allow_wrapping=True).verdict != "agree"


def test_a_noisy_series_of_the_opposite_sign_does_not_pass_for_noise():
    series = day_of_biases(satellites=20, minutes=15, sigma=0.08, stated=True).biases
    assert answers(daily_product(20), Solution(biases=series.assign(value=-series["value"])))[0] == "disagree"


def test_receivers_without_sigmas_may_be_noisy_beside_steady_satellites(simulation):
    biases = simulation.truth.biases
    noise = np.random.default_rng(0).normal(0, 0.14, len(biases))
    noisy = with_values(biases, biases["kind"] == "receiver", noise)
    assert answers(simulation.truth, Solution(simulation.truth.ambiguities, noisy))[::3] == ("agree", "agree")


@pytest.mark.parametrize("hours", [2, 3, 4])
def test_swings_of_all_satellites_do_not_pass_for_lasting_noise(hours):
    series = day_of_biases(satellites=30, minutes=15, sigma=0.0, stated=False).biases
    phase = np.random.default_rng(0).uniform(0, 1, 30)[pd.factorize(series["name"])[0]]
    turns = (series["epoch"] - series["epoch"].min()) / pd.Timedelta(hours=hours) + phase
    swinging = series.assign(value=series["value"] + 0.3 * np.sin(2 * np.pi * turns))
    assert answers(daily_product(30), Solution(biases=swinging))[0] != "agree"


@pytest.mark.parametrize("seconds", [0, 1, 29])
def test_other_names_and_ends_written_otherwise_make_no_separate_network(simulation, seconds):
    truth = simulation.truth
    arcs = truth.ambiguities.assign(
        receiver="other " + truth.ambiguities["receiver"].str[-1] + "x",
        end=truth.ambiguities["end"] + pd.Timedelta(seconds=seconds),
        value=np.random.default_rng(0).integers(-9, 9, len(truth.ambiguities)).astype(float),
    )
    assert answers(truth, Solution(arcs, satellites_of(truth)))[0] == "inconclusive"


def test_a_daily_table_without_an_end_is_said_to_hold_for_an_instant():
    instant = Solution(biases=daily_product(30).biases.drop(columns="end"))
    (message,) = phasebias.diff([instant, day_of_biases()]).pairs["message"]
    assert "only at 2024-03-01 00:00:00" in message and "`end`" in message


@pytest.mark.parametrize(("error", "integers"), [(0, "agree"), (5, "disagree")])
def test_precise_float_double_differences_are_compared(dense, error, integers):
    values = dense.ambiguities.pivot(index="receiver", columns="satellite", values="value")
    doubles = (values - values.iloc[0]).sub((values - values.iloc[0]).iloc[:, 0], axis=0).iloc[1:, 1:]
    table = doubles.stack().rename_axis(["receiver_b", "satellite_b"]).reset_index(name="value")
    table = table.assign(receiver_a=values.index[0], satellite_a=values.columns[0], start=0, end=19)
    table = table.assign(value=table["value"] + 0.03 + error * (table.index == 7), sigma=0.02, fixed=False)
    assert answers(dense, Solution(differences=table))[1] == integers
