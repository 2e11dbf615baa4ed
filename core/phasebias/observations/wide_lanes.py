"""One station's Melbourne-Wuebbena combinations, from its codes and phases."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasebias.formats.records import Records
from phasebias.numerics import Array, group_median, run_starts
from phasebias.observations.code_differences import SATELLITE_NUMBERS
from phasebias.observations.editing import Edited, edit
from phasebias.observations.losses import Losses, Reason
from phasebias.observations.orbits import Orbits
from phasebias.observations.phase_columns import ANTENNA_MODEL, RESIDUAL
from phasebias.observations.phases import PhaseModel, StationPhases
from phasebias.observations.table import numbered_within
from phasebias.observations.tracking import DualFrequency, by_tracking, gather, usual_step
from phasebias.physics.geometry import elevations
from phasebias.signals import GEOSTATIONARY, LIGHT, Lane, is_beidou_2

_GAP_IN_STEPS = 1.5
"""A longer pause means that an epoch is missing."""
_WHOLE_MILLISECOND = 1e-4
"""A step is a clock jump if it is this near, in milliseconds, to a whole number of them: 30 m."""


@dataclass(frozen=True)
class Context:
    """What all stations share. Durations are in ticks."""

    orbits: Orbits
    mask: float
    """The lowest elevation, in degrees."""
    min_arc: int
    max_gap: int | None
    phases: PhaseModel | None = None
    """It is there if narrow lanes are to be made."""


@dataclass(frozen=True)
class TrackedLane:
    """One receiver's observations of one lane, on the codes that it tracks: no code bias is applied yet."""

    receiver: str
    lane: Lane
    codes: tuple[str, str]
    """Of the two bands, such as "C1C" and "C2W"."""
    frame: pd.DataFrame

    @property
    def bands(self) -> list[str]:
        """The names of the two bands, such as "G1" and "G2"."""
        return self.lane.band_names

    @property
    def numbers(self) -> Array:
        """Each row's satellite, as its number within the system."""
        numbers: Array = self.frame["satellite"].cat.codes.to_numpy()
        return numbers


@dataclass(frozen=True)
class StationLane:
    """Forms one lane of one station, and writes what it drops into `losses`."""

    station: str
    position: Array
    """Earth-fixed, in metres; NaN if it is not known."""
    lane: Lane
    context: Context
    losses: Losses
    phases: StationPhases | None = None

    def observations(self, stretches: list[Records]) -> list[TrackedLane]:
        """Return a table for each choice of codes. After a change of codes it is a new receiver, "NAME/2"."""
        own = [records for records in stretches if records.system == self.lane.system]
        formed: list[TrackedLane] = []
        for tracking, group in by_tracking(own, self.lane).items():
            rows = self._visible(gather(group, tracking))
            if len(rows):
                receiver = f"{self.station}/{len(formed) + 1}" if formed else self.station
                value = melbourne_wuebbena(rows, self.lane)
                frame = self._table(receiver, rows, value, self._edited(rows, value))
                formed.append(TrackedLane(receiver, self.lane, (tracking.code1, tracking.code2), frame))
        return [lane for lane in formed if len(lane.frame)]

    def _satellite(self, number: int) -> str:
        return f"{self.lane.system}{number:02}"

    def _without(self, rows: DualFrequency, lost: Array, reason: Reason) -> DualFrequency:
        self.losses.add(reason, self.lane.system, rows.number[lost])
        return rows.only(~lost)

    def _visible(self, rows: DualFrequency) -> DualFrequency:
        """Keep the moving satellites; and if elevations can be had, add them and apply the mask."""
        stationary = [int(name[1:]) for name in GEOSTATIONARY if name[0] == self.lane.system]
        rows = self._without(rows, np.isin(rows.number, stationary), Reason.GEOSTATIONARY)
        if not self.context.orbits or np.isnan(self.position).any() or not len(rows):
            return rows
        elevation = elevations(self.position, self._satellite_positions(rows))
        self.losses.add(Reason.NO_ORBIT, self.lane.system, rows.number[np.isnan(elevation)])
        return replace(rows, elevation=elevation).only(elevation >= self.context.mask)

    def _satellite_positions(self, rows: DualFrequency) -> Array:
        first_rows = np.flatnonzero(run_starts(rows.number))
        by_satellite = zip(rows.number[first_rows], np.split(rows.time, first_rows[1:]), strict=True)
        orbits = self.context.orbits
        return np.concatenate(
            [orbits.positions(self._satellite(number), times) for number, times in by_satellite]
        )

    def _edited(self, rows: DualFrequency, value: Array) -> Edited:
        """Cut the arcs. In a file shorter than twice the least arc, half of its epochs are enough."""
        f1, f2 = self.lane.hertz
        geometry_free = LIGHT * (rows.phase1 / f1 - rows.phase2 / f2)
        step = usual_step(rows.time)
        after_gap = np.diff(rows.time, prepend=0) > (self.context.max_gap or _GAP_IN_STEPS * step)
        starts = run_starts(rows.number, rows.locks) | after_gap
        shortest = min(round(self.context.min_arc / step), len(pd.unique(rows.time)) // 2)
        return edit(value, geometry_free, starts, rows.elevation, shortest)

    def _table(self, receiver: str, rows: DualFrequency, value: Array, edited: Edited) -> pd.DataFrame:
        """Return the kept rows as observations, with each satellite's arcs numbered from 0."""
        names = np.array([self._satellite(number) for number in range(SATELLITE_NUMBERS)])
        beidou_2 = np.array([is_beidou_2(name) for name in names], np.int8)
        frame = pd.DataFrame(
            {
                "epoch": rows.time.view("datetime64[ns]"),
                "receiver": pd.Categorical.from_codes(beidou_2[rows.number], [receiver, f"{receiver}/BDS2"]),
                "satellite": pd.Categorical.from_codes(rows.number, names),
                "value": value,
                "sigma": edited.sigma,
                "arc": edited.arc,
                "signal": pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [self.lane.name]),
                "elevation": np.nan if rows.elevation is None else rows.elevation,
            }
        )
        frame = self._with_phases(frame, rows, edited.kept)[edited.kept]
        new_arc, new_satellite = run_starts(edited.arc[edited.kept]), run_starts(rows.number[edited.kept])
        return frame.assign(arc=numbered_within(new_arc, new_satellite))

    def _with_phases(self, frame: pd.DataFrame, rows: DualFrequency, kept: Array) -> pd.DataFrame:
        """Add the columns that carry the narrow lane, if there is one."""
        if not self.phases or not (columns := self.phases.columns(self.lane, rows, kept, self.losses)):
            return frame
        f1, f2 = self.lane.hertz
        jumps = _uncorrected(rows, self.lane) - frame["value"].to_numpy()
        columns[RESIDUAL] -= jumps * LIGHT / (f1 - f2)
        carries = ~np.isnan(columns[RESIDUAL])
        columns["elevation"] = np.where(carries, columns["elevation"], frame["elevation"])
        products = self.phases.model.products
        names = {"clock_product": products.clock_product, ANTENNA_MODEL: products.antenna_model}
        named = {column: pd.Categorical.from_codes(carries - 1, [name]) for column, name in names.items()}
        return frame.assign(**columns, **named)


def melbourne_wuebbena(rows: DualFrequency, lane: Lane) -> Array:
    """Return the wide lane in cycles, free of geometry, ionosphere and the receiver's clock jumps.

    L1 - L2 - (f1 P1 + f2 P2) / ((f1 + f2) lambda), with phases L in cycles, codes P in metres, and
    lambda = c / (f1 - f2).
    """
    f1, f2 = lane.hertz
    value = _uncorrected(rows, lane)
    value -= _clock_jumps(value, rows, cycles_per_millisecond=(f1 - f2) / 1000)
    return value


def _uncorrected(rows: DualFrequency, lane: Lane) -> Array:
    f1, f2 = lane.hertz
    code_cycles = (f1 * rows.code1 + f2 * rows.code2) * (f1 - f2) / ((f1 + f2) * LIGHT)
    value: Array = rows.phase1 - rows.phase2 - code_cycles
    return value


def _clock_jumps(value: Array, rows: DualFrequency, cycles_per_millisecond: float) -> Array:
    """Return what millisecond jumps, of the codes alone or the phases alone, have added to the wide lane.

    An epoch's jump is the median over the satellites that were also seen at the epoch before.
    """
    times, epoch = np.unique(rows.time, return_inverse=True)
    follows = ~run_starts(rows.number, epoch - np.arange(len(epoch)))
    steps = np.diff(value, prepend=0.0)[follows] / cycles_per_millisecond
    whole_steps = np.where(np.abs(steps - np.rint(steps)) < _WHOLE_MILLISECOND, np.rint(steps), 0.0)
    if not whole_steps.any():
        return np.zeros(len(value))
    jump_at_epoch = np.rint(group_median(whole_steps, epoch[follows], len(times)))
    jumps: Array = np.cumsum(jump_at_epoch)[epoch] * cycles_per_millisecond
    return jumps
