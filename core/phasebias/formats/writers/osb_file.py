"""Both lanes as phase OSBs, in Bias-SINEX 1.00. `bias_sinex` has the equations, and reads them back."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
import pandas as pd

from phasebias.formats.description import Exported
from phasebias.formats.product_names import OUR_CENTRE
from phasebias.messages import InputError, log
from phasebias.signals import Lane, lanes
from phasebias.times import DAY, SECOND
from phasebias.version import __version__

MARK = "%=BIA"
WIDE_LANE_ONLY = "WIDE LANE ONLY"
"""The comment by which our own files say that their narrow lane means nothing."""
CLOCKS_INPUT = " INPUT              Orbits and clocks: "
"""Starts the line on which they name their clock product."""

_RULE = "*" + "-" * 79
_COLUMN_TITLES = (
    "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT __ESTIMATED_VALUE____ _STD_DEV___"
)
_UNBROKEN = 1.5
"""A bias holds until its next value, if that comes within so many usual steps."""


@dataclass(frozen=True)
class _BothLanes:
    """One system's biases: `name`, `start` and `end` in ticks, `wide` and `narrow` in cycles."""

    lane: Lane
    series: pd.DataFrame


def osb_text(solution: Exported) -> str:
    """Return a file of OSBs, for each system that has a wide lane and a narrow lane."""
    systems = _paired_lanes(solution)
    if not systems:
        return ""
    written = {signal for system in systems for signal in (system.lane.name, system.lane.narrow_name)}
    if rest := sorted(set(solution.signals) - written):
        log.warning(f"Left out {', '.join(rest)}: Bias-SINEX takes a wide lane with its narrow lane.")
    rows = [line for system in systems for line in _osb_lines(system)]
    start = _time_text(min(system.series["start"].min() for system in systems))
    end = _time_text(max(system.series["end"].max() for system in systems) + SECOND)
    now = _time_text(int(datetime.now(UTC).timestamp()) * SECOND)
    lines = [
        f"{MARK} 1.00 {OUR_CENTRE} {now} {OUR_CENTRE} {start} {end} A {len(rows):08}",
        *_block("FILE/REFERENCE", _reference(solution)),
        *_block("FILE/COMMENT", _comments(solution)),
        *_block("BIAS/DESCRIPTION", _description(solution, systems)),
        *_block("BIAS/SOLUTION", [_COLUMN_TITLES, *rows]),
        "%=ENDBIA",
    ]
    return "\n".join(lines) + "\n"


def _paired_lanes(solution: Exported) -> list[_BothLanes]:
    """Return the systems that can be written. Refuses a solution that has only bare wide lanes."""
    systems, bare = [], []
    for name, lane in lanes().items():
        if not name.endswith(":WL") or name not in solution.signals:
            continue
        wide = solution.series(name)
        if not len(wide):
            continue
        if solution.wide_lane_only:
            systems.append(_BothLanes(lane, wide.assign(wide=wide["value"], narrow=0.0)))
        elif lane.narrow_name in solution.signals and len(narrow := solution.series(lane.narrow_name)):
            systems.append(_BothLanes(lane, _held(narrow).rename(columns={"value": "narrow"})))
        else:
            bare.append(name)
    if bare and not systems:
        raise InputError(
            f"{', '.join(bare)} has no narrow lane, and a wide lane alone does not determine phase OSBs: "
            "it is one equation for two biases. "
            "Export it as GREAT-UPD or CSV, or give --wide-lane-only to set the narrow lane to zero."
        )
    return systems


def _held(series: pd.DataFrame) -> pd.DataFrame:
    """Let a bias of one epoch hold until its next; before a gap, for the usual step."""
    steps = np.diff(np.unique(series["start"]))
    step = max(int(np.median(steps)), SECOND) if len(steps) else SECOND
    start = series["start"]
    to_next = start.groupby(series["name"]).shift(-1, fill_value=0) - start
    held = to_next.where(to_next.between(SECOND, _UNBROKEN * step), step)
    return series.assign(end=series["end"].where(series["end"] > start, start + held - SECOND))


@lru_cache(maxsize=4096)
def _time_text(tick: int) -> str:
    return f"{pd.Timestamp(tick):%Y:%j}:{tick % DAY // SECOND:05}"


def _osb_lines(system: _BothLanes) -> list[str]:
    """Solve the two lanes' equations for the phase biases, with the code biases at zero.

    In cycles, f1 L1 = f2 / (f1 - f2) wide - narrow, and f2 L2 = f1 L1 + wide.
    """
    lane, lines = system.lane, []
    for name, rows in system.series.groupby("name"):
        for code in lane.codes:
            lines.append(_osb_line(name, code.names[0], rows["start"].min(), rows["end"].max(), 0.0))
        first = lane.coupling * rows["wide"] - rows["narrow"]
        for phase, cycles in zip(lane.phases, (first, first + rows["wide"]), strict=True):
            spans = zip(rows["start"], rows["end"], cycles / phase.hertz * 1e9, strict=True)
            lines += [_osb_line(name, phase.names[0], *span) for span in spans]
    return lines


def _osb_line(satellite: str, code: str, start: int, end: int, nanoseconds: float) -> str:
    span = f"{_time_text(start)} {_time_text(end + SECOND)}"
    names = f"{satellite[0]:4} {satellite:3} {'':9} {code:4} {'':4}"
    return f" OSB  {names} {span} ns   {nanoseconds:21.9f} {0:11.4f}"


def _block(title: str, lines: list[str]) -> list[str]:
    return [_RULE, f"+{title}", *lines, f"-{title}"]


def _reference(solution: Exported) -> list[str]:
    lines = [" DESCRIPTION        Satellite phase biases", f" SOFTWARE           phasebias {__version__}"]
    if solution.clocks and not solution.wide_lane_only:
        lines.append(CLOCKS_INPUT + solution.clocks)
    return lines


def _comments(solution: Exported) -> list[str]:
    comments = [
        " Code biases are zero by definition: the phase biases refer to the listed codes.",
        " Standard deviations are not given.",
    ]
    if solution.wide_lane_only:
        return [
            *comments,
            f" {WIDE_LANE_ONLY}. A wide lane does not determine phase OSBs. The narrow lane was",
            " set to zero, so these values are valid only in the wide-lane combination.",
        ]
    if solution.antenna_model:
        comments.append(" The antenna model is that of the ionosphere-free phase. The wide lane has none.")
    return comments


def _description(solution: Exported, systems: list[_BothLanes]) -> list[str]:
    spacing = int(np.median(np.concatenate([one.series["end"] - one.series["start"] for one in systems])))
    keywords = [("PARAMETER_SPACING", f"{spacing // SECOND + 1:12}"), ("BIAS_MODE", "ABSOLUTE")]
    if solution.antenna_model and not solution.wide_lane_only:
        keywords.append(("APC_MODEL", solution.antenna_model))
    keywords.append(("TIME_SYSTEM", "G"))
    return [f" {keyword:39} {value}" for keyword, value in keywords]
