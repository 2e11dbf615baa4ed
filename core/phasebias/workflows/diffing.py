"""`diff`: compare solutions that are there already, from any programs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from phasebias.hosting.readers import read_solutions
from phasebias.messages import InputError, collected_warnings, log
from phasebias.network.network import Network
from phasebias.network.solution import signals_of
from phasebias.numerics import one_blas_thread
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.recognised import Recognised, recognise
from phasebias.reports.assembly import assemble
from phasebias.reports.report import Report
from phasebias.solutions.entry import Entry
from phasebias.solutions.outside import Given, read_code_biases
from phasebias.verdict.all_pairs import check_tolerance
from phasebias.verdict.answers import Rules
from phasebias.workflows.arguments import PathLike, Setting, many, many_solutions, read_options
from phasebias.workflows.destination import check_out, claiming
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.loading import load_as_given
from phasebias.workflows.metadata import about
from phasebias.workflows.one_clock import OneClock, without_products
from phasebias.workflows.outsiders import files_of, outside_entries, without_idle_antennas
from phasebias.workflows.repeating import absolute, repetition, solutions_again
from phasebias.workflows.reporting import REPORT_FILES, write_report
from phasebias.workflows.settings import Options, Settings


@showing_options
@claiming("out")
def diff(
    solutions: Sequence[Given] | Mapping[str, Given],
    *,
    out: PathLike | None = None,
    tolerance: float = 0.1,
    extras: Sequence[PathLike] = (),
    columns: Mapping[str, str] | None = None,
    sign: Setting = None,
    unit: Setting = None,
    antenna_offsets: str | Sequence[str] = (),
    allow_wrapping: bool = False,
    **options: Unpack[Options],
) -> Report:
    """Compare two or more solutions, from any programs.

    Args:
        solutions: Files, folders or `Solution`s, in a list or by name.
        out: The folder to write. Without it, nothing is saved.
        tolerance: How far one satellite may differ from the rest, in cycles.
        extras: Code biases and antennas; observations, from which biases alone get their integers; and the
            orbits and clocks that narrow lanes of different products go with.
        columns: A table's own names for our columns, such as {'receiver': 'site'}.
        sign: -1 if the last plain table has the opposite sign; 'NAME=-1' or 'NAME:NL=-1' for any solution
            or lane.
        unit: 'm' or 'ns' if the last plain table is not in cycles; 'NAME=ns' for any solution.
        antenna_offsets: The solutions that had antenna offsets applied to their wide lanes, and do not say
            so.
        allow_wrapping: Excuse biases that were moved by whole cycles while their integers were kept.
        **options: How inputs are read and modelled, like `signal` and `exclude`.
    """
    settings, given = Settings.of(options), many_solutions(solutions)
    check_tolerance(tolerance)
    if len(given) < 2:
        raise InputError("diff needs two or more solutions.")
    check_out(out, REPORT_FILES)
    with collected_warnings() as warnings, one_blas_thread():
        extra_inputs = recognise([Path(extra) for extra in many(extras)])
        codes, clocks = _code_biases(extra_inputs), OneClock.of(extra_inputs)
        log.info("Reading the solutions")
        reading = read_options(settings.signals, columns, sign, unit, extra_inputs, antenna_offsets)
        outside = read_solutions(given, reading, codes)
        entries = outside_entries(outside, _networks(extra_inputs, settings), settings.signals)
        _check_signals(entries, settings.signals)
        rules = Rules(tolerance, allow_wrapping, codes, reading.offsets)
        report = assemble(entries, rules, settings.signals, settings.model.reference, clocks.meet)
        if not extra_inputs.has_raw_observations:
            clocks.warn_of_the_unused(extra_inputs)

    used = {"signals": settings.signals, "reference": settings.model.reference, "tolerance": tolerance}
    conventions: dict[str, object] = {
        "columns": columns,
        "sign": sign,
        "unit": unit,
        "allow_wrapping": allow_wrapping,
    }
    conventions |= {"antenna_offsets": many(antenna_offsets)} if antenna_offsets else {}
    files = files_of(outside) + extra_inputs.paths
    again = {
        **solutions_again("solutions", given, [own.name for own in outside], conventions),
        "with": absolute(many(extras)),
        "signal": options.get("signal"),
        "reference": settings.model.reference,
        "tolerance": tolerance,
        "allow_wrapping": allow_wrapping,
    }
    metadata = about({**used, **conventions}, files, warnings) | repetition("diff", again)
    report = replace(report, about=metadata)
    if out is not None:
        write_report(report, out)
    return report


def _code_biases(extras: Recognised) -> CodeBiases:
    """Return the code biases among the extras. Without observations, a file of no use is refused."""
    return read_code_biases(extras.code_biases() if extras.has_observations else without_products(extras))


def _networks(extras: Recognised, settings: Settings) -> Mapping[str, Network]:
    """Return those of the observations among the extras. Only codes and phases have a use for products."""
    if not extras.has_observations:
        return {}
    extras = without_idle_antennas(extras)
    return load_as_given(
        extras if extras.has_raw_observations else without_products(extras), settings
    ).networks


def _check_signals(entries: Sequence[Entry], chosen: Sequence[str]) -> None:
    """Raise if signals are chosen, and no solution has any of them."""
    if chosen and not any(set(chosen) & set(signals_of(entry.solution)) for entry in entries):
        raise InputError(f"--signal {','.join(chosen)}: none of the solutions has that signal.")
