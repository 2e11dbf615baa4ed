"""Detect, identify and adapt: drop outliers and split arcs at slips (de Jonge 1998, 3.11)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasebias.graph.graph import Graph
from phasebias.messages import log, some
from phasebias.network.build import float_network
from phasebias.network.coding import arc_numbers
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, rows_of
from phasebias.network.timescales import Timescales
from phasebias.numerics import Array, wrap
from phasebias.observations.phase_columns import CARRIED, RESIDUAL, has_geometry
from phasebias.quality.identifying import Critical, identify, stations_stand_alone
from phasebias.quality.testing import Hypotheses, observation_tests
from phasebias.times import is_timed

FAULT_COLUMNS = ["signal", "kind", "receiver", "satellite", "epoch", "size", "statistic", "alternatives"]
_WHOLE = 0.25
"""A split stands if its step is this near a whole number of cycles."""
_ROUNDS = 60
_EXACT_WORK = 2e9
"""The operations that exact statistics may take in each round, in the papers' model."""
_MOST_ALTERNATIVES = 12


@dataclass
class _Fault:
    kind: str
    row: int
    size: float
    statistic: float
    twins: Array
    """The rows at which the same fault would explain the data equally well."""


def _testing_model(frame: pd.DataFrame, model: ModelOptions) -> ModelOptions:
    """Return the run's model with each observation a cell of its own.

    A steady side keeps its spans. Any other bias is free at every epoch, however long the run holds it.
    """
    model = model.for_table(frame)
    assert model.interval is not None and model.satellite_interval is not None
    steady = Timescales.of(model.interval, model.satellite_interval, is_timed(frame["epoch"])).steady
    testing = ModelOptions("epoch", coordinates=model.coordinates)
    if steady is None:
        return testing
    if steady.side == "satellites":
        return replace(testing, satellite_interval=model.satellite_interval)
    return replace(testing, interval=model.interval, satellite_interval="epoch")


def _twins(graph: Graph, statistic: Array, cell: int) -> Array:
    """Return the other cells of the same epoch at which the fault has the same statistic."""
    same = graph.cells(graph.cell_epoch[cell])
    twins = same.start + np.flatnonzero(np.isclose(np.abs(statistic[same]), abs(statistic[cell]), rtol=1e-7))
    others: Array = twins[twins != cell]
    return others


class _Search:
    """The rows' arcs, and which rows are kept, as the rounds adapt them."""

    def __init__(self, frame: pd.DataFrame, options: ModelOptions, arc: Array):
        self._frame, self._options = frame, options
        self.arc, self.kept = arc.copy(), np.ones(len(frame), bool)
        self.faults: list[_Fault] = []
        self._rounds = 0
        self._stand_alone = False
        """Whether the receivers do, as the first round shows."""

    def run(self) -> Network | None:
        """Adapt until no test rejects. Return the network of the rows that are left, if that was built."""
        while self._rounds < _ROUNDS:
            rows = np.flatnonzero(self.kept)
            network = self._network(self._frame, rows)
            outliers, slips = observation_tests(network.model, work=_EXACT_WORK)
            critical = Critical.of(outliers)
            changed = self._adapt(network.graph, rows, outliers, slips, critical)
            if not len(changed):
                return network
            if stations_stand_alone(network.graph):
                self._stand_alone = bool(network.graph.arc_brief[0] < network.graph.n_receivers)
                is_quiet = self._follow_up(network, rows, changed, critical)
                # Faults inflate estimated sigmas and the critical values, and may so have hidden others.
                if is_quiet and "sigma" in self._frame and not critical.is_raised:
                    return None
        log.warning(
            f"{network.signal}: screening stopped after {_ROUNDS} rounds, with faults left. Check the sigmas."
        )
        return None

    def network_of_slips(self) -> Network:
        """Return a network of the rows that are left, in which the slips' steps can be measured.

        Where stations stand alone and share no other unknowns, the stations that slipped are enough; unless
        all a station's arcs slipped at once, so that nothing there ties the two sides of a step.
        """
        rows, frame = np.flatnonzero(self.kept), self._frame
        if self._stand_alone and "sigma" in frame and not has_geometry(frame):
            station = frame["receiver"].array.codes
            slipped = station[[fault.row for fault in self.faults if fault.kind == "slip"]]
            network = self._network(frame, rows[np.isin(station[rows], slipped)])
            graph = network.graph
            if stations_stand_alone(graph) and len(np.unique(graph.arc_nodes[:, 0])) == graph.n_receivers:
                return network
        return self._network(frame, rows)

    def _network(self, frame: pd.DataFrame, rows: Array) -> Network:
        chosen = frame if len(rows) == len(frame) else frame.iloc[rows]
        return float_network(chosen.assign(arc=self.arc[rows]), self._options)

    def _follow_up(self, whole: Network, rows: Array, changed: Array, critical: Critical) -> bool:
        """Test again only the stations with `changed` rows, with the sigmas and levels of the whole network.

        The worst station then sets the number of its own rounds, and not that of all. Return whether they
        all came to pass.
        """
        station, sigma = np.full(len(self.kept), -1), np.full(len(self.kept), np.nan)
        station[rows], sigma[rows] = whole.graph.arc_brief[whole.graph.cell_arc], rows_of(whole)["sigma"]
        frame = self._frame.assign(sigma=sigma)
        while self._rounds < _ROUNDS and len(changed):
            rows = rows[np.isin(station[rows], station[changed]) & self.kept[rows]]
            network = self._network(frame, rows)
            changed = self._adapt(network.graph, rows, *observation_tests(network.model), critical)
        return not len(changed)

    def _adapt(
        self, graph: Graph, rows: Array, outliers: Hypotheses, slips: Hypotheses, critical: Critical
    ) -> Array:
        """Drop the clearest outliers, or split at the clearest slips. Return their rows."""
        self._rounds += 1
        suspects = identify(graph, outliers, slips, critical)
        for kind, cell in suspects:
            tests, row = slips if kind == "slip" else outliers, rows[cell]
            twins = rows[_twins(graph, tests.statistic, cell)]
            self.faults.append(_Fault(kind, row, tests.size[cell], tests.statistic[cell], twins))
            if kind == "outlier":
                self.kept[row] = False
            else:
                later = self.arc[row:]
                later[later == self.arc[row]] = self.arc.max() + 1
        return rows[[suspect.cell for suspect in suspects]]


def _confirm(
    faults: list[_Fault], network: Network, original: Array, arc: Array, kept: Array, any_step: bool
) -> list[_Fault]:
    """Measure each split with all the others in place, and undo those that are no whole number of cycles."""
    floats = dict(zip(network.arcs["arc"], network.model.origin + network.model.fit.arcs, strict=True))
    confirmed, pieces = [fault for fault in faults if fault.kind == "outlier"], arc.copy()
    for fault in sorted((fault for fault in faults if fault.kind == "slip"), key=lambda fault: fault.row):
        own = np.flatnonzero((original == original[fault.row]) & kept)
        before, after = own[own < fault.row], own[(own >= fault.row) & (pieces[own] == pieces[fault.row])]
        if not len(before) or not len(after):
            continue
        fault.size = floats[pieces[after[0]]] - floats[pieces[before[-1]]]
        is_whole = abs(fault.size) > 0.5 and abs(wrap(fault.size)) < _WHOLE
        if is_whole or (any_step and abs(fault.size) > _WHOLE):
            confirmed.append(fault)
        else:
            arc[after] = arc[before[-1]]
    return sorted(confirmed, key=lambda fault: fault.row)


def _relabelled(labels: pd.Series, original: Array, arc: Array) -> pd.Series:
    """Keep the labels as given; the part of an arc after a slip gets a new one."""
    new = arc != original
    if not new.any():
        return labels
    number = pd.factorize(arc[new])[0] + 1
    if labels.dtype.kind in "iu":
        return labels.mask(new, pd.Series(labels.max() + number, labels.index[new])).astype(np.int64)
    text = labels.astype(str)
    return text.mask(new, text[new] + "+slip" + number.astype(str)).astype("category")


def _fault_table(faults: list[_Fault], rows: pd.DataFrame) -> pd.DataFrame:
    def pairs(twins: Array) -> str:
        if not len(twins):
            return ""
        names = [f"{row.receiver} {row.satellite}" for row in rows.iloc[twins].itertuples()]
        return some(names, _MOST_ALTERNATIVES)

    table = rows.iloc[[fault.row for fault in faults]][["signal", "receiver", "satellite", "epoch"]]
    table = table.astype(dict.fromkeys(["signal", "receiver", "satellite"], str)).assign(
        kind=pd.array([fault.kind for fault in faults], str),
        size=np.array([fault.size for fault in faults], float),
        statistic=np.array([fault.statistic for fault in faults], float),
        alternatives=pd.array([pairs(fault.twins) for fault in faults], str),
    )
    return table[FAULT_COLUMNS].reset_index(drop=True)


def screen(
    frame: pd.DataFrame, model: ModelOptions, any_step: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one signal's rows without their outliers and with arcs split at slips; and the faults.

    Without sigmas, the noise is estimated afresh in each round. With `any_step` a split stands though its
    step is no whole number, as in a narrow lane whose wide lane slipped unseen.
    """
    frame, options = frame.reset_index(drop=True), _testing_model(frame, model)
    has_sigmas = "sigma" in frame and not frame["sigma"].isna().any()
    working = frame if has_sigmas else frame.drop(columns="sigma", errors="ignore")
    if RESIDUAL in working:  # the narrow lane that it carries would only be copied, round after round
        working = working.drop(columns=list(CARRIED), errors="ignore")
    original = arc_numbers(frame)
    search = _Search(working, options, original)
    last = search.run()
    faults = sorted(search.faults, key=lambda fault: fault.row)
    if any(fault.kind == "slip" for fault in faults):
        faults = _confirm(
            faults, last or search.network_of_slips(), original, search.arc, search.kept, any_step
        )
    screened = frame.assign(arc=_relabelled(frame["arc"], original, search.arc))[search.kept]
    return screened.reset_index(drop=True), _fault_table(faults, frame)
