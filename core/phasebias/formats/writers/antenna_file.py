"""Absolute antenna calibrations as ANTEX 1.4."""

from collections.abc import Iterable

import numpy as np

from phasebias.formats.model_records import Antenna, BandCalibration, ModelName
from phasebias.formats.records import FOREVER
from phasebias.formats.writers.header_lines import comment_records, date_of, record, seconds_of
from phasebias.numerics import Array

_MILLIMETRES = 1e3
"""In a metre."""


def antenna_text(antennas: Iterable[Antenna], model: ModelName, comments: Iterable[str] = ()) -> str:
    """Return the file's text, to 0.01 mm. All bands of an antenna must have one even grid."""
    lines = [
        record(f"{1.4:8.1f}{'':12}M", "ANTEX VERSION / SYST"),
        record("A", "PCV TYPE / REFANT"),
        *comment_records(comments),
        record("", "END OF HEADER"),
    ]
    for antenna in antennas:
        lines += _entry(antenna, model)
    return "\n".join([*lines, ""])


def _entry(antenna: Antenna, model: ModelName) -> list[str]:
    grid = next(iter(antenna.bands.values()))
    sectors, angles = len(grid.pattern) - 1, grid.angles
    kind = f"{antenna.kind:16}{antenna.radome}" if antenna.radome else antenna.kind
    lines = [
        record("", "START OF ANTENNA"),
        record(f"{kind:20}{antenna.serial}", "TYPE / SERIAL NO"),
        record(f"{'':20}{'phasebias':20}{0:6}", "METH / BY / # / DATE"),
        record(f"  {360 / sectors if sectors else 0:6.1f}", "DAZI"),
        record(f"  {angles[0]:6.1f}{angles[-1]:6.1f}{angles[1] - angles[0]:6.1f}", "ZEN1 / ZEN2 / DZEN"),
        record(f"{len(antenna.bands):6}", "# OF FREQUENCIES"),
    ]
    if antenna.valid.first > 0:
        lines.append(record(_date(antenna.valid.first), "VALID FROM"))
    if antenna.valid.last < FOREVER:
        lines.append(record(_date(antenna.valid.last), "VALID UNTIL"))
    lines.append(record(str(model), "SINEX CODE"))
    for name, band in antenna.bands.items():
        lines += _band(f"   {name[0]}{int(name[1:]):02}", band)
    return [*lines, record("", "END OF ANTENNA")]


def _date(time: int) -> str:
    date = date_of(time)
    return f"{date.year:6}{date.month:6}{date.day:6}{date.hour:6}{date.minute:6}{seconds_of(date):13.7f}"


def _band(name: str, band: BandCalibration) -> list[str]:
    """The row NOAZI is the mean over the azimuths, of which 360 degrees repeats 0."""
    by_azimuth = band.pattern if len(band.pattern) > 1 else band.pattern[:0]
    mean = by_azimuth[:-1].mean(axis=0) if len(by_azimuth) else band.pattern[0]
    azimuths = np.linspace(0, 360, len(by_azimuth))
    return [
        record(name, "START OF FREQUENCY"),
        record(_millimetres(band.offset, 10), "NORTH / EAST / UP"),
        "   NOAZI" + _millimetres(mean, 8),
        *(f"{azimuth:8.1f}{_millimetres(row, 8)}" for azimuth, row in zip(azimuths, by_azimuth, strict=True)),
        record(name, "END OF FREQUENCY"),
    ]


def _millimetres(metres: Array, width: int) -> str:
    return "".join(f"{value:{width}.2f}" for value in metres * _MILLIMETRES)
