"""Satellite biases agree only if a fault would have been seen, and noise raises no alarm."""

import numpy as np
import pandas as pd
import pytest
import verdicts
from verdict_families import draw

import phasebias
from altered_solutions import answers, daily_product, day_of_biases
from helpers import with_values
from phasebias import Solution


def test_random_numbers_hide_behind_no_sigma():
    product = daily_product(30)
    random = product.biases.assign(value=np.random.default_rng(0).uniform(-0.5, 0.5, 30))
    assert answers(product, Solution(biases=random.assign(sigma=0.15)))[0] == "disagree"
    assert answers(product, Solution(biases=random.assign(sigma=0.4)))[0] == "inconclusive"


@pytest.mark.parametrize("satellites", [4, 8, 30])
@pytest.mark.parametrize("stated", [False, True])
def test_numbers_that_are_random_at_every_epoch_never_agree(satellites, stated):
    series = day_of_biases(satellites=satellites, minutes=2, sigma=0.29, stated=stated).biases
    random = series.assign(value=np.random.default_rng(0).uniform(-0.5, 0.5, len(series)))
    assert answers(daily_product(satellites), Solution(biases=random))[0] != "agree"


@pytest.mark.parametrize(("common", "verdict"), [(2, "inconclusive"), (3, "inconclusive"), (4, "agree")])
def test_it_takes_four_satellites(common, verdict):
    assert answers(daily_product(30), Solution(biases=daily_product(30).biases[:common]))[0] == verdict


@pytest.mark.parametrize(("precise", "verdict"), [(14, "inconclusive"), (15, "agree")])
def test_half_of_the_satellites_must_be_judged_and_the_others_are_named(precise, verdict):
    noisy = daily_product(30, noise=0.02).biases.assign(sigma=np.where(np.arange(30) < precise, 0.02, 0.2))
    pair = phasebias.diff([daily_product(30), Solution(biases=noisy)]).pairs.iloc[0]
    assert (pair["verdict"], pair["satellites_judged"]) == (verdict, precise)
    assert ("Not judged: G16" in pair["biases_evidence"]) == (verdict == "agree")


def test_a_difference_that_is_neither_sure_nor_ruled_out_is_inconclusive():
    noisy = daily_product(30, noise=0.02).biases.assign(sigma=0.05)
    report = phasebias.diff(
        [daily_product(30), Solution(biases=with_values(noisy, noisy["name"] == "G07", 0.15))]
    )
    assert report.verdict == "inconclusive" and "G07" in report.sentence


@pytest.mark.parametrize("other", [daily_product, day_of_biases])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda hours: 0.9 * (hours / 23.75 - 0.5), "A drift explains it (+0.90 cycle in G01"),
        (
            lambda hours: 0.4 * ((hours >= 10) & (hours < 10.75)),
            "from 2024-03-01 10:00:00 to 2024-03-01 10:30:00",
        ),
        (lambda hours: 0.3 * (hours >= 22), "A jump explains it (+0.30 cycle in G01 at 2024-03-01 22:00:00"),
    ],
)
def test_drifts_bursts_and_jumps_are_found_with_their_time(other, change, words):
    report = phasebias.diff([other(), day_of_biases(change)])
    assert list(report.differences.query("flagged")["satellite"]) == ["G01"]
    assert words in report.sentence
    assert report.pairs["bias_difference"][0] > 0.25 > report.pairs["bias_rms"][0]


def test_a_drift_of_every_satellite_is_no_noise():
    series = day_of_biases(stated=False).biases
    slopes = np.tile(np.linspace(-0.6, 0.6, 8), 96) * (np.repeat(np.arange(96), 8) / 95 - 0.5)
    assert answers(daily_product(), Solution(biases=with_values(series, True, slopes)))[0] == "disagree"


@pytest.mark.parametrize("noise", [0.05, 0.12, 0.25])
def test_a_noisy_series_without_sigmas_agrees_and_still_shows_a_fault(noise):
    options = {"noise": noise, "stated": False, "minutes": 2}
    assert answers(daily_product(), day_of_biases(**options))[0] == "agree"
    assert answers(daily_product(), day_of_biases(lambda hours: 0.3, **options))[0] == "disagree"


def test_scatter_far_beyond_the_stated_sigmas_is_a_disagreement():
    assert answers(daily_product(), day_of_biases(noise=0.14, sigma=0.01))[0] == "disagree"


def narrow_lanes(clocks, moved=0):
    wide = daily_product().biases
    narrow = wide.assign(signal="G:NL", value=np.where(np.arange(8) < moved, np.linspace(0.2, 0.8, 8), 0))
    return Solution(biases=pd.concat([wide, narrow]), info={"clocks": clocks})


@pytest.mark.parametrize(
    ("a", "b", "moved", "verdict"),
    [
        ("COD", "GFZ", 0, "agree"),
        ("COD", "GFZ", 1, "inconclusive"),
        ("COD", "GFZ", 6, "inconclusive"),
        ("COD", "COD0MGXFIN", 0, "agree"),
        ("COD", "COD", 6, "disagree"),
        ("COD", None, 6, "inconclusive"),
        ("COD", None, 1, "disagree"),
        (None, None, 6, "disagree"),
    ],
)
def test_narrow_lanes_of_other_clocks_are_not_comparable(a, b, moved, verdict):
    pair = [narrow_lanes(a), narrow_lanes(b, moved)]
    report = phasebias.diff(pair)
    assert list(report.pairs["verdict"]) == [verdict, "agree"]
    assert report.exit_code == (verdict == "disagree")
    if verdict == "inconclusive":
        assert "clock products" in report.pairs["message"][0] and "Not judged: G:NL" in report.sentence
        assert phasebias.diff(pair, signal="G:NL").exit_code == 3


@pytest.mark.parametrize(("size", "verdict"), [(0.11, "agree"), (0.25, "disagree")])
def test_a_stretch_must_stand_out_from_how_all_satellites_wander(size, verdict):
    series = day_of_biases(lambda hours: size * (hours < 2)).biases
    hours, number = np.repeat(np.arange(96) / 4, 8), np.tile(np.arange(8), 96)
    wander = 0.05 * np.sin(2 * np.pi * (hours / 24 + number / 7)) * (number > 0)
    assert answers(daily_product(), Solution(biases=with_values(series, True, wander)))[0] == verdict


def test_biases_that_hang_on_one_float_closure_do_not_set_the_offset_for_the_good_ones():
    series = day_of_biases(satellites=20).biases
    hanging = series["name"] > "G06"
    series = with_values(series, hanging, 0.3).assign(
        sigma=np.where(hanging, 0.5, 0.03), sigma_arcs=np.where(hanging, 0.5, 0.01)
    )
    report = phasebias.diff([daily_product(20), Solution(biases=series)])
    assert report.verdict == "inconclusive" and report.pairs["satellites_judged"][0] == 6
    wrong = Solution(biases=with_values(series, series["name"] == "G02", 0.3))
    assert list(phasebias.diff([daily_product(20), wrong]).differences.query("flagged")["satellite"]) == [
        "G02"
    ]


@pytest.mark.parametrize(
    ("family", "k", "ruled_out"),
    [("swing", 20, "agree"), ("swing", 185, "agree"), ("large-sigmas", 38, "disagree")],
)
def test_noise_that_wraps_around_the_cycle_neither_hides_a_swing_nor_feigns_a_fault(family, k, ruled_out):
    assert verdicts.quick_verdict(draw(family, k, seed=1)) != ruled_out


def test_random_receiver_biases_do_not_pass_for_the_noise_of_a_noisy_solution():
    assert verdicts.quick_verdict(draw("receiver-biases", 100, seed=12)) != "agree"


def test_random_receiver_biases_do_not_pass_where_both_sides_state_their_noise():
    assert verdicts.quick_verdict(draw("receiver-biases", 10, seed=15)) != "agree"


def test_a_burst_at_one_of_few_receivers_does_not_make_errors_seem_to_last():
    assert verdicts.quick_verdict(draw("receiver-biases", 506, seed=15)) != "agree"


def test_a_wide_swing_does_not_hide_about_a_mean_of_half_a_cycle():
    assert verdicts.quick_verdict(draw("swing", 310, seed=0)) != "agree"


def test_two_wrong_satellites_among_five_do_not_hide_behind_the_offset_that_they_draw():
    assert verdicts.quick_verdict(draw("two-camps", 605, seed=12)) != "agree"


def test_a_satellite_that_is_too_noisy_to_judge_is_not_passed_over_if_it_leans_towards_a_fault():
    assert verdicts.quick_verdict(draw("offset-in-any-noise", 185, seed=13)) != "agree"


def test_negated_receiver_biases_that_move_do_not_pass_for_errors_that_last():
    assert verdicts.quick_verdict(draw("receiver-biases", 78, seed=13)) != "agree"


def test_a_float_that_is_too_noisy_to_count_is_not_passed_over_if_it_lies_near_a_cycle():
    assert verdicts.quick_verdict(draw("wrong-float-in-any-noise", 783, seed=14)) != "agree"


def test_the_end_of_a_drift_does_not_hide_in_what_right_products_may_wander():
    assert verdicts.quick_verdict(draw("drift", 423, seed=12)) != "agree"


def test_a_step_of_a_cycle_at_the_last_epoch_does_not_hide_among_noisy_neighbours():
    assert verdicts.quick_verdict(draw("whole-cycle-step", 578, seed=12)) != "agree"


@pytest.mark.parametrize("seed", range(3))
def test_a_right_solution_whose_biases_are_very_noisy_at_times_agrees_with_its_truth(seed):
    simulation = phasebias.simulate(stations=6, hours=2, seed=seed)
    assert answers(simulation.truth, phasebias.solve(simulation.observations))[0] == "agree"
