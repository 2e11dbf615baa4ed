"""The narrow lane on real days, against published biases, coordinates and zenith delays."""

from narrow_days import DAYS, distances, files, given_positions, prepared, rms, zenith_delay_errors

import phasebias


def share_fixed(solution):
    (run,) = (run for run in solution.info["runs"] if run["signal"] == "G:NL")
    return run["closures_fixed"] / run["closures"]


def test_one_stations_zenith_delays_are_the_igss(shared):
    assert rms(zenith_delay_errors(shared / "data")) < 10


def test_a_global_day_gives_sggs_biases_and_the_igss_coordinates(shared):
    day = DAYS["2016-gbm"]
    table = prepared(shared / "data", day)
    solution = phasebias.solve(table, coordinates="free")
    pairs = phasebias.diff([solution, *files(shared / "data", day.published)]).pairs.set_index("signal")
    assert share_fixed(solution) > 0.9 and pairs["verdict"]["G:NL"] == "agree"
    assert pairs["bias_rms"]["G:NL"] < 0.04
    assert rms(distances(solution, given_positions(table)).drop("KOUG")) < 12


def test_a_regional_day_has_the_same_integers_with_free_clocks(shared, caplog):
    table = prepared(shared / "data", DAYS["iberia"])
    solutions = [phasebias.solve(table, clocks=clocks) for clocks in ("product", "free")]
    assert "given position" not in caplog.text
    pair = phasebias.diff(solutions).pairs.set_index("signal").loc["G:NL"]
    assert min(map(share_fixed, solutions)) > 0.85
    assert (pair["integers"], pair["verdict"]) == ("agree", "agree") and pair["closures_compared"] > 200
