"""Satellite antenna offsets in a wide lane. Some programs take them out of it, and we leave them in.

Each band leaves a satellite at its own distance z from the mass centre, towards the Earth. That takes

    2 f1 f2 (z1 - z2) / ((f1 + f2) c)

cycles from the Melbourne-Wuebbena value, and so adds as much to our satellite bias. No integer changes,
and so no narrow lane.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from phasebias.formats import catalogue
from phasebias.formats.model_records import AntennaEntry
from phasebias.formats.product_names import model_name
from phasebias.formats.roles import ANTENNAS
from phasebias.messages import NOTE, InputError, log, some
from phasebias.network.solution import Solution
from phasebias.observations.recognised import Recognised
from phasebias.signals import LIGHT, Lane, lanes
from phasebias.times import DAY, is_timed, ticks

APPLIED = "antenna_offsets"
"""The key in `Solution.info` of the antenna model whose offsets were taken out of its wide lanes."""
UNNAMED_MODEL = "a model"


@dataclass(frozen=True, eq=False)
class AntennaOffsets:
    """The antenna files among some inputs. They are read when they are first needed."""

    inputs: Recognised = field(default_factory=Recognised)

    def __bool__(self) -> bool:
        return bool(self.inputs.serving(ANTENNAS))

    @cached_property
    def _entries(self) -> dict[str, list[AntennaEntry]]:
        entries = defaultdict(list)
        for file in self.inputs.serving(ANTENNAS):
            for entry in file.format.reader(ANTENNAS, file.head)(file.path):
                if entry.is_satellite:
                    entries[entry.serial].append(entry)
        return entries

    @property
    def generations(self) -> set[str]:
        """Those of the satellites' entries, such as "IGS14"."""
        return {entry.model.generation for own in self._entries.values() for entry in own} - {""}

    def cycles(self, biases: pd.DataFrame, generation: str = "") -> pd.Series:
        """Return what the offsets add to each row of a biases table; NaN where the files do not tell.

        Only satellites' wide and extra-wide lanes have any. Entries of the `generation` are preferred.
        """
        known, cycles = lanes(), np.zeros(len(biases))
        keys = biases[["signal", "kind", "name"]].astype(str).assign(day=ticks(biases["epoch"]) // DAY)
        for (signal, kind, name, day), rows in keys.groupby(list(keys)).indices.items():
            if signal in known and kind == "satellite":
                cycles[rows] = _cycles(self._entry(name, day * DAY + DAY // 2, generation), known[signal])
        return pd.Series(cycles, biases.index)

    def _entry(self, satellite: str, time: int, generation: str) -> AntennaEntry | None:
        """The later release wins, since an old one does not know that a satellite was replaced."""
        valid = [
            entry
            for entry in self._entries.get(satellite, [])
            if entry.valid.first <= time <= entry.valid.last
        ]
        return max(
            reversed(valid),
            key=lambda entry: (
                entry.model.generation == generation,
                entry.model.week or np.inf,
                entry.valid.first,
            ),
            default=None,
        )


def _cycles(entry: AntennaEntry | None, lane: Lane) -> float:
    """Return one satellite's shift. An antenna with one offset for its bands has it for all."""
    heights = {band: own.offset[2] for band, own in entry.read().bands.items()} if entry else {}
    high, low = lane.band_names
    if high in heights and low in heights:
        f1, f2 = lane.hertz
        return float(2 * f1 * f2 / (f1 + f2) / LIGHT * (heights[high] - heights[low]))
    return 0.0 if len(heights) > 1 and len(set(heights.values())) == 1 else np.nan


def with_antenna_offsets(solution: Solution, offsets: AntennaOffsets, name: str, declared: bool) -> Solution:
    """Return a solution with the offsets back in its wide lanes, if it says or is `declared` to lack them.

    Without an antenna file it stays as it is, with a warning, and with a hint for the verdict.
    """
    model, biases = solution.info.get(APPLIED) or (UNNAMED_MODEL if declared else ""), solution.biases
    if not model or not len(biases) or not is_timed(biases["epoch"]):
        return solution
    remedy = f"give an antenna file ({catalogue.names_for(ANTENNAS)}) with --with."
    if not offsets and declared:
        raise InputError(f"--antenna-offsets {name}: {remedy}")
    signals = sorted(set(biases["signal"].astype(str)) & set(lanes()))
    hint = f"has the antenna offsets of {model} applied to its wide lanes, unlike ours: {remedy}"
    if not offsets:
        log.warning(f"{name} {hint}")
        hints = dict.fromkeys(signals, hint) | solution.info.get("hints", {})
        return replace(solution, info=solution.info | {"hints": hints})
    value = biases["value"] + offsets.cycles(biases, model_name(model).generation)
    if value.isna().all():
        raise InputError(f"{name}: the antenna files have none of its satellites then. Give a later release.")
    _tell(name, model, offsets, sorted(set(biases["name"][value.isna()].astype(str))))
    hints = {signal: own for signal, own in solution.info.get("hints", {}).items() if own != hint}
    info = {key: own for key, own in solution.info.items() if key != APPLIED} | {"hints": hints}
    return replace(solution, biases=biases.assign(value=value).dropna(subset="value"), info=info)


def _tell(name: str, model: str, offsets: AntennaOffsets, lost: list[str]) -> None:
    message, generation = (
        f"{name}: the antenna offsets were put back into its wide lanes.",
        model_name(model).generation,
    )
    is_other = bool(generation and offsets.generations and generation not in offsets.generations)
    if is_other:
        message += f" It has those of {model}, and the files are of {some(sorted(offsets.generations))}."
    if lost:
        message += f" Left out {some(lost)}, whose offsets on both bands the files lack."
    if is_other or lost:
        log.warning(message)
    else:
        log.log(NOTE, message)
