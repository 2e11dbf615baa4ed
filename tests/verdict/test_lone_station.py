"""One station's floats, made up with known integers: what is fixed, and what the residuals say."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.verdict.user.lone_station import FloatArcs, StationFix


def made_up(seed, satellites=24, passes=2, error=0.03, shared=0.15, pieces=1):
    """Floats whose noise has four strong directions, as a position and a delay give. Return the truth too."""
    rng, arcs = np.random.default_rng(seed), satellites * passes
    satellite, piece = np.arange(arcs) % satellites, np.arange(arcs) * pieces // arcs
    root = np.hstack([shared * rng.normal(size=(arcs, 4)), 0.02 * np.eye(arcs)])
    truth = rng.integers(-1000, 1000, arcs)
    mean = truth + rng.random(pieces)[piece] + root @ rng.normal(size=arcs + 4)
    mean += error * rng.normal(size=satellites)[satellite]
    return FloatArcs(mean, root @ root.T, piece, satellite, np.full(arcs, 2500.0), np.zeros(arcs)), truth


def everything(floats):
    return np.ones(len(floats.mean), bool)


@given(st.integers(0, 10_000), st.integers(1, 2))
def test_the_fixed_integers_are_the_true_ones_but_for_each_pieces_gauge(seed, pieces):
    floats, truth = made_up(seed, pieces=pieces)
    errors = floats.fixed(everything(floats)).integers - truth
    fixed = ~np.isnan(errors)
    assert fixed.mean() > 0.9
    assert len(set(zip(floats.piece[fixed], errors[fixed], strict=True))) == pieces


@pytest.mark.parametrize(("satellites", "passes", "shared"), [(8, 1, 0.3), (12, 3, 0.02), (24, 2, 0.15)])
def test_random_biases_fix_nothing_and_leave_residuals_at_chance(satellites, passes, shared):
    distances = []
    for seed in range(40):
        floats, _ = made_up(seed, satellites, passes, error=5.0, shared=shared)
        fix = floats.fixed(everything(floats))
        assert np.isnan(fix.integers).all()
        distances.append(floats.residuals(fix, everything(floats)).distances)
    assert np.mean(np.abs(distances) < 0.15) == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize("fault", [0.1, 0.2, 0.4])
def test_a_satellites_error_shows_whole_in_its_residuals(fault):
    floats, _ = made_up(3)
    before = floats.residuals(floats.fixed(everything(floats)), everything(floats)).distances
    own = floats.satellite == 5
    floats.mean[own] += fault
    fix = floats.fixed(everything(floats))
    after = floats.residuals(fix, everything(floats)).distances
    assert (after - before)[own] == pytest.approx(fault, abs=0.015)
    assert not np.isnan(fix.integers[~own]).any()
    if fault != 0.2:
        assert set(np.isnan(fix.integers[own])) == {fault > 0.25}


def test_a_residual_is_that_of_a_least_squares_solution_without_its_satellite():
    floats, truth = made_up(1, satellites=10)
    variances = np.full(20, 0.04**2)
    found = floats.residuals(StationFix(truth.astype(float), variances), everything(floats))
    own = floats.satellite == 2
    # The unknowns are the common offset, and the real values of that satellite's two arcs.
    design = np.column_stack([np.ones(20), np.eye(20)[:, own]])
    weights = np.linalg.inv(floats.covariance + np.diag(np.where(own, 0.0, variances)))
    expected = np.linalg.solve(design.T @ weights @ design, design.T @ weights @ (floats.mean - truth))
    assert found.distances[own] == pytest.approx(expected[1:], abs=1e-9)


def test_an_arc_that_is_not_eligible_or_has_no_partner_is_not_fixed():
    floats, _ = made_up(2)
    floats.piece[0] = 1
    fix = floats.fixed(np.arange(48) != 7)
    assert list(np.flatnonzero(np.isnan(fix.integers))) == [0, 7]
    assert list(np.flatnonzero(np.isnan(floats.residuals(fix, everything(floats)).distances))) == [0]
