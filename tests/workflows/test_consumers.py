"""A user of our exports gets whole numbers, in the programs that they are made for."""

import numpy as np
import pandas as pd
import pytest

import phasebias
from consumers import GreatPvt, PridePppAr
from helpers import rms_modulo_one
from phasebias.messages import collected_warnings
from rinex_writer import dcb

F1, F2 = 1575.42e6, 1227.60e6
NAMES = ["G01", "G05", "G12", "G20", "G31"]
MIDNIGHT, MJD = pd.Timestamp(2020, 3, 1), 58909
EPOCHS = np.arange(3600, 5401, 300)
P1_P2, P1_C1, WIDE, NARROW = (
    dict(zip(NAMES, own, strict=True)) for own in np.random.default_rng(5).uniform(-4, 4, (4, 5)).round(3)
)


def biases(signal, values, seconds=EPOCHS, drift=0.0, sigma=0.02):
    rows = [
        (second, name, value + drift * k * second)
        for second in seconds
        for k, (name, value) in enumerate(values.items())
    ]
    table = pd.DataFrame(rows, columns=["epoch", "name", "value"]).assign(
        signal=signal, kind="satellite", sigma=sigma
    )
    return table.assign(epoch=MIDNIGHT + pd.to_timedelta(table["epoch"], unit="s"))


@pytest.fixture(scope="module")
def ours():
    """Wide lanes, and narrow lanes every five minutes that drift apart by up to 0.012 cycle in each."""
    return phasebias.Solution(biases=pd.concat([biases("G:WL", WIDE), biases("G:NL", NARROW, drift=1e-5)]))


def floats(name, second):
    """A station's wide lane, and its ionosphere-free ambiguity in narrow-lane cycles."""
    place = NAMES.index(name)
    wide, first = 3 * place - 7, 11 - place
    narrow = NARROW[name] + 1e-5 * place * second
    return wide + 0.31 - WIDE[name], first + F2 / (F1 - F2) * wide + 0.17 - narrow


def assert_both_lanes_are_whole(corrected):
    """`corrected` has each satellite's two floats. Between satellites they must give integers."""
    wide, ionosphere_free = (np.array(corrected) - corrected[0]).T
    narrow = ionosphere_free - F2 / (F1 - F2) * np.rint(wide)
    assert np.abs(wide - np.rint(wide)).max() < 1e-3 and np.abs(narrow - np.rint(narrow)).max() < 0.013


def test_great_pvt_fixes_both_lanes_at_every_30_s(ours, tmp_path):
    extras = [dcb(tmp_path / "dcb", P1_P2, "P1-P2")]
    with collected_warnings() as warnings:
        wide = GreatPvt(phasebias.export(ours, tmp_path / "upd_wl_2020061_G", extras=extras))
        narrow = GreatPvt(phasebias.export(ours, tmp_path / "upd_nl_2020061_G"))
    assert not warnings
    for second in range(EPOCHS[0], EPOCHS[-1] + 1, 30):
        corrected = []
        for name in NAMES:
            own, ionosphere_free = floats(name, second)
            # It takes from P1 and P2 their shares of P1-P2, as a receiver does with the group delay.
            shares = np.array([F2**2, F1**2]) / (F1**2 - F2**2) * P1_P2[name] * 1e-9
            own -= (F1 - F2) / (F1 + F2) * np.dot([F1, F2], shares)
            corrected.append(
                (
                    own + wide.correction(name),
                    ionosphere_free + narrow.correction(name, MJD * 86_400 + second),
                )
            )
        assert_both_lanes_are_whole(corrected)


@pytest.mark.parametrize("with_term", [False, True])
def test_an_export_says_whether_it_has_the_p1_p2_term_and_reads_back(ours, tmp_path, with_term):
    extras = [dcb(tmp_path / "dcb", P1_P2, "P1-P2")]
    with collected_warnings() as warnings:
        wide = phasebias.export(ours, tmp_path / "upd_wl", extras=extras if with_term else [])
    assert ["without the P1-P2 term" in text for text in warnings] == ([] if with_term else [True])
    assert ("without the P1-P2 term" in wide.read_text()) != with_term
    pairs = phasebias.diff([ours, phasebias.export(ours, tmp_path / "upd_nl")], extras=extras).pairs
    assert len(pairs) == 2 and pairs["bias_max"].max() < 0.013
    again = phasebias.export(wide, tmp_path / "again_upd_wl")
    assert again.read_text() == wide.read_text()


def test_a_satellite_without_a_p1_p2_bias_is_left_out_by_name(ours, tmp_path, caplog):
    extras = [dcb(tmp_path / "dcb", {name: P1_P2[name] for name in NAMES[1:]}, "P1-P2")]
    assert GreatPvt(phasebias.export(ours, tmp_path / "upd_wl", extras=extras)).correction("G01") is None
    assert "left out G01" in caplog.text


def test_a_cut_note_is_refused_since_it_tells_the_sign(ours, tmp_path):
    path = phasebias.export(ours, tmp_path / "upd_nl")
    path.write_text(path.read_text()[:-20])
    with pytest.raises(phasebias.InputError, match=r"line \d+: this note"):
        phasebias.read_solution(path)


@pytest.mark.parametrize(
    ("lost_lines", "said"), [(1, "note after EOF is gone"), (2, "ends early"), (9, "ends early")]
)
def test_a_narrow_lane_keeps_its_sign_when_its_note_is_lost(ours, tmp_path, lost_lines, said):
    path = phasebias.export(ours, tmp_path / "upd_nl")
    whole = phasebias.read_solution(path).biases
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-lost_lines]))
    with collected_warnings() as warnings:
        cut = phasebias.read_solution(path).biases
    assert list(cut["value"]) == list(whole["value"][: len(cut)]) and said in warnings[0]


def test_great_pvts_galileo_extra_wide_lane_is_e5a_minus_e5b(tmp_path):
    values = {"E01": 0.0, "E02": 0.3, "E03": -0.15}
    upd = GreatPvt(phasebias.export(phasebias.Solution(biases=biases("E:EWL", values)), tmp_path / "upd_ewl"))
    e5b_minus_e5a = {name: 2 - bias for name, bias in values.items()}
    assert rms_modulo_one([upd.correction(name) - own for name, own in e5b_minus_e5a.items()]) < 1e-3


def test_only_beidou_3_has_the_wide_lane_of_a_upd_file(tmp_path, caplog):
    solution = phasebias.Solution(biases=biases("C:WL", {"C11": 0.1, "C19": 0.2, "C20": 0.3}))
    assert list(GreatPvt(phasebias.export(solution, tmp_path / "upd_wl_C")).epochs[None]) == ["C19", "C20"]
    assert "left out C11" in caplog.text


def test_sigmas_that_great_pvt_will_not_take_are_warned_of(tmp_path, caplog):
    table = pd.concat([biases("G:WL", WIDE), biases("G:NL", NARROW, sigma=0.15)])
    upd = GreatPvt(phasebias.export(phasebias.Solution(biases=table), tmp_path / "upd_nl"))
    assert upd.correction("G01", MJD * 86_400 + 3600) is None and "will pass over 35 of 35" in caplog.text


@pytest.mark.parametrize(
    "tracked", [("L1C", "L2W", "C1W", "C2W"), ("L1W", "L2L", "C1C", "C2W"), ("L1C", "L2X", "C1C", "C2X")]
)
def test_pride_fixes_both_lanes_with_any_codes_that_a_receiver_tracks(ours, tmp_path, tracked):
    p2_c2 = {name: value / 3 for name, value in P1_P2.items()}
    extras = [dcb(tmp_path / "a", P1_C1), dcb(tmp_path / "b", p2_c2, "P2-C2")]
    pride = PridePppAr(phasebias.export(ours, tmp_path / "day.bia", extras=extras))
    assert not pride.applies_antenna_offsets
    for second in range(EPOCHS[0], EPOCHS[-1] + 1, 90):
        corrected = []
        for name in NAMES:
            own = {"C1C": -P1_C1[name], "C2X": -p2_c2[name]}  # what a code has on top of P1 or P2
            l1, l2, c1, c2 = (1e-9 * (own.get(code, 0) - pride.osb(name, code, second)) for code in tracked)
            wide, ionosphere_free = floats(name, second)
            wide += F1 * l1 - F2 * l2 - (F1 - F2) / (F1 + F2) * (F1 * c1 + F2 * c2)
            corrected.append((wide, ionosphere_free + (F1**2 * l1 - F2**2 * l2) / (F1 - F2)))
        assert_both_lanes_are_whole(corrected)


def test_a_code_of_unknown_bias_gets_none_and_the_header_has_every_keyword(ours, tmp_path, caplog):
    path = phasebias.export(ours, tmp_path / "day.bia")
    assert PridePppAr(path).osb("G01", "C1C", 3600) is None and "no bias of GPS's C1C" in caplog.text
    description = path.read_text().partition("+BIAS/DESCRIPTION\n")[2].partition("-BIAS")[0]
    assert dict(line.split() for line in description.splitlines()) == {
        "OBSERVATION_SAMPLING": "300",
        "PARAMETER_SPACING": "300",
        "DETERMINATION_METHOD": "CLOCK_ANALYSIS",
        "BIAS_MODE": "ABSOLUTE",
        "APC_MODEL": "NONE",
        "TIME_SYSTEM": "G",
    }


def test_beidou_2_goes_into_a_upd_file_on_the_bands_that_it_has_there(tmp_path):
    table = pd.concat(
        [biases("C:WL-B2I", {"C11": 0.1, "C12": 0.4}), biases("C:WL", {"C19": 0.2, "C20": 0.3})]
    )
    upd = GreatPvt(phasebias.export(phasebias.Solution(biases=table), tmp_path / "upd_wl_C"))
    assert sorted(upd.epochs[None]) == ["C11", "C12", "C19", "C20"]
    assert upd.correction("C12") - upd.correction("C11") == pytest.approx(0.3)


def test_the_name_of_a_upd_file_is_held_against_what_goes_in(tmp_path, caplog):
    values = {"01": 0.1, "02": 0.2}
    signals = ["G:WL", "E:WL", "J:WL", "G:WL-L5"]
    table = pd.concat(
        [biases(own, {own[0] + prn: value for prn, value in values.items()}) for own in signals]
    )
    solution = phasebias.Solution(biases=table)
    upd = GreatPvt(phasebias.export(solution, tmp_path / "upd_wl_2020062_GE"))
    assert sorted(upd.epochs[None]) == ["E01", "E02", "G01", "G02"]
    assert "biases are of 2020061" in caplog.text and "Left out G:WL-L5" in caplog.text
    with pytest.raises(phasebias.InputError, match="nothing to write"):
        phasebias.export(solution, tmp_path / "upd_wl_2020061_R")


@pytest.mark.parametrize("lacking", ["G:WL", "G:NL"])
def test_a_satellite_with_one_lane_alone_is_left_out_by_name(ours, tmp_path, caplog, lacking):
    table = ours.biases[(ours.biases["name"] != "G12") | (ours.biases["signal"] != lacking)]
    text = phasebias.export(phasebias.Solution(biases=table), tmp_path / "day.bia").read_text()
    assert "G12" not in text and "left out G12" in caplog.text
