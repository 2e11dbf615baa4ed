"""A sigma that stands for "unknown" costs its own satellite, and no other."""

import numpy as np
import pandas as pd
import pytest

import phasebias

NAMES = [f"G{number:02}" for number in range(1, 13)]


def biases(seed, fault=0.0):
    epochs = pd.date_range("2020-03-01", periods=200, freq="5min")
    rows = pd.MultiIndex.from_product([epochs, NAMES], names=["epoch", "name"]).to_frame(index=False)
    noise = np.random.default_rng(seed).normal(0, 0.02, len(rows))
    value = np.tile(np.linspace(-0.4, 0.4, len(NAMES)), len(epochs)) + fault * (rows["name"] == "G09")
    return rows.assign(signal="G:WL", kind="satellite", value=value + noise, sigma=0.02, sigma_arcs=0.0)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("columns", [["sigma"], ["sigma", "sigma_arcs"]])
@pytest.mark.parametrize("sigma", [9999.0, 1e7, 1e11])
@pytest.mark.parametrize(("fault", "verdict"), [(0.0, "agree"), (0.3, "disagree")])
def test_the_other_satellites_are_judged_as_usual(columns, sigma, fault, verdict):
    other = biases(1, fault)
    other.loc[other["name"] == "G04", columns] = sigma
    report = phasebias.diff([phasebias.Solution(biases=own) for own in (biases(0), other)])
    assert report.verdict == verdict
