"""The way from inputs to networks, which the workflows share; `networks` is that way alone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from phasebias.hosting.warming import warm_up
from phasebias.messages import InputError, log, some
from phasebias.names import receiver_called
from phasebias.network.band_pair import BandPair, ionosphere_for
from phasebias.network.build import build_network
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of, rows_of, with_rows
from phasebias.network.solution import Solution
from phasebias.numerics import Array, one_blas_thread, side_by_side
from phasebias.observations.inputs import Prepared, read_inputs
from phasebias.observations.losses import Losses, Reason
from phasebias.observations.phase_columns import method_of, with_vetted_columns
from phasebias.observations.recognised import Recognised, recognise
from phasebias.quality.judging import Judged, Member, Record, as_they_are, judge
from phasebias.quality.stations_table import stations_table, warn_of
from phasebias.signals import band_signal
from phasebias.solutions.ionospheric_fixing import ARC_SIGMA
from phasebias.storage.frames import stacked
from phasebias.storage.parquet import provenance
from phasebias.workflows.arguments import Inputs
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.settings import Options, Settings
from phasebias.workflows.vetting import Vetted, vet, vetting

_MOST_RECEIVERS_NAMED = 12

_HOPELESS_ARC_SIGMA = 0.2


@dataclass(frozen=True)
class Loaded:
    """The networks of some inputs."""

    networks: dict[str, Network]
    """By signal."""
    findings: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables of what vetting found, by name."""
    files: list[Path] = field(default_factory=list)
    """Those of the input files that were of use."""
    positions: dict[str, Array] = field(default_factory=dict)
    """By station: earth-fixed x, y and z, in metres."""
    raw_signals: set[str] = field(default_factory=set)
    """The signals that were formed here, from codes and phases."""
    excluded: dict[str, dict[Member, Record]] = field(default_factory=dict)
    """By signal: the stations and satellites that the user left out."""
    code_biases: list[dict[str, object]] = field(default_factory=list)
    """What became of each tracking code."""
    losses: Losses = field(default_factory=Losses)
    """The observations of the inputs that are not in the networks."""
    pairs: list[BandPair] = field(default_factory=list)
    """The bands that are adjusted together. Their `networks` are less the ionosphere's float estimate."""

    @property
    def as_observed(self) -> dict[str, Network]:
        """The networks, with the ionosphere still in all of them."""
        return self.networks | {network.signal: network for pair in self.pairs for network in pair.networks}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """What a solution or a report keeps of the way from the inputs, by name."""
        return self.findings | {"losses": self.losses.table()}

    def with_code_biases(self, solution: Solution) -> Solution:
        """Return a solution of these networks that knows what became of each tracking code."""
        if not self.code_biases:
            return solution
        return replace(solution, info=solution.info | {"code_biases": self.code_biases})

    def with_narrow_lanes(self, records: Mapping[str, Mapping[Member, Record]], losses: Losses) -> "Loaded":
        """Return this with what became of the stations in further signals, and what those lost."""
        if not records:
            return self
        tables = [self.findings.get("stations", pd.DataFrame()), stations_table(records)]
        return replace(
            self, findings=self.findings | {"stations": stacked(tables)}, losses=self.losses + losses
        )


@showing_options
def networks(inputs: Inputs, **options: Unpack[Options]) -> dict[str, Network]:
    """Return each signal's network as strategies get it: screened, and without its bad stations.

    Args:
        inputs: Tables, or RINEX files with their products, or folders of them; or data frames.
        **options: How inputs are read and modelled, like `signal` and `exclude`.
    """
    settings = Settings.of(options)
    with one_blas_thread():
        return load(recognise(inputs), settings).networks


def load(
    inputs: Recognised,
    settings: Settings,
    positions: Mapping[str, Array] | None = None,
    errands: Iterable[Callable[[], object]] = (),
) -> Loaded:
    """Return the networks that strategies are given: read, vetted, modelled, and with their stations judged.

    `positions`, earth-fixed in metres, override those in the inputs. `errands` are done only if there is
    time to spare, while other processes work.
    """
    prepared = _read(inputs, settings, positions)
    with vetting(prepared, settings) as under_way:
        lanes = _built(under_way.lanes, prepared, settings)
        outcomes = _judged(lanes, settings)
        if under_way.is_apart:
            _look_ahead(outcomes.values(), prepared.files, errands)
        vetted = under_way.finished()
    for signal, network in lanes.items():
        if (rows := vetted.observations[signal]) is not under_way.lanes[signal]:
            lanes[signal], outcomes[signal] = _with_vetted_phases(network, outcomes[signal], rows)
    others = {signal: rows for signal, rows in vetted.observations.items() if signal not in lanes}
    loaded = _loaded(prepared, vetted, lanes | _built(others, prepared, settings))

    pairs = list(_band_pairs(loaded, settings))
    paired = {own.signal: own for pair in pairs for own in pair.corrected(pair.model.floats, np.array(True))}
    loaded = replace(loaded, networks=loaded.networks | paired, pairs=pairs)
    outcomes |= _judged(
        {signal: loaded.networks[signal] for signal in others if signal not in paired}, settings
    )
    return _as_judged(loaded, outcomes, settings)


def _look_ahead(
    outcomes: Iterable[Judged], files: list[Path], errands: Iterable[Callable[[], object]]
) -> None:
    """Use a wait for what solving and writing will need. Each of these is remembered."""
    warm_up()
    provenance({}, files)
    for outcome in outcomes:
        _ = layout_of(outcome.network).tracks
    for errand in errands:
        errand()


def _with_vetted_phases(network: Network, outcome: Judged, vetted: pd.DataFrame) -> tuple[Network, Judged]:
    """Return a wide lane's network, as given and as judged, with the phases of its `vetted` rows."""
    given = with_rows(network, with_vetted_columns(rows_of(network), vetted))
    if outcome.network is network:
        return given, replace(outcome, network=given)
    rows = with_vetted_columns(rows_of(outcome.network), outcome.without_the_excluded(vetted))
    return given, replace(outcome, network=with_rows(outcome.network, rows))


def _as_judged(loaded: Loaded, outcomes: Mapping[str, Judged], settings: Settings) -> Loaded:
    """Return the networks that judging left, with the record of their stations, and warn of its findings."""
    judged, records = {}, dict(loaded.excluded)
    for signal, network in loaded.networks.items():
        if not (outcome := outcomes.get(signal)):
            judged[signal], records[signal] = network, as_they_are(network) | records.get(signal, {})
            continue
        warn_of(signal, outcome.records)
        loaded.losses.merge(Losses.between(rows_of(network), rows_of(outcome.network), Reason.BAD))
        if settings.model.arc_sigma == "auto" and outcome.network.arc_sigma >= _HOPELESS_ARC_SIGMA:
            log.warning(
                f"{signal}: the closures hardly lie near integers, so the arc sigma came out at "
                f"{outcome.network.arc_sigma:g} cycle, and few will be fixed. Check the code biases, add "
                "stations or hours, or give --arc-sigma if you know it."
            )
        judged[signal], records[signal] = outcome.network, outcome.records | records.get(signal, {})
    return replace(loaded, networks=judged, findings=loaded.findings | {"stations": stations_table(records)})


def _judged(networks: Mapping[str, Network], settings: Settings) -> dict[str, Judged]:
    """Judge each network's stations; but not where the ionosphere would pass for their errors."""
    chosen = {signal: network for signal, network in networks.items() if not method_of(rows_of(network))}
    if chosen:
        log.info(f"Judging the stations of {some(list(chosen))}")
    outcomes = side_by_side(
        lambda network: judge(network, settings.model, settings.vetting.keep_all),
        chosen.values(),
        sum(len(rows_of(network)) for network in chosen.values()),
    )
    return dict(zip(chosen, outcomes, strict=True))


def _band_pairs(loaded: Loaded, settings: Settings) -> Iterator[BandPair]:
    for bands in settings.reading.band_pairs:
        first, second = (loaded.networks[band_signal(band)] for band in bands)
        ionosphere = ionosphere_for([rows_of(first), rows_of(second)], settings.model)
        log.info(f"Adjusting {first.signal} and {second.signal} together")
        yield BandPair.of((first, second), ionosphere, settings.model)


def load_as_given(
    inputs: Recognised, settings: Settings, positions: Mapping[str, Array] | None = None
) -> Loaded:
    """Return the networks with every station, good or bad, for work that takes each station alone."""
    prepared = _read(inputs, settings, positions)
    vetted = vet(prepared, settings)
    return _loaded(prepared, vetted, _built(vetted.observations, prepared, settings))


def _read(inputs: Recognised, settings: Settings, positions: Mapping[str, Array] | None) -> Prepared:
    log.info("Reading the inputs")
    prepared = read_inputs(inputs, settings.reading)
    prepared.positions.update(positions or {})
    _check_reference(settings.model.reference, prepared.table)
    return prepared


def _built(tables: Mapping[str, pd.DataFrame], prepared: Prepared, settings: Settings) -> dict[str, Network]:
    """Return the network of each signal's rows."""
    if tables:
        log.info(f"Building the network of {some(list(tables))}")
    built = side_by_side(
        lambda rows: build_network(rows, _model_for(rows, settings.model), prepared.positions),
        tables.values(),
        sum(map(len, tables.values())),
    )
    return dict(zip(tables, built, strict=True))


def _loaded(prepared: Prepared, vetted: Vetted, networks: Mapping[str, Network]) -> Loaded:
    return Loaded(
        {signal: networks[signal] for signal in vetted.observations},
        vetted.findings,
        prepared.files,
        prepared.positions,
        prepared.raw_signals,
        vetted.excluded,
        prepared.code_biases,
        vetted.losses,
    )


def _model_for(rows: pd.DataFrame, model: ModelOptions) -> ModelOptions:
    """The ionosphere in a wide lane without codes would pass for arc errors, so those are not estimated."""
    return replace(model, arc_sigma=ARC_SIGMA) if method_of(rows) and model.arc_sigma == "auto" else model


def _check_reference(reference: str | None, observations: pd.DataFrame) -> None:
    receivers = list(observations["receiver"].cat.categories)
    if reference is not None and not receiver_called(reference, receivers):
        raise InputError(
            f"--reference {reference}: there is no such receiver. "
            f"There are {some(receivers, _MOST_RECEIVERS_NAMED)}."
        )
