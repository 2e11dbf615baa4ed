"""A station's position to a metre, and its clock, from ionosphere-free codes alone.

The codes should be of one system: a receiver delays each system differently, and one clock is estimated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasebias.numerics import Array, group_median, robust_sigma
from phasebias.physics.geometry import EARTH_RADIUS, dot, geodetic, length, local_axes, look_angles, unit
from phasebias.physics.light_time import signal_flight
from phasebias.physics.precise_clock import ClockReading
from phasebias.physics.precise_orbit import Motion
from phasebias.physics.relativity import eccentricity_delay
from phasebias.physics.spacecraft import Spacecraft, States, states_at
from phasebias.physics.troposphere import hydrostatic_mapping, zenith_delays
from phasebias.signals import LIGHT

MASK = np.radians(10)
_FEWEST_SATELLITES = 4
_MOST_STEPS = 40
_NEAR, _SETTLED = 1000.0, 0.01
"""After a step under the first, elevations can be trusted; after one under the second, the position."""
_LEAST_SIGMA = 0.5
"""Of a code at the zenith. Without it, a few codes would fit four of them exactly and reject the rest."""
_COMMON_ERROR = 1.0
"""What no residual shows: a wet delay that is guessed 0.25 m wrong moves the height by this much."""
_OUTLIER_IN_SIGMAS = 6.0
_WORST_CONDITION = 1e10


@dataclass(frozen=True)
class Located:
    """A station that stands still."""

    position: Array
    """Earth-fixed, (3,), of the antenna and not of the marker."""
    sigma: float
    """Of the position, in three dimensions. It allows for errors that do not average out."""
    clock: Array
    """For each row, as `receiver_clocks` gives it."""


@dataclass(frozen=True)
class _Codes:
    """The rows that have a code, an orbit and a clock."""

    code: Array
    craft: Array
    times: Array
    epoch: Array
    """Counts the distinct times of all rows, usable or not."""
    epochs: int
    motion: Motion
    clock: ClockReading
    antenna_height: Array
    """The satellite antenna's offset towards the Earth."""


@dataclass(frozen=True)
class _Fit:
    """How the codes fit one position, with the best clocks for it."""

    clocks: Array
    """In seconds, (epochs,); NaN where no code has weight."""
    residual: Array
    weight: Array
    sight: Array
    sigma: float


def locate(crafts: Sequence[Spacecraft], craft: Array, times: Array, code: Array) -> Located | None:
    """Return the position that fits the codes, rows as in `computed_ranges`; None if they fix none.

    It needs no first guess: the satellites that a station sees lie about its zenith, so the search starts
    under their mean direction. A missing code is NaN.
    """
    codes, epoch = _usable(crafts, craft, times, code, states_at(crafts, craft, times))
    if len(np.unique(codes.craft)) < _FEWEST_SATELLITES:
        return None
    position = EARTH_RADIUS * unit(unit(codes.motion.position).mean(axis=0))
    clocks, near = np.zeros(codes.epochs), False
    for _ in range(_MOST_STEPS):
        fit = _fit(codes, position, clocks, near)
        solved = _position_step(codes, fit)
        if solved is None:
            return None
        step, sigma = solved
        if near and length(step) < max(_SETTLED, sigma / 20):
            return Located(position, float(np.hypot(sigma, _COMMON_ERROR)), fit.clocks[epoch])
        position, clocks = position + step, fit.clocks
        near = near or bool(length(step) < max(_NEAR, sigma / 20))
    return None


def receiver_clocks(
    position: Array,
    crafts: Sequence[Spacecraft],
    craft: Array,
    times: Array,
    code: Array,
    states: States | None = None,
) -> Array:
    """Return how far the receiver's clock is ahead, in seconds, for each row; the same within an epoch.

    It is a robust mean over the satellites above the mask; NaN at an epoch without any, or at which they
    contradict each other. Epochs are independent, so the clock may jump. `states` are the rows'
    `states_at`, if the caller has them.
    """
    codes, epoch = _usable(crafts, craft, times, code, states or states_at(crafts, craft, times))
    rough = _fit(codes, position, np.zeros(codes.epochs), near=True)
    clocks: Array = _fit(codes, position, rough.clocks, near=True).clocks[epoch]
    return clocks


def _usable(
    crafts: Sequence[Spacecraft], craft: Array, times: Array, code: Array, states: States
) -> tuple[_Codes, Array]:
    """Return the usable rows, and the epoch of every row. A code a second off is no code."""
    epochs, epoch = np.unique(times, return_inverse=True)
    motion, clock = states
    keep = np.isfinite(motion.position[:, 0] + clock.seconds) & (np.abs(code) < LIGHT) & (code != 0)
    codes = _Codes(
        code=code[keep],
        craft=craft[keep],
        times=times[keep],
        epoch=epoch[keep],
        epochs=len(epochs),
        motion=Motion(*(part[keep] for part in motion)),
        clock=ClockReading(*(part[keep] for part in clock)),
        antenna_height=np.array([own.antenna.offset[2] for own in crafts])[craft[keep]],
    )
    return codes, epoch


def _fit(codes: _Codes, position: Array, clocks: Array, near: bool) -> _Fit:
    """Fit the clocks, with the time tags corrected by earlier `clocks`. Elevations count only if `near`."""
    flight = signal_flight(position, codes.motion, np.nan_to_num(clocks)[codes.epoch])
    satellite_clock = LIGHT * (codes.clock.seconds - codes.clock.rate * flight.lead)
    offset = codes.antenna_height * dot(flight.sight, unit(flight.sender.position))
    excess = codes.code - (flight.distance - offset - satellite_clock + eccentricity_delay(flight.sender))
    quality = np.ones(len(excess))
    if near:
        place = geodetic(position)
        elevation, _ = look_angles(local_axes(position), flight.sight)
        excess -= sum(zenith_delays(place)) * hydrostatic_mapping(place, codes.times, elevation)
        quality = np.where(elevation >= MASK, np.sin(elevation), 0.0)
    weight, sigma = _robust_weights(codes, excess, quality)
    metres = _epoch_means(codes, excess, weight)
    return _Fit(metres / LIGHT, np.nan_to_num(excess - metres[codes.epoch]), weight, flight.sight, sigma)


def _robust_weights(codes: _Codes, excess: Array, quality: Array) -> tuple[Array, float]:
    """Return Tukey's weights about each epoch's median, and the sigma of a code whose `quality` is 1."""
    seen = quality > 0
    medians = group_median(excess[seen], codes.epoch[seen], codes.epochs)
    scaled = (excess - medians[codes.epoch]) * quality
    is_not_its_own_median = scaled != 0
    sigma = max(robust_sigma(scaled[is_not_its_own_median]), _LEAST_SIGMA)
    taper = np.maximum(1 - (scaled / (_OUTLIER_IN_SIGMAS * sigma)) ** 2, 0) ** 2
    return taper * quality**2, sigma


def _epoch_means(codes: _Codes, values: Array, weight: Array) -> Array:
    total = np.bincount(codes.epoch, weight, codes.epochs)
    means: Array = np.bincount(codes.epoch, weight * values, codes.epochs) / np.where(
        total > 0, total, np.nan
    )
    return means


def _position_step(codes: _Codes, fit: _Fit) -> tuple[Array, float] | None:
    """Return the Gauss-Newton step, with the clocks eliminated, and the position's sigma.

    That is the larger of the formal one and the root sum of squares of each satellite's pull on the step.
    """
    mean_sight = np.stack([_epoch_means(codes, part, fit.weight) for part in fit.sight.T], axis=-1)
    design = np.nan_to_num(mean_sight[codes.epoch] - fit.sight)  # (rows, 3)
    weighted = design * fit.weight[:, None]
    normal = weighted.T @ design
    if np.linalg.eigvalsh(normal)[0] * _WORST_CONDITION <= fit.weight.sum():
        return None
    inverse = np.linalg.inv(normal)
    pulls = inverse @ np.stack([np.bincount(codes.craft, part * fit.residual) for part in weighted.T])
    variance = max(fit.sigma**2 * np.trace(inverse), (pulls**2).sum())
    return pulls.sum(axis=1), float(np.sqrt(variance))
