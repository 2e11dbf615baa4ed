"""The closure-ambiguity approach of Lannes and Prieur (2013)."""

import phasebias
from phasebias_caa.qr import RecursiveQR
from phasebias_caa.strategy import ClosureAmbiguities

__all__ = ["ClosureAmbiguities", "RecursiveQR"]


@phasebias.hookimpl
def phasebias_strategies() -> list[type]:
    """Offer the strategy to phasebias."""
    return [ClosureAmbiguities]
