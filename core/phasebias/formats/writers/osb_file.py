"""Both lanes as phase OSBs, in Bias-SINEX 1.00. `osb_lanes` has the equations."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
import pandas as pd

from phasebias.formats.description import Exported
from phasebias.formats.product_names import OUR_CENTRE
from phasebias.formats.writers.validity import held
from phasebias.messages import NOTE, InputError, log, some
from phasebias.signals import Lane, Observable, lanes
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
_MILITARY = "Y"
"""The tracking attribute that no user of such a file has."""
_COMMONEST_OTHER_CODE = "G C1C"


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
    if solution.kept_term and "G:WL" in written:
        log.warning(
            f"G:WL is not in our terms, for want of {solution.kept_term} biases. Give them with --with."
        )
    unknown: set[str] = set()
    rows = [
        line for system in systems for line in _code_lines(system, solution, unknown) + _phase_lines(system)
    ]
    _tell_of_unknown_codes(unknown)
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
            systems.append(_BothLanes(lane, held(narrow).rename(columns={"value": "narrow"})))
            if lost := sorted(set(wide["name"].unique()) - set(narrow["name"].unique())):
                log.warning(f"{name}: left out {some(lost)}, for want of a narrow lane.")
        else:
            bare.append(name)
    if bare and not systems:
        raise InputError(
            f"{', '.join(bare)} has no narrow lane, and a wide lane alone does not determine phase OSBs: "
            "it is one equation for two biases. "
            "Export it as GREAT-UPD or CSV, or give --wide-lane-only to set the narrow lane to zero."
        )
    return systems


@lru_cache(maxsize=4096)
def _time_text(tick: int) -> str:
    return f"{pd.Timestamp(tick):%Y:%j}:{tick % DAY // SECOND:05}"


def _tracked_names(observable: Observable) -> list[str]:
    return [name for name in observable.names if not name.endswith(_MILITARY)]


def _code_lines(system: _BothLanes, solution: Exported, unknown: set[str]) -> list[str]:
    """Give each day's code biases: zero for our codes, and for the others their differences from those.

    A code whose difference is known for no satellite is added to `unknown`, like "G C1C".
    """
    series, lines = system.series, []
    for day, rows in series.groupby(series["start"] // DAY):
        spans = rows.groupby("name").agg(start=("start", "min"), end=("end", "max"))
        for code in system.lane.codes:
            ours, *others = _tracked_names(code)
            biases = {ours: dict.fromkeys(spans.index, 0.0)}
            biases |= {other: dict(solution.code_differences(other, ours, day * DAY)) for other in others}
            for name, by_satellite in biases.items():
                known = spans[spans.index.isin(list(by_satellite))]
                lines += [
                    _osb_line(satellite, name, _span_and_value(start, end, by_satellite[satellite]))
                    for satellite, start, end in known.itertuples()
                ]
                if not len(known):
                    unknown.add(f"{system.lane.system} {name}")
    return lines


def _tell_of_unknown_codes(unknown: set[str]) -> None:
    """No code's bias stands in for another's, so a receiver that tracks only such a code gets none."""
    remedy = "A receiver that tracks no other on that band needs one. Give a file of code biases with --with."
    if _COMMONEST_OTHER_CODE in unknown:
        log.warning(
            f"The export has no bias of GPS's C1C, which many receivers track in place of C1W. {remedy}"
        )
    elif unknown:
        log.log(NOTE, f"The export has no bias of {some(sorted(unknown), len(unknown))}. {remedy}")


def _phase_lines(system: _BothLanes) -> list[str]:
    """Solve the two lanes' equations for the phase biases, which all tracking codes of a band share.

    With our codes' biases at zero, in cycles: f1 L1 = f2 / (f1 - f2) wide - narrow, and f2 L2 = f1 L1 + wide.
    """
    lane, lines = system.lane, []
    for satellite, rows in system.series.groupby("name"):
        first = lane.coupling * rows["wide"] - rows["narrow"]
        for phase, cycles in zip(lane.phases, (first, first + rows["wide"]), strict=True):
            spans = zip(rows["start"], rows["end"], cycles / phase.hertz * 1e9, strict=True)
            texts = [_span_and_value(*span) for span in spans]
            lines += [_osb_line(satellite, name, text) for name in _tracked_names(phase) for text in texts]
    return lines


def _span_and_value(start: int, end: int, nanoseconds: float) -> str:
    return f"{_time_text(start)} {_time_text(end + SECOND)} ns   {nanoseconds:21.9f} {0:11.4f}"


def _osb_line(satellite: str, code: str, span_and_value: str) -> str:
    return f" OSB  {satellite[0]:4} {satellite:3} {'':9} {code:4} {'':4} {span_and_value}"


def _block(title: str, lines: list[str]) -> list[str]:
    return [_RULE, f"+{title}", *lines, f"-{title}"]


def _reference(solution: Exported) -> list[str]:
    lines = [" DESCRIPTION        Satellite phase biases", f" SOFTWARE           phasebias {__version__}"]
    if solution.clocks and not solution.wide_lane_only:
        lines.append(CLOCKS_INPUT + solution.clocks)
    if solution.antenna_model and not solution.wide_lane_only:
        lines.append(f" INPUT              Antennas of the ionosphere-free phase: {solution.antenna_model}")
    return lines


def _comments(solution: Exported) -> list[str]:
    comments = [
        " Each band's first code has a bias of zero by definition, and the others count",
        " from it. A code that is not listed has no known bias.",
        " Standard deviations are not given.",
    ]
    if solution.wide_lane_only:
        return [
            *comments,
            f" {WIDE_LANE_ONLY}. A wide lane does not determine phase OSBs. The narrow lane was",
            " set to zero, so these values are valid only in the wide-lane combination.",
        ]
    if not solution.applied_offsets:
        comments.append(" No antenna offsets were applied to the wide lane. Apply none as its user.")
        comments.append(" PRIDE PPP-AR takes -aoff for that.")
    return comments


def _description(solution: Exported, systems: list[_BothLanes]) -> list[str]:
    """PRIDE PPP-AR applies antenna offsets to its wide lane unless APC_MODEL starts with N."""
    spacing = int(np.median(np.concatenate([one.series["end"] - one.series["start"] for one in systems])))
    spacing += SECOND
    keywords = [
        ("OBSERVATION_SAMPLING", f"{max(min(solution.sampling or spacing, spacing) // SECOND, 1):12}"),
        ("PARAMETER_SPACING", f"{spacing // SECOND:12}"),
        ("DETERMINATION_METHOD", "CLOCK_ANALYSIS"),
        ("BIAS_MODE", "ABSOLUTE"),
        ("APC_MODEL", solution.applied_offsets or "NONE"),
        ("TIME_SYSTEM", "G"),
    ]
    return [f" {keyword:39} {value}" for keyword, value in keywords]
