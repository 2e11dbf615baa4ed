"""Blewitt's (1989) undifferenced, double-differenced, undifferenced approach."""

import phasebias
from phasebias_blewitt.strategy import Blewitt

__all__ = ["Blewitt"]


@phasebias.hookimpl
def phasebias_strategies() -> list[type]:
    """Offer the strategy to phasebias."""
    return [Blewitt]
