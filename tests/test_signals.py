"""Frequencies and wavelengths, against the systems' interface documents."""

import pytest

from phasebias.signals import BANDS, LIGHT, cycles_per_second, lanes, wide_lane_of

MULTIPLES = {154: "G1 E1 J1", 152.6: "C2", 124: "C6", 120: "G2 J2", 118: "E7 C7", 115: "G5 E5 J5"}
"""The carriers, by their multiple of 10.23 MHz."""


def test_every_carrier_is_its_published_multiple_of_the_fundamental():
    published = {band: multiple * 10.23e6 for multiple, bands in MULTIPLES.items() for band in bands.split()}
    assert {name: band.hertz for name, band in BANDS.items()} == pytest.approx(published, abs=1e-3)


@pytest.mark.parametrize(
    ("signal", "metres"),
    [
        ("G:WL", 0.862),
        ("G:NL", 0.107),
        ("G:EWL", 5.861),
        ("E:WL", 0.751),
        ("E:EWL", 9.768),
        ("C:WL", 1.025),
        ("C:EWL", 4.884),
    ],
)
def test_a_lane_has_its_published_wavelength(signal, metres):
    assert LIGHT / cycles_per_second(signal) == pytest.approx(metres, abs=5e-4)


def test_a_gps_wide_lane_cycle_moves_the_narrow_lane_by_60_over_17():
    assert wide_lane_of("G:NL") == lanes()["G:WL"]
    assert lanes()["G:WL"].coupling == pytest.approx(60 / 17)


def test_a_mere_label_has_no_frequency():
    assert cycles_per_second("default") is None
