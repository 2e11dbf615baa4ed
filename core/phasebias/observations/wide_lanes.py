"""One station's Melbourne-Wuebbena combinations, from its codes and phases."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.constellations import BEIDOU_2, Blocks, is_geostationary, is_second_generation
from phasebias.formats.records import Records
from phasebias.numerics import Array, group_median, run_starts
from phasebias.observations.beidou import with_codes_corrected
from phasebias.observations.code_differences import SATELLITE_NUMBERS
from phasebias.observations.editing import Edited, edit, least_jump
from phasebias.observations.horizon import BELOW_THE_HORIZON, elevations_of
from phasebias.observations.losses import Losses, Reason, Tally
from phasebias.observations.orbits import Orbits
from phasebias.observations.phase_columns import ANTENNA_MODEL, RESIDUAL
from phasebias.observations.phases import PhaseModel, StationPhases
from phasebias.observations.table import numbered_within
from phasebias.observations.tracking import DualFrequency, by_tracking, gather, local_steps
from phasebias.signals import LIGHT, Lane
from phasebias.storage.frames import constant

_GAP_IN_STEPS = 1.5
"""A longer pause means that an epoch is missing."""
_WHOLE_MILLISECOND = 1e-4
"""A step is a clock jump if it is this near, in milliseconds, to a whole number of them: 30 m."""
_IMPOSSIBLE_STEP, _LEAST_STEPS = 50.0, 10
"""Cycles. No code is so noisy. It takes so many steps to show that they are no slips."""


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
    blocks: Blocks = field(default_factory=Blocks)
    strict: bool = False
    """Whether a damaged file is refused."""
    bands: PhaseModel | None = None
    """It is there if bands are to be read uncombined."""


class Passes(NamedTuple):
    """For each of a receiver's rows."""

    unbroken: Array
    """The number of its satellite's run of epochs without a gap."""
    length: Array
    """Its share of the shortest arc that is kept."""


@dataclass(frozen=True)
class TrackedLane:
    """One receiver's observations of one lane, on the codes that it tracks: no code bias is applied yet."""

    receiver: str
    lane: Lane
    codes: tuple[str, str]
    """Of the two bands, such as "C1C" and "C2W"."""
    frame: pd.DataFrame

    @property
    def fleet(self) -> str:
        """What sets its satellites apart from the system's others, which may have other codes."""
        return BEIDOU_2 if self.receiver.endswith(BEIDOU_2) else ""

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
        """Return a table for each receiver. BeiDou-2 has its own, and so has each further choice of codes."""
        own = [records for records in stretches if records.system == self.lane.system]
        return [
            lane for fleet, of_fleet in self._fleets(own).items() for lane in self._formed(of_fleet, fleet)
        ]

    def _blocks(self, rows: Records | DualFrequency) -> Array:
        satellites = pd.Categorical.from_codes(rows.number, self._names)
        return self.context.blocks.of(satellites, rows.time)

    @property
    def _names(self) -> list[str]:
        return [f"{self.lane.system}{number:02}" for number in range(SATELLITE_NUMBERS)]

    def _fleets(self, stretches: list[Records]) -> dict[str, list[Records]]:
        """Return the stretches by the ending of their receiver's name."""
        if self.lane.system != "C":
            return {"": stretches}
        fleets: dict[str, list[Records]] = {"": [], BEIDOU_2: []}
        for records in stretches:
            second = is_second_generation(self._blocks(records))
            for fleet, own in (("", ~second), (BEIDOU_2, second)):
                fleets[fleet] += [records.only(own)] if own.any() else []
        return fleets

    def _formed(self, stretches: list[Records], fleet: str) -> list[TrackedLane]:
        """Return a table for each choice of codes. After a change of codes it is a new receiver, "NAME/2"."""
        formed: list[TrackedLane] = []
        untracked = Tally(self.losses, self.lane.name, self.station + fleet)
        for tracking, group in by_tracking(stretches, self.lane, untracked).items():
            receiver = (f"{self.station}/{len(formed) + 1}" if formed else self.station) + fleet
            tally = replace(untracked, receiver=receiver)
            rows = self._visible(gather(group, tracking, tally), tally)
            if not len(rows):
                continue
            if fleet == BEIDOU_2 and self.lane.has_second_code and not self.lane.is_one_band:
                rows = with_codes_corrected(rows, self._blocks(rows), self.lane)
            frame = self.table_of(receiver, rows, tally)
            formed.append(TrackedLane(receiver, self.lane, (tracking.code1, tracking.code2), frame))
        return [lane for lane in formed if len(lane.frame)]

    def table_of(self, receiver: str, rows: DualFrequency, tally: Tally) -> pd.DataFrame:
        """Return one receiver's observations, from its visible rows."""
        value = melbourne_wuebbena(rows, self.lane)
        if (astray := _runs_away(value, rows.number)).any():
            tally.add(Reason.IMPLAUSIBLE, rows.number[astray])
            rows, value = rows.only(~astray), value[~astray]
        return self._table(receiver, rows, value, self._edited(rows, value, tally))

    def passes_of(self, rows: DualFrequency) -> "Passes":
        """In a file shorter than twice the least arc, half of its epochs are enough for one."""
        step = local_steps(rows.time)
        after_gap = np.diff(rows.time, prepend=0) > (self.context.max_gap or _GAP_IN_STEPS * step)
        least_rows = np.minimum(np.rint(self.context.min_arc / step), len(pd.unique(rows.time)) // 2)
        return Passes(np.cumsum(run_starts(rows.number) | after_gap) - 1, 1 / np.maximum(least_rows, 1))

    def labelled(self, receiver: str, rows: DualFrequency) -> dict[str, object]:
        """Return the columns that say whose rows these are, and of when."""
        return {
            "epoch": rows.time.view("datetime64[ns]"),
            "receiver": constant(receiver, len(rows)),
            "satellite": pd.Categorical.from_codes(rows.number, self._names),
        }

    def _visible(self, rows: DualFrequency, tally: Tally) -> DualFrequency:
        """Keep the moving satellites; and if elevations can be had, add them and apply the mask."""
        if self.lane.system in "CJ" and (standing := is_geostationary(self._blocks(rows))).any():
            tally.add(Reason.GEOSTATIONARY, rows.number[standing])
            rows = rows.only(~standing)
        if not self.context.orbits or np.isnan(self.position).any() or not len(rows):
            return rows
        elevation = elevations_of(
            self.position, self.context.orbits, self.lane.system, rows.number, rows.time
        )
        masked = elevation < self.context.mask
        tally.add(Reason.NO_ORBIT, rows.number[np.isnan(elevation)])
        tally.add(Reason.BELOW_HORIZON, rows.number[masked & (elevation < BELOW_THE_HORIZON)])
        tally.add(Reason.BELOW_MASK, rows.number[masked & (elevation >= BELOW_THE_HORIZON)])
        return replace(rows, elevation=elevation).only(elevation >= self.context.mask)

    def _edited(self, rows: DualFrequency, value: Array, tally: Tally) -> Edited:
        """Cut the arcs."""
        f1, f2 = self.lane.hertz
        geometry_free = LIGHT * (rows.phase1 / f1 - rows.phase2 / f2)
        unbroken, length = self.passes_of(rows)
        starts = run_starts(unbroken, rows.locks)
        edited = edit(
            value, geometry_free, starts, rows.elevation, length, least_jump((LIGHT / f1, LIGHT / f2))
        )

        lengths, pieces = np.bincount(unbroken, length), np.bincount(unbroken, starts)
        shredded = ((lengths >= 1) & (lengths < pieces))[unbroken]
        short = ~edited.kept & ~edited.outlying
        tally.add(Reason.OUTLIER, rows.number[edited.outlying])
        tally.add(Reason.LOST_LOCK, rows.number[short & shredded])
        tally.add(Reason.SHORT_ARC, rows.number[short & ~shredded])
        return edited

    def _table(self, receiver: str, rows: DualFrequency, value: Array, edited: Edited) -> pd.DataFrame:
        """Return the kept rows as observations, with each satellite's arcs numbered from 0."""
        kept = np.flatnonzero(edited.kept)
        own = rows.only(kept)
        columns = {
            **self.labelled(receiver, own),
            "value": value[kept],
            "sigma": edited.sigma[kept],
            "arc": numbered_within(run_starts(edited.arc[kept]), run_starts(own.number)),
            "signal": constant(self.lane.name, len(own)),
            "elevation": np.full(len(own), np.nan) if own.elevation is None else own.elevation,
        }
        phases = self._phase_columns(rows, value, edited.kept, receiver)
        return pd.DataFrame(columns | {name: column[kept] for name, column in phases.items()}, kept)

    def _phase_columns(
        self, rows: DualFrequency, value: Array, kept: Array, receiver: str
    ) -> dict[str, Array | pd.Categorical]:
        """Return the columns that carry the narrow lane, for all the rows; none if there is no such lane."""
        if not self.context.phases or self.lane not in self.context.phases.lanes:
            return {}
        tally = Tally(self.losses, self.lane.narrow_name, receiver)
        if not self.phases:
            tally.add(Reason.NO_SITE, rows.number[kept])
            return {}
        if not (columns := self.phases.columns(self.lane, rows, kept, tally)):
            return {}
        f1, f2 = self.lane.hertz
        jumps = _uncorrected(rows, self.lane) - value
        columns[RESIDUAL] -= jumps * LIGHT / (f1 - f2)
        carries = ~np.isnan(columns[RESIDUAL])
        rough = np.nan if rows.elevation is None else rows.elevation
        columns["elevation"] = np.where(carries, columns["elevation"], rough)
        products = self.phases.model.products
        names = {"clock_product": products.clock_product, ANTENNA_MODEL: products.antenna_model}
        named = {column: pd.Categorical.from_codes(carries - 1, [name]) for column, name in names.items()}
        return {**columns, **named}


def melbourne_wuebbena(rows: DualFrequency, lane: Lane) -> Array:
    """Return the wide lane in cycles, free of geometry, ionosphere and the receiver's clock jumps.

    L1 - L2 - (f1 P1 + f2 P2) / ((f1 + f2) lambda), with phases L in cycles, codes P in metres, and
    lambda = c / (f1 - f2).
    """
    f1, f2 = lane.hertz
    value = _uncorrected(rows, lane)
    value -= _clock_jumps(value, rows, cycles_per_millisecond=(f1 - f2) / 1000)
    return value


def _runs_away(value: Array, number: Array) -> Array:
    """Mark the rows amid a run of leaps from epoch to epoch: their geometry does not cancel."""
    leaps = (np.abs(np.diff(value, prepend=0.0)) > _IMPOSSIBLE_STEP) & ~run_starts(number)
    run = np.cumsum(~leaps)  # a run starts at the row before its first leap
    astray: Array = leaps & (np.bincount(run)[run] > _LEAST_STEPS)
    return astray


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
