"""Sparse Gaussian elimination that keeps integers integers."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from scipy.sparse import csr_array

Terms = dict[int, Any]
Row = Iterable[tuple[int, int]]


def _add(target: Terms, source: Terms, factor: Any) -> None:
    for key, value in source.items():
        total = target.get(key, 0) + factor * value
        if total:
            target[key] = total
        else:
            del target[key]


class Lattice:
    """Integer unknowns, of which linear combinations ("rows") are pinned one by one.

    Unknown i always equals `free[i]`, a combination of what can still move, plus `pinned[i]`, a
    combination of the rows pinned so far. Pivots are 1 or -1, so no integer solution is lost.
    """

    def __init__(self, size: int):
        self.free: list[Terms] = [{i: 1} for i in range(size)]
        self.pinned: list[Terms] = [{} for _ in range(size)]
        self.labels = 0
        self._users = [{i} for i in range(size)]

    def copy(self) -> "Lattice":
        """Return an independent copy."""
        other = Lattice(0)
        other.free = [dict(terms) for terms in self.free]
        other.pinned = [dict(terms) for terms in self.pinned]
        other.labels = self.labels
        other._users = [set(users) for users in self._users]
        return other

    def movable(self, row: Row) -> Terms:
        """Return the part of `row` that can still move. Empty: the pinned rows determine it."""
        terms: Terms = {}
        for unknown, coefficient in row:
            _add(terms, self.free[unknown], coefficient)
        return terms

    def constrain(self, row: Row) -> bool:
        """Keep only the solutions for which `row` is zero. Return whether that removed any."""
        terms = self._reduced(self.movable(row))
        if terms:
            pivot = self._pivot(terms)
            lead = terms.pop(pivot)
            self._substitute(pivot, {key: -value * lead for key, value in terms.items()}, {})
            return True
        return False

    def pin(self, row: Row, *, force: bool = False) -> bool:
        """Give `row` the next label, if it can still take any integer value. Return whether it can.

        A row that moves only in steps of two or more is refused, unless `force` is set; the
        coefficients of its label are then fractions.
        """
        row = list(row)
        terms = self._reduced(self.movable(row))
        if not terms:
            return False
        pivot = self._pivot(terms)
        lead = terms.pop(pivot)
        if abs(lead) != 1 and not force:
            return False
        scale = lead if abs(lead) == 1 else Fraction(1, lead)
        pinned: Terms = {self.labels: scale}
        for unknown, coefficient in row:
            _add(pinned, self.pinned[unknown], -coefficient * scale)
        self.labels += 1
        self._substitute(pivot, {key: -value * scale for key, value in terms.items()}, pinned)
        return True

    def pin_differences(self, plus: list[int], minus: list[int]) -> list[int]:
        """Pin each `plus[i] - minus[i]` that can still move, in order. Return those i, by label."""
        chosen: list[int] = []
        waiting: Iterable[int] = range(len(plus))
        free, force = self.free, False
        while True:
            refused, before = [], len(chosen)
            for i in waiting:
                if free[plus[i]] == free[minus[i]]:
                    continue
                if self.pin(((plus[i], 1), (minus[i], -1)), force=force):
                    chosen.append(i)
                    force = False
                else:
                    refused.append(i)
            if not refused:
                return chosen
            waiting, force = refused, len(chosen) == before

    def pinned_matrix(self) -> csr_array:
        """Return the unknowns per unit of each label, (unknowns, labels), with the free part at 0."""
        return terms_matrix(self.pinned, self.labels)

    def _pivot(self, terms: Terms) -> int:
        return min(terms, key=lambda key: (abs(terms[key]), len(self._users[key])))

    def _reduced(self, terms: Terms) -> Terms:
        """Change variables by Euclid's algorithm until a coefficient is a unit, or one is left."""
        while len(terms) > 1:
            pivot = self._pivot(terms)
            lead = terms[pivot]
            if abs(lead) == 1:
                break
            steps = {key: -(value // lead) for key, value in terms.items() if key != pivot}
            self._substitute(pivot, {pivot: 1, **{key: q for key, q in steps.items() if q}}, {})
            terms = {pivot: lead, **{key: terms[key] % lead for key in steps if terms[key] % lead}}
        return terms

    def _substitute(self, variable: int, free: Terms, pinned: Terms) -> None:
        users, self._users[variable] = self._users[variable], set()
        for unknown in users:
            factor = self.free[unknown].pop(variable, 0)
            if factor:
                _add(self.free[unknown], free, factor)
                _add(self.pinned[unknown], pinned, factor)
                for key in free:
                    self._users[key].add(unknown)


def terms_matrix(rows: list[Terms], columns: int) -> csr_array:
    """Return `rows` as a sparse matrix."""
    starts = [0]
    for terms in rows:
        starts.append(starts[-1] + len(terms))
    keys = [key for terms in rows for key in terms]
    values = [float(value) for terms in rows for value in terms.values()]
    return csr_array((values, keys, starts), shape=(len(rows), columns), dtype=float)
