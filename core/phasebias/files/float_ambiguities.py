"""Other programs' float ambiguities, one row an arc: GREAT-UPD, PRIDE PPP-AR and a plain table.

Every row of a converging filter holds all the data before it. Its last row for an arc is therefore
the arc's one observation, and the earlier rows add nothing.
"""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.files.source import read_source
from phasebias.files.tables import Table, satellite_name
from phasebias.files.times import SECOND, from_mjd, from_words, is_timed, ticks
from phasebias.messages import InputError, located, log
from phasebias.numerics import Array, run_starts
from phasebias.signals import LIGHT, lanes

AMBUPD_ROW = re.compile(r"\s*\d{5} +[\d.]+ +\S+ +[A-Z] ?\d\d?( +-?[\d.]+){3}\s*$")
PRIDE_ROW = re.compile(r"\s*(\S{4} +)?[A-Z]\d\d( +-?[\d.]+){2}( +\d{5}\.\d+){2}( +[\d.]+){2}")
ArcFlags = dict[tuple[str, str], list[tuple[int, int]]]


def _columns(path: Path, lines: list[str], first: int, names: list[str]) -> pd.DataFrame:
    """Split rows on blanks, and check the numbers."""
    if lines[-1].strip():
        log.warning(located("the file ends within a row, which was left out.", path, len(lines)))
    text = "\n".join(lines[first:-1])
    try:
        frame = pd.read_csv(
            io.StringIO(text),
            sep=r"\s+",
            names=names,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            index_col=False,
            quoting=3,
            usecols=range(len(names)),
        )
    except ValueError as error:
        raise InputError(
            f"the rows do not have {len(names)} columns ({error}). Get a fresh copy.", path
        ) from None
    frame = frame[frame[names[0]] != ""]
    for name in names:
        if name not in ("receiver", "satellite"):
            frame[name] = pd.to_numeric(frame[name], errors="coerce")
            if (bad := ~(frame[name].abs() < 1e12)).any():
                raise InputError(
                    f"the {name} column is no number here. Mend the row.", path, first + 1 + int(bad.idxmax())
                )
    if not len(frame):
        raise InputError("the file has no ambiguities. Give another.", path)
    return frame.assign(
        satellite=frame["satellite"].map({s: satellite_name(s) for s in frame["satellite"].unique()})
    )


def _times(path: Path, mjd: Array, seconds: Array | float = 0.0) -> Array:
    try:
        return from_mjd(mjd, seconds)
    except ValueError:
        raise InputError("a modified Julian date is out of range. Get a fresh copy.", path) from None


def read_ambflag(path: Path) -> ArcFlags:
    """Return the first and last tick of each arc, by station and satellite."""
    flags: ArcFlags = {}
    header: dict[str, str] = {}
    for number, line in enumerate(read_source(path).lines, 1):
        try:
            if "END OF HEADER" not in header:
                header[line[60:].strip()] = line[:60].strip()
            elif line.startswith(("AMB", "IAM")):
                begin, step = from_words(header["BEGIN TIME"].split()), float(header["INTERVAL"]) * SECOND
                _, satellite, first, last = line.split()[:4]
                if not 0 < step * int(last) < 1e17:
                    raise ValueError
                span = begin + round((int(first) - 1) * step), begin + round((int(last) - 1) * step)
                flags.setdefault((header["STATION"].upper(), satellite_name(satellite)), []).append(span)
        except (ValueError, KeyError, OverflowError):
            raise InputError(
                "this arc, or the header before it, cannot be read. Get a fresh copy.", path, number
            ) from None
    return flags


def last_rows(rows: pd.DataFrame, flags: ArcFlags) -> pd.DataFrame:
    """Reduce rows with an `epoch` in ticks to one an arc, with `start` and `end`.

    Arcs come from an `arc` column or from `flags`; else a gap, or a step of the wide lane, starts one.
    """
    rows = rows.sort_values(["receiver", "satellite", "epoch"], kind="stable").reset_index(drop=True)
    flagged, arc = {station for station, _ in flags}, np.full(len(rows), -1)
    for (station, satellite), index in rows.groupby(["receiver", "satellite"], observed=True).indices.items():
        times = rows["epoch"].to_numpy()[index]
        if "arc" in rows:
            arc[index] = pd.factorize(rows["arc"].iloc[index])[0]
        elif station in flagged:
            for number, (first, last) in enumerate(flags.get((station, satellite), [])):
                arc[index[(times >= first) & (times <= last)]] = number
        else:
            steps, jumps = np.diff(times), np.abs(np.diff(rows["wide_lane"].to_numpy()[index]))
            # A filter's first estimates swing widely, so a step counts only against their sigma.
            limit = np.maximum(0.5, 3 * np.nan_to_num(rows["sigma"].to_numpy()[index][:-1]))
            arc[index] = np.cumsum(
                np.append(False, (steps > 1.5 * np.median(steps if len(steps) else 0)) | (jumps > limit))
            )
    rows = rows.assign(arc=arc)[arc >= 0].sort_values(["receiver", "satellite", "arc"], kind="stable")
    first = np.flatnonzero(
        run_starts(*(pd.factorize(rows[name])[0] for name in ("receiver", "satellite", "arc")))
    )
    last = rows.iloc[np.append(first[1:], len(rows))[: len(first)] - 1]
    return last.assign(start=rows["epoch"].to_numpy()[first], end=last["epoch"]).drop(
        columns=["epoch", "arc"]
    )


def read_ambupd(path: Path) -> pd.DataFrame:
    """Return the rows of a GREAT-UPD `ambupd` file, for `last_rows`."""
    names = ["mjd", "seconds", "receiver", "satellite", "ionosphere_free", "wide_lane", "sigma"]
    rows = _columns(path, read_source(path).lines, 0, names)
    return rows.assign(
        epoch=_times(path, rows.pop("mjd").to_numpy(), rows.pop("seconds").to_numpy()),
        receiver=rows["receiver"].str.upper(),
    )


def read_pride(path: Path) -> pd.DataFrame:
    """Return the arcs of a PRIDE PPP-AR `amb_*` file, whose ionosphere-free ambiguity is in cycles of band 1."""
    lines = read_source(path).lines
    first = next((i for i, line in enumerate(lines) if PRIDE_ROW.match(line)), len(lines))
    header = {line[60:].strip(): line[:60].strip() for line in lines[:first]}
    names = ["satellite", "ionosphere_free", "wide_lane", "start", "end", "ionosphere_free_sigma", "sigma"]
    rows = _columns(path, lines, first, names if "STATION" in header else ["receiver", *names])
    if header.get("SAT BIAS", "NONE").upper() != "NONE":
        log.warning(
            located(
                f"the bias product {header['SAT BIAS']} was applied already, so its biases are gone from these values.",
                path,
            )
        )
    wavelengths = {name[0]: LIGHT / lane.hertz[0] for name, lane in lanes().items() if name.endswith(":WL")}
    metres = rows["satellite"].str[0].map(wavelengths).astype(float)
    return rows.assign(
        receiver=header["STATION"].upper() if "STATION" in header else rows["receiver"].str.upper(),
        start=(_times(path, rows["start"].to_numpy()) + SECOND // 2) // SECOND * SECOND,
        end=(_times(path, rows["end"].to_numpy()) + SECOND // 2) // SECOND * SECOND,
        ionosphere_free=rows["ionosphere_free"] * metres,
        ionosphere_free_sigma=rows["ionosphere_free_sigma"] * metres,
    )


def read_float_table(table: Table) -> pd.DataFrame:
    """Return the arcs of a plain table, which has one row an arc or one row an epoch."""
    times = ("epoch",) if "epoch" in table else ("start", "end")
    table.require("float ambiguities", "receiver", "satellite", *times, "wide_lane", "ionosphere_free")
    rows = pd.DataFrame(
        {"receiver": table.names("receiver"), "satellite": table.names("satellite", satellite_name)}
    ).astype(str)
    for name in times:
        epochs = table.epochs(name)
        table.refuse(
            np.array([not is_timed(epochs)]), name, "is no timestamp. Write it like 2016-01-05 12:00:30"
        )
        rows[name] = ticks(epochs)
    for name in ("wide_lane", "ionosphere_free", "sigma", "ionosphere_free_sigma"):
        rows[name] = table.numbers(name, optional="sigma" in name) if name in table else np.nan
    table.refuse(rows["sigma"] < 0, "sigma", "is negative. Give the wide lane's deviation")
    if (repeated := rows.duplicated(["receiver", "satellite", times[0]])).any():
        table.fail(int(np.argmax(repeated)), "a duplicate of an earlier row. Remove one")
    if "epoch" in table:
        return last_rows(rows.assign(arc=table.arc_labels()) if table.filled("arc") else rows, {})
    table.refuse(rows["end"] < rows["start"], "end", "is before the start. Swap them")
    return rows
