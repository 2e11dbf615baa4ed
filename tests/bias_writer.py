"""Small bias products and other programs' ambiguities, as lists of lines, with known values."""

import numpy as np

from rinex_writer import record, sinex_row

MJD = 58909
"""2020-03-01, the day 2020061."""
NAMES = ("G01", "G05", "G12", "G20")
CODES = ("C1C", "C1W", "C2W", "L1C", "L2W")


def value_of(name, step=0):
    """Three decimals, the last of which is not zero, so that a value which is cut short is another."""
    return round((int(name[1:]) * 37 + step * 11) % 90 / 100 - 0.447, 3)


def sinex_lines(rows, **keywords):
    return [
        "%=BIA 1.00 ANY 2020:062:00000 ANY 2020:061:00000 2020:062:00000 A 00000099",
        "+BIAS/DESCRIPTION",
        *(f" {keyword:39} {value}" for keyword, value in keywords.items()),
        "-BIAS/DESCRIPTION",
        "+BIAS/SOLUTION",
        "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT __ESTIMATED_VALUE____",
        *rows,
        "-BIAS/SOLUTION",
        "%=ENDBIA",
    ]


def osb_rows(names=NAMES, codes=CODES, **row):
    return [sinex_row(name, code, value_of(name, k), **row) for name in names for k, code in enumerate(codes)]


def upd_row(name, value, flag=" "):
    return f"{flag}{name}{value:16.3f}{0.012:10.3f}{18:5}"


def upd_lines(lane, values, title=""):
    """`values` are by satellite, or a list of those, one for each 30 s."""
    lines = [f"% UPD generated using upd_{lane}{title}"]
    for step, own in enumerate(values if isinstance(values, list) else [values]):
        if isinstance(values, list):
            lines.append(f" EPOCH-TIME {MJD:7} {30.0 * (step + 1):9.1f}")
        lines += [upd_row(name, value) for name, value in own.items()]
    return [*lines, "EOF"]


def by_step(steps=3, names=NAMES):
    """The first satellite rises at the second step."""
    return [{name: value_of(name, step) for name in names[step == 0 :]} for step in range(steps)]


def sgg_lines(names=NAMES):
    lines = [
        record("      1.00            FCB DATA                   G", "VERSION / TYPE"),
        record("G      igs      igs08.atx     P1C1.DCB @ CODE", "SYS/EXT PROD APPLIED"),
        record("* 2020  3  1  0  0  0.000000    86400.0", "COMMENT"),
        *(record(f"WL  {name}  2{value_of(name):10.3f}{0.012:10.3f}", "COMMENT") for name in names),
        record("", "END OF HEADER"),
    ]
    for step, values in enumerate(by_step(names=names)):
        lines.append(f"* 2020  3  1 23 {15 * (step + 1):2}  0.000000")
        lines += [f"P{name}{value:26.3f}{0.012:30.3f}" for name, value in values.items()]
    return lines


def table_lines():
    lines = [
        "# Wide Lane GPS Satellite Bias (unit : WL cycles )    COMMENT",
        "#  0.000 values stand for unknown",
    ]
    for day in (1, 2, 3):
        values = [value_of(f"G{prn:02}", day) * (prn <= 32) for prn in range(1, 41)]
        lines.append(f" 2020  3 {day:2} 12 " + "".join(f"{value + 0:7.3f}" for value in values))
    return lines


def wide_lane_comment(name, bands="0102"):
    return record(f"WL {name}  2020  3  1 12  0  0.000000  1   {value_of(name):+13.6E}  {bands}", "COMMENT")


def clock_header_lines(rows=None):
    first = record("     3.00           CLOCK DATA", "RINEX VERSION / TYPE")
    return [first, *(rows or map(wide_lane_comment, NAMES)), record("", "END OF HEADER")]


def ambupd_lines(names=NAMES, steps=3, station="TEST"):
    return [
        f"{MJD:8}{300.0 * step:10.1f} {station} {name}{1.5:19.3f}{7 + value_of(name):19.3f}{0.024:10.3f}"
        for step in range(steps)
        for name in names
    ]


def ambflag_lines(station="TEST", system="GPST"):
    return [
        record("       GREAT-PreEdit", "SOFTWARE / DATE"),
        record(station, "STATION"),
        record(f"  2020  03  01  00  00  00.00           {system}", "BEGIN TIME"),
        record("     30.00", "INTERVAL"),
        record("", "END OF HEADER"),
        *(f"AMB   {name}{1 + k:8}{1234 + k:8}    RN_biggap" for k, name in enumerate(NAMES)),
        "DEL   G07      11      13    RN_shortpiece",
    ]


def pride_row(name, ionosphere_free, wide_lane, start=0.0, end=0.125):
    span = f"{MJD + start:18.10f}{MJD + end:18.10f}"
    return f" {name}{ionosphere_free:22.6f}{wide_lane:22.6f}{span}   0.0124   0.0093  48.1"


def pride_lines(rows=None, station="test", product="None", bands=("G  L1   1", "G  L2   2")):
    return [
        record(station, "STATION"),
        record(product, "SAT BIAS"),
        *(
            record(f"{band} {0:10.2f}{0:10.2f}{0:10.2f}", "SITE ANTENNA PCO E/N/H (millimeter)")
            for band in bands
        ),
        record("", "END OF HEADER"),
        f"*PRN{'IFamb':>22}{'WLamb':>22}{'MjdS':>18}{'MjdE':>18}    SigIF    SigWL  Elev",
        *(rows or [pride_row(name, 10.0, 3 + value_of(name)) for name in NAMES]),
    ]


def random_values(seed, names):
    return dict(zip(names, np.random.default_rng(seed).uniform(-0.5, 0.5, len(names)).round(3), strict=True))
