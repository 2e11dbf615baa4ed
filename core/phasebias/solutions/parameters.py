"""A narrow lane's coordinates and delays, float and given a solution's integers."""

import numpy as np
import pandas as pd

from phasebias.estimation.holding import HeldArcs
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.network.network import Network, layout_of
from phasebias.network.slow_unknowns import AXES, FREE

_LABELS = ["signal", "kind", "name", "epoch"]
_UNDETERMINED = 0.25
"""The share of its loose prior's sigma that is left to an unknown of which the data say next to nothing."""


def float_parameters(network: Network) -> pd.DataFrame:
    """Return the table `parameters` with no arc fixed; it is empty if the network has none."""
    if layout_of(network).parameters is None:
        return pd.DataFrame()
    floats = _given(network, np.full(network.graph.n_arcs, np.nan))
    return floats.assign(float_value=floats["value"], float_sigma=floats["sigma"])


def fixed_parameters(network: Network, floats: pd.DataFrame, ambiguities: pd.DataFrame) -> pd.DataFrame:
    """Return `floats` with the value and sigma that the fixed arcs, in the network's order, give."""
    if not len(floats):
        return floats
    fixed = _given(network, ambiguities["value"].where(ambiguities["fixed"]).to_numpy())
    return floats.assign(value=fixed["value"], sigma=fixed["sigma"])


def _given(network: Network, integers: np.ndarray) -> pd.DataFrame:
    """Return the labels, value and sigma, in metres. `integers` is NaN at a float arc."""
    model, table = network.model, layout_of(network).parameters
    assert isinstance(model, SpanningModel) and table is not None
    held = HeldArcs(model, integers, np.where(np.isnan(integers), np.inf, 0.0))
    others = slice(network.graph.n_arcs + len(model.bias_nodes), None)
    # A fixed coordinate has the number -1, which picks the zero at the end.
    changes = np.append(held.real[others], 0.0)[table["unknown"]]
    variances = np.append(held.real_variances()[others], 0.0)[table["unknown"]]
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
