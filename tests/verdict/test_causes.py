import numpy as np
import pytest

import phasebias
from helpers import with_values
from phasebias import Solution


def test_a_jump_is_diagnosed_with_its_epoch(dense):
    biases = dense.biases
    report = phasebias.diff(
        [
            dense,
            Solution(biases=with_values(biases, (biases["name"] == "G02") & (biases["epoch"] >= 12), 0.3)),
        ]
    )
    assert "+0.30 cycle in G02 at 12" in report.pairs["message"][0]


@pytest.mark.parametrize(
    ("factor", "words", "cure"),
    [
        (-1, "opposite sign", {"sign": -1}),
        (0.861918, "metres", {"unit": "m"}),
        (2.875050, "nanoseconds", {"unit": "ns"}),
    ],
)
@pytest.mark.parametrize("name", ["ambiguities", "biases"])
def test_signs_and_units_are_diagnosed_and_cured_only_on_request(simulation, name, factor, words, cure):
    table = getattr(simulation.truth, name)
    pair = [Solution(**{name: table}), Solution(**{name: table.assign(value=table["value"] * factor)})]
    report = phasebias.diff(pair)
    assert (
        report.verdict == "disagree"
        and words in report.pairs["message"][0]
        and "RMS of 0" in report.pairs["message"][0]
    )
    assert phasebias.diff(pair, **cure).verdict == "agree"


@pytest.mark.parametrize(("hinted", "said"), [("", False), ("b", True), ("ab", False)])
def test_a_hint_is_passed_on_only_if_one_side_alone_carries_it(dense, hinted, said):
    biases = {"a": dense.biases, "b": with_values(dense.biases, dense.biases["name"] == "G02", 0.3)}
    infos = {name: {"hints": {"default": "has a quirk."}} if name in hinted else {} for name in biases}
    pair = phasebias.diff(
        {name: Solution(biases=biases[name], info=infos[name]) for name in biases}
    ).pairs.iloc[0]
    assert pair["verdict"] == "disagree"
    assert pair["message"].endswith(" b has a quirk.") == said


def test_a_convention_explains_nothing_if_a_fault_would_remain(simulation):
    biases = simulation.truth.biases
    faulty = with_values(biases, biases["name"] == "G06", 0.3)
    pair = phasebias.diff(
        [Solution(biases=biases), Solution(biases=faulty.assign(value=-faulty["value"]))]
    ).pairs
    assert "opposite sign" in pair["message"][0] and "explain" not in pair["message"][0]


def test_one_satellite_explains_nothing_while_an_integer_or_a_receiver_is_wrong_too(dense):
    moved = with_values(dense.biases, dense.biases["name"] == "G02", 0.3)
    wrong_arc = with_values(dense.ambiguities, np.arange(80) == 9, 1)
    for other in (
        Solution(wrong_arc, moved),
        Solution(dense.ambiguities, with_values(moved, moved["name"] == "R3", 2)),
    ):
        assert "explain" not in phasebias.diff([dense, other]).pairs["message"][0]
    assert "G02, explains it" in phasebias.diff([dense, Solution(dense.ambiguities, moved)]).sentence


def test_negated_receiver_biases_are_diagnosed(simulation):
    biases = simulation.truth.biases
    negated = with_values(biases, biases["kind"] == "receiver", -2 * biases["value"])
    report = phasebias.diff({"a": simulation.truth, "b": Solution(simulation.truth.ambiguities, negated)})
    assert "explained by the opposite sign of the receiver biases in b" in report.sentence


def test_a_sign_is_named_though_one_wrong_arc_would_remain(simulation):
    arcs = simulation.truth.ambiguities
    faulty = with_values(arcs, arcs.index == (arcs["end"] - arcs["start"]).idxmax(), 1)
    pair = {"ours": Solution(arcs), "theirs": Solution(faulty.assign(value=-faulty["value"]))}
    found = phasebias.diff(pair).pairs.iloc[0]
    assert "would leave 1 of the" in found["message"] and "explain" not in found["message"]
    assert found["next_step"] == "Run this again with --sign theirs=-1."
    turned = phasebias.diff(pair, sign=-1).pairs.iloc[0]
    assert turned["suspects"] == 1 and "Allowing for" not in turned["message"]


@pytest.mark.parametrize(("name", "column"), [("ambiguities", "satellite"), ("biases", "name")])
def test_satellites_without_their_letter_are_named_as_the_cause(simulation, name, column):
    table = getattr(simulation.truth, name)
    bare = table.assign(**{column: table[column].astype(str).str.replace(r"^G0?", "", regex=True)})
    found = phasebias.diff([Solution(**{name: table}), Solution(**{name: bare})]).pairs.iloc[0]
    assert found["verdict"] == "inconclusive" and found["message"].startswith("No satellite is in common")
    assert "such as G06" in found["next_step"]
