"""One bias for each satellite over a whole span, from a series in which each epoch has its own offset.

The model, in cycles and modulo one, for the row of satellite j in group g (one epoch and part):

    value[g, j] = bias[j] + offset[g] + noise
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from phasebias.circular import circular_mean
from phasebias.numerics import Array, joint_codes, wrap
from phasebias.verdict.series import LEAST_VARIANCE, CodedSeries, one_row_each

_NOISY = 0.2
"""Cycles. With a larger sigma, noise carries over 1% of the values past half a cycle."""
_TOO_NOISY_TO_ROUND = 0.1
"""Cycles. With a smaller sigma, noise carries not one value in a million that far."""
_BLOCK = 32
"""The epochs over which noisy values are averaged. That divides their sigma by almost six."""
_DAMPING, _LEAST_DIAGONAL = 1e-12, 1e-300
"""Added to the diagonal, relatively and absolutely, so that singular normals can be factorised."""
_SMOOTHING_ROUNDS = 2
"""The second round takes out what the damping left."""
_FITTING_ROUNDS = 3
"""The fit is linear but for the wrapping, so a few rounds from a good start settle it."""
_RANK_CUTOFF = 1e-11
"""An eigenvalue of the normals under this share of the largest is taken for zero."""
_ALL_ROUNDING = 1e-9
"""Normals under this share of the largest weight are rounding errors: no two satellites meet."""


@dataclass(frozen=True)
class _Normals:
    """The normal equations of the biases, with the offsets eliminated."""

    weight: Array
    """(rows,), in cycles^-2."""
    group_weight: Array
    """The sum of each group's weights, (groups,)."""
    inverse: Array
    """The pseudo-inverse of the normal matrix, (satellites, satellites)."""
    family: Array
    """(satellites,). Satellites that groups link, directly or through others, have the same code."""


def whole_span_biases(series: pd.DataFrame) -> pd.DataFrame:
    """Return one bias for each satellite of a series: satellite, value (modulo one cycle), sigma, part.

    It is the least-squares fit of a constant for each satellite plus an offset for each epoch and
    part, with the offsets averaging zero. Only the biases of one `part` can be compared.
    """
    coded = CodedSeries.of(series)
    coded = replace(coded, value=_smoothed(series, coded))
    normals = _normals(coded)
    bias = _fitted(coded, normals, _first_guess(coded, normals))
    sigma = _sigmas(coded, normals.weight)
    return pd.DataFrame(
        {
            "satellite": list(coded.names),
            "value": wrap(bias),
            "sigma": np.where(sigma > 0, sigma, np.nan),
            "part": normals.family,
        }
    )


def summed_up(series: pd.DataFrame) -> pd.DataFrame:
    """Return satellite, value and sigma: a series' own where it has one row each, else the fitted ones."""
    if not one_row_each(series):
        return whole_span_biases(series)
    sigma = np.sqrt(series["white"] + series["steady"])
    return pd.DataFrame(
        {"satellite": series["name"], "value": wrap(series["value"]), "sigma": sigma.where(sigma > 0)}
    )


def without_noise(series: pd.DataFrame) -> Array:
    """Return the values, (rows,), fit for rounding: those that noise may carry half a cycle are averaged."""
    return _smoothed(series, CodedSeries.of(series), _TOO_NOISY_TO_ROUND)


def _smoothed(series: pd.DataFrame, coded: CodedSeries, sigma: float = _NOISY) -> Array:
    """Return the values, (rows,), with those whose white noise is over `sigma` averaged.

    Within a stretch a series cannot step by whole cycles, so it can be averaged as it is.
    """
    noisy = coded.white > sigma**2
    if not noisy.any() or not coded.white.all():
        return coded.value
    block = pd.factorize(series["start"], sort=True)[0] // _BLOCK
    cell = joint_codes(block, coded.satellite, series["stretch"].to_numpy())
    return np.where(noisy, coded.value - plain_residuals(coded, cell), coded.value)


def plain_residuals(coded: CodedSeries, cell: Array) -> Array:
    """Return the residuals, (rows,), of value = level[cell] + offset[group], with no wrapping.

    With weights w = 1 / white and the offsets eliminated, the normal matrix, (cells, cells), is

        N = diag(sum of w in each cell) - L^T L,    L[g, c] = w / sqrt(sum of w in group g)
    """
    group, weight = coded.group, 1 / coded.white
    group_weight, cells = np.bincount(group, weight), cell.max() + 1

    def centred(values: Array) -> Array:
        result: Array = values - (np.bincount(group, weight * values) / group_weight)[group]
        return result

    shape = (len(group_weight), cells)
    links = csr_array((weight / np.sqrt(group_weight[group]), (group, cell)), shape=shape)
    diagonal = np.bincount(cell, weight, cells) * (1 + _DAMPING) + _LEAST_DIAGONAL
    factor = splu((diags_array(diagonal) - links.T @ links).tocsc())
    residual = centred(coded.value)
    for _ in range(_SMOOTHING_ROUNDS):
        level = factor.solve(np.bincount(cell, weight * residual, cells))
        residual = residual - centred(level[cell])
    return residual


def _weights(coded: CodedSeries) -> Array:
    """Return each row's weight, 1 / (white + steady * repeats); all ones if some row has no sigma.

    An error that lasts as long as an arc counts once for each epoch that repeats it.
    """
    repeats = coded.epochs[coded.satellite] / coded.passes
    variance = coded.white + coded.steady * np.maximum(repeats, 1)
    if not (variance > 0).all():
        return np.ones(len(variance))
    weight: Array = 1 / np.maximum(variance, LEAST_VARIANCE)
    return weight


def _normals(coded: CodedSeries) -> _Normals:
    """Eliminate the offsets. With the weights as a matrix W, (groups, satellites):

    N = diag(column sums of W) - W^T diag(row sums of W)^-1 W
    """
    weight = _weights(coded)
    links = csr_array((weight, (coded.group, coded.satellite)))
    group_weight = links.sum(axis=1)
    matrix = np.diag(links.sum(axis=0)) - (links.T @ (links / group_weight[:, None])).toarray()
    _, family = connected_components(links.T @ links)
    if np.abs(matrix).max() > _ALL_ROUNDING * weight.max():
        inverse = np.linalg.pinv(matrix, _RANK_CUTOFF, hermitian=True)
    else:
        inverse = 0 * matrix
    return _Normals(weight, group_weight, inverse, family)


def _first_guess(coded: CodedSeries, normals: _Normals) -> Array:
    """Return biases, (satellites,), that are near enough for the residuals not to wrap.

    With phasors P[g, j] = w exp(2 pi i value), the offsets cancel in the coherence

        C = P^T diag(row sums of W)^-1 conj(P),    C[j, k] ~ exp(2 pi i (bias[j] - bias[k]))

    so the biases are the phases of its leading eigenvector, in each family.
    """
    entries = normals.weight * np.exp(2j * np.pi * wrap(coded.value))
    phasors = csr_array((entries, (coded.group, coded.satellite)))
    coherence = (phasors.T @ (phasors.conj() / normals.group_weight[:, None])).toarray()
    bias = np.zeros(len(coded.names))
    for family in np.unique(normals.family):
        members = normals.family == family
        scale = np.diag(coherence)[members].real ** -0.5
        _, vectors = np.linalg.eigh(coherence[np.ix_(members, members)] * np.outer(scale, scale))
        bias[members] = np.angle(vectors[:, -1]) / (2 * np.pi)
    return bias


def _fitted(coded: CodedSeries, normals: _Normals, bias: Array) -> Array:
    """Return the least-squares biases, (satellites,), from a guess. Each family's offsets average zero."""
    satellite, group, weight = coded.satellite, coded.group, normals.weight
    for _ in range(_FITTING_ROUNDS):
        offset = circular_mean(coded.value - bias[satellite], group, weight)
        residual = wrap(coded.value - bias[satellite] - offset[group])
        bias = bias + normals.inverse @ np.bincount(satellite, weight * residual)
    offset = circular_mean(coded.value - bias[satellite], group, weight)
    mean_offset = circular_mean(offset[group], normals.family[satellite], weight)
    fitted: Array = bias + mean_offset[normals.family]
    return fitted


def _sigmas(coded: CodedSeries, weight: Array) -> Array:
    """Return each bias's sigma, (satellites,), in cycles, with the offsets taken as known.

    With s, a row's share of its satellite's weight: sigma^2 = sum s^2 white + sum s steady / passes.
    """
    satellite = coded.satellite
    share = weight / np.bincount(satellite, weight)[satellite]
    white = np.bincount(satellite, share**2 * coded.white)
    steady = np.bincount(satellite, share * coded.steady / coded.passes)
    sigma: Array = np.sqrt(white + steady)
    return sigma
