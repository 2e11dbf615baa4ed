"""Broadcast ephemerides: what each version and message says, and which records cannot be right."""

import numpy as np
import pytest

from damage import outcome_of
from navigation_writer import ephemeris, glonass, navigation_header, navigation_lines, place
from phasebias.formats.rinex_navigation import read_navigation
from phasebias.observations.orbits import sampled
from phasebias.observations.recognised import recognise
from phasebias.times import SECOND, calendar
from rinex_writer import write

MIDNIGHT, HOUR = calendar(2020, 3, 1), 3600 * SECOND


@pytest.fixture
def read(tmp_path):
    """Return the hours of each satellite's ephemerides, and the warning. Every orbit must be the true one."""

    def hours_and_warning(lines):
        path = write(tmp_path / "x", lines)
        assert recognise(path).files[0].format.name == "rinex-navigation"
        found, refusal, warnings = outcome_of(read_navigation, path)
        assert not refusal and len(warnings) <= 1
        for name, orbit in sampled(found).items():
            seconds = (orbit.times - MIDNIGHT) / SECOND - (14 if name[0] == "C" else 0)
            assert np.abs(orbit.positions - [place(name, second) for second in seconds]).max() < 1
        hours = {name: np.round((one.times - MIDNIGHT) / HOUR).tolist() for name, one in found.items()}
        return hours, "".join(warnings)

    return hours_and_warning


@pytest.mark.parametrize(
    ("satellite", "message"),
    [
        *[(name, message) for name in ("G05", "J02") for message in ("LNAV", "CNAV", "CNV2")],
        *[("C21", message) for message in ("D1", "CNV1", "CNV2", "CNV3")],
        *[("E11", message) for message in ("INAV", "FNAV")],
    ],
)
def test_every_message_of_version_4_gives_the_true_orbit(read, satellite, message):
    ionosphere = ["> ION G29 LNAV", "    2020 03 01 00 00 00" + " 1.000000000000E-08" * 3]
    records = [ephemeris(satellite, hour, 4, message) for hour in (4, 6)]
    lines = navigation_lines(ionosphere, glonass(4), *records, version=4)
    assert read(lines) == ({satellite: [4, 6]}, "")


@pytest.mark.parametrize(
    ("kind", "satellite"),
    [
        ("N: GPS NAV DATA", "G05"),
        ("NAVIGATION DATA", "G05"),
        ("E: Galileo NAV DATA", "E05"),
        ("N: GALILEO NAV DATA", "E05"),
        ("L: NAV DATA", "E05"),
        ("C: BeiDou NAV DATA", "C21"),
        ("N: COMPASS NAV DATA", "C21"),
        ("J: QZSS NAV DATA", "J02"),
    ],
)
def test_version_2_has_its_system_in_the_header(read, kind, satellite):
    lines = navigation_lines(ephemeris(satellite, 2, version=2), version=2.12, kind=kind)
    assert read(lines) == ({satellite: [2]}, "")


def test_version_2_may_spell_a_satellite_out(read):
    first, *rest = ephemeris("J02", 2, version=2)
    lettered = ["J" + first, *(" " + line for line in rest)]
    for record in (lettered, ["94" + first[2:], *rest]):
        assert read(navigation_lines(record, version=2.12, kind="N: GPS NAV DATA")) == ({"J02": [2]}, "")


@pytest.mark.parametrize(
    ("hours", "wrong_hour", "others"),
    [((0, 2, 4), 3, []), ((0, 2), 2, []), ((2,), 3, [0]), ((), 3, [0, 2]), ((0, 2, 4), 20, [3])],
)
def test_an_ephemeris_of_another_satellite_is_left_out_and_named(read, hours, wrong_hour, others):
    records = [ephemeris("G31", hour) for hour in hours] + [ephemeris("G05", hour) for hour in others]
    wrong = ephemeris("G31", wrong_hour, orbit_of="G05")
    found, warning = read(navigation_lines(*records, wrong))
    assert (found.get("G31", []), found.get("G05", [])) == (list(hours), others)
    assert f"line {4 + 8 * len(records)}: this ephemeris of G31" in warning
    assert ("has the orbit of G05" in warning) == (bool(others) and wrong_hour < 6)


def test_neither_health_nor_repetition_gives_a_wrong_ephemeris_the_vote(read):
    unhealthy = [ephemeris("G10", hour, change={21: 63}) for hour in (8, 10)]
    wrong = ephemeris("G10", 9.99, orbit_of="G09", change={21: 0})
    assert read(navigation_lines(*unhealthy, wrong, wrong, wrong))[0] == {"G10": [8, 10]}


def test_of_two_ephemerides_that_only_contradict_each_other_neither_is_kept(read):
    records = ephemeris("G01", 0), ephemeris("G31", 0), ephemeris("G31", 2, orbit_of="G05")
    found, warning = read(navigation_lines(*records))
    assert found == {"G01": [0]} and "line 12: this ephemeris of G31 contradicts" in warning


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({7: 0}, "root axis 0"),
        ({5: 0.9}, "eccentricity 0.9"),
        ({12: 55}, "inclination 55"),
        ({15: 1e-3}, "node rate 0.001"),
        ({8: 300_000}, "second of week 300000"),
    ],
)
def test_an_impossible_element_is_named(read, change, words):
    found, warning = read(navigation_lines(ephemeris("G01", 0), ephemeris("G05", 2, change=change)))
    assert found == {"G01": [0]} and f"line 12: this ephemeris of G05 has the impossible {words}" in warning


def test_geostationary_beidou_satellites_raise_no_alarm(tmp_path, caplog):
    """Each of their ephemerides is in a frame tilted by 5 degrees, and two of them share a longitude."""
    records = [
        ephemeris(name, hour, orbit_of="C01", change={7: 6493.4, 12: 0.09})
        for name, hours in (("C01", range(6)), ("C59", [2]))
        for hour in hours
    ]
    found = read_navigation(write(tmp_path / "x", navigation_lines(*records)))
    assert [len(one.times) for one in found.values()] == [6, 1] and not caplog.text


def test_files_of_three_versions_may_be_joined(read):
    old = navigation_lines(ephemeris("E05", 0, version=2), version=2.12, kind="E: Galileo NAV DATA")
    new = navigation_lines(ephemeris("G05", 2, 4, "CNAV"), version=4)
    lines = [*navigation_lines(ephemeris("G05", 0), glonass()), *old[:-1], old[-1] + new[0], *new[1:]]
    assert read(lines) == ({"E05": [0], "G05": [0, 2]}, "")


def test_a_short_record_costs_only_itself(read):
    found, warning = read(navigation_lines(ephemeris("G01", 0)[:4], ephemeris("G05", 0), ephemeris("G01", 2)))
    assert found == {"G01": [2], "G05": [0]} and "line 4: this ephemeris of G01 has 4 of 8 lines" in warning


@pytest.mark.parametrize(
    "rewritten",
    [
        lambda lines: lines[:-1],
        lambda lines: [lines[0], *(" " + line for line in lines[1:])],
        lambda lines: [line.replace("D+", "e+0").replace("D-", "e-0") for line in lines],
    ],
    ids=["no last line", "one column off", "long exponents"],
)
def test_a_writers_habits_are_no_damage(read, rewritten):
    records = [rewritten(ephemeris("G05", hour)) for hour in (0, 2)]
    assert read(navigation_lines(*records)) == ({"G05": [0, 2]}, "")


def test_a_header_needs_no_end(read):
    assert read([*navigation_header()[:-1], *ephemeris("G05", 0)]) == ({"G05": [0]}, "")
