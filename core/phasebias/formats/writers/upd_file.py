"""One lane as a `upd_*` file that GREAT-PVT takes. `great_upd` reads it back.

GREAT-PVT refuses a title with anything after the lane. It stops reading at `EOF`, so what else there is
to say stands in a note after that. It looks for a narrow lane within 30 s of each of its epochs.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.description import Exported
from phasebias.formats.lane_names import sends_b2i
from phasebias.formats.writers.validity import held
from phasebias.messages import NOTE, InputError, count, log, some
from phasebias.numerics import ranges
from phasebias.storage.frames import stacked
from phasebias.times import DAY, MJD_OF_1970, SECOND

TITLE = "% UPD generated using"
NOTE_MARK = "% Written by phasebias"
"""It starts the note, which ends in a full stop."""
CLOCKS_MARK = " with the clocks of "
WITH_P1_P2, WITHOUT_P1_P2 = ", with the P1-P2 term", ", without the P1-P2 term"
P1_P2 = "P1-P2"
OUR_ROW = re.compile(r" [A-Z]\d\d [ \d-]{10}\.\d{4} [ \d]{4}\.\d{4}    4")
"""GREAT-UPD's own rows have three decimals, and real numbers of stations."""
YEAR_AND_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([0-2]\d\d|3[0-5]\d|36[0-6])(?!\d)")

_WRITABLE_SIGNAL = re.compile(r"[GECJ]:(E?WL|NL)|C:(WL|NL)-B2I")
_STATION_COUNT = 4
"""Stands for the number of stations behind a bias, which a solution does not keep. GREAT-PVT takes no
narrow lane of fewer."""
_STEP, _LONGEST_SPAN = 30 * SECOND, 32 * DAY
_LARGEST_SIGMA = {"NL": 0.1, "WL": 0.2, "EWL": 0.2}
"""Cycles. GREAT-PVT passes over a bias with a larger one."""
_NOT_ZERO = 1e-4
"""GREAT-PVT takes an extra-wide lane of exactly zero for none."""


def sign_in_file(lane: str, system: str) -> int:
    """Return the factor between a file's value and our bias, either way, from GREAT-UPD 1.1 on.

    Its extra-wide lanes of Galileo and BeiDou are the lower band minus the higher, unlike ours.
    """
    return 1 if lane == "NL" or (lane == "EWL" and system in "EC") else -1


def upd_text(solution: Exported) -> str:
    """Return a file of one lane. A name like upd_wl_2020001_G chooses the lane and the system."""
    meant = [signal for signal in solution.signals if _name_allows(solution.path, signal)]
    named = {signal: solution.series(signal) for signal in meant if _WRITABLE_SIGNAL.fullmatch(signal)}
    series = {signal: rows for signal, rows in named.items() if len(rows)}
    if series and (rest := [signal for signal in meant if signal not in series]):
        log.warning(f"Left out {', '.join(rest)}: a GREAT-UPD file has no place for such a signal.")
    lanes = set(map(_lane_of, series))
    if len(lanes) > 1:
        raise InputError(
            f"A GREAT-UPD file holds one lane, and the solution has {', '.join(series)}. "
            "Choose with --signal."
        )
    remarks = ""
    if "G:WL" in series:
        series["G:WL"], remarks = _with_p1_p2(series["G:WL"], solution)
    if "G:EWL" in series:
        log.warning("G:EWL: GREAT-UPD's own has P1-P2 and inter-frequency clock terms, and none were added.")
    rows = stacked(_on_its_bands(rows, signal) for signal, rows in series.items())
    if not len(rows):
        return ""
    if (rows["end"] - rows["start"]).max() > _LONGEST_SPAN:
        raise InputError(
            "The biases hold for an open or a very long span, and a GREAT-UPD file is of its days. "
            "Export them as Bias-SINEX or CSV."
        )
    lane = lanes.pop()
    _warn_of_large_sigmas(rows, lane)
    _warn_of_another_day(rows, solution.path)
    if lane == "NL":
        lines = _epoch_lines(rows)
        remarks = ", in the sign of GREAT-UPD 1.1" + (
            f",{CLOCKS_MARK}{solution.clocks}" if solution.clocks else ""
        )
    elif rows["start"].nunique() > 1:
        raise InputError(
            "A GREAT-UPD wide-lane file holds one day, and the solution has several. Export it as CSV."
        )
    else:
        lines = _row_lines(rows, lane)
        remarks = f" for {pd.Timestamp(rows['start'].min()):%Y%j}{remarks}"
    return "\n".join([f"{TITLE} upd_{lane}", *lines, "EOF", f"{NOTE_MARK}{remarks}.", ""])


def _lane_of(signal: str) -> str:
    return signal.partition(":")[2].partition("-")[0]


def _name_allows(path: Path, signal: str) -> bool:
    """Say whether a file's name leaves room for a signal: it may state a lane, some systems, or both."""
    named_lane = re.search(r"upd_(e?wl|nl)", path.name.lower())
    named_systems = re.search(r"_([GEJCR]+)$", path.name)
    if named_lane and named_lane[1] != _lane_of(signal).lower():
        return False
    return not named_systems or signal[0] in named_systems[1]


def _warn_of_another_day(rows: pd.DataFrame, path: Path) -> None:
    days = [f"{pd.Timestamp(day * DAY):%Y%j}" for day in np.unique(rows["start"] // DAY)]
    if (named := YEAR_AND_DAY.search(path.name)) and named[0] not in days:
        log.warning(f"{path.name} is named after the day {named[0]}, and the biases are of {some(days)}.")


def _with_p1_p2(rows: pd.DataFrame, solution: Exported) -> tuple[pd.DataFrame, str]:
    """Return GPS wide lanes with the term that GREAT-PVT's own have, if it is known; and the note's words."""
    if solution.kept_term == P1_P2:
        return rows, WITH_P1_P2
    term = solution.code_term(P1_P2, rows)
    if term is None:
        log.warning(
            "G:WL was written without the P1-P2 term, which GREAT-PVT expects, and would give it wrong "
            "integers. Give CODE's P1P2 DCB file with --with, unless the solution is of ambupd files that "
            "carry the term."
        )
        return rows, WITHOUT_P1_P2
    if lacking := sorted(set(rows["name"][term.isna()])):
        log.warning(f"G:WL: left out {some(lacking)}, for want of a P1-P2 bias.")
    return rows.assign(value=rows["value"] + term).dropna(subset="value"), WITH_P1_P2


def _on_its_bands(rows: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Leave out the BeiDou satellites whose lane GREAT-PVT forms from other bands than we do."""
    if signal[0] != "C" or not len(rows):
        return rows
    has_b2i = np.array([sends_b2i(*own) for own in zip(rows["name"], rows["start"], strict=True)])
    kept = has_b2i if signal.endswith(("EWL", "B2I")) else ~has_b2i
    if others := sorted(set(rows["name"][~kept])):
        log.warning(f"{signal}: left out {some(others)}, whose lane in a GREAT-UPD file is of other bands.")
    return rows[kept]


def _warn_of_large_sigmas(rows: pd.DataFrame, lane: str) -> None:
    unused = rows["white"] + rows["steady"] > _LARGEST_SIGMA[lane] ** 2
    if unused.any():
        note = (
            f"GREAT-PVT will pass over {int(unused.sum()):,} of {count(len(rows), 'value')}, "
            f"whose sigma is above {_LARGEST_SIGMA[lane]} cycle."
        )
        if unused.mean() > 0.5:
            log.warning(f"{note} More stations would lower it.")
        else:
            log.log(NOTE, note)


def _row_lines(rows: pd.DataFrame, lane: str) -> list[str]:
    lines = []
    for name, bias, variance in zip(rows["name"], rows["value"], rows["white"] + rows["steady"], strict=True):
        value = sign_in_file(lane, name[0]) * bias
        if lane == "EWL" and abs(value) < _NOT_ZERO:
            value = _NOT_ZERO
        lines.append(f" {name:3} {value:15.4f} {variance**0.5:9.4f} {_STATION_COUNT:4}")
    return lines


def _epoch_lines(rows: pd.DataFrame) -> list[str]:
    """Lay narrow lanes out every 30 s, each for as long as it holds."""
    rows = stacked(held(own) for _, own in rows.groupby(rows["name"].str[0], sort=False))
    texts = _row_lines(rows, "NL")
    first = -(-rows["start"].to_numpy() // _STEP)
    repeats = np.maximum(rows["end"].to_numpy() // _STEP - first + 1, 0)
    grid = pd.DataFrame({"step": ranges(first, repeats), "row": np.repeat(np.arange(len(rows)), repeats)})
    grid = grid.assign(name=rows["name"].to_numpy()[grid["row"]]).drop_duplicates(
        ["step", "name"], keep="last"
    )
    grid = grid.sort_values(["step", "name"])
    lines, previous = [], None
    for step, row in zip(grid["step"].tolist(), grid["row"].tolist(), strict=True):
        if step != previous:
            day, time = divmod(step * _STEP, DAY)
            lines.append(f" EPOCH-TIME {day + MJD_OF_1970:7} {time / SECOND:9.1f}")
        lines.append(texts[row])
        previous = step
    return lines
