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
    """
    differences, cells = d.shape
    undifferenced = qr(null_space(d).T, mode="r", pivoting=True)[1][: cells - differences]
    transformation = np.vstack([d, np.eye(cells)[undifferenced]])
    weight = np.linalg.inv((transformation * variances) @ transformation.T)
    own, lumped = slice(None, differences), slice(differences, None)
    reduced: Array = weight[own, own] - weight[own, lumped] @ np.linalg.solve(
        weight[lumped, lumped], weight[lumped, own]
    )
    return reduced
