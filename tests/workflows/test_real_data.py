"""Published products, and a real network day."""

import pandas as pd
import pytest

import phasebias
from helpers import rms_modulo_one

CNES = "cnes-wsb/*.wsb"
SGG_2016, SGG_2020 = "net-2016-005/products/sgg18782_cod.fcb", "products-2020-001/sgg20863_COD*"
WUM = "products-2020-001/WUM*"


@pytest.fixture(scope="module")
def find(shared):
    return lambda *patterns: [next((shared / "data").glob(pattern)) for pattern in patterns]


@pytest.mark.parametrize(
    ("a", "b", "extras", "signal", "satellites", "rms"),
    [
        (CNES, SGG_2016, (), "G:WL", 31, 0.012),
        (WUM, SGG_2020, (), "G:WL", 30, 0.042),
        (WUM, "products-2020-001/upd_wl_*G", ("products-2020-001/P1P2*",), "G:WL", 30, 0.018),
        (WUM, "products-2020-001/upd_wl_*G", (), "G:WL", 30, 0.256),
        (SGG_2020, "products-2020-001/upd_wl_*E", (), "E:WL", 22, 0.013),
        ("formats/bias/COM*", "formats/bias/WUM*", (), "G:WL", 30, 0.085),
    ],
)
def test_product_pairs_have_their_known_differences(find, a, b, extras, signal, satellites, rms):
    pair = phasebias.diff(find(a, b), extras=find(*extras), signal=signal).pairs.iloc[0]
    assert (pair["satellites_compared"], pair["bias_rms"]) == (satellites, pytest.approx(rms, rel=0.07))
    assert ("P1P2 DCB file" in pair["message"]) == (rms == 0.256)


@pytest.mark.parametrize(
    ("a", "b", "signal", "rms"),
    [
        ("formats/bias/COM*", "formats/bias/WUM*", "G:WL", 0.032),
        ("formats/bias/COM*", "formats/bias/WUM*", "E:WL", 0.071),
        (SGG_2020, WUM, "E:WL", 0.033),
    ],
)
def test_wum_has_antenna_offsets_applied_to_its_wide_lanes(find, a, b, signal, rms):
    solutions, antennas = dict(zip(("other", "wum"), find(a, b), strict=True)), find("models/igs14_sats*")
    pair = phasebias.diff(solutions, extras=antennas, signal=signal, antenna_offsets="wum").pairs.iloc[0]
    assert pair["bias_rms"] == pytest.approx(rms, rel=0.1)


def test_products_of_different_days_are_inconclusive(find):
    report = phasebias.diff(find(WUM, SGG_2016))
    assert report.exit_code == 3 and "2020-01-01" in report.sentence and "2016-01-05" in report.sentence


def test_one_station_gives_every_lane_and_fits_the_cnes_header(find):
    table = phasebias.prepare(find("grg-2020-177"))
    assert set(table["signal"]) >= {"G:WL", "G:EWL", "E:WL", "E:EWL", "C:WL"}
    both_lanes = phasebias.read_solution(*find("grg-2020-177/*.CLK")).biases
    biases = both_lanes[both_lanes["signal"].str.endswith("WL")].set_index("name")["value"]
    for signal in ("G:WL", "E:WL"):
        means = table[table["signal"] == signal].groupby(["satellite", "arc"], observed=True)["value"].mean()
        assert (
            rms_modulo_one((means + biases.reindex(means.index.get_level_values(0)).to_numpy()).dropna())
            < 0.06
        )
    # BeiDou's extra-wide lane is steady enough for a product half a year older to show its sign.
    earlier = table.assign(epoch=table["epoch"] - pd.Timedelta(days=176))
    assert phasebias.validate(*find("products-2020-001/upd_ewl_*C"), earlier)["summary"]["rms"][0] < 0.1


@pytest.mark.parametrize("system", "GE")
def test_great_upd_fits_its_float_ambiguities_only_with_the_right_signs(find, system):
    (product, stations), lanes = (
        find(f"products-2020-001/upd_nl_*{system}", "great-upd-2020-001"),
        [f"{system}:WL", f"{system}:NL"],
    )
    biases, table = phasebias.read_solution(product).biases, phasebias.prepare(stations)
    for flipped in (None, *lanes):
        own = phasebias.Solution(
            biases=biases.assign(value=biases["value"].mask(biases["signal"] == flipped, -biases["value"]))
        )
        scores = phasebias.validate(own, table)["summary"].set_index("signal")["within_015"]
        assert scores[flipped] < 0.6 if flipped else scores[lanes].min() > 0.8


@pytest.mark.parametrize("folder", ["static-24h-fixed", "v2.0-static-float"])
def test_pride_ambiguities_have_integer_lanes_once_their_product_is_applied(find, folder):
    zero = phasebias.Solution(biases=phasebias.read_solution(*find(WUM)).biases.assign(value=0.0))
    assert (
        phasebias.validate(zero, find(f"pride-amb/{folder}"), signal="G:NL")["summary"]["within_015"].min()
        > 0.9
    )


@pytest.fixture(scope="module")
def day(find):
    return phasebias.compare(
        find("net-2016-005/obs", "net-2016-005/products/igs18782.sp3", "net-2016-005/products/P1C1*"),
        signal="G:WL",
    )


def test_our_upd_wl_has_the_numbers_of_great_upds_own(day, find, tmp_path):
    extras = find("net-2016-005/products/P1P2*")
    files = [phasebias.export(day.raw["caa"], tmp_path / "upd_wl_2016005_G", extras=extras)]
    files += find("great-upd-2016-005/upd_wl*")
    ours, theirs = (
        {line[1:4]: float(line.split()[1]) for line in file.read_text().splitlines() if line[:2] == " G"}
        for file in files
    )
    assert rms_modulo_one([ours[name] - value for name, value in theirs.items()]) < 0.03


def test_the_real_day(day, find):
    runs = day.runs.set_index("solution")
    shares = runs["closures_fixed"] / runs["closures"]
    assert shares[["caa", "collins", "loyer"]].min() >= 0.95 and shares.min() >= 0.9
    assert day.verdict == "agree" and set(day.stations["state"]) == {"used"}
    assert len(day.faults) < 0.001 * len(day.observations)
    cnes = phasebias.read_solution(*find(CNES)).biases.set_index(["epoch", "name"])["value"][
        pd.Timestamp(2016, 1, 5)
    ]
    for name, own in day.satellites.groupby("solution"):
        rms = rms_modulo_one(own["value"].to_numpy() - cnes[own["satellite"]].to_numpy())
        assert rms <= (0.027 if name == "fcb" else 0.021)

    assert phasebias.validate(*find(SGG_2016), day.observations)["summary"]["within_025"][0] > 0.9


def against_cnes(find, inputs, strategies, **options):
    """The report, and each strategy's pair with CNES."""
    report = phasebias.compare(inputs, strategies, against={"cnes": find(CNES)[0]}, **options)
    return report, report.pairs[report.pairs["b"] == "cnes"]


@pytest.mark.parametrize(("left_out", "arc_sigma"), [("MYVA", "auto"), ("REUN", "auto"), ("BRST", 0.12)])
def test_the_papers_model_keeps_no_wrong_cluster_on_a_sparse_network(day, find, left_out, arc_sigma):
    _, pairs = against_cnes(
        find, day.observations, "caa", interval="epoch", exclude=left_out, arc_sigma=arc_sigma
    )
    assert pairs["suspects"].max() <= 1 and pairs["closures_compared"].min() > 300


def test_a_day_with_a_bad_station_and_drifting_receivers(find):
    inputs = find("net-2015-121/obs", "net-2015-121/products/igs18425.sp3", "net-2015-121/products/P1C1*")
    report, pairs = against_cnes(find, inputs, None, signal="G:WL")
    runs = report.runs[report.runs["solution"] != "cnes"]
    assert list(report.stations["receiver"][report.stations["state"] != "used"]) == ["CLAR"]
    assert (runs["closures_fixed"] >= 0.9 * runs["closures"]).all()
    assert pairs["suspects"].max() <= 1 and pairs["bias_rms"].max() <= 0.035


def test_stream_on_the_real_day(day, tmp_path):
    phasebias.stream(day.observations, out=tmp_path)
    report = phasebias.diff([tmp_path, day.raw["caa"]])
    counts, pair = report.runs[["arcs", "closures"]].to_numpy(), report.pairs.iloc[0]
    assert counts[0].tolist() == counts[1].tolist()
    assert pair["suspects"] == 0 and pair["closures_compared"] > 0.9 * day.runs["closures"][0]


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        (SGG_2020, "products-2020-001/upd_nl_*G", "agree"),
        (SGG_2016, "net-2016-005/products/sgg18782_cod_05.fcb", "agree"),
        (SGG_2016, "net-2016-005/products/sgg18782_cof.fcb", "agree"),
        (SGG_2016, "net-2016-005/products/sgg18782_gbm.fcb", "inconclusive"),
        (SGG_2020, WUM, "inconclusive"),
    ],
)
def test_published_narrow_lanes_agree_or_are_of_other_clocks(find, a, b, verdict):
    report = phasebias.diff(find(a, b), extras=find("products-2020-001/P1P2*"), signal="G:NL")
    assert report.pairs["verdict"][0] == verdict
    assert ("clock products" in report.pairs["message"][0]) == (verdict == "inconclusive")


def test_a_receiver_that_restarts_raises_no_alarm_against_a_product_with_constant_biases(day, find):
    _, pairs = against_cnes(find, day.observations, "caa", interval="all")
    assert pairs["suspects"].max() == 0 and pairs["closures_compared"].min() > 500
