"""What a product says of itself is honoured: its codes, bands, time, slopes, signs and antenna offsets."""

import numpy as np
import pandas as pd
import pytest

import bias_writer as writer
import phasebias
from bias_writer import NAMES, random_values, sinex_lines, upd_lines
from phasebias.formats.bias_sinex import read_code_rows
from phasebias.formats.great_ambiguities import read_ambflag
from phasebias.messages import collected_warnings
from phasebias.times import SECOND, calendar
from product_writer import antenna, antex_lines
from rinex_writer import dcb, record, sinex_row, write

LIGHT, F1, F2, F5 = 299_792_458.0, 1575.42e6, 1227.60e6, 1176.45e6
MANY = [f"G{prn:02}" for prn in range(1, 17)]
MIDNIGHT = pd.Timestamp(2020, 3, 1)


def values(solution, signal):
    rows = solution.biases[solution.biases["signal"] == signal]
    return dict(zip(rows["name"], rows["value"], strict=True))


def read(path, lines, **options):
    """The solution in a file of these lines, and the warnings."""
    with collected_warnings() as warnings:
        return phasebias.read_solution(write(path, lines), **options), warnings


# Codes


@pytest.mark.parametrize("code", ["C1W", "C2W", "L1C"])
@pytest.mark.parametrize("instead", [[], ["NaN"]])
def test_no_codes_bias_stands_in_for_anothers(tmp_path, code, instead):
    clean = writer.osb_rows(codes=(*writer.CODES, "C2L", "L1W"))
    rows = [row for row in clean if not ("G05" in row and code in row)]
    rows += [sinex_row("G05", code, text) for text in instead]
    solution, (warning,) = read(tmp_path / "missing", sinex_lines(rows))
    whole = values(read(tmp_path / "clean", sinex_lines(clean))[0], "G:WL")
    assert values(solution, "G:WL") == {name: whole[name] for name in NAMES if name != "G05"}
    assert f"G05 {code}" in warning and "line" in warning


def test_another_phase_serves_where_the_file_gives_both_the_same_biases(tmp_path):
    clean = writer.osb_rows()
    rows = [row.replace("L1C", "L1W") for row in clean if "L1C" in row]
    rows += [row for row in clean if not ("G05" in row and "L1C" in row)]
    solution, warnings = read(tmp_path / "a", sinex_lines(rows))
    assert not warnings and values(solution, "G:WL") == values(
        read(tmp_path / "b", sinex_lines(clean))[0], "G:WL"
    )


def test_a_product_of_c1c_alone_says_so_and_is_moved_by_p1_c1(tmp_path):
    whole, _ = read(tmp_path / "a", sinex_lines(writer.osb_rows()))
    differences = {name: writer.value_of(name, 1) - writer.value_of(name, 0) for name in NAMES}
    lines = sinex_lines([row for row in writer.osb_rows() if "C1W" not in row])
    assert "C1C for C1W" in read(tmp_path / "b", lines)[1][0]
    moved, _ = read(tmp_path / "b", lines, extras=[dcb(tmp_path / "dcb", differences)])
    assert values(moved, "G:WL") == pytest.approx(values(whole, "G:WL"), abs=1e-6)


def test_both_generations_of_beidou_have_their_own_code_on_the_b2_band(tmp_path):
    rows = writer.osb_rows(["C06", "C07", "C08"], ("C6I", "C7I", "L6I", "L7I"))
    solution, warnings = read(
        tmp_path / "x", sinex_lines(rows + writer.osb_rows(["C20"], ("C6I", "C7D", "L6I", "L7D")))
    )
    assert list(values(solution, "C:EWL")) == ["C06", "C07", "C08", "C20"] and not warnings


def test_the_p1_p2_term_is_taken_out_once(tmp_path):
    extras = [dcb(tmp_path / "dcb", {"G01": 2.0, "G05": -1.0}, "P1-P2")]
    lacking, _ = read(tmp_path / "upd_wl_2020061_G", upd_lines("WL", {"G01": 0.1, "G05": 0.2}))
    once = phasebias.read_solution(lacking, extras=extras)
    for solution in (once, phasebias.read_solution(once, extras=extras), phasebias.read_solution(once)):
        assert values(solution, "G:WL") == pytest.approx({"G01": -1.480, "G05": 0.490}, abs=1e-3)
        assert "lacks" not in solution.info and not solution.info["hints"]


# Time and slopes


@pytest.mark.parametrize(("system", "seconds"), [("G", 0), ("E", 0), ("UTC", 18), ("C", 14), ("TAI", -19)])
def test_a_products_times_become_gps_time(tmp_path, system, seconds):
    solution, warnings = read(tmp_path / "x", sinex_lines(writer.osb_rows(), TIME_SYSTEM=system))
    assert set(solution.biases["epoch"]) == {MIDNIGHT + pd.Timedelta(seconds=seconds)} and not warnings
    assert set(solution.biases["end"]) == {MIDNIGHT + pd.Timedelta(seconds=86_399 + seconds)}


def test_an_unknown_time_system_is_refused_by_its_line(tmp_path):
    with pytest.raises(phasebias.InputError, match="line 3: the time system 'CET'"):
        read(tmp_path / "x", sinex_lines(writer.osb_rows(), TIME_SYSTEM="CET"))


def test_arc_flags_in_utc_become_gps_time(tmp_path):
    flags = read_ambflag(write(tmp_path / "x", writer.ambflag_lines(system="UTC")))
    assert flags["TEST", "G01"][0].first == calendar(2020, 3, 1) + 18 * SECOND


@pytest.mark.parametrize("sigma", ["0.0100", ""])
def test_a_slope_counts_from_the_middle_of_its_span(tmp_path, sigma):
    rows = [
        sinex_row(name, code, 0.0, sigma=sigma)
        + f" {1e-5 * ((name, code) == ('G05', 'L1C')):21.15f} {0:11.4f}"
        for name in ("G01", "G05")
        for code in writer.CODES
    ]
    solution, warnings = read(tmp_path / "x", sinex_lines(rows))
    wide = solution.biases[solution.biases["signal"] == "G:WL"]
    from_noon = (wide["epoch"] - MIDNIGHT).dt.total_seconds() + 150 - 43_200
    expected = -F1 * 1e-14 * from_noon * (wide["name"] == "G05")
    assert list(wide["value"]) == pytest.approx(list(expected)) and len(wide) == 2 * 288 and not warnings


def test_a_code_bias_with_a_slope_is_its_mean_over_each_day(tmp_path):
    row = sinex_row("G01", "C1C", 1.0, second="C1W", span="2020:061:00000 2020:064:00000") + f" {1e-5:21.15f}"
    biases = read_code_rows(write(tmp_path / "x", sinex_lines([row])))
    assert [bias.value for bias in biases] == pytest.approx([0.136, 1.0, 1.864])


def test_a_slope_over_an_open_span_is_warned_of(tmp_path):
    rows = writer.osb_rows(span="2020:061:00000 0000:000:00000")
    _, (warning,) = read(tmp_path / "x", sinex_lines([rows[0] + f" {1e-5:21.15f}", *rows[1:]]))
    assert "line 6: a slope" in warning


# Bands


@pytest.mark.parametrize(
    ("bands", "signal", "sign", "hertz"),
    [
        (("G  L1   1", "G  L2   2"), "G:WL", 1, F1),
        (("G  L1   1", "G  L5   5"), "G:WL-L5", 1, F1),
        (("G  L2   2", "G  L5   5"), "G:EWL", 1, F2),
        (("E  E5a  5", "E  E5b  7"), "E:EWL", -1, F5),
        (("C  B1C  1", "C  B2a  5"), "C:WL-B1C-B2a", 1, F1),
        (("C  B1I  2", "C  B2I  7"), "C:WL-B2I", 1, 1561.098e6),
    ],
)
def test_prides_ambiguities_are_of_the_bands_in_its_header(tmp_path, bands, signal, sign, hertz):
    rows = [writer.pride_row(f"{signal[0]}{prn}", 10.0, 3.25) for prn in (21, 22)]
    table = phasebias.prepare(write(tmp_path / "x", writer.pride_lines(rows, bands=bands)), screen=False)
    assert (set(table["signal"]), set(table["value"])) == ({signal}, {sign * 3.25})
    assert table["ionosphere_free"].to_numpy() == pytest.approx(10 * LIGHT / hertz)


def test_great_forms_beidou_2_from_b2i_and_beidou_3_from_b3i(tmp_path):
    solution, _ = read(tmp_path / "upd_wl_2020061_C", upd_lines("WL", {"C11": 0.1, "C19": 0.2}))
    assert (values(solution, "C:WL-B2I"), values(solution, "C:WL")) == ({"C11": -0.1}, {"C19": -0.2})
    table = phasebias.prepare(write(tmp_path / "x", writer.ambupd_lines(["C11", "C19"])), screen=False)
    assert set(zip(table["satellite"], table["signal"], strict=True)) == {
        ("C11", "C:WL-B2I"),
        ("C19", "C:WL"),
    }


def test_a_clock_headers_wide_lane_is_of_the_bands_in_its_row(tmp_path):
    rows = [writer.wide_lane_comment("E01", "0105"), writer.wide_lane_comment("E02", "0107")]
    solution, _ = read(tmp_path / "x", writer.clock_header_lines(rows))
    assert list(solution.biases["signal"]) == ["E:WL", "E:WL-E5b"]


# Signs


@pytest.mark.parametrize(
    ("lane", "title", "name", "bias"),
    [
        ("EWL", "", "E01", 0.25),
        ("EWL", "", "C11", 0.25),
        ("EWL", " by phasebias for 2020061", "E01", -0.25),
        ("WL", " by phasebias for 2020061", "G01", -0.25),
    ],
)
def test_the_signs_of_daily_upd_files_and_of_the_first_releases_exports(tmp_path, lane, title, name, bias):
    extras = [dcb(tmp_path / "dcb", {"G01": 2.0}, "P1-P2")]
    path = tmp_path / ("x" if title else "x_2020061")
    solution, warnings = read(path, upd_lines(lane, {name: 0.25}, title), extras=extras)
    assert values(solution, f"{name[0]}:{lane}") == {name: bias} and not warnings
    assert solution.biases["epoch"][0] == MIDNIGHT


def upd_folder(folder, wide_sign=1, narrow_sign=1, cycles=0):
    """Both lanes. `cycles` moves each wide lane by so many times its number, with its narrow lane."""
    folder.mkdir()
    wide, narrow = random_values(1, MANY), random_values(2, MANY)
    moved = {name: cycles * int(name[1:]) for name in MANY}
    write(
        folder / "upd_wl_2020061_G",
        upd_lines("WL", {name: wide_sign * (wide[name] + moved[name]) for name in MANY}),
    )
    narrow = {name: narrow_sign * (narrow[name] + F2 / (F1 - F2) * moved[name]) for name in MANY}
    write(folder / "upd_nl_2020061_G", upd_lines("NL", [narrow] * 3))
    return folder


@pytest.mark.parametrize(("lane", "signs"), [("NL", (1, -1)), ("WL", (-1, 1))])
@pytest.mark.parametrize("order", [1, -1])
def test_one_lanes_sign_is_diagnosed_and_can_be_set(tmp_path, lane, signs, order):
    folders = [upd_folder(tmp_path / "old"), upd_folder(tmp_path / "new", *signs, cycles=1)][::order]
    report = phasebias.diff(folders)
    assert report.verdict == "disagree"
    assert f"(--sign new:{lane}=-1)" in report.pairs.set_index("signal")["message"]["G:NL"]
    assert phasebias.diff(folders, sign=f"new:{lane}=-1").verdict == "agree"


@pytest.mark.parametrize("sign", ["NL=-1", "g:nl=-1", "new:G:NL=-1", ["-1", "WL=1"]])
def test_the_ways_to_name_a_lane(tmp_path, sign):
    solution = phasebias.read_solution(upd_folder(tmp_path / "new"), sign=sign)
    assert values(solution, "G:NL") == random_values(2, MANY)
    assert values(solution, "G:WL") == {name: -value for name, value in random_values(1, MANY).items()}


@pytest.mark.parametrize(("sign", "cause"), [("EWL=-1", "no such lane"), ("old:NL=-1", "called 'old'")])
def test_a_sign_for_what_is_not_there_is_refused(tmp_path, sign, cause):
    with pytest.raises(phasebias.InputError, match=cause):
        phasebias.read_solution(upd_folder(tmp_path / "new"), sign=sign)


def test_the_diagnosis_counts_the_signs_that_were_given(tmp_path):
    folders = [upd_folder(tmp_path / "old"), upd_folder(tmp_path / "new", wide_sign=-1)]
    assert "--sign new:NL=1" in phasebias.diff(folders, sign="new=-1").pairs["message"][0]


# Antenna offsets

HEIGHTS = {name: 0.49 * (k % 2) + 0.07 * (k % 3) for k, name in enumerate(MANY)}
"""Metres by which L1 leaves each satellite nearer to the Earth than L2."""


def antenna_file(path, names=MANY):
    entries = []
    for name in names:
        lines = antenna("BLOCK IIIA", name, up=1000.0)
        second = record(f"{1:10.2f}{2:10.2f}{1001.0:10.2f}", "NORTH / EAST / UP")
        own = record(f"{1:10.2f}{2:10.2f}{1000 * (1 - HEIGHTS[name]):10.2f}", "NORTH / EAST / UP")
        entries.append([own if line == second else line for line in lines])
    return write(path, antex_lines(*entries))


def osb_file(path, applied, **keywords):
    """One satellite's OSBs, for a user who does or does not add the offsets to his four ranges.

    Their ionosphere-free sums are the same, since every user models the antenna there.
    """
    rows = []
    for name, first, second in zip(
        MANY, *np.random.default_rng(3).uniform(-1, 1, (2, len(MANY))), strict=True
    ):
        shorter = 0.0 if applied else HEIGHTS[name] / LIGHT * 1e9 * F1**2 / (F1**2 - F2**2)
        on_l1, on_l2 = shorter * F2**2 / F1**2, shorter
        biases = {"L1C": first + on_l1, "L2W": second + on_l2, "C1W": on_l1, "C2W": on_l2}
        rows += [sinex_row(name, code, f"{value:.9f}") for code, value in biases.items()]
    return write(path, sinex_lines(rows, **keywords))


def test_stated_antenna_offsets_are_put_back_once_if_an_antenna_file_is_given(tmp_path):
    plain, extras = (
        phasebias.read_solution(osb_file(tmp_path / "plain", False)),
        [antenna_file(tmp_path / "atx")],
    )
    with collected_warnings() as warnings:
        once = phasebias.read_solution(
            osb_file(tmp_path / "apc", True, APC_MODEL="IGS14_2094"), extras=extras
        )
    assert not warnings
    for solution in (once, phasebias.read_solution(once, extras=extras)):
        for signal in ("G:WL", "G:NL"):
            assert values(solution, signal) == pytest.approx(values(plain, signal), abs=1e-6)


def test_without_an_antenna_file_the_stated_model_is_told_and_stays_with_an_export(tmp_path):
    path = osb_file(tmp_path / "apc", True, APC_MODEL="IGS20")
    report = phasebias.diff([osb_file(tmp_path / "plain", False, APC_MODEL="NONE"), path], signal="G:WL")
    assert (
        report.verdict == "disagree" and "apc has the antenna offsets of IGS20" in report.pairs["message"][0]
    )
    assert sum("antenna offsets of" in warning for warning in report.about["warnings"]) == 1
    assert f" {'APC_MODEL':39} IGS20\n" in phasebias.export(path, tmp_path / "again.bia").read_text()


def test_a_satellite_without_an_antenna_and_another_generation_are_named(tmp_path, caplog):
    path = osb_file(tmp_path / "apc", True, APC_MODEL="IGS20")
    solution = phasebias.read_solution(path, extras=[antenna_file(tmp_path / "atx", MANY[1:])])
    assert list(values(solution, "G:WL")) == MANY[1:]
    assert "Left out G01" in caplog.text and "of IGS20, and the files are of IGS14" in caplog.text


@pytest.mark.parametrize("order", [1, -1])
def test_unstated_antenna_offsets_are_diagnosed_and_can_be_declared(tmp_path, order):
    files = [osb_file(tmp_path / "plain", False), osb_file(tmp_path / "silent", True)][::order]
    assert "give an antenna file" in phasebias.diff(files, signal="G:WL").pairs["message"][0]
    extras = [antenna_file(tmp_path / "atx")]
    pairs = phasebias.diff(files, extras=extras).pairs
    assert len(pairs) == 2 and all("is explained by antenna offsets" in text for text in pairs["message"])
    assert all("--antenna-offsets silent" in text for text in pairs["message"])
    assert phasebias.diff(files, extras=extras, antenna_offsets="silent").verdict == "agree"
    passed_on = phasebias.export(
        tmp_path / "silent", tmp_path / "a.bia", extras=extras, antenna_offsets="silent"
    )
    assert phasebias.diff([tmp_path / "plain", passed_on]).verdict == "agree"
    with pytest.raises(phasebias.InputError, match="give an antenna file"):
        phasebias.diff(files, antenna_offsets="silent")


# Passing a product on


def test_an_export_of_a_upd_file_tells_the_sign_that_it_assumed_and_takes_another(tmp_path):
    wide, narrow = random_values(1, NAMES), random_values(2, NAMES)
    write(tmp_path / "upd_wl_2020061_G", upd_lines("WL", wide))
    path = write(tmp_path / "upd_nl_2020061_G", upd_lines("NL", [narrow]))
    exported = {}
    for sign in (None, "NL=-1"):
        with collected_warnings() as warnings:
            table = pd.read_csv(phasebias.export(path, tmp_path / "out.csv", sign=sign))
        exported[sign] = table.query("signal == 'G:NL'")["value"].to_numpy()
        assert any("GREAT-UPD 1.0" in text for text in warnings) == (sign is None)
        assert any("P1-P2 term" in text for text in warnings)
    assert exported[None].any() and exported["NL=-1"] == pytest.approx(-exported[None])


def test_a_satellite_on_other_signals_is_named(tmp_path):
    other = writer.osb_rows(["G21"], ("C1W", "C2W", "L1M", "L2M"))
    solution, (warning,) = read(tmp_path / "a", sinex_lines(writer.osb_rows() + other))
    assert tuple(values(solution, "G:WL")) == NAMES and "G21 are of other bands" in warning
    with pytest.raises(phasebias.InputError, match="G21 are of other bands"):
        read(tmp_path / "b", sinex_lines(other))


def test_phases_that_are_alike_only_at_first_do_not_stand_in(tmp_path):
    halves = {"span": "2020:061:00000 2020:061:43200"}, {"span": "2020:061:43200 2020:062:00000"}
    rows = [row for span in halves for row in writer.osb_rows(**span) if not ("G05" in row and "L1C" in row)]
    rows += [row.replace("L1C", "L1W") for row in writer.osb_rows(**halves[0]) if "L1C" in row]
    rows += [sinex_row(name, "L1W", 0.3, **halves[1]) for name in NAMES]
    solution, (warning,) = read(tmp_path / "a", sinex_lines(rows))
    assert "G05" not in values(solution, "G:WL") and "G05 L1C" in warning


def test_biases_of_an_open_span_make_no_upd_file(tmp_path):
    path = write(tmp_path / "a", sinex_lines(writer.osb_rows(span="2020:061:00000 0000:000:00000")))
    with pytest.raises(phasebias.InputError, match="open or a very long span"):
        phasebias.export(path, tmp_path / "upd_nl_G")
