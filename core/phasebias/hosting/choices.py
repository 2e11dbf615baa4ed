"""From "dd:scheme=cycle", a class or an instance, to a strategy that is ready to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias, runtime_checkable

from phasebias.hosting.registry import Failure, registry
from phasebias.hosting.strategy_options import parse_options
from phasebias.messages import InputError
from phasebias.network.network import Network
from phasebias.network.solution import Solution
from phasebias.solutions.naming import unique_names


@runtime_checkable
class Strategy(Protocol):
    """One way to remove the rank defect and fix the integers: any object with `solve`.

    An installed one has a `name` too. It may have `models`, `fix_both` and `after_wide_lane`, and the typed
    keywords of its class are its options. docs/plugins.md says more.
    """

    def solve(self, network: Network) -> Solution:
        """Return the ambiguities and biases of one signal, or raise `NotApplicable`."""
        ...


@dataclass(frozen=True)
class Choice:
    """A strategy that is ready to run, or else the reason why it is not."""

    name: str
    strategy: Strategy | None = None
    error: str = ""


StrategySpec: TypeAlias = str | type[Strategy] | Strategy | Choice
"""The ways to name a strategy: "NAME[:KEY=VALUE,...]", a class, or an instance."""
StrategySpecs: TypeAlias = StrategySpec | Sequence[StrategySpec] | Mapping[str, object]
"""One strategy or several. A mapping gives its keys."""


def after_wide_lane(choice: Choice, wide: Solution) -> Choice:
    """Return the choice for a narrow lane. A strategy may ask to be told the risk that its wide lane took."""
    adapt = getattr(choice.strategy, "after_wide_lane", None)
    if not callable(adapt):
        return choice
    try:
        return replace(choice, strategy=adapt(wide.info.get("failure_probability", 0.0)))
    except Exception as error:
        return Choice(choice.name, error=f"after_wide_lane failed: {type(error).__name__}: {error}")


def choose(spec: StrategySpec) -> Choice:
    """Return the strategy that `spec` names.

    The user's mistake, such as an unknown name or option, raises InputError. A plugin's own fault does
    not: it becomes the choice's `error`, so that other strategies can still run.
    """
    if isinstance(spec, Choice):
        return spec
    if isinstance(spec, str):
        return _by_name(spec)
    strategy = spec() if isinstance(spec, type) else spec
    if not callable(getattr(strategy, "solve", None)):
        raise InputError(f"{spec!r} is no strategy: it has no solve method.")
    return Choice(str(getattr(strategy, "name", type(strategy).__name__)), strategy)


def installed() -> list[Choice]:
    """Return every installed strategy with its defaults, and every plugin that failed to load."""
    plugins = registry()
    working = [choose(name) for name in plugins.strategies]
    return working + [_unloadable(failure) for failure in plugins.failures]


def named_choices(specs: Sequence[StrategySpec]) -> list[Choice]:
    """Return the chosen strategies, or all that are installed, under names that differ."""
    choices = [choose(spec) for spec in specs] or installed()
    names = unique_names([choice.name for choice in choices])
    return [replace(choice, name=name) for choice, name in zip(choices, names, strict=True)]


def _by_name(spec: str) -> Choice:
    name, _, option_text = spec.partition(":")
    strategy = registry().strategies.get(name)
    if strategy is None:
        return _missing(name)
    options = parse_options(strategy, option_text, where=f"-s {spec}")
    label = _label(name, options)
    try:
        return Choice(label, strategy(**options))
    except (Exception, SystemExit) as error:
        if options and isinstance(error, ValueError):  # this is how a strategy refuses an option's value
            raise InputError(f"-s {spec}: {error}.") from None
        return Choice(label, error=f"{type(error).__name__}: {error}")


def _missing(name: str) -> Choice:
    """Return why the plugin of this name failed to load, or raise if there is no such plugin."""
    plugins = registry()
    for failure in plugins.failures:
        if failure.name == name:
            return _unloadable(failure)
    raise InputError(f"There is no strategy '{name}'. Those installed are: {', '.join(plugins.strategies)}.")


def _unloadable(failure: Failure) -> Choice:
    return Choice(failure.name, error=f"the plugin failed to load ({failure.package}): {failure.message}")


def _label(name: str, options: Mapping[str, object]) -> str:
    """Return the name of a strategy with options, such as dd-cycle or caa-risk-0.05."""
    words = [name]
    for key, value in options.items():
        words.append(value if isinstance(value, str) else f"{key}-{value}".lower())
    return "-".join(words)
