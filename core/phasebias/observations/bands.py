"""Phases and codes band by band, less their computed ranges (de Jonge 1998, 4.2).

Two bands that are read together keep the same rows and arcs. Until `split_by_band`, they share one table,
with the PHASES and the CODES in metres.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasebias.formats.records import Records
from phasebias.numerics import Array, group_median, run_starts
from phasebias.observations.editing import phase_slips
from phasebias.observations.losses import Losses, Reason, Tally
from phasebias.observations.phase_columns import ANTENNA_MODEL, CODE, RESIDUAL
from phasebias.observations.table import numbered_within
from phasebias.observations.tracking import DualFrequency, by_tracking
from phasebias.observations.wide_lanes import StationLane, TrackedLane
from phasebias.signals import LIGHT, Lane, band_signal, lane_of_set
from phasebias.storage.frames import constant

PHASES, CODES = ("phase1", "phase2"), ("code1", "code2")
_MILLISECOND = LIGHT * 1e-3
_PLAIN_SLIP = 30.0
"""Metres. A phase that steps by so much against its code has slipped. The network finds lesser slips."""


@dataclass(frozen=True)
class StationBands(StationLane):
    """Forms one station's rows of a band, or of two."""

    def observations(self, stretches: list[Records]) -> list[TrackedLane]:
        """Return a table for each receiver. One that has no code on the second band goes without."""
        own = [records for records in stretches if records.system == self.lane.system]
        if self.lane.has_second_code and own and not by_tracking(own, self.lane):
            return replace(self, lane=replace(self.lane, has_second_code=False)).observations(stretches)
        return super().observations(stretches)

    def table_of(self, receiver: str, rows: DualFrequency, tally: Tally) -> pd.DataFrame:
        """Return the sampled rows of the arcs that are long enough, and that the products cover."""
        unbroken, length = self.passes_of(rows)
        arc = np.cumsum(self._arc_starts(rows, run_starts(unbroken, rows.locks))) - 1
        long = np.bincount(arc, length)[arc] >= 1 - 1e-9
        tally.add(Reason.SHORT_ARC, rows.number[~long])
        if not self.phases:
            tally.add(Reason.NO_SITE, rows.number[long])
            return pd.DataFrame()
        first = self._modelled(0, rows, long, tally)
        untold = Tally(Losses(), tally.signal, receiver)
        second = first if self.lane.is_one_band else self._modelled(1, rows, long, untold)
        if not first or not second:
            return pd.DataFrame()
        phases = first[RESIDUAL], second[RESIDUAL]
        del first[RESIDUAL]
        kept = np.flatnonzero(np.isfinite(phases[0]))
        rows_kept, products = rows.only(kept), self.phases.model.products
        starts = run_starts(arc[kept], first.pop("phase_arc")[kept])
        frame = pd.DataFrame(
            self.labelled(receiver, rows_kept) | {name: own[kept] for name, own in first.items()}
        )
        jumps = _clock_jumps(phases[0][kept], rows_kept.time, starts)
        for place, code in enumerate(self._smoothed_codes(rows, arc)):
            residual = phases[place]
            frame[PHASES[place]], frame[CODES[place]] = residual[kept] - jumps, (residual + code)[kept]
        return frame.assign(
            arc=numbered_within(starts, run_starts(rows_kept.number)),
            signal=constant(self.lane.name, len(kept)),
            clock_product=constant(products.clock_product, len(kept)),
            **{ANTENNA_MODEL: constant(products.antenna_model, len(kept))},
        )

    def _metres(self, rows: DualFrequency) -> tuple[Array, Array]:
        f1, f2 = self.lane.hertz
        return LIGHT * rows.phase1 / f1, LIGHT * rows.phase2 / f2

    def _arc_starts(self, rows: DualFrequency, starts: Array) -> Array:
        first, second = self._metres(rows)
        step = np.diff(first - rows.code1, prepend=0.0)
        starts = starts | (np.abs(step - _MILLISECOND * np.rint(step / _MILLISECOND)) > _PLAIN_SLIP)
        return starts if self.lane.is_one_band else starts | phase_slips(first - second, starts)

    def _modelled(self, place: int, rows: DualFrequency, wanted: Array, tally: Tally) -> dict[str, Array]:
        """Return one band's columns. Both bands count from the clock that the first one's code gives."""
        assert self.phases
        band = self.lane.band_names[place]
        phase = (rows.phase1, rows.phase2)[place]
        own = replace(rows, phase1=phase, phase2=phase, code2=rows.code1)
        return self.phases.columns(lane_of_set([band], {band: self.lane.bands[place]}), own, wanted, tally)

    def _smoothed_codes(self, rows: DualFrequency, arc: Array) -> list[Array]:
        """Return each band's code minus its phase, averaged over the sampling, so that no code is wasted.

        That difference holds twice the band's delay I, which two phases give but for a constant:
        phase1 - phase2 = (gamma - 1) I1, with gamma = f1^2 / f2^2.
        """
        assert self.phases
        first, second = self._metres(rows)
        if self.lane.is_one_band:
            return [rows.code1 - first]
        f1, f2 = self.lane.hertz
        gamma = (f1 / f2) ** 2
        delay = (first - second) / (gamma - 1)
        jumps = np.rint(np.diff(rows.code1 - first, prepend=0.0) / _MILLISECOND) != 0
        sampling = self.phases.model.sampling
        window = np.cumsum(run_starts(arc, (rows.time + sampling // 2) // sampling) | jumps) - 1
        smoothed = []
        for difference, twice in ((rows.code1 - first, 2 * delay), (rows.code2 - second, 2 * gamma * delay)):
            smoothed.append((np.bincount(window, difference - twice) / np.bincount(window))[window] + twice)
        return smoothed if self.lane.has_second_code else [smoothed[0], np.full(len(rows), np.nan)]


def _clock_jumps(residual: Array, time: Array, starts: Array) -> Array:
    """Return the whole milliseconds, in metres, by which the phases have jumped against the codes' clock."""
    times, epoch = np.unique(time, return_inverse=True)
    steps = np.rint(np.diff(residual, prepend=0.0) / _MILLISECOND)[~starts]
    at_epochs = np.rint(np.nan_to_num(group_median(steps, epoch[~starts], len(times))))
    jumps: Array = _MILLISECOND * np.cumsum(at_epochs)[epoch]
    return jumps


def split_by_band(frame: pd.DataFrame, lane: Lane) -> list[pd.DataFrame]:
    """Return the observations of each band of a lane's table. Their sigmas are for the network to find."""
    common = frame.drop(columns=[*PHASES, *CODES], errors="ignore")
    return [
        common.assign(
            signal=constant(band_signal(band), len(frame)),
            value=frame[phase] * hertz / LIGHT,
            sigma=np.nan,
            **{CODE: frame[code]},
        )
        for band, hertz, phase, code in zip(
            dict.fromkeys(lane.band_names), lane.hertz, PHASES, CODES, strict=False
        )
    ]
