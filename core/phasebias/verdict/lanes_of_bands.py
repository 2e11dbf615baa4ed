"""Two bands' integers as those of the lanes: N1 - N2 for a wide lane, and N1 for its narrow lane.

The bands' biases hold the ionosphere and the satellites' clocks, so they give no lane's.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from phasebias.network.solution import Solution
from phasebias.signals import band_signal, lanes, wide_lane_of
from phasebias.times import labels
from phasebias.verdict.overlaps import float_variances, overlaps_of
from phasebias.verdict.sides import Side


def bands_of(signal: str) -> list[str]:
    """Return the two bands' signals that a lane is made of; none for any other signal."""
    lane = lanes().get(signal) or wide_lane_of(signal)
    return list(map(band_signal, lane.band_names)) if lane else []


def with_lanes(sides: Mapping[str, Side], wanted: Collection[str]) -> dict[str, Side]:
    """Return a solution's sides, and those `wanted` lanes that it lacks and that its bands' arcs give."""
    found = dict(sides)
    for signal in set(wanted) - sides.keys():
        names = bands_of(signal)
        if names and wide_lane_of(signal) and names[1] not in sides:  # a narrow lane's integer is N1
            names = [names[0]] * 2
        bands = [sides[band] for band in names if band in sides]
        if len(bands) == 2 and all(len(band.solution.ambiguities) for band in bands):
            arcs = _lane_arcs(signal, bands[0], bands[1])
            lane = Side(bands[0].name, signal, Solution(arcs), of_bands=True)
            found |= {signal: lane} if len(arcs) else {}
    return found


def _lane_arcs(signal: str, first: Side, second: Side) -> pd.DataFrame:
    """Return one arc for each stretch that both bands have. It is fixed if both are."""
    both = overlaps_of(first.solution, second.solution)
    one = first.solution.ambiguities.iloc[both["row_a"]]
    other = second.solution.ambiguities.iloc[both["row_b"]]
    of_second = 0.0 if wide_lane_of(signal) else 1.0
    return both[["receiver", "satellite"]].assign(
        signal=signal,
        arc=np.arange(len(both)),
        start=labels(both["start"].to_numpy(), first.timed),
        end=labels(both["end"].to_numpy(), first.timed),
        value=one["value"].to_numpy() - of_second * other["value"].to_numpy(),
        fixed=one["fixed"].to_numpy() & other["fixed"].to_numpy(),
        sigma=np.sqrt(float_variances(one) + float_variances(other)),
    )
