"""For how long an exported bias holds."""

import numpy as np
import pandas as pd

from phasebias.times import SECOND

_UNBROKEN = 1.5
"""A bias holds until its next value, if that comes within so many usual steps."""


def held(series: pd.DataFrame) -> pd.DataFrame:
    """Let a bias of one epoch hold until its next; before a gap, for the usual step."""
    steps = np.diff(np.unique(series["start"]))
    step = max(int(np.median(steps)), SECOND) if len(steps) else SECOND
    start = series["start"]
    to_next = start.groupby(series["name"]).shift(-1, fill_value=0) - start
    length = to_next.where(to_next.between(SECOND, _UNBROKEN * step), step)
    return series.assign(end=series["end"].where(series["end"] > start, start + length - SECOND))
