"""Steady satellites in real time: their biases stay in the state, beside the arcs, until their span ends.

At one epoch, a receiver's rows are y = r + x - b + noise: its own bias r, its arcs x, and the
satellites' biases b. With the rows' weights w, eliminating r leaves the weight matrix

    P = diag(w) - w w^T / sum(w)

on y - (x - b). At a new span the old biases are marginalised. The arcs that run on still know what the
old span taught them, and so carry the integers over.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phasebias.estimation.arc_filter import Estimate
from phasebias.network.timescales import SteadySide
from phasebias.numerics import Array
from phasebias.realtime.live_model import STEP, WEAK, Placed, Published, shifted
from phasebias.realtime.live_state import LiveState, SteadyBias
from phasebias.realtime.scene import SATELLITE, Scene, is_reference
from phasebias.times import DAY

_STEP_AT_OPENING = 0.05
"""Cycles. It takes the place of `STEP` at a bias's first epoch, when the model expects it to change."""
_STEP_SIGMAS = 4
_LEAST_WEIGHT = 1e-12
_NO_PART = -1
"""The part of a bias that has not been observed yet."""


@dataclass
class SteadyModel:
    """Each part's datum leaves its satellites, on average, where they were."""

    reference: str | None
    interval: str
    length: int
    """Of a span, in ticks."""
    timed: bool
    opened: int | None = None
    """The tick at which the present span began."""
    parts: int = 0
    """How many numbers have been given to parts."""

    @property
    def name(self) -> str:
        """Such as `satellites:1d`."""
        return str(SteadySide("satellites", self.interval))

    def open(self, state: LiveState, scene: Scene, last: Mapping[str, float]) -> None:
        """End a span that is over, and give each satellite that is new to this one a bias."""
        if self.opened is None:
            self.opened = scene.time // DAY * DAY if self.timed else scene.time
        passed = (scene.time - self.opened) // self.length
        self.opened += passed * self.length
        if passed and state.steady_biases:
            state.drop(state.mask(list(state.steady_biases)))
        known = {bias.satellite for bias in state.steady_biases.values()}
        new = [name for name in scene.satellites if name not in known]
        places = state.add([SteadyBias(name, _NO_PART, self.opened) for name in new])
        state.normals.mean[places] = [last.get(SATELLITE + name, 0.0) for name in new]

    def covers(self, state: LiveState, scene: Scene) -> bool:
        """Say whether each of the satellites has been seen in this span."""
        return set(scene.satellites) <= {bias.satellite for bias in state.steady_biases.values()}

    def just_passed_midnight(self, last: int | None) -> bool:
        """Say whether the epoch `last` is a midnight that opened a span."""
        return self.timed and last is not None and last == self.opened and last % DAY == 0

    def misclosures(self, state: LiveState, scene: Scene, rows: Array, place: Array) -> Array:
        """Return what each gauge adds to x - b, less what it adds on one row of the same receiver."""
        basis = state.gauges.basis
        added = basis[place] - basis[_bias_places(state, scene)[scene.satellite[rows]]]
        _, first, receiver = np.unique(scene.tail[rows], return_index=True, return_inverse=True)
        differences: Array = added - added[first[receiver]]
        return differences

    def guesses(self, state: LiveState, scene: Scene, place: Array, last: Array) -> Array:
        """Return the satellites' estimates, and what the receivers' old arcs make of their biases now."""
        guess, mean, arcs = np.full(len(last), np.nan), state.normals.mean, state.arcs
        guess[scene.is_satellite] = mean[_bias_places(state, scene)]
        guess[np.isnan(last)] = np.nan
        old = np.flatnonzero(place >= 0)
        ambiguity = mean[place[old]] + [arcs[own].origin for own in place[old].tolist()]
        seen = scene.value[old] - ambiguity + guess[scene.head[old]]
        total = np.bincount(scene.tail[old], scene.weight[old], len(guess))
        sums = np.bincount(scene.tail[old], scene.weight[old] * seen, len(guess))
        np.divide(sums, total, out=guess, where=total > 0)
        return guess

    def observe(self, state: LiveState, epoch: Placed) -> "_Observed":
        """Eliminate the receivers' biases, and add what remains to the normal equations of x and b."""
        scene, bias_place = epoch.scene, _bias_places(state, epoch.scene)
        total = np.bincount(scene.tail, scene.weight)
        share = scene.weight / total[scene.tail]
        same_receiver = scene.tail[:, None] == scene.tail
        reduced = np.diag(scene.weight) - same_receiver * np.outer(scene.weight, share)  # P, (rows, rows)
        design = -np.eye(len(bias_place))[scene.satellite]  # of b, (rows, satellites)
        mixed = reduced @ design
        pull = scene.weight * (epoch.value - np.bincount(scene.tail, share * epoch.value)[scene.tail])  # P y
        state.normals.observe(
            np.append(epoch.place, bias_place),
            np.block([[reduced, mixed], [mixed.T, design.T @ mixed]]),
            np.append(pull, pull @ design),
        )
        by_place, arcs = state.steady_biases, state.arcs
        for arc in (arcs[place] for place in epoch.place.tolist()):
            if self.opened is not None and arc.end < self.opened:
                arc.crossed = [arc.end, scene.time]
        before = np.array([by_place[place].part for place in bias_place.tolist()])
        new_parts = self.parts
        self._number_parts(state)
        return _Observed(state, epoch, bias_place, before, new_parts, share, np.diag(reduced), self.reference)

    def _number_parts(self, state: LiveState) -> None:
        """Put in one part the satellites that every loose gauge moves alike.

        The largest goes first, and keeps the number that most of its members had. Parts can split
        as well as merge, since a datum arc that tied two together may end up float.
        """
        by_place, groups = state.steady_biases, defaultdict(list)
        for bias, group in zip(by_place.values(), state.gauges.alike(list(by_place)), strict=True):
            groups[group].append(bias)
        taken = {_NO_PART}
        for members in sorted(groups.values(), key=len, reverse=True):
            if numbers := Counter(bias.part for bias in members if bias.part not in taken):
                number = numbers.most_common(1)[0][0]
            else:
                number, self.parts = self.parts, self.parts + 1
            taken.add(number)
            for bias in members:
                bias.part = number


def _bias_places(state: LiveState, scene: Scene) -> Array:
    """Return the place of each of the epoch's satellites."""
    places = {bias.satellite: place for place, bias in state.steady_biases.items()}
    return np.array([places[name] for name in scene.satellites])


@dataclass(frozen=True)
class _Observed:
    state: LiveState
    epoch: Placed
    bias_place: Array
    part_before: Array
    """Both are (satellites,)."""
    new_parts: int
    """The parts from this number on have just begun, or split off."""
    share: Array
    """Each row's share of its receiver's weight."""
    information: Array
    reference: str | None

    def publish(self, estimate: Estimate, moves: Array) -> Published:
        """Return the biases, with sigmas about the mean of each part's satellites at this epoch."""
        scene, last = self.epoch.scene, self.epoch.last
        part, gain = self._parts(), self._gain()
        inherited = estimate.variances(self._about_the_satellites(gain, part))
        variance = inherited + self._white_variances(part)

        biases = self.state.steady_biases
        for place in self.bias_place[variance[scene.is_satellite] < WEAK**2].tolist():
            biases[place].settled = True

        relinked = np.zeros(len(part), bool)
        own = part[scene.is_satellite]
        merged = self._merged(own)
        relinked[scene.is_satellite] = merged | shifted(moves[self.bias_place], own)

        value = gain @ self.state.normals.mean
        value[~scene.is_satellite] += np.bincount(scene.tail, self.share * self.epoch.value)
        self._move_to_datum(value, variance, part, relinked)
        return Published(
            key=np.array(scene.keys),
            value=value,
            sigma=np.sqrt(variance),
            sigma_arcs=np.sqrt(inherited),
            part=part,
            fixed=self._fixed(),
            jump=(relinked & ~np.isnan(last)) | (np.abs(value - last) > self._limits()),
        )

    def _merged(self, part: Array) -> Array:
        """Return a mask of the satellites that have just joined a larger part. `part` is (satellites,)."""
        joined: Array = (self.part_before != part) & (self.part_before != _NO_PART) & (part < self.new_parts)
        return joined

    def _parts(self) -> Array:
        """Return each vertex's part."""
        scene, biases = self.epoch.scene, self.state.steady_biases
        part = np.empty(len(scene.keys), np.int64)
        part[scene.is_satellite] = [biases[place].part for place in self.bias_place.tolist()]
        part[scene.tail] = part[scene.head]
        return part

    def _gain(self) -> Array:
        """Return how the biases follow the state, (vertices, unknowns): r = sum(share (y - x + b))."""
        scene = self.epoch.scene
        gain = np.zeros((len(scene.keys), len(self.state.unknowns)))
        gain[scene.is_satellite, self.bias_place] = 1
        gain[scene.tail, self.epoch.place] = -self.share
        gain[scene.tail, self.bias_place[scene.satellite]] = self.share
        return gain

    def _about_the_satellites(self, gain: Array, part: Array) -> Array:
        """Return the gain of each bias less the mean of its part's satellites, which no datum changes."""
        peers = (part[:, None] == part) & self.epoch.scene.is_satellite
        relative: Array = gain - (peers / peers.sum(axis=1, keepdims=True)) @ gain
        return relative

    def _white_variances(self, part: Array) -> Array:
        """Return what the epoch's noise adds: to receivers, and to a satellite with no other in its part."""
        scene = self.epoch.scene
        total = np.bincount(np.append(scene.tail, scene.head), np.tile(scene.weight, 2))
        peers = ((part[:, None] == part) & scene.is_satellite).sum(axis=1)
        return np.where(scene.is_satellite & (peers > 1), 0.0, 1 / total)

    def _move_to_datum(self, value: Array, variance: Array, part: Array, relinked: Array) -> None:
        """Shift each part, in `value` and in the state, so that its satellites stay where they were.

        A part with no past starts with the reference receiver, or else its first, at zero.
        """
        scene, change = self.epoch.scene, self.epoch.last - value
        seen_before = scene.is_satellite & ~np.isnan(change)
        named = np.array([is_reference(key[1:], self.reference) for key in scene.keys]) & ~scene.is_satellite
        for own in np.unique(part):
            members = part == own
            anchors = members & seen_before
            if (anchors & ~relinked).any():
                anchors &= ~relinked
            if anchors.any():  # less those that have stepped against the middle one
                middle = np.sort(change[anchors])[anchors.sum() // 2]
                anchors &= np.abs(change - middle) <= self._limits()
                offset = np.average(change[anchors], weights=1 / variance[anchors])
            else:
                offset = -value[np.argmax(members.astype(int) + (members & named))]
            value[members] += offset
            places = [place for place, bias in self.state.steady_biases.items() if bias.part == own]
            self.state.normals.mean[places] += offset

    def _limits(self) -> Array:
        """Return how far each satellite's bias may move without a jump; infinity for the receivers."""
        own_weight = np.maximum(np.diag(self.state.normals.matrix)[self.bias_place], _LEAST_WEIGHT)
        least = np.where(self.part_before == _NO_PART, _STEP_AT_OPENING, STEP)
        limits = np.full(len(self.epoch.last), np.inf)
        limits[self.epoch.scene.is_satellite] = np.maximum(least, _STEP_SIGMAS / np.sqrt(own_weight))
        return limits

    def _fixed(self) -> Array:
        """Return a mask of the vertices with an arc in a validated closure; for satellites, in this span."""
        scene, held = self.epoch.scene, self.state.held
        closing = held & ~self.state.mask(self.state.gauges.lone(held))
        fixed, biases = scene.ends_of(closing[self.epoch.place]), self.state.steady_biases
        waiting = {arc.satellite for place, arc in self.state.arcs.items() if closing[place]}
        for vertex, place in zip(np.flatnonzero(scene.is_satellite), self.bias_place.tolist(), strict=True):
            fixed[vertex] = biases[place].closed or biases[place].satellite in waiting
        return fixed
