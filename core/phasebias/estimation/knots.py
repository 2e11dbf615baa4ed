"""Spanning unknowns for what changes slowly: values at knots, with straight lines between them.

Each owner's knots follow a Gauss-Markov process. With dt between two knots, and tau = 2 sigma^2 / rate^2:

    x[k + 1] = phi x[k] + noise,    phi = exp(-dt / tau),    var(noise) = sigma^2 (1 - phi^2)

For dt far below tau that is a random walk, with var(noise) = rate^2 dt. Only knots that some cell needs
are made, and the process bridges the gaps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from phasebias.estimation.spanning import Label, Spanning
from phasebias.numerics import Array, run_starts


@dataclass(frozen=True)
class Process:
    """What is known beforehand of a slow unknown."""

    spacing: int
    """The time between knots. They stand at its multiples."""
    sigma: float
    """How far it is from zero at any time."""
    step_sigma: float
    """How far it walks from one knot to the next: rate * sqrt(spacing)."""


@dataclass(frozen=True, eq=False)
class Knots:
    """The knots of some owners, sorted by owner and time."""

    process: Process
    owner: Array
    time: Array
    shares: csr_array
    """(cells, knots): the share of each knot in a cell's value."""

    @classmethod
    def of(cls, process: Process, owner: Array, time: Array) -> "Knots":
        """Return the knots that cells of these owners, at these integer times, need."""
        before, past = np.divmod(time, process.spacing)
        earliest, later_share = int(before.min()), past / process.spacing
        width = int(before.max()) - earliest + 2
        key = owner.astype(np.int64) * width + before - earliest

        share = np.column_stack([1 - later_share, later_share])  # of the knots before and after: (cells, 2)
        needed = share > 0
        of_entry = (key[:, None] + np.arange(2))[needed]
        is_used = np.bincount(of_entry) > 0
        keys, knot = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[of_entry]
        row_starts = np.append(0, np.cumsum(1 + needed[:, 1]))
        shares = csr_array((share[needed], knot, row_starts), (len(time), len(keys)))
        return cls(process, keys // width, (keys % width + earliest) * process.spacing, shares)

    def prior(self) -> csr_array:
        """Return P, (knots, knots), for which P x is white noise of unit variance."""
        process = self.process
        steps = np.diff(self.time, prepend=0) / process.spacing
        decay = np.where(
            run_starts(self.owner), np.inf, steps * (process.step_sigma / process.sigma) ** 2 / 2
        )
        weight = 1 / (process.sigma * np.sqrt(-np.expm1(-2 * decay)))
        size = len(weight)
        prior = diags_array([weight, -(np.exp(-decay) * weight)[1:]], offsets=[0, -1], shape=(size, size))
        rows = csr_array(prior)
        rows.eliminate_zeros()
        return rows

    def spanning(self, kind: str, factor: Array, cell_epoch: Array) -> Spanning:
        """Return the knots as unknowns that add `factor`, (cells,), times their value to each cell."""
        first_epoch = np.full(len(self.time), cell_epoch.max())
        np.minimum.at(first_epoch, self.shares.indices, np.repeat(cell_epoch, np.diff(self.shares.indptr)))
        labels = [Label(kind, *own) for own in zip(self.owner.tolist(), first_epoch.tolist(), strict=True)]
        entries = self.shares.data * np.repeat(factor, np.diff(self.shares.indptr))
        design = csr_array((entries, self.shares.indices, self.shares.indptr), self.shares.shape)
        return Spanning(labels, design, self.prior())
