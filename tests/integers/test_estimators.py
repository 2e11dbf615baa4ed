from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import rtklib_search

from phasebias import toolkit
from phasebias.integers.measures import decision_function


def problem(seed, n, scale=0.05):
    """A covariance matrix as correlated as those of ambiguities, and a float vector near integers."""
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(n, 3))
    covariance = scale**2 * (np.diag(rng.uniform(0.3, 3, n)) + 1) + common @ common.T * (4 * scale) ** 2
    truth = rng.integers(-50, 50, n)
    return truth + np.linalg.cholesky(covariance) @ rng.normal(size=n), covariance, truth


def test_de_jonge_example_5_7():
    covariance = np.array([[6.290, 5.978, 0.544], [5.978, 6.292, 2.340], [0.544, 2.340, 6.288]])
    found = toolkit.integer_least_squares(np.array([5.45, 3.10, 2.97]), covariance)
    assert found.integers.tolist() == [[5, 3, 4]]
    assert found.norms[0] == pytest.approx(0.218, abs=5e-4)


@given(st.integers(0, 24), st.integers(1, 4), st.integers(1, 5))
def test_the_k_best_match_brute_force(seed, n, k):
    mean, covariance, _ = problem(seed, n, 0.15)
    errors = np.array(list(product(range(-7, 8), repeat=n))) + np.rint(mean) - mean
    norms = np.sort(((errors @ np.linalg.inv(covariance)) * errors).sum(axis=1))
    assert toolkit.integer_least_squares(mean, covariance, k).norms == pytest.approx(norms[:k])


@pytest.mark.parametrize("n", [5, 30, 60, 100])
def test_integer_least_squares_matches_rtklib(n):
    pytest.importorskip("pyrtklib")
    mean, covariance, truth = problem(n, n, 0.025)
    found = toolkit.integer_least_squares(mean, covariance, 2)
    assert found.norms == pytest.approx(rtklib_search(mean, covariance)())
    assert found.integers[0].tolist() == truth.tolist()


def test_weak_problems_that_rtklib_gives_up_on_are_solved():
    pytest.importorskip("pyrtklib")
    weak = [p for p in (problem(seed, 100, 0.1) for seed in range(20)) if rtklib_search(*p[:2])() is None]
    assert weak
    for mean, covariance, truth in weak:
        true_norm = (mean - truth) @ np.linalg.solve(covariance, mean - truth)
        assert toolkit.integer_least_squares(mean, covariance, 2).norms[0] <= true_norm + 1e-6


@given(st.integers(0, 24))
def test_decorrelation_is_unimodular_and_keeps_the_adop(seed):
    covariance = problem(seed, 12)[1]
    basis = toolkit.decorrelate(covariance)
    assert np.array_equal(basis.forward @ basis.back, np.eye(12))
    assert np.allclose(basis.forward @ covariance @ basis.forward.T, basis.covariance)
    assert toolkit.adop(basis.covariance) == pytest.approx(toolkit.adop(covariance))
    assert np.abs(np.tril(basis.lower, -1)).max() <= 0.5 + 1e-9


def test_bootstrapping_rounds_each_entry_given_the_earlier_ones():
    covariance = np.array([[1.0, 0.9], [0.9, 1.0]])
    assert toolkit.bootstrap(np.array([0.4, 0.7]), covariance).tolist() == [
        0,
        0,
    ]  # 0.7 - 0.9 * 0.4 rounds down


def test_the_search_volume_is_about_the_number_of_candidates():
    mean, covariance, _ = problem(0, 6, 0.3)
    radius = toolkit.integer_least_squares(mean, covariance, 400).norms[-1]
    assert toolkit.search_volume(toolkit.decorrelate(covariance).variances, radius) == pytest.approx(
        400, rel=0.15
    )


def test_a_search_out_of_budget_raises_or_fixes_less_and_says_so():
    mean, covariance, truth = problem(0, 40, 0.1)
    with pytest.raises(toolkit.BudgetExceeded):
        toolkit.integer_least_squares(mean, covariance, budget=30)
    fix = toolkit.fix_jointly(mean, covariance, budget=2)
    assert "budget" in fix.note
    assert (fix.integers == truth)[fix.doubt == 0].all() and fix.doubt.any()


def resolved_are_right(fix, truth):
    """Right if the error lies along the unresolved directions; here, in any that `doubt` moves."""
    return not (fix.integers != truth)[fix.doubt == 0].any()


@pytest.mark.parametrize(
    ("fixer", "options"),
    [
        *(
            (toolkit.fix_jointly, {"accept": rule})
            for rule in ("probability", "success-rate", "fixed-failure-rate")
        ),
        *((toolkit.fix_jointly, {"estimator": estimator}) for estimator in ("bootstrap", "round")),
        *((toolkit.fix_sequentially, {"accept": rule}) for rule in ("probability", "success-rate")),
    ],
)
def test_wrong_fixes_are_no_more_frequent_than_the_risk(fixer, options):
    rng, sigmas, risk, trials = np.random.default_rng(0), np.array([0.1, 0.15, 0.2, 0.25, 0.3]), 0.05, 400
    fixes = [fixer(rng.normal(0, sigmas), np.diag(sigmas**2), risk, **options) for _ in range(trials)]
    assert sum(not resolved_are_right(fix, 0) for fix in fixes) <= risk * trials
    assert 2 <= np.mean([(fix.doubt == 0).sum() for fix in fixes]) < 5


@pytest.mark.parametrize("rule", ["probability", "decision", "ratio"])
def test_a_value_half_way_between_integers_is_refused(rule):
    fix = toolkit.fix_jointly(np.array([3.01, 6.5]), np.diag([0.05, 0.06]) ** 2, accept=rule)
    assert (fix.integers[0], list(fix.doubt == 0)) == (3, [True, False])


def test_the_bootstrapped_success_rate_matches_simulation():
    covariance = problem(1, 5, 0.17)[1]
    basis, rng = toolkit.decorrelate(covariance), np.random.default_rng(0)
    right = [
        not toolkit.bootstrap(z, basis.covariance).any()
        for z in rng.multivariate_normal(np.zeros(5), basis.covariance, 4000)
    ]
    assert toolkit.success_rate(covariance) == pytest.approx(np.mean(right), abs=0.02)
    assert np.mean(right) < 0.97


def test_the_decision_function_has_gamits_limits():
    passes = (
        decision_function(np.array([0.0, 0.1, 0.151, 0.01]), np.array([0.1, 0.1, 0.01, 0.151]) ** 2) > 1000
    )
    assert passes.tolist() == [True, True, False, False]


@pytest.mark.parametrize("optimize", [toolkit.optimize_sequentially, toolkit.optimize_jointly])
def test_bias_optimizing_has_blewitts_limits(optimize):
    values = [optimize(np.array([2.3]), np.array([[sigma**2]]))[0][0] for sigma in (0.01, 0.3, 3.0)]
    weights = np.exp(-((np.arange(-9, 12) - 2.3) ** 2) / (2 * 0.3**2))
    assert values == pytest.approx([2, np.arange(-9, 12) @ weights / weights.sum(), 2.3], abs=1e-5)


@pytest.mark.parametrize("optimize", [toolkit.optimize_sequentially, toolkit.optimize_jointly])
def test_bias_optimizing_doubts_a_half_and_leaves_what_is_vague_as_it_was(optimize):
    assert optimize(np.array([0.5]), np.array([[0.1**2]]))[1] == pytest.approx([0.5**2])
    vague = np.array([[9.0, 2.0], [2.0, 4.0]])
    assert optimize(np.array([0.3, 0.8]), vague, full=True)[1] == pytest.approx(vague, abs=1e-3)


def test_the_joint_expectation_matches_brute_force():
    mean, covariance, _ = problem(3, 3, 0.15)
    grid = np.array(list(product(range(-9, 10), repeat=3))) + np.rint(mean)
    weights = np.exp(-(((grid - mean) @ np.linalg.inv(covariance)) * (grid - mean)).sum(axis=1) / 2)
    assert toolkit.optimize_jointly(mean, covariance)[0] == pytest.approx(
        weights @ grid / weights.sum(), abs=1e-4
    )


def test_the_least_detectable_error_matches_brute_force():
    covariance = problem(5, 4, 0.1)[1]
    grid = np.array([v for v in product(range(-4, 5), repeat=4) if any(v)])
    assert toolkit.least_detectable_error(covariance)[1] == pytest.approx(
        ((grid @ np.linalg.inv(covariance)) * grid).sum(axis=1).min()
    )


@pytest.mark.parametrize("bands", [1, 2])
@pytest.mark.parametrize("model", ["geometry-free", "time-averaged", "geometry-based"])
def test_adop_matches_teunissen_table_1(model, bands):
    m, k, alpha, beta, lengths = (
        6,
        4,
        np.array([1e5, 8e4])[:bands],
        np.array([10.0, 7.0])[:bands],
        np.array([0.19, 0.244])[:bands],
    )
    d, rng = np.vstack([-np.ones(m - 1), np.eye(m - 1)]), np.random.default_rng(0)
    geometry, weight = rng.normal(size=(m, 3)) + 0.2 * rng.normal(size=(k, m, 3)), np.linalg.inv(d.T @ d)
    normals = 0
    for epoch in range(k):
        own = {
            "geometry-free": np.kron(np.eye(k)[epoch], np.eye(m - 1)),
            "time-averaged": d.T @ geometry.mean(axis=0),
            "geometry-based": d.T @ geometry[epoch],
        }[model]
        for j in range(bands):
            for scale, length in ((alpha[j], lengths[j]), (beta[j], 0)):
                rows = np.hstack([np.kron(length * np.eye(bands)[j], np.eye(m - 1)), own])
                normals = normals + scale * rows.T @ weight @ rows
    n, epsilon = bands * (m - 1), beta.sum() / alpha.sum()
    determinant = np.prod(m / (alpha * k * lengths**2) ** (m - 1)) * (1 + 1 / epsilon) ** (
        m - 1 if model == "geometry-free" else 3
    )
    if model == "geometry-based":
        projector, mean = d @ weight @ d.T, geometry.mean(axis=0)
        fixed, moving = (sum(a.T @ projector @ a for a in part) for part in (geometry, geometry - mean))
        gains = np.linalg.eigvals(np.linalg.solve(moving, fixed)).real
        determinant *= np.prod(epsilon * gains / (epsilon * gains + 1))
    assert toolkit.adop(np.linalg.inv(normals)[:n, :n]) == pytest.approx(
        determinant ** (1 / (2 * n)), rel=1e-6
    )
