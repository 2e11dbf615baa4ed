"""A solution's residuals, summed up for people to read. No verdict rests on these."""

import numpy as np
import pandas as pd

from phasebias.numerics import Array
from phasebias.verdict.fit.cells import Cells

ELEVATION_STEP = 5
"""Degrees."""
_STEPS = 90 // ELEVATION_STEP


def by_elevation(cells: Cells, elevation: Array) -> pd.DataFrame:
    """Return each receiver's RMS residual, in cycles, in each step of `elevation`, (cells,), in degrees."""
    known = np.isfinite(elevation)
    step = np.clip(elevation[known] // ELEVATION_STEP, 0, _STEPS - 1).astype(int)
    group = cells.of_arc["receiver"][cells.arc[known]] * _STEPS + step
    sizes, squares = np.bincount(group), np.bincount(group, cells.value[known] ** 2)
    filled = np.flatnonzero(sizes)
    return pd.DataFrame(
        {
            "receiver": cells.names["receiver"][filled // _STEPS],
            "elevation": (filled % _STEPS + 0.5) * ELEVATION_STEP,
            "observations": sizes[filled],
            "rms": np.sqrt(squares[filled] / sizes[filled]),
        }
    )
