"""How often noise alone may flag something, or raise a doubt, and the test of a mean at such a level."""

import numpy as np
from scipy.special import stdtrit

from phasebias.numerics import Array
from phasebias.verdict.scanning.noise import Noise
from phasebias.verdict.scanning.window_means import Means, Windows

ALARM = 2e-4
"""The chance that noise alone flags anything in one scan."""
DOUBT = 1e-2
"""The chance that it raises a doubt, which withholds `agree`."""
WARY = 5e-2
"""The same for a swing, and for a mean so large that noise could have made it of a fault."""
SIGMAS = 4.5
"""What the first level comes to for the whole span of thirty traces."""
INCOHERENT = 0.5
"""A mean phasor this much shorter than the sigmas predict is of values that lie all over the cycle."""
SURE = 1e6
"""Degrees of freedom that make Student's t normal."""


def critical_ratios(noise: Noise, windows: Windows, means: Means, level: float, most_freedom: float) -> Array:
    """Return each mean over its critical value, at a two-sided `level`.

    It must stand out both from the stated noise and from the noise that is seen, which is known less well:

        critical^2 = white * max(z^2, factor t^2) + steady z^2
    """
    lengths, which = np.unique(windows.high - windows.low, return_inverse=True)
    factor, freedom = noise.level(lengths)
    normal = stdtrit(SURE, level / 2) ** 2
    of_white = np.maximum(normal, factor * stdtrit(np.minimum(freedom, most_freedom), level / 2) ** 2)
    blurred = (np.abs(means.mean) / np.maximum(means.significant, 1e-12)) ** 2
    critical = np.sqrt(means.white * blurred * of_white[which] + means.steady * normal)
    ratios: Array = np.abs(means.mean) / np.maximum(critical, 1e-12)
    return ratios
