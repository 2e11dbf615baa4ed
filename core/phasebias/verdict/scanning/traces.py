"""Differences along time, one trace for each satellite, receiver or arc."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from phasebias.numerics import Array, wrap

_IDENTICAL = 1e-3
"""Independent errors would give a mean of difference^2 / variance near 1, and never one this small."""
_LEAST_VARIANCE = 1e-12
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Traces:
    """Rows sorted by member and then by time. Every array is (rows,), and every member has a row."""

    names: pd.Index
    """(members,)."""
    member: Array
    start: Array
    end: Array
    """The first and last tick of each row."""
    value: Array
    """In cycles. It is zero but for noise, if nothing is wrong."""
    white: Array
    """The stated variance that averages out from row to row, in cycles^2."""
    steady: Array
    """The stated variance that lasts as long as an arc."""
    passes: Array
    """How many times the steady error is drawn anew along the row's trace."""
    cyclic: bool = False
    """The values are known only modulo one cycle."""
    stated: bool = True
    """Both sides give sigmas. Otherwise the variances hold those of one side at most."""
    timed: bool = True

    @cached_property
    def sizes(self) -> Array:
        """The number of rows of each member, (members,)."""
        return np.bincount(self.member, minlength=len(self.names))

    @cached_property
    def firsts(self) -> Array:
        """Each member's first row, (members,)."""
        firsts: Array = np.cumsum(self.sizes) - self.sizes
        return firsts

    def rows_of(self, member: int) -> slice:
        """Return one member's rows."""
        return slice(self.firsts[member], self.firsts[member] + self.sizes[member])

    def without(self, member: int) -> "Traces":
        """Return the traces of all the other members."""
        kept = self.member != member
        return replace(
            self,
            names=self.names.delete(member),
            member=(self.member - (self.member > member))[kept],
            start=self.start[kept],
            end=self.end[kept],
            value=self.value[kept],
            white=self.white[kept],
            steady=self.steady[kept],
            passes=self.passes[kept],
        )

    def means(self, values: Array) -> Array:
        """Return the plain mean of `values`, (rows,), for each member."""
        means: Array = np.bincount(self.member, values) / self.sizes
        return means

    def reduced(self, cycles: Array) -> Array:
        """Return differences of values as far as they are known: modulo one cycle, or as they are."""
        return np.asarray(wrap(cycles)) if self.cyclic else cycles


def are_alike(variances: Array, others: Array) -> Array:
    """Return a mask of the variances that are the same as the others, but for rounding."""
    return np.isclose(variances, others, rtol=_ROUNDING, atol=0)


def without_shared_errors(traces: Traces, alike: Array) -> Traces:
    """Drop the variances of errors that both solutions share: those cancel, and must excuse nothing.

    They are shared if most members differ by far less than their sigmas, and then by each member whose
    sigmas are `alike`, (rows,), on both sides throughout.
    """
    variance = traces.white + traces.steady + _LEAST_VARIANCE
    if np.median(traces.means(traces.value**2 / variance)) > _IDENTICAL:
        return traces
    shared = (traces.means(alike) == 1)[traces.member]
    return replace(
        traces, white=np.where(shared, 0.0, traces.white), steady=np.where(shared, 0.0, traces.steady)
    )


def largest_of_each(member: Array, size: Array) -> Array:
    """Return the place of each member's largest size."""
    order = np.lexsort((-size, member))
    places: Array = order[np.diff(member[order], prepend=-1) > 0]
    return places
