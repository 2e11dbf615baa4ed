"""The tests between reading observations and modelling them, which every workflow shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from phasebias.messages import count, log, some
from phasebias.network.band_pair import ionosphere_for
from phasebias.network.modelling import ModelOptions
from phasebias.numerics import FEW_ROWS, side_by_side
from phasebias.observations.inputs import Prepared
from phasebias.observations.losses import Losses, Reason
from phasebias.observations.phase_columns import (
    RESIDUAL,
    VETTED_COLUMNS,
    has_phases,
    is_band,
    method_of,
    with_vetted_columns,
)
from phasebias.parallel.forking import meanwhile
from phasebias.parallel.shares import can_share
from phasebias.quality.excluding import without
from phasebias.quality.judging import Member, Record
from phasebias.signals import Lane, band_of, band_signal, lanes
from phasebias.storage.frames import used_labels
from phasebias.workflows.band_choice import band_groups, without_codes
from phasebias.workflows.settings import Settings, VettingOptions

_WORTH_A_PROCESS = 50_000
"""The phases of fewer rows are vetted before a process has started."""


@dataclass(frozen=True)
class Vetted:
    """The observations that passed, and the account of those that did not."""

    observations: dict[str, pd.DataFrame]
    """By signal."""
    findings: dict[str, pd.DataFrame]
    """By name, such as `faults`. Every workflow that keeps findings writes each under its name."""
    excluded: dict[str, dict[Member, Record]]
    """By signal: the stations and satellites that the user left out."""
    losses: Losses
    """All that has been dropped so far, in reading too."""


@dataclass(frozen=True)
class UnderWay:
    """A vetting whose lanes are screened. Their phases may be being vetted in other processes."""

    lanes: dict[str, pd.DataFrame]
    """By signal: rows that `finished` will give again, with nothing changed but their VETTED_COLUMNS."""
    finished: Callable[[], Vetted]
    """Waits for the rest."""
    is_apart: bool
    """Whether other processes are at work, so that this one has time to spare."""


def vet(prepared: Prepared, settings: Settings) -> Vetted:
    """Return each signal's observations, after the tests that the settings ask for."""
    with vetting(prepared, settings) as under_way:
        return under_way.finished()


@contextmanager
def vetting(prepared: Prepared, settings: Settings) -> Iterator[UnderWay]:
    """Do the same, and let the block work on the lanes while the phases that they carry are vetted."""
    remainder = without(prepared.table, settings.vetting.exclude)
    losses = prepared.losses + Losses.between(prepared.table, remainder.table, Reason.EXCLUDED)
    given = Vetted(_by_signal(remainder.table), {}, remainder.records, losses)
    to_screen = _signals_to_screen(given, prepared, settings.vetting)
    combined = [
        signal for signal, rows in given.observations.items() if not (is_band(rows) or method_of(rows))
    ]
    screened = _screened(given, [signal for signal in to_screen if signal in combined], settings.model)
    tables = {signal: screened.observations[signal] for signal in combined}
    carrying = [signal for signal, rows in tables.items() if has_phases(rows) and signal in lanes()]

    def vet_phases(signal: str) -> _Phases:
        return _vetted_phases(tables[signal], lanes()[signal], signal in to_screen, settings.model)

    is_apart = _WORTH_A_PROCESS <= sum(len(tables[signal]) for signal in carrying) < FEW_ROWS and can_share()
    with meanwhile(vet_phases, carrying, is_apart) as phases:

        def finished() -> Vetted:
            if is_apart:
                log.info(f"Weighing {some([lanes()[signal].narrow_name for signal in carrying])}")
            vetted = _with_phases(screened, dict(zip(carrying, phases(), strict=True)))
            for signals in band_groups(vetted.observations, settings):
                vetted = _with_bands_vetted(vetted, signals, signals[0] in to_screen, settings)
            return _with_its_losses(vetted, given, settings)

        remade = {lane.name for lane in settings.reading.lanes_without_codes}
        yield UnderWay(
            {name: rows for name, rows in tables.items() if name not in remade}, finished, is_apart
        )


def _with_its_losses(vetted: Vetted, given: Vetted, settings: Settings) -> Vetted:
    losses = given.losses
    for signal, rows in vetted.observations.items():
        losses.merge(Losses.between(given.observations[signal], rows, Reason.SCREENED))
    observations, losses = without_codes(vetted.observations, losses, settings)
    return replace(vetted, observations=observations, losses=losses)


def _by_signal(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return each signal's rows. A table of one signal, which may be large, is not copied."""
    _, signals = used_labels(table["signal"].array)
    if len(signals) == 1:
        return {signals[0]: table}
    tables = {signal: table[table["signal"] == signal].reset_index(drop=True) for signal in signals}
    return tables | {
        signal: rows.dropna(axis=1, how="all") for signal, rows in tables.items() if band_of(signal)
    }


def _signals_to_screen(vetted: Vetted, prepared: Prepared, options: VettingOptions) -> list[str]:
    if options.screen is None:
        return [signal for signal in vetted.observations if signal in prepared.raw_signals]
    return list(vetted.observations) if options.screen else []


def _screened(vetted: Vetted, signals: list[str], model: ModelOptions) -> Vetted:
    """Return the observations without the outliers and slips of these signals, which become `faults`."""
    if not signals:
        return vetted
    from phasebias.quality.screening import screen  # its statistics are slow to load

    observations, faults = dict(vetted.observations), []
    log.info(f"Screening {some(signals)}")
    tables = [observations[signal] for signal in signals]
    screened = side_by_side(lambda rows: screen(rows, model), tables, sum(map(len, tables)))
    for signal, (kept, found) in zip(signals, screened, strict=True):
        observations[signal] = kept
        faults.append(found)
        if ambiguous := int((found["alternatives"] != "").sum()):
            log.info(
                f"{signal}: {count(ambiguous, 'fault')} cannot be told apart from others; "
                "see `alternatives` in faults.parquet"
            )
    findings = vetted.findings | {"faults": pd.concat(faults, ignore_index=True)}
    return replace(vetted, observations=observations, findings=findings)


class _Phases(NamedTuple):
    """What vetting made of the phases in a wide lane's rows."""

    columns: pd.DataFrame
    faults: pd.DataFrame | None
    """None if they were not screened."""


def _vetted_phases(rows: pd.DataFrame, lane: Lane, screening: bool, model: ModelOptions) -> _Phases:
    """Weigh the narrow lane of one wide `lane`, and screen it if that is wanted."""
    from phasebias.quality.phase_vetting import PhaseVetting  # its statistics are slow to load

    log.info(f"Weighing {lane.narrow_name}")
    steps, faults = PhaseVetting(lane, model), None
    was_weighed = "phase_sigma" in rows and rows["phase_sigma"].count() >= rows[RESIDUAL].count()
    if not was_weighed:
        rows = steps.weighed(rows)
    if screening:
        log.info(f"Screening {lane.narrow_name}")
        rows, faults = steps.screened(rows)
        if not was_weighed and (faults["kind"] == "slip").any():  # which had raised the sigmas
            rows = steps.weighed(rows)
    return _Phases(steps.with_positions_tried(rows)[list(VETTED_COLUMNS)], faults)


def _with_phases(vetted: Vetted, by_signal: dict[str, _Phases]) -> Vetted:
    """Return the observations with their vetted phases, and the findings with those faults."""
    observations, findings = dict(vetted.observations), dict(vetted.findings)
    for signal, phases in by_signal.items():
        observations[signal] = with_vetted_columns(observations[signal], phases.columns)
        if phases.faults is not None:
            findings["faults"] = pd.concat([findings["faults"], phases.faults], ignore_index=True)
    return replace(vetted, observations=observations, findings=findings)


def _with_bands_vetted(vetted: Vetted, signals: list[str], screening: bool, settings: Settings) -> Vetted:
    """Return the observations with one band, or two, weighed, and screened if wanted."""
    from phasebias.quality.band_vetting import vet_bands  # its statistics are slow to load

    log.info(f"Weighing {' and '.join(signals)}")
    bands = [vetted.observations[signal] for signal in signals]
    asked = signals in [list(map(band_signal, pair)) for pair in settings.reading.band_pairs]
    ionosphere = ionosphere_for(bands, settings.model) if asked or len(bands) == 1 else "free"
    rows, faults = vet_bands(bands, ionosphere, settings.model, screening)
    findings = vetted.findings
    if faults:
        earlier = [findings["faults"]] if "faults" in findings else []
        findings = findings | {"faults": pd.concat([*earlier, *faults], ignore_index=True)}
    return replace(
        vetted, observations=vetted.observations | dict(zip(signals, rows, strict=True)), findings=findings
    )
