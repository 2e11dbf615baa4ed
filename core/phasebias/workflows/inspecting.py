"""`inspect`: what a network can deliver, before any fixing."""

from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

import pandas as pd

from phasebias.messages import collected_warnings, log
from phasebias.network.network import Network
from phasebias.numerics import one_blas_thread
from phasebias.observations.recognised import recognise
from phasebias.quality.inspection import inspect_network
from phasebias.storage.frames import stacked
from phasebias.storage.whole import whole_folder
from phasebias.workflows.arguments import Inputs, PathLike
from phasebias.workflows.destination import check_out, claiming, write_named_tables
from phasebias.workflows.loading import load
from phasebias.workflows.metadata import about
from phasebias.workflows.settings import Options, Settings


@claiming("out")
def inspect(
    inputs: Inputs, *, out: PathLike | None = None, **options: Unpack[Options]
) -> dict[str, pd.DataFrame]:
    """Return what each signal's network can deliver, and write those tables to the folder `out`.

    They are `summary`, `methods`, `members`, `loops`, `reliability` and, after screening, `faults`.
    """
    settings = Settings.of(options)
    check_out(out, ["summary.parquet", "methods.parquet"])
    with collected_warnings() as warnings, one_blas_thread():
        loaded = load(recognise(inputs), settings)
        tables = _inspect_each(loaded.networks) | loaded.findings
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
