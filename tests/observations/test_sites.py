"""Which coordinates and which ocean loading a station gets."""

import numpy as np
import pytest

from phasebias.formats.blq import read_blq
from phasebias.formats.sinex_coordinates import read_coordinates
from phasebias.messages import InputError
from phasebias.names import is_called
from phasebias.observations.products.coordinates import given_positions
from phasebias.observations.products.loading_sites import LoadingSites
from phasebias.times import calendar
from product_writer import BRUSSELS, coordinate_lines, input_files, loading_lines, site, solution
from rinex_writer import write

NOW = calendar(2020, 3, 1, 12)


@pytest.fixture
def positions_in(tmp_path):
    def read(time=NOW, **files):
        return given_positions(input_files(*(write(tmp_path / name, files[name]) for name in files)), time)

    return read


def shift(given):
    return round(given.position[0] - BRUSSELS[0], 4)


def test_a_marker_has_several_spellings():
    same = ["brux", "BRUX00BEL", "BRUX01BEL", "BRUX/2", "BRUX 13101M010", "BRUX ROB Uccle Belgium"]
    assert all(is_called(name, "BRUX") and is_called("BRUX", name) for name in same)
    assert not any(is_called(name, "BRUX") for name in ("BRUX10BEL", "BRUX2", "BRUX B", "BRUS"))
    assert not is_called("BRUX00BEL", "BRUX00FRA")


def test_the_solution_of_the_time_is_moved_by_its_velocity(positions_in):
    def moving(offset, data):
        return solution("BRUX", BRUSSELS + offset, data, "10:001:00000", (0.01, 0, 0))

    lines = coordinate_lines(moving(0, "00:001:00000 12:001:00000"), moving(1, "15:001:00000 17:001:00000"))
    shifts = [
        shift(positions_in(calendar(year, 1, 1), a=lines).position_of("brux")) for year in (2006, 2014, 2020)
    ]
    assert shifts == [-0.04, 1.04, 1.1]


def test_each_station_takes_the_file_whose_data_are_nearest(positions_in):
    years = [solution(name, BRUSSELS + 1, "10:001:00000 21:001:00000") for name in ("BRUX", "NICO")]
    earlier = [solution(name, BRUSSELS + 2, "20:050:00000 20:051:00000") for name in ("NICO", "YAR2")]
    given = positions_in(
        daily=coordinate_lines(solution("BRUX")),
        years=coordinate_lines(*years),
        earlier=coordinate_lines(*earlier),
    )
    assert [given.position_of(name).source.name for name in ("BRUX", "NICO", "YAR2")] == [
        "daily",
        "years",
        "earlier",
    ]
    assert given.position_of("MYVA") is None


def test_the_users_table_goes_before_a_published_solution(positions_in):
    table = ["receiver,x,y,z", "brux00bel," + ",".join(map(str, BRUSSELS + 3))]
    assert shift(positions_in(table=table, daily=coordinate_lines(solution("BRUX"))).position_of("BRUX")) == 3


def test_a_table_that_lists_two_spellings_gives_each_its_own(positions_in):
    rows = [f"{name}," + ",".join(map(str, BRUSSELS + k)) for k, name in enumerate(["ROOF", "ROOF01BEL"])]
    given = positions_in(table=["receiver,x,y,z", *rows])
    assert [shift(given.position_of(name)) for name in ("ROOF", "ROOF01BEL")] == [0, 1]


def test_a_table_in_other_units_is_refused(positions_in):
    with pytest.raises(InputError, match=r"line 2: .* kilometres\. Give earth-fixed x, y and z in metres"):
        positions_in(table=["receiver,x,y,z", "BRUX,4027.9,307.0,4919.5"])


def test_a_namesake_far_away_is_no_match(positions_in, caplog):
    given = positions_in(daily=coordinate_lines(solution("BRUX")))
    assert given.position_of("BRUX", BRUSSELS + 500) and given.position_of("BRUX", np.full(3, np.nan))
    assert given.position_of("BRUX", BRUSSELS + np.array([0, 50e3, 0])) is None
    assert len(caplog.records) == 1 and "daily: its BRUX is 50 km from the station" in caplog.text


def test_old_positions_without_velocities_are_warned_of_once(positions_in, caplog):
    given = positions_in(calendar(2021, 3, 1, 12), daily=coordinate_lines(solution("BRUX"), solution("NICO")))
    assert [given.position_of(name).days_adrift for name in ("BRUX", "NICO")] == [365, 365]
    assert len(caplog.records) == 1 and "no velocities" in caplog.text


def test_the_cumulative_solution_meets_a_daily_one(shared):
    """They are in successive frames, which differ by millimetres. The stations moved up to 0.4 m."""
    daily = read_coordinates(shared / "data/net-2016-005/products/igs16P18782.ssc")
    given = given_positions(input_files(shared / "data/models/igs17P49_CoordOnly.snx.gz"), daily[0].epoch)
    pairs = [(one, given.position_of(one.station, one.position)) for one in daily]
    apart = [np.linalg.norm(one.position - other.position) for one, other in pairs if other]
    assert len(apart) > 400 and np.median(apart) < 0.01


@pytest.fixture
def amplitude_of(tmp_path):
    def look_up(station, *sites, position=BRUSSELS):
        loading = LoadingSites(read_blq(write(tmp_path / "x", loading_lines(*sites)))).of(station, position)
        return loading and loading.amplitudes[0, 0]

    return look_up


def test_of_sites_of_one_name_the_last_that_is_near_counts(amplitude_of):
    sites = site("BRUX"), site("brux", amplitude=0.02), site("BRUX", (189.0, -14.0), 0.03)
    assert amplitude_of("BRUX00BEL", *sites) == 0.02


def test_a_name_is_enough_where_a_place_is_unknown(amplitude_of):
    assert amplitude_of("BRUX", site("BRUX", None)) == 0.01
    assert amplitude_of("BRUX", site("BRUX"), position=np.full(3, np.nan)) == 0.01


def test_a_site_next_door_serves_and_a_namesake_far_away_does_not(amplitude_of, caplog):
    assert amplitude_of("ROOF", site("BRUS", (364.36, 50.80))) == 0.01
    assert amplitude_of("BRUX", site("BRUX", (4.3586, 51.7981))) is None
    assert "111 km away" in caplog.text
