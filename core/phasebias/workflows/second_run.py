"""A narrow lane's second run, for a strategy that takes steady biases and no other spanning unknown.

Its first run had the float delays, coordinates and drift taken out of the values, and their errors lie in
its biases. The second has those taken out that the first one's integers give.
"""

from dataclasses import replace

import numpy as np

from phasebias.estimation.risk import WITH_TAILS
from phasebias.hosting.choices import Choice
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.network.solution import Solution
from phasebias.network.views import only_steady
from phasebias.numerics import Array
from phasebias.solutions.narrow_lane import NarrowLane


def run_again(
    choice: Choice, first: Run, lane: NarrowLane, timeout: float | None, isolate: bool
) -> tuple[Run, Array | None]:
    """Return the second run, and the spanning unknowns' values in it; or the first run, if that fails."""
    assert first.solution
    held_at = lane.spanning_given(first.solution)
    (second,) = run_strategies([Job(choice, only_steady(lane.network, held_at))], timeout, isolate)
    if second.solution is None:
        return first, None
    solution = _no_surer_than(second.solution, first.solution)
    return replace(second, solution=solution, seconds=first.seconds + second.seconds), held_at


def _no_surer_than(second: Solution, first: Solution) -> Solution:
    """Return the second solution with the risks of both, and the larger sigma of each bias.

    Its values were fitted to the first one's integers, so they look better than they are.
    """
    risks = {
        name: min(first.info[name] + second.info[name], 1.0)
        for name in ("failure_probability", WITH_TAILS)
        if name in first.info and name in second.info
    }
    key = ["kind", "name", "epoch"]
    before = second.biases[key].merge(first.biases, "left", key)
    sigmas = {
        name: np.fmax(second.biases[name].to_numpy(), before[name].to_numpy())
        for name in ("sigma", "sigma_arcs")
        if name in second.biases and name in before
    }
    return replace(second, biases=second.biases.assign(**sigmas), info=second.info | risks)
