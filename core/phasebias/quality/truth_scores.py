"""Score a strategy's solution of a simulated network against the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.circular import robust_offset
from phasebias.formats.plain_table import Table
from phasebias.network.network import Network
from phasebias.network.solution import Solution
from phasebias.numerics import Array, wrap
from phasebias.solutions.counting import count_on_tree
from phasebias.solutions.tables import clean_biases
from phasebias.verdict.series import satellite_series
from phasebias.verdict.whole_span import whole_span_biases

_ROUNDING = 0.01
"""Cycles. A closure of integers is wrong by a whole cycle or not at all, so any small bound will do."""


@dataclass(frozen=True)
class Truth:
    """What made one signal's observations, in cycles."""

    integers: Array
    """(arcs,), in the order of the network's arcs."""
    satellite_biases: pd.Series
    """Each satellite's bias over the whole span, by its name."""


@dataclass(frozen=True)
class TruthScore:
    """How much a solution fixed, and how right it is."""

    share_fixed: float
    """Of the closures; NaN if there is none."""
    wrong: bool
    """Whether any closure of fixed arcs differs from its true value."""
    bias_error: float
    """The RMS error of the satellites' whole-span biases, modulo one cycle and a common offset."""


def truth_of(network: Network, simulated: Solution) -> Truth:
    """Return a simulation's true solution in the terms of the network that was built from its data."""
    arcs = network.arcs.merge(simulated.ambiguities, "left", ["receiver", "satellite", "arc"])
    series = satellite_series(Solution(biases=clean_biases(Table(simulated.biases), network.signal)))
    return Truth(arcs["value"].to_numpy(), whole_span_biases(series).set_index("satellite")["value"])


def score_against(truth: Truth, network: Network, solution: Solution) -> TruthScore:
    """Return the score of a solution whose rows follow the network's arcs. Its gauge does not matter."""
    fixed = solution.ambiguities["fixed"].to_numpy()
    # On a tree that takes the fixed arcs first, each other fixed arc closes a loop of fixed arcs alone.
    tree = network.graph.kruskal(np.flatnonzero(fixed))
    counts = count_on_tree(tree, fixed)
    closure_errors = tree.transform(solution.ambiguities["value"].to_numpy() - truth.integers)[fixed]
    return TruthScore(
        share_fixed=counts.closures_fixed / counts.closures if counts.closures else np.nan,
        wrong=bool((np.abs(closure_errors) > _ROUNDING).any()),
        bias_error=_bias_error(solution, truth),
    )


def _bias_error(solution: Solution, truth: Truth) -> float:
    """Return sqrt(mean(wrap(found - true - offset)^2)), with one offset for each part of the network."""
    found = whole_span_biases(satellite_series(solution))
    errors = found["value"].to_numpy() - truth.satellite_biases[found["satellite"]].to_numpy()
    part = found["part"].to_numpy()
    residuals = wrap(errors - robust_offset(errors, part)[part])
    return float(np.sqrt((residuals**2).mean()))
