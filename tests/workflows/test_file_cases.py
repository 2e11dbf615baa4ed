"""The small outside cases of awkward files, each with its right result."""

import io

import pandas as pd
import pytest

import phasebias
from phasebias import InputError


@pytest.fixture
def cases(shared):
    return shared / "cases" / "files"


@pytest.fixture
def prepare(cases):
    def prepare(*names, **options):
        table = phasebias.prepare([cases / name for name in names], **options)
        return table.astype({"receiver": str, "satellite": str, "signal": str})

    return prepare


def assert_same(table, clean):
    pd.testing.assert_frame_equal(table, clean, atol=0.02, rtol=0)


@pytest.mark.parametrize(
    "case",
    [
        "rate-change/bad",
        "rinex2-stray-line/bad",
        "rinex4-cnav/bad",
        "ephemeris-of-another-satellite/bad",
        "epochs-off-grid/bad",
        "neighbouring-bias-file/bad",
        *(f"header-one-column-off/{name}" for name in ("first-obs", "glonass-count", "position")),
        *(f"joined-files/{name}" for name in ("nav-joined", "nav-short-record", "obs-joined")),
    ],
)
def test_a_case_reads_as_its_clean_twin(prepare, case):
    table, clean = prepare(case), prepare(f"{case.partition('/')[0]}/clean")
    if case == "rate-change/bad":  # its second file has every other epoch
        assert table["epoch"].max() >= clean["epoch"].max() - pd.Timedelta("60s") and len(table) > 0.7 * len(
            clean
        )
    else:
        assert_same(table, clean)


def test_tables_read_as_their_clean_twins(prepare):
    assert_same(prepare("receiver-letter-case/bad.csv"), prepare("receiver-letter-case/clean.csv"))
    rest = ("positions-digit-groups/brux.rnx", "positions-digit-groups/o.sp3")
    assert_same(*(prepare(*rest, f"positions-digit-groups/{name}.csv") for name in ("bad", "clean")))


@pytest.mark.parametrize("case", ["placeholder", "two-countries", "blank"])
def test_two_places_stay_apart(prepare, case):
    sizes = [prepare(f"same-station-name/{name}")["receiver"].value_counts() for name in (case, "clean")]
    assert len(sizes[0]) == 2 and list(sizes[0]) == list(sizes[1])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("station-vanishes/one-frequency", "gives nothing: code and phase are not tracked"),
        ("station-vanishes/lock-flag", "gives nothing: flags of loss of lock"),
        ("wrong-header-position/bad", "below the horizon"),
        ("one-station-wrong-date/bad", "1996-05-21"),
        ("hatanaka-lost-line/bad", "damaged at line"),
        ("galileo-x", "Mixed codes remain"),
    ],
)
def test_the_cause_is_told(prepare, caplog, case, words):
    assert len(prepare(case)) and words in caplog.text


def test_what_a_fault_does_not_touch_is_kept(prepare):
    clean = prepare("station-vanishes/clean")
    assert len(prepare("station-vanishes/wavelength-factor")) >= (clean["satellite"] != "G14").sum()
    assert len(prepare("wrong-header-position/bad")) >= len(prepare("wrong-header-position/clean"))
    both = prepare("hatanaka-lost-line/bad").merge(
        prepare("hatanaka-lost-line/clean"), "left", ["epoch", "satellite", "signal"]
    )
    assert list(both["value_x"]) == list(both["value_y"])


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["no-usable-arc"], "all arcs are shorter than --min-arc"),
        (["crx/v31.crx"], "Compact RINEX 3.1 is not supported"),
        *(
            ([f"positions-not-metres/{file}" for file in ("brux.rnx", "o.sp3", f"{name}.csv")], "metres")
            for name in ("km", "degrees", "zeros")
        ),
    ],
)
def test_a_case_is_refused_with_its_cause(prepare, names, words):
    with pytest.raises(InputError, match=words):
        prepare(*names)


@pytest.mark.parametrize("name", ["quoted", "list", "lower", "band"])
def test_a_faulty_signal_table_is_refused_by_its_line(prepare, cases, name):
    with pytest.raises(InputError, match=rf"{name}.toml, line \d"):
        prepare(
            "signal-table-messages/brux.rnx", signal_table=cases / "signal-table-messages" / f"{name}.toml"
        )


@pytest.mark.parametrize("case", ["dcbs-applied", "cross-correlation"])
def test_a_code_bias_is_applied_once(prepare, case):
    means = prepare(case).groupby("satellite")["value"].mean()
    assert list(means[["G01", "G05"]]) == pytest.approx([3.25, 15.25], abs=0.02)


@pytest.mark.parametrize("case", ["rinex-212", "blank-attribute", "crx/good.crx", "galileo-nav-rinex2"])
def test_an_ordinary_file_is_read(prepare, caplog, case):
    assert len(prepare(case, min_arc="5min")) and "skipped" not in caplog.text


def test_wavelength_factors_go_by_satellite_and_epoch(prepare):
    assert prepare("wavelength-fact/persat0610.20o")["satellite"].nunique() == 3
    assert prepare("wavelength-fact/reset0610.20o")["epoch"].min() > pd.Timestamp(2020, 3, 1)


def test_beidous_generations_and_orbits_go_by_date(prepare, cases):
    assert "C18" not in set(prepare("bds-geo-c18")["satellite"])
    assert prepare("bds-b2b", signal="C:EWL")["receiver"].str.endswith("/BDS2").any()
    biases = phasebias.solve(cases / "bds-2026", interval="all").biases.query("signal == 'C:WL'")
    value = biases.set_index("name")["value"]
    assert biases["part"].nunique() == 1 and (value["C06"] - value["C19"]) % 1 == pytest.approx(
        0.10, abs=0.02
    )


def test_other_bands_get_other_names(prepare):
    assert "G:WL" not in set(prepare("pride-frequencies")["signal"])
    assert "C:WL-B2I" in set(prepare("great-bds/TEST_ambupd_2020001")["signal"])


@pytest.mark.parametrize("name", ["missing", "nan"])
def test_a_satellite_without_its_code_is_left_out(cases, caplog, name):
    files = [cases / "osb-other-code" / f"{own}.bia" for own in ("clean", name)]
    assert phasebias.diff(files, signal="G:WL").verdict == "agree" and "G06" in caplog.text


def test_what_a_product_says_of_itself_is_honoured(cases, caplog):
    phasebias.read_solution(cases / "apc" / "apc.bia")
    assert "antenna offsets" in caplog.text
    sloped = phasebias.read_solution(cases / "sinex-slope" / "slope.bia").biases
    assert sloped.groupby(["signal", "name"])["value"].nunique().max() > 1


def test_one_lanes_sign_is_diagnosed(cases):
    releases = [cases / "great-nl-sign" / name for name in ("v10", "v11")]
    assert "NL=-1" in " ".join(phasebias.diff(releases).pairs["message"])
    assert phasebias.diff(releases, sign="v11:NL=-1").verdict == "agree"


@pytest.mark.parametrize(
    "name",
    [
        "stream-code-page/bad",
        *(f"stream-forms/{own}" for own in ("cr", "utf16", "minus", "empty-sigma")),
    ],
)
def test_a_stream_reads_what_prepare_reads(prepare, cases, name):
    account = phasebias.stream(io.BufferedReader(io.BytesIO((cases / f"{name}.csv").read_bytes())))
    assert account["rows"] == len(prepare(f"{name}.csv", screen=False)) and not account["malformed"]


def test_a_stream_refuses_what_prepare_refuses(prepare, cases):
    name = "stream-forms/day-first.csv"
    with pytest.raises(InputError, match=r"line 2: .* is ambiguous"):
        prepare(name)
    with (cases / name).open("rb") as file, pytest.raises(InputError, match=r"line 2: .* is ambiguous"):
        phasebias.stream(file)
