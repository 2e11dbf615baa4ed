"""`stream`: satellite biases epoch by epoch, from a pipe or from files."""

import io
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from phasebias.messages import collected_warnings, log
from phasebias.numerics import one_blas_thread
from phasebias.observations.input_options import InputOptions
from phasebias.observations.recognised import recognise
from phasebias.parallel.interrupts import Interrupts
from phasebias.quality.excluding import listed_names
from phasebias.realtime.leaving_out import LeftOut
from phasebias.realtime.live_run import LiveRun
from phasebias.realtime.replay import Feed, replayed
from phasebias.realtime.splitting import split_lines
from phasebias.realtime.spool import Spool
from phasebias.realtime.tuning import Tuning
from phasebias.storage.arriving import Arriving
from phasebias.storage.parquet import write_table
from phasebias.storage.places import writing
from phasebias.storage.whole import whole_folder
from phasebias.workflows.arguments import Inputs, PathLike
from phasebias.workflows.destination import SOLUTION_FILES, check_out, claiming
from phasebias.workflows.metadata import about

_PIPE = "standard input"


@claiming("out")
@claiming("checkpoint")
def stream(
    source: Inputs | Iterator[str] | io.BufferedIOBase,
    emit: Callable[[dict[str, Any]], None] | None = None,
    *,
    out: PathLike | None = None,
    checkpoint: PathLike | None = None,
    signal: str | Sequence[str] = (),
    arc_sigma: float = 0.07,
    sigma: float = 0.2,
    risk: float = 1e-5,
    max_gap: str | float | None = None,
    reference: str | None = None,
    interval: str | None = None,
    satellite_interval: str | int | None = None,
    exclude: str | Sequence[str] = (),
) -> dict[str, Any]:
    """Estimate satellite biases epoch by epoch.

    If the run is interrupted, or its output breaks, `out` gets the epochs so far before the exception goes
    on.

    Args:
        source: Inputs to replay; or CSV lines as they come; or an open binary file, such as
            `sys.stdin.buffer`, which is unpacked and decoded as it comes.
        emit: It is handed each epoch's satellite biases.
        out: The folder to write. Without it, nothing is saved.
        checkpoint: A file in which the state is saved after every epoch, and from which a new run goes on.
        signal: The signals to take, such as 'G:WL'. By default, all.
        arc_sigma: The deviation of each arc's constant error, in cycles.
        sigma: The sigma of rows that have none, in cycles.
        risk: The chance of error that each fixed closure may have.
        max_gap: A longer gap starts a new arc. By default, the receiver's usual step.
        reference: The receiver whose bias is zero. By default, the first by name.
        interval: 'epoch' gives the papers' model, with every bias new at every epoch, also for RINEX.
        satellite_interval: How long satellites' biases last, such as '1d'. By default an epoch, but for
            wide lanes from RINEX a day.
        exclude: Stations and satellites to leave out.

    Returns:
        The numbers of epochs, rows, late and malformed rows; and by signal, the first epoch and the first
        with a fix.
    """
    tuning = Tuning(arc_sigma, sigma, risk, max_gap, reference, interval, satellite_interval)
    reading, excluded = InputOptions(signal, max_gap), listed_names(exclude)
    run = LiveRun(tuning, reading, LeftOut(excluded), keeps_solution=out is not None, checkpoint=checkpoint)
    run.resume()
    check_out(out, SOLUTION_FILES)
    with collected_warnings() as warnings, one_blas_thread(), TemporaryDirectory() as scratch:
        feed = _feed(source, reading, excluded, Path(scratch))
        spool = None if out is None else run.open_spool(Path(scratch))
        with Interrupts() as interrupts:
            try:
                run.follow(feed, emit, spool, interrupts)
            except (KeyboardInterrupt, OSError):
                if out is not None and spool and run.filters:
                    stopped = f"The run was stopped after the epoch {run.last_epoch}."
                    _store(run, spool, feed, [*warnings, stopped], Path(out))
                    log.warning(f"{stopped} The solution up to there is in {out}.")
                raise
            if out is not None and spool:
                _store(run, spool, feed, warnings, Path(out))
    return run.account()


def _feed(
    source: Inputs | Iterator[str] | io.BufferedIOBase,
    reading: InputOptions,
    excluded: Sequence[str],
    scratch: Path,
) -> Feed:
    """An open file or an iterator gives CSV as it comes. Anything else names inputs to replay."""
    if isinstance(source, io.BufferedIOBase):
        arriving = Arriving(source)
        if not arriving.must_be_whole:
            return Feed(split_lines(arriving.lines(), _PIPE), _PIPE)
        with writing(scratch), (scratch / _PIPE).open("wb") as copy:
            shutil.copyfileobj(arriving, copy)
        return replayed(recognise(scratch / _PIPE), reading, excluded)
    if isinstance(source, Iterator):
        return Feed(split_lines(cast(Iterator[str], source), _PIPE), _PIPE)
    return replayed(recognise(source), reading, excluded)


def _store(run: LiveRun, spool: Spool, feed: Feed, warnings: Sequence[str], out: Path) -> None:
    """End the arcs under way, and write the solution."""
    run.end_arcs(spool)
    metadata = about(run.settings, feed.files, warnings, code_biases=feed.code_biases)
    with whole_folder(out) as folder:
        spool.write_solution(folder, run.timed, run.models, metadata)
        if feed.losses is not None:
            write_table(feed.losses.table(), folder / "losses.parquet", metadata)
