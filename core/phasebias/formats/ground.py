"""Whether x, y and z can be a station's, in metres."""

import math
from collections.abc import Sequence

_LOWEST, _HIGHEST = 6.2e6, 6.5e6
"""A station's distance from the Earth's centre, in metres, lies between these."""
_METRES_IN = {"kilometres": 1e3, "centimetres": 1e-2, "millimetres": 1e-3, "feet": 0.3048}
_HIGHEST_HILL = 9e3


def why_not_on_the_ground(position: Sequence[float]) -> str:
    """Return the rest of a sentence that starts with the position; nothing if it is near the surface."""
    radius = math.hypot(*position)
    if _LOWEST < radius < _HIGHEST:
        return ""
    if not radius:
        return "is the Earth's centre"
    for unit, metres in _METRES_IN.items():
        if _LOWEST < radius * metres < _HIGHEST and not _may_be_geographic(position):
            return f"seems to be in {unit}"
    if _may_be_geographic(position):
        return "seems to be latitude, longitude and height"
    return f"is {radius / 1e3:,.0f} km from the Earth's centre, and so not on its surface"


def _may_be_geographic(position: Sequence[float]) -> bool:
    *angles, height = map(abs, position)
    return min(angles) <= 90 and max(angles) <= 360 and height < _HIGHEST_HILL


def shown(position: Sequence[float]) -> str:
    """Return a position as a message gives it."""
    return "(" + ", ".join(f"{value:.10g}" for value in position) + ")"
