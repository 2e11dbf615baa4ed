"""A narrow lane's coordinates and delays, float and given a solution's integers."""

import numpy as np
import pandas as pd

from phasebias.estimation.holding import HeldArcs
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.network.network import Network, layout_of
from phasebias.network.slow_unknowns import AXES, FREE
from phasebias.numerics import Array

_LABELS = ["signal", "kind", "name", "epoch"]
_UNDETERMINED = 0.25
"""The share of its loose prior's sigma that is left to an unknown of which the data say next to nothing."""


def float_parameters(network: Network) -> pd.DataFrame:
    """Return the table `parameters` with no arc fixed; it is empty if the network has none."""
    if layout_of(network).parameters is None:
        return pd.DataFrame()
    fit = network.model.fit  # no gauge moves a parameter, so its datum is as good as any
    floats = _of_unknowns(network, np.append(fit.arcs, fit.spanning), fit.factor.variances())
    return floats.assign(float_value=floats["value"], float_sigma=floats["sigma"])


def fixed_parameters(network: Network, floats: pd.DataFrame, ambiguities: pd.DataFrame) -> pd.DataFrame:
    """Return `floats` with the value and sigma that the fixed arcs, in the network's order, give.

    A solution that marks no arc gives expectations, and those are held with their sigmas.
    """
    if not len(floats):
        return floats
    variances = np.where(ambiguities["fixed"], 0.0, np.inf)
    if not ambiguities["fixed"].any() and "sigma" in ambiguities:
        variances = ambiguities["sigma"].fillna(np.inf).to_numpy() ** 2
    fixed = _given(network, ambiguities["value"].where(np.isfinite(variances)).to_numpy(), variances)
    return floats.assign(value=fixed["value"], sigma=fixed["sigma"])


def _given(network: Network, values: Array, variances: Array) -> pd.DataFrame:
    """Return the parameters with the arcs held at these `values`. A float arc has an infinite variance."""
    held = HeldArcs(network.model, values, variances)
    return _of_unknowns(network, held.real, held.real_variances())


def _of_unknowns(network: Network, values: Array, variances: Array) -> pd.DataFrame:
    """Return the parameters among all the model's unknowns."""
    model = network.model
    assert isinstance(model, SpanningModel)
    others = slice(network.graph.n_arcs + len(model.bias_nodes), None)
    return parameters_of(network, values[others], variances[others])


def parameters_of(network: Network, changes: Array, variances: Array) -> pd.DataFrame:
    """Return the labels, value and sigma, in metres, for these values of the spanning unknowns."""
    table = layout_of(network).parameters
    assert table is not None
    # A fixed coordinate has the number -1, which picks the zero at the end.
    changes, variances = (np.append(own, 0.0)[table["unknown"]] for own in (changes, variances))
    return table[_LABELS].assign(value=table["start"] + changes, sigma=np.sqrt(variances))


def undetermined(network: Network, floats: pd.DataFrame) -> list[str]:
    """Return the unknowns that only their loose prior determines, such as "the position of BRUX"."""
    table = layout_of(network).parameters
    if table is None:
        return []
    is_position = table["kind"].isin(AXES)
    is_loose = (table["kind"] == "zenith_delay") | (is_position & (table["prior_sigma"] == FREE.max()))
    what = is_position.map({True: "the position of ", False: "the zenith delay of "}) + table["name"]
    return list(what[is_loose & (floats["float_sigma"] > _UNDETERMINED * table["prior_sigma"])].unique())
