"""Narrow-lane biases as they would be with another product's orbits and clocks.

A range holds distance - c clock - lambda_NL bias, whichever product describes it. Of two orbits' difference,
all stations see the radial part alike, and the rest averages out. So, from one product to another:

    bias' = bias + (c (clock - clock') - (radius - radius')) / lambda_NL

That holds at an instant, so the biases become instants, at times at which both clocks are known well.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.records import OrbitSamples
from phasebias.numerics import Array
from phasebias.physics.geometry import length
from phasebias.physics.precise_clock import PreciseClock
from phasebias.physics.precise_orbit import PreciseOrbit
from phasebias.signals import LIGHT
from phasebias.solutions.narrow_lane import stored_clocks
from phasebias.solutions.reference import value_at
from phasebias.times import SECOND, labels, ticks

_WELL_KNOWN = 0.004
"""Metres. A clock with a larger sigma is too far from its samples: 15-minute ones interpolate to 0.04."""
_SPIKE, _SPIKE_WINDOW = 0.01, "2h"
"""In metres. That is five times a clock's white noise."""
_LONGEST_STEP = 900 * SECOND
"""Biases that are given more rarely are compared at this step, at which every product has samples."""


@dataclass(frozen=True)
class ClockedBiases:
    """One narrow lane's satellite biases, and what they count from."""

    biases: pd.DataFrame
    clocks: Mapping[str, ClockSamples] | None
    """None if the biases table has the clocks itself."""
    orbits: Mapping[str, OrbitSamples] | None
    """None if the other lane has the same orbits."""
    in_the_clocks: bool = False
    """These are integer clocks. Whatever they do, however briefly, is what is to be compared."""

    def in_range(self, points: pd.DataFrame) -> Array:
        """Return c clock - radius, in metres, for each `name` and `start`; NaN where it is not known well."""
        metres = self._stored(points) if self.clocks is None else np.full(len(points), np.nan)
        times = points["start"].to_numpy()
        for name, rows in points.groupby("name").indices.items():
            if self.clocks and (clock := self.clocks.get(name)):
                reading = PreciseClock(clock.times, clock.seconds, clock.breaks).reading(times[rows])
                metres[rows] = np.where(reading.sigma <= _WELL_KNOWN, LIGHT * reading.seconds, np.nan)
            if self.orbits is not None:
                metres[rows] -= _radius(self.orbits.get(name), times[rows])
        return metres

    def _stored(self, points: pd.DataFrame) -> Array:
        stored = points.merge(stored_clocks(self.biases), "left", ["name", "start"])
        return np.array((LIGHT * stored["clock"]).where(stored["clock_sigma"] <= _WELL_KNOWN))


def _radius(orbit: OrbitSamples | None, times: Array) -> Array | float:
    return length(PreciseOrbit(orbit.times, orbit.positions).motion(times).position) if orbit else np.nan


def on_other_clocks(own: ClockedBiases, other: ClockedBiases, wavelength: float) -> pd.DataFrame:
    """Return the biases table of `own` as it would be with the product of `other`. It may be empty."""
    times, names = _times(own.biases, other.biases), own.biases["name"].astype(str).unique()
    points = pd.DataFrame({"name": np.tile(names, len(times)), "start": np.repeat(times, len(names))})
    asked = points.assign(kind="satellite", epoch=labels(points["start"].to_numpy(), True))
    row = value_at(asked, own.biases, np.arange(len(own.biases), dtype=float))
    metres = own.in_range(points) - other.in_range(points)
    if not (own.in_the_clocks or other.in_the_clocks):
        metres[_spikes(metres.reshape(len(times), len(names)), times).ravel()] = np.nan
    shift = metres / wavelength
    known = ~np.isnan(row + shift)

    row, epochs = row[known].astype(np.int64), asked["epoch"].to_numpy()[known]
    rows = own.biases.iloc[row].drop(columns=["clock", "clock_sigma", "clock_product"], errors="ignore")
    if "sigma" in rows and len(np.unique(row)) < len(row):  # a value that is repeated repeats its error
        rows = rows.assign(sigma_arcs=rows["sigma"])
    return rows.assign(epoch=epochs, end=epochs, value=rows["value"] + shift[known]).reset_index(drop=True)


def _spikes(metres: Array, times: Array) -> Array:
    """Return a mask of where two products' difference, (times, satellites), leaves its running median.

    One of the clocks is then off for a moment, as at a satellite's turn, and a smooth bias does not follow.
    """
    table = pd.DataFrame(metres, pd.to_datetime(times)).dropna(how="all")
    reference = table.diff().median(axis=1).fillna(0.0).cumsum()  # the two reference clocks' difference
    own = table.sub(reference, axis=0)
    departs = (own - own.rolling(_SPIKE_WINDOW, center=True).median()).abs() > _SPIKE
    return np.asarray(departs.reindex(pd.to_datetime(times), fill_value=False))


def _times(a: pd.DataFrame, b: pd.DataFrame) -> Array:
    """Return the ticks at which to compare two biases tables: the epochs of the rarer, while both last.

    A table whose values last for hours has no say, and if both are such, a regular grid serves.
    """
    first = max(int(ticks(table["epoch"]).min()) for table in (a, b))
    last = min(int(ticks(table["end"]).max()) for table in (a, b))
    by_step = {}
    for table in (a, b):
        epochs = np.unique(ticks(table["epoch"]))
        if np.median(ticks(table["end"]) - ticks(table["epoch"])) <= _LONGEST_STEP:
            by_step[np.median(np.diff(epochs)) if len(epochs) > 1 else np.inf] = epochs
    grid = np.arange(first - first % _LONGEST_STEP, last + 1, _LONGEST_STEP)
    times = by_step[max(by_step)] if by_step else grid
    return times[(first <= times) & (times <= last)]
