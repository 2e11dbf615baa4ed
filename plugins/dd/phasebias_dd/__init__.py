"""Double-differenced observations, as in de Jonge (1998)."""

import phasebias
from phasebias_dd.strategy import DoubleDifferences

__all__ = ["DoubleDifferences"]


@phasebias.hookimpl
def phasebias_strategies() -> list[type]:
    """Offer the strategy to phasebias."""
    return [DoubleDifferences]
