"""Levelling gives back the biases' own part, whatever datum and whole cycles they came with."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.times import SECOND
from phasebias.verdict.levelling import levelled

EPOCHS, SATELLITES = 30, 7


@given(st.integers(0, 2**32 - 1))
def test_differences_keep_their_fractions_and_lose_their_steps(seed):
    rng, shape = np.random.default_rng(seed), (EPOCHS, SATELLITES)
    own = rng.uniform(-0.5, 0.5, SATELLITES) + rng.normal(0, 0.02, shape).cumsum(axis=0)
    new_stretch = (rng.random(shape) < 0.05) | (rng.random((EPOCHS, 1)) < 0.05)
    stretch = new_stretch.cumsum(axis=0) * SATELLITES + np.arange(SATELLITES)
    value = own + rng.normal(0, 9, (EPOCHS, 1)) + rng.integers(-500, 500, stretch.max() + 1)[stretch]
    epoch, satellite = np.indices(shape).reshape(2, -1)
    times = dict.fromkeys(["start", "end"], epoch * 300 * SECOND)
    columns = {"name": [f"G0{k}" for k in satellite], "value": value.ravel(), "stretch": stretch.ravel()}
    constants = {"part": 0, "white": 1e-3, "steady": 0.0, "passes": 1.0, "clock": 0.0, "clock_sigma": 0.0}

    found = levelled(pd.DataFrame(times | columns | constants), "G:NL")["value"].to_numpy().reshape(shape)
    between = (found - own) - (found - own)[:, :1]
    assert between == pytest.approx(np.tile(np.rint(between[0]), (EPOCHS, 1)), abs=1e-9)
    assert np.abs(found).max() < 1 and np.abs(np.diff(found, axis=0)).max() < 0.15
