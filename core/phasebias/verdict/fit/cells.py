"""Values on arcs and times, and their means for each receiver and each satellite."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from phasebias.numerics import Array, group_median, joint_codes, wrap
from phasebias.verdict.overlaps import overlaps_of
from phasebias.verdict.sides import Side

Kind = Literal["receiver", "satellite"]
KINDS: tuple[Kind, Kind] = ("receiver", "satellite")

ARC_ERROR = 0.11
"""Cycles. As a sigma, it lets an arc lie half a cycle from its integer: further, it is another one."""


@dataclass(frozen=True)
class Cells:
    """A cell is one arc at one time. `arc`, `time` and `value` are (cells,)."""

    times: Array
    """Sorted ticks, which `time` counts."""
    names: dict[Kind, pd.Index]
    of_arc: dict[Kind, Array]
    """The receiver and the satellite of each arc, as places in `names`: (arcs,)."""
    arc: Array
    time: Array
    value: Array
    """In cycles."""

    @property
    def n_arcs(self) -> int:
        """The number of arcs, with cells or without."""
        return len(self.of_arc["receiver"])

    def places(self, kind: Kind) -> Array:
        """Return each cell's place in a flattened array (times, names) of its receiver or its satellite."""
        places: Array = self.of_arc[kind].take(self.arc)
        places += self.time * len(self.names[kind])
        return places

    def only(self, kept: Array) -> "Cells":
        """Return the cells of a mask."""
        return (
            self
            if kept.all()
            else replace(self, arc=self.arc[kept], time=self.time[kept], value=self.value[kept])
        )

    def without_receivers(self, parts: Array) -> "Cells":
        """Return the cells less the median of each receiver's at each time, in each of the `parts`."""
        group = joint_codes(self.places("receiver"), parts)
        return replace(self, value=self.value - group_median(self.value, group, group.max() + 1)[group])

    def without_whole_cycles(self, in_each_cell: bool) -> "Cells":
        """Return the cells less the whole cycles of each, or else of each arc."""
        if in_each_cell:
            return replace(self, value=wrap(self.value))
        return replace(
            self, value=self.value - np.rint(group_median(self.value, self.arc, self.n_arcs))[self.arc]
        )


def coded(arcs: pd.DataFrame) -> tuple[dict[Kind, pd.Index], dict[Kind, Array]]:
    """Return `Cells.names` and `Cells.of_arc` for a table with a receiver and a satellite in each row."""
    found = {kind: pd.factorize(arcs[kind].astype(str), sort=True) for kind in KINDS}
    return {kind: found[kind][1] for kind in KINDS}, {kind: found[kind][0] for kind in KINDS}


def whole_ambiguities(side: Side) -> Array:
    """Return the value of each of a side's arcs; a narrow lane's with its wide lane's part, or else NaN.

    A narrow lane is the ionosphere-free ambiguity less coupling * N of the wide lane, so only with that
    put back is it the same in every gauge of the wide lane.
    """
    arcs = side.solution.ambiguities
    values: Array = arcs["value"].to_numpy(float)
    if not side.coupling:
        return values
    if not side.wide or not len(side.wide.solution.ambiguities):
        return np.full(len(arcs), np.nan)
    both = overlaps_of(side.solution, side.wide.solution).drop_duplicates(["row_a", "row_b"])
    both = both.drop_duplicates("row_a", keep=False)  # an arc across two of the wide lane rests on neither
    wide_lanes = np.full(len(arcs), np.nan)
    wide_lanes[both["row_a"]] = side.wide.solution.ambiguities["value"].to_numpy()[both["row_b"]]
    whole: Array = values + side.coupling * wide_lanes
    return whole
