"""Small RINEX files with known wide lanes."""

from datetime import datetime, timedelta

import numpy as np

LIGHT = 299_792_458.0
HERTZ = {"1": 1575.42e6, "2": 1227.60e6, "5": 1176.45e6, "6": 1268.52e6, "7": 1207.14e6}
START = datetime(2020, 3, 1)
CODES = ("C1W", "L1C", "C2W", "L2W")
SATELLITES = ("G01", "G05", "G12", "G32")
OLD_NAMES = {"C1W": "P1", "L1C": "L1", "C2W": "P2", "L2W": "L2", "C1C": "C1"}


def record(body, label):
    return f"{body:60}{label}"


def wide_lane(satellite):
    """The wide lane that `measure` builds in."""
    return 3 * int(satellite[1:]) + 0.25


def measure(satellite, code, seconds):
    hertz = 1561.098e6 if satellite[0] == "C" and code[1] in "12" else HERTZ[code[1]]
    distance, ionosphere = (
        2.1e7 + 1e5 * int(satellite[1:]) + 300 * seconds,
        (3 + 2e-4 * seconds) * (HERTZ["1"] / hertz) ** 2,
    )
    if code[0] == "C":
        return (
            distance
            + ionosphere
            + np.random.default_rng([int(seconds), int(satellite[1:]), int(code[1])]).normal(0, 0.05)
        )
    return (
        (distance - ionosphere) * hertz / LIGHT + (wide_lane(satellite) if hertz > 1.5e9 else 0)
        if code[0] == "L"
        else 45.0
    )


def types_record(codes, version=3.04, system="G"):
    if version < 3:
        return record(
            f"{len(codes):6}" + "".join(f"{OLD_NAMES.get(c, c[:2]):>6}" for c in codes), "# / TYPES OF OBSERV"
        )
    return record(f"{system}{len(codes):5} " + " ".join(codes), "SYS / # / OBS TYPES")


def header(name="TEST", codes=CODES, version=3.04, system="G", time_system="GPS"):
    return [
        record(f"{version:9.2f}{'':11}OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        record(name, "MARKER NAME"),
        record(f"{4027881.0:14.4f}{306998.0:14.4f}{4919499.0:14.4f}", "APPROX POSITION XYZ"),
        types_record(codes, version, system),
        record(f"{30:10.3f}", "INTERVAL"),
        record(f"  2020     3     1     0     0    0.0000000     {time_system}", "TIME OF FIRST OBS"),
        record("", "END OF HEADER"),
    ]


def body(
    epochs=range(60), codes=CODES, version=3.04, satellites=SATELLITES, step=30, lag=0, change=None, flag=None
):
    """`change(epoch, satellite, code)` is added to a value (None blanks it); `flag` gives its indicator."""
    lines = []
    for k in epochs:
        time = START + timedelta(seconds=k * step - lag)
        second = time.second + time.microsecond / 1e6
        if version < 3:
            lines.append(
                f" {time:%y} {time.month:2} {time.day:2} {time.hour:2} {time.minute:2}{second:11.7f} "
                f" 0{len(satellites):3}" + "".join(satellites[:12])
            )
            lines += [" " * 32 + "".join(satellites[12:])] * (len(satellites) > 12)
        else:
            lines.append(f"> {time:%Y %m %d %H %M}{second:11.7f}  0{len(satellites):3}")
        for satellite in satellites:
            fields = []
            for code in codes:
                added = change(k, satellite, code) if change else 0
                lock = (flag and flag(k, satellite, code)) or " "
                fields.append(
                    " " * 16
                    if added is None
                    else (f"{measure(satellite, code, k * step) + added:14.3f}{lock} ")
                )
            lines += (
                ["".join(fields[i : i + 5]) for i in range(0, len(fields), 5)]
                if version < 3
                else [satellite + "".join(fields)]
            )
    return lines


def write(path, lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def sp3(path, satellites=SATELLITES, day=1):
    """Satellites that stand still, high above the station."""
    lines = [f"#dP2020  3 {day:2}  0  0  0.00000000       8 ORBIT IGS14 FIT  ANY", "%c G  cc GPS ccc"]
    for k in range(8):
        lines.append(f"*  2020  3 {day:2} {k // 4:2} {k % 4 * 15:2}  0.00000000")
        lines += [
            f"P{name}{16800 + 900.0 * i:14.6f}{1280.0:14.6f}{20520.0:14.6f}{0:14.6f}"
            for i, name in enumerate(satellites)
        ]
    return write(path, [*lines, "EOF"])


def dcb(path, values, kind="P1-C1", month=3):
    title = [
        f"CODE'S MONTHLY GPS {kind} DCB SOLUTION, YEAR 2020, MONTH {month:02}",
        "-" * 80,
        "",
        f"DIFFERENTIAL ({kind}) CODE BIASES FOR SATELLITES AND RECEIVERS:",
        "",
    ]
    return write(path, title + [f"{name:26}{value:9.3f}{0.01:12.3f}" for name, value in values.items()])


def sinex_row(
    satellite,
    code,
    value,
    unit="ns",
    second="",
    svn="",
    station="",
    span="2020:061:00000 2020:062:00000",
    sigma="0.0100",
):
    return (
        f" {'DSB' if second else 'OSB'}  {svn:4} {satellite:3} {station:9} {code:4} {second:4} {span} "
        f"{unit:4} {value:>21} {sigma:>11}"
    )


def sinex(path, rows):
    return write(
        path,
        [
            "%=BIA 1.00 ANY 2020:062:00000 ANY 2020:061:00000 2020:062:00000 A 00000099",
            "+BIAS/SOLUTION",
            *rows,
            "-BIAS/SOLUTION",
            "%=ENDBIA",
        ],
    )
