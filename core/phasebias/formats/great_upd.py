"""GREAT-UPD's files: `upd_*` products, `ambupd` float ambiguities, and the `ambflag` lists of their arcs.

The signs are those of its release 1.0. Its GPS wide lanes, in products and ambiguities alike, keep
the satellites' P1-P2 bias.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from phasebias.formats.bias_rows import BiasRow, parse_lines, product_of, signal_with_b2i, whole_day
from phasebias.formats.description import AsExport, AsProduct, Companion, Exported, Format, Head
from phasebias.formats.fields import ambiguity_columns, label_of, labelled, mjd_ticks, number
from phasebias.formats.records import ArcFlags, CodeTerm, FloatAmbiguities, Product
from phasebias.formats.roles import ARC_FLAGS, FLOAT_AMBIGUITIES
from phasebias.messages import InputError, located, log
from phasebias.names import satellite_name
from phasebias.storage.frames import stacked
from phasebias.storage.source import read_source
from phasebias.times import DAY, MJD_OF_1970, SECOND, Span, day_of_year, from_mjd, from_words

_NAME = "great-upd"
_TITLE = "% UPD generated using"
_OUR_MARK = "phasebias"
"""In the title of the files that we write, which have no P1-P2 term and no doubtful sign."""
_CLOCKS_MARK = " with the clocks of "
"""It ends their title, with the name of a narrow lane's clock product."""


def _sign(lane: str, satellite: str) -> int:
    """Return the factor between a file's value and our bias, either way.

    It is -1, but its BeiDou extra-wide lane is B2I minus B3I, and ours the other way round.
    """
    return 1 if lane == "EWL" and satellite[0] == "C" else -1


# Reading upd_wl, upd_ewl and upd_nl

_YEAR_AND_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([0-2]\d\d|3[0-5]\d|36[0-6])(?!\d)")
_USABLE_SATELLITE = re.compile(r"[GECJ]\d\d")
"""A leading x marks a row as unusable."""
_UNVERIFIED_SIGNS = {"G:EWL", "E:EWL"}
_P1_P2 = CodeTerm(
    signal="G:WL",
    code="P1-P2",
    hint=(
        "is a GREAT-UPD GPS product, which usually carries a P1-P2 term: "
        "give CODE's P1P2 DCB file with --with."
    ),
    applied="the P1-P2 biases were applied to this GREAT-UPD GPS wide lane.",
)


@dataclass
class _UpdParser:
    """Reads a file line by line. Rows are of the last EPOCH-TIME line, or else of the file's day."""

    lane: str
    span: Span | None
    met_undated_row: bool = False

    def parse(self, line: str) -> list[BiasRow]:
        words = line.split()
        if not words:
            return []
        if words[0] == "EPOCH-TIME":
            epoch = int(from_mjd(float(words[1]), float(words[2])))
            self.span = Span(epoch, epoch)
            return []
        if not _USABLE_SATELLITE.fullmatch(words[0]):
            return []
        if self.span is None:
            self.met_undated_row = True
            return []
        satellite, value, sigma, _ = words
        signal, bias = signal_with_b2i(self.lane, satellite), _sign(self.lane, satellite) * number(value)
        return [BiasRow(signal, self.span.first, self.span.last, satellite, bias, number(sigma))]


def read_upd(path: Path) -> Product:
    """Return the one lane that a file holds."""
    source = read_source(path)
    title = re.search(r"upd_(?P<lane>EWL|WL|NL)\b(?P<rest>.*)", source.text[:300], re.IGNORECASE)
    if not title:
        raise InputError("only upd_WL, upd_EWL and upd_NL can be compared. Give one of those.", path, 1)
    parser = _UpdParser(title["lane"].upper(), _day_named_in(f"{title['rest']} {path.name}"))
    rows = parse_lines(path, source.lines, parser.parse)
    if parser.met_undated_row:
        raise InputError(
            "a daily UPD file has its date in its name alone. Name it like upd_wl_2020001_G.", path
        )
    is_ours = _OUR_MARK in title["rest"]
    if not is_ours and rows["signal"].isin(_UNVERIFIED_SIGNS).any():
        note = (
            "the sign of GREAT-UPD's GPS and Galileo extra-wide lanes is not verified. "
            "Check it with validate."
        )
        log.warning(located(note, path))
    product = product_of(path, rows, _NAME)
    if not is_ours:
        return replace(product, code_term=_P1_P2)
    return replace(
        product, is_imitation=True, clocks=title["rest"].partition(_CLOCKS_MARK)[2].strip() or None
    )


def _day_named_in(text: str) -> Span | None:
    """Return the first day that is spelt like 2020001."""
    found = _YEAR_AND_DAY.search(text)
    if not found:
        return None
    year = max(int(found[1]), 1970)  # ticks start there
    return whole_day(day_of_year(year, int(found[2])))


def _wide_lane_beside(path: Path) -> Companion | None:
    """Return the upd_wl file that goes with a upd_nl file."""
    if "upd_nl" not in path.name:
        return None
    sibling = path.with_name(path.name.replace("upd_nl", "upd_wl"))
    return Companion(sibling, f"a narrow lane needs its wide lane, so {sibling.name} was read with it.")


# Writing them

_WRITABLE_SIGNAL = re.compile(r"[GEJ]:(E?WL|NL)|C:EWL")
"""Its other BeiDou lanes are of other bands than ours."""
_STATION_COUNT = 3
"""Stands in the last column, for the number of stations behind a bias, which a solution does not keep."""


def write_upd(solution: Exported) -> str:
    """Return a file of one lane. A name like upd_wl_2020001_G chooses the lane and the system."""
    signals = [signal for signal in solution.signals if _WRITABLE_SIGNAL.fullmatch(signal)]
    named = {signal: solution.series(signal) for signal in signals if _name_allows(solution.path, signal)}
    series = {signal: rows for signal, rows in named.items() if len(rows)}
    if not series:
        return ""
    lanes = {signal.partition(":")[2] for signal in series}
    if len(lanes) > 1:
        raise InputError(
            f"A GREAT-UPD file holds one lane, and the solution has {', '.join(series)}. "
            "Choose with --signal."
        )
    lane, rows = lanes.pop(), stacked(series.values())
    if lane != "NL" and rows["start"].nunique() > 1:
        raise InputError(
            "A GREAT-UPD wide-lane file holds one day, and the solution has several. Export it as CSV."
        )
    return _upd_text(lane, rows, solution.clocks)


def _name_allows(path: Path, signal: str) -> bool:
    """Say whether a file's name leaves room for a signal: it may state a lane, a system, or both."""
    system, _, lane = signal.partition(":")
    named_lane = re.search(r"upd_(e?wl|nl)", path.name.lower())
    named_system = re.search(r"_([GEJC])$", path.name)
    if named_lane and named_lane[1] != lane.lower():
        return False
    return not named_system or named_system[1] == system


def _upd_text(lane: str, series: pd.DataFrame, clocks: str | None) -> str:
    """Lay out narrow lanes epoch by epoch, and the other lanes as one day whose date is in the title."""
    daily = lane != "NL"
    title = f"{_TITLE} upd_{lane} by {_OUR_MARK}"
    if daily:
        title += f" for {pd.Timestamp(series['start'].min()):%Y%j}"
    elif clocks:
        title += _CLOCKS_MARK + clocks
    lines = [title]
    for start, rows in series.groupby("start"):
        if not daily:
            lines.append(f" EPOCH-TIME {start // DAY + MJD_OF_1970:7} {start % DAY / SECOND:9.1f}")
        variances = rows["white"] + rows["steady"]
        for name, bias, variance in zip(rows["name"], rows["value"], variances, strict=True):
            value = _sign(lane, name) * bias
            lines.append(f" {name:3} {value:15.4f} {variance**0.5:9.4f} {_STATION_COUNT:4}")
    return "\n".join([*lines, "EOF"]) + "\n"


UPD = Format(
    _NAME,
    recognises=lambda head: head.text.lstrip().startswith(_TITLE),
    product=AsProduct(read_upd, companion=_wide_lane_beside),
    export=AsExport("upd", write_upd, file_pattern="upd_*", aliases=(_NAME, "great"), word_in_name="upd"),
)

# ambupd

_AMBUPD_ROW = re.compile(r"\s*\d{5} +[\d.]+ +\S+ +[A-Z] ?\d\d?( +-?[\d.]+){3}\s*$")
_AMBUPD_COLUMNS = ["mjd", "seconds", "receiver", "satellite", "ionosphere_free", "wide_lane", "sigma"]


def read_ambupd(path: Path) -> FloatAmbiguities:
    """Return the filter's estimates at every epoch. They have our sign."""
    rows = ambiguity_columns(path, read_source(path).lines, 0, _AMBUPD_COLUMNS)
    epochs = mjd_ticks(path, rows.pop("mjd").to_numpy(), rows.pop("seconds").to_numpy())
    rows = rows.assign(epoch=epochs, receiver=rows["receiver"].str.upper())
    return FloatAmbiguities(rows, follows_arc_flags=True)


AMBUPD = Format(
    "great-ambupd",
    recognises=lambda head: _AMBUPD_ROW.match(head.first_line) is not None,
    readers={FLOAT_AMBIGUITIES: read_ambupd},
    caveats={
        _P1_P2.code: (
            "GREAT-UPD's own ambupd files carry the P1-P2 term too. "
            "Leave the P1-P2 file out when validating with them."
        )
    },
)

# ambflag

_LONGEST_ARC = 1e17
"""In ticks, about three years: a guard against overflow."""


def _is_ambflag(head: Head) -> bool:
    return "SOFTWARE / DATE" in head.first_line and "BEGIN TIME" in head.text


def read_ambflag(path: Path) -> ArcFlags:
    """Return the arcs of the file's station."""
    lines = read_source(path).lines
    ends = (index + 1 for index, line in enumerate(lines) if label_of(line) == "END OF HEADER")
    header_size = next(ends, len(lines))
    header = labelled(lines[:header_size])
    flags: ArcFlags = {}
    for line_number, line in enumerate(lines[header_size:], header_size + 1):
        if not line.startswith(("AMB", "IAM")):
            continue
        try:
            _, satellite, first, last = line.split()[:4]
            pair = header["STATION"].upper(), satellite_name(satellite)
            flags.setdefault(pair, []).append(_flagged_span(header, int(first), int(last)))
        except (ValueError, KeyError, OverflowError):
            cause = "this arc, or the header before it, cannot be read. Get a fresh copy."
            raise InputError(cause, path, line_number) from None
    return flags


def _flagged_span(header: dict[str, str], first: int, last: int) -> Span:
    """Return the times of two epochs, which the file counts from 1."""
    begin, step = from_words(header["BEGIN TIME"].split()), float(header["INTERVAL"]) * SECOND
    if not 0 < step * last < _LONGEST_ARC:
        raise ValueError
    return Span(begin + round((first - 1) * step), begin + round((last - 1) * step))


AMBFLAG = Format("great-ambflag", recognises=_is_ambflag, readers={ARC_FLAGS: read_ambflag})
