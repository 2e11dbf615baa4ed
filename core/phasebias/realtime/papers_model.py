"""The papers' model in real time: every bias is new at every epoch, so the state holds arcs alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from phasebias.estimation.arc_filter import Estimate
from phasebias.estimation.epochs import Epochs
from phasebias.numerics import Array
from phasebias.realtime.live_model import STEP, Placed, Published, shifted
from phasebias.realtime.live_state import LiveState
from phasebias.realtime.scene import Scene, is_reference

_STEP_SIGMAS = 7


@dataclass
class PapersModel:
    """In each connected part one receiver, its root, keeps its last bias."""

    reference: str | None
    roots: dict[str, int] = field(default_factory=dict)
    """The roots' keys, and since when each has been one."""

    @property
    def name(self) -> None:
        """A solution in this model names none."""

    def open(self, state: LiveState, scene: Scene, last: Mapping[str, float]) -> None:
        """No bias outlasts its epoch."""

    def covers(self, state: LiveState, scene: Scene) -> bool:
        """None is needed."""
        return True

    def misclosures(self, state: LiveState, scene: Scene, rows: Array, place: Array) -> Array:
        """Return each gauge's sum around the loops of these rows."""
        return scene.misclosures(rows, state.gauges.basis[place])

    def guesses(self, state: LiveState, scene: Scene, place: Array, last: Array) -> Array:
        """Return the last biases."""
        return last

    def observe(self, state: LiveState, epoch: Placed) -> "_Observed":
        """Eliminate all the epoch's biases, and add what remains to the arcs' normal equations."""
        scene, old_roots = epoch.scene, self.roots
        root = self._choose_roots(scene)
        free = (root != np.arange(len(root)))[None, ~scene.is_satellite]
        weight, value = scene.weight[:, None].copy(), epoch.value[:, None]
        equations = Epochs(weight, value, scene.tail, scene.satellite, free, len(scene.satellites))
        matrix, vector, _ = equations.normal_equations()
        state.normals.observe(epoch.place, matrix, vector)
        was_root = np.array([key in old_roots for key in scene.keys])
        return _Observed(state, epoch, equations, root, was_root, np.diag(matrix))

    def _choose_roots(self, scene: Scene) -> Array:
        """Return each vertex's root. The oldest root of a part stays."""
        part, since = scene.parts(), [self.roots.get(key, scene.time) for key in scene.keys]
        order = sorted(
            range(len(scene.receivers)),
            key=lambda v: (since[v], not is_reference(scene.receivers[v], self.reference)),
        )
        first = {part[vertex]: vertex for vertex in reversed(order)}
        self.roots = {scene.keys[vertex]: since[vertex] for vertex in sorted(first.values())}
        return np.array([first[own] for own in part])


@dataclass(frozen=True)
class _Observed:
    state: LiveState
    epoch: Placed
    equations: Epochs
    root: Array
    was_root: Array
    """Both are (vertices,)."""
    information: Array

    def publish(self, estimate: Estimate, moves: Array) -> Published:
        """Return the least-squares biases, given the arcs."""
        scene, place = self.epoch.scene, self.epoch.place
        value = self.equations.biases(self.state.normals.mean[place])[0]
        gain = np.zeros((len(scene.keys), len(self.state.unknowns)))
        gain[:, place] = self.equations.sensitivity(0)
        white, inherited = self.equations.variances[0], estimate.variances(gain)
        relinked = shifted(gain @ moves, self.root)
        value += self._offsets(self.epoch.last - value, white + inherited, relinked)
        stepped = np.abs(self.epoch.last - value) > np.maximum(STEP, _STEP_SIGMAS * np.sqrt(white))
        return Published(
            key=np.array(scene.keys),
            value=value,
            sigma=np.sqrt(white + inherited),
            sigma_arcs=np.sqrt(inherited),
            part=self.root,
            fixed=self._fixed(),
            jump=(relinked & ~np.isnan(self.epoch.last)) | stepped,
        )

    def _offsets(self, change: Array, variance: Array, relinked: Array) -> Array:
        """Return the bias of each vertex's root.

        A root keeps its last bias. A new root takes the one that leaves the satellites where they were.
        """
        offsets = np.nan_to_num(change[self.root])
        anchors = self.epoch.scene.is_satellite & ~np.isnan(change) & ~relinked
        for root in np.unique(self.root[~self.was_root[self.root]]):
            own = anchors & (self.root == root)
            if own.any():
                offsets[self.root == root] = np.average(change[own], weights=1 / variance[own])
        return offsets

    def _fixed(self) -> Array:
        """Return a mask of the vertices that held arcs tie to the bulk of their part, with a closure."""
        scene, place, arcs = self.epoch.scene, self.epoch.place, self.state.arcs
        held = self.state.held[place]
        island = scene.parts(held)
        size, largest = np.bincount(island)[island], np.zeros(len(island))
        np.maximum.at(largest, self.root, size)
        closing = held & ~np.array([arcs[own].datum for own in place.tolist()])
        fixed: Array = (size == largest[self.root]) & scene.ends_of(closing)
        return fixed
