"""The least-squares biases, and the float arcs, given the integers that a strategy fixed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from phasebias.estimation.holding import ArcFigures, HeldArcs
from phasebias.estimation.model import Model
from phasebias.estimation.recovery import Biases, Task, recovery_tasks
from phasebias.numerics import Array, threaded
from phasebias.progress import with_progress

MISFIT = 0.3
"""A fixed arc that the others put further than this from its integer, in cycles, fails validation."""


@dataclass
class Adjustment:
    """Arrays on the arcs, and on (epochs, vertices), in cycles."""

    values: Array
    """Each arc's integer, or its float value."""
    fixed: Array
    """A mask of the arcs that were held."""
    sigmas: Array
    """Those of `values`."""
    misfits: Array
    """Each arc's value, as the data and the other held arcs give it, minus its own; NaN if they do not."""
    biases: Array
    """(epochs, vertices), receivers first."""
    white_variances: Array
    """The biases' variance if the arcs and the spanning unknowns were known exactly."""
    arc_variances: Array
    """The part of the biases' variance that comes from those, and does not average out."""
    relative_variances: Array
    """The same; but a satellite's is about the mean of those in its part, not the reference receiver."""
    misfit_sigmas: Array = field(default_factory=lambda: np.empty(0))
    """Those of `misfits`."""
    spanning: Array = field(default_factory=lambda: np.empty(0))
    """The spanning unknowns, in the order of their labels. For steady biases, take `biases` instead."""
    spanning_sigmas: Array = field(default_factory=lambda: np.empty(0))
    """Those of `spanning`."""

    @property
    def figures(self) -> ArcFigures:
        """How well the arcs are known."""
        return ArcFigures(self.sigmas, self.misfits, self.misfit_sigmas)


def adjust(model: Model, values: Array, variances: Array, validate: bool = False) -> Adjustment:
    """Hold each arc at its value with its variance (0: fixed; infinite: float), and solve for the rest.

    Where the held arcs leave a gauge free, the best float arc is rounded and becomes a datum. With
    `validate`, fixed arcs that misfit are set free, and the adjustment is repeated.
    """
    variances = np.array(variances, float)
    while True:
        result = _adjust_once(HeldArcs(model, values, variances), validate)
        failed = (variances == 0) & (np.abs(result.misfits) > MISFIT)
        if not validate or not failed.any():
            return result
        variances[failed] = np.inf


def _adjust_once(arcs: HeldArcs, validate: bool) -> Adjustment:
    model, graph = arcs.model, arcs.model.graph
    biases = Biases(*np.zeros((4, graph.n_epochs, graph.n_vertices)))
    result = Adjustment(
        values=arcs.values,
        fixed=arcs.variances == 0,
        sigmas=np.zeros(graph.n_arcs),
        misfits=np.zeros(graph.n_arcs),
        biases=biases.values,
        white_variances=biases.white_variances,
        arc_variances=biases.arc_variances,
        relative_variances=biases.relative_variances,
        misfit_sigmas=np.zeros(graph.n_arcs),
        spanning=arcs.real[graph.n_arcs :].copy(),
        spanning_sigmas=np.zeros(model.n_unknowns - graph.n_arcs),
    )
    jobs = _walk_fronts(arcs, result, recovery_tasks(arcs, biases), validate)
    for _ in threaded(lambda job: job(), jobs):
        pass
    result.misfits[arcs.added] = np.nan
    result.biases -= graph.bias_shift(arcs.potential)
    return result


def _walk_fronts(
    arcs: HeldArcs, result: Adjustment, tasks: list[Task], validate: bool
) -> Iterator[Callable[[], None]]:
    """Fill in the unknowns' sigmas and misfits, and yield each task with its front.

    Once an arc has failed validation the biases will be thrown away, so no more tasks are yielded.
    """
    n_arcs, failed = len(arcs.values), False
    panels = arcs.model.normals.own
    fronts = with_progress(arcs.factor.fronts(), len(panels), "Finding the biases")
    for panel, (front, own) in enumerate(zip(fronts, panels, strict=True)):
        unknowns = front.arcs[own.start - own.stop :]
        variances = np.diag(front.covariance)[own.start - own.stop :]
        is_arc = unknowns < n_arcs
        new = unknowns[is_arc]
        result.sigmas[new], result.misfits[new], result.misfit_sigmas[new] = arcs.figures(
            new, variances[is_arc]
        )
        result.spanning_sigmas[unknowns[~is_arc] - n_arcs] = np.sqrt(variances[~is_arc])
        if validate and (result.fixed[new] & (np.abs(result.misfits[new]) > MISFIT)).any():
            failed = True
        if not failed:
            yield from (partial(task.run, front) for task in tasks if task.panel == panel)
