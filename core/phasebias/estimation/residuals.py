"""The residuals of the float solution, cell by cell."""

import numpy as np

from phasebias.estimation.model import Model
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.numerics import Array, threaded


def float_residuals(model: Model) -> Array:
    """Return each cell's residual, in cycles."""
    residuals, unknowns = np.empty(len(model.value)), np.append(model.fit.arcs, model.fit.spanning)

    def fill_block(stage: int) -> None:
        assert isinstance(model, SpanningModel)
        block = model.block_of_stage(stage)
        residuals[block.cells] = block.residuals(unknowns[block.unknowns])

    def fill_run(run: slice) -> None:
        (arcs, epochs), places = model.epochs(run), model.places(run)
        residuals[places.cells] = epochs.residuals(unknowns[arcs])[places.rows, places.columns]

    if isinstance(model, SpanningModel):
        list(threaded(fill_block, range(len(model.stages.cells))))
    else:
        list(threaded(fill_run, model.runs()))
    return residuals


def residuals_of_values(model: SpanningModel, value: Array) -> Array:
    """Return the residuals that other values of the cells would leave. The model's own factor serves."""
    stages = range(len(model.stages.cells))
    vector, residuals = np.zeros(model.n_unknowns), np.empty(len(value))
    for block in threaded(model.block_of_stage, stages):
        vector[block.unknowns] += (block.weight * block.without_biases(value[block.cells])) @ block.design
    unknowns = model.fit.factor.solve(vector)
    for block in threaded(model.block_of_stage, stages):
        residuals[block.cells] = block.without_biases(
            value[block.cells] - block.design @ unknowns[block.unknowns]
        )
    return residuals
