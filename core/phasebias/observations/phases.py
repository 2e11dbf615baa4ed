"""One station's ionosphere-free phases, less their computed ranges: the columns of `phase_columns`."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from phasebias.formats.model_records import Antenna, Mounting
from phasebias.formats.records import Records
from phasebias.messages import log
from phasebias.numerics import Array, run_starts
from phasebias.observations.losses import Reason, Tally
from phasebias.observations.phase_columns import MARKER, RESIDUAL
from phasebias.observations.products.coordinates import GivenPositions
from phasebias.observations.products.precise import PreciseProducts
from phasebias.observations.tracking import DualFrequency, by_tracking, gather, local_steps, usual_step
from phasebias.physics.antennas import PhaseCentre, combined
from phasebias.physics.code_position import Located, locate, receiver_clocks
from phasebias.physics.geometry import local_axes
from phasebias.physics.ranges import Site, Spacecraft, computed_ranges
from phasebias.physics.spacecraft import states_at
from phasebias.signals import LIGHT, Lane, ionosphere_free_weights
from phasebias.times import DAY

_FAR, _FAR_SIGMAS = 20.0, 6.0
"""A given position is not even a start if the codes put the station so many metres and sigmas from it."""
_USELESS_SIGMA = 10.0
"""Metres. A position from the codes that is less sure is too rough to start from."""
_NONE = np.empty(0, np.int64)
_ABSENT = Spacecraft(_NONE, np.empty((0, 3)), _NONE, np.empty(0), PhaseCentre.none(), "")


class Crafts(NamedTuple):
    """The satellites of some rows."""

    crafts: list[Spacecraft]
    of_row: Array


@dataclass(frozen=True)
class PhaseModel:
    """What the narrow lanes of all stations share."""

    products: PreciseProducts
    positions: GivenPositions
    lanes: list[Lane]
    """The wide lanes that get a narrow lane; or the bands, alone and in pairs, that are read uncombined."""
    sampling: int
    """In ticks."""
    _crafts: dict[tuple[str, tuple[str, str], int], Spacecraft] = field(default_factory=dict)

    def sampled(self, times: Array) -> Array:
        """Return a mask of a station's times that come first in an interval of the sampling."""
        mask: Array = times % self.sampling < local_steps(times)
        return mask

    def crafts_of(self, lane: Lane, rows: DualFrequency) -> Crafts:
        """Return the rows' satellites. One that lacks a product covers no time."""
        numbers, of_row = np.unique(rows.number, return_inverse=True)
        noon = int(np.median(rows.time)) // DAY * DAY + DAY // 2
        names = [f"{lane.system}{number:02}" for number in numbers]
        for name in names:
            if (name, lane.digits, noon) not in self._crafts:
                self._crafts[name, lane.digits, noon] = self._craft(name, lane, noon)
        return Crafts([self._crafts[name, lane.digits, noon] for name in names], of_row)

    def _craft(self, name: str, lane: Lane, time: int) -> Spacecraft:
        orbit, clock = self.products.orbits.get(name), self.products.clocks.get(name)
        antenna = orbit and clock and self.products.satellite_antenna(name, time, lane.band_names)
        if not (orbit and clock and antenna):
            return _ABSENT
        centre = _phase_centre(antenna, lane)
        return Spacecraft(
            orbit.times, orbit.positions, clock.times, clock.seconds, centre, antenna.kind, clock.breaks
        )


def _phase_centre(antenna: Antenna, lane: Lane) -> PhaseCentre:
    bands = (antenna.bands[name] for name in lane.band_names)
    first, second = (PhaseCentre(band.offset, band.angles, band.pattern) for band in bands)
    return first if lane.is_one_band else combined(first, second, *lane.hertz)


def _ionosphere_free(lane: Lane, first: Array, second: Array) -> Array:
    if lane.is_one_band:
        return first
    of_first, of_second = ionosphere_free_weights(*lane.hertz)
    combination: Array = of_first * first + of_second * second
    return combination


@dataclass(frozen=True)
class StationPhases:
    """Models one station's phases."""

    model: PhaseModel
    station: str
    marker: Array
    """Where the adjustment starts from."""
    is_given: bool
    stretches: list[Records]

    @classmethod
    def of(
        cls, model: PhaseModel, station: str, stretches: list[Records], stated: Array
    ) -> "StationPhases | None":
        """Place the station by the given positions and its codes. `stated` may be far off, or NaN."""
        located = _located(model, stretches)
        given = model.positions.position_of(station, located.position if located else stated)
        marker = _under_the_antenna(located.position, stretches[0].mounting) if located else None
        if given and located and marker is not None:
            distance = float(np.linalg.norm(given.position - marker))
            if distance > max(_FAR, _FAR_SIGMAS * located.sigma):
                log.warning(
                    f"The codes put {station} {distance:,.0f} m from its position in {given.source}. "
                    "It is left free."
                )
                given = None
        if given:
            return cls(model, station, given.position, True, stretches)
        if located and marker is not None and located.sigma < _USELESS_SIGMA:
            return cls(model, station, marker, False, stretches)
        log.warning(
            f"{station} has no narrow lane or band: too few of its codes have orbits and clocks to find its "
            "position, or it lacks a band that was asked for. Check the products' days and its bands, or "
            "give the position in a table of receiver, x, y, z."
        )
        return None

    def columns(self, lane: Lane, rows: DualFrequency, wanted: Array, tally: Tally) -> dict[str, Array]:
        """Return the columns for a lane's rows. They are filled at those sampled rows that are `wanted`."""
        sampled = self.model.sampled(rows.time)
        tally.add(Reason.NOT_SAMPLED, rows.number[wanted & ~sampled])
        places = np.flatnonzero(wanted & sampled)
        columns: dict[str, Array] = {}
        mountings, mounting = self._mountings(lane, rows.time[places])
        for number in np.unique(mounting):
            own = places[mounting == number]
            usable, found = self._modelled(lane, rows.only(own), mountings[number], tally)
            if not usable.any():
                continue
            found["phase_arc"] = found["phase_arc"] * len(mountings) + number
            for name, values in found.items():
                filled = np.broadcast_to(values, len(own))[usable]
                columns.setdefault(name, np.full(len(rows), np.nan))[own[usable]] = filled
        return columns

    def _mountings(self, lane: Lane, times: Array) -> tuple[list[Mounting], Array]:
        """Return the antennas that the station had, and which of them at each time."""
        own = [records for records in self.stretches if records.system == lane.system]
        own.sort(key=lambda records: records.time.min())
        mountings = list(dict.fromkeys(records.mounting for records in own))
        changes = np.array([records.time.min() for records in own[1:]], np.int64)
        of_stretch = np.array([mountings.index(records.mounting) for records in own])
        return mountings, of_stretch[np.searchsorted(changes, times + usual_step(times) // 100, "right")]

    def _modelled(
        self, lane: Lane, rows: DualFrequency, mounting: Mounting, tally: Tally
    ) -> tuple[Array, dict[str, Array]]:
        """Return a mask of the rows that can be modelled, and the columns."""
        products, (crafts, craft) = self.model.products, self.model.crafts_of(lane, rows)
        antenna = products.receiver_antenna(mounting, int(rows.time[0]), lane.band_names)
        if not antenna:
            kind = f"{mounting.kind} {mounting.radome}".strip() or "which its header does not name"
            log.warning(f"{self.station} has no {lane.narrow_name}, for want of its antenna ({kind}).")
            tally.add(Reason.NO_SITE, rows.number)
            return np.zeros(len(rows), bool), {}
        loading = products.loading(self.station, self.marker)
        site = Site(
            self.marker,
            mounting.eccentricity,
            _phase_centre(antenna, lane),
            loading.amplitudes if loading else None,
            loading.phases if loading else None,
        )
        code = _ionosphere_free(lane, rows.code1, rows.code2)
        at_antenna = self.marker + np.asarray(site.eccentricity) @ local_axes(self.marker)
        states = states_at(crafts, craft, rows.tag)
        clock = receiver_clocks(at_antenna, crafts, craft, rows.tag, code, states)
        ranges = computed_ranges(site, crafts, craft, rows.tag, clock, lane.narrow_wavelength, states)
        turning = ranges.covered & ~ranges.steered & products.needs_attitude
        tally.add(Reason.NO_PRECISE_PRODUCT, rows.number[~ranges.covered])
        tally.add(Reason.NO_ATTITUDE, rows.number[turning])

        f1, f2 = lane.hertz
        phase = _ionosphere_free(lane, LIGHT * rows.phase1 / f1, LIGHT * rows.phase2 / f2)
        columns = {
            RESIDUAL: phase - ranges.phase - LIGHT * clock,
            "phase_arc": np.cumsum(run_starts(rows.number, turning)),  # it may come back a whole turn off
            "clock": np.where(rows.tag == rows.time, states.clock.seconds, ranges.clock),
            "clock_sigma": ranges.clock_sigma,
            "elevation": np.degrees(ranges.elevation),
            "azimuth": np.degrees(ranges.azimuth),
            "wet_mapping": ranges.wet_mapping,
            "zenith_delay": np.array(ranges.zenith_delay),
            "marker_given": np.array(float(self.is_given)),
        }
        return ranges.covered & ~turning, columns | dict(zip(MARKER, self.marker, strict=True))


def _located(model: PhaseModel, stretches: list[Records]) -> Located | None:
    """Return the antenna's position from the first lane's codes that give a good one; else from the best.

    One code alone comes last, since the ionosphere puts its position off by metres.
    """
    best = None
    for lane in [*model.lanes, *(replace(lane, has_second_code=False) for lane in model.lanes)]:
        own = [records for records in stretches if records.system == lane.system]
        for tracking, group in by_tracking(own, lane).items():
            rows = gather(group, tracking)
            if not len(rows) or not len(rows := rows.only(model.sampled(rows.time))):
                continue
            found = locate(
                *model.crafts_of(lane, rows), rows.tag, _ionosphere_free(lane, rows.code1, rows.code2)
            )
            if found and found.sigma < _USELESS_SIGMA / 2:
                return found
            best = found if found and (not best or found.sigma < best.sigma) else best
    return best


def _under_the_antenna(antenna: Array, mounting: Mounting) -> Array:
    marker: Array = antenna - np.nan_to_num(mounting.eccentricity) @ local_axes(antenna)
    return marker
