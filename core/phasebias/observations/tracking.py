"""Choose the tracking codes for a station's lane, and gather its codes and phases on the two bands."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.records import HALF_CYCLE, LOST_LOCK, Records
from phasebias.numerics import Array, run_starts
from phasebias.observations.losses import Reason, Tally
from phasebias.signals import Lane
from phasebias.times import SECOND

_COVERAGE = 0.8
"""A preferred code is taken if it has this share of the rows that the commonest has."""
_WHOLE_SECONDS, _NEAR_A_SECOND = 0.99 * SECOND, 0.45 * SECOND
_STEPS_OF_A_RATE = 8


class Tracking(NamedTuple):
    """The RINEX 3 names of the codes and phases in use, on a lane's higher (1) and lower (2) band."""

    code1: str
    code2: str
    phase1: str
    phase2: str


@dataclass(frozen=True)
class DualFrequency:
    """One station's measurements of one system, sorted by satellite and time. Every array is (rows,)."""

    number: Array
    """The satellite's number within its system."""
    time: Array
    """The epoch that stations have in common."""
    tag: Array
    """The same as the receiver wrote it."""
    code1: Array
    code2: Array
    """The codes are in metres."""
    phase1: Array
    phase2: Array
    """The phases are in cycles."""
    locks: Array
    """A count that rises with every loss of lock, so that one at a dropped row still cuts the arc."""
    elevation: Array | None = None
    """In degrees, if the orbits and the station's position are known."""

    def __len__(self) -> int:
        return len(self.time)

    def only(self, rows: Array) -> "DualFrequency":
        """Return the rows of a mask, or with these indices."""
        columns = {name: column[rows] for name, column in vars(self).items() if column is not None}
        return DualFrequency(**columns)


def by_tracking(
    stretches: list[Records], lane: Lane, tally: Tally | None = None
) -> dict[Tracking, list[Records]]:
    """Group a station's stretches by their codes: the station's own choice wherever they have it."""
    groups: dict[Tracking, list[Records]] = {}
    usual = _choose(stretches, lane)
    for records in sorted(stretches, key=lambda records: records.time[0]):
        tracking = usual if usual and _has(records, usual) else _choose([records], lane)
        if tracking:
            groups.setdefault(tracking, []).append(records)
        elif tally:
            tally.add(Reason.NOT_TRACKED, records.number)
    return groups


def _has(records: Records, tracking: Tracking) -> bool:
    return all(name in records.values and np.isfinite(records.values[name]).any() for name in tracking)


def _choose(stretches: list[Records], lane: Lane) -> Tracking | None:
    """Return the codes and phases to use, or None if one is absent. One choice serves all satellites."""
    rows: Counter[str] = Counter()
    for records in stretches:
        rows.update({name: int(np.isfinite(values).sum()) for name, values in records.values.items()})
    chosen = []
    for observable in (*lane.codes, *lane.phases):
        most = max(rows[name] for name in observable.names)
        if not most:
            return None
        chosen.append(next(name for name in observable.names if rows[name] >= _COVERAGE * most))
    return Tracking(*chosen)


def gather(stretches: list[Records], tracking: Tracking, tally: Tally | None = None) -> DualFrequency:
    """Return the rows that have all four values and no half-cycle flag. Of overlapping files, one counts."""
    number = np.concatenate([records.number for records in stretches])
    tag = np.concatenate([records.time for records in stretches])
    time = _on_common_epochs(tag)
    code1, code2, phase1, phase2 = (
        np.concatenate([records.values[name] for records in stretches]) for name in tracking
    )
    flags = np.concatenate(
        [records.flags[tracking.phase1] | records.flags[tracking.phase2] for records in stretches]
    )
    incomplete = np.isnan(code1 + code2 + phase1 + phase2)
    order = np.lexsort((incomplete, time, number))  # of two rows for one epoch, a complete one is first
    is_first = run_starts(number[order], time[order])
    once = order[is_first]
    locks = np.cumsum(flags[once] & LOST_LOCK)
    usable = ~incomplete[once] & (flags[once] & HALF_CYCLE == 0)
    rows = once[usable]
    if tally:
        lacking = number[once[incomplete[once]]]
        is_tracked = np.bincount(number[~incomplete], minlength=number.max() + 1) > 0
        tally.add(Reason.DUPLICATE, number[order[~is_first]])
        tally.add(Reason.NOT_TRACKED, lacking[~is_tracked[lacking]])
        tally.add(Reason.INCOMPLETE, lacking[is_tracked[lacking]])
        tally.add(Reason.HALF_CYCLE, number[once[~usable & ~incomplete[once]]])
    return DualFrequency(
        number=number[rows],
        time=time[rows],
        tag=tag[rows],
        code1=code1[rows],
        code2=code2[rows],
        phase1=phase1[rows],
        phase2=phase2[rows],
        locks=locks[usable],
    )


def _on_common_epochs(time: Array) -> Array:
    """Round to whole seconds; for faster data, or tags near half a second, to a tenth or a hundredth.

    An unsteered clock tags its epochs a little off, and stations must share their epochs.
    """
    step = usual_step(time)
    grid = SECOND // 10 if step > SECOND // 2 else SECOND // 100
    if step > _WHOLE_SECONDS and np.abs((time + SECOND // 2) % SECOND - SECOND // 2).max() < _NEAR_A_SECOND:
        grid = SECOND
    rounded: Array = (time + grid // 2) // grid * grid
    return rounded


def usual_step(time: Array) -> int:
    """Return the median step between epochs, in ticks. A header's own statement is often wrong."""
    steps = np.sort(np.diff(np.sort(pd.unique(time[run_starts(time)]))))
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else SECOND


def local_steps(time: Array) -> Array:
    """Return the step at which the station observed at each time: its files need not have one rate.

    A rate is a run of equal steps. Between two runs, the slower one's holds.
    """
    epoch, times = pd.factorize(time, sort=True)
    steps = np.diff(times, prepend=times[:1])
    run = np.cumsum(run_starts(steps))
    is_rate = (np.bincount(run)[run] >= _STEPS_OF_A_RATE) & (steps > 0)
    if len(np.unique(steps[is_rate])) < 2:
        return np.full(len(time), usual_step(times))
    rates = pd.Series(steps).where(is_rate)
    local: Array = np.fmax(rates.ffill(), rates.bfill()).to_numpy(np.int64)[epoch]
    return local
