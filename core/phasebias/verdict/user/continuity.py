"""A product's narrow-lane biases, made fit to be added to a phase that runs on.

As published, their datum may step from epoch to epoch, their values may be wrapped, and they may be given
only every few minutes. A user's receiver clock takes up the datum, but a step of one satellite against
the others would be a cycle slip.
"""

import numpy as np
import pandas as pd

from phasebias.circular import robust_offset
from phasebias.numerics import Array, wrap
from phasebias.times import SECOND
from phasebias.verdict.series import holding

_SMOOTH = 0.045
"""Cycles. With a smaller median step, a step of half a cycle is over seven sigmas, and none of its own."""
_FEWEST_STEPS = 4
"""Fewer say nothing of a satellite's usual step."""
_JUMP = 0.3
"""Cycles. After a step this far from a whole number, a smooth bias has lost count of its cycles."""
_LONGEST_HOLD = 1800 * SECOND
"""A bias of one instant holds until the product's next epoch, if those are no further apart."""


def continuous(series: pd.DataFrame) -> pd.DataFrame:
    """Return name, start, end, value, part and steady of a series, with a row at each of its epochs.

    While `stretch` stays the same, a satellite's value does not step by whole cycles against the others.
    A bias that is rough, since it holds the errors of a clock, shows no such steps. It is taken as it is,
    at its own times only, and starts anew after a gap.
    """
    times, names = np.unique(series["start"]), np.unique(series["name"].to_numpy(str))
    satellites = pd.Series(np.tile(names, len(times)))
    row = holding(series, satellites, np.repeat(times, len(names))).reshape(len(times), len(names))
    given = row >= 0  # (epochs, satellites), as are all the arrays here

    def column(name: str) -> Array:
        on_grid: Array = series[name].to_numpy()[row]
        return on_grid

    value = np.where(given, column("value"), np.nan)
    steps = _own_steps(value, column("part"))
    smooth = _is_smooth(steps)
    whole = np.where(smooth, np.rint(np.nan_to_num(steps)), 0.0)
    resumes = ~np.roll(given, 1, axis=0) | (column("stretch") != np.roll(column("stretch"), 1, axis=0))
    breaks = given & np.where(smooth, np.abs(wrap(steps)) > _JUMP, resumes)

    epoch, satellite = np.nonzero(given)
    columns = {
        "end": _ends(times, column("end"), may_hold=smooth & (column("start") == column("end"))),
        "value": value - np.cumsum(whole, axis=0),
        "part": column("part"),
        "steady": column("steady"),
        "stretch": np.cumsum(breaks, axis=0),
    }
    labels = {"name": names[satellite], "start": times[epoch]}
    return pd.DataFrame(labels | {name: values[given] for name, values in columns.items()})


def _own_steps(value: Array, part: Array) -> Array:
    """Return each value's step from its satellite's last, less that of the datum; NaN at its first.

    The datum is followed from epoch to epoch, so that it is known across one satellite's gap too.
    """
    steps, last = np.full(value.shape, np.nan), np.full(value.shape[1], np.nan)
    for epoch, values in enumerate(value):
        for code in np.unique(part[epoch, ~np.isnan(values)]):
            own = np.flatnonzero(~np.isnan(values) & (part[epoch] == code))
            change = values[own] - last[own]
            known = change[~np.isnan(change)]
            datum = robust_offset(known, np.zeros(len(known), np.int64))[0] if len(known) else 0.0
            datum += np.rint(np.median(known - datum)) if len(known) else 0.0
            steps[epoch, own], last[own] = change - datum, values[own] - datum
    return steps


def _is_smooth(steps: Array) -> Array:
    """Return a mask of the satellites whose usual step is small, whole cycles aside."""
    sizes = pd.DataFrame(np.abs(wrap(steps)))
    smooth: Array = ((sizes.count() < _FEWEST_STEPS) | (sizes.median() < _SMOOTH)).to_numpy()
    return smooth


def _ends(times: Array, stated: Array, may_hold: Array) -> Array:
    """Return until when each value holds: as `stated`, or for a usual step; never into the next epoch."""
    step = int(np.median(np.diff(times))) if len(times) > 1 else 0
    ends = stated
    if 0 < step <= _LONGEST_HOLD:
        ends = np.where(may_hold, times[:, None] + step - 1, stated)
    clipped: Array = np.minimum(ends, np.append(times[1:] - 1, np.iinfo(np.int64).max)[:, None])
    return clipped
