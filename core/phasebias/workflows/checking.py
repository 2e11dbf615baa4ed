"""`strategies`, `check` and `new-plugin`: what plugin authors need."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from phasebias.docstrings import meanings_in
from phasebias.hosting.cases import Case, cases
from phasebias.hosting.choices import Choice, StrategySpec, choose
from phasebias.hosting.conformance import PROPERTIES, Finding, try_case
from phasebias.hosting.models import MODELS, models_of
from phasebias.hosting.registry import Failure, registry
from phasebias.hosting.scaffold import check_new_name, write_package
from phasebias.hosting.strategy_options import REQUIRED, describe, options_of
from phasebias.hosting.warming import warm_up
from phasebias.messages import InputError
from phasebias.numerics import one_blas_thread
from phasebias.parallel.processes import Lost, can_fork, check_timeout, in_processes, in_this_process
from phasebias.workflows.arguments import PathLike

_Findings: TypeAlias = Mapping[str, Finding]
"""By property, for one case."""


@dataclass(frozen=True, eq=False)
class Conformance:
    """`results` has property, case, status (`passed`, `failed` or `untried`), message and reproduce."""

    results: pd.DataFrame
    """A row for each property and case."""

    @property
    def failures(self) -> pd.DataFrame:
        """The rows that failed."""
        return self.results[self.results["status"] == "failed"]

    @property
    def passed(self) -> bool:
        """Whether every property holds on every case that the strategy takes, and it takes one at least."""
        return not len(self.failures) and bool((self.results["status"] == "passed").any())

    def __bool__(self) -> bool:
        return self.passed

    def describe_failures(self) -> str:
        """Return the first failure of each property, with the way to reproduce it."""
        if not self.passed and not len(self.failures):
            first_case = self.results.iloc[0]
            return (
                f"The strategy was tried on no case. On {first_case['case']} "
                f"{first_case['message'].rstrip('.')}.\n  Reproduce: {first_case['reproduce']}"
            )
        first = self.failures.drop_duplicates("property")
        return "\n".join(
            f"{row.property} fails on {row.case}: {row.message}.\n  Reproduce: {row.reproduce}"
            for row in first.itertuples()
        )

    def raise_for_failures(self) -> None:
        """Raise AssertionError unless everything passed."""
        if not self.passed:
            raise AssertionError(self.describe_failures())


def strategies() -> list[dict[str, Any]]:
    """Return each installed strategy's name, package, summary, models and options; or its `error`."""
    plugins = registry()
    working = [_listing(name, strategy) for name, strategy in plugins.strategies.items()]
    return working + [_failure_listing(failure) for failure in plugins.failures]


def check(strategy: StrategySpec, *, case: str | None = None, timeout: float = 120.0) -> Conformance:
    """Try a strategy on networks with known truth, in each model that it declares.

    Args:
        strategy: 'NAME[:KEY=VALUE,...]', a class or an instance.
        case: Try only this network, and in this process, so that a debugger can follow.
        timeout: The seconds allowed for each network.
    """
    choice = choose(strategy)
    chosen = _cases_for(choice, case)
    check_timeout(timeout)
    with one_blas_thread(), redirect_stdout(sys.stderr):
        findings = _try_cases(choice, chosen, timeout, isolate=case is None)
    return Conformance(_results(strategy, findings))


def new_plugin(name: str, out: PathLike) -> Path:
    """Write an installable package with a small working strategy, and return its folder.

    Args:
        name: The strategy's name.
        out: A new or empty folder.
    """
    check_new_name(name)
    write_package(name, Path(out))
    return Path(out)


def _listing(name: str, strategy: type) -> dict[str, object]:
    meanings = meanings_in(strategy)
    options = [
        {
            "name": key,
            "accepts": describe(option.kind),
            "default": None if option.default is REQUIRED else option.default,
            "meaning": meanings.get(key, ""),
        }
        for key, option in options_of(strategy).items()
    ]
    summary = (strategy.__doc__ or "").strip().split("\n")[0]
    package = registry().packages[strategy]
    return {
        "name": name,
        "package": package,
        "summary": summary,
        "models": list(models_of(strategy)),
        "options": options,
        "error": None,
    }


def _failure_listing(failure: Failure) -> dict[str, object]:
    return {
        "name": failure.name,
        "package": failure.package,
        "summary": "",
        "models": [],
        "options": [],
        "error": failure.message,
    }


def _cases_for(choice: Choice, name: str | None) -> list[Case]:
    """Return the case of this name, or all those in the strategy's models."""
    own = cases(models_of(choice.strategy))
    chosen = [case for case in own if name in (None, case.name)]
    if chosen:
        return chosen
    listed = ", ".join(case.name for case in own)
    elsewhere = [case for case in cases(MODELS) if case.name == name]
    if not elsewhere:
        raise InputError(f"There is no case '{name}'. They are: {listed}.")
    if choice.strategy is None:  # it did not load, so its models are unknown, and that is the failure to show
        return elsewhere
    raise InputError(
        f"The case '{name}' is in a model that {choice.name} does not list in its `models`. "
        f"Its cases are: {listed}."
    )


def _try_cases(choice: Choice, chosen: Sequence[Case], timeout: float, isolate: bool) -> dict[str, _Findings]:
    """Return the findings by case, in order. A strategy that cannot load, dies or hangs fails its shape."""
    if choice.strategy is None:
        return {case.name: _without_an_answer(choice.error) for case in chosen}
    jobs = [partial(try_case, choice.strategy, case) for case in chosen]
    if isolate and can_fork():
        warm_up()
        outcomes = dict(in_processes(jobs, timeout))
    else:
        outcomes = dict(in_this_process(jobs))
    findings: dict[str, _Findings] = {}
    for index, case in enumerate(chosen):
        outcome = outcomes[index]
        findings[case.name] = _without_an_answer(str(outcome)) if isinstance(outcome, Lost) else outcome
    return findings


def _without_an_answer(reason: str) -> _Findings:
    return dict.fromkeys(PROPERTIES, Finding("untried")) | {"shape": Finding("failed", reason)}


def _results(strategy: StrategySpec, findings: Mapping[str, _Findings]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "property": name,
            "case": case,
            "status": by_property[name].status,
            "message": by_property[name].message,
            "reproduce": _way_to_reproduce(strategy, case),
        }
        for name in PROPERTIES
        for case, by_property in findings.items()
    )


def _way_to_reproduce(strategy: StrategySpec, case: str) -> str:
    if isinstance(strategy, str):
        return f"phasebias check {shlex.quote(strategy)} --case {case}"
    return f'phasebias.check(strategy, case="{case}")'
