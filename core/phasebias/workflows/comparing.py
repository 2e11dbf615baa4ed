"""`compare`: solve one network by several strategies, and say whether they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack, cast

from phasebias.hosting.choices import Choice, StrategySpec, StrategySpecs, choose, named_choices
from phasebias.hosting.readers import read_solutions
from phasebias.hosting.registry import registry
from phasebias.messages import collected_warnings, log
from phasebias.network.network import rows_of
from phasebias.network.solution import Solution
from phasebias.numerics import Array, one_blas_thread
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.losses import Losses, Reason, counts_of
from phasebias.observations.recognised import Recognised, recognise
from phasebias.reports.assembly import assemble
from phasebias.reports.report import Report
from phasebias.simulation.networks import simulate_network
from phasebias.simulation.scenario import Scenario
from phasebias.solutions.entry import Entry
from phasebias.solutions.outside import ReadOptions, read_code_biases
from phasebias.storage.frames import stacked
from phasebias.verdict.all_pairs import check_tolerance
from phasebias.verdict.answers import Rules
from phasebias.workflows.arguments import (
    Inputs,
    PathLike,
    Setting,
    Solutions,
    many,
    many_solutions,
    read_options,
)
from phasebias.workflows.destination import check_out, claiming
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.loading import Loaded, load
from phasebias.workflows.metadata import about
from phasebias.workflows.one_clock import OneClock, without_products
from phasebias.workflows.outsiders import files_of, outside_entries
from phasebias.workflows.repeating import absolute, inputs_again, repetition, solutions_again, strategy_again
from phasebias.workflows.reporting import REPORT_FILES, page_drawer, write_report
from phasebias.workflows.running import run_all
from phasebias.workflows.settings import Options, Settings
from phasebias.workflows.simulating import station_positions

_TRUTH = "truth"


@dataclass(frozen=True)
class _Subject:
    """What the strategies are tried on: the user's inputs, or the built-in network with its truth."""

    inputs: Recognised
    positions: Mapping[str, Array] | None = None
    truth: Solution | None = None


@showing_options
@claiming("out")
def compare(
    inputs: Inputs | None = None,
    strategies: StrategySpecs | None = None,
    *,
    against: Solutions | None = None,
    out: PathLike | None = None,
    tolerance: float = 0.1,
    timeout: float | None = None,
    extras: Sequence[PathLike] = (),
    columns: Mapping[str, str] | None = None,
    sign: Setting = None,
    unit: Setting = None,
    antenna_offsets: str | Sequence[str] = (),
    allow_wrapping: bool = False,
    **options: Unpack[Options],
) -> Report:
    """Solve a network by several strategies, and say whether they agree.

    Args:
        inputs: Tables, or RINEX files with their products, or folders of them; or data frames. By default,
            a built-in network with its truth.
        strategies: Each is 'NAME[:KEY=VALUE,...]', a class or an instance. By default, all that are
            installed.
        against: Other programs' solutions to compare too, read as in `diff`.
        out: The folder to write. Without it, nothing is saved.
        tolerance: How far one satellite may differ from the rest, in cycles.
        timeout: The seconds after which a strategy is stopped.
        extras: Code biases, antennas, orbits and clocks that go with those.
        columns: A table's own names for our columns, such as {'receiver': 'site'}.
        sign: -1 if the last plain table has the opposite sign; 'NAME=-1' or 'NAME:NL=-1' for any solution
            or lane.
        unit: 'm' or 'ns' if the last plain table is not in cycles; 'NAME=ns' for any solution.
        antenna_offsets: The solutions that had antenna offsets applied to their wide lanes, and do not say
            so.
        allow_wrapping: Excuse biases that were moved by whole cycles while their integers were kept.
        **options: How inputs are read and modelled, like `signal` and `exclude`.
    """
    settings, specs = Settings.of(options), cast(list[StrategySpec], many(strategies))
    extra_paths = [Path(extra) for extra in many(extras)]
    check_tolerance(tolerance)
    check_out(out, [*REPORT_FILES, "observations.parquet"])
    with collected_warnings() as warnings, one_blas_thread():
        choices = _choices(specs)
        subject = _subject(inputs)

        extra_inputs = recognise(extra_paths if against else [])
        codes = _code_biases(subject.inputs, extra_inputs) if against else read_code_biases(Recognised())
        clocks = OneClock.of(extra_inputs, subject.inputs)
        reading = read_options(
            settings.signals, columns, sign, unit, extra_inputs + subject.inputs, antenna_offsets
        )
        outside = read_solutions(many_solutions(against), reading, codes, _names_taken(choices, subject))

        loaded = load(subject.inputs, settings, subject.positions, [] if out is None else [page_drawer])
        loaded = _without_idle_signals(loaded, settings.signals)
        solved = run_all(choices, loaded.networks, settings, timeout, isolate=True, pairs=loaded.pairs)
        loaded = loaded.with_narrow_lanes(solved.stations, solved.losses)
        for entry in solved.entries:
            entry.solution = loaded.with_code_biases(entry.solution)
        entries = solved.entries + _truth_entries(subject, choices, codes, loaded)
        entries += outside_entries(outside, loaded.networks, settings.signals)
        rules = Rules(tolerance, allow_wrapping, codes, reading.offsets)
        report = assemble(entries, rules, settings.signals, settings.model.reference, clocks.meet)
        clocks.warn_of_the_unused(extra_inputs)

    used = {"strategies": _as_given(specs, choices), "tolerance": tolerance, "timeout": timeout}
    used |= {"allow_wrapping": True} if allow_wrapping else {}
    files = loaded.files + extra_paths + files_of(outside)
    metadata = about(settings.plain() | used, files, warnings, loaded.positions, loaded.code_biases)
    conventions = {"columns": columns, "sign": sign, "unit": unit, "antenna_offsets": antenna_offsets}
    again = {
        "inputs": [] if subject.truth else inputs_again(inputs, subject.inputs),
        "strategy": [strategy_again(spec) for spec in specs] or [choice.name for choice in choices],
        **solutions_again("against", against, [own.name for own in outside], conventions),
        "with": absolute(extra_paths),
        "tolerance": tolerance,
        "timeout": timeout,
        "allow_wrapping": allow_wrapping,
    }
    metadata |= repetition("compare", again | dict(options))
    report = _with_its_data(report, loaded, metadata | {"stood_aside": _stood_aside(entries)})
    if out is not None:
        write_report(report, out)
    return report


def _choices(specs: Sequence[StrategySpec]) -> list[Choice]:
    """Return the strategies to run. A broken plugin that is not among them still gets a warning."""
    choices = named_choices(specs)
    if specs:
        for failure in registry().failures:
            log.warning(f"The plugin '{failure.name}' ({failure.package}) failed to load: {failure.message}")
    return choices


def _subject(inputs: Inputs | None) -> _Subject:
    given = Recognised() if inputs is None else recognise(inputs)
    if given.paths or given.frames:
        return _Subject(given)
    simulation = simulate_network(Scenario())
    return _Subject(recognise(simulation.observations), station_positions(simulation), simulation.truth)


def _code_biases(inputs: Recognised, extras: Recognised) -> CodeBiases:
    """Return the code biases that go with outside solutions: the extras, and any among the inputs."""
    return read_code_biases(without_products(extras) + inputs.pure_code_biases())


def _names_taken(choices: Sequence[Choice], subject: _Subject) -> list[str]:
    names = [choice.name for choice in choices]
    if subject.truth is not None:
        names.append(_TRUTH)
    return names


def _without_idle_signals(loaded: Loaded, chosen: Sequence[str]) -> Loaded:
    """Leave out the signals that nobody asked for and that have no closure, unless no signal has one.

    RINEX files often allow a signal that a station or two track. It must not spoil the others' verdict.
    """
    networks = loaded.networks
    idle = [signal for signal in networks if signal in loaded.raw_signals and not networks[signal].closures]
    if chosen or not idle or len(idle) == len(networks):
        return loaded
    log.warning(f"Left out {', '.join(idle)}: no closure, since too few stations share its satellites.")
    lost = [Losses.of(counts_of(rows_of(networks[signal])), Reason.NO_CLOSURE) for signal in idle]
    kept = {signal: networks[signal] for signal in networks if signal not in idle}
    pairs = [pair for pair in loaded.pairs if pair.signals[0] in kept]
    return replace(loaded, networks=kept, losses=sum(lost, loaded.losses), pairs=pairs)


def _truth_entries(
    subject: _Subject, choices: Sequence[Choice], codes: CodeBiases, loaded: Loaded
) -> list[Entry]:
    """Return the truth as one more solution to compare, if it is known."""
    if subject.truth is None:
        return []
    taken = [choice.name for choice in choices]
    (truth,) = read_solutions({_TRUTH: subject.truth}, ReadOptions(), codes, taken)
    return [Entry(truth.name, truth.solution, own_data=True, observed=loaded.networks)]


def _as_given(specs: Sequence[StrategySpec], choices: Sequence[Choice]) -> list[str]:
    """Return the strategies for the metadata: text keeps its options, so that a run can be repeated."""
    if not specs:
        return [choice.name for choice in choices]
    return [spec if isinstance(spec, str) else choose(spec).name for spec in specs]


def _stood_aside(entries: Sequence[Entry]) -> list[str]:
    """Return a sentence for each strategy that is not made for some of the networks."""
    sentences = []
    for entry in entries:
        if reasons := list(entry.stood_aside.values()):
            sentences.append(f"{entry.name} stood aside on {', '.join(entry.stood_aside)}: {reasons[0]}.")
    return sentences


def _with_its_data(report: Report, loaded: Loaded, metadata: dict[str, object]) -> Report:
    """Return the report with the observations that were solved, and with what vetting found in them."""
    observations = stacked(rows_of(network) for network in loaded.as_observed.values())
    return replace(report, observations=observations, about=metadata, **loaded.tables)
