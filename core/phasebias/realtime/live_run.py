"""A stream under way: a filter for each signal, and all else that a checkpoint must keep."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from phasebias.messages import InputError, log
from phasebias.observations.input_options import InputOptions
from phasebias.parallel.interrupts import Interrupts
from phasebias.realtime.checkpoint import load_checkpoint, save_checkpoint
from phasebias.realtime.closure_filter import ClosureFilter
from phasebias.realtime.leaving_out import LeftOut
from phasebias.realtime.live_model import Published
from phasebias.realtime.namesakes import Namesakes
from phasebias.realtime.publishing import satellite_rows
from phasebias.realtime.replay import Feed
from phasebias.realtime.row_reader import RowReader
from phasebias.realtime.rows import Skipped, Tally, epochs
from phasebias.realtime.scene import RECEIVER, Row
from phasebias.realtime.spool import Spool
from phasebias.realtime.tuning import Tuning

Emit: TypeAlias = Callable[[dict[str, object]], None]
"""Receives each epoch's `epoch`, `signal` and `biases`."""
EpochLabel: TypeAlias = str | int
"""An epoch as JSON gives it: an ISO timestamp, or the user's own count."""
_FORMAT_1: dict[str, object] = {"interval": "epoch", "satellite_interval": None, "exclude": []}
"""The settings that a checkpoint of format 1 has without saying so."""


@dataclass
class LiveRun:
    """One run of `stream`, over any number of restarts."""

    tuning: Tuning
    reading: InputOptions
    left_out: LeftOut
    keeps_solution: bool
    checkpoint: str | os.PathLike[str] | None
    filters: dict[str, ClosureFilter] = field(default_factory=dict)
    """By signal, as are `first_epoch` and `first_fix`."""
    first_epoch: dict[str, EpochLabel] = field(default_factory=dict)
    first_fix: dict[str, EpochLabel] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    spooled: int = 0
    """The size of the spool, in bytes, after the last epoch that was taken in."""

    @property
    def settings(self) -> dict[str, object]:
        """All that must stay the same over a restart."""
        chosen = {"signals": list(self.reading.signals), "keeps_solution": self.keeps_solution}
        return asdict(self.tuning) | chosen | {"exclude": sorted(self.left_out.names)}

    @property
    def timed(self) -> bool:
        """Whether the epochs are timestamps. The first sound row decides."""
        return bool(self.tally.timed)

    def resume(self) -> None:
        """Go on from the checkpoint, if that is there. Raise if it was made under other settings.

        It keeps its model, so the options that choose one need not be given again.
        """
        if self.checkpoint is None or not Path(self.checkpoint).exists():
            return
        self.filters, saved = load_checkpoint(Path(self.checkpoint))
        self.first_epoch, self.first_fix = saved["first"], saved["first_fix"]
        self.tally, self.spooled = Tally(**saved["tally"]), saved["spooled"]
        settings = _FORMAT_1 | saved["settings"]
        if self.tuning.names_a_model:
            self._check_model()
        self.tuning = replace(
            self.tuning, interval=settings["interval"], satellite_interval=settings["satellite_interval"]
        )
        if settings != self.settings:
            raise InputError(
                f"the checkpoint was made with other options ({settings}). Use those, or remove it.",
                self.checkpoint,
            )

    def _check_model(self) -> None:
        """Raise if the options ask for another model than one of the checkpoint's filters has."""
        asked = self.tuning.model(self.timed, []).name
        for signal, own in self.filters.items():
            if own.model.name != asked:
                model = own.model.name or "a bias at every epoch"
                raise InputError(
                    f"the checkpoint has {signal} in another model ({model}). "
                    "Leave out --interval and --satellite-interval to go on in that, or remove it.",
                    self.checkpoint,
                )

    @property
    def models(self) -> dict[str, str | None]:
        """Each signal's model, as a solution names it."""
        return {signal: own.model.name for signal, own in self.filters.items()}

    def open_spool(self, scratch: Path) -> Spool:
        """Return the store of the results: beside the checkpoint, to outlive a restart, or in `scratch`."""
        path = Path(f"{self.checkpoint}.results") if self.checkpoint else scratch / "results"
        return Spool(path, self.spooled, is_lasting=self.checkpoint is not None)

    def follow(self, feed: Feed, emit: Emit | None, spool: Spool | None, interrupts: Interrupts) -> None:
        """Filter rows until they end, passing over those from before a restart. Raise if none was of use.

        Each epoch is spooled and emitted before the checkpoint is saved, so a crash may repeat an epoch's
        message, and never loses one. An interrupt finds the filters and the spool at the same whole epoch.
        """
        done = {signal: own.last for signal, own in self.filters.items() if own.last is not None}
        arrivals = feed.arrivals(RowReader(self.tuning.sigma))
        namesakes = Namesakes(self._receivers())
        skipped = Skipped(self.tally, feed.text, is_live=not feed.files)
        try:
            with interrupts.allowed():
                for signal, time, rows in epochs(arrivals, done, skipped, self._wants, namesakes):
                    with interrupts.held():
                        label = self._label(time)
                        biases = self._take_in(signal, time, label, rows)
                        if spool:
                            self.spooled = spool.add(signal, time, biases, self.filters[signal].ended)
                    if emit:
                        emit({"epoch": label, "signal": signal, "biases": satellite_rows(biases)})
                    self._save()
        finally:
            skipped.warn()
        self.left_out.warn_of_the_unmet()
        if not self.filters:
            of_signals = f" of {', '.join(self.reading.signals)}" if self.reading.signals else ""
            but = " that --exclude leaves" if self.left_out.names else ""
            raise InputError(f"The input has no usable row{of_signals}{but}; {self.tally.words()}.")

    def end_arcs(self, spool: Spool) -> None:
        """End the arcs that are still under way, and spool their ambiguities. The checkpoint keeps them."""
        for signal, own in self.filters.items():
            own.finish()
            spool.add(signal, own.last or 0, None, own.ended)

    def account(self) -> dict[str, object]:
        """Return the counts since the very start, and by signal the first epoch and the first with a fix."""
        return {
            "epochs": sum(own.epochs for own in self.filters.values()),
            "rows": self.tally.rows,
            "late": self.tally.late,
            "malformed": self.tally.malformed,
            "first_epoch": self.first_epoch,
            "first_fix": self.first_fix,
        }

    @property
    def last_epoch(self) -> EpochLabel:
        """The latest epoch that was taken in. There must be one."""
        return self._label(max(own.last for own in self.filters.values() if own.last is not None))

    def _label(self, time: int) -> EpochLabel:
        return str(pd.Timestamp(time).isoformat()) if self.timed else time

    def _receivers(self) -> list[str]:
        """Return the receivers that have been met."""
        keys = (key for own in self.filters.values() for key in own.biases)
        return [key.removeprefix(RECEIVER) for key in keys if key.startswith(RECEIVER)]

    def _wants(self, signal: str, row: Row) -> bool:
        return not self.left_out.has(row) and self.reading.wants(signal)

    def _take_in(self, signal: str, time: int, label: EpochLabel, rows: list[Row]) -> Published:
        """Return the biases of one signal's next epoch."""
        if signal not in self.filters:
            self.filters[signal] = self.tuning.new_filter(self.timed, rows)
        own = self.filters[signal]
        doubted = set(own.trust.sigmas)
        biases = own.update(time, sorted(rows))
        for name in sorted(own.trust.sigmas.keys() - doubted):
            log.warning(
                f"{signal}: {name} is weighed down from {label}: its arcs do not lie near integers. "
                "--exclude leaves it out."
            )
        self.first_epoch.setdefault(signal, label)
        if own.fixes:
            self.first_fix.setdefault(signal, label)
        return biases

    def _save(self) -> None:
        if self.checkpoint is None:
            return
        progress = {
            "settings": self.settings,
            "spooled": self.spooled,
            "tally": asdict(self.tally),
            "first": self.first_epoch,
            "first_fix": self.first_fix,
        }
        save_checkpoint(Path(self.checkpoint), self.filters, progress)
