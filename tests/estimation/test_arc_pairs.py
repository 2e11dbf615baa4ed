"""The sums over pairs of arcs, against their formulas written out."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from phasebias.estimation.arc_pairs import reduced_normals, spread_to_vertices

SIZES = {"arcs": st.integers(1, 30), "epochs": st.integers(1, 20), "seed": st.integers(0, 99)}
RECEIVERS, VERTICES = 4, 9


def a_run(arcs, epochs, seed):
    """Weights with gaps, arcs in any order, and W B as (epochs, arcs, vertices)."""
    rng = np.random.default_rng(seed)
    weight = rng.random((arcs, epochs)) * (rng.random((arcs, epochs)) < 0.8)
    tail, head = rng.integers(RECEIVERS, size=arcs), rng.integers(RECEIVERS, VERTICES, size=arcs)
    operator = np.eye(VERTICES)[tail] - np.eye(VERTICES)[head]
    return rng, weight, tail, head, weight.T[:, :, None] * operator


@settings(max_examples=60, derandomize=True, deadline=None)
@given(**SIZES)
def test_the_reduced_normals(arcs, epochs, seed):
    rng, weight, tail, head, weighted = a_run(arcs, epochs, seed)
    root = rng.normal(size=(epochs, VERTICES, VERTICES))
    covariance = root @ root.transpose(0, 2, 1)
    expected = np.diag(weight.sum(axis=1)) - np.einsum("kau,kuv,kbv->ab", weighted, covariance, weighted)
    found = reduced_normals(weight, tail, head, RECEIVERS, covariance)
    np.testing.assert_allclose(found, expected, atol=1e-10)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(**SIZES)
def test_the_spread_to_the_vertices(arcs, epochs, seed):
    rng, weight, tail, head, weighted = a_run(arcs, epochs, seed)
    root, place = rng.normal(size=(arcs + 3, arcs + 3)), rng.permutation(arcs + 3)[:arcs]
    covariance = root @ root.T
    expected = weighted.transpose(0, 2, 1) @ covariance[np.ix_(place, place)] @ weighted
    found = spread_to_vertices(weight, tail, head, (RECEIVERS, VERTICES), covariance, place)
    np.testing.assert_allclose(found, expected, atol=1e-10)
