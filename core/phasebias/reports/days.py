"""Many days' reports in one: the satellite biases along the days, and their jumps."""

import numpy as np
import pandas as pd

from phasebias.circular import in_line_with
from phasebias.messages import count, some
from phasebias.numerics import robust_sigma
from phasebias.reports.day_coordinates import moves_sentence
from phasebias.signals import band_of, wide_lane_of

ALIGNED_COLUMNS = [
    "day",
    "solution",
    "signal",
    "satellite",
    "value",
    "sigma",
    "step",
    "jump",
    "repeatability",
]
_JUMP, _SIGMAS = 0.1, 4.0
_VERDICTS = ("agree", "disagree", "inconclusive", "failed")
_JUMPS_NAMED = 3


def aligned(satellites: pd.DataFrame) -> pd.DataFrame:
    """Take each day's common offset and whole cycles out of satellite biases whose `day`s are in order.

    A jump is a step of over 0.1 cycle and four sigmas. Repeatability is the RMS of the other steps,
    over root 2.
    """
    frames = _in_line(_on_aligned_wide_lanes(satellites)) if len(satellites) else []
    if not frames:
        return pd.DataFrame(columns=ALIGNED_COLUMNS)
    frame = pd.concat(frames, ignore_index=True)
    keys, variance = (
        [frame[name] for name in ("solution", "signal", "satellite")],
        frame["sigma"].fillna(0.0) ** 2,
    )
    sigma = np.sqrt(variance + variance.groupby(keys).shift())
    jump = frame["step"].abs() > np.maximum(_JUMP, _SIGMAS * np.hypot(sigma, _scatter_of_clocks(frame)))
    return frame.assign(
        jump=jump, repeatability=np.sqrt((frame["step"] ** 2).mask(jump).groupby(keys).transform("mean") / 2)
    )[ALIGNED_COLUMNS]


def _in_line(satellites: pd.DataFrame) -> list[pd.DataFrame]:
    """Return each solution's rows of each signal and day, with `value` in line with the days before."""
    frames = []
    for _, series in satellites.groupby(["solution", "signal"], sort=False):
        last: dict[str, float] = {}
        for _, day in series.groupby("day", sort=False):
            before = day["satellite"].map(last).astype(float)
            value = in_line_with(day["value"].to_numpy(), before.to_numpy())
            frames.append(day.assign(value=value, step=value - before))
            last |= dict(zip(day["satellite"], frames[-1]["value"], strict=True))
    return frames


def _on_aligned_wide_lanes(satellites: pd.DataFrame) -> pd.DataFrame:
    """Move each narrow lane with the whole cycles by which its wide lane comes in line.

    A report's narrow lanes all go with its first wide lane. Each cycle of that moves them by `coupling`.
    """
    satellites = satellites.reset_index(drop=True)
    value = satellites["value"].copy()
    for signal, narrow in satellites.groupby("signal"):
        if not (lane := wide_lane_of(str(signal))):
            continue
        wide = satellites[satellites["signal"] == lane.name]
        firsts = wide[wide["solution"] == wide.groupby("day")["solution"].transform("first")]
        for day in _in_line(firsts.assign(solution="")):
            moved = (day["value"] - firsts["value"][day.index]).dropna()
            cycles = pd.Series(
                np.rint(moved - moved.iloc[:1].sum()).to_numpy(), day["satellite"][moved.index]
            )
            own = narrow["satellite"][narrow["day"] == day["day"].iloc[0]]
            value[own.index] += lane.coupling * own.map(cycles).astype(float).fillna(0.0)
    return satellites.assign(value=value)


def _scatter_of_clocks(frame: pd.DataFrame) -> pd.Series:
    """Return, for a narrow lane's rows, the robust sigma of that day's steps; else 0.

    Those biases count from the day's clock product, whose clocks all step a little at midnight.
    """
    days = frame["step"].groupby([frame[name] for name in ("solution", "signal", "day")])
    scatter = days.transform(lambda steps: robust_sigma(steps.dropna().to_numpy()))
    return scatter.where(frame["signal"].map(wide_lane_of).notna(), 0.0)


def followed(satellites: pd.DataFrame) -> pd.DataFrame:
    """Return the aligned biases of each signal's first solution. A band's hold clocks, and are left out."""
    if not len(satellites):
        return satellites
    is_first = satellites["solution"] == satellites.groupby("signal")["solution"].transform("first")
    return satellites[is_first & satellites["signal"].map(band_of).isna()]


def jumps_in(satellites: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the followed biases that jump, the largest first."""
    rows = followed(satellites)
    return rows[rows["jump"].astype(bool)].sort_values("step", key=abs, ascending=False, kind="stable")


def days_sentence(
    summary: pd.DataFrame, satellites: pd.DataFrame, coordinates: pd.DataFrame | None = None
) -> str:
    """Say how many days had each verdict, and which biases and stations jumped from one to the next."""
    moves = "" if coordinates is None else moves_sentence(coordinates)
    return f"{_of_verdicts_and_biases(summary, satellites)} {moves}".rstrip()


def _of_verdicts_and_biases(summary: pd.DataFrame, satellites: pd.DataFrame) -> str:
    verdicts = list(summary["verdict"])
    tally = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in _VERDICTS if verdict in verdicts)
    sentence = f"{count(len(verdicts), 'day')}: {tally}."
    if len(jumps := jumps_in(satellites)):
        named = [
            f"{own.satellite} on {own.day} ({own.signal}, {own.step:+.2f} cycle)"
            for own in jumps.itertuples()
        ]
        return f"{sentence} {count(len(jumps), 'jump')}: {some(named, _JUMPS_NAMED)}."
    return f"{sentence} No bias jumped." if followed(satellites)["step"].notna().any() else sentence
