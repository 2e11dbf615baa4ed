"""Which model each strategy is given.

A strategy lists those that it can take in its attribute `models`. One that lists none was written for
the papers' model, and is given any network in that.
"""

from collections.abc import Callable, Collection

from phasebias.estimation.spanning_model import SpanningModel
from phasebias.network.network import Network
from phasebias.network.views import only_steady, per_epoch

EPOCH, STEADY, SPANNING = "epoch", "steady", "spanning"
MODELS = {
    EPOCH: "a bias of each receiver and satellite at every epoch",
    STEADY: "steady biases, such as --satellite-interval 1d gives",
    SPANNING: "a bias of each at every epoch, and other spanning unknowns",
}


def models_of(strategy: object) -> tuple[str, ...]:
    """Return the models that a strategy declares. An attribute of that name with another meaning is none."""
    declared = getattr(strategy, "models", None)
    if isinstance(declared, tuple | list) and declared and all(isinstance(name, str) for name in declared):
        return tuple(name for name in declared if name in MODELS) or (EPOCH,)
    return (EPOCH,)


def models_in(network: Network) -> set[str]:
    """Return the models that a strategy must declare, to be given this network as it is."""
    model = network.model
    if not isinstance(model, SpanningModel):
        return {EPOCH}
    if not network.graph.steady:
        return {SPANNING}
    return {STEADY, SPANNING} if model.others else {STEADY}


def view_for(models: Collection[str], network: Network) -> Callable[[Network], Network] | None:
    """Return the simpler view of a network that a strategy with these models needs, if there is one."""
    needed = models_in(network)
    if needed.issubset(models):
        return None
    if STEADY in needed and STEADY in models:
        return only_steady
    return per_epoch if EPOCH in models else None
