"""The factor by panels, on one thread and on two, against NumPy's dense inverse."""

import numpy as np
import pytest

from helpers import network_of, random_table
from phasebias import dense
from phasebias.estimation import factor, normals
from phasebias.estimation.model import factor_with_holds


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setattr(normals, "WHOLE", 0)
    monkeypatch.setattr(normals, "PANEL", 8)
    return network_of(random_table(1, 3, 4, epochs=150, slips=0.06, noise=0.02), arc_sigma=0.03).model


@pytest.mark.parametrize("cores", [1, 2])
def test_solutions_and_covariances_are_the_dense_ones(model, monkeypatch, cores):
    monkeypatch.setattr(dense, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(dense, "cores", lambda: cores)
    size = model.n_unknowns
    weights = np.random.default_rng(0).uniform(100, 1000, size)
    inverse = np.linalg.inv(model.normals.multiply(np.eye(size)) + np.diag(weights))
    found, some = factor.Factor(model.normals, weights), np.arange(0, size, 3)
    assert len(model.normals.fronts) > 5
    np.testing.assert_allclose(found.solve(np.eye(size)), inverse, atol=1e-12)
    np.testing.assert_allclose(found.covariance_of(some), inverse[np.ix_(some, some)], atol=1e-12)
    np.testing.assert_allclose(found.variances(), np.diag(inverse), atol=1e-12)
    for front in found.fronts():
        np.testing.assert_allclose(front.covariance, inverse[np.ix_(front.arcs, front.arcs)], atol=1e-12)


def test_a_factor_is_used_again_for_the_same_weights_only(model):
    ones = np.ones(model.n_unknowns)
    first, other = factor_with_holds(model, ones), factor_with_holds(model, 2 * ones)
    assert other is not first and factor_with_holds(model, ones.copy()) is first
    for scale in range(3, 9):
        factor_with_holds(model, scale * ones)
    assert factor_with_holds(model, ones) is not first


def test_a_large_model_keeps_only_its_last_factor(model, monkeypatch):
    monkeypatch.setattr(factor, "_KEPT_ENTRIES", 0)
    ones, factors = np.ones(model.n_unknowns), factor.RecentFactors(model.normals)
    first = factors.with_weights(ones)
    assert factors.with_weights(ones) is first
    factors.with_weights(2 * ones)
    assert factors.with_weights(ones) is not first
