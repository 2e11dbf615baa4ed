"""The rows of runs.parquet, arcs.parquet and residuals.parquet: how each solution fared on each signal."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
import pandas as pd

from phasebias.network.network import Network, rows_of
from phasebias.numerics import Array, wrap
from phasebias.quality.inspection import model_figures
from phasebias.reports.schemas import ARCS
from phasebias.solutions.entry import Entry
from phasebias.solutions.scoring import Score, score, score_unsolved
from phasebias.verdict.decision import Examiner
from phasebias.verdict.fit.misfit import Misfit, say_misfit
from phasebias.verdict.sides import Side


@dataclass(frozen=True)
class RunRows:
    """What the report says of one solution on one signal."""

    run: dict[str, object]
    """Its row of runs.parquet."""
    arcs: pd.DataFrame
    """Its rows of arcs.parquet."""
    residuals: pd.DataFrame
    """Its rows of residuals.parquet."""


def run_rows(
    entries: Sequence[Entry], sides: Sequence[Mapping[str, Side]], examiner: Examiner
) -> list[RunRows]:
    """Return the rows of every signal that an entry solved or failed on. `sides` has each entry's."""
    figures_of = cache(_network_figures)  # strategies share their networks
    rows = []
    for entry, solved in zip(entries, sides, strict=True):
        for signal in sorted({*solved, *entry.runs}):
            network = entry.networks.get(signal)
            scored = score(solved[signal].solution, network) if signal in solved else score_unsolved(network)
            figures = figures_of(network) if network else {}
            misfit = examiner.misfit(solved[signal]) if signal in solved else Misfit()
            fit = _fit_columns(solved[signal], misfit) if signal in solved else {}
            rows.append(_rows(entry, signal, scored, figures | fit, misfit))
    return rows


def _network_figures(network: Network) -> dict[str, float]:
    """Return the columns that depend on the network alone. A strategy may report that it used fewer rows."""
    size = len(rows_of(network))
    return model_figures(network) | {"observations": size, "observations_used": size}


def _fit_columns(side: Side, misfit: Misfit) -> dict[str, object]:
    """Return how a solution fits the observations, if it could be held against them."""
    words = say_misfit(side, misfit.blame) if misfit.blame else ""
    has_parameters = bool(side.coupling) or len(side.solution.parameters) > 0
    return {"misfit": words} | ({"residual_rms": misfit.residual_rms} if has_parameters else {})


def _rows(entry: Entry, signal: str, scored: Score, figures: Mapping[str, object], misfit: Misfit) -> RunRows:
    """Return one run's rows. What was recorded of the run itself replaces the defaults."""
    run = {
        "solution": entry.name,
        "signal": signal,
        "status": "ok",
        "message": "",
        "misfit": "",
        **asdict(scored.counts),
        "residual_rms": scored.residual_rms,
        **figures,
        **entry.runs.get(signal, {}),
    }
    residuals = misfit.by_elevation.assign(solution=entry.name, signal=signal)
    if not len(scored.arcs):
        return RunRows(run, pd.DataFrame(), residuals)
    arcs = scored.arcs.assign(solution=entry.name, residual=_from_integers(scored.arcs, misfit))
    return RunRows(run, arcs[list(ARCS)], residuals)


def _from_integers(arcs: pd.DataFrame, misfit: Misfit) -> Array | float:
    """Return how far the data put each arc from its integer, given the biases; if float, the nearest."""
    if misfit.arc_means is None:
        return np.nan
    return np.where(arcs["fixed"], misfit.arc_means, wrap(arcs["value"].to_numpy() + misfit.arc_means))
