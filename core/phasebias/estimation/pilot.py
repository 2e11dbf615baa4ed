"""How far each arc lies from an integer, before any strategy has run.

Every arc is given its likeliest integer, however unsure. None of these is ever a claim.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import diags_array

from phasebias.estimation.holding import ArcFigures, HeldArcs
from phasebias.estimation.model import Model
from phasebias.estimation.windows import FloatSolution
from phasebias.estimation.witnesses import Search, around, far_arcs
from phasebias.graph.closures import Closures
from phasebias.integers.search import bootstrap_best_first
from phasebias.numerics import Array, wrap

_TYPICAL_ARC_VARIANCE = 0.05**2
_ROUNDS = 4


def rough_distances(model: Model) -> Array:
    """Return each float arc's distance from an integer, in the real gauge that brings them all nearest.

    It takes no factorization. It counts the drift along weak chains as error, so it errs on the large side.
    """
    tree = model.graph.kruskal(np.argsort(-model.arc_weight, kind="stable"))
    weighted = (diags_array(1 / (1 / model.arc_weight + _TYPICAL_ARC_VARIANCE)) @ tree.gauges).T
    factor = cho_factor((weighted @ tree.gauges).toarray())
    distances: Array = wrap(tree.transform(model.fit.arcs))
    for _ in range(_ROUNDS):
        distances = wrap(distances - tree.gauges @ cho_solve(factor, weighted @ distances))
    return distances


def bootstrapped(model: Model) -> Array:
    """Return every arc's integer, by bootstrapping with the most precise closure first."""
    floats = FloatSolution(model)
    for window in floats.windows(0.5):
        closures = Closures.of(window.gauges, np.argsort(-window.weight, kind="stable"))
        integers = np.rint(closures.basis @ np.rint(window.mean[closures.tree]))
        covariance = closures.covariance(window.covariance)
        integers[closures.off] += bootstrap_best_first(closures.values(window.mean), covariance)
        window.fix(np.ones(len(integers), bool), integers)
    values: Array = floats.values
    return values


def pilot_figures(model: Model) -> ArcFigures:
    """Return each arc's misfit, as all the other arcs at their likeliest integers give it."""
    integers, exact = bootstrapped(model), np.zeros(model.graph.n_arcs)
    figures = HeldArcs(model, integers, exact).all_figures()
    far = far_arcs(figures.misfits, figures.misfit_sigmas)
    if not far.any() or not len(arcs := around(model.graph, far)):
        return figures
    search = Search(model, integers, arcs)
    search.move_arcs()
    search.move_clusters()
    return HeldArcs(model, search.integers, exact).all_figures()
