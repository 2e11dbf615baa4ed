"""From a clean observations table to a Network."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.estimation.arc_sigma import estimate_arc_sigma
from phasebias.estimation.model import Model, Within
from phasebias.estimation.spanning_model import FloatOnlyModel, SpanningModel
from phasebias.messages import log
from phasebias.network.coding import Coded, code_table
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network
from phasebias.network.slow_unknowns import slow_unknowns
from phasebias.numerics import Array
from phasebias.observations.phase_columns import has_geometry

_BLIND_SIGMA = 0.05
"""The noise, in cycles, of data that neither state it nor show it."""
_LEAST_FREEDOM = 5
_LEAST_SIGMA = 1e-4
_LOWEST = 5
"""Below this elevation, in degrees, the noise is taken to grow no further."""


def _model(coded: Coded, value: Array, sigma: Array) -> Model:
    """Return the model whose cells are the weighted means of their rows."""
    graph, row_cell = coded.layout.graph, coded.row_cell
    weight, kind = 1 / (sigma * sigma), SpanningModel if graph.steady else Model
    if len(row_cell) == len(graph.cell_arc) and (row_cell[1:] > row_cell[:-1]).all():
        return kind(graph, value, weight)
    # Raw phases are large, so each mean is taken about one of the cell's own values.
    centre = np.empty(len(graph.cell_arc))
    centre[row_cell] = value
    total = np.bincount(row_cell, weight)
    mean = centre + np.bincount(row_cell, weight * (value - centre[row_cell])) / total
    within = Within(squares=float(weight @ (value - mean[row_cell]) ** 2), freedom=len(value) - len(mean))
    return kind(graph, mean, total, within)


def _noise_from_data(frame: pd.DataFrame, coded: Coded) -> Array:
    """Return sigmas that grow as 1 / sin(elevation), scaled so that the residuals fit them."""
    shape = np.ones(len(frame))
    if "elevation" in frame and frame["elevation"].notna().all():
        shape = 1 / np.sin(np.radians(frame["elevation"].to_numpy().clip(_LOWEST, 90)))
    fit = _model(coded, frame["value"].to_numpy(), shape).fit
    if fit.freedom < _LEAST_FREEDOM:
        signal = coded.layout.signal
        log.warning(
            f"{signal}: no sigma column, and too few epochs to estimate it. Took {_BLIND_SIGMA} cycle."
        )
        return shape * _BLIND_SIGMA
    scale = float(f"{math.sqrt(fit.variance_factor):.4g}")
    return shape * max(scale, _LEAST_SIGMA)


def _places(receivers: pd.Index, positions: Mapping[str, Array]) -> Array:
    """Return positions, (receivers, 3). A receiver such as `BRUX/2` stands where its station does."""
    places = np.full((len(receivers), 3), np.nan)
    for index, name in enumerate(receivers):
        station = name if name in positions else name.split("/")[0]
        if station in positions:
            places[index] = positions[station]
    return places


def _without_arc_errors(
    frame: pd.DataFrame, options: ModelOptions, positions: Mapping[str, Array], spanning: type[SpanningModel]
) -> Network:
    """`spanning` is the kind of model for rows that have delays and coordinates among their unknowns."""
    coded = code_table(frame, options)
    if "sigma" not in frame or np.isnan(frame["sigma"].iloc[0]):
        frame = frame.assign(sigma=_noise_from_data(frame, coded))
    layout, value, sigma = coded.layout, frame["value"].to_numpy(), frame["sigma"].to_numpy()
    if has_geometry(frame):
        others, parameters = slow_unknowns(frame, layout, options.coordinates)
        layout = replace(layout, parameters=parameters)
        model: Model = spanning(layout.graph, value, 1 / (sigma * sigma), others=others)
    else:
        model = _model(coded, value, sigma)
    return Network(frame, layout, model, coded.row_cell, _places(layout.receivers, positions))


def build_network(
    frame: pd.DataFrame, options: ModelOptions, positions: Mapping[str, Array] | None = None
) -> Network:
    """Return the network of one signal's rows, which `clean_observations` has checked and sorted."""
    network = _without_arc_errors(frame, options, positions or {}, SpanningModel)
    model = network.model
    model.arc_sigma = estimate_arc_sigma(model) if options.arc_sigma == "auto" else float(options.arc_sigma)
    return network


def float_network(frame: pd.DataFrame, options: ModelOptions) -> Network:
    """Return a network of which only the float solution is wanted. It has no arc errors."""
    return _without_arc_errors(frame, options, {}, FloatOnlyModel)


def rebuild(network: Network, frame: pd.DataFrame, options: ModelOptions) -> Network:
    """Return a network of other rows, with the same stations."""
    positions = dict(zip(network.receivers, network.positions, strict=True))
    return build_network(frame.reset_index(drop=True), options, positions)
