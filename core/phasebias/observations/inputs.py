"""Any mix of input files to one observations table: first `recognise`, then `read_inputs`."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.plain_table import Table
from phasebias.formats.records import ArcFlags
from phasebias.formats.roles import ARC_FLAGS, FLOAT_AMBIGUITIES, OBSERVATION_TABLE, POSITIONS
from phasebias.formats.table_kinds import float_ambiguities_in
from phasebias.messages import InputError, located, log
from phasebias.names import receiver_called
from phasebias.numerics import Array
from phasebias.observations.float_arcs import one_row_an_arc, sample_arcs
from phasebias.observations.identity import names_apart
from phasebias.observations.input_files import InputFiles
from phasebias.observations.input_options import InputOptions
from phasebias.observations.loss_warnings import main_cause
from phasebias.observations.losses import Losses
from phasebias.observations.phase_columns import RESIDUAL, has_phases
from phasebias.observations.raw_network import RawNetwork, read_raw_network
from phasebias.observations.recognised import Recognised
from phasebias.observations.table import clean_observations, marked_as_from_rinex
from phasebias.signals import band_signal
from phasebias.storage.frames import stacked
from phasebias.storage.parquet import read_provenance


@dataclass
class Prepared:
    """Clean observations, and what came with them."""

    table: pd.DataFrame
    positions: dict[str, Array] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    raw_signals: set[str] = field(default_factory=set)
    """The signals that were formed from codes and phases here."""
    code_biases: list[dict[str, object]] = field(default_factory=list)
    """What became of each tracking code, here or when a table among the inputs was prepared."""
    losses: Losses = field(default_factory=Losses)
    """The records of the files of codes and phases that are not in the table."""


def read_inputs(inputs: Recognised, options: InputOptions) -> Prepared:
    """Return the observations in tables, in files of codes and phases, and in float ambiguities."""
    frames = [Table(frame) for frame in inputs.frames]
    files = InputFiles(inputs, options.strict)
    files.pass_over_the_useless(bool(options.band_sets))
    remembered = _remembered_positions(files)
    renamed = names_apart(remembered)
    positions = _given_positions(files, remembered, renamed)
    tables = list(files.read_each(OBSERVATION_TABLE).values())
    tables += [frame for frame in frames if "wide_lane" not in frame]
    raw = _raw_network(files, options, positions)
    floats = _float_observations(files, [frame for frame in frames if "wide_lane" in frame])
    formed = (marked_as_from_rinex(raw.observations), raw.bands, *floats)
    tables += [Table(frame) for frame in formed if len(frame)]
    if not tables:
        cause = main_cause(raw.losses)
        raise InputError(
            f"The inputs give no usable arc of {', '.join(options.signals) or 'any signal'}"
            f"{f': {cause}' if cause else ''}. "
            "It takes code and phase on each of its bands for as long as --min-arc, and an orbit "
            "if any are given."
        )
    table = _wanted_signals(clean_observations(tables, options.max_gap, renamed), options)
    if not inputs.has_raw_observations and has_phases(table):
        note = "it does not reach the narrow lane, whose positions were settled by `prepare`. Give it there."
        for file in inputs.serving(POSITIONS):
            log.warning(located(note, file.path))
    return Prepared(
        table=table,
        positions=positions | raw.positions,
        files=files.used(),
        raw_signals={
            name for own in (raw.observations, raw.bands) if len(own) for name in own["signal"].unique()
        },
        code_biases=_remembered_code_biases(files) + raw.code_biases,
        losses=raw.losses,
    )


def _remembered_code_biases(files: InputFiles) -> list[dict[str, object]]:
    tables = files.inputs.serving(OBSERVATION_TABLE)
    return [record for file in tables for record in read_provenance(file.path).get("code_biases", [])]


def _remembered_positions(files: InputFiles) -> dict[Path, dict[str, Array]]:
    """Return the positions that each prepared table has of its stations."""
    stored = {file.path: read_provenance(file.path) for file in files.inputs.serving(OBSERVATION_TABLE)}
    return {
        path: {station: np.array(position, float) for station, position in about.get("positions", {}).items()}
        for path, about in stored.items()
    }


def _given_positions(
    files: InputFiles, remembered: dict[Path, dict[str, Array]], renamed: dict[Path, dict[str, str]]
) -> dict[str, Array]:
    """Return the positions that prepared tables remember, overruled by those in files of positions."""
    positions: dict[str, Array] = {}
    for path, own in remembered.items():
        positions |= {renamed.get(path, {}).get(station, station): at for station, at in own.items()}
    for stated in files.read_each(POSITIONS).values():
        positions |= {receiver_called(name, positions) or name: at for name, at in stated.items()}
    return positions


def _raw_network(files: InputFiles, options: InputOptions, positions: dict[str, Array]) -> RawNetwork:
    if files.inputs.has_raw_observations:
        return read_raw_network(files, options, positions)
    files.pass_over_the_models()
    return RawNetwork(pd.DataFrame(), {})


def _float_observations(files: InputFiles, frames: list[Table]) -> list[pd.DataFrame]:
    """Return float ambiguities as observations: one table for all files, and one for each data frame."""
    flags: ArcFlags = defaultdict(list)
    for file_flags in files.read_each(ARC_FLAGS).values():
        for pair, spans in file_flags.items():
            flags[pair] += spans
    estimates = files.read_each(FLOAT_AMBIGUITIES).values()
    arcs = stacked(one_row_an_arc(ambiguities, flags) for ambiguities in estimates)
    observations = [sample_arcs(arcs)] if len(arcs) else []
    return observations + [sample_arcs(one_row_an_arc(float_ambiguities_in(frame), {})) for frame in frames]


def _wanted_signals(table: pd.DataFrame, options: InputOptions) -> pd.DataFrame:
    """Keep the signals that the options need, and refuse one that the table cannot give."""
    present = list(table["signal"].cat.categories)
    possible = list(present)
    for column in ("ionosphere_free", RESIDUAL):
        if column in table:
            carrying = table["signal"][table[column].notna()].unique()
            possible += [name.replace("WL", "NL") for name in carrying if name.endswith(":WL")]
    of_lanes = {lane: [band_signal(band) for band in lane.band_names] for lane in options.lanes_without_codes}
    of_lanes = {lane: bands for lane, bands in of_lanes.items() if set(bands) <= set(present)}
    possible += [name for lane in of_lanes for name in (lane.name, lane.narrow_name)]
    for name in options.signals:
        if name not in possible:
            have = ", ".join(possible)
            raise InputError(f"--signal {name}: the inputs have no such signal. They have {have}.")
    needed = {band for bands in of_lanes.values() for band in bands}
    wanted = [name for name in present if options.wants(name) or name in needed]
    if wanted == present:
        return table
    return table[table["signal"].isin(wanted)].reset_index(drop=True)
