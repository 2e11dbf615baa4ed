"""Which calibration a satellite or a station gets, and what the user is told."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from phasebias.formats.model_records import Mounting
from phasebias.messages import NOTE
from phasebias.observations.products.precise import read_products
from phasebias.times import DAY, Span, calendar
from product_writer import antenna, antex_lines, input_files, model_lines, orbit_lines
from rinex_writer import write

NOW = calendar(2020, 3, 1)


@pytest.fixture
def with_antennas(tmp_path, caplog):
    """Return the products for a usual model and then these files, each a list of antennas."""

    def read(*files):
        lines = [orbit_lines(satellites=("G01", "G05", "E11", "E12")), model_lines()]
        lines += [antex_lines(*antennas) for antennas in files]
        paths = [write(tmp_path / str(index), file) for index, file in enumerate(lines)]
        products = read_products(input_files(*paths), Span(NOW, NOW + DAY))
        caplog.set_level(NOTE, "phasebias")
        caplog.clear()
        return products

    return read


def height(calibration, band="G1"):
    return round(calibration.bands[band].offset[2] * 1e3)


def test_a_satellites_number_has_the_antenna_of_its_time(with_antennas):
    old = antenna("BLOCK IIA", "G07", 1, valid=("1993 1 1 0 0 0.0", "2020 2 29 23 59 59.0"))
    new = antenna("BLOCK IIF", "G07", 2, valid=("2020 3 1 0 0 0.0", "2020 3 1 23 59 59.9999999"))
    products = with_antennas([old, new])
    assert [height(products.satellite_antenna("G07", time)) for time in (NOW - 1, NOW)] == [1, 2]
    assert products.satellite_antenna("G07", NOW + DAY) is None


def test_a_later_release_wins_and_then_a_later_file(with_antennas):
    newer, older = (antenna("BLOCK IIF", "G01", week, f"IGS14_{week}") for week in (2178, 1958))
    products = with_antennas([newer], [older], [antenna("BLOCK IIF", "G05", 7)])
    assert [height(products.satellite_antenna(name, NOW)) for name in ("G01", "G05")] == [2178, 7]


def test_an_entry_that_was_left_open_yields_to_its_successor(with_antennas):
    new = antenna("BLOCK IIF", "G10", valid=("2015 11 1 0 0 0.0",))
    stale = antenna("BLOCK IIA", "G10", valid=("1996 7 16 0 0 0.0",))
    assert with_antennas([new], [stale]).satellite_antenna("G10", NOW).kind == "BLOCK IIF"


def test_a_station_takes_its_own_calibration_then_its_radomes_then_that_without_one(with_antennas, caplog):
    own = antenna("TRM59800.00     SCIS", "123", 1, model="")
    products = with_antennas([own], [antenna("TRM59800.00     SCIS", up=2)])
    mountings = [("SCIS", "123"), ("SCIS", "124"), ("SCIT", "123"), ("", "")]
    found = [products.receiver_antenna(Mounting("TRM59800.00", *rest), NOW, ["G1"]) for rest in mountings]
    assert [height(one) for one in found] == [1, 2, 100, 100]
    assert len(caplog.records) == 2 and "under the radome SCIT. Took the one for NONE" in caplog.text


def test_a_band_that_a_receiver_lacks_takes_the_nearest_of_gps_and_this_is_said_once(with_antennas, caplog):
    products = with_antennas([antenna("NEW", up=0, bands=("G01", "G02", "G05", "E07"))])
    old, new = Mounting("TRM59800.00", "NONE"), Mounting("NEW", "NONE")
    assert products.receiver_antenna(old, NOW, ["G1", "G2"]) and not caplog.text
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda mounting: products.receiver_antenna(mounting, NOW), [old, new] * 8))
    bands = ["E1", "C2", "E5", "G5", "C6", "C7"]
    assert [height(found[0], band) for band in bands] == [100, 100, 101, 101, 101, 101]
    assert [height(found[1], band) for band in bands] == [0, 0, 2, 2, 1, 3]
    assert len(caplog.records) == 1


def test_an_antenna_for_l1_alone_does_not_serve_for_l2(with_antennas, caplog):
    products = with_antennas([antenna("CHEAP", bands=("G01",))])
    assert products.receiver_antenna(Mounting("CHEAP", "NONE"), NOW, ["G1", "G2"]) is None
    assert "no band G2 for the antenna CHEAP" in caplog.text


def test_a_satellite_whose_bands_differ_gets_no_others(with_antennas):
    products = with_antennas([antenna("GALILEO-2", "E11", bands=("E01", "E07"))])
    assert products.satellite_antenna("E11", NOW, ["E1", "E5"]) is None


def test_the_satellites_that_a_system_lacks_are_named_together(with_antennas, caplog):
    products = with_antennas()
    assert not any(products.satellite_antenna(name, NOW) for name in ("E11", "E12"))
    assert len(caplog.records) == 1 and "no calibration of E11, E12" in caplog.text


@pytest.mark.parametrize(
    ("mounting", "warning"),
    [
        (Mounting("OTHER", "NONE"), "no calibration of the antenna OTHER NONE"),
        (Mounting("OLD", "NONE"), "calibrated in IGS08, and not in IGS14"),
        (Mounting("BROKEN", "NONE"), "3 numbers should stand here"),
        (Mounting(), "names no antenna"),
        (Mounting("TRM59800.00", "NONE", "", (0.0, 0.0, np.nan)), "DELTA H/E/N"),
    ],
)
def test_a_station_without_a_calibration_is_warned_of_once(mounting, warning, with_antennas, caplog):
    products = with_antennas([antenna("OLD", model="IGS08_1719"), antenna("BROKEN", up=np.nan)])
    assert [products.receiver_antenna(mounting, NOW) for _ in range(2)] == [None, None]
    assert len(caplog.records) == 1 and warning in caplog.text
