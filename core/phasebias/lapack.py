"""LAPACK's and BLAS's routines for symmetric matrices, called so that other threads may run meanwhile.

NumPy lacks them, and SciPy's wrappers hold Python's lock. So they are taken from SciPy's interface for
compiled code. Fortran reads our rows as columns: our lower triangle is its upper one.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

Matrix = NDArray[Any]
_LOWER = b"U"
_DOUBLE = 8


@cache
def _routine(library: str, name: str, arguments: int) -> Callable[..., None]:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


def _call(library: str, name: str, *arguments: bytes | int | float | Matrix) -> None:
    """Pass everything by reference. A matrix stands for two arguments: itself, and its rows' distance."""
    passed: list[object] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray) and argument.dtype == np.intc:  # for LAPACK's status
            passed.append(argument.ctypes.data)
        elif isinstance(argument, np.ndarray):
            passed += [argument.ctypes.data, ctypes.byref(ctypes.c_int(_row_distance(argument)))]
        elif isinstance(argument, bytes):
            passed.append(argument)
        else:
            number = ctypes.c_int(argument) if isinstance(argument, int) else ctypes.c_double(argument)
            passed.append(ctypes.byref(number))
    _routine(library, name, len(passed))(*passed)


def _row_distance(matrix: Matrix) -> int:
    """Return the entries from one row to the next. Any other layout would be read out of bounds."""
    rows, columns = matrix.shape
    distance = matrix.strides[0] // _DOUBLE if rows > 1 and columns else columns
    if (
        matrix.dtype != np.float64
        or distance < columns
        or (matrix.size > rows and matrix.strides[1] != _DOUBLE)
    ):
        raise ValueError("the matrix must hold floats, row by row")
    return max(int(distance), 1)


def _in_rows(matrix: Matrix) -> Matrix:
    """Return a matrix that is stored row by row: itself, or else a copy."""
    is_stored_so = matrix.dtype == np.float64 and matrix.strides[1] == _DOUBLE
    return (
        matrix
        if is_stored_so and matrix.strides[0] >= _DOUBLE * matrix.shape[1]
        else matrix.astype(float, "C")
    )


def _on_lower(name: str, matrix: Matrix, *flags: bytes) -> None:
    """Overwrite a square matrix's lower triangle by one of LAPACK's routines."""
    rows, columns = matrix.shape
    if rows != columns:
        raise ValueError("the matrix must be square")
    status = np.zeros(1, np.intc)
    _call("lapack", name, _LOWER, *flags, rows, matrix, status)
    if status[0]:
        raise np.linalg.LinAlgError("Matrix is not positive definite")


def cholesky(matrix: Matrix) -> Matrix:
    """Return L, where L L^T is the positive definite `matrix`, of which only the lower triangle is read."""
    lower = np.zeros(matrix.shape)
    _call("lapack", "dlacpy", _LOWER, *matrix.shape[::-1], _in_rows(matrix), lower)
    _on_lower("dpotrf", lower)
    if not np.isfinite(np.diagonal(lower)).all():
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return lower


def triangular_inverse(lower: Matrix) -> Matrix:
    """Return L^-1."""
    inverse = lower.copy()
    _on_lower("dtrtri", inverse, b"N")
    return inverse


def lower_half_of_inverse(lower: Matrix) -> Matrix:
    """Return the lower triangle of (L L^T)^-1."""
    inverse = lower.copy()
    _on_lower("dpotri", inverse)
    return inverse


def cholesky_solve(lower: Matrix, vectors: Matrix) -> Matrix:
    """Return (L L^T)^-1 `vectors`, for one vector or for several as columns."""
    if len(vectors) != len(lower):
        raise ValueError("the sizes differ")
    as_rows = np.array(vectors.T, float, order="C", ndmin=2)
    _call("lapack", "dpotrs", _LOWER, len(lower), len(as_rows), lower, as_rows, np.zeros(1, np.intc))
    return as_rows.T.reshape(vectors.shape)


def multiply_by_lower(lower: Matrix, target: Matrix, transposed: bool = False) -> None:
    """Replace `target` by L target, or by L^T target, in half the operations of a general product."""
    rows, columns = target.shape
    if lower.shape != (rows, rows):
        raise ValueError("the sizes differ")
    _call(
        "blas", "dtrmm", b"R", _LOWER, b"T" if transposed else b"N", b"N", columns, rows, 1.0, lower, target
    )


def subtract_lower_gram(target: Matrix, rows: Matrix) -> None:
    """Take rows^T rows from the lower triangle of `target`, in place."""
    depth, size = rows.shape
    if target.shape != (size, size):
        raise ValueError("the sizes differ")
    _call("blas", "dsyrk", _LOWER, b"N", size, depth, -1.0, rows, 1.0, target)


def subtract_product(target: Matrix, left: Matrix, right: Matrix) -> None:
    """Take left^T right from `target`, in place."""
    (depth, rows), columns = left.shape, right.shape[1]
    if target.shape != (rows, columns) or len(right) != depth:
        raise ValueError("the sizes differ")
    _call("blas", "dgemm", b"N", b"T", columns, rows, depth, -1.0, right, left, 1.0, target)
