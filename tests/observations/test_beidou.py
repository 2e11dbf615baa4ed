"""BeiDou's generations and orbits go by date, and BeiDou-2's codes are corrected."""

import numpy as np
import pandas as pd
import pytest

import phasebias
from phasebias.constellations import Blocks, Term
from phasebias.formats.antex import read_antex
from phasebias.times import DAY, calendar
from preparing import preparer
from rinex_writer import LIGHT, body, header, sp3

CODES = ("C2I", "L2I", "C6I", "L6I")
SATELLITES = ("C06", "C11", "C18", "C19")


@pytest.fixture
def prepare(tmp_path):
    return preparer(tmp_path)


def observed(date="2020 03 01", codes=CODES, satellites=SATELLITES, **options):
    lines = header(codes=codes, system="C") + body(codes=codes, satellites=satellites, **options)
    return [line.replace("> 2020 03 01", f"> {date}") for line in lines]


def receivers(table):
    return dict(zip(table["satellite"], table["receiver"], strict=True))


def test_the_generations_and_the_geostationary_go_by_date(prepare, caplog):
    assert receivers(prepare(observed())) == {"C06": "TEST/BDS2", "C11": "TEST/BDS2", "C19": "TEST"}
    assert receivers(prepare(observed("2018 12 01")))["C18"] == "TEST"
    assert "April 2026" not in caplog.text
    assert receivers(prepare(observed("2026 06 01"))) == {"C06": "TEST", "C11": "TEST/BDS2", "C19": "TEST"}
    assert "C11 were taken for BeiDou-2" in caplog.text


def test_the_user_has_the_last_word(prepare):
    table = prepare(observed("2026 06 01"), beidou=["c11=3m,C18=3I", "C19=3G"])
    assert receivers(table) == {"C06": "TEST", "C11": "TEST", "C18": "TEST"}
    with pytest.raises(phasebias.InputError, match="--beidou C11=4M: write it like"):
        prepare(observed(), beidou="C11=4M")


def test_an_old_antenna_file_does_not_undo_a_later_change():
    blocks = Blocks([Term("C06", calendar(2010, 7, 31), "2I"), Term("C11", calendar(2026, 4, 15), "3M")])
    assert blocks.of(pd.Series(["C06", "C11"]), calendar(2026, 6, 1)).tolist() == ["3I", "3M"]
    assert blocks.of(pd.Series(["C06", "C11"]), calendar(2026, 4, 1)).tolist() == ["2I", "2M"]


def test_the_built_in_dates_are_those_of_the_igs(shared):
    entries = read_antex(shared / "data" / "models" / "igs14_sats_only.atx.gz")
    early = [entry for entry in entries if entry.kind.startswith("BEIDOU") and entry.serial <= "C18"]
    assert len(early) > 18
    for entry in early:
        for time in (entry.valid.first + DAY, min(entry.valid.last - DAY, calendar(2021, 1, 1))):
            stated = entry.kind.removeprefix("BEIDOU-").replace("S", "")[:2]
            assert Blocks().of(pd.Series([entry.serial]), time).tolist() == [stated], entry


def test_each_generation_keeps_its_own_code_of_a_band(prepare, caplog):
    def tracked(epoch, satellite, code):
        return None if code[1] == "7" and (code[2] == "I") != (satellite == "C11") else 0

    codes = ("C6I", "L6I", "C7I", "L7I", "C7D", "L7D")
    table = prepare(observed(codes=codes, satellites=("C11", "C19", "C20", "C21"), change=tracked))
    assert set(table["satellite"]) == {"C11", "C19", "C20", "C21"} and "Mixed" not in caplog.text


def test_the_code_bias_of_beidou_2_is_that_of_wanninger_and_beer(prepare, tmp_path):
    """Their table has, at 80 and 90 degrees, these metres for B1 and B3."""
    metres = {
        "C06": ([0.27, 0.35], [0.19, 0.32]),
        "C11": ([0.97, 1.05], [0.36, 0.47]),
        "C19": ([0, 0], [0, 0]),
    }
    lines, (f1, f3) = observed(satellites=list(metres)), (1561.098e6, 1268.52e6)
    plain, corrected = prepare(lines), prepare(lines, sp3(tmp_path / "o.sp3", list(metres)))
    for satellite, (b1, b3) in metres.items():
        before, after = (table[table["satellite"] == satellite] for table in (plain, corrected))
        elevation = after["elevation"].mean()
        assert elevation > 80
        added = f1 * np.interp(elevation, [80, 90], b1) + f3 * np.interp(elevation, [80, 90], b3)
        expected = -added * (f1 - f3) / ((f1 + f3) * LIGHT)
        assert after["value"].mean() - before["value"].mean() == pytest.approx(expected, abs=0.005)


def test_real_wide_lanes_of_beidou_2_no_longer_follow_the_elevation(shared):
    """Uncorrected, those of the medium orbits rise by a cycle from the mask to the zenith."""
    day = shared / "data/net-2016-005"
    table = phasebias.prepare([day / "obs", day / "products/gbm18782.sp3"], signal="C:WL")
    medium = table[table["satellite"].isin(["C11", "C12", "C14"])]
    arcs = medium.groupby(["receiver", "satellite", "arc"], observed=True)
    value, elevation = (medium[name] - arcs[name].transform("mean") for name in ("value", "elevation"))
    assert len(medium) > 4000
    assert abs(80 * (value * elevation).sum() / (elevation**2).sum()) < 0.25
