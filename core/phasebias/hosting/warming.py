"""Pay the costs of a first run before any clock starts."""

from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd

from phasebias.formats.plain_table import Table
from phasebias.graph.differences import DifferenceOperator, Differences
from phasebias.integers.joint import fix_jointly
from phasebias.network.build import build_network
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network
from phasebias.observations.table import clean_observations

_SIGMA = 0.01


@cache
def warm_up() -> None:
    """Load the shared kernels once, and not in every strategy's process, where it counts as its time."""
    network = _smallest_network()
    arcs = network.graph.n_arcs
    DifferenceOperator(Differences(network.graph).rows, arcs)
    fix_jointly(np.zeros(2), np.eye(2) / 100)
    import_module("scipy.optimize")
    network.solution(np.zeros(arcs), np.ones(arcs, bool))


def _smallest_network() -> Network:
    """Return two receivers that see two satellites at one epoch: four arcs, and one closure."""
    table = pd.DataFrame(
        {"epoch": 0, "receiver": list("aabb"), "satellite": list("xyxy"), "value": 0.0, "sigma": _SIGMA}
    )
    return build_network(clean_observations([Table(table)]), ModelOptions(arc_sigma=_SIGMA))
