"""A solution's residuals, summed up for people to read. No verdict rests on these."""

import numpy as np
import pandas as pd

from phasebias.numerics import Array
from phasebias.verdict.fit.cells import Cells

ELEVATION_STEP = 5
"""Degrees."""
_STEPS = 90 // ELEVATION_STEP


def by_elevation(cells: Cells, weight: Array, elevation: Array) -> pd.DataFrame:
    """Return each receiver's weighted RMS residual, in cycles, by steps of `elevation`, in degrees."""
    known = np.isfinite(elevation)
    step = np.clip(elevation[known] / ELEVATION_STEP, 0, _STEPS - 1).astype(int)
    group = cells.of_arc["receiver"][cells.arc[known]] * _STEPS + step
    sizes, weights = np.bincount(group), np.bincount(group, weight[known])
    squares = np.bincount(group, (weight * cells.value**2)[known])
    filled = np.flatnonzero(sizes)
    return pd.DataFrame(
        {
            "receiver": cells.names["receiver"][filled // _STEPS],
            "elevation": (filled % _STEPS + 0.5) * ELEVATION_STEP,
            "observations": sizes[filled],
            "rms": np.sqrt(squares[filled] / weights[filled]),
        }
    )
