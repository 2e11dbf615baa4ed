"""The zero-difference approach of Loyer et al. (2012)."""

import phasebias
from phasebias_loyer.strategy import Loyer

__all__ = ["Loyer"]


@phasebias.hookimpl
def phasebias_strategies() -> list[type]:
    """Offer the strategy to phasebias."""
    return [Loyer]
