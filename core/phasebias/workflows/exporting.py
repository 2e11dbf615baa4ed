"""`export`, and reading a solution from Python."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.catalogue import export_format
from phasebias.formats.description import AsExport
from phasebias.hosting.readers import read_solutions
from phasebias.messages import NOTE, InputError, log, some
from phasebias.network.solution import Solution
from phasebias.observations.code_biases import CodeBiases, code_term
from phasebias.observations.input_options import InputOptions
from phasebias.observations.phase_columns import antenna_model_of
from phasebias.observations.recognised import Recognised, recognise
from phasebias.solutions.antenna_offsets import APPLIED
from phasebias.solutions.entry import Entry
from phasebias.solutions.narrow_lane import stored_clocks
from phasebias.solutions.outside import Given, Outside, ReadOptions, read_code_biases
from phasebias.solutions.own_codes import own_code_biases
from phasebias.storage.frames import stacked
from phasebias.storage.whole import whole_file
from phasebias.times import labels, ticks
from phasebias.verdict.levelling import levelled
from phasebias.verdict.products import on_one_datum, product_series
from phasebias.verdict.sides import Side, sides_of
from phasebias.workflows.arguments import PathLike, Setting, many, read_options
from phasebias.workflows.destination import claiming


def read_solution(
    path: Given,
    *,
    signal: str | None = None,
    extras: Sequence[PathLike] = (),
    columns: Mapping[str, str] | None = None,
    sign: Setting = None,
    unit: Setting = None,
) -> Solution:
    """Return a solution in our own terms, read as in `diff`.

    Args:
        path: A folder, a table or a product.
        signal: The signal of a table that names none.
        extras: Code biases that go with it.
        columns: A table's own names for our columns, such as {'receiver': 'site'}.
        sign: -1 if the last plain table has the opposite sign; 'NAME=-1' or 'NAME:NL=-1' for any solution
            or lane.
        unit: 'm' or 'ns' if the last plain table is not in cycles; 'NAME=ns' for any solution.
    """
    files = _recognised(extras)
    reading = read_options(many(signal), columns, sign, unit, antennas=files)
    return read_solutions([path], reading, read_code_biases(files))[0].solution


def _recognised(extras: Sequence[PathLike]) -> Recognised:
    return recognise([Path(extra) for extra in many(extras)])


@claiming("path")
def export(
    solution: Given,
    path: PathLike,
    *,
    format: str | None = None,
    signal: str | Sequence[str] = (),
    wide_lane_only: bool = False,
    extras: Sequence[PathLike] = (),
    columns: Mapping[str, str] | None = None,
    sign: Setting = None,
    unit: Setting = None,
    antenna_offsets: str | Sequence[str] = (),
) -> Path:
    """Write a solution's biases for other programs, and return the path.

    A CSV has the biases table; or the ambiguities, if its name starts so or there are no biases.

    Args:
        solution: A `Solution`; or a folder, table or product, read as in `diff`.
        path: The file to write: `*.bia`, `*.clk`, `upd_*` or `*.csv`.
        format: 'sinex', 'clock', 'upd' or 'csv'. By default, as the name tells.
        signal: The signals to take, such as 'G:WL'. By default, all.
        wide_lane_only: Write OSBs that hold in the wide lane alone.
        extras: Code biases, for the formats that hold some; and antenna files.
        columns: A table's own names for our columns, such as {'receiver': 'site'}.
        sign: -1 if the last plain table has the opposite sign; 'NAME=-1' or 'NAME:NL=-1' for any solution
            or lane.
        unit: 'm' or 'ns' if the last plain table is not in cycles; 'NAME=ns' for any solution.
        antenna_offsets: The solutions that had antenna offsets applied to their wide lanes, and do not say
            so.
    """
    path = Path(path)
    writer = export_format(path, format)
    wanted = InputOptions(signal)
    files = _recognised(extras)
    codes = read_code_biases(files)
    reading = read_options(wanted.signals, columns, sign, unit, files, antenna_offsets)
    (outside,) = read_solutions([solution], reading, codes)
    sides = sides_of(Entry(outside.name, outside.solution))
    chosen = _chosen(sides, wanted, writer)
    text = writer.write(_Selection(path, wide_lane_only, chosen, outside, codes))
    if not text:
        cause = f"nothing to write: the solution has {', '.join(sides)}."
        raise InputError(f"{cause} {writer.needs}" if writer.needs else cause, path)
    _tell_of_assumptions(outside, chosen, writer, reading)
    with whole_file(path) as scratch:
        scratch.write_text(text, "utf-8")
    return path


def _tell_of_assumptions(
    outside: Outside, sides: dict[str, Side], writer: AsExport, reading: ReadOptions
) -> None:
    """Say what another program's product left open, since the export will pass for certain."""
    info = outside.solution.info
    for signal, side in sides.items():
        is_sign_open = ":NL" in signal and not reading.sign
        is_term_unsaid = signal == "G:WL" and info.get("lacks") and not writer.tells_kept_term
        if side.hint and (is_sign_open or is_term_unsaid):
            log.warning(f"{outside.name} {side.hint}")
    offsets_are_known = not info.get("product") or info.get(APPLIED) or reading.offsets
    if not offsets_are_known and any(":WL" in signal for signal in sides):
        log.log(
            NOTE,
            f"{outside.name} was taken to have no antenna offsets applied to its wide lanes. "
            f"If it has, give --antenna-offsets {outside.name}, and an antenna file with --with.",
        )


def _chosen(sides: dict[str, Side], wanted: InputOptions, writer: AsExport) -> dict[str, Side]:
    """Return the wanted signals, with the wide lanes of their narrow lanes if the format needs those."""
    if writer.needs_wide_lane or not wanted.signals:
        return {signal: side for signal, side in sides.items() if wanted.wants(signal)}
    return {signal: side for signal, side in sides.items() if signal in wanted.signals}


@dataclass(frozen=True)
class _Selection:
    """The chosen signals as a writer sees them. `formats.description.Exported` describes the members."""

    path: Path
    wide_lane_only: bool
    sides: dict[str, Side]
    outside: Outside
    given_codes: CodeBiases

    @property
    def info(self) -> Mapping[str, object]:
        return self.outside.solution.info

    @cached_property
    def _codes(self) -> CodeBiases:
        """With the solution's own. Those may take a second reading of its file, which few formats need."""
        return self.given_codes.or_else(own_code_biases(self.outside))

    @property
    def signals(self) -> list[str]:
        return list(self.sides)

    @property
    def clocks(self) -> str | None:
        names = {side.clocks for side in self.sides.values() if side.coupling and side.clocks}
        return "+".join(sorted(names)) or None

    @property
    def antenna_model(self) -> str:
        return antenna_model_of(self.table("biases"))

    @property
    def applied_offsets(self) -> str:
        return str(self.info.get(APPLIED, ""))

    @property
    def kept_term(self) -> str:
        return str(self.info.get("lacks", ""))

    @property
    def sampling(self) -> int:
        steps = np.diff(np.unique(ticks(self.table("biases")["epoch"])))
        return int(np.median(steps)) if len(steps) else 0

    def code_term(self, code: str, series: pd.DataFrame) -> pd.Series | None:
        if not self.given_codes.gives(code):
            return None
        self.given_codes.check_span(int(series["start"].min()), int(series["end"].max()), "the solution")
        return code_term(series.assign(epoch=labels(series["start"], True)), self._codes, code)

    def code_differences(self, first: str, second: str, time: int) -> Mapping[str, float]:
        return self._codes.difference(first, second, time)

    def table(self, name: str) -> pd.DataFrame:
        return stacked(getattr(side.solution, name) for side in self.sides.values())

    def series(self, signal: str) -> pd.DataFrame:
        side = self.sides[signal]
        series = product_series(side) if side.timed else pd.DataFrame()
        if len(series):
            of_its_system = series["name"].str.fullmatch(rf"{re.escape(signal[0])}\d\d")
            series = series[of_its_system]
        if not len(series):
            return series
        satellites = side.solution.biases.query("kind == 'satellite'")["name"]
        if lost := sorted(set(satellites.unique()) - set(series["name"].unique())):
            log.warning(
                f"{signal}: left out {some(lost)}. A satellite needs a value, a name like {signal[0]}01 "
                "and, for its narrow lane, a wide lane."
            )
        series, clocks = on_one_datum(series, signal), stored_clocks(side.solution.biases)
        if not side.coupling or not len(clocks):
            return series
        return levelled(series.merge(clocks, "left", ["name", "start"]), signal)
