"""The stations' coordinates along many days, and their jumps."""

import numpy as np
import pandas as pd

from phasebias.messages import count, some
from phasebias.network.slow_unknowns import AXES
from phasebias.physics.geometry import local_axes
from phasebias.signals import by_importance

LOCAL = ["east", "north", "up"]
_COLUMNS = ["day", "solution", "signal", "station", *AXES, "sigma", *LOCAL, "step", "jump"]
_JUMP, _SIGMAS = 0.03, 4.0
"""A jump is a step of over so many metres, and so many of its sigmas."""
_JUMPS_NAMED = 3


def coordinates_in(parameters: pd.DataFrame, solution: str) -> pd.DataFrame:
    """Return signal, station, x, y, z and their sigma in three dimensions, of one day's `parameters`."""
    rows = parameters[parameters["kind"].isin(AXES)] if len(parameters) else parameters
    if not len(rows):
        return pd.DataFrame()
    rows = rows.astype(dict.fromkeys(["signal", "name", "kind"], str)).rename(columns={"name": "station"})
    values, sigmas = (
        rows.pivot(index=["signal", "station"], columns="kind", values=own) for own in ("value", "sigma")
    )
    table = values.assign(sigma=np.sqrt((sigmas**2).sum(axis=1)), solution=solution)
    return table.rename_axis(columns=None).reset_index()


def along_the_days(coordinates: pd.DataFrame) -> pd.DataFrame:
    """Add east, north and up of each station's median, and the step from its last day. All are in metres."""
    frames = []
    for _, own in coordinates.groupby(["signal", "station"]):
        positions = own[list(AXES)].to_numpy()
        usual = np.median(positions, axis=0)
        local = local_axes(usual) @ (positions - usual).T
        step = np.linalg.norm(np.diff(positions, axis=0, prepend=np.nan), axis=1)
        least = np.maximum(_JUMP, _SIGMAS * np.hypot(own["sigma"], own["sigma"].shift()))
        frames.append(own.assign(**dict(zip(LOCAL, local, strict=True)), step=step, jump=step > least))
    return pd.concat(frames).sort_index()[_COLUMNS]


def followed_stations(coordinates: pd.DataFrame) -> pd.DataFrame:
    """Return each station's rows of its most used signal."""
    rank = coordinates["signal"].map(by_importance(coordinates["signal"]).index)
    return coordinates[rank == rank.groupby(coordinates["station"]).transform("min")]


def moves_in(coordinates: pd.DataFrame) -> pd.DataFrame:
    """Return the followed rows that jump, the largest first."""
    rows = followed_stations(coordinates)
    return rows[rows["jump"]].sort_values("step", ascending=False, kind="stable")


def moves_sentence(coordinates: pd.DataFrame) -> str:
    """Say which stations moved from one day to the next; nothing if none has two days."""
    if not len(coordinates) or coordinates["step"].isna().all():
        return ""
    if not len(moves := moves_in(coordinates)):
        return "No station moved."
    named = [f"{own.station} on {own.day} ({own.step:.2f} m)" for own in moves.itertuples()]
    return f"{count(len(moves), 'move')}: {some(named, _JUMPS_NAMED)}."
