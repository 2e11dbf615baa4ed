"""Random networks, and answers that use none of the code under test."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import null_space

import phasebias

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
STRATEGIES = ("caa", "blewitt", "collins", "loyer", "dd")
KEY = ["receiver", "satellite", "arc"]


def run(*arguments, cwd=None, env=None, stdin=None):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "phasebias", *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | (env or {}),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=600,
    )


def table_of(*epochs, sigma=0.01):
    """Zero-valued observations; an epoch lists what each receiver sees, like ("124", "23")."""
    rows = [
        (k, f"r{r}", f"s{s}", 0.0, sigma, 0)
        for k, seen in enumerate(epochs)
        for r, own in enumerate(seen, 1)
        for s in own
    ]
    return pd.DataFrame(rows, columns=["epoch", "receiver", "satellite", "value", "sigma", "arc"])


def random_table(
    seed, receivers=4, satellites=5, epochs=8, noise=0.003, seen=0.7, slips=0.08, outages=0.1, arc_sigma=0.0
):
    """Observations with slips, gaps and outages. `truth` is each row's integer."""
    rng, rows = np.random.default_rng(seed), []
    arc = np.zeros((receivers, satellites), int)
    integers, errors = (
        rng.integers(-99, 99, (receivers, satellites, epochs + 1)),
        rng.normal(0, arc_sigma, (receivers, satellites, epochs + 1)),
    )
    for k in range(epochs):
        arc += rng.random(arc.shape) < slips
        visible = (
            (rng.random(arc.shape) < seen)
            & (rng.random((receivers, 1)) > outages)
            & (rng.random(satellites) > outages)
        )
        visible[0, 0] |= k == 0
        receiver_bias, satellite_bias = rng.uniform(-4, 4, receivers), rng.uniform(-4, 4, satellites)
        for r, s in zip(*np.nonzero(visible), strict=True):
            sigma, own = noise * rng.uniform(0.5, 2), (r, s, arc[r, s])
            value = receiver_bias[r] - satellite_bias[s] + integers[own] + errors[own] + rng.normal(0, sigma)
            rows.append((k, f"R{r}", f"G{s + 1:02}", value, sigma, arc[r, s], integers[own]))
    return pd.DataFrame(rows, columns=["epoch", "receiver", "satellite", "value", "sigma", "arc", "truth"])


def network_of(table, **options):
    (network,) = phasebias.networks(table, **{"arc_sigma": 0} | options).values()
    return network


def design(table, arcs, span=1):
    """The dense design matrix as (biases, arcs), and the biases' (epoch, name)."""
    names = sorted(
        {
            (k // span, n)
            for k, r, s in zip(table["epoch"], table["receiver"], table["satellite"], strict=True)
            for n in (r, s)
        }
    )
    biases, place = np.zeros((len(table), len(names))), {name: i for i, name in enumerate(names)}
    for i, row in enumerate(table.itertuples()):
        (
            biases[i, place[row.epoch // span, row.receiver]],
            biases[i, place[row.epoch // span, row.satellite]],
        ) = 1, -1
    own = table[KEY].merge(arcs[KEY].assign(place=range(len(arcs))), "left")["place"]
    return biases, np.eye(len(arcs))[own], names


def dense_gauges(table, arcs, span=1):
    """A basis of the arc vectors that biases can absorb."""
    biases, own, _ = design(table, arcs, span)
    left = own - biases @ np.linalg.lstsq(biases, own)[0]
    return np.eye(len(arcs)) if np.abs(left).max() < 1e-9 else null_space(left, 1e-9)


def truth_of(table, arcs):
    return arcs[KEY].merge(table.drop_duplicates(KEY), "left", KEY)["truth"].to_numpy()


def claims_are_true(table, solution):
    arcs = solution.ambiguities
    fixed = arcs["fixed"].to_numpy()
    gauges, error = (
        dense_gauges(table, arcs)[fixed],
        (arcs["value"] - truth_of(table, arcs)).to_numpy()[fixed],
    )
    return np.abs(error - gauges @ np.linalg.lstsq(gauges, error, 1e-9)[0]).max(initial=0) < 1e-6


def dense_biases(table, solution, arc_sigma=0.0, span=1, root=None):
    """Least-squares biases and sigmas given a solution's fixed integers, by (epoch, name).

    The biases that the solution gives as exactly known are the datum. `root` whitens the data.
    """
    arcs, given = solution.ambiguities, solution.biases
    biases, own, names = design(table, arcs, span)
    datum = {
        (k // span, n)
        for k, n, sigma in zip(given["epoch"], given["name"], given["sigma"], strict=True)
        if sigma == 0
    }
    free, fixed = [i for i, name in enumerate(names) if name not in datum], arcs["fixed"].to_numpy()
    unknown = np.ones(len(arcs), bool) if arc_sigma else ~fixed
    root = np.diag(1 / table["sigma"].to_numpy()) if root is None else root
    matrix = root @ np.hstack([biases[:, free], own[:, unknown]])
    data = root @ (table["value"].to_numpy() - own @ np.where(fixed, arcs["value"], 0))
    if arc_sigma:
        holds = np.hstack([np.zeros((fixed.sum(), len(free))), np.eye(len(arcs))[fixed] / arc_sigma])
        matrix, data = np.vstack([matrix, holds]), np.append(data, np.zeros(fixed.sum()))
    assert np.linalg.matrix_rank(matrix) == matrix.shape[1]
    values, sigmas = np.linalg.lstsq(matrix, data)[0], np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)))
    answer = dict.fromkeys(datum, (0.0, 0.0)) | {names[i]: (values[j], sigmas[j]) for j, i in enumerate(free)}
    return np.array([answer[k // span, n] for k, n in zip(given["epoch"], given["name"], strict=True)]).T


def closures_fixed(network, solution):
    return network.graph.closures_among(solution.ambiguities["fixed"].to_numpy())


def rms_modulo_one(cycles):
    """The RMS about the circular mean."""
    cycles = np.asarray(cycles, float)
    mean = np.angle(np.exp(2j * np.pi * cycles).sum()) / (2 * np.pi)
    return np.sqrt((((cycles - mean + 0.5) % 1 - 0.5) ** 2).mean())


def with_values(table, rows, change):
    return table.assign(value=table["value"] + np.where(rows, change, 0))
