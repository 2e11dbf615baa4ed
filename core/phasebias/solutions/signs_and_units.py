"""Bring an outside solution into our conventions: our sign, cycles, and no code bias left in."""

from collections.abc import Sequence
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

_SIGNS = {None: 1, "1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1}
_CYCLES = (None, "cycles", "cycle", "cyc")
_SECONDS_IN = {"m": 1 / LIGHT, "metres": 1 / LIGHT, "meters": 1 / LIGHT, "ns": 1e-9}
_ROUNDING = 2e-3
"""In cycles. Metres are printed rounded, so whole cycles come back only this exactly."""


def setting_for(
    name: str, option: str, settings: Sequence[str | int], names: list[str], takes_bare: bool
) -> str | None:
    """Return the last value of an option such as --sign that is meant for the solution `name`.

    A setting is "NAME=value", with one of `names`; or a bare value, for the solution that `takes_bare`.
    """
    chosen = None
    for setting in settings:
        target, _, value = str(setting).rpartition("=")
        if target and target not in names:
            raise InputError(
                f"{option} {setting}: no solution is called '{target}'. They are {', '.join(names)}."
            )
        if target == name or (not target and takes_bare):
            chosen = value
    return chosen


def in_cycles(solution: Solution, sign: str | None, unit: str | None, name: str) -> Solution:
    """Return a solution that is written with this `sign` and `unit` in our sign and in cycles."""
    if sign not in _SIGNS:
        raise InputError(f"--sign {sign}: give 1 or -1, or NAME=-1 for one solution.")
    if unit not in _CYCLES and unit not in _SECONDS_IN:
        raise InputError(f"--unit {unit}: give cycles, m or ns, or NAME=m for one solution.")
    tables = tables_of(solution)
    for kind, table in tables.items():
        if "value" not in table:
            continue
        scale = _cycles_per_unit(table, solution, unit, name)
        value = table["value"] * scale * _SIGNS[sign]
        if unit in _SECONDS_IN and kind != "biases":
            value = value.where((value - value.round()).abs() > _ROUNDING, value.round())
        sigmas = {column: table[column] * scale for column in ("sigma", "sigma_arcs") if column in table}
        tables[kind] = table.assign(value=value, **sigmas)
    return replace(solution, **tables)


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
    if not described:
        return solution
    term = CodeTerm(**described)
    if not (solution.biases["signal"] == term.signal).any():
        return solution
    if not code_biases.gives(term.code):
        hints = solution.info.get("hints", {}) | {term.signal: term.hint}
        return replace(solution, info=solution.info | {"lacks": term.code, "hints": hints})
    biases = _corrected(solution.biases, term, code_biases, name)
    return replace(solution, biases=biases, info=solution.info | {"applied": term.code})


def _corrected(biases: pd.DataFrame, term: CodeTerm, code_biases: CodeBiases, name: str) -> pd.DataFrame:
    """Return the biases less the term, without the satellites for which it is not known."""
    code_biases.check_span(int(ticks(biases["epoch"]).min()), int(ticks(biases["end"]).max()), name)
    cycles = code_term(biases, code_biases, term.code).where(biases["signal"] == term.signal, 0.0)
    value = biases["value"] - cycles
    message = f"{name}: {term.applied}"
    if lost := int(value.isna().sum()):
        message += f" Left out {count(lost, 'satellite')} that the file lacks."
    log.warning(message)
    return biases.assign(value=value).dropna(subset="value")
