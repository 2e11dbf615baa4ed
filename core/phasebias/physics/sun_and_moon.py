"""The Sun, the Moon and the arguments of the tides, from ERFA, with UT1 = UTC and no polar motion."""

from typing import NamedTuple

import erfa
import numpy as np

from phasebias.numerics import Array
from phasebias.times import DAY, MJD_OF_1970, to_gps

_JULIAN_DATE_OF_1970 = 2_400_000.5 + MJD_OF_1970
_TT_AHEAD_OF_GPS = 51.184 / 86_400
"""In days."""
_EARTH_AND_MOON = 3
"""ERFA's number for their common centre of mass."""
MOON_MASS = 0.0123000371
SUN_MASS = 332_946.0482
"""In Earth masses."""


class Bodies(NamedTuple):
    """Earth-fixed positions, each (times, 3)."""

    sun: Array
    moon: Array


class DoodsonArguments(NamedTuple):
    """The angles of which every tide's argument is a whole combination. Each is (times,)."""

    lunar_time: Array
    moon: Array
    sun: Array
    lunar_perigee: Array
    negative_node: Array
    solar_perigee: Array


def sun_and_moon(times: Array) -> Bodies:
    """Return where the Sun and the Moon are, to half a minute of arc."""
    tt, ut = _days(times)
    moon = erfa.moon98(_JULIAN_DATE_OF_1970, tt)["p"]
    common_centre = erfa.plan94(_JULIAN_DATE_OF_1970, tt, _EARTH_AND_MOON)["p"]
    sun = moon * MOON_MASS / (1 + MOON_MASS) - common_centre
    to_earth_fixed = erfa.c2t00b(_JULIAN_DATE_OF_1970, tt, _JULIAN_DATE_OF_1970, ut, 0.0, 0.0)
    return Bodies(erfa.DAU * erfa.rxp(to_earth_fixed, sun), erfa.DAU * erfa.rxp(to_earth_fixed, moon))


def doodson_arguments(times: Array) -> DoodsonArguments:
    """Return tau, s, h, p, N' and ps, from the fundamental arguments of the nutation."""
    tt, ut = _days(times)
    centuries = (tt + (_JULIAN_DATE_OF_1970 - erfa.DJ00)) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    sidereal_time = erfa.gmst06(_JULIAN_DATE_OF_1970, ut, _JULIAN_DATE_OF_1970, tt)
    return DoodsonArguments(
        lunar_time=sidereal_time + np.pi - moon,
        moon=moon,
        sun=sun,
        lunar_perigee=moon - erfa.fal03(centuries),
        negative_node=-node,
        solar_perigee=sun - erfa.falp03(centuries),
    )


def _days(times: Array) -> tuple[Array, Array]:
    """Return the days since 1970 in terrestrial time, and in UTC."""
    leap_seconds = to_gps(times, "UTC") - times
    return times / DAY + _TT_AHEAD_OF_GPS, (times - leap_seconds) / DAY
