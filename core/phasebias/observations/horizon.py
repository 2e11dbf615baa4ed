"""Elevations, and the test that a station stands where it can see the satellites that it tracks."""

import numpy as np

from phasebias.formats.records import Records
from phasebias.messages import log
from phasebias.numerics import Array, run_starts
from phasebias.observations.orbits import Orbits
from phasebias.physics.geometry import elevations

BELOW_THE_HORIZON = -5.0
"""In degrees. Even from a mountain, with refraction, nothing is tracked so low."""
_SAMPLES = 1000
_MOST_HIDDEN = 0.2
"""The share of the satellites whose own orbits may be to blame, if they are below the horizon."""


def elevations_of(position: Array, orbits: Orbits, system: str, numbers: Array, times: Array) -> Array:
    """Return the elevations, in degrees, of rows that are sorted by satellite; NaN without an orbit."""
    first_rows = np.flatnonzero(run_starts(numbers))
    by_satellite = zip(numbers[first_rows], np.split(times, first_rows[1:]), strict=True)
    positions = [orbits.positions(f"{system}{number:02}", own) for number, own in by_satellite]
    return elevations(position, np.concatenate(positions))


def sees_its_satellites(station: str, position: Array, stretches: list[Records], orbits: Orbits) -> bool:
    """Say whether a position fits what the station tracks, and warn if it does not."""
    wanted = [records for records in stretches if records.values]
    if not orbits or not wanted or np.isnan(position).any():
        return True
    records = max(wanted, key=lambda records: len(records.time))
    rows = np.argsort(records.number, kind="stable")[:: max(len(records.time) // _SAMPLES, 1)]
    numbers = records.number[rows]
    elevation = elevations_of(position, orbits, records.system, numbers, records.time[rows])
    covered = np.unique(numbers[np.isfinite(elevation)])
    hidden = np.unique(numbers[elevation < BELOW_THE_HORIZON])
    if len(hidden) <= max(1, _MOST_HIDDEN * len(covered)):
        return True
    x, y, z = position
    log.warning(
        f"{station}: from its position ({x:.0f}, {y:.0f}, {z:.0f}), {len(hidden)} of {len(covered)} tracked "
        f"satellites are below the horizon, by up to {-np.nanmin(elevation):.0f} degrees. The "
        "position or the "
        "date is wrong, so it gets no elevation mask. Mend its header, or add a table of receiver, x, y, z."
    )
    return False
