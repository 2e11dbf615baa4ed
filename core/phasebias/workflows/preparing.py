"""`prepare`: any inputs to one observations table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

import pandas as pd

from phasebias.messages import InputError, collected_warnings
from phasebias.numerics import one_blas_thread
from phasebias.observations.inputs import read_inputs
from phasebias.observations.recognised import recognise
from phasebias.storage.delimited import csv_text
from phasebias.storage.frames import stacked
from phasebias.storage.parquet import write_table
from phasebias.storage.whole import whole_file
from phasebias.workflows.arguments import Inputs, PathLike
from phasebias.workflows.destination import claiming
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.metadata import about
from phasebias.workflows.settings import Options, Settings
from phasebias.workflows.vetting import vet


@showing_options
@claiming("out")
def prepare(inputs: Inputs, out: PathLike | None = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Return the observations table of RINEX files and their products.

    Args:
        inputs: Tables, or RINEX files with their products, or folders of them; or data frames.
        out: The file to write: Parquet, or CSV by its name. What was dropped is counted beside it, in
            NAME.losses.parquet, and what screening found in NAME.faults.parquet.
        **options: How inputs are read and modelled, like `signal` and `exclude`.
    """
    settings = Settings.of(options)
    with collected_warnings() as warnings, one_blas_thread():
        prepared = read_inputs(recognise(inputs), settings.reading)
        vetted = vet(prepared, settings)
    table = stacked(vetted.observations.values())
    if out is not None:
        path = Path(out)
        _refuse_to_replace_an_input(path, prepared.files)
        metadata = about(settings.plain(), prepared.files, warnings, prepared.positions, prepared.code_biases)
        _write_findings_beside(path, vetted.findings | {"losses": vetted.losses.table()}, metadata)
        _write_observations(path, table, metadata)
    return table


def _refuse_to_replace_an_input(path: Path, inputs: list[Path]) -> None:
    if path.resolve() in {file.resolve() for file in inputs}:
        raise InputError("this is one of the inputs. Choose another --out.", path)


def _write_findings_beside(
    path: Path, findings: Mapping[str, pd.DataFrame], metadata: Mapping[str, object]
) -> None:
    for name, table in findings.items():
        with whole_file(path.with_name(f"{path.stem}.{name}.parquet")) as scratch:
            write_table(table, scratch, metadata)


def _write_observations(path: Path, table: pd.DataFrame, metadata: Mapping[str, object]) -> None:
    with whole_file(path) as scratch:
        if path.suffix.lower() == ".csv":
            scratch.write_text(csv_text(table), "utf-8")
        else:
            write_table(table, scratch, metadata)
