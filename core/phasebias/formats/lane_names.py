"""The name of the lane that another program formed. One of other bands than ours never gets our name."""

import numpy as np
import pandas as pd

from phasebias.constellations import Blocks
from phasebias.numerics import Array
from phasebias.signals import LANES
from phasebias.times import DAY

CARRIERS = {
    "G1": ("L1", 1575.42e6),
    "G2": ("L2", 1227.60e6),
    "G5": ("L5", 1176.45e6),
    "E1": ("E1", 1575.42e6),
    "E5": ("E5a", 1176.45e6),
    "E6": ("E6", 1278.75e6),
    "E7": ("E5b", 1207.14e6),
    "E8": ("E5", 1191.795e6),
    "C1": ("B1C", 1575.42e6),
    "C2": ("B1I", 1561.098e6),
    "C5": ("B2a", 1176.45e6),
    "C6": ("B3I", 1268.52e6),
    "C7": ("B2I", 1207.14e6),
    "C8": ("B2", 1191.795e6),
    "J1": ("L1", 1575.42e6),
    "J2": ("L2", 1227.60e6),
    "J5": ("L5", 1176.45e6),
    "J6": ("L6", 1278.75e6),
}
"""By system and RINEX band: the name and the frequency of every carrier that a file may state."""
_BLOCKS = Blocks()


def lane_of_bands(first: str, second: str) -> tuple[str, int]:
    """Return the signal of two CARRIERS, and the sign that turns `first` minus `second` into it.

    G1 and G2 are `G:WL`, G1 and G5 `G:WL-L5`, and C1 and C5 `C:WL-B1C-B2a`.
    """
    high, low = sorted((first, second), key=lambda band: -CARRIERS[band][1])
    sign = 1 if high == first else -1
    for signal, bands in LANES.items():
        if bands == (high, low):
            return signal, sign
    ours = f"{high[0]}:WL"
    named = [low] if high == LANES[ours][0] else [high, low]
    return "-".join([ours, *(CARRIERS[band][0] for band in named)]), sign


def sends_b2i(satellite: str, time: int) -> bool:
    """Say whether a satellite is one of BeiDou-2 at a time, in ticks."""
    return _BLOCKS.at(satellite, time).startswith("2")


def signals_with_b2i(lane: str, satellites: pd.Categorical, times: Array) -> pd.Categorical:
    """Return the `signal_with_b2i` of many rows. Blocks change at midnight, so each day is asked once."""
    names = satellites.categories.tolist()
    day, days = pd.factorize(times // DAY)
    case, cases = pd.factorize(day * len(names) + satellites.codes)
    signals = [
        signal_with_b2i(lane, names[own % len(names)], int(days[own // len(names)]) * DAY) for own in cases
    ]
    distinct, signal = np.unique(signals, return_inverse=True)
    return pd.Categorical.from_codes(signal[case], distinct.tolist())


def signal_with_b2i(lane: str, satellite: str, time: int) -> str:
    """Return the signal of a lane such as "WL", for a program that forms BeiDou-2's from B1I and B2I.

    BeiDou-3 has no B2I. Its lanes are of B1I and B3I, like all of ours.
    """
    if lane != "EWL" and satellite[0] == "C" and sends_b2i(satellite, time):
        return f"C:{lane}-B2I"
    return f"{satellite[0]}:{lane}"
