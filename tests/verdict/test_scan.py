"""The scan and its noise model, against formulas and simulated noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from phasebias.verdict.scanning.noise import noise_of
from phasebias.verdict.scanning.scan import scan
from phasebias.verdict.scanning.traces import Traces
from phasebias.verdict.scanning.window_means import Averager, sliding

MINUTE = 60 * 10**9


def traces_of(values, sigma=0.0, cyclic=False):
    """`values` is (members, rows), a minute apart."""
    members, rows = values.shape
    time, ones = np.tile(np.arange(rows) * MINUTE, members), np.ones(values.size)
    member = np.repeat(np.arange(members), rows)
    names = pd.Index([f"G{i:02}" for i in range(members)])
    return Traces(
        names, member, time, time, values.ravel(), sigma**2 * ones, 0 * ones, ones, cyclic, sigma > 0
    )


def lasting_noise(seed, sigma, minutes, shape):
    kept = np.exp(-1 / minutes)
    white = np.random.default_rng(seed).normal(0, sigma * np.sqrt(1 - kept**2), (shape[0], shape[1] + 200))
    return lfilter([1], [1, -kept], white)[:, 200:]


@given(st.integers(1, 40), st.integers(1, 12))
def test_windows_cover_each_trace_and_have_its_means(rows, length):
    traces = traces_of(np.random.default_rng(rows).normal(size=(3, rows)), sigma=0.5)
    windows = sliding(traces, length, max(length // 2, 1))
    covered = {row for low, high in zip(windows.low, windows.high, strict=True) for row in range(low, high)}
    assert covered == (set(range(3 * rows)) if length <= rows else set())
    assert (traces.member[windows.low] == traces.member[windows.high - 1]).all()
    means = Averager(traces, traces.white).means(windows)
    assert means.mean == pytest.approx([traces.value[low : low + length].mean() for low in windows.low])
    assert means.white == pytest.approx(np.full(len(means.white), 0.25 / length))


@pytest.mark.parametrize("minutes", [0.01, 3, 10])
@pytest.mark.parametrize("length", [1, 8, 32])
def test_the_seen_variance_of_a_mean_is_that_of_the_process(minutes, length):
    noise = noise_of(traces_of(lasting_noise(1, 0.1, minutes, (30, 1440)), sigma=0.05))
    exact = 0.1**2 * toeplitz(np.exp(-np.arange(length) / minutes)).mean()
    assert noise.level(length)[0] * 0.05**2 / length == pytest.approx(exact, rel=0.3)


def test_faults_do_not_pass_for_noise():
    values = np.random.default_rng(0).normal(0, 0.02, (8, 200))
    clean = noise_of(traces_of(values))
    values[0, 100:] += 0.4
    values[1, 50:53] += 0.3
    values[2] += 0.3
    faulty = noise_of(traces_of(values))
    for length in (1, 16, 200):
        seen = [noise.level(length)[0] * np.median(noise.white) for noise in (clean, faulty)]
        assert seen[1] < 1.3 * seen[0]


@pytest.mark.parametrize(("minutes", "stated"), [(0.01, 0.12), (0.01, 0.0), (10, 0.06), (20, 0.0)])
def test_noise_alone_is_not_flagged(minutes, stated):
    for seed in range(25):
        values = (lasting_noise(seed, 0.12, minutes, (10, 240)) + 0.5) % 1 - 0.5
        assert not scan(traces_of(values, stated, cyclic=True), 0.1).members["flagged"].any()


@given(st.integers(0, 150), st.integers(1, 50), st.sampled_from([0.3, -0.3, 0.5]))
def test_a_burst_is_found_with_its_first_and_last_row(first, length, size):
    values = np.random.default_rng(first).normal(0, 0.01, (6, 200))
    values[2, first : first + length] += size
    members = scan(traces_of((values + 0.5) % 1 - 0.5, 0.01, cyclic=True), 0.1).members
    assert list(members.index[members["flagged"]]) == ["G02"]
    assert tuple(members.loc["G02", ["start", "end"]] // MINUTE) == (first, first + length - 1)
    assert abs(members["size"]["G02"]) == pytest.approx(abs(size), abs=0.04)


def test_half_a_cycle_is_found_under_noise_that_flips_its_sign():
    values = np.random.default_rng(0).normal(0, 0.14, (6, 200))
    values[2] += 0.5
    members = scan(traces_of((values + 0.5) % 1 - 0.5, 0.14, cyclic=True), 0.1).members
    assert list(members.index[members["flagged"]]) == ["G02"]


def test_a_swing_among_five_does_not_excuse_itself():
    """Noise of 0.11 and a swing of 0.3: pooled with the others, the swing passes for errors that last."""
    swing = 0.3 * np.sin(np.linspace(0, 7 * np.pi, 64))
    for seed in range(60):
        values = np.random.default_rng(seed).normal(0, 0.11, (5, 64))
        assert not scan(traces_of(values, sigma=0.11, cyclic=True), 0.1).members["flagged"].any()
        values[2] += swing
        assert scan(traces_of(values, sigma=0.11, cyclic=True), 0.1).members["doubted"].iloc[2], seed


@pytest.mark.parametrize(
    ("sigma", "size", "flagged"), [(0.0, 0.4, False), (0.0, 3.0, True), (0.03, 0.4, True)]
)
def test_a_lone_row_without_a_sigma_may_be_far_noisier_than_the_rest(sigma, size, flagged):
    long = traces_of(np.random.default_rng(0).normal(0, 0.03, (8, 100)), sigma)
    columns = {
        name: getattr(long, name)[:701].copy()
        for name in ("member", "start", "end", "value", "white", "steady", "passes")
    }
    columns["value"][-1] = size
    members = scan(replace(long, **columns), 0.1).members
    assert list(members.index[members["doubted"]]) == ["G07"]
    assert members["flagged"].any() == flagged
