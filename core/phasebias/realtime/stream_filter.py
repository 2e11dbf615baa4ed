"""The real-time filter as Python feeds it: a data frame in, and a data frame out, at each epoch."""

from dataclasses import dataclass

import pandas as pd

from phasebias.messages import InputError
from phasebias.network.solution import Solution
from phasebias.network.timescales import MODEL_COLUMN
from phasebias.numerics import one_blas_thread
from phasebias.realtime.closure_filter import ClosureFilter
from phasebias.realtime.namesakes import Namesakes
from phasebias.realtime.publishing import satellite_columns
from phasebias.realtime.row_reader import RowReader
from phasebias.realtime.scene import Row
from phasebias.realtime.splitting import Malformed, split_frame
from phasebias.realtime.spool import final_table
from phasebias.realtime.tuning import Tuning

_NOT_ONE_EPOCH = (
    "update takes one epoch of one signal: a row a pair, with finite values and sigmas above zero."
)


class StreamFilter:
    """The real-time filter of one signal, in constant time and memory an epoch.

    Args:
        arc_sigma: The deviation of each arc's constant error, in cycles.
        sigma: The sigma of rows that have none, in cycles.
        risk: The chance of error that each fixed closure may have.
        max_gap: A longer gap starts a new arc. By default, the receiver's usual step.
        reference: The receiver whose bias is zero. By default, the first by name.
        interval: 'epoch' gives the papers' model, with every bias new at every epoch, also for RINEX.
        satellite_interval: How long satellites' biases last, such as '1d'. By default an epoch, but for
            wide lanes from RINEX a day.
    """

    def __init__(
        self,
        *,
        arc_sigma: float = 0.07,
        sigma: float = 0.2,
        risk: float = 1e-5,
        max_gap: str | float | None = None,
        reference: str | None = None,
        interval: str | None = None,
        satellite_interval: str | int | None = None,
    ):
        self._tuning = Tuning(arc_sigma, sigma, risk, max_gap, reference, interval, satellite_interval)
        self._filter: ClosureFilter | None = None
        self._timed = False
        self._reader = RowReader(sigma)
        self._namesakes = Namesakes()

    def update(self, observations: pd.DataFrame) -> pd.DataFrame:
        """Take one epoch's rows of an observations table. Return satellite, value, sigma, fixed and jump."""
        self._reader.forget_filled_columns()
        epoch = _one_epoch(observations, self._reader, self._namesakes)
        if self._filter is None:
            self._filter = self._tuning.new_filter(epoch.timed, epoch.rows)
            self._timed = epoch.timed
        is_later = self._filter.last is None or epoch.time > self._filter.last
        if epoch.timed != self._timed or not is_later:
            raise InputError("each epoch must be later than the one before it.")
        with one_blas_thread():
            return pd.DataFrame(satellite_columns(self._filter.update(epoch.time, epoch.rows)))

    @property
    def ended(self) -> Solution:
        """The ambiguities of the arcs that the last `update` or `finish` dropped, and the tracks it ended."""
        if not self._filter:
            return Solution()
        arcs = final_table(self._filter.ended.ambiguities, self._timed)
        if len(arcs) and self._filter.model.name:
            arcs[MODEL_COLUMN] = self._filter.model.name
        return Solution(arcs, tracks=final_table(self._filter.ended.tracks, self._timed))

    def finish(self) -> None:
        """End every arc, so that `ended` has the rest of the ambiguities."""
        if self._filter:
            self._filter.finish()


@dataclass(frozen=True)
class _Epoch:
    time: int
    timed: bool
    rows: list[Row]
    """Sorted, so that the result does not depend on the order in which they came."""


def _one_epoch(observations: pd.DataFrame, reader: RowReader, namesakes: Namesakes) -> _Epoch:
    """Return the table's rows, or raise unless they are sound, of one epoch and signal, and a row a pair."""
    epochs: dict[tuple[str, int, bool], _Epoch] = {}
    for item in reader.arrivals(split_frame(observations), quiet=True):
        if isinstance(item, Malformed):
            raise InputError(f"row {item.place}: {item.cause}. {_NOT_ONE_EPOCH}")
        _, signal, time, timed, row = item
        epochs.setdefault((signal, time, timed), _Epoch(time, timed, [])).rows.append(row)
    if len(epochs) != 1:
        raise InputError(_NOT_ONE_EPOCH)
    (epoch,) = epochs.values()
    if len({(row.receiver, row.satellite) for row in epoch.rows}) < len(epoch.rows):
        raise InputError(_NOT_ONE_EPOCH)
    return _Epoch(epoch.time, epoch.timed, sorted(namesakes.in_one_spelling(epoch.rows)))
