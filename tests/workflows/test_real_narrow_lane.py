"""The narrow lane on real days, against published biases, coordinates and zenith delays."""

from functools import cache

import pytest
from narrow_days import DAYS, distances, files, given_positions, prepared, rms, zenith_delay_errors

import phasebias


@pytest.fixture(scope="module")
def table_of(shared):
    return cache(lambda name: prepared(shared / "data", DAYS[name]))


def share_fixed(solution):
    (run,) = (run for run in solution.info["runs"] if run["signal"] == "G:NL")
    return run["closures_fixed"] / run["closures"]


def test_one_stations_zenith_delays_are_the_igss(shared):
    assert rms(zenith_delay_errors(shared / "data")) < 10


def test_a_global_day_gives_sggs_biases_and_the_igss_coordinates(shared, table_of, tmp_path):
    day = DAYS["2016-gbm"]
    table = table_of("2016-gbm")
    solution = phasebias.solve(table, coordinates="free")
    pairs = phasebias.diff([solution, *files(shared / "data", day.published)]).pairs.set_index("signal")
    assert share_fixed(solution) > 0.9 and pairs["verdict"]["G:NL"] == "agree"
    assert pairs["bias_rms"]["G:NL"] < 0.04
    assert rms(distances(solution, given_positions(table)).drop("KOUG")) < 12

    clocks, orbits = phasebias.export(solution, tmp_path / "day.clk"), shared.glob("data/*/*/gbm18782.sp3")
    pairs = phasebias.diff([clocks, *files(shared / "data", day.published)], extras=list(orbits)).pairs
    assert list(pairs["verdict"]) == ["agree", "agree"] and pairs["bias_rms"].max() < 0.04


def test_a_regional_day_has_the_same_integers_with_free_clocks(shared, caplog):
    table = prepared(shared / "data", DAYS["iberia"])
    solutions = [phasebias.solve(table, clocks=clocks) for clocks in ("product", "free")]
    assert "given position" not in caplog.text
    pair = phasebias.diff(solutions).pairs.set_index("signal").loc["G:NL"]
    assert min(map(share_fixed, solutions)) > 0.85
    assert (pair["integers"], pair["verdict"]) == ("agree", "agree") and pair["closures_compared"] > 200


@pytest.mark.parametrize("station", ["BRUX", "NICO", "YAR2"])
@pytest.mark.parametrize("name", ["2016-gbm", "2016-igs"])
def test_a_station_that_was_left_out_fixes_its_narrow_lanes_with_our_biases_and_sggs(
    shared, table_of, name, station
):
    table = table_of(name)
    for product in (phasebias.solve(table, exclude=station), *files(shared / "data", DAYS[name].published)):
        tables = phasebias.validate(product, table[table["receiver"] == station])
        scores = tables["summary"].set_index("signal").loc["G:NL"]
        assert scores["within_015"] >= 0.9 and scores["fixed"] >= 0.9 and scores["arcs"] > 45
        assert tables["positions"][["east", "north", "up"]].abs().to_numpy().max() < 0.015


def test_sggs_biases_of_other_clocks_or_of_the_other_sign_fix_nothing(shared, table_of):
    table = table_of("2016-gbm").query("receiver in ['BRUX', 'NICO', 'YAR2']")
    own, other = (
        phasebias.read_solution(*files(shared / "data", DAYS[name].published)).biases
        for name in ("2016-gbm", "2016-igs")
    )
    for biases in (other, own.assign(value=own["value"].mask(own["signal"] == "G:NL", -own["value"]))):
        scores = phasebias.validate(phasebias.Solution(biases=biases), table)["summary"].set_index("signal")
        assert scores["within_015"]["G:NL"] < 0.45 and scores["fixed"]["G:NL"] == 0


def test_our_integers_are_those_that_sggs_biases_imply(shared, table_of):
    against = files(shared / "data", DAYS["2016-gbm"].published)
    pair = (
        phasebias.compare(table_of("2016-gbm"), "caa", against=against).pairs.set_index("signal").loc["G:NL"]
    )
    assert pair["integers"] == "agree" and pair["closures_compared"] > 450


def test_one_station_fixes_gps_and_galileo_with_published_integer_clocks(shared):
    (clocks,) = files(shared / "data", "day-2020-177/products/*CLK.gz")
    patterns = [
        "grg-2020-177/*crx.gz",
        "grg-2020-177/*SP3.gz",
        "day-2020-177/products/*SP3.gz",
        "models/igs14*",
    ]
    tables = phasebias.validate(clocks, files(shared / "data", *patterns), signal="G:NL,E:NL")
    scores = tables["summary"].set_index("signal").loc[["G:NL", "E:NL"]]
    assert scores["within_015"].min() >= 0.85 and scores["fixed"].min() >= 0.85 and scores["arcs"].min() > 30
    gps, galileo = tables["positions"].query("solution == 'fixed'")[["x", "y", "z"]].to_numpy()
    assert gps == pytest.approx(galileo, abs=0.015, rel=0)
