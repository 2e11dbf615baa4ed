"""A product's narrow lane holds with one clock product alone. Have the inputs read with that one."""

from dataclasses import replace

from phasebias.formats.roles import CLOCKS, PRECISE_ORBITS
from phasebias.network.solution import signals_of
from phasebias.observations.phase_columns import clock_product_of
from phasebias.observations.recognised import Recognised, recognise
from phasebias.signals import wide_lane_of
from phasebias.solutions.outside import Outside


def with_own_clocks(inputs: Recognised, product: Outside) -> Recognised:
    """Return the inputs, bound to the product's clocks if it names any.

    A file of integer clocks joins them, ahead of any other clocks, if there are phases and orbits for it.
    """
    solution = product.solution
    if not any(map(wide_lane_of, signals_of(solution))):
        return inputs
    if solution.info.get("integer_clocks") and inputs.has_raw_observations and inputs.serving(PRECISE_ORBITS):
        inputs = Recognised(tuple(recognise(product.files).serving(CLOCKS))) + inputs
    name = solution.info.get("clocks") or clock_product_of(solution.biases)
    return replace(inputs, clock_product=str(name) if name else None)
