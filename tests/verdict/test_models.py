"""Solutions say which model their marks speak of, and are compared on the closures that both have."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasebias
from helpers import network_of, random_table, truth_of
from steady_tables import Dense, intervals, passing_table


@pytest.fixture(scope="module")
def table():
    return passing_table(0)


@pytest.fixture(scope="module")
def steady(table):
    return phasebias.solve(table, satellite_interval="all")


def with_one_pass_moved(solution):
    """G01's second pass by a cycle at every station: a gauge only if its bias may change between passes."""
    arcs = solution.ambiguities
    moved = arcs["value"] + ((arcs["satellite"] == "G01") & (arcs["arc"] == 1))
    return phasebias.Solution(arcs.assign(value=moved))


def test_a_pass_that_is_a_cycle_off_is_wrong_between_two_steady_solutions(steady):
    report = phasebias.diff([steady, with_one_pass_moved(steady)])
    assert report.verdict == "disagree" and set(report.suspects["satellite"]) == {"G01"}


def test_but_is_a_gauge_against_a_solution_of_the_papers_model(table, steady):
    per_epoch = network_of(table)
    report = phasebias.diff([phasebias.solve(per_epoch), with_one_pass_moved(steady)])
    assert report.verdict == "agree"
    assert report.pairs["closures_compared"][0] == per_epoch.closures < report.runs["closures"][1]


@pytest.mark.parametrize(
    ("a", "b", "both"),
    [
        ((1, 1000), (1, 24), (1, 24)),
        ((1000, 1000), (1, 1000), (1, 1000)),
        ((1000, 1), (1, 1000), (1, 1)),
        ((4, 24), (2, 1000), (2, 24)),
    ],
)
def test_two_models_are_compared_on_the_closures_of_both(a, b, both):
    table = passing_table(1, scales=(1000, 1000), outage=range(20, 28))
    report = phasebias.diff([phasebias.solve(table, **intervals(scales)) for scales in (a, b)])
    arcs = network_of(table).arcs
    assert report.verdict == "agree"
    assert report.pairs["closures_compared"][0] == len(arcs) - Dense(table, arcs, both).gauges().shape[1]


def test_the_model_survives_being_stored_and_exported(table, steady, tmp_path):
    phasebias.solve(table, satellite_interval="all", out=tmp_path / "stored")
    phasebias.export(tmp_path / "stored", tmp_path / "ambiguities.csv")
    for path in ("stored", "ambiguities.csv"):
        assert phasebias.diff([tmp_path / path, with_one_pass_moved(steady)]).verdict == "disagree"


def test_a_table_that_names_no_model_is_told_which_arcs_would_differ_if_it_did(steady):
    theirs = with_one_pass_moved(steady).ambiguities.drop(columns="model")
    summary = phasebias.diff({"ours": steady, "theirs": phasebias.Solution(theirs)}).summary()
    assert re.search(
        r"But theirs does not say .* If it does, it differs on \d+ arcs: \w+ G01", summary["message"]
    )
    assert "`model` with satellites:all" in summary["next_step"]
    same = phasebias.Solution(steady.ambiguities.drop(columns="model"))
    assert "But" not in phasebias.diff([steady, same]).sentence


def test_another_programs_column_called_model_is_passed_over(steady):
    theirs = phasebias.Solution(with_one_pass_moved(steady).ambiguities.assign(model="ppp-static"))
    assert phasebias.diff([steady, theirs]).verdict == "agree"


@pytest.mark.parametrize("scales", [(1, 1000), (1, 4), (2, 6), (1000, 1)])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_the_reference_solution_is_the_same_for_every_gauge_and_datum(scales, seed):
    table, rng = random_table(seed, epochs=12, seen=0.6), np.random.default_rng(seed)
    network = network_of(table, **intervals(scales))
    truth, gauges = truth_of(table, network.arcs), network.graph.tree.gauges
    forms = {}
    for name in "ab":
        values = truth + gauges @ rng.integers(-9, 9, gauges.shape[1])
        strategy = type(
            "Given",
            (),
            {
                "name": name,
                "models": ("steady",),
                "solve": staticmethod(
                    lambda own, values=values: own.solution(values, np.ones(len(values), bool))
                ),
            },
        )
        solution = phasebias.solve(network, strategy)
        offset = rng.normal(size=network.graph.node.max() + 1)[solution.biases["part"]]
        forms[name] = replace(
            solution, biases=solution.biases.assign(value=solution.biases["value"] + offset)
        )
    report = phasebias.diff(forms)
    for name in ("ambiguities", "biases"):
        a, b = (getattr(form, name)["value"] for form in report.reference.values())
        pd.testing.assert_series_equal(a, b, atol=1e-7)


def test_biases_that_step_between_passes_imply_only_the_closures_of_the_papers_model(table, steady):
    biases = steady.biases[steady.biases["kind"] == "satellite"].drop(columns=["part", "stretch"])
    stepped = biases.assign(value=biases["value"] + ((biases["name"] == "G01") & (biases["epoch"] > 11)))
    against = {"steady": phasebias.Solution(biases=biases), "stepped": phasebias.Solution(biases=stepped)}
    report = phasebias.compare(table, "caa", against=against, satellite_interval="all")
    closures = report.runs.set_index("solution")["closures"]
    assert report.verdict == "agree" and closures["stepped"] < closures["steady"] == closures["caa"]
