"""The weights of double differences, by de Jonge's (1998) two ways to them."""

from typing import Literal

import numpy as np
from scipy.linalg import null_space, qr
from scipy.sparse import csr_array, diags_array

from phasebias.toolkit import Array, weight_matrix

Scheme = Literal["pivot", "cycle", "lumped"]


def weights_of(d: csr_array, variances: Array, scheme: Scheme) -> Array:
    """Return the weight matrix of the differences `d`, (differences, cells), given the cells' variances."""
    if scheme == "lumped":
        return _by_lumping(d.toarray(), variances)
    return weight_matrix((d @ diags_array(variances) @ d.T).toarray())  # 3.6: the biases are differenced away


def _by_lumping(d: Array, variances: Array) -> Array:
    """Section 3.7: nothing is differenced away. Undifferenced rows make the transformation T invertible.

    The biases are lumped into one unknown for each such row. Eliminating those from the weight matrix
    P = (T Q T^T)^-1 shows the rows to be free variates, and leaves P_dd - P_du P_uu^-1 P_ud.
    That difference would lose the digits of unequal weights. So it is taken as R_dd^T R_dd, where R is the
    triangle of the QR factorization of Q^-1/2 T^-1.
    """
    differences, cells = d.shape
    lumped = cells - differences
    undifferenced = qr(null_space(d).T, mode="r", pivoting=True)[1][:lumped]
    transformation = np.vstack([np.eye(cells)[undifferenced], d])
    root = np.linalg.inv(transformation) / np.sqrt(variances)[:, None]
    of_differences = np.asarray(np.linalg.qr(root, mode="r"))[lumped:, lumped:]
    reduced: Array = of_differences.T @ of_differences
    return reduced
