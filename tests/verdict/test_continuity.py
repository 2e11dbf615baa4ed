"""Narrow-lane biases as they are published, against the smooth ones that they were made from."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.times import SECOND
from phasebias.verdict.user.continuity import continuous

STEP = 900 * SECOND


def series_of(values, holds=0):
    """`values` is (epochs, satellites), with NaN in the gaps."""
    epoch, satellite = np.nonzero(~np.isnan(values))
    names = [f"G{number + 1:02}" for number in satellite]
    times = {"start": epoch * STEP, "end": epoch * STEP + holds}
    return pd.DataFrame({"name": names, **times, "value": values[epoch, satellite]}).assign(
        part=0, stretch=0, steady=0.0
    )


def on_grid(series, column):
    return series.pivot(index="start", columns="name", values=column).to_numpy(float)


def walks(rng, step=0.01):
    return rng.uniform(-3, 3, 8) + np.cumsum(rng.normal(0, step, (30, 8)), axis=0)


@given(st.integers(0, 10_000))
def test_wrapping_is_undone_under_a_stepping_datum_and_across_gaps(seed):
    rng = np.random.default_rng(seed)
    true = walks(rng)
    published = (true + rng.random((30, 1))) % 1
    published[10:14, 2] = published[:5, 3] = published[20, 4] = np.nan
    found = continuous(series_of(published))
    moved = on_grid(found, "value") - true
    assert np.nanmax(np.nanstd(moved - moved[:, :1], axis=0)) < 1e-9
    assert not found["stretch"].any()


def test_a_step_that_is_no_whole_number_starts_a_new_stretch():
    values = walks(np.random.default_rng(0))
    values[12:, 1] += 0.55
    expected = np.zeros((30, 8))
    expected[12:, 1] = 1
    assert (on_grid(continuous(series_of(values)), "stretch") == expected).all()


def test_a_rough_bias_keeps_its_steps_holds_at_its_epochs_only_and_starts_anew_after_a_gap():
    rng = np.random.default_rng(0)
    values = walks(rng)
    values[:, 0] += rng.normal(0, 0.5, 30)
    values[9, 0] = np.nan
    rough = continuous(series_of(values)).query("name == 'G01'")
    assert rough["value"].to_numpy() == pytest.approx(np.delete(values[:, 0], 9))
    assert (rough["end"] == rough["start"]).all()
    assert list(np.flatnonzero(np.diff(rough["stretch"]))) == [8]


@pytest.mark.parametrize(("holds", "expected"), [(0, STEP - 1), (60 * SECOND, 60 * SECOND), (STEP, STEP - 1)])
def test_a_bias_of_one_instant_holds_until_the_next_and_a_stated_span_is_kept(holds, expected):
    found = continuous(series_of(walks(np.random.default_rng(0)), holds))[:-8]
    assert set(found["end"] - found["start"]) == {expected}
