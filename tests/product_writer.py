"""Small files of orbits, clocks, antennas, coordinates and loading, with known values."""

from datetime import timedelta

import numpy as np

from phasebias.observations.input_files import InputFiles
from phasebias.observations.recognised import recognise
from rinex_writer import START, record

BRUSSELS = np.array([4027881.4, 306998.7, 4919499.0])
BRUSSELS_PLACE = (4.3586, 50.7981)


def input_files(*paths, strict=False):
    return InputFiles(recognise(paths), strict)


def clock_value(satellite, seconds, datum=0.0):
    """In seconds, at `seconds` after START."""
    return 1e-5 * int(satellite[1:]) + 1e-11 * seconds + datum


def orbit_lines(
    agency="GFZ",
    model="IGS14_2094",
    frame="IGS14",
    satellites=("G01", "G05"),
    day=0,
    step=7200,
    end=86_399,
    datum=0.0,
    time_system="GPS",
):
    """A `datum` of None leaves the clocks out. A satellite's z, in kilometres, tells the day."""
    lines = [
        f"#cP2020  3  1  0  0  0.00000000      96 ORBIT {frame:5} FIT {agency:>4}",
        f"%c M  cc {time_system} ccc",
        f"/* PCV:{model} OL/AL:FES2004" if model else "/* no word of antennas",
    ]
    for seconds in range(day * 86_400, day * 86_400 + end + 1, step):
        lines.append(f"*  {START + timedelta(seconds=seconds):%Y %m %d %H %M %S}.00000000")
        for name in satellites:
            clock = 999999.999999 if datum is None else 1e6 * clock_value(name, seconds, datum)
            lines.append(f"P{name}{16800.0:14.6f}{1280.0:14.6f}{20520.0 + day:14.6f}{clock:14.6f}")
    return [*lines, "EOF"]


def clock_lines(
    agency="GFZ",
    model="igs14_2094.atx",
    satellites=("G01", "G05"),
    step=3600,
    end=86_399,
    datum=0.0,
    version=3.0,
    time_system="GPS",
    comment="",
):
    width, name_width = (65, 9) if version >= 3.04 else (60, 4)
    header = [
        (
            f"{version:<21}C" if version >= 3.04 else f"{version:9.2f}{'':11}CLOCK DATA",
            "RINEX VERSION / TYPE",
        ),
        (comment, "COMMENT"),
        (f"   {time_system}", "TIME SYSTEM ID"),
        (f"{agency:3}  Some centre", "ANALYSIS CENTER"),
        (f"G {'PROGRAM':17} {model}", "SYS / PCVS APPLIED"),
        ("ASCG 30602M004", "SOLN STA NAME / NUM"),
        ("", "END OF HEADER"),
    ]
    lines = [f"{body:{width}}{label}" for body, label in header]
    for seconds in range(0, end + 1, step):
        epoch = f"{START + timedelta(seconds=seconds):%Y %m %d %H %M %S}.000000"
        lines.append(f"AR {'BRUX':{name_width}} {epoch}  4   {1e-3:19.12E} {1e-11:19.12E}")
        lines.append(f"{1e-14:19.12E} {1e-15:19.12E}")
        for name in satellites:
            lines.append(f"AS {name:{name_width}} {epoch}  1   {clock_value(name, seconds, datum):19.12E}")
    return lines


def antenna(kind, serial="", up=100.0, model="IGS14_2094", valid=(), bands=("G01", "G02"), azimuths=False):
    """Band number k has the offset (1, 2, up + k) mm, and the pattern angle / 10 + azimuth / 1000."""
    vehicle = "G063" if kind.startswith(("BLOCK", "GALILEO")) else ""
    lines = [
        record("", "START OF ANTENNA"),
        record(f"{kind:20}{serial:20}{vehicle}", "TYPE / SERIAL NO"),
        record(f"{120.0 * azimuths:8.1f}", "DAZI"),
        record("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN"),
        record(f"{len(bands):6}", "# OF FREQUENCIES"),
        *(record(date, label) for date, label in zip(valid, ("VALID FROM", "VALID UNTIL"), strict=False)),
        *([record(model, "SINEX CODE")] if model else []),
        record("Not the START OF FREQUENCY yet", "COMMENT"),
    ]
    for k, band in enumerate(bands):
        for block, scale in (("FREQUENCY", 1), ("FREQ RMS", 0)):
            lines.append(record(f"   {band}", f"START OF {block}"))
            lines.append(record(f"{1:10.2f}{2:10.2f}{(up + k) * scale:10.2f}", "NORTH / EAST / UP"))
            lines.append("   NOAZI    0.00    4.50    9.00")
            for azimuth in (0, 120, 240, 360) if azimuths else ():
                lines.append(
                    f"{azimuth:8.1f}" + "".join(f"{z / 10 + azimuth / 1000:8.2f}" for z in (0, 45, 90))
                )
            lines.append(record(f"   {band}", f"END OF {block}"))
    return [*lines, record("", "END OF ANTENNA")]


def antex_lines(*antennas, kind="A"):
    header = [
        record("     1.4            M", "ANTEX VERSION / SYST"),
        record(kind, "PCV TYPE / REFANT"),
        record("", "END OF HEADER"),
    ]
    return header + [line for lines in antennas for line in lines]


def model_lines(model="IGS14_2094"):
    """A model with both satellites of `orbit_lines`, and one receiver antenna."""
    satellites = [antenna("BLOCK IIF", name, model=model) for name in ("G01", "G05")]
    return antex_lines(*satellites, antenna("TRM59800.00     NONE", model=model))


def solution(station, position=BRUSSELS, data="20:061:00000 20:062:00000", epoch="20:061:43200", velocity=()):
    return station, data, epoch, [*position, *velocity]


def coordinate_lines(*solutions):
    kinds = [("STA" + axis, "m") for axis in "XYZ"] + [("VEL" + axis, "m/y") for axis in "XYZ"]
    epochs, estimates = [], []
    for number, (station, data, epoch, values) in enumerate(solutions, 1):
        if data:
            epochs.append(f" {station:4}  A {number:4} P {data} {epoch}")
        for (kind, unit), value in zip(kinds, values, strict=False):
            row = f"{kind:6} {station:4}  A {number:4} {epoch} {unit:4} 2 {value:21.14e} 1.00000e-03"
            estimates.append(f"{len(estimates) + 1:6} {row}")
    return [
        "%=SNX 2.02 ANY 20:070:00000 ANY 20:061:00000 20:062:00000 P 00003 2 S",
        "+SOLUTION/EPOCHS",
        "*CODE PT SOLN T _DATA_START_ __DATA_END__ _MEAN_EPOCH_",
        *epochs,
        "-SOLUTION/EPOCHS",
        "+SOLUTION/APRIORI",
        "     1 STAX   BRUX  A    1 20:061:43200 m    2  4.00000000000000e+06 1.00000e-03",
        "-SOLUTION/APRIORI",
        "+SOLUTION/ESTIMATE",
        "     0 XPO    ---- --    1 20:061:43200 mas  2  4.00000000000000e+01 1.00000e-03",
        *estimates,
        "-SOLUTION/ESTIMATE",
        "%ENDSNX",
    ]


def site(name, place=BRUSSELS_PLACE, amplitude=0.01):
    """Row r has the amplitude `amplitude` / (r + 1), and tide k the phase -100 - k - 10 r."""
    lines = [f"  {name}", "$$ FES2004_PP ID: 2015-11-02"]
    if place:
        lines.append(f"$$ {name},   RADI TANG  lon/lat: {place[0]:9.4f} {place[1]:9.4f}  158.100")
    lines += [" " + f" {amplitude / (row + 1):.5f}".replace(" 0.", " .") * 11 for row in range(3)]
    return lines + [" " + "".join(f"{-100 - k - 10 * row:7.1f}" for k in range(11)) for row in range(3)]


def loading_lines(*sites):
    header = ["$$ Ocean loading displacement", "$$ COLUMN ORDER:  M2  S2  N2  K2  K1  O1  P1  Q1  MF  MM SSA"]
    return [*header, *(line for lines in sites for line in lines), "$$ END TABLE"]
