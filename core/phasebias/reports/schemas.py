"""The columns and types of a report's tables, which hold even when a table is empty.

docs/tables.md says what the columns mean.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from phasebias.storage.frames import stacked

Schema = Mapping[str, type | None]
"""Each column's type, in order. None marks epochs, which are timestamps or counts, as the solutions' are."""

_PAIR: Schema = {"a": str, "b": str, "signal": str}
_ARC: Schema = {"receiver": str, "satellite": str, "start": None, "end": None}

RUNS: Schema = {
    "solution": str,
    "signal": str,
    "status": str,
    "message": str,
    "arcs": np.int64,
    "rank_defect": np.int64,
    "closures": np.int64,
    "closures_fixed": np.int64,
    "seconds": float,
    "observations": float,
    "observations_used": float,
    "residual_rms": float,
    "failure_probability": float,
    "arc_sigma": float,
    "variance_factor": float,
    "model_test": float,
    "model_test_critical": float,
    "degrees_of_freedom": float,
    "adop": float,
    "failure_probability_with_tails": float,
    "misfit": str,
}
PAIRS: Schema = {
    **_PAIR,
    "verdict": str,
    "closures_compared": np.int64,
    "suspects": np.int64,
    "satellites_compared": np.int64,
    "bias_rms": float,
    "bias_max": float,
    "arc_share_a": float,
    "arc_share_b": float,
    "bias_share_a": float,
    "bias_share_b": float,
    "message": str,
    "integers": str,
    "biases": str,
    "fit": str,
    "closures_as_floats": np.int64,
    "closures_possible": np.int64,
    "satellites_judged": np.int64,
    "bias_difference": float,
    "fit_difference": float,
    "integers_evidence": str,
    "biases_evidence": str,
    "fit_evidence": str,
    "set_aside": bool,
    "next_step": str,
    "caveat": str,
    "separate": bool,
}
SUSPECTS: Schema = {**_PAIR, **_ARC, "cycles": float, "group": np.int64, "loop": str}
SATELLITES: Schema = {"solution": str, "signal": str, "satellite": str, "value": float, "sigma": float}
DIFFERENCES: Schema = {
    **_PAIR,
    "satellite": str,
    "epochs": np.int64,
    "rms": float,
    "mean": float,
    "flagged": bool,
    "judged": bool,
    "sigma": float,
    "difference": float,
    "start": None,
    "end": None,
    "doubted": bool,
    "scattered": bool,
}
TRACES: Schema = {**_PAIR, "satellite": str, "start": None, "end": None, "difference": float}
ARCS: Schema = {"solution": str, "signal": str, **_ARC, "state": str, "distance": float, "residual": float}
RESIDUALS: Schema = {
    "solution": str,
    "signal": str,
    "receiver": str,
    "elevation": float,
    "observations": np.int64,
    "rms": float,
}


def table_of_rows(rows: Sequence[Mapping[str, object]], schema: Schema) -> pd.DataFrame:
    """Return `rows` as a table without epochs. Keys that are no column are dropped; missing ones are NaN."""
    return pd.DataFrame(rows, columns=list(schema)).astype(schema)


def table_of_parts(parts: Iterable[pd.DataFrame], schema: Schema, timed: bool) -> pd.DataFrame:
    """Return the rows of all `parts` as one table. `timed` gives the kind of epoch if there are none.

    A column holds one kind of epoch, so parts of another kind than the first are left out.
    """
    filled = [part for part in parts if len(part)]
    filled = [
        part for part in filled if "start" not in part or part["start"].dtype == filled[0]["start"].dtype
    ]
    types: dict[str, type | str] = {column: kind for column, kind in schema.items() if kind is not None}
    if not filled:
        epoch_type = "datetime64[ns]" if timed else "int64"
        types |= {column: epoch_type for column, kind in schema.items() if kind is None}
    return stacked(filled).reindex(columns=list(schema)).astype(types).reset_index(drop=True)
