"""The columns with which a wide lane's rows carry its narrow lane. docs/tables.md gives their meaning.

They are filled at the narrow lane's epochs alone. So whatever befalls a wide lane's row, such as a cut of
its arc or its station's exclusion, befalls the narrow lane too, and one prepared table holds both.
"""

import numpy as np
import pandas as pd

from phasebias.formats.plain_table import Table
from phasebias.numerics import Array

RESIDUAL = "phase_residual"
"""The ionosphere-free phase, less the computed range and the receiver's code clock, in metres."""
MARKER = ("marker_x", "marker_y", "marker_z")
GEOMETRY = ("azimuth", "wet_mapping", "zenith_delay", *MARKER, "marker_given")
"""What the unknowns of a station need, besides the elevation."""
ANTENNA_MODEL = "antenna_model"
_NUMBERS = (RESIDUAL, "phase_arc", "clock", "clock_sigma", *GEOMETRY)
_SIGMA, _PRODUCT = "phase_sigma", "clock_product"


def has_phases(frame: pd.DataFrame) -> bool:
    """Say whether some of a wide lane's rows carry a narrow lane."""
    return RESIDUAL in frame and bool(frame[RESIDUAL].notna().any())


def has_geometry(frame: pd.DataFrame) -> bool:
    """Say whether these are a narrow lane's own rows, which delays and coordinates are still in."""
    return MARKER[0] in frame and RESIDUAL not in frame


def stations_of(receivers: pd.Index) -> pd.Index:
    """Return where each receiver stands: `BRUX/2` is one of BRUX's."""
    return pd.Index([str(name).split("/")[0] for name in receivers])


def clock_product_of(frame: pd.DataFrame) -> str | None:
    """Return the name of the clock product that these rows' phases go with."""
    names = frame[_PRODUCT].dropna().unique() if _PRODUCT in frame else ()
    return "+".join(sorted(names)) or None


def antenna_model_of(frame: pd.DataFrame) -> str:
    """Return the name of the antenna model in these rows' phases; empty unless they state just one."""
    names = frame[ANTENNA_MODEL].dropna().unique() if ANTENNA_MODEL in frame else []
    return str(names[0]) if len(names) == 1 else ""


def typed_phase_columns(table: Table) -> dict[str, Array | pd.Categorical]:
    """Return these columns of a table, checked; none, if it carries no narrow lane."""
    if not table.filled(RESIDUAL):
        return {}
    table.require("observations with phases", "elevation", _PRODUCT, *_NUMBERS)
    columns = {name: table.numbers(name, optional=True) for name in (*_NUMBERS, "elevation")}
    if table.filled(_SIGMA):
        columns[_SIGMA] = table.numbers(_SIGMA, optional=True)
        table.refuse(columns[_SIGMA] <= 0, _SIGMA, "must be above zero. Give it in metres")
    carries = ~np.isnan(columns[RESIDUAL])
    for name, column in columns.items():
        remedy = f"is missing beside a {RESIDUAL}. Prepare the table again"
        table.refuse(carries & np.isnan(column), name, remedy)
    for name in (_PRODUCT, ANTENNA_MODEL) if table.filled(ANTENNA_MODEL) else (_PRODUCT,):
        names = pd.Categorical(table.frame[name].where(carries)).remove_unused_categories()
        columns[name] = names.rename_categories(str)
    return columns
