"""Keep a stream's results on disk as they come, and turn them into a solution at the end."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phasebias.messages import InputError
from phasebias.network.timescales import MODEL_COLUMN
from phasebias.realtime.live_model import Published
from phasebias.realtime.retiring import Ended
from phasebias.realtime.scene import RECEIVER
from phasebias.storage.parquet import write_tables_as_one
from phasebias.storage.places import make_folders, real_place, sync, writing
from phasebias.times import labels

_KEPT = ("key", "value", "sigma", "sigma_arcs", "part")
_BATCH = 500


class _Line(NamedTuple):
    signal: str
    epoch: int
    biases: dict[str, list[Any]]
    ambiguities: Sequence[dict[str, Any]]
    tracks: Sequence[dict[str, Any]] = ()
    """Format 1 has none."""


class Spool:
    """One JSON line an epoch. After a restart it is cut back to the `size` that the checkpoint knew."""

    def __init__(self, path: Path, size: int, is_lasting: bool):
        """A spool that `is_lasting` has each line on the disk before a checkpoint can count on it."""
        self.path = path
        self._is_lasting = is_lasting
        if size and (not path.exists() or path.stat().st_size < size):
            raise InputError(
                "the checkpoint's results are missing or cut short. Restore this file, or remove "
                "the checkpoint.",
                path,
            )
        with writing(path):
            folder = real_place(path).parent
            make_folders(folder)
            with path.open("ab") as file:
                file.truncate(size)
            sync(folder)

    def add(self, signal: str, epoch: int, biases: Published | None, ended: Ended) -> int:
        """Append an epoch's biases, and the arcs and tracks that it ended. Return the new size."""
        columns: dict[str, Any] = {name: getattr(biases, name).tolist() if biases else [] for name in _KEPT}
        line = json.dumps([signal, epoch, columns, ended.ambiguities, ended.tracks]).encode()
        with writing(self.path):
            with self.path.open("ab") as file:
                file.write(line + b"\n")
                size = file.tell()
            if self._is_lasting:
                sync(self.path)
        return size

    def write_solution(
        self, folder: Path, timed: bool, models: Mapping[str, str | None], about: Mapping[str, Any]
    ) -> None:
        """Write the solution's tables, a batch of epochs at a time. `models` names each signal's."""
        write_tables_as_one(self._biases(timed), folder / "biases.parquet", about)
        arcs = self._final("ambiguities", timed)
        if any(models.values()):
            arcs = (own.assign(**{MODEL_COLUMN: own["signal"].map(models).astype("string")}) for own in arcs)
        write_tables_as_one(arcs, folder / "ambiguities.parquet", about)
        tracks = self._final("tracks", timed)
        if (first := next(tracks, None)) is not None:
            write_tables_as_one(chain([first], tracks), folder / "tracks.parquet", about)

    def _batches(self) -> Iterator[list[_Line]]:
        with self.path.open("rb") as file:
            while batch := [_Line(*json.loads(line)) for line in islice(file, _BATCH)]:
                yield batch

    def _biases(self, timed: bool) -> Iterator[pd.DataFrame]:
        for batch in self._batches():
            sizes = [len(line.biases["key"]) for line in batch]
            if not sum(sizes):
                continue
            frame = pd.DataFrame({name: [x for line in batch for x in line.biases[name]] for name in _KEPT})
            key, epoch = frame.pop("key"), labels(np.repeat([line.epoch for line in batch], sizes), timed)
            head = {
                "signal": np.repeat([line.signal for line in batch], sizes),
                "epoch": epoch,
                "end": epoch,
                "kind": np.where(key.str[0] == RECEIVER, "receiver", "satellite"),
                "name": key.str[1:],
            }
            yield pd.DataFrame(head).join(frame)

    def _final(self, table: str, timed: bool) -> Iterator[pd.DataFrame]:
        for batch in self._batches():
            if rows := [{"signal": line.signal} | row for line in batch for row in getattr(line, table)]:
                yield final_table(rows, timed)


def final_table(rows: list[dict[str, Any]], timed: bool) -> pd.DataFrame:
    """Return ended arcs or tracks as a table, with their ticks as epochs."""
    frame = pd.DataFrame(rows)
    return frame.assign(**{name: labels(frame[name], timed) for name in ("start", "end") if name in frame})
