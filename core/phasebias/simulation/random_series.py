"""Random numbers that hang together in time, and the streams that they are drawn from."""

import zlib

import numpy as np
from scipy.linalg import solve_banded

from phasebias.numerics import Array

_SWAY_HOURS = (6, 24)
_LARGEST_BIAS = 2


def stream_for(seed: int, *purpose: str) -> np.random.Generator:
    """Return the generator for one purpose, such as a station's slips. No other draw changes its numbers."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])


def gauss_markov(starts: Array, decay: float, rng: np.random.Generator) -> Array:
    """Return a process x of variance one, (rows,), which begins anew where the mask `starts` says.

        x[k] - memory[k] x[k - 1] = sqrt(1 - memory[k]^2) white[k],    memory = exp(-decay), or 0 at a start

    `decay` is the step over the time in which the correlation falls to 1 / e.
    """
    memory = np.where(starts, 0.0, np.exp(-decay))
    diagonal_and_below = np.vstack([np.ones(len(starts)), np.append(-memory[1:], 0.0)])
    white = rng.normal(size=len(starts))
    process: Array = solve_banded((1, 0), diagonal_and_below, np.sqrt(1 - memory**2) * white)
    return process


def wandering(size: int, decay: float, rng: np.random.Generator) -> Array:
    """Return one unbroken `gauss_markov` process, (size,)."""
    return gauss_markov(np.arange(size) == 0, decay, rng)


def swaying_biases(size: int, seconds: Array, sway: float, rng: np.random.Generator) -> Array:
    """Return biases in cycles, (size, epochs): a constant plus sway * sin(2 pi t / period + phase)."""
    swinging = swings(size, seconds, sway, rng)
    return rng.uniform(-_LARGEST_BIAS, _LARGEST_BIAS, (size, 1)) + swinging


def swings(size: int, seconds: Array, sway: float, rng: np.random.Generator) -> Array:
    """Return sway * sin(2 pi t / period + phase), (size, epochs)."""
    period = rng.uniform(*_SWAY_HOURS, (size, 1)) * 3600
    phase = rng.uniform(0, 2 * np.pi, (size, 1))
    values: Array = sway * np.sin(2 * np.pi * seconds / period + phase)
    return values
