"""Name the receivers, satellites or arcs on which a fit fails."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from phasebias.numerics import Array
from phasebias.verdict.fit.cells import Cells, Kind
from phasebias.verdict.scanning.levels import ALARM
from phasebias.verdict.scanning.scan import Scan
from phasebias.verdict.wording import stretches_in_words


@dataclass(frozen=True)
class Blame:
    """Those of one kind on which a fit fails. By default, nobody."""

    kind: str = ""
    """receiver, satellite or arc."""
    members: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Rows like those of `Scan.members`, the largest first."""

    def __bool__(self) -> bool:
        return len(self.members) > 0

    @property
    def size(self) -> float:
        """The largest fault, in cycles."""
        return float(self.members["size"].abs().max())

    def in_words(self, timed: bool) -> str:
        """Return "the satellite G06 (+1.00 from ... to ...)"."""
        noun = self.kind if len(self.members) == 1 else f"{self.kind}s"
        return f"the {noun} {stretches_in_words(self.members, timed)}"


def blame_of(scans: dict[Kind, Scan], arcs: pd.DataFrame, column: str = "flagged") -> Blame:
    """Return those of the kind that explains more, since a fault echoes, smaller, in all that it meets.

    A fault of a receiver or satellite is as large on its `arcs`, so those are named only if it is not.
    """
    worst = Blame()
    for kind in sorted(scans, key=lambda kind: scans[kind].mean_square):
        if len(rows := scans[kind].members[scans[kind].members[column]]):
            worst = Blame(kind, rows.sort_values("size", key=np.abs, ascending=False))
    of_arcs = Blame("arc", arcs)
    return of_arcs if of_arcs and (not worst or of_arcs.size > 2 * worst.size) else worst


def arcs_beyond(cells: Cells, means: Array, variances: Array, tolerance: float) -> pd.DataFrame:
    """Return the arcs whose `means` are beyond the tolerance and their `variances`, each (arcs,)."""
    critical = -ndtri(ALARM / 2 / len(means))
    failing = np.flatnonzero((np.abs(means) > tolerance) & (means**2 > critical**2 * variances))
    if not len(failing):
        return pd.DataFrame()
    own = np.isin(cells.arc, failing)
    times = pd.Series(cells.times[cells.time[own]]).groupby(cells.arc[own])
    receivers, satellites = (cells.names[kind][cells.of_arc[kind][failing]] for kind in cells.names)
    columns = {"size": means[failing], "start": times.min().to_numpy(), "end": times.max().to_numpy()}
    table = pd.DataFrame(columns | {"scattered": False}, receivers + " " + satellites)
    return table.sort_values("size", key=np.abs, ascending=False)
