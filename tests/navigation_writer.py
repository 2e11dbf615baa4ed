"""Small navigation files of nearly round orbits, whose places are known without any ephemeris."""

from datetime import timedelta

import numpy as np

from rinex_writer import START, record

EARTH_RATE, ROOT_AXIS, INCLINATION = 7.2921151467e-5, 5153.6, 0.96
MOTION = 3.986005e14**0.5 / ROOT_AXIS**3
OF_RADIUS, OF_ANGLE, OF_INCLINATION = (200, 30), (1e-6, 2e-6), (1e-8, 2e-8)
"""The harmonic terms, of the cosine and the sine of twice the angle from the node."""
LINES = {"CNAV": 8, "CNV1": 9, "CNV2": 9, "CNV3": 8}
"""After the first; seven for every other message."""


def angles(satellite, seconds):
    """The node in space, and the angle from it, at `seconds` after START, which opens a week."""
    number = int(satellite[1:])
    return number % 6 - 2.5, 0.7 * number + MOTION * seconds


def place(satellite, seconds):
    """Earth-fixed, in metres, at `seconds` of the satellite's own time scale."""
    node, along = angles(satellite, seconds)
    node -= EARTH_RATE * seconds
    twice = np.array([np.cos(2 * along), np.sin(2 * along)])
    along, tilt = along + twice @ OF_ANGLE, INCLINATION + twice @ OF_INCLINATION
    to_node = np.array([np.cos(node), np.sin(node), 0])
    across = np.array([-np.sin(node), np.cos(node), np.tan(tilt)]) * np.cos(tilt)
    return (ROOT_AXIS**2 + twice @ OF_RADIUS) * (np.cos(along) * to_node + np.sin(along) * across)


def navigation_header(version=3.04, kind="N: GNSS NAV DATA    M"):
    return [
        record(f"{version:9.2f}{'':11}{kind}", "RINEX VERSION / TYPE"),
        record("GPSA   1.1176D-08 -7.4506D-09 -5.9605D-08  1.1921D-07", "IONOSPHERIC CORR"),
        record("", "END OF HEADER"),
    ]


def ephemeris(satellite, hour, version=3.04, message="LNAV", orbit_of=None, change=None):
    """`change` replaces fields by their index, from 0 in the second line."""
    seconds = round(hour * 3600)
    node, along = angles(orbit_of or satellite, seconds)
    stated = 900 if satellite[0] in "GJ" and message in LINES else seconds
    fields = [0.5] * 4 * LINES.get(message, 7)
    fields[:4] = 1, OF_RADIUS[1], 0, along % (2 * np.pi) - 0.5
    fields[4:8] = OF_ANGLE[0], 0, OF_ANGLE[1], ROOT_AXIS
    fields[8:12] = stated, OF_INCLINATION[0], node, OF_INCLINATION[1]
    fields[12:17] = INCLINATION, OF_RADIUS[0], 0.5, 0, 0
    for index, value in (change or {}).items():
        fields[index] = value
    time = START + timedelta(seconds=seconds)
    if version < 3:
        date = f"{time:%y}{time.month:3}{time.day:3}{time.hour:3}{time.minute:3}{time.second:5.1f}"
        first, indent = f"{int(satellite[1:]):2} {date}", " " * 3
    else:
        first, indent = f"{satellite} {time:%Y %m %d %H %M %S}", " " * 4
    rows = [first + _numbers([1e-4, 1e-12, 0])]
    rows += [indent + _numbers(fields[:-2][at : at + 4]) for at in range(0, len(fields), 4)]
    return [f"> EPH {satellite} {message}", *rows] if version >= 4 else rows


def glonass(version=3.04):
    rows = [
        f"R01 {START:%Y %m %d %H %M %S}" + _numbers([1e-4, 0, 0]),
        *["    " + _numbers([1e4, 1, 0, 0])] * 3,
    ]
    return ["> EPH R01 FDMA", *rows, rows[-1]] if version >= 4 else rows


def navigation_lines(*records, **header):
    return navigation_header(**header) + [line for lines in records for line in lines]


def _numbers(values):
    return "".join(f"{value:19.12E}".replace("E", "D") for value in values)
