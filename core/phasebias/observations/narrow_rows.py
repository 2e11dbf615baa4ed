"""The narrow lane's observations, from its wide lane's rows and integers.

Blewitt (1989), "Phase bias estimation strategy": IF / lambda_NL - f2 / (f1 - f2) N_WL, in cycles, with
lambda_NL = c / (f1 + f2). IF, in metres, is an ionosphere-free phase less its computed range, or else the
float ambiguity that another program made of that.
"""

import numpy as np
import pandas as pd

from phasebias.numerics import Array, joint_codes, run_starts
from phasebias.observations.phase_columns import ANTENNA_MODEL, GEOMETRY, METHOD, RESIDUAL, has_phases
from phasebias.observations.restarts import restarts
from phasebias.observations.table import label_codes, numbered_within
from phasebias.signals import Lane

_CLOCK_NOISE = 0.002
"""Metres. The white error of a product's clock at its own epochs."""
_TAILS = 1.2
"""The errors between those epochs have an RMS of so many times their robust sigma."""
_LABELS = ["epoch", "receiver", "satellite", "arc"]


def carries_narrow_lane(wide: pd.DataFrame) -> bool:
    """Say whether a narrow lane can follow from these rows of a wide lane."""
    return has_phases(wide) or ("ionosphere_free" in wide and bool(wide["ionosphere_free"].notna().any()))


def narrow_lane_rows(wide: pd.DataFrame, integers: Array, lane: Lane, holds_clocks: bool) -> pd.DataFrame:
    """Return the narrow lane of the rows whose wide-lane `integers` are not NaN, with their index.

    If the model `holds_clocks` near the product's, the errors of those are in the sigmas. `wide_lane`
    has the integers that went in.
    """
    from_phases = has_phases(wide)
    metres = wide[RESIDUAL if from_phases else "ionosphere_free"].to_numpy()
    value = metres / lane.narrow_wavelength - lane.coupling * integers
    kept = ~np.isnan(value)
    if from_phases:
        rows = _of_phases(wide[kept], lane, holds_clocks).assign(restarts=restarts(wide)[kept])
    else:
        rows = _of_floats(wide[kept], lane)
    signal = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [lane.narrow_name])
    return rows.assign(value=value[kept], signal=signal, wide_lane=integers[kept])


def _of_floats(wide: pd.DataFrame, lane: Lane) -> pd.DataFrame:
    sigma = wide["sigma"].to_numpy()
    if "ionosphere_free_sigma" in wide:
        stated = wide["ionosphere_free_sigma"]
        sigma = np.where(stated > 0, stated / lane.narrow_wavelength, sigma)
    return wide[_LABELS].assign(sigma=sigma)


def _of_phases(wide: pd.DataFrame, lane: Lane, holds_clocks: bool) -> pd.DataFrame:
    """`shared_sigma` is the part of `sigma` that all stations have in common."""
    shared = np.hypot(_TAILS * wide["clock_sigma"], _CLOCK_NOISE) if holds_clocks else 0.0
    products = [name for name in ("clock", "clock_product", ANTENNA_MODEL, METHOD) if name in wide]
    return wide[[*_LABELS, "elevation", *GEOMETRY, *products]].assign(
        arc=pieces_of_arcs(wide),
        sigma=np.hypot(wide["phase_sigma"], shared) / lane.narrow_wavelength,
        shared_sigma=shared / lane.narrow_wavelength,
    )


def pieces_of_arcs(wide: pd.DataFrame) -> Array:
    """Number each pair's arcs from 0. One ends with its wide lane's, and wherever the phase alone is cut."""
    if not len(wide):
        return np.empty(0, np.int64)
    pair = label_codes(wide, "receiver", "satellite")
    piece = joint_codes(pair, wide["arc"].to_numpy(), wide["phase_arc"].to_numpy())
    order = np.lexsort((piece, pair))
    arcs = np.empty(len(wide), np.int64)
    arcs[order] = numbered_within(run_starts(piece[order]), run_starts(pair[order]))
    return arcs
