"""Hold one solution against the observations: value - (N + receiver - satellite) must be noise."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from phasebias.network.solution import Solution
from phasebias.numerics import Array, group_median, joint_codes, robust_sigma, run_starts, threaded
from phasebias.observations.phase_columns import clock_product_of, has_geometry, method_of
from phasebias.signals import wavelength_of
from phasebias.times import is_timed, ticks
from phasebias.verdict.answers import Rules
from phasebias.verdict.fit.bias_grid import BiasGrid, has_biases, wraps_as_it_goes
from phasebias.verdict.fit.blame import Blame, arcs_beyond, blame_of
from phasebias.verdict.fit.cells import ARC_ERROR, KINDS, Cells, Kind, coded, whole_ambiguities
from phasebias.verdict.fit.delays import added_by
from phasebias.verdict.fit.residual_tables import by_elevation
from phasebias.verdict.fit.row_arcs import arcs_of_rows
from phasebias.verdict.scanning.scan import scan
from phasebias.verdict.scanning.traces import Traces
from phasebias.verdict.sides import Side
from phasebias.verdict.station_match import match_names, renamed

_LARGEST_ARC_SIGMA = 0.15
"""Cycles. Arcs' residuals that scatter more than this are a fault, and excuse nothing."""
_UNDERSTATED = 2.0**2
"""An arc's mean may be this much noisier, in variance, than independent observations would make it."""


@dataclass(frozen=True)
class Misfit:
    """How a solution fits the observations. By default, it could not be held against any."""

    observations: int = 0
    blame: Blame = field(default_factory=Blame)
    residual_rms: float = np.nan
    """Weighted, in cycles."""
    arc_means: Array | None = None
    """The mean residual of each of the solution's arcs, in cycles; NaN for one without observations."""
    by_elevation: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class _Residuals:
    """One cell for each observation."""

    cells: Cells
    weight: Array
    shared: Array
    """The variance that all stations have in common at the time: that of a satellite's clock."""
    elevation: Array
    """In degrees; NaN where it is not known."""
    biases: dict[Kind, BiasGrid]
    timed: bool


def has_all_tables(solution: Solution) -> bool:
    """Say whether a solution has arcs, and the biases of both receivers and satellites."""
    return len(solution.ambiguities) > 0 and all(has_biases(solution.biases, kind) for kind in KINDS)


def misfit_of(side: Side, rules: Rules, for_a_report: bool = True) -> Misfit:
    """Return where a side's residuals are beyond the tolerance, the noise and the errors of arcs."""
    rows = side.observations
    if rows is None or not has_all_tables(side.solution) or is_timed(rows["epoch"]) != side.timed:
        return Misfit()
    if side.derived:  # those integers are not in the gauge of its receivers' biases
        return Misfit()
    if side.method != method_of(rows) or side.is_wide_lane_without_codes:
        return Misfit()  # the ionosphere is in the observations, and no table has it
    if has_geometry(rows) and not _has_same_model(side, rows):
        return Misfit()
    residuals = _residuals(side, rows)
    cells, weight = residuals.cells, residuals.weight
    if not len(weight):
        return Misfit()
    if side.causal or (rules.allow_wrapping and not side.own_data):
        cells = cells.without_whole_cycles(side.causal or wraps_as_it_goes(side.solution.biases))
        residuals = replace(residuals, cells=cells)

    arc_weight = np.bincount(cells.arc, weight, cells.n_arcs)
    seen = arc_weight > 0
    arc_means = np.bincount(cells.arc, weight * cells.value, cells.n_arcs) / np.where(seen, arc_weight, 1)
    arc_variances = _arc_variances(cells, arc_means, seen)
    traces = threaded(lambda kind: _traces(residuals, kind, arc_variances, rules.tolerance), KINDS)
    scans = {kind: scan(own, rules.tolerance) for kind, own in zip(KINDS, traces, strict=True) if own}
    of_means = ARC_ERROR**2 + arc_variances + _UNDERSTATED / np.where(seen, arc_weight, 1)
    blame = blame_of(scans, arcs_beyond(cells, arc_means, of_means, rules.tolerance))
    return Misfit(
        observations=len(weight),
        blame=blame,
        residual_rms=float(np.sqrt(weight @ cells.value**2 / weight.sum())),
        arc_means=np.where(seen, arc_means, np.nan),
        by_elevation=by_elevation(cells, weight, residuals.elevation) if for_a_report else pd.DataFrame(),
    )


def say_misfit(side: Side, blame: Blame) -> str:
    """Return the sentence for a side that does not fit the observations."""
    return f"{side.name} misfits the observations on {blame.in_words(side.timed)}."


def _has_same_model(side: Side, rows: pd.DataFrame) -> bool:
    """Say whether a narrow lane has the parameters, and the clock product, that its phases need."""
    return len(side.solution.parameters) > 0 and side.clocks == clock_product_of(rows)


def _observed(side: Side, solution: Solution, rows: pd.DataFrame) -> Array:
    """Return the rows' values, less what the solution's coordinates and delays explain."""
    values: Array = rows["value"].to_numpy()
    if has_geometry(rows):
        return values - added_by(solution.parameters, rows) / wavelength_of(side.signal)
    return values


def _residuals(side: Side, rows: pd.DataFrame) -> _Residuals:
    """Return the residuals of the observations for which the side has an arc and both biases."""
    solution = side.solution
    stations = match_names(map(str, rows["receiver"].unique()), solution.ambiguities["receiver"].unique())
    if any(name != new for name, new in stations.items()):
        solution = renamed(solution, stations)
    names, of_arc = coded(solution.ambiguities)
    time, times = _numbered(ticks(rows["epoch"]))
    arc = arcs_of_rows(solution, rows, names, time, times)
    known = _chosen(arc >= 0)
    arc, time = arc[known], time[known]
    cells = Cells(
        times, names, of_arc, arc, time, _observed(side, solution, rows)[known] - whole_ambiguities(side)[arc]
    )
    grids = threaded(lambda kind: BiasGrid.of(solution.biases, kind, names[kind], times), KINDS)
    biases = dict(zip(KINDS, grids, strict=True))
    receiver, satellite = threaded(lambda kind: biases[kind].value.ravel()[cells.places(kind)], KINDS)
    cells = replace(cells, value=cells.value - receiver + satellite)
    is_finite = np.isfinite(cells.value)
    cells, kept = cells.only(is_finite), _chosen(is_finite)
    if side.has_receiver_clocks and not side.own_data and len(cells.value):
        cells = cells.without_receivers(np.zeros(len(cells.value)))

    def column(name: str, absent: float) -> Array:
        if name not in rows:
            return np.broadcast_to(absent, len(cells.value))
        values: Array = rows[name].to_numpy(float)[known][kept]
        return values

    weight, shared = 1 / rows["sigma"].to_numpy()[known][kept] ** 2, column("shared_sigma", 0.0) ** 2
    return _Residuals(cells, weight, shared, column("elevation", np.nan), biases, side.timed)


def _chosen(mask: Array) -> Array | slice:
    """Return an index for a mask. Mostly it takes all, and then nothing needs copying."""
    return slice(None) if mask.all() else mask


def _numbered(times: Array) -> tuple[Array, Array]:
    """Return the place of each of the `times` among the distinct ones, and those, sorted."""
    opens = run_starts(times)
    places, distinct = pd.factorize(times[opens], sort=True)
    return np.repeat(places, np.diff(np.flatnonzero(opens), append=len(times))), distinct


def _arc_variances(cells: Cells, means: Array, seen: Array) -> Array:
    """Return the variance of each arc's error, (arcs,): as the network's arcs scatter, or its station's."""
    receiver, receivers = cells.of_arc["receiver"], len(cells.names["receiver"])
    about_station = means - group_median(means[seen], receiver[seen], receivers)[receiver]
    sizes = np.bincount(receiver[seen], minlength=receivers)
    of_station = np.bincount(receiver[seen], about_station[seen] ** 2, receivers) / np.maximum(sizes - 1, 1)
    variances: Array = np.clip(
        of_station[receiver], robust_sigma(about_station[seen]) ** 2, _LARGEST_ARC_SIGMA**2
    )
    return variances


def _traces(residuals: _Residuals, kind: Kind, arc_variances: Array, tolerance: float) -> Traces | None:
    """Return the weighted mean residual for each value of each bias; None if all are within the tolerance.

    A bias that lasts is only meant to fit on average. With its arcs' shares s of the weight, their
    errors add sum s^2 (variance + ARC_ERROR^2 sum s^2): the second term keeps one poor arc from convicting.
    """
    cells, weight, values = residuals.cells, residuals.weight, residuals.biases[kind].value
    places = cells.places(kind)
    member, time = np.nonzero(np.bincount(places, minlength=values.size).reshape(values.shape).T)
    opens = run_starts(member, values[time, member])
    run_of_place = np.zeros(values.shape, np.int64)
    run_of_place[time, member] = np.cumsum(opens) - 1
    run = run_of_place.ravel()[places]
    total = np.bincount(run, weight)
    means = np.bincount(run, weight * cells.value) / total
    if np.abs(means).max() <= tolerance:
        return None

    share: Array = weight / total[run]
    white = 1 / total
    if kind == "satellite":
        white += np.bincount(run, share * residuals.shared)
    arc = cells.arc
    if not opens.all():  # an arc has several cells in a run
        joint = joint_codes(run, arc)
        one_cell = np.zeros(joint.max() + 1, np.int64)
        one_cell[joint] = np.arange(len(joint))
        share, run, arc = np.bincount(joint, share), run[one_cell], arc[one_cell]
    steady = np.bincount(run, share**2 * arc_variances[arc]) + (ARC_ERROR * np.bincount(run, share**2)) ** 2
    present, codes = np.unique(member[opens], return_inverse=True)
    start, end = cells.times[time[opens]], cells.times[time[np.roll(opens, -1)]]
    return Traces(
        cells.names[kind][present],
        codes,
        start,
        end,
        means,
        white,
        steady,
        np.ones(len(means)),
        timed=residuals.timed,
    )
