"""The epochs that a network's stations have in common."""

import numpy as np
import pandas as pd

from phasebias.messages import log
from phasebias.observations.phase_columns import stations_of
from phasebias.observations.table import label_codes, usual_steps
from phasebias.times import DAY, Span, show_span, ticks

_ROLLOVER = 1024 * 7 * DAY
"""GPS sends its week modulo 1024, and old receivers date their files so much too early."""
_MOST_WARNINGS = 5


def at_common_epochs(frame: pd.DataFrame) -> pd.DataFrame:
    """Thin a station that is faster than all others to their epochs: alone, it closes no loop."""
    if not len(frame):
        return frame
    receiver, times = label_codes(frame, "receiver"), ticks(frame["epoch"])
    order = np.argsort(times, kind="stable")
    steps = usual_steps(receiver[order], times[order])
    rising = np.sort(steps[steps > 0])
    if len(rising) < 2 or rising[0] == rising[1]:
        return frame
    shortest_step, next_step = rising[:2]
    others = steps[receiver] != shortest_step
    return frame[others | np.isin(times, times[others]) | (times % next_step == 0)]


def warn_of_lone_epochs(frame: pd.DataFrame) -> None:
    """Name each station that has no epoch in common with any other, and say what its times are."""
    of_receiver, stations = pd.factorize(stations_of(frame["receiver"].cat.categories))
    epoch, times = pd.factorize(ticks(frame["epoch"]))
    observes = np.zeros((len(stations), len(times)), bool)
    observes[of_receiver[frame["receiver"].cat.codes], epoch] = True
    lone = observes.any(axis=1) & ~observes[:, observes.sum(axis=0) > 1].any(axis=1)
    if observes.any(axis=1).sum() < 2:
        return
    for station in np.flatnonzero(lone)[:_MOST_WARNINGS]:
        theirs = np.delete(observes, station, axis=0).any(axis=0)
        own, others = (
            Span(int(times[mask].min()), int(times[mask].max())) for mask in (observes[station], theirs)
        )
        weeks = " That is 1024 weeks off." if abs(others.first - own.first - _ROLLOVER) < 7 * DAY else ""
        log.warning(
            f"{stations[station]} has no epoch in common with the other stations: its data are of "
            f"{show_span(*own)}, and theirs of {show_span(*others)}.{weeks} Check its date and "
            "its time system."
        )
