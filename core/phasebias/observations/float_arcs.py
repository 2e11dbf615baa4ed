"""Float ambiguities as observations: the wide lane at once, the narrow lane once that is fixed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.constellations import BEIDOU_2, of_beidou_2
from phasebias.formats.records import APPLIED_PRODUCT, ArcFlags, FloatAmbiguities
from phasebias.messages import InputError, count, log
from phasebias.numerics import Array, ranges
from phasebias.observations.filter_rows import best_rows
from phasebias.signals import lanes
from phasebias.times import DAY, SECOND

GRID = 300 * SECOND
"""Arcs of different stations meet only at common epochs, so all are sampled on this grid."""
_LEAST_SIGMA = 0.005
"""In cycles. A filter's formal sigma falls below what multipath allows."""
_UNKNOWN_SIGMA = 0.05
_MOST_ROWS = 100_000_000
_MOST_DAYS_OF_AN_ARC = 366
_PAIR = ["receiver", "satellite"]


@dataclass(frozen=True)
class _GridPoints:
    """Where each arc lies on the grid, (arcs,): its first point, in steps of GRID, and how many it has."""

    first: Array
    size: Array


def one_row_an_arc(ambiguities: FloatAmbiguities, flags: ArcFlags) -> pd.DataFrame:
    """Return a file's arcs, each with its `start` and `end`."""
    if "epoch" not in ambiguities.rows:
        return ambiguities.rows
    return best_rows(ambiguities.rows, flags if ambiguities.follows_arc_flags else {})


def sample_arcs(arcs: pd.DataFrame) -> pd.DataFrame:
    """Return each arc's value every five minutes, with sigmas that leave it the weight of one observation.

    An arc with n rows gives each the sigma sqrt(n) times its own.
    """
    arcs = _with_signals(arcs).sort_values([*_PAIR, "start"]).reset_index(drop=True)
    points = _grid_points(arcs)
    rows = arcs.assign(arc=arcs.groupby(_PAIR).cumcount()).iloc[np.repeat(np.arange(len(arcs)), points.size)]
    spread = np.sqrt(np.repeat(points.size, points.size))
    beidou_2 = of_beidou_2(rows["satellite"], rows["start"].to_numpy())
    sampled = pd.DataFrame(
        {
            "epoch": (ranges(points.first, points.size) * GRID).view("datetime64[ns]"),
            "receiver": rows["receiver"].where(~beidou_2, rows["receiver"] + BEIDOU_2),
            "satellite": rows["satellite"],
            "value": rows["wide_lane"],
            "sigma": rows["sigma"].fillna(_UNKNOWN_SIGMA).clip(_LEAST_SIGMA) * spread,
            "arc": rows["arc"],
            "signal": rows["signal"],
            "ionosphere_free": rows["ionosphere_free"],
            "ionosphere_free_sigma": rows.get("ionosphere_free_sigma", np.nan) * spread,
        }
    )
    if APPLIED_PRODUCT in rows and rows[APPLIED_PRODUCT].notna().any():
        sampled[APPLIED_PRODUCT] = rows[APPLIED_PRODUCT].to_numpy()
    return sampled


def _with_signals(arcs: pd.DataFrame) -> pd.DataFrame:
    """Name each arc's wide lane, unless its file does, and leave out the systems that have none."""
    signal = arcs["satellite"].str[0] + ":WL"
    known = signal.isin(list(lanes()))
    if "signal" in arcs:
        signal = arcs["signal"].where(arcs["signal"].notna(), signal)
    if others := int((~known).sum()):
        log.warning(
            f"Left out {count(others, 'arc')} of systems without a common wide lane, "
            "such as GLONASS, whose frequencies differ."
        )
    return arcs.assign(signal=signal)[known]


def _grid_points(arcs: pd.DataFrame) -> _GridPoints:
    """Return the grid points of the sorted arcs. Each stops short of the next arc of its pair."""
    next_start = arcs.groupby(_PAIR)["start"].shift(-1, fill_value=np.iinfo(np.int64).max).to_numpy()
    first = -(-arcs["start"].to_numpy() // GRID)
    last = np.minimum(arcs["end"].to_numpy(), next_start - 1) // GRID
    size = np.maximum(last - first + 1, 0)
    _check_size(arcs, size)
    if short := int((size == 0).sum()):
        log.warning(f"Left out {count(short, 'arc')} of under five minutes.")
    return _GridPoints(first, size)


def _check_size(arcs: pd.DataFrame, size: Array) -> None:
    """Refuse arcs that would give too many rows. `size`, (arcs,), is the number that each gives."""
    if size.max(initial=0) > _MOST_DAYS_OF_AN_ARC * DAY // GRID:
        receiver, satellite = arcs[_PAIR].iloc[size.argmax()]
        raise InputError(
            f"A float ambiguity of {receiver} and {satellite} lasts {size.max() / (DAY // GRID):,.0f} days, "
            f"beyond the limit of {_MOST_DAYS_OF_AN_ARC}. Check its start and end."
        )
    if size.sum() > _MOST_ROWS:
        raise InputError(
            f"At one row every five minutes, the float ambiguities give {size.sum():,} rows, beyond the "
            f"limit of {_MOST_ROWS:,}. Check their start and end, or take a shorter span."
        )
