"""The routines that are called directly, against NumPy's."""

import numpy as np
import pytest

from phasebias import lapack
from phasebias.toolkit import weight_matrix


@pytest.mark.parametrize("size", [0, 1, 2, 70])
@pytest.mark.parametrize("order", ["C", "F"])
def test_factor_inverse_and_solution(size, order):
    rng = np.random.default_rng(size)
    root = rng.normal(size=(size, size + 3))
    matrix = np.array(root @ root.T + np.eye(size), order=order)
    lower = lapack.cholesky(matrix)
    assert lower == pytest.approx(np.linalg.cholesky(matrix))
    assert lapack.triangular_inverse(lower) == pytest.approx(np.linalg.inv(lower))
    assert lapack.lower_half_of_inverse(lower) == pytest.approx(np.tril(np.linalg.inv(matrix)))
    for vectors in (root[:, 0], root[:, :1], root):
        assert lapack.cholesky_solve(lower, vectors) == pytest.approx(np.linalg.solve(matrix, vectors))


@pytest.mark.parametrize("entry", [-1.0, 0.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_refused(entry):
    with pytest.raises(np.linalg.LinAlgError):
        lapack.cholesky(np.diag([1.0, entry]))


def test_parts_of_larger_matrices_are_changed_in_place():
    rng = np.random.default_rng(0)
    target, rows = rng.normal(size=(9, 9)), rng.normal(size=(4, 9))
    expected = target.copy()
    expected[5:, :5] -= rows[:, 5:].T @ rows[:, :5]
    expected[:5, :5] -= np.tril(rows[:, :5].T @ rows[:, :5])
    lapack.subtract_product(target[5:, :5], rows[:, 5:], rows[:, :5])
    lapack.subtract_lower_gram(target[:5, :5], rows[:, :5])
    assert target == pytest.approx(expected)


@pytest.mark.parametrize("target", [np.eye(3).T, np.eye(6)[::2, ::2], np.eye(3, dtype=np.float32), np.eye(4)])
def test_another_layout_or_size_is_refused(target):
    with pytest.raises(ValueError, match=r"row by row|sizes differ"):
        lapack.subtract_lower_gram(target, np.ones((2, 3)))


@pytest.mark.parametrize("transposed", [False, True])
def test_a_part_of_a_matrix_is_multiplied_by_a_triangle_in_place(transposed):
    rng = np.random.default_rng(0)
    lower, target = np.tril(rng.normal(size=(4, 4))), rng.normal(size=(4, 9))
    expected = target.copy()
    expected[:, 2:7] = (lower.T if transposed else lower) @ target[:, 2:7]
    lapack.multiply_by_lower(lower, target[:, 2:7], transposed)
    assert target == pytest.approx(expected)


@pytest.mark.parametrize("size", [0, 1, 40])
def test_a_weight_matrix_is_the_whole_inverse_of_its_covariance(size):
    root = np.random.default_rng(size).normal(size=(size, size + 3))
    covariance = root @ root.T
    assert weight_matrix(np.tril(covariance)) == pytest.approx(np.linalg.inv(covariance))
