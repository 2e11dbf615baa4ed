"""A network's codes and phases, with its orbits and code biases, to one table of wide lanes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from logging import WARNING
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats import catalogue
from phasebias.formats.roles import FOR_NARROW_LANES_ONLY, ORBITS, PRECISE_ORBITS, RAW_OBSERVATIONS
from phasebias.formats.signal_table import read_signal_table
from phasebias.messages import NOTE, InputError, located, log, some
from phasebias.numerics import Array
from phasebias.observations.code_account import code_records, tell_of_codes
from phasebias.observations.code_alignment import on_common_codes
from phasebias.observations.code_differences import network_estimates
from phasebias.observations.input_files import InputFiles
from phasebias.observations.input_options import InputOptions
from phasebias.observations.orbits import Orbits, Samples, check_orbits, sampled
from phasebias.observations.phases import PhaseModel
from phasebias.observations.products.coordinates import given_positions
from phasebias.observations.products.precise import Missing, observed_span, read_products
from phasebias.observations.stations import Stations, read_stations
from phasebias.observations.table import label_codes, usual_steps
from phasebias.observations.wander import with_wander
from phasebias.observations.wide_lanes import Context
from phasebias.signals import Lane, lanes, wide_lane_of
from phasebias.storage.frames import stacked
from phasebias.times import Span, duration, ticks


@dataclass(frozen=True)
class RawNetwork:
    """The wide and extra-wide lanes of all stations, and the positions that are known for them."""

    observations: pd.DataFrame
    positions: dict[str, Array]
    code_biases: list[dict[str, object]] = field(default_factory=list)
    """What became of each tracking code, as plain data."""


def read_raw_network(files: InputFiles, options: InputOptions, positions: Mapping[str, Array]) -> RawNetwork:
    """Form every lane that the files allow and the options want, and warn of what was left out."""
    orbits = _read_orbits(files)
    biases = files.inputs.read_code_biases()
    max_gap = None if options.max_gap is None else duration(options.max_gap, True, "--max-gap")
    min_arc = duration(options.min_arc, True, "--min-arc")
    wanted = _wanted_lanes(options)
    context = Context(
        Orbits(orbits.values()), options.mask, min_arc, max_gap, _phase_model(files, options, wanted)
    )
    given = {name.upper(): position for name, position in positions.items()}
    raw_files = files.inputs.serving(RAW_OBSERVATIONS)
    stations = read_stations(raw_files, wanted, given, context, files.skip)
    if stations.time_limits:
        observed = Span(min(stations.time_limits), max(stations.time_limits))
        check_orbits(orbits, observed)
        biases.check_span(observed.first, observed.last, "the observations")
    estimates = network_estimates(stations.code_differences)
    aligned = on_common_codes(stations.tracked, biases, estimates, stations.losses)
    _warn_of_omissions(stations, context, all_signals=not options.signals)
    tell_of_codes(aligned.codes)
    known = {name: position for name, position in stations.positions.items() if not np.isnan(position[0])}
    observations = with_wander(at_common_epochs(stacked(aligned.frames)))
    return RawNetwork(observations, known, code_records(aligned.codes))


def _read_orbits(files: InputFiles) -> dict[Path, Samples]:
    orbits = {}
    for path, by_satellite in files.read_each(ORBITS).items():
        if by_satellite:
            orbits[path] = sampled(by_satellite)
        else:
            log.warning(located("passed over: it has no GPS, Galileo, BeiDou or QZSS orbits.", path))
    return orbits


def _wanted_lanes(options: InputOptions) -> list[Lane]:
    known = read_signal_table(options.signal_table) if options.signal_table else lanes()
    wanted = [lane for name, lane in known.items() if options.wants(name)]
    if not wanted:
        formats = catalogue.names_for(RAW_OBSERVATIONS)
        raise InputError(
            f"--signal {','.join(options.signals)}: {formats} files can give {', '.join(known)}."
        )
    return wanted


def _phase_model(files: InputFiles, options: InputOptions, wanted: list[Lane]) -> PhaseModel | None:
    """Return what the narrow lanes are made with. If some are wanted in vain, say what is missing."""
    if options.sampling is None:
        return None
    sampling = duration(options.sampling, True, "--sampling")
    asked = [name for name in options.signals if wide_lane_of(name)]
    if options.signals and not asked:
        return None
    wide = [lane for lane in wanted if lane.name.endswith(":WL") and (not asked or lane.narrow_name in asked)]
    usual = [lane for lane in wide if lane.name in lanes() and lane.hertz == lanes()[lane.name].hertz]
    if others := [lane.narrow_name for lane in wide if lane not in usual]:
        log.warning(f"No {some(others)}: narrow lanes are made of the built-in pairs of frequencies only.")
    observed = observed_span(files)
    required = files.inputs.clock_product
    products = read_products(files, observed, required)
    if isinstance(products, Missing):
        message = f"No narrow lane: it takes {products.what}. {products.why}".strip()
        if required:
            message += f" The product's narrow lanes hold with the clocks of {required} alone."
        if asked:
            raise InputError(message)
        within_reach = files.inputs.serving(PRECISE_ORBITS, *FOR_NARROW_LANES_ONLY)
        log.log(WARNING if within_reach else NOTE, message)
        return None
    assert observed
    return PhaseModel(
        products, given_positions(files, (observed.first + observed.last) // 2), usual, sampling
    )


def _warn_of_omissions(stations: Stations, context: Context, all_signals: bool) -> None:
    """Warn, once for the whole network, of what was left out."""
    if all_signals and "R" in stations.systems:
        log.warning(
            "GLONASS is left out: its satellites have different frequencies, so a receiver has no one bias."
        )
    unplaced = sorted(name for name, position in stations.positions.items() if np.isnan(position[0]))
    if not context.orbits:
        log.warning(
            "No orbits were given, so there is no elevation mask and the weights come from the data. "
            f"Add an {catalogue.names_for(ORBITS)} file."
        )
    elif unplaced:
        log.warning(
            f"No position for {some(unplaced)}, so no elevation mask there. Add a table of receiver, x, y, z."
        )
    stations.losses.warn()


def at_common_epochs(frame: pd.DataFrame) -> pd.DataFrame:
    """Thin a station that is faster than all others to their epochs: alone, it closes no loop."""
    if not len(frame):
        return frame
    receiver, times = label_codes(frame, "receiver"), ticks(frame["epoch"])
    order = np.argsort(times, kind="stable")
    steps = usual_steps(receiver[order], times[order])
    rising = np.sort(steps[steps > 0])
    if len(rising) < 2 or rising[0] == rising[1]:
        return frame
    shortest_step, next_step = rising[:2]
    others = steps[receiver] != shortest_step
    return frame[others | np.isin(times, times[others]) | (times % next_step == 0)]
