"""A network's codes and phases, with its orbits and code biases, to one table of wide lanes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from logging import WARNING
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.constellations import RENUMBERING, Blocks
from phasebias.formats import catalogue
from phasebias.formats.roles import ANTENNAS, FOR_NARROW_LANES_ONLY, ORBITS, PRECISE_ORBITS, RAW_OBSERVATIONS
from phasebias.formats.signal_table import read_signal_table
from phasebias.messages import NOTE, InputError, located, log, some
from phasebias.names import station_of
from phasebias.numerics import Array
from phasebias.observations.bands import split_by_band
from phasebias.observations.beidou import given_blocks
from phasebias.observations.code_account import code_records, tell_of_codes
from phasebias.observations.code_alignment import on_common_codes
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.code_differences import network_estimates
from phasebias.observations.common_epochs import at_common_epochs, warn_of_lone_epochs
from phasebias.observations.input_files import InputFiles
from phasebias.observations.input_options import InputOptions
from phasebias.observations.loss_warnings import tell_in_sum, tell_of_members
from phasebias.observations.losses import Losses, Reason, counts_of
from phasebias.observations.orbits import Orbits, Samples, check_orbits, meet, sampled
from phasebias.observations.phases import PhaseModel
from phasebias.observations.products.coordinates import given_positions
from phasebias.observations.products.precise import Missing, observed_span, read_products
from phasebias.observations.products.rough import read_rough_products
from phasebias.observations.stations import Stations, read_stations
from phasebias.observations.wander import with_wander
from phasebias.observations.wide_lanes import Context
from phasebias.signals import BANDS, Lane, band_signal, lane_of_set, lanes, wide_lane_of
from phasebias.storage.frames import stacked
from phasebias.times import campaigns, duration, show_span, ticks, whole_span


@dataclass(frozen=True)
class RawNetwork:
    """The wide and extra-wide lanes of all stations, and the positions that are known for them."""

    observations: pd.DataFrame
    positions: dict[str, Array]
    code_biases: list[dict[str, object]] = field(default_factory=list)
    """What became of each tracking code, as plain data."""
    losses: Losses = field(default_factory=Losses)
    bands: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The observations of the bands that were read uncombined."""


def read_raw_network(files: InputFiles, options: InputOptions, positions: Mapping[str, Array]) -> RawNetwork:
    """Form every lane that the files allow and the options want, and warn of what was left out."""
    orbits = _read_orbits(files)
    biases = files.inputs.read_code_biases()
    max_gap = None if options.max_gap is None else duration(options.max_gap, True, "--max-gap")
    min_arc = duration(options.min_arc, True, "--min-arc")
    combined, uncombined = _wanted_lanes(options)
    wanted = combined + uncombined
    blocks = given_blocks(files, options.blocks) if any(lane.system == "C" for lane in wanted) else Blocks()
    phases, bands = _phase_model(files, options, combined), _band_model(files, options, uncombined)
    context = Context(
        Orbits(orbits.values()), options.mask, min_arc, max_gap, phases, blocks, options.strict, bands
    )
    stations = read_stations(files.inputs.serving(RAW_OBSERVATIONS), wanted, positions, context, files.skip)
    _check_times(stations, orbits, biases)

    losses = stations.losses
    for lane in phases.lanes if phases else []:
        losses.merge(losses.for_narrow_lane(lane.name))
    two_codes = [own for own in stations.tracked if own.lane.has_second_code and not own.lane.is_one_band]
    aligned = on_common_codes(two_codes, biases, network_estimates(stations.code_differences), losses)
    moved = {id(own): frame for own, frame in zip(two_codes, aligned.frames, strict=True)}
    frames = [(own.lane, moved.get(id(own), own.frame)) for own in stations.tracked]
    of_bands = {lane.name: set(map(band_signal, lane.band_names)) for lane in uncombined}
    every_epoch = stacked(frame for lane, frame in frames if lane.name not in of_bands)
    observations = at_common_epochs(every_epoch)
    losses.merge(Losses.between(every_epoch, observations, Reason.THINNED))
    by_band = stacked(
        own for lane, frame in frames if lane.name in of_bands for own in split_by_band(frame, lane)
    )
    losses = losses.renamed(of_bands)

    _warn_of_omissions(stations, context, files, options)
    tell_in_sum(losses)
    kept = counts_of(observations) + counts_of(by_band)
    losses = _of_signals_that_matter(losses, {link.signal for link in kept}, options)
    if kept:
        tell_of_members(losses, kept, stations.spans, options.signals)
    for table in (observations, by_band):
        if len(table):
            warn_of_lone_epochs(table)
    tell_of_codes(aligned.codes)
    known = {name: position for name, position in stations.positions.items() if not np.isnan(position[0])}
    return RawNetwork(with_wander(observations), known, code_records(aligned.codes), losses, by_band)


def _check_times(stations: Stations, orbits: dict[Path, Samples], biases: CodeBiases) -> None:
    """Refuse products of another time, and name the files that are so themselves.

    A station that gives nothing has no say, and is named later.
    """
    if not stations.spans:
        return
    giving = {station_of(lane.receiver) for lane in stations.tracked}
    files = {
        key: span for key, span in stations.file_spans.items() if key[0] in giving
    } or stations.file_spans
    groups = sorted(campaigns(files.values()), key=len, reverse=True)
    met = [group for group in groups if meet(orbits, whole_span(group))]
    if not met:
        check_orbits(orbits, whole_span(groups[0]))
    for (station, path), span in files.items():
        if station in giving and not any(span in group for group in met):
            note = (
                f"it is dated {show_span(*span)}, far from the orbits and the other files, and gives nothing."
            )
            log.warning(located(note, path))
    observed = whole_span(span for group in met for span in group)
    biases.check_span(observed.first, observed.last, "the observations")


def _of_signals_that_matter(losses: Losses, formed: set[str], options: InputOptions) -> Losses:
    """Leave out of the account what was not asked for, and the lanes that no station tracks.

    A system of which nothing is formed stays, under its wide lane.
    """
    untelling = (Reason.NOT_TRACKED, Reason.DAMAGED, Reason.UNUSED_SYSTEM)
    tracked = {
        link.signal for link, why in losses.dropped if why not in untelling and not link.signal.endswith("NL")
    }
    listed = formed | tracked | set(options.signals)
    if not options.signals:
        for system in {link.signal[0] for link, _ in losses.dropped} - {signal[0] for signal in listed}:
            listed |= {system, f"{system}:WL"}
    elif not formed:
        listed |= {link.signal for link, _ in losses.dropped}
    return losses.where(lambda link, _: link.signal in listed)


def _read_orbits(files: InputFiles) -> dict[Path, Samples]:
    orbits = {}
    for path, by_satellite in files.read_each(ORBITS).items():
        if by_satellite:
            orbits[path] = sampled(by_satellite)
        else:
            log.warning(located("passed over: it has no GPS, Galileo, BeiDou or QZSS orbits.", path))
    return orbits


def _wanted_lanes(options: InputOptions) -> tuple[list[Lane], list[Lane]]:
    """Return the lanes that are combined from codes and phases, and those that stand for bands."""
    known = read_signal_table(options.signal_table) if options.signal_table else lanes()
    bands = BANDS | {
        name: band for lane in known.values() for name, band in zip(lane.band_names, lane.bands, strict=True)
    }
    uncombined = [lane_of_set(names, bands) for names in options.band_sets]
    combined = [lane for name, lane in known.items() if options.wants(name)]
    if options.lanes_without_codes:
        combined = [lane for lane in combined if lane.name in options.signals and lane.name.endswith("EWL")]
    if not combined and not uncombined:
        formats = catalogue.names_for(RAW_OBSERVATIONS)
        raise InputError(
            f"--signal {','.join(options.signals)}: {formats} files can give {', '.join(known)}; "
            f"the bands {', '.join(map(band_signal, BANDS))}; and two of those together, like G:L1+L2."
        )
    return combined, uncombined


def _band_model(files: InputFiles, options: InputOptions, uncombined: list[Lane]) -> PhaseModel | None:
    """Return what the bands are modelled with, if any are wanted."""
    if not uncombined or not (observed := observed_span(files)):
        return None
    if options.sampling is None:
        raise InputError(
            f"{uncombined[0].name} needs a model of the ranges, which this command has not. Use solve."
        )
    positions = given_positions(files, (observed.first + observed.last) // 2)
    sampling = duration(options.sampling, True, "--sampling")
    return PhaseModel(read_rough_products(files, observed), positions, uncombined, sampling)


def _phase_model(files: InputFiles, options: InputOptions, wanted: list[Lane]) -> PhaseModel | None:
    """Return what the narrow lanes are made with. If some are wanted in vain, say what is missing."""
    if options.sampling is None or options.lanes_without_codes:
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


def _warn_of_omissions(
    stations: Stations, context: Context, files: InputFiles, options: InputOptions
) -> None:
    """Warn, once for the whole network, of what was left out."""
    if "C" not in stations.systems and not context.bands:
        files.pass_over_the_antennas()
    if not options.signals and "R" in stations.systems:
        log.warning(
            "GLONASS is left out: its satellites have different frequencies, so a receiver has no one bias."
        )
    unplaced = sorted(name for name, position in stations.positions.items() if np.isnan(position[0]))
    unplaced = [name for name in unplaced if name not in stations.misplaced]
    second = [lane for lane in stations.tracked if lane.fleet]
    if not context.orbits:
        uncorrected = " BeiDou-2's codes keep their bias with the elevation." if second else ""
        log.warning(
            "No orbits were given, so there is no elevation mask and the weights come from the data."
            f"{uncorrected} Add an {catalogue.names_for(ORBITS)} file."
        )
    elif unplaced:
        log.warning(
            f"No position for {some(unplaced)}, so no elevation mask there. Add a table of receiver, x, y, z."
        )
    late = {
        name
        for lane in second
        for name in lane.frame["satellite"][ticks(lane.frame["epoch"]) > RENUMBERING].unique()
    }
    if (unsure := sorted(late - dict(options.blocks).keys())) and not files.inputs.serving(ANTENNAS):
        log.warning(
            f"{some(unsure)} were taken for BeiDou-2, whose numbers have been going to BeiDou-3 "
            "since April 2026. "
            "Add an antenna file of that time, or give their blocks with --beidou."
        )
