"""Double-differenced observations with delays and coordinates among the unknowns (de Jonge 1998, 3.6)."""

import numpy as np

from phasebias.toolkit import Array, DifferenceSet, Normals, SpanningModel, difference_matrix, threaded
from phasebias_dd.differencing import scheme_differences
from phasebias_dd.weighting import Scheme, weights_of


def doubly_differenced_normals(
    model: SpanningModel, allowed: DifferenceSet, scheme: Scheme
) -> tuple[Normals, Array]:
    """Return the sum of (D J)^T (D Q D^T)^-1 D J over the epochs, and a mask of the cells that it uses."""
    graph = model.graph
    used = np.zeros(len(graph.cell_arc), bool)

    def difference(epoch: int) -> tuple[Array, Array, Array]:
        cells = graph.cells(epoch)
        arcs, spanning = graph.cell_arc[cells], model.spanning.design[cells]
        columns = np.unique(spanning.indices)
        rows = scheme_differences(graph.arc_receiver[arcs], graph.arc_satellite[arcs], allowed, scheme)
        d = difference_matrix(rows, len(arcs))
        used[cells.start + rows.ravel()] = True

        system = np.column_stack([np.eye(len(arcs)), spanning[:, columns].toarray(), model.value[cells]])
        differenced = d @ system
        weights = weights_of(d, 1 / model.weight[cells], scheme) if len(rows) else np.zeros((0, 0))
        gram = differenced.T @ weights @ differenced
        return np.append(arcs, graph.n_arcs + columns), gram[:-1, :-1], gram[:-1, -1]

    normals = model.empty_normals()
    for equations in threaded(difference, range(graph.n_epochs)):
        normals.add(*equations)
    return normals, used
