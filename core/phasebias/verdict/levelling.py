"""A narrow lane from phases, made fit to be published: near zero, continuous, and without needless gaps.

As solved, the bias of satellite j at epoch k is, in cycles:

    value[k, j] = own[k, j] + offset[k] + whole[stretch]

The offset is the reference receiver's, and holds the noise of its code clock. The whole cycles are a
gauge. A user's receiver and ambiguities would take up both, so only `own` is published.
"""

import numpy as np
import pandas as pd

from phasebias.circular import robust_offset
from phasebias.messages import InputError, count, log, some
from phasebias.numerics import Array, joint_codes, ranges
from phasebias.times import DAY
from phasebias.verdict.series import offset_groups
from phasebias.verdict.whole_span import whole_span_biases

_FLOATING = 0.15
"""Cycles. A lasting error with a larger sigma would give a user wrong integers."""
_UNBROKEN = 1.5
"""Rows of a satellite that are no more than so many usual steps apart have no gap between them."""
_LEAST_VARIANCE = 0.02**2
"""Cycles^2. No bias outweighs the others in their offset by being stated as exact."""


def levelled(series: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Return a series that also has `clock` and `clock_sigma`, as its user should get it.

    The rows that bridge a gap have no `clock`.
    """
    series = _without_floating(series, signal)
    days = [_bridged(_near_zero(rows)) for _, rows in series.groupby(series["start"] // DAY)]
    return pd.concat(days).sort_values(["start", "name"], ignore_index=True)


def _without_floating(series: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Leave out the biases that hang on float arcs. What all have in common at an epoch does not count."""
    own = series["steady"] - series["steady"].groupby(offset_groups(series)).transform("min")
    floating = own > _FLOATING**2
    in_company = (~floating).groupby(offset_groups(series)).transform("sum") > 1
    floating |= ~in_company & floating.groupby(offset_groups(series)).transform("any")
    if floating.all():
        raise InputError(
            f"{signal}: no two satellites' biases are known well enough to fix integers with. They rest on "
            "float arcs, or on unknowns that the network cannot determine. Solve with --clocks product and "
            "given positions, or export the wide lane alone, with --signal."
        )
    if floating.any():
        names = some(sorted(set(series["name"][floating])))
        log.warning(
            f"{signal}: left out {count(int(floating.sum()), 'value')} of {names}, which rest on float "
            "arcs or on weak unknowns, and would give wrong integers. More stations would settle them."
        )
    return series[~floating]


def _usual_step(series: pd.DataFrame) -> int:
    steps = np.diff(np.unique(series["start"]))
    return int(np.median(steps)) if len(steps) else DAY


def _near_zero(day: pd.DataFrame) -> pd.DataFrame:
    """Return a day's rows less their offsets and whole cycles.

    Each satellite has a level within half a cycle of zero. An epoch's offset is what its running
    stretches have in common about their levels. A new stretch then takes the whole cycles that join it
    to the row before it, or after a gap to its level.
    """
    levels = whole_span_biases(day).set_index("satellite")["value"]
    level = day["name"].map(levels).to_numpy()
    about_level = day["value"].to_numpy() - level
    weight = 1 / (day["white"] + day["steady"] + _LEAST_VARIANCE).to_numpy()
    satellite = pd.factorize(day["name"])[0]
    stretch = joint_codes(satellite, day["stretch"].to_numpy())
    follows = (day.groupby("name")["start"].diff() <= _UNBROKEN * _usual_step(day)).to_numpy()

    whole = np.full(stretch.max() + 1, np.nan)  # by stretch
    last = np.zeros(satellite.max() + 1)  # by satellite: its latest `own`, about its level
    own = np.empty(len(day))
    for rows in day.groupby(["start", "part"]).indices.values():
        expected = np.where(follows[rows], last[satellite[rows]], 0.0)
        running = about_level[rows] - whole[stretch[rows]]
        new = np.isnan(running)
        if new.all():
            offset = robust_offset(about_level[rows] - expected, np.zeros(len(rows), np.int64))[0]
        else:
            offset = np.average(running[~new], weights=weight[rows][~new])
        whole[stretch[rows[new]]] = np.rint(about_level[rows] - offset - expected)[new]
        own[rows] = last[satellite[rows]] = about_level[rows] - offset - whole[stretch[rows]]
    return day.assign(value=level + own)


def _bridged(day: pd.DataFrame) -> pd.DataFrame:
    """Add rows, on a straight line, where no station saw a satellite and its stretch goes on.

    That takes a smooth bias: one that leaves the clock's error, of `clock_sigma`, out.
    """
    step, following = _usual_step(day), day.groupby("name")[["start", "value", "stretch"]].shift(-1)
    steps = np.rint((following["start"] - day["start"]) / step).to_numpy()
    opens = (steps > 1) & (following["stretch"] == day["stretch"]) & (day["clock_sigma"] > 0)
    before = np.flatnonzero(opens)
    missing = steps[before].astype(np.int64) - 1
    row: Array = np.repeat(before, missing)
    ahead = ranges(np.ones(len(before), np.int64), missing)
    added = day.iloc[row]
    slope = (following["value"].to_numpy()[row] - added["value"]) / steps[row]
    times = {name: added[name] + ahead * step for name in ("start", "end")}
    return pd.concat([day, added.assign(**times, value=added["value"] + ahead * slope, clock=np.nan)])
