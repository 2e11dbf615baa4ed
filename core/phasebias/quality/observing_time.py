"""Precision and reliability as the observations go on, and the time after which fixing is safe."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from phasebias.estimation.normals import WHOLE
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.integers.tradeoff import precision_and_reliability
from phasebias.network.band_pair import BandPair
from phasebias.network.build import rebuild
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.network.slow_unknowns import AXES
from phasebias.numerics import Array
from phasebias.times import SECOND, ticks

COLUMNS = [
    *("signal", "span", "closures", "adop", "success_rate", "fixable", "search_volume", "least_error_norm"),
    *("gain_1", "gain_2", "gain_3", "correlation", "float_mm", "fixed_mm", "shift_mm", "bias_to_noise"),
]
_BUDGET = 200_000
_MILLIMETRES = 1000


class _Floats(NamedTuple):
    """The covariance of the closures, and then of x, y and z of the stations that move."""

    covariance: Array
    closures: int


def along_the_time(subject: Network | BandPair, options: ModelOptions) -> pd.DataFrame:
    """Return one row for each of some spans from the first epoch, while those have up to 1,000 arcs.

    A span is in seconds, or in the data's own count of epochs.
    """
    networks = subject.networks if isinstance(subject, BandPair) else (subject,)
    signal, layout = subject.signal, layout_of(networks[0])
    rows = []
    for end in _ends(networks[0]):
        early = [_until(network, end, options) for network in networks]
        if not early[0].closures:
            continue
        if isinstance(subject, BandPair):
            floats = _of_pair(replace(subject, networks=(early[0], early[1])))
        else:
            floats = _of_network(early[0])
        span = (end - layout.starts[0]) / (SECOND if layout.timed else 1)
        rows.append({"signal": signal, "span": float(span)} | _figures(floats))
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[1:], float) | {"closures": int})


def _ends(network: Network) -> Iterator[int]:
    """Yield the last tick of the first 1, 2, 3, 5, 9, 17... epochs, and of all."""
    layout, graph = layout_of(network), network.graph
    places = {0, *(2**power for power in range(graph.n_epochs.bit_length())), graph.n_epochs - 1}
    for epoch in sorted(place for place in places if place < graph.n_epochs):
        if (graph.arc_first <= epoch).sum() <= WHOLE:
            yield int(layout.ends[epoch])


def _until(network: Network, end: int, options: ModelOptions) -> Network:
    rows = rows_of(network)
    early = ticks(rows["epoch"]) <= end
    return (
        network
        if early.all()
        else rebuild(network, rows[early], replace(options, arc_sigma=network.arc_sigma))
    )


def _of_network(network: Network) -> _Floats:
    model, arcs = network.model, network.graph.n_arcs
    skipped = len(model.bias_nodes) if isinstance(model, SpanningModel) else 0
    unknowns = np.append(np.arange(arcs), arcs + skipped + _coordinates(network))
    units = np.zeros((model.n_unknowns, len(unknowns)))
    units[unknowns, np.arange(len(unknowns))] = 1.0
    return _as_closures(network, model.fit.factor.solve(units)[unknowns], model.arc_variances[None])


def _of_pair(pair: BandPair) -> _Floats:
    size, first = pair.model.n_integers, pair.networks[0]
    unknowns = np.append(np.arange(size), size + _coordinates(first))
    return _as_closures(first, pair.model.floats.covariance[np.ix_(unknowns, unknowns)], pair.arc_variances)


def _coordinates(network: Network) -> Array:
    """Return the numbers of x, y and z of each station that is not held, among the slow unknowns."""
    table = layout_of(network).parameters
    if table is None:
        return np.empty(0, np.int64)
    numbers: Array = table["unknown"][table["kind"].isin(AXES) & (table["unknown"] >= 0)].to_numpy()
    return numbers


def _as_closures(network: Network, covariance: Array, arc_variances: Array) -> _Floats:
    """Go from each band's arcs to their closures; and, if free satellites take up a shift, to baselines."""
    closures = network.model.tree.closure_matrix().toarray()
    coordinates = np.eye(len(covariance) - arc_variances.size)
    table = layout_of(network).parameters
    if table is not None and not network.graph.steady and len(coordinates) == table["kind"].isin(AXES).sum():
        coordinates = coordinates[3:] - np.tile(coordinates[:3], (len(coordinates) // 3 - 1, 1))
    functions = block_diag(*[closures] * len(arc_variances), coordinates)
    with_errors = covariance + np.diag(np.pad(arc_variances.ravel(), (0, coordinates.shape[1])))
    return _Floats(functions @ with_errors @ functions.T, len(closures) * len(arc_variances))


def _figures(floats: _Floats) -> dict[str, float]:
    found = precision_and_reliability(floats.covariance, floats.closures, budget=_BUDGET)
    figures = {
        "closures": floats.closures,
        "adop": found.adop,
        "success_rate": found.success_rate,
        "fixable": found.fixable,
        "search_volume": found.search_volume,
        "least_error_norm": found.least_error_norm,
    }
    if not len(found.gains):
        return figures

    def worst_station(squares: Array) -> float:
        return _MILLIMETRES * float(np.sqrt(squares.reshape(-1, 3).sum(axis=1).max()))

    return figures | {
        **{f"gain_{place}": gain for place, gain in enumerate(found.gains[-3:].tolist(), 1)},
        "correlation": float(found.correlations[0]),
        "float_mm": worst_station(np.diag(floats.covariance)[floats.closures :]),
        "fixed_mm": worst_station(np.diag(found.fixed_covariance)),
        "shift_mm": worst_station(found.shift**2),
        "bias_to_noise": found.bias_to_noise,
    }
