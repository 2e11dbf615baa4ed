"""Many days' reports in one: the satellite biases along the days, and their jumps."""

import numpy as np
import pandas as pd

from phasebias.circular import in_line_with
from phasebias.messages import count, some
from phasebias.signals import band_of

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
    frames = []
    for _, series in satellites.groupby(["solution", "signal"], sort=False) if len(satellites) else ():
        last: dict[str, float] = {}
        for _, day in series.groupby("day", sort=False):
            before = day["satellite"].map(last).astype(float)
            value = in_line_with(day["value"].to_numpy(), before.to_numpy())
            frames.append(day.assign(value=value, step=value - before))
            last |= dict(zip(day["satellite"], frames[-1]["value"], strict=True))
    if not frames:
        return pd.DataFrame(columns=ALIGNED_COLUMNS)
    frame = pd.concat(frames, ignore_index=True)
    keys, variance = (
        [frame[name] for name in ("solution", "signal", "satellite")],
        frame["sigma"].fillna(0.0) ** 2,
    )
    jump = frame["step"].abs() > np.maximum(
        _JUMP, _SIGMAS * np.sqrt(variance + variance.groupby(keys).shift())
    )
    return frame.assign(
        jump=jump, repeatability=np.sqrt((frame["step"] ** 2).mask(jump).groupby(keys).transform("mean") / 2)
    )[ALIGNED_COLUMNS]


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


def days_sentence(summary: pd.DataFrame, satellites: pd.DataFrame) -> str:
    """Say how many days had each verdict, and which satellites' biases jumped from one to the next."""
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
