"""Give a stream the rows of input files, as if they were arriving."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from phasebias.formats.recognition import Found
from phasebias.messages import InputError
from phasebias.observations.input_options import InputOptions
from phasebias.observations.inputs import read_inputs
from phasebias.observations.losses import Losses, Reason
from phasebias.observations.recognised import Recognised
from phasebias.quality.excluding import meant_by, without
from phasebias.realtime.row_reader import Arrival, RowReader
from phasebias.realtime.splitting import Malformed, Split, split_frame, split_lines, split_parquet
from phasebias.storage.arriving import plain_lines
from phasebias.storage.parquet import read_provenance

_MOST_LATE = 0.05
"""The share of late rows up to which a table counts as being in time order."""


@dataclass(frozen=True)
class Feed:
    """Rows in time order, and where they come from."""

    rows: Iterable[Split | Malformed]
    text: str | None = None
    """The name of their source, if they are its lines."""
    files: list[Path] = field(default_factory=list)
    """Empty for a pipe."""
    code_biases: Sequence[Mapping[str, object]] = ()
    """What became of each tracking code."""
    of_mixed_origin: frozenset[str] = frozenset()
    """The signals whose rows differ in `made_from`."""
    losses: Losses | None = None
    """What never becomes a row of the stream, if the inputs were read whole."""

    def arrivals(self, reader: RowReader) -> Iterator[Arrival | Malformed]:
        """Yield the rows. Those of mixed origin lose theirs, so that a signal's first rows speak for all."""
        for item in reader.arrivals(self.rows, self.text, quiet=bool(self.files)):
            if isinstance(item, Arrival) and item.signal in self.of_mixed_origin:
                item = item._replace(row=item.row._replace(made_from=None))
            yield item


@dataclass
class _Survey:
    """What one pass over a table's rows shows, in little memory."""

    rows: int = 0
    late: int = 0
    receivers: set[str] = field(default_factory=set)
    satellites: set[str] = field(default_factory=set)
    origins: defaultdict[str, set[object]] = field(default_factory=lambda: defaultdict(set))
    """Each signal's entries in the column `made_from`."""

    @classmethod
    def of_rows(cls, rows: Iterable[Split | Malformed]) -> "_Survey":
        survey = cls()
        latest: dict[str, int] = {}
        for item in RowReader(sigma=1.0).arrivals(rows, quiet=True):
            if isinstance(item, Malformed):
                continue
            _, signal, time, _, row = item
            survey.rows += 1
            if time < latest.get(signal, time):
                survey.late += 1
            else:
                latest[signal] = time
            survey.receivers.add(row.receiver)
            survey.satellites.add(row.satellite)
            survey.origins[signal].add(row.made_from)
        return survey

    @classmethod
    def of_clean_table(cls, table: pd.DataFrame) -> "_Survey":
        survey = cls(len(table), 0, set(table["receiver"].unique()), set(table["satellite"].unique()))
        if "made_from" in table:
            for signal, origin in table[["signal", "made_from"]].drop_duplicates().to_numpy():
                survey.origins[signal].add(origin)
        return survey

    @property
    def in_order(self) -> bool:
        return self.rows > 0 and self.late <= _MOST_LATE * self.rows

    @property
    def of_mixed_origin(self) -> frozenset[str]:
        return frozenset(signal for signal, origins in self.origins.items() if len(origins) > 1)

    def check_names(self, names: Sequence[str]) -> None:
        """Raise for a name that is no station's and no satellite's."""
        for name in names:
            meant_by(name, sorted(self.receivers), sorted(self.satellites))


def replayed(inputs: Recognised, options: InputOptions, exclude: Sequence[str]) -> Feed:
    """Return the inputs' rows in time order. Raise if they lack a name in `exclude`.

    One table that is in time order is replayed as it is, in constant memory. Anything else is read whole,
    and sorted.
    """
    table = inputs.lone_table
    if table is not None and (survey := _survey_in_pieces(table)).in_order:
        text = None if table.head.is_parquet else str(table.path)
        code_biases = read_provenance(table.path).get("code_biases", []) if table.head.is_parquet else []
        feed = Feed(_rows_of(table, quiet=False), text, [table.path], code_biases)
    else:
        prepared = read_inputs(inputs, replace(options, sampling=None))
        frame = prepared.table.sort_values("epoch", kind="stable")
        survey = _Survey.of_clean_table(frame)
        excluded = Losses.between(prepared.table, without(prepared.table, exclude).table, Reason.EXCLUDED)
        losses = prepared.losses + excluded
        feed = Feed(split_frame(frame), None, prepared.files, prepared.code_biases, losses=losses)
    survey.check_names(exclude)
    return replace(feed, of_mixed_origin=survey.of_mixed_origin)


def _survey_in_pieces(table: Found) -> _Survey:
    """Return the survey of a table that can be read a piece at a time; of any other, an empty one."""
    if table.head.is_parquet or table.head.is_plain_text:
        with suppress(pa.ArrowException, OSError, InputError):  # reading it whole says what is wrong
            return _Survey.of_rows(_rows_of(table, quiet=True))
    return _Survey()


def _rows_of(table: Found, quiet: bool) -> Iterator[Split | Malformed]:
    if table.head.is_parquet:
        return split_parquet(table.path)
    return split_lines(plain_lines(table.path), str(table.path), quiet)
