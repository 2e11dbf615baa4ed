"""Score a product by its residuals: how near to integers it brings the arcs of single stations."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from phasebias.messages import count, log, some
from phasebias.storage.frames import stacked

_COLUMNS = ["signal", "receiver", "satellite", "start", "end", "residual", "sigma", "fixed"]
_BOUNDS = {"within_015": 0.15, "within_025": 0.25}
"""Cycles. These are the two bounds by which the literature judges a bias product."""
_MOST_SIGMA = 0.1
"""Cycles. A noisier arc's residual says more about the arc than about the product."""


def score_tables(tables: Iterable[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return the scores of each signal, of each station and of each satellite, and the arcs that count.

    The `tables` hold every arc that a product reaches, with NaN where it has no residual.
    """
    tried = stacked(table[_COLUMNS] for table in tables if len(table))
    tried = tried.reindex(columns=_COLUMNS).astype({"residual": float, "sigma": float, "fixed": bool})
    arcs = _without_the_noisy(tried.dropna(subset="residual")).reset_index(drop=True)
    return {
        "summary": _scores(arcs, tried, ["signal"]),
        "stations": _scores(arcs, tried, ["signal", "receiver"]),
        "satellites": _scores(arcs, tried, ["signal", "satellite"]),
        "arcs": arcs,
    }


def _without_the_noisy(arcs: pd.DataFrame) -> pd.DataFrame:
    """Leave out the noisy arcs, unless all are; and warn either way."""
    noisy = arcs["sigma"] > _MOST_SIGMA
    if not noisy.any():
        return arcs
    if noisy.all():
        log.warning(
            f"Every arc has a sigma of over {_MOST_SIGMA} cycle, so these scores show the arcs' noise, and "
            "say little of the product. Give longer arcs, or more precise ones."
        )
        return arcs
    message = (
        f"Left out {count(int(noisy.sum()), 'arc')} with a sigma of over {_MOST_SIGMA} cycle, "
        "too noisy to judge a product by."
    )
    if lost := sorted(set(arcs["signal"]) - set(arcs["signal"][~noisy])):
        message += f" That leaves none of {some(lost)}."
    log.warning(message)
    return arcs[~noisy]


def _scores(arcs: pd.DataFrame, tried: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each group's number of arcs, its shares within the bounds, and its RMS residual in cycles.

    The share fixed is of all the arcs that were `tried`: a poor product must not gain by those that it loses.
    """
    distance = arcs["residual"].abs()
    within = {name: distance <= bound for name, bound in _BOUNDS.items()}
    groups = arcs.assign(**within, square=distance**2).groupby(keys)
    means = groups[[*_BOUNDS, "square"]].mean()
    fixed = tried.groupby(keys)["fixed"].agg(arcs_tried="size", fixed="mean").reindex(means.index)
    scores = means.assign(arcs=groups.size(), rms=np.sqrt(means["square"]), **fixed)
    return scores[["arcs", *_BOUNDS, "rms", "arcs_tried", "fixed"]].reset_index()
