"""PRIDE PPP-AR's `amb_*` files: float ambiguities, one row an arc. They are an input, or a solution.

The station is named in the header, or else on every row. The header may name each system's two bands, and
a bias product that was applied. The ionosphere-free ambiguity is in cycles of the first band.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.ambiguity_rows import AMBIGUITY, MJD, SIGMA, Limits, ambiguity_columns, each_once
from phasebias.formats.description import AsProduct, Format, Head
from phasebias.formats.lane_names import CARRIERS, lane_of_bands, sends_b2i
from phasebias.formats.records import APPLIED_PRODUCT, FloatAmbiguities, Product
from phasebias.formats.roles import FLOAT_AMBIGUITIES
from phasebias.formats.text_rows import TextRows
from phasebias.messages import InputError, located, log, some
from phasebias.numerics import Array, wrap
from phasebias.signals import LANES, LIGHT, lanes
from phasebias.storage.frames import stacked
from phasebias.times import DAY, SECOND, from_mjd, labels

_ROW = re.compile(r"\s*(\S{4}\s+)?[A-Z]\d\d(\s+-?[\d.]+){2}(\s+\d{5}\.\d+){2}(\s+[\d.]+){2}")
_COLUMNS: Limits = {
    "satellite": None,
    "ionosphere_free": AMBIGUITY,
    "wide_lane": AMBIGUITY,
    "start": MJD,
    "end": MJD,
    "ionosphere_free_sigma": SIGMA,
    "sigma": SIGMA,
}
_BAND = re.compile(r"([GECJ]) +[A-Z]\w{1,2} +(\d) ")
"""The start of a header line like `G  L1   1  ...  SITE ANTENNA PCO E/N/H`."""
_STATION, _BIAS_PRODUCT = "STATION", "SAT BIAS"
_LABEL_COLUMN = 60
_ROUNDABLE = 0.2
"""Cycles. A wide lane is taken for an integer if it lies this near to one, with a smaller sigma."""


def _recognises(head: Head) -> bool:
    """Go by the header's last lines, either of which may be lost; without a header, by the first rows."""
    if "*PRN" in head.text and "IFamb" in head.text:
        return True
    rows = head.text.partition("END OF HEADER")[2] or head.text
    return any(map(_ROW.match, rows[:1000].strip().splitlines()[:2]))


class _StatedLane(NamedTuple):
    """What one system's rows hold."""

    signal: str
    """Empty if the header leaves that open."""
    sign: int = 1
    wavelength: float = np.nan
    """The first band's, in metres."""


@dataclass
class _Part:
    """One of the files that were joined, or the only one."""

    station: str = ""
    product: str = ""
    """The bias product that was applied."""
    bands: dict[str, dict[str, int]] = field(default_factory=dict)
    """By system: its bands in their order, such as "G1", each with its line."""
    rows: list[int] = field(default_factory=list)
    has_header: bool = False
    in_header: bool = True


def read_pride(path: Path) -> FloatAmbiguities:
    """Return the arcs, and warn if a bias product has been applied to them."""
    arcs = _read_arcs(path)
    if names := some(sorted(set(arcs[APPLIED_PRODUCT].dropna()))):
        note = f"the bias product {names} was applied already, so its biases are gone from these values."
        log.warning(located(note, path))
    return FloatAmbiguities(arcs)


def _read_arcs(path: Path) -> pd.DataFrame:
    text = TextRows.of(path)
    arcs = stacked(_arcs_of(part, text) for part in _parts(text) if part.rows)
    if len(arcs):
        arcs = arcs.set_index("line")
    return each_once(arcs, ["receiver", "satellite", "start"], text).reset_index(drop=True)


def _parts(text: TextRows) -> list[_Part]:
    """Sort the lines into headers and rows. A header's line after some rows starts another file."""
    parts = [_Part()]
    for line, row in enumerate(text.lines, 1):
        part, row = parts[-1], row.rstrip()
        if not row:
            continue
        if _ROW.match(row):
            part.in_header = False
            part.rows.append(line)
        elif row.startswith("*") or row.endswith("END OF HEADER"):
            part.in_header, part.has_header = False, True
        elif part.in_header or re.search(r"[A-Z]{4}", row[_LABEL_COLUMN - 2 :]):
            if part.rows:
                parts.append(part := _Part())
            _describe(part, line, text)
        else:
            part.rows.append(line)
    return parts


def _describe(part: _Part, line: int, text: TextRows) -> None:
    """Take in a line of a header."""
    row = text.lines[line - 1].rstrip()
    if row.endswith(f" {_STATION}"):
        part.station, part.has_header = row.removesuffix(_STATION).strip().upper(), True
    elif row.endswith(_BIAS_PRODUCT):
        name = row.removesuffix(_BIAS_PRODUCT).strip()
        part.product = "" if name.upper() == "NONE" else name
    elif band := _BAND.match(row):
        part.bands.setdefault(band[1], {}).setdefault(band[1] + band[2], line)
    elif _BIAS_PRODUCT.startswith(row[_LABEL_COLUMN:].strip()) or not part.has_header:
        text.unreadable(line)


def _arcs_of(part: _Part, text: TextRows) -> pd.DataFrame:
    """Return a part's arcs on the lanes that it names, with the ionosphere-free ambiguity in metres."""
    whole = [found for line in part.rows if (found := _ROW.match(text.lines[line - 1]))]
    rows_name_it = any(found[1] for found in whole)
    if whole and not rows_name_it and not part.station:
        cause = "neither this row nor a header above it names the STATION. Get a fresh copy."
        raise InputError(cause, text.path, part.rows[0])
    columns: Limits = {"receiver": None, **_COLUMNS} if rows_name_it else _COLUMNS
    rows = ambiguity_columns(text, _uncut(part.rows, len(columns), text), columns)
    column = {name: rows[name].to_numpy() for name in columns}
    systems = [name[0] for name in column["satellite"]]
    stated = {system: _lane_of(system, part, text) for system in set(systems)}
    own = [stated[system] for system in systems]
    wavelength = np.array([lane.wavelength for lane in own])
    arcs = pd.DataFrame(
        {
            "signal": [lane.signal for lane in own],
            "receiver": [name.upper() for name in column["receiver"]] if rows_name_it else part.station,
            "satellite": column["satellite"],
            "start": _nearest_seconds(column["start"]),
            "end": _nearest_seconds(column["end"]),
            "wide_lane": column["wide_lane"] * [lane.sign for lane in own],
            "sigma": column["sigma"],
            "ionosphere_free": column["ionosphere_free"] * wavelength,
            "ionosphere_free_sigma": column["ionosphere_free_sigma"] * wavelength,
            APPLIED_PRODUCT: pd.Series([part.product or None] * len(own), dtype=object),
            "line": rows.index,
        }
    )
    backwards = column["end"] < column["start"]
    for line in rows.index[backwards]:
        text.damage.add(line, "this arc ends before it starts, and was left out")
    kept = ~backwards & np.array([bool(lane.signal) for lane in own], bool)
    return arcs if kept.all() else arcs[kept]


def _uncut(lines: list[int], needed: int, text: TextRows) -> list[int]:
    """Return the rows whose last `needed` word is whole: most files have the elevation after it."""
    sizes = [len(text.lines[line - 1].split()) for line in lines]
    if 2 * sum(size > needed for size in sizes) <= len(sizes):
        cut = text.cut_short(lines)
        return [line for line in lines if line not in cut]
    for line, size in zip(lines, sizes, strict=True):
        if size <= needed:
            text.unreadable(line)
    return [line for line, size in zip(lines, sizes, strict=True) if size > needed]


def _lane_of(system: str, part: _Part, text: TextRows) -> _StatedLane:
    """Return the lane of the two bands that the header names; ours if it names none."""
    usual, stated = f"{system}:WL", part.bands.get(system, {})
    if usual not in LANES:
        return _StatedLane(usual)
    bands = tuple(stated) or LANES[usual]
    if len(bands) != 2 or not all(band in CARRIERS for band in bands):
        what = f"the header does not name two known bands of system {system}. Left out its arcs"
        text.damage.add(min(stated.values()), what)
        return _StatedLane("")
    return _StatedLane(*lane_of_bands(*bands), wavelength=LIGHT / CARRIERS[bands[0]][1])


def _nearest_seconds(mjd: Array) -> Array:
    """Return dates as ticks of whole seconds, which the file's decimals of a day only approximate."""
    rounded: Array = (from_mjd(mjd) + SECOND // 2) // SECOND * SECOND
    return rounded


# As a solution


def read_solution(path: Path) -> Product:
    """Return the float wide lanes; and the narrow lanes of the arcs whose wide lanes can be rounded."""
    arcs = _read_arcs(path)
    arcs = arcs[arcs["satellite"].str[0].isin({band[0] for band in CARRIERS})].sort_values("start")
    if not len(arcs):
        raise InputError(
            "the file has GLONASS ambiguities alone, which have no common lane. Give another.", path
        )
    day = arcs["start"] // DAY
    place = arcs.groupby(["receiver", "satellite", day]).cumcount()
    of_beidou_2 = [sends_b2i(*own) for own in zip(arcs["satellite"], arcs["start"], strict=True)]
    arcs = arcs.assign(
        arc=pd.to_datetime(day * DAY).dt.strftime("%Y%j-")
        + place.astype(str),  # distinct among a folder's days
        receiver=arcs["receiver"].mask(np.array(of_beidou_2), arcs["receiver"] + "/BDS2"),
    )
    corrected = arcs.dropna(subset=APPLIED_PRODUCT).groupby(["signal", "receiver"])
    narrow = [_narrow_lane(own, signal) for (signal, _), own in corrected if signal.endswith(":WL")]
    rows = stacked([arcs.assign(value=arcs["wide_lane"]), *narrow])
    ambiguities = rows[["signal", "receiver", "satellite", "arc", "value", "sigma"]].assign(
        start=labels(rows["start"], True), end=labels(rows["end"], True), fixed=False
    )
    return Product(pd.DataFrame(), ambiguities=ambiguities)


def _narrow_lane(arcs: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Return one receiver's narrow lanes. With biases applied, its wide lanes share one fraction."""
    lane = lanes()[signal]
    fraction = np.angle(np.exp(2j * np.pi * arcs["wide_lane"].to_numpy()).sum()) / (2 * np.pi)
    wide = arcs["wide_lane"].to_numpy() - fraction
    narrow = arcs.assign(
        signal=lane.narrow_name,
        value=arcs["ionosphere_free"] / lane.narrow_wavelength - lane.coupling * np.rint(wide),
        sigma=arcs["ionosphere_free_sigma"] / lane.narrow_wavelength,
    )
    return narrow[(np.abs(wrap(wide)) < _ROUNDABLE) & (arcs["sigma"] < _ROUNDABLE)]


FORMAT = Format(
    "pride", recognises=_recognises, readers={FLOAT_AMBIGUITIES: read_pride}, product=AsProduct(read_solution)
)
