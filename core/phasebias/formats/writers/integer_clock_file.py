"""Both lanes as integer clocks, in the layout of CNES/CLS. `cnes_clock` reads them back.

A range holds -(c clock + lambda_NL narrow), so in seconds:

    integer clock = the product's clock + narrow / (f1 + f2)

The header has each wide lane exactly as the narrow lane rests on it.
"""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from phasebias.formats.description import Exported
from phasebias.formats.model_records import ClockFile, ClockSamples, Origin
from phasebias.formats.product_names import OUR_CENTRE, model_name, orbits_of
from phasebias.formats.rinex_clock import ORBITS_COMMENT
from phasebias.formats.writers.clock_file import clock_text
from phasebias.formats.writers.header_lines import date_of
from phasebias.messages import NOTE, InputError, count, log
from phasebias.signals import Lane, lanes
from phasebias.times import DAY

NEEDS_CLOCKS = (
    "Integer clocks need a narrow lane that was solved from codes and phases with precise orbits, "
    "whose biases have the column `clock`. Export other narrow lanes as Bias-SINEX."
)
_WIDE_LANES_TITLE = "WIDELANE SATELLITE FRACTIONNAL BIASES USED IN THIS SOLUTION"
"""Spelt as in the published files: programs look for it."""
_NOT_ZERO = 1e-6
"""Cycles. It stands for a wide lane of zero, which would mean unknown."""
_INTERPOLATED = 0.005
"""Metres. Clocks with a larger error must not pass for samples."""


def integer_clock_text(solution: Exported) -> str:
    """Return the file, for each system whose narrow lane has its product's clocks."""
    if solution.wide_lane_only:
        raise InputError(
            "--wide-lane-only is for Bias-SINEX: integer clocks hold the narrow lane. Leave it out."
        )
    if not solution.clocks:
        return ""
    clocks: dict[str, ClockSamples] = {}
    wide_lanes, written = [], set()
    for lane in lanes().values():
        if lane.name.endswith(":WL") and len(rows := _sampled_rows(solution, lane)):
            clocks |= _integer_clocks(rows, lane)
            wide_lanes += _wide_lane_rows(rows, lane)
            written |= {lane.name, lane.narrow_name}
    if not clocks:
        return ""
    if "+" in solution.clocks:
        raise InputError(
            f"The solution goes with several clock products, {solution.clocks}, and a clock file with one. "
            "Solve and export their days apart."
        )
    if rest := sorted(set(solution.signals) - written):
        log.warning(f"Left out {', '.join(rest)}: integer clocks take a wide lane with its narrow lane.")
    origin = Origin("phasebias", OUR_CENTRE, antenna_model=model_name(solution.antenna_model))
    comments = [f"{ORBITS_COMMENT} {orbits_of(solution.clocks)}", "", _WIDE_LANES_TITLE, *wide_lanes, ""]
    return clock_text(ClockFile(origin, clocks), comments, datetime.now(UTC))


def _sampled_rows(solution: Exported, lane: Lane) -> pd.DataFrame:
    """Return a narrow lane's rows that have a clock, at the epochs at which the clocks are known well.

    An epoch goes as a whole, since a reader takes a satellite that is missing at one for an outage.
    """
    rows = solution.series(lane.narrow_name) if lane.narrow_name in solution.signals else pd.DataFrame()
    if "clock" not in rows:
        return pd.DataFrame()
    rows = rows.dropna(subset="clock")
    interpolated = rows.groupby("start")["clock_sigma"].transform("median") > _INTERPOLATED
    if interpolated.any():
        epochs = count(rows["start"][interpolated].nunique(), "epoch")
        note = f"left out {epochs} at which the clocks of {solution.clocks} are only interpolated."
        log.log(NOTE, f"{lane.narrow_name}: {note}")
    return rows[~interpolated]


def _integer_clocks(rows: pd.DataFrame, lane: Lane) -> dict[str, ClockSamples]:
    rows = rows.assign(clock=rows["clock"] + rows["value"] / sum(lane.hertz))
    return {
        name: ClockSamples(own["start"].to_numpy(), own["clock"].to_numpy())
        for name, own in rows.groupby("name")
    }


def _wide_lane_rows(rows: pd.DataFrame, lane: Lane) -> list[str]:
    """Return daily rows like `WL G01  2020  6 25 12  0  0.000000  1   -1.103000E+00  0102`."""
    days = rows.groupby([rows["start"] // DAY, "name"])["wide"]
    if (days.nunique() > 1).any():
        raise InputError(
            f"{lane.name} changes within a day, and a clock file has one value a day. Export Bias-SINEX."
        )
    bands = "".join(f"0{digit}" for digit in lane.digits)
    lines = []
    for (day, name), wide in days.first().items():
        date, value = date_of(day * DAY), wide if np.abs(wide) > _NOT_ZERO else _NOT_ZERO
        noon = f"{date.year:4}{date.month:3}{date.day:3} 12  0  0.000000"
        lines.append(f"WL {name}  {noon}  1   {value:+13.6E}  {bands}")
    return lines
