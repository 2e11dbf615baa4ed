"""The columns with which a wide lane's rows carry its narrow lane. docs/tables.md gives their meaning.

They are filled at the narrow lane's epochs alone. So whatever befalls a wide lane's row, such as a cut of
its arc or its station's exclusion, befalls the narrow lane too, and one prepared table holds both.
"""

import numpy as np
import pandas as pd

from phasebias.formats.plain_table import Table
from phasebias.numerics import Array
from phasebias.signals import band_of

RESIDUAL = "phase_residual"
"""The ionosphere-free phase, less the computed range and the receiver's code clock, in metres."""
MARKER = ("marker_x", "marker_y", "marker_z")
GEOMETRY = ("azimuth", "wet_mapping", "zenith_delay", *MARKER, "marker_given")
"""What the unknowns of a station need, besides the elevation."""
ANTENNA_MODEL = "antenna_model"
_NUMBERS = (RESIDUAL, "phase_arc", "clock", "clock_sigma", *GEOMETRY)
_SIGMA, _PRODUCT = "phase_sigma", "clock_product"
CARRIED = (*_NUMBERS, _SIGMA)
"""The numbers with which a wide lane's rows carry a narrow lane."""
VETTED_COLUMNS = (RESIDUAL, "phase_arc", "marker_given", _SIGMA)
"""Those that weighing, screening and trying the positions change."""
CODE = "code"
"""A band's code, less the computed range and the receiver's clock, in metres; NaN if it has none."""
MELBOURNE = "melbourne_wuebbena"
"""What the codes give for a wide lane that was made without them, in cycles."""
GEOMETRY_SIGMA = "geometry_sigma"
"""The error that the float geometry leaves in such a wide lane's arc, in cycles."""
_OPTIONAL = (CODE, MELBOURNE, GEOMETRY_SIGMA)
METHOD = "method"
"""How rows or biases came about, where that changes what they mean: "blewitt" or "gamit" for a wide lane
without codes and its narrow lane, and "ionosphere weighted" or "ionosphere free" for bands."""
METHODS = ("blewitt", "gamit", "ionosphere weighted", "ionosphere free")


def has_phases(frame: pd.DataFrame) -> bool:
    """Say whether some of a wide lane's rows carry a narrow lane."""
    return RESIDUAL in frame and bool(frame[RESIDUAL].notna().any())


def has_geometry(frame: pd.DataFrame) -> bool:
    """Say whether these are a narrow lane's or a band's rows, which delays and coordinates are still in."""
    if MARKER[0] not in frame or RESIDUAL in frame:
        return False
    return not (len(frame) and str(frame["signal"].iloc[0]).endswith("WL"))


def is_band(frame: pd.DataFrame) -> bool:
    """Say whether one signal's rows are a band's own phases, with their geometry."""
    return has_geometry(frame) and len(frame) > 0 and band_of(str(frame["signal"].iloc[0])) is not None


def method_of(frame: pd.DataFrame) -> str:
    """Return the METHOD of one signal's rows; nothing for the usual one."""
    names = frame[METHOD].dropna().unique() if METHOD in frame else ()
    return "+".join(sorted(names))


def markers_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the positions that the rows' ranges were computed from, by receiver."""
    return rows.drop_duplicates("receiver").set_index("receiver")[list(MARKER)]


def with_vetted_columns(rows: pd.DataFrame, vetted: pd.DataFrame) -> pd.DataFrame:
    """Return a wide lane's rows with the VETTED_COLUMNS of a table that has the same rows."""
    return rows.assign(**{name: vetted[name].to_numpy() for name in VETTED_COLUMNS})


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
    """Return these columns of a table, checked; none, if it has neither a narrow lane nor a band's phases."""
    columns: dict[str, Array | pd.Categorical] = {}
    if table.filled(METHOD) and table.filled(MARKER[0]):
        columns[METHOD] = _names(table, METHOD, (table.frame[METHOD] != "").to_numpy(bool, na_value=False))
    if not table.filled(RESIDUAL) and not (table.filled(MARKER[0]) and table.filled("wet_mapping")):
        return columns
    needed = ["elevation", *(_NUMBERS if table.filled(RESIDUAL) else ("clock", "clock_sigma", *GEOMETRY))]
    table.require("observations with phases", _PRODUCT, *needed)
    numbers = {name: table.numbers(name, optional=True) for name in needed}
    for name in filter(table.filled, (_SIGMA, *_OPTIONAL)):
        numbers[name] = table.numbers(name, optional=True)
    if _SIGMA in numbers:
        table.refuse(numbers[_SIGMA] <= 0, _SIGMA, "must be above zero. Give it in metres")
    placed = ~np.isnan(numbers[MARKER[0]])
    carries = ~np.isnan(numbers[RESIDUAL]) if RESIDUAL in numbers else np.zeros(len(placed), bool)
    for name, column in numbers.items():
        if name not in _OPTIONAL:
            lacks = np.isnan(column) & (carries | (placed & (name in (*GEOMETRY, "elevation"))))
            table.refuse(lacks, name, f"is missing beside a {RESIDUAL} or a marker. Prepare the table again")
    for name in (_PRODUCT, ANTENNA_MODEL) if table.filled(ANTENNA_MODEL) else (_PRODUCT,):
        columns[name] = _names(table, name, carries | placed)
    return numbers | columns


def _names(table: Table, column: str, rows: Array) -> pd.Categorical:
    return pd.Categorical(table.frame[column].where(rows)).remove_unused_categories().rename_categories(str)
