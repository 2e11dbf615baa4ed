"""Give a stream the rows of input files, as if they were arriving."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from phasebias.formats.recognition import Found
from phasebias.names import satellite_name
from phasebias.observations.input_options import InputOptions
from phasebias.observations.inputs import read_inputs
from phasebias.observations.recognised import Recognised
from phasebias.quality.excluding import meant_by
from phasebias.realtime.rows import Cells, frame_cells, parquet_cells, text_cells, tick_of

_MOST_LATE = 0.05
"""The share of late rows up to which a table counts as being in time order."""


@dataclass(frozen=True)
class Feed:
    """Rows in time order, and the files that they come from."""

    cells: Iterable[Cells]
    files: list[Path] = field(default_factory=list)


@dataclass
class _Survey:
    """What one pass over a table's rows shows, in little memory."""

    rows: int = 0
    late: int = 0
    receivers: set[str] = field(default_factory=set)
    satellites: set[str] = field(default_factory=set)
    origins: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """Each signal's entries in the column `made_from`."""

    @classmethod
    def of(cls, rows: Iterable[Cells]) -> "_Survey":
        survey = cls()
        latest: dict[str, int] = {}
        for cells in rows:
            if cells is None or (time := tick_of(cells)) is None:
                continue
            signal, _, receiver, satellite, *_, made_from = cells
            survey.rows += 1
            survey.late += time < latest.get(signal, time)
            latest[signal] = max(time, latest.get(signal, time))
            survey.receivers.add(str(receiver))
            survey.satellites.add(str(satellite))
            survey.origins[signal].add(made_from)
        return survey

    @property
    def in_order(self) -> bool:
        return self.rows > 0 and self.late <= _MOST_LATE * self.rows

    def check_names(self, names: Sequence[str]) -> None:
        """Raise for a name that is no station's and no satellite's."""
        for name in names:
            meant_by(name, sorted(self.receivers), sorted(map(satellite_name, self.satellites)))

    def with_one_origin(self, rows: Iterable[Cells]) -> Iterator[Cells]:
        """Blank `made_from` in a signal whose rows differ in it, so that its first rows speak for all."""
        mixed = {signal for signal, origins in self.origins.items() if len(origins) > 1}
        return ((*cells[:-1], None) if cells and cells[0] in mixed else cells for cells in rows)


def replayed(inputs: Recognised, options: InputOptions, exclude: Sequence[str]) -> Feed:
    """Return the inputs' rows in time order. Raise if they lack a name in `exclude`.

    One table that is in time order is replayed as it is, in constant memory. Anything else is read whole,
    and sorted.
    """
    table = inputs.lone_table
    if table is not None and (survey := _survey_in_pieces(table)).in_order:
        cells, files = _cells_of(table), [table.path]
    else:
        prepared = read_inputs(inputs, replace(options, sampling=None))
        frame = prepared.table.sort_values("epoch", kind="stable")
        cells, files, survey = frame_cells(frame), prepared.files, _Survey.of(frame_cells(frame))
    survey.check_names(exclude)
    return Feed(survey.with_one_origin(cells), files)


def _survey_in_pieces(table: Found) -> _Survey:
    """Return the survey of a table that can be read a piece at a time; of any other, an empty one."""
    if table.head.is_parquet or table.head.is_plain_text:
        with suppress(pa.ArrowException, OSError):  # reading it whole says what is wrong
            return _Survey.of(_cells_of(table))
    return _Survey()


def _cells_of(table: Found) -> Iterator[Cells]:
    if table.head.is_parquet:
        return parquet_cells(table.path)
    return text_cells(_lines_of(table.path), str(table.path))


def _lines_of(path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        yield from file
