"""The pieces that strategies share: graph algebra, epoch elimination and integer estimation.

Together with the names in `phasebias` itself, this is all that a plugin may import.
"""

from phasebias.dense import weight_matrix
from phasebias.estimation.adjustment import MISFIT, Adjustment, adjust
from phasebias.estimation.arc_filter import ArcFilter
from phasebias.estimation.blocks import Block
from phasebias.estimation.normals import Normals
from phasebias.estimation.recovery import about_mean
from phasebias.estimation.spanning import Label, Spanning
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.estimation.windows import FloatSolution, Window, resolved_arcs
from phasebias.graph.closures import Closures
from phasebias.graph.differences import (
    SIGNS,
    DifferenceOperator,
    Differences,
    DifferenceSet,
    cells_in_loops,
    difference_matrix,
    difference_variances,
    independent_differences,
)
from phasebias.graph.sparsest import choose_datum
from phasebias.graph.tree import SpanningTree
from phasebias.integers.acceptance import Rule
from phasebias.integers.conditioning import Fix
from phasebias.integers.joint import Estimator, fix_jointly
from phasebias.integers.measures import (
    adop,
    check_risk,
    least_detectable_error,
    success_rate,
    wrong_probability,
)
from phasebias.integers.reduction import decorrelate
from phasebias.integers.search import BudgetExceeded, bootstrap, integer_least_squares, search_volume
from phasebias.integers.sequential import (
    SequentialRule,
    fix_in_pairs,
    fix_sequentially,
    optimize_jointly,
    optimize_sequentially,
)
from phasebias.integers.tradeoff import Tradeoff, precision_and_reliability
from phasebias.network.band_pair import BothBands
from phasebias.numerics import Array, threaded

__all__ = [
    "MISFIT",
    "SIGNS",
    "Adjustment",
    "ArcFilter",
    "Array",
    "Block",
    "BothBands",
    "BudgetExceeded",
    "Closures",
    "DifferenceOperator",
    "DifferenceSet",
    "Differences",
    "Estimator",
    "Fix",
    "FloatSolution",
    "Label",
    "Normals",
    "Rule",
    "SequentialRule",
    "Spanning",
    "SpanningModel",
    "SpanningTree",
    "Tradeoff",
    "Window",
    "about_mean",
    "adjust",
    "adop",
    "bootstrap",
    "cells_in_loops",
    "check_risk",
    "choose_datum",
    "decorrelate",
    "difference_matrix",
    "difference_variances",
    "fix_in_pairs",
    "fix_jointly",
    "fix_sequentially",
    "independent_differences",
    "integer_least_squares",
    "least_detectable_error",
    "optimize_jointly",
    "optimize_sequentially",
    "precision_and_reliability",
    "resolved_arcs",
    "search_volume",
    "success_rate",
    "threaded",
    "weight_matrix",
    "wrong_probability",
]
