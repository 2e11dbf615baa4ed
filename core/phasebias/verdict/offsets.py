"""Statistics of biases modulo one cycle: common offsets, and one value for the whole span."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from phasebias.numerics import Array, group_median, joint_codes, wrap

_NOISY, _BLOCK = 0.2, 32


def circular_mean(cycles: Array, group: Array, weight: Array | float = 1.0) -> Array:
    """Return each group's weighted mean of values that are known modulo one cycle."""
    weight = np.broadcast_to(weight, cycles.shape)
    angle = 2 * np.pi * wrap(cycles)
    rough = np.arctan2(
        np.bincount(group, weight * np.sin(angle)), np.bincount(group, weight * np.cos(angle))
    ) / (2 * np.pi)
    mean: Array = rough + np.bincount(group, weight * wrap(cycles - rough[group])) / np.maximum(
        np.bincount(group, weight), 1e-300
    )
    return mean


def robust_offset(cycles: Array, group: Array) -> Array:
    """Return each group's offset: the mean of the values near its median, so that one bad value has
    no say.
    """
    offset = circular_mean(cycles, group)
    offset += group_median(wrap(cycles - offset[group]), group, len(offset))
    error = wrap(cycles - offset[group])
    near = np.abs(error) <= 4.5 * group_median(np.abs(error), group, len(offset))[group] + 1e-12
    refined: Array = offset + np.bincount(group, error * near) / np.maximum(np.bincount(group, near), 1)
    return refined


def _smoothed(series: pd.DataFrame, satellite: Array, group: Array) -> Array:
    """Replace values whose noise would wrap around the cycle by a plain fit over a few epochs.

    Within a stretch a series cannot step by whole cycles, so it can be averaged as it is.
    """
    value, white = series["value"].to_numpy(), series["white"].to_numpy()
    if not (white > _NOISY**2).any() or not white.all():
        return np.asarray(value)
    block = pd.factorize(series["start"], sort=True)[0] // _BLOCK
    weight, cell = 1 / white, joint_codes(block, satellite, series["stretch"].to_numpy())
    total, cells = np.bincount(group, weight), cell.max() + 1

    def centred(values: Array) -> Array:
        result: Array = values - (np.bincount(group, weight * values) / total)[group]
        return result

    links = csr_array((weight / np.sqrt(total[group]), (group, cell)), shape=(len(total), cells))
    normals = diags_array(np.bincount(cell, weight, cells) * (1 + 1e-12) + 1e-300) - links.T @ links
    residual, solve = centred(value), splu(normals.tocsc()).solve
    for _ in range(2):
        residual = residual - centred(solve(np.bincount(cell, weight * residual, cells))[cell])
    smoothed: Array = np.where(white > _NOISY**2, value - residual, value)
    return smoothed


def whole_span_biases(series: pd.DataFrame) -> pd.DataFrame:
    """Return satellite, value, sigma and part: one bias each, modulo one cycle, from `satellite_series` rows.

    It is the least-squares fit of a constant for each satellite plus an offset for each epoch and
    part, with the offsets averaging zero.
    """
    satellite, names = pd.factorize(series["name"], sort=True)
    group = joint_codes(series["start"].to_numpy(), series["part"].to_numpy())
    value = _smoothed(series, satellite, group)
    # An error that lasts as long as an arc counts once for each epoch that repeats it.
    repeats = np.bincount(satellite)[satellite] / series["passes"].to_numpy()
    variance = series["white"].to_numpy() + series["steady"].to_numpy() * np.maximum(repeats, 1)
    weight = 1 / np.maximum(variance, 1e-12) if (variance > 0).all() else np.ones(len(value))
    links = csr_array((weight, (group, satellite)))
    total = links.sum(axis=1)
    normals = np.diag(links.sum(axis=0)) - (links.T @ (links / total[:, None])).toarray()
    _, family = connected_components(links.T @ links)
    phasors = csr_array((weight * np.exp(2j * np.pi * wrap(value)), (group, satellite)))
    coherence = (phasors.T @ (phasors.conj() / total[:, None])).toarray()
    bias = np.zeros(len(names))
    for members in (family == f for f in np.unique(family)):
        scale = np.diag(coherence)[members].real ** -0.5
        bias[members] = np.angle(
            np.linalg.eigh(coherence[np.ix_(members, members)] * np.outer(scale, scale))[1][:, -1]
        ) / (2 * np.pi)
    inverse = (
        np.linalg.pinv(normals, 1e-11, hermitian=True)
        if np.abs(normals).max() > 1e-9 * weight.max()
        else 0 * normals
    )
    for _ in range(3):
        offset = circular_mean(value - bias[satellite], group, weight)
        bias += inverse @ np.bincount(satellite, weight * wrap(value - bias[satellite] - offset[group]))
    offset = circular_mean(value - bias[satellite], group, weight)
    bias += circular_mean(offset[group], family[satellite], weight)[family]
    share = weight / np.bincount(satellite, weight)[satellite]
    steady = np.bincount(satellite, share * series["steady"].to_numpy() / series["passes"].to_numpy())
    sigma = np.sqrt(np.bincount(satellite, share**2 * series["white"].to_numpy()) + steady)
    return pd.DataFrame(
        {
            "satellite": list(names),
            "value": wrap(bias),
            "sigma": np.where(sigma > 0, sigma, np.nan),
            "part": family,
        }
    )
