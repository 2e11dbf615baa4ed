"""Bring an outside solution into our conventions: our sign, cycles, and no code bias left in."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.formats.records import CodeTerm
from phasebias.messages import InputError, count, log
from phasebias.network.solution import Solution, signals_of, tables_of
from phasebias.numerics import Array
from phasebias.observations.code_biases import CodeBiases, code_term
from phasebias.signals import LIGHT, cycles_per_second
from phasebias.times import ticks

TURNED = "turned"
"""The key in `Solution.info` of the signals whose sign the user has turned round."""

_LANE = re.compile(r"(?:(?P<name>[^:]+):)??(?P<lane>(?:[A-Z]:)?(?:E?WL|NL))", re.IGNORECASE)
_SIGNS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1}
_CYCLES = (None, "cycles", "cycle", "cyc")
_SECONDS_IN = {"m": 1 / LIGHT, "metres": 1 / LIGHT, "meters": 1 / LIGHT, "ns": 1e-9}
_ROUNDING = 2e-3
"""In cycles. Metres are printed rounded, so whole cycles come back only this exactly."""


def setting_for(
    name: str, option: str, settings: Sequence[str | int], names: list[str], takes_bare: bool
) -> str | None:
    """Return the last value of an option such as --unit that is meant for the solution `name`.

    A setting is "NAME=value", with one of `names`; or a bare value, for the solution that `takes_bare`.
    """
    chosen = None
    for setting in settings:
        target, _, value = str(setting).rpartition("=")
        if target:
            check_name(target, f"{option} {setting}", names)
        if target == name or (not target and takes_bare):
            chosen = value
    return chosen


def check_name(name: str, option: str, names: list[str]) -> None:
    """Raise if an `option`, as it was typed, names none of the solutions."""
    if name not in names:
        raise InputError(f"{option}: no solution is called '{name}'. They are {', '.join(names)}.")


def signs_for(
    name: str, signals: list[str], settings: Sequence[str | int], names: list[str], takes_bare: bool
) -> set[str]:
    """Return those of a solution's signals that have the opposite sign. The last setting for each counts.

    The settings are like those of `setting_for`, or for one lane: "NAME:NL=-1", "NAME:G:NL=-1", "NL=-1".
    """
    signs = dict.fromkeys(signals, 1)
    for setting in settings:
        target, _, value = str(setting).rpartition("=")
        target, lane = _name_and_lane(target, names)
        if target:
            check_name(target, f"--sign {setting}", names)
        if value not in _SIGNS:
            raise InputError(
                f"--sign {value}: give 1 or -1; NAME=-1 for one solution; NAME:NL=-1 for one lane."
            )
        if target == name or (not target and takes_bare):
            meant = [signal for signal in signals if not lane or lane in _lane_names(signal)]
            if not meant:
                raise InputError(f"--sign {setting}: {name} has no such lane, only {', '.join(signals)}.")
            signs |= dict.fromkeys(meant, _SIGNS[value])
    return {signal for signal, sign in signs.items() if sign < 0}


def _name_and_lane(target: str, names: list[str]) -> tuple[str, str]:
    """Split what stands before the equals sign. A solution's name comes before any other reading."""
    name, _, rest = target.partition(":")
    if name in names:
        return name, rest.upper()
    found = _LANE.fullmatch(target)
    return (found["name"] or "", found["lane"].upper()) if found else (target, "")


def _lane_names(signal: str) -> tuple[str, str]:
    """Return the ways to name a signal such as `C:NL-B2I`: in full, and as `NL`."""
    return signal.upper(), signal.partition(":")[2].partition("-")[0]


def in_cycles(solution: Solution, turned: Collection[str], unit: str | None, name: str) -> Solution:
    """Return a solution in our sign and in cycles. It is in this `unit`, with some signals `turned` round."""
    if unit not in _CYCLES and unit not in _SECONDS_IN:
        raise InputError(f"--unit {unit}: give cycles, m or ns, or NAME=m for one solution.")
    tables = tables_of(solution)
    for kind, table in tables.items():
        if "value" not in table or (unit in _CYCLES and not turned):
            continue
        scale = _cycles_per_unit(table, solution, unit, name)
        value = table["value"] * scale * np.where(table["signal"].isin(list(turned)), -1, 1)
        if unit in _SECONDS_IN and kind != "biases":
            value = value.where((value - value.round()).abs() > _ROUNDING, value.round())
        sigmas = {column: table[column] * scale for column in ("sigma", "sigma_arcs") if column in table}
        tables[kind] = table.assign(value=value, **sigmas)
    info = {key: own for key, own in solution.info.items() if key != TURNED}
    return replace(solution, **tables, info=info | ({TURNED: sorted(turned)} if turned else {}))


def _cycles_per_unit(table: pd.DataFrame, solution: Solution, unit: str | None, name: str) -> Array:
    """Return the factor for each row of one of a solution's tables."""
    if unit is None or unit in _CYCLES:
        return np.ones(len(table))
    hertz = {signal: cycles_per_second(signal) for signal in signals_of(solution)}
    for signal, frequency in hertz.items():
        if frequency is None:
            raise InputError(
                f"{name}: the signal '{signal}' has no wavelength, so {unit} cannot be converted. "
                "Say which it is, like --signal G:WL."
            )
    scale: Array = table["signal"].astype(str).map(hertz).to_numpy(float) * _SECONDS_IN[unit]
    return scale


def without_code_term(solution: Solution, code_biases: CodeBiases, name: str) -> Solution:
    """Take out the code bias that `info["code_term"]` describes, and note it in `info["applied"]`.

    If no file gives that bias, `info["lacks"]` names it, and `info["hints"]` has a word for the verdict.
    """
    described = solution.info.get("code_term")
    if not described or solution.info.get("applied") == described["code"]:
        return solution
    term = CodeTerm(**described)
    if not len(solution.biases) or not (solution.biases["signal"] == term.signal).any():
        return solution
    if not code_biases.gives(term.code):
        hints = solution.info.get("hints", {}) | {term.signal: term.hint}
        return replace(solution, info=solution.info | {"lacks": term.code, "hints": hints})
    biases = _corrected(solution.biases, term, code_biases, name)
    info = {key: own for key, own in solution.info.items() if key != "lacks"}
    info["applied"] = term.code
    if "hints" in info:
        info["hints"] = {signal: hint for signal, hint in solution.info["hints"].items() if hint != term.hint}
    return replace(solution, biases=biases, info=info)


def _corrected(biases: pd.DataFrame, term: CodeTerm, code_biases: CodeBiases, name: str) -> pd.DataFrame:
    """Return the biases less the term, without the satellites for which it is not known."""
    code_biases.check_span(int(ticks(biases["epoch"]).min()), int(ticks(biases["end"]).max()), name)
    cycles = code_term(biases, code_biases, term.code).where(biases["signal"] == term.signal, 0.0)
    value = biases["value"] - term.sign * cycles
    message = f"{name}: {term.applied}"
    if lost := int(value.isna().sum()):
        message += f" Left out {count(lost, 'satellite')} that the file lacks."
    log.warning(message)
    return biases.assign(value=value).dropna(subset="value")
