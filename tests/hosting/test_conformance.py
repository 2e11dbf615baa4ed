import itertools

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import STRATEGIES, with_values
from phasebias import Solution
from phasebias.hosting.cases import NOISE, cases
from phasebias.hosting.models import MODELS
from phasebias.hosting.trial import Trial
from phasebias.network.views import per_epoch
from phasebias_loyer import Loyer


@pytest.mark.parametrize("name", STRATEGIES)
def test_the_built_in_strategies_conform(name):
    outcome = phasebias.check(name)
    outcome.raise_for_failures()
    assert set(outcome.results["status"]) == {"passed"}
    tried = set(outcome.results["case"])
    assert {"slips", "steady-passes"} < tried
    assert {"spanning-delays", "steady-delays"} < tried


def one_cycle_off(network):
    arcs = Loyer().solve(network).ambiguities
    return network.solution(arcs["value"] + (arcs.index == len(arcs) - 1), arcs["fixed"])


def touch(network, good):
    network.model.weight.flags.writeable = True
    network.model.weight[0] *= 1 + 1e-9
    return good


def wander(network, good, calls=itertools.count()):  # noqa: B008
    return Solution(good.ambiguities, with_values(good.biases, True, next(calls)))


FAULTS = {
    "shape": lambda network, good: Solution(good.ambiguities, good.biases[1:]),
    "true-claims": lambda network, good: one_cycle_off(network),
    "biases-fit": lambda network, good: Solution(
        good.ambiguities, with_values(good.biases, good.biases["kind"] == "satellite", 0.2)
    ),
    "row-order": lambda network, good: (
        good if network.observations["epoch"].is_monotonic_increasing else one_cycle_off(network)
    ),
    "names": lambda network, good: [int(name[1:]) for name in network.satellites] and good,
    "integer-shifts": lambda network, good: Solution(
        good.ambiguities.assign(value=good.ambiguities["value"].astype(int).astype(np.int16)), good.biases
    ),
    "repeatable": wander,
    "untouched-input": touch,
}


@pytest.mark.parametrize("broken", FAULTS)
def test_the_kit_catches_a_faulty_strategy_for_each_property(broken):
    class Faulty:
        def solve(self, network):
            return FAULTS[broken](network, Loyer().solve(network))

    outcome = phasebias.check(Faulty, case="slips")
    assert list(outcome.failures["property"]) == [broken, *["biases-fit"] * (broken == "true-claims")]
    with pytest.raises(AssertionError, match=f'(?s){broken} fails on slips.*case="slips"'):
        outcome.raise_for_failures()


CASES = {case.name: case for case in cases(MODELS)}
PAPERS_CASES = [
    "lannes-prieur-fig-1",
    "one-epoch",
    "hexagon",
    "slips",
    "gaps",
    "outages",
    "split-network",
    "no-closures",
]


@pytest.mark.parametrize("name", [name for name in CASES if name not in PAPERS_CASES])
def test_the_truth_of_a_case_is_in_its_model(name):
    network = Trial(Loyer(), CASES[name]).network_of(CASES[name].table)
    fit = network.model.fit
    assert bool(network.graph.steady) == name.startswith("steady")
    assert abs(fit.variance_factor - 1) < 4 * np.sqrt(2 / fit.freedom)
    assert not {"truth", "mapping"} & set(network.observations)


def test_a_strategy_is_given_the_cases_of_the_models_that_it_declares():
    class Released:
        def solve(self, network):
            return Loyer().solve(network)

    assert [case.name for case in cases()] == PAPERS_CASES
    assert all(case.name.startswith("steady") and "mapping" not in case.table for case in cases(["steady"]))
    with pytest.raises(phasebias.InputError, match=r"does not list in its `models`.*no-closures\.$"):
        phasebias.check(Released, case="steady-passes")


class Steady:
    models = ("steady",)


class PassByPass(Steady):
    """It solves the papers' model, in which a satellite that returns starts afresh, and claims every arc."""

    def solve(self, network):
        arcs = Loyer().solve(per_epoch(network)).ambiguities
        return network.solution(arcs["value"], arcs["fixed"])


class OnePassOff(Steady):
    """A satellite's last pass is a cycle off at every station: a gauge of the papers' model."""

    def solve(self, network):
        arcs = Loyer().solve(network).ambiguities
        own = arcs["satellite"] == network.satellites[0]
        last_pass = own & (arcs["arc"] == arcs["arc"][own].max())
        return network.solution(arcs["value"] + last_pass, arcs["fixed"])


class LastArcOff(Steady):
    def solve(self, network):
        arcs = Loyer().solve(network).ambiguities
        return network.solution(arcs["value"] + (arcs.index == len(arcs) - 1), arcs["fixed"])


class AcrossARestart(Steady):
    """It takes a receiver's bias to go on through a restart, and moves only some of the new arcs to suit."""

    def solve(self, network):
        arcs = Loyer().solve(network).ambiguities
        restarted = (arcs["receiver"] == network.receivers[0]) & (arcs["start"] == 9)
        return network.solution(arcs["value"] + restarted, arcs["fixed"])


class AfterARestart(Steady):
    """It moves all of a receiver's arcs after a restart: a gauge, unless receivers are steady."""

    def solve(self, network):
        arcs = Loyer().solve(network).ambiguities
        restarted = (arcs["receiver"] == network.receivers[0]) & (arcs["start"] >= 9)
        return network.solution(arcs["value"] + restarted, arcs["fixed"])


class BiasesAtEveryEpoch(Steady):
    """Its integers are right, and its biases fit the data, but its datum moves them all at every epoch."""

    def solve(self, network):
        arcs = Loyer().solve(network).ambiguities
        return per_epoch(network).solution(arcs["value"], arcs["fixed"])


class OneSpanForAll(Steady):
    def solve(self, network):
        good = Loyer().solve(network)
        first = good.biases.groupby("name")["value"].transform("first")
        return Solution(
            good.ambiguities,
            good.biases.assign(value=first.where(good.biases["kind"] == "satellite", good.biases["value"])),
        )


class WithoutDelays:
    models = ("spanning",)

    def solve(self, network):
        arcs = Loyer().solve(network).ambiguities
        (plain,) = phasebias.networks(network.observations, arc_sigma=0, keep_all=True).values()
        return plain.solution(arcs["value"], arcs["fixed"])


@pytest.mark.parametrize(
    ("strategy", "case", "broken", "reason"),
    [
        (PassByPass, "steady-passes", "true-claims", "is off by"),
        (LastArcOff, "steady-no-common-view", "true-claims", "is off by"),
        (AfterARestart, "steady-receivers", "true-claims", "is off by"),
        (OnePassOff, "steady-passes", "true-claims", "G01"),
        (AcrossARestart, "steady-restarts", "true-claims", "R1"),
        (BiasesAtEveryEpoch, "steady-drift", "biases-fit", "satellites are steady"),
        (OneSpanForAll, "steady-spans", "biases-fit", f"with noise of {NOISE}"),
        (WithoutDelays, "spanning-delays", "biases-fit", f"with noise of {NOISE}"),
    ],
)
def test_the_kit_judges_claims_and_fit_in_the_declared_model(strategy, case, broken, reason):
    first = phasebias.check(strategy, case=case).failures.iloc[0]
    assert first["property"] == broken and reason in first["message"]


class Averaging(Steady):
    """No least squares: each satellite's bias from its differences with known ones, in one row."""

    def solve(self, network):
        rows = network.observations.astype({"receiver": str, "satellite": str})
        pairs = rows.merge(rows, on=["epoch", "receiver"], suffixes=("", "_known"))
        bias = {network.satellites[0]: 0.0}
        while len(bias) < len(network.satellites):
            new = pairs[pairs["satellite_known"].isin(bias) & ~pairs["satellite"].isin(bias)]
            turns = new["value_known"] + new["satellite_known"].map(bias) - new["value"]
            bias |= (
                np.exp(2j * np.pi * turns)
                .groupby(new["satellite"])
                .sum()
                .map(np.angle)
                .div(2 * np.pi)
                .items()
            )
        rows["rest"] = rows["value"] + rows["satellite"].map(bias)
        integers, receivers = {}, []
        for (receiver, epoch), own in rows.groupby(["receiver", "epoch"]):
            rest = {(receiver, row.satellite, row.arc): row.rest for row in own.itertuples()}
            offset = np.mean(
                [rest[arc] - integers[arc] for arc in rest if arc in integers] or [own["rest"].iloc[0]]
            )
            integers = {arc: np.rint(rest[arc] - offset) for arc in rest} | integers
            receivers.append((epoch, epoch, "receiver", receiver, offset))
        arcs = network.arcs
        values = [integers[arc] for arc in zip(arcs["receiver"], arcs["satellite"], arcs["arc"], strict=True)]
        daily = [(network.epochs[0], network.epochs[-1], "satellite", *entry) for entry in bias.items()]
        biases = pd.DataFrame(receivers + daily, columns=["epoch", "end", "kind", "name", "value"])
        return Solution(arcs.assign(value=values, fixed=True), biases)


@pytest.mark.parametrize("case", ["steady-restarts", "steady-drift"])
def test_an_averaging_method_with_its_own_daily_biases_conforms(case):
    outcome = phasebias.check(Averaging, case=case)
    assert set(outcome.results["status"]) == {"passed"}, outcome.describe_failures()


def test_a_pass_that_is_tied_wrongly_is_no_fault_in_the_papers_model():
    case = CASES["steady-passes"]
    network = Trial(Loyer(), case).network_of(case.table)
    values = OnePassOff().solve(network).ambiguities["value"]
    change = (values - Loyer().solve(network).ambiguities["value"]).to_numpy()
    assert change.any() and not network.graph.per_epoch.tree.transform(change).any()


class Choosy(Steady):
    def __init__(self, takes=lambda network: len(network.receivers) == 2):
        self.takes = takes

    def solve(self, network):
        if not self.takes(network):
            raise phasebias.NotApplicable("it needs another network")
        return Loyer().solve(network)


def test_standing_aside_leaves_a_case_untried():
    outcome = phasebias.check(Choosy())
    by_case = outcome.results.groupby("case")["status"].agg(set)
    assert outcome.passed
    assert by_case["steady-no-closures"] == {"passed"} and by_case["steady-passes"] == {"untried"}
    assert set(outcome.results["message"]) == {"", "it stands aside: it needs another network"}


def test_a_strategy_that_always_stands_aside_does_not_pass():
    outcome = phasebias.check(Choosy(lambda network: False))
    assert not outcome and not len(outcome.failures)
    with pytest.raises(AssertionError, match=r"tried on no case.*it needs another network"):
        outcome.raise_for_failures()


def test_standing_aside_after_a_harmless_change_is_a_failure():
    outcome = phasebias.check(Choosy(lambda network: "G01" in network.satellites), case="steady-gaps")
    assert list(outcome.failures["property"]) == ["names"]
