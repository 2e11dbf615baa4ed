"""Ambiguity datum fixing in a sequential filter, after Collins et al. (2010)."""

import phasebias
from phasebias_collins.strategy import Collins

__all__ = ["Collins"]


@phasebias.hookimpl
def phasebias_strategies() -> list[type]:
    """Offer the strategy to phasebias."""
    return [Collins]
