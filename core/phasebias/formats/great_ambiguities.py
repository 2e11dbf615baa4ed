"""GREAT-UPD's inputs: `ambupd` float ambiguities, and the `ambflag` lists of their arcs.

The ambiguities have our sign. Those of GPS keep the satellites' P1-P2 bias.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.ambiguity_rows import AMBIGUITY, MJD, SIGMA, Limits, ambiguity_columns, each_once
from phasebias.formats.description import Format, Head
from phasebias.formats.fields import number
from phasebias.formats.lane_names import signal_with_b2i
from phasebias.formats.records import ArcFlags, FloatAmbiguities
from phasebias.formats.roles import ARC_FLAGS, FLOAT_AMBIGUITIES
from phasebias.formats.text_rows import EARLIEST, LATEST, TextRows
from phasebias.formats.writers.upd_file import P1_P2
from phasebias.messages import InputError
from phasebias.names import satellite_name
from phasebias.times import DAY, SECOND, TIME_SYSTEMS, Span, from_mjd, from_words, to_gps

# ambupd

_AMBUPD_ROW = re.compile(r"\s*\d{5}\s+[\d.]+\s+\S+\s+[A-Z] ?\d\d?(\s+-?[\d.]+){3}\s*$")
_AMBUPD_COLUMNS: Limits = {
    "date": MJD,
    "second": (0, 86_400),
    "receiver": None,
    "satellite": None,
    "ionosphere_free": AMBIGUITY,
    "wide_lane": AMBIGUITY,
    "sigma": SIGMA,
}


def _is_ambupd(head: Head) -> bool:
    """Look at the second row too, since the first may be damaged."""
    return any(map(_AMBUPD_ROW.match, head.text[:1000].strip().splitlines()[:2]))


def read_ambupd(path: Path) -> FloatAmbiguities:
    """Return the filter's estimates at every epoch."""
    text = TextRows.of(path)
    lines = [line for line, row in enumerate(text.lines, 1) if row.strip()]
    cut = text.cut_short(lines)
    rows = ambiguity_columns(text, [line for line in lines if line not in cut], _AMBUPD_COLUMNS)
    epochs = from_mjd(rows.pop("date").to_numpy(), rows.pop("second").to_numpy())
    rows = rows.assign(epoch=epochs, receiver=rows["receiver"].astype(str).str.upper())
    rows = each_once(rows, ["epoch", "receiver", "satellite"], text).reset_index(drop=True)
    return FloatAmbiguities(rows.assign(signal=_signals(rows)), follows_arc_flags=True)


def _signals(rows: pd.DataFrame) -> pd.Series:
    """Return each row's wide lane."""
    days = rows.groupby(["satellite", rows["epoch"] // DAY])
    names = np.array([signal_with_b2i("WL", name, day * DAY) for name, day in days.size().index], object)
    return pd.Series(names[days.ngroup()], rows.index)


AMBUPD = Format(
    "great-ambupd",
    recognises=_is_ambupd,
    readers={FLOAT_AMBIGUITIES: read_ambupd},
    caveats={
        P1_P2: (
            "GREAT-UPD's own ambupd files carry the P1-P2 term too. "
            "Leave the P1-P2 file out when validating with them."
        )
    },
)

# ambflag

_NEEDED = ("STATION", "BEGIN TIME", "INTERVAL")
_LABELS = (*_NEEDED, "SOFTWARE / DATE", "END TIME", "END OF HEADER")
_ARC_ROW = re.compile(
    r"\s*(?P<kind>[A-Z]{3})\s+(?P<satellite>[A-Z] ?\d\d?)\s+(?P<first>\d+)\s+(?P<last>\d+)(?P<why>\s+\S)?"
)
_USABLE = ("AMB", "IAM")
_LONGEST_ARC = 1e17
"""In ticks, about three years: a guard against overflow."""


def _is_ambflag(head: Head) -> bool:
    """Two marks of three are enough, so that a damaged header is reported as one."""
    start = head.text[:2000]
    has_arcs = re.search(r"^(AMB|IAM|DEL|BAD) +[A-Z]\d\d +\d+ +\d+", start, re.MULTILINE) is not None
    return ("SOFTWARE / DATE" in head.first_line) + ("BEGIN TIME" in start) + has_arcs >= 2


def read_ambflag(path: Path) -> ArcFlags:
    """Return the arcs of the file's station; or of each, if several files were joined."""
    text = TextRows.of(path)
    rows = {line: found for line, row in enumerate(text.lines, 1) if (found := _ARC_ROW.match(row))}
    gives_reasons = 2 * sum(bool(row["why"]) for row in rows.values()) > len(rows)
    flags: ArcFlags = {}
    header: dict[str, tuple[int, str]] = {}
    clock: _Clock | None = None
    for line, row in enumerate(text.lines, 1):
        if arc := rows.get(line):
            clock = clock or _Clock.of(header, text, line)
            span = _flagged_span(clock, int(arc["first"]), int(arc["last"]))
            if span is None or (gives_reasons and not arc["why"]):  # without it, the last number may be cut
                text.unreadable(line)
            elif arc["kind"] in _USABLE:
                spans = flags.setdefault((header["STATION"][1].upper(), satellite_name(arc["satellite"])), [])
                if span in spans:
                    text.damage.add(line, "this arc is listed already")
                else:
                    spans.append(span)
        elif label := next((label for label in _LABELS if row.rstrip().endswith(label)), None):
            if clock:  # a joined file starts
                header, clock = {}, None
            header[label] = line, row.rstrip().removesuffix(label).strip()
        elif row.strip() and (clock or "END OF HEADER" in header or line == len(text.lines)):
            text.unreadable(line)
    text.damage.warn()
    return flags


class _Clock(NamedTuple):
    """The time of a file's first epoch and its step, in ticks."""

    begin: int
    step: float

    @classmethod
    def of(cls, header: dict[str, tuple[int, str]], text: TextRows, line: int) -> "_Clock":
        """Read the `header`, which has the line and the content of each label, for the arc at `line`."""
        if lacking := [label for label in _NEEDED if not header.get(label, (0, ""))[1]]:
            raise InputError(
                f"the header above this arc has no {lacking[0]}. Get a fresh copy.", text.path, line
            )
        begin_line, words = header["BEGIN TIME"][0], header["BEGIN TIME"][1].upper().split()
        system = "".join(words[6:7])[:3] or "GPS"
        try:
            begin = from_words(words)
        except (ValueError, OverflowError):
            begin = 0
        if not EARLIEST <= begin <= LATEST or system not in TIME_SYSTEMS:
            raise InputError(f"'{' '.join(words)}' is no plausible time. Mend it.", text.path, begin_line)
        step_line, step = header["INTERVAL"]
        if not 0 < number(step) <= 86_400:
            raise InputError(f"'{step}' is no plausible interval. Give it in seconds.", text.path, step_line)
        return cls(int(to_gps(np.array(begin), system)), number(step) * SECOND)


def _flagged_span(clock: _Clock, first: int, last: int) -> Span | None:
    """Return the times of two epochs, which the file counts from 1; None if there are no such epochs."""
    if not 0 < first <= last < _LONGEST_ARC / clock.step:
        return None
    return Span(clock.begin + round((first - 1) * clock.step), clock.begin + round((last - 1) * clock.step))


AMBFLAG = Format("great-ambflag", recognises=_is_ambflag, readers={ARC_FLAGS: read_ambflag})
