"""The TOML file with which `--config` repeats a report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import tomli_w

from phasebias.hosting.choices import StrategySpec, choose
from phasebias.hosting.strategy_options import options_of
from phasebias.observations.recognised import Recognised
from phasebias.workflows.arguments import Inputs, PathLike, Solutions, many, many_solutions

_OWN_OBSERVATIONS = "observations.parquet"


def repetition(command: str, options: Mapping[str, object]) -> dict[str, object]:
    """Return a report's `command` and `config`, from the options by their names on the command line."""
    given = {key.replace("_", "-"): _plain(value) for key, value in options.items() if value is not None}
    if table := given.get("signal-table"):
        given["signal-table"] = os.path.abspath(str(table))
    set_ones = {key: value for key, value in given.items() if value not in ([], {})}
    meaningful = {key: value for key, value in set_ones.items() if value is not False or key == "screen"}
    return {"command": command, "config": tomli_w.dumps({command: meaningful})}


def _plain(value: object) -> object:
    """Return what TOML can hold."""
    if isinstance(value, Mapping):
        return {str(key): str(own) for key, own in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(own) for own in value]
    if isinstance(value, bool | int | float):
        return float(value) if isinstance(value, float) else value
    return str(value).encode(errors="replace").decode()


def absolute(paths: Sequence[PathLike]) -> list[str]:
    """Return paths that hold wherever the file is copied to."""
    return [os.path.abspath(path) for path in paths]


def inputs_again(given: Inputs | None, recognised: Recognised) -> list[str]:
    """Return the inputs as they were named. The report's own observations stand in for data frames."""
    if recognised.frames:
        return [_OWN_OBSERVATIONS]
    named = [own for own in many(given) if isinstance(own, str | os.PathLike)]
    return absolute(named or recognised.paths)


def solutions_again(
    key: str, given: Solutions | None, names: Sequence[str], conventions: Mapping[str, object]
) -> dict[str, object]:
    """Return the solutions' files under `key`, with the conventions to read them by.

    Where they were objects, or were given names, the report's own copies stand in, which need none.
    """
    solutions = many_solutions(given)
    paths = [own for own in solutions if isinstance(own, str | os.PathLike)]
    if isinstance(solutions, Mapping) or len(paths) < len(solutions):
        return {key: [f"raw/{name}" for name in names]}
    return {key: absolute(paths), **conventions}


def strategy_again(spec: StrategySpec) -> str:
    """Return a strategy as the command line names it, with the options that an instance was given."""
    if isinstance(spec, str):
        return spec
    choice = choose(spec)
    values = {
        name: (getattr(choice.strategy, name, own.default), own.default)
        for name, own in options_of(type(choice.strategy)).items()
    }
    changed = [
        f"{name}={value}"
        for name, (value, default) in values.items()
        if isinstance(value, str | int | float | Path) and value != default
    ]
    return f"{choice.name}:{','.join(changed)}" if changed else choice.name
