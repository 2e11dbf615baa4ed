"""The weights of the ionosphere's slant delays in one network (de Jonge 1998, 4.2.4)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasebias.estimation.model import Model
from phasebias.estimation.residuals import float_residuals
from phasebias.estimation.uncombined import double_differences_at
from phasebias.graph.graph import Graph
from phasebias.network.near_stations import distances
from phasebias.numerics import Array
from phasebias.observations.phase_columns import MARKER
from phasebias.physics.ionosphere import difference_variance, slant_factor

_GRADIENTS = (0.2e-6, 20e-6)
"""The least and the most, in metres of delay on the first band for a metre of distance."""
_SHORT_SPAN_GRADIENT, _PASS = 2e-6, pd.Timedelta(hours=4)
"""Data that last less than a pass do not show the gradient. The shorter they are, the more this counts."""
_LEVEL_OVER_CHANGE = 1.5
"""The delays' means over the arcs are taken to be so many times their changes along them."""


@dataclass(frozen=True)
class DelayWeights:
    """Gives the covariance of an epoch's slant delays. Arrays but the first are (cells,)."""

    variances: Array
    """Of the difference of two vertical delays at a gradient of one: (receivers, receivers)."""
    receiver: Array
    satellite: Array
    factor: Array
    """From the vertical delay to the slant one. It is the same for a satellite's cells of one epoch."""
    repeats: Array
    """For how many epochs a delay lasts. An arc's mean is as uncertain as one epoch's delay."""
    gradient: float = 1.0

    @classmethod
    def of(cls, rows: pd.DataFrame, graph: Graph, delays: Array, noise: Array) -> "DelayWeights":
        """Return the weights for a graph whose cells are these rows.

        The gradient is found from the `delays`, in metres with the sigmas `noise`, which need only be right
        but for a constant on each arc.
        """
        receiver, satellite = graph.arc_receiver[graph.cell_arc], graph.arc_satellite[graph.cell_arc]
        markers = np.zeros((graph.n_receivers, 3))
        markers[receiver] = rows[list(MARKER)].to_numpy()
        sights = [graph.cell_epoch, satellite]
        factor = pd.Series(slant_factor(np.radians(rows["elevation"].to_numpy()))).groupby(sights)
        repeats = pd.Series(np.bincount(graph.cell_arc)[graph.cell_arc]).groupby(sights)
        unit = cls(
            difference_variance(distances(markers)),
            receiver,
            satellite,
            factor.transform("mean").to_numpy(),
            repeats.transform("mean").to_numpy(),
        )
        shown = min((rows["epoch"].max() - rows["epoch"].min()) / _PASS, 1.0)
        seen = _LEVEL_OVER_CHANGE * unit._gradient_in(graph, delays, noise)
        gradient = np.hypot(seen, (1 - shown) * _SHORT_SPAN_GRADIENT)
        return replace(unit, gradient=float(np.clip(gradient, *_GRADIENTS)))

    def at_once(self, cells: slice) -> Array:
        """Return the covariance of one epoch's delays, less what a satellite's cells have in common."""
        receiver, satellite, factor = self.receiver[cells], self.satellite[cells], self.factor[cells]
        same_sight = (satellite[:, None] == satellite) * np.outer(factor, factor)
        covariance: Array = -(self.gradient**2) * same_sight * self.variances[np.ix_(receiver, receiver)] / 2
        return covariance

    def __call__(self, cells: slice) -> Array:
        """Return that covariance as if epochs were independent, raised so that the arcs' means get theirs."""
        covariance: Array = self.at_once(cells) * self.repeats[cells]
        return covariance

    def _gradient_in(self, graph: Graph, delays: Array, noise: Array) -> float:
        """Return the gradient that would give the delays' double differences their changes along the arcs."""
        changes = float_residuals(Model(graph, delays, np.ones(len(delays))))
        of_a_unit = of_noise = 0.0
        for cells in map(graph.cells, range(graph.n_epochs)):
            differences = double_differences_at(graph, cells)
            of_a_unit += float(((differences @ self.at_once(cells)) * differences).sum())
            of_noise += float((differences**2 @ noise[cells] ** 2).sum())
        return float(np.sqrt(max(changes @ changes - of_noise, 0.0) / of_a_unit)) if of_a_unit > 0 else 0.0
