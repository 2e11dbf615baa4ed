"""A solution's satellite biases as a user takes them: daily wide lanes, and continuous series otherwise."""

import numpy as np
import pandas as pd

from phasebias.circular import without_offsets
from phasebias.constellations import of_beidou_2
from phasebias.messages import InputError, log
from phasebias.numerics import joint_codes, wrap
from phasebias.observations.input_options import WITHOUT_CODES
from phasebias.signals import wide_lane_of
from phasebias.times import DAY, SECOND
from phasebias.verdict.series import holding, offset_groups, one_row_each, typical_span
from phasebias.verdict.sides import Side
from phasebias.verdict.whole_span import whole_span_biases

_ALMOST_A_DAY = DAY - 600 * SECOND
"""A bias that holds this long is a daily one: a day's last epoch comes some minutes before midnight."""
_NEAR_WHOLE = 0.3
"""Cycles. A step further than this from a whole number is the bias's own."""
_STEP_SIGMAS = 5
"""A step under this many sigmas may be noise."""


def product_series(side: Side) -> pd.DataFrame:
    """Return `side.series` with a wide lane reduced to one value a day, and a narrow lane moved to suit."""
    if side.method in WITHOUT_CODES:
        raise InputError(
            f"{side.signal} was made with --wide-lane {side.method}, so its biases hold the ionosphere, "
            "and are no product. Export it as CSV, or solve with --wide-lane mw."
        )
    series = side.series
    if not len(series) or not side.timed:
        return series
    if side.signal.partition("-")[0].endswith("WL") and typical_span(series) < _ALMOST_A_DAY:
        return _daily(series)
    lane = wide_lane_of(side.signal)
    if lane and side.wide:
        return _on_wide_lane(series, product_series(side.wide), lane.coupling)
    return series


def _daily(series: pd.DataFrame) -> pd.DataFrame:
    """Return a series with one row for each satellite and day, which holds for all that day."""
    days = []
    for day, rows in series.groupby(series["start"] // DAY):
        span = {"start": day * DAY, "end": (day + 1) * DAY - SECOND}
        if one_row_each(rows):
            days.append(rows.assign(**span))
            continue
        mean = whole_span_biases(rows).rename(columns={"satellite": "name"})
        variance = mean["sigma"].fillna(0.0) ** 2
        days.append(mean.drop(columns="sigma").assign(**span, white=variance, steady=0.0, passes=1.0))
    return pd.concat(days, ignore_index=True)


def _on_wide_lane(narrow: pd.DataFrame, wide: pd.DataFrame, coupling: float) -> pd.DataFrame:
    """Return a `narrow` series as it is when it rests on the series `wide` in place of its own.

    Its values gain coupling * round(new wide - own wide - their common offset), in cycles.
    """
    new_wide = wide["value"].to_numpy()[holding(wide, narrow["name"], narrow["start"].to_numpy())]
    whole_cycles = np.rint(without_offsets(new_wide - narrow["wide"].to_numpy(), offset_groups(narrow)))
    return narrow.assign(value=narrow["value"] + coupling * whole_cycles, wide=new_wide)


def on_one_datum(series: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Keep the largest connected part at each time, since a product has one datum, and warn of the rest.

    Of equally large parts, that with the lowest code is kept. BeiDou-2 never shares a receiver bias
    with BeiDou-3, and keeps a part of its own.
    """
    moment = [series["start"], of_beidou_2(series["name"], series["start"].to_numpy())]
    size = series.groupby([*moment, "part"])["name"].transform("size")
    is_largest = size == size.groupby(moment).transform("max")
    chosen_part = series["part"].where(is_largest).groupby(moment).transform("min")
    kept = series["part"] == chosen_part
    if left_out := int((~kept).sum()):
        log.warning(
            f"{signal}: left out {left_out} biases that are not connected "
            "to the rest of the network at their time."
        )
    return series[kept]


def unwrapped(series: pd.DataFrame) -> pd.DataFrame:
    """Take out of each satellite's series the whole cycles by which it steps against the others."""
    if not len(series):
        return series
    return series.assign(value=series["value"] - _whole_steps(series).groupby(series["name"]).cumsum())


def _whole_steps(series: pd.DataFrame) -> pd.Series:
    """Return the whole cycles by which each row steps from its satellite's last, against the others.

    Steps between the same two epochs, in one part, share the change of that part's offset.
    """
    by_name = series.groupby("name")
    step = by_name["value"].diff().to_numpy()
    follows = ~np.isnan(step)
    whole = np.zeros(len(series))
    if follows.any():
        group = joint_codes(
            series["start"].to_numpy()[follows],
            by_name["start"].shift(fill_value=0).to_numpy()[follows],
            series["part"].to_numpy()[follows],
        )
        own_step = without_offsets(step[follows], group)
        sigma = np.sqrt(series["white"] + by_name["white"].shift()).to_numpy()[follows]
        is_whole = (np.abs(wrap(own_step)) < _NEAR_WHOLE) & (np.abs(own_step) > _STEP_SIGMAS * sigma)
        whole[follows] = np.where(is_whole, np.rint(own_step), 0.0)
    return pd.Series(whole, series.index)
