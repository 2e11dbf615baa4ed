"""A network in a simpler model, for a strategy that was written for no other.

The float estimates of the spanning unknowns that such a model lacks are taken out of the values.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.estimation.arc_sigma import estimate_arc_sigma
from phasebias.estimation.model import Model
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.network.network import Network, layout_of, row_cells, rows_of
from phasebias.numerics import Array
from phasebias.observations.phase_columns import GEOMETRY


def per_epoch(network: Network) -> Network:
    """Return the same arcs and weights with every bias free at every epoch, and no spanning unknown.

    Steady biases stay in the values: a bias at every epoch takes them up whole, and so comes out as
    the bias itself.
    """
    model = network.model
    if not isinstance(model, SpanningModel):
        return network
    rows, value = _without(network, model, ~model.is_bias)
    return _viewed(network, rows, Model(model.graph.per_epoch, value, model.weight, model.within))


def only_steady(network: Network, spanning: Array | None = None) -> Network:
    """Return a network that has a steady side, with constant biases as its only spanning unknowns.

    The others are held at their values in `spanning`; by default, at the float ones.
    """
    model = network.model
    assert isinstance(model, SpanningModel)
    rows, value = _without(network, model, np.arange(len(model.spanning)) >= len(model.bias_nodes), spanning)
    return _viewed(network, rows, SpanningModel(model.graph, value, model.weight, model.within))


def without_spanning(network: Network, spanning: Array) -> Network:
    """Return a network that has no steady side, with its spanning unknowns held at these values."""
    model = network.model
    assert isinstance(model, SpanningModel)
    rows, value = _without(network, model, np.ones(len(spanning), bool), spanning)
    return _viewed(network, rows, Model(model.graph, value, model.weight, model.within))


def drift_of(network: Network, spanning: Array) -> Array:
    """Return the satellites' drift, (epochs, vertices), for these values of the spanning unknowns."""
    model, drift = network.model, np.zeros(network.graph.root.shape)
    if isinstance(model, SpanningModel) and (drifting := model.drifting):
        constants = len(model.bias_nodes)
        changes = drifting.functions[:, network.graph.n_arcs + constants :] @ spanning[constants:]
        drift[drifting.epoch, drifting.vertex] = changes
    return drift


def _without(
    network: Network, model: SpanningModel, taken: Array, spanning: Array | None = None
) -> tuple[pd.DataFrame, Array]:
    """Return the rows, and the cells' values, less the spanning unknowns in the mask `taken`."""
    rows, value = rows_of(network), model.value + model.origin[model.graph.cell_arc]
    if not taken.any():
        return rows, value
    taken_out = model.spanning.design @ np.where(
        taken, model.fit.spanning if spanning is None else spanning, 0.0
    )
    rows = rows.drop(columns=list(GEOMETRY), errors="ignore")
    return rows.assign(value=rows["value"] - taken_out[row_cells(network)]), value - taken_out


def _viewed(network: Network, rows: pd.DataFrame, simpler: Model) -> Network:
    model, layout = network.model, layout_of(network)
    simpler.arc_sigma, simpler.arc_excess = model.arc_sigma, model.arc_excess
    if layout.parameters is not None:  # the errors of their estimates now lie on the arcs
        simpler.arc_sigma = max(model.arc_sigma, estimate_arc_sigma(simpler))
    steady = layout.steady if simpler.graph.steady else None
    layout = replace(layout, graph=simpler.graph, steady=steady, parameters=None)
    return Network(rows, layout, simpler, row_cells(network), network.positions)
