"""What phasebias is measured against."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu


def network_baseline(table):
    """The float solution as a user would write it: sparse normal equations, slightly damped, arcs last."""
    epoch = pd.factorize(table["epoch"])[0]
    (receiver, receivers), (satellite, satellites) = (
        pd.factorize(table[name]) for name in ("receiver", "satellite")
    )
    vertices = len(receivers) + len(satellites)
    keys = np.concatenate([epoch * vertices + receiver, epoch * vertices + len(receivers) + satellite])
    distinct, bias = np.unique(keys, return_inverse=True)
    arc = table.groupby(["receiver", "satellite", "arc"], observed=True, sort=False).ngroup().to_numpy()
    rows, columns = np.tile(np.arange(len(table)), 3), np.concatenate([bias, len(distinct) + arc])
    design = csr_array((np.repeat([1.0, -1.0, 1.0], len(table)), (rows, columns)))
    weighted = design.T @ diags_array(table["sigma"].to_numpy() ** -2)
    normals = (weighted @ design + 1e-6 * eye_array(design.shape[1])).tocsc()
    return splu(normals, permc_spec="NATURAL").solve(weighted @ table["value"].to_numpy())


def rtklib_reader(path):
    """Return a function that reads a RINEX file with pyrtklib."""
    import pyrtklib

    def read():
        observations = pyrtklib.obs_t()
        pyrtklib.readrnx(str(path), 1, "", observations, pyrtklib.nav_t(), pyrtklib.sta_t())
        assert observations.n > 0
        pyrtklib.freeobs(observations)

    return read


def rtklib_search(mean, covariance):
    """Return a function that gives the two best norms by pyrtklib, or None if it gives up."""
    import pyrtklib

    n = len(mean)
    a, q, best, norms = (pyrtklib.Arr1Ddouble(size) for size in (n, n * n, 2 * n, 2))
    for array, values in ((a, mean), (q, covariance.ravel())):
        for i, value in enumerate(values):
            array[i] = value
    return lambda: None if getattr(pyrtklib, "lambda")(n, 2, a, q, best, norms) else (norms[0], norms[1])
