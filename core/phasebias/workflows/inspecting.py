"""`inspect`: what a network can deliver, before any fixing."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from phasebias.estimation.normals import WHOLE
from phasebias.messages import collected_warnings, log
from phasebias.network.band_pair import BandPair
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.numerics import one_blas_thread
from phasebias.observations.phase_columns import has_phases
from phasebias.observations.recognised import recognise
from phasebias.quality.inspection import inspect_network
from phasebias.quality.observing_time import along_the_time
from phasebias.quality.planning import conclusion
from phasebias.solutions.narrow_lane import narrow_network, narrow_options, narrow_signal
from phasebias.storage.frames import stacked
from phasebias.storage.whole import whole_folder
from phasebias.workflows.arguments import Inputs, PathLike
from phasebias.workflows.destination import check_out, claiming, write_named_tables
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.loading import Loaded, load
from phasebias.workflows.metadata import about
from phasebias.workflows.settings import Options, Settings

_NARROW_ARC_SIGMA = 0.01
"""Cycles. It cannot be estimated before the wide lane is fixed."""


@showing_options
@claiming("out")
def inspect(
    inputs: Inputs, *, out: PathLike | None = None, **options: Unpack[Options]
) -> dict[str, pd.DataFrame]:
    """Show what a network can deliver, before any fixing.

    Args:
        inputs: Tables, or RINEX files with their products, or folders of them; or data frames.
        out: The folder to write. Without it, nothing is saved.
        **options: How inputs are read and modelled, like `signal` and `exclude`.

    Returns:
        The tables `summary`, `methods`, `members`, `loops`, `reliability`, `precision`, `conclusions`,
        `stations` and, after screening, `faults`.
    """
    settings = Settings.of(options)
    check_out(out, ["summary.parquet", "methods.parquet"])
    with collected_warnings() as warnings, one_blas_thread():
        loaded = load(recognise(inputs), settings)
        tables = _inspect_each(loaded.networks) | _along_the_time(loaded, settings) | loaded.findings
    if out is not None:
        metadata = about(settings.plain(), loaded.files, warnings, code_biases=loaded.code_biases)
        with whole_folder(Path(out)) as folder:
            write_named_tables(tables, folder, metadata)
    return tables


def _inspect_each(networks: Mapping[str, Network]) -> dict[str, pd.DataFrame]:
    """Return each table with the rows of all signals. One with no row still has its columns."""
    by_signal = []
    for signal, network in networks.items():
        log.info(f"Inspecting {signal}")
        by_signal.append(inspect_network(network))
    tables = {}
    for name, first in by_signal[0].items():
        whole = stacked(own[name] for own in by_signal)
        tables[name] = whole if len(whole) else first
    return tables


def _along_the_time(loaded: Loaded, settings: Settings) -> dict[str, pd.DataFrame]:
    """Return `precision` and `conclusions`. Two bands count as one signal, and narrow lanes count too."""
    tables, conclusions = [], []
    for subject, options in _subjects(loaded, settings):
        log.info(f"Following {subject.signal} along the time")
        network = subject.networks[0] if isinstance(subject, BandPair) else subject
        tables.append(along_the_time(subject, options))
        is_whole = network.graph.n_arcs <= WHOLE
        conclusions.append(conclusion(subject.signal, tables[-1], layout_of(network).timed, is_whole))
    precision = stacked(tables)
    return {"precision": precision if len(precision) else tables[0], "conclusions": pd.DataFrame(conclusions)}


def _subjects(loaded: Loaded, settings: Settings) -> Iterator[tuple[Network | BandPair, ModelOptions]]:
    """A narrow lane's precision does not depend on its wide lane's integers, so zeros stand in for those."""
    yield from ((pair, settings.model) for pair in loaded.pairs)
    paired = {signal for pair in loaded.pairs for signal in pair.signals}
    for signal, network in loaded.networks.items():
        if signal not in paired:
            yield network, settings.model
        if narrow_signal(network, settings.signals) and has_phases(rows_of(network)):
            options = narrow_options(network, settings.model)
            options = (
                replace(options, arc_sigma=_NARROW_ARC_SIGMA) if options.arc_sigma == "auto" else options
            )
            if narrow := narrow_network(network, np.zeros(network.graph.n_arcs), options):
                yield narrow, options
