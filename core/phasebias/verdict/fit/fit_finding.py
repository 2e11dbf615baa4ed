"""The answer to the third question."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from phasebias.circular import lie_anywhere
from phasebias.messages import count
from phasebias.verdict.answers import FAULT, Finding, Rules
from phasebias.verdict.fit.between import FitDifference, fit_difference, of_other_runs
from phasebias.verdict.fit.bias_grid import has_biases, wraps_as_it_goes
from phasebias.verdict.fit.blame import Blame, arcs_beyond, blame_of
from phasebias.verdict.fit.cells import Kind
from phasebias.verdict.fit.misfit import Misfit, has_all_tables, say_misfit
from phasebias.verdict.fit.receiver_doubts import doubt_about_all, with_doubts_about_each
from phasebias.verdict.scanning.levels import SIGMAS
from phasebias.verdict.scanning.scan import Scan, scan
from phasebias.verdict.sides import Side

_SUM = "N + receiver - satellite"
_NOISIER = 4.0
"""Without sigmas, the sum may scatter this many times as much as the satellites' biases are seen to."""
_NOISY_RECEIVER = 0.2
"""Cycles. Or this much, since satellites may be steady. Random numbers scatter by 0.29."""
_WELL_WITHIN = 0.8
"""A sum that differs by less than this share of the tolerance stays in place."""
_WRAPS = 0.2
"""Cycles. With more noise, values from which whole cycles were taken are near zero whatever they were."""


@dataclass(frozen=True, kw_only=True)
class FitFinding(Finding):
    """The evidence of the fit. By default, nothing was compared."""

    blame: Blame = field(default_factory=Blame)
    deciding: float = np.nan
    """In cycles: the largest fault, or else the largest mean difference of a receiver or a satellite."""
    of_observations: bool = False
    """It disagrees because a side misfits the observations."""


def difference_of(a: Side, b: Side, rules: Rules) -> FitDifference | None:
    """Return what two sides' sums differ by, as far as both have the tables."""
    if not all(has_biases(side.solution.biases, "satellite") for side in (a, b)):
        return None
    difference = fit_difference(a, b)
    if not difference or difference.wrapped:
        return difference
    if a.causal or b.causal:
        return difference.without_whole_cycles(in_each_cell=True)
    outside = [side for side in (a, b) if not side.own_data]
    if not rules.allow_wrapping or not outside:
        return difference
    return difference.without_whole_cycles(any(wraps_as_it_goes(side.solution.biases) for side in outside))


def follow_from_floats(
    difference: FitDifference | None, tolerance: float, satellites: pd.DataFrame
) -> list[str]:
    """Return those of some `satellites` whose bias difference is made up for by float ambiguities.

    A bias that is wrong by itself moves the sum as much. One that hangs on float arcs leaves it in place.
    """
    if not difference or not difference.floats.any():
        return []
    excused = []
    for row in satellites.itertuples():
        if len(sums := difference.of_satellite(row.Index, row.start, row.end)):
            moved = np.sqrt(np.mean(sums**2)) if row.scattered else abs(sums.mean())
            if difference.wrapped and np.cos(2 * np.pi * sums).mean() < 0:  # near half a cycle, signs cancel
                continue
            if moved < max(abs(row.size) / 2, _WELL_WITHIN * tolerance):
                excused.append(str(row.Index))
    return excused


def compare_fit(
    sides: dict[Side, Misfit], difference: FitDifference | None, rules: Rules, satellite_scatter: float
) -> FitFinding:
    """Return the answer for two sides, given how each fits the observations."""
    misfitting = {side: misfit.blame for side, misfit in sides.items() if misfit.blame}
    if misfitting:
        notes = [say_misfit(side, blame) for side, blame in misfitting.items()]
        worst = max(misfitting.values(), key=lambda blame: blame.size)
        return FitFinding(
            answer="disagree",
            evidence=" ".join(notes),
            notes=notes,
            blame=worst,
            deciding=worst.size,
            of_observations=True,
        )
    if difference and not all(has_biases(side.solution.biases, "receiver") for side in sides):
        difference = difference.on_fixed_arcs()
    finding = _between(difference, rules, satellite_scatter) if difference else None
    if finding and (finding.disagrees or finding.doubtful):
        return finding
    for side in sides:
        if side.of_bands:
            return FitFinding(evidence=f"It takes a lane's biases, and {side.name} has those of bands.")
        if side.derived or not has_all_tables(side.solution):
            return FitFinding(
                evidence=f"It takes arcs, receiver biases and satellite biases, and {side.name} lacks some.",
                clear=finding is not None and finding.answer == "agree",
            )
    if not finding:
        return FitFinding(evidence="No arc with both its biases is in common.")
    if finding.answer != "agree":
        return finding
    if causal := [side.name for side in sides if side.causal]:
        why = f"Whole cycles were not compared: {causal[0]} has its biases as known at the time."
        finding = replace(finding, evidence=f"{finding.evidence} {why}")
    if of_other_runs(*sides):
        why = "The receivers' biases were not compared: each run counts them from its own code clocks."
        finding = replace(finding, evidence=f"{finding.evidence} {why}")
    if held := min(misfit.observations for misfit in sides.values()):
        return replace(finding, evidence=f"{finding.evidence} Both fit {count(held, 'observation')}.")
    return replace(
        finding, evidence=f"{finding.evidence} Without observations, a fault that both share stays unseen."
    )


def _between(difference: FitDifference, rules: Rules, satellite_scatter: float) -> FitFinding:
    """Scan the differences for each receiver and each satellite, and test each arc's mean."""
    cells, tolerance = difference.cells, rules.tolerance
    if (largest := float(np.abs(cells.value).max())) <= tolerance:
        evidence = f"{_SUM} differs by at most {largest:.3f} cycle, on any arc and at any time."
        return FitFinding(answer="agree", evidence=evidence, deciding=largest)
    scans = _scans(difference, tolerance, satellite_scatter)
    scatter = max(found.scatter for found in scans.values())
    variances = difference.arc_means(difference.variances()) + 2 * scatter**2 + difference.allowance
    means = difference.arc_means(cells.value)
    means[(difference.floats == 0) & (np.abs(means) < 0.5)] = (
        0.0  # two integers differ by a cycle or not at all
    )
    if blame := blame_of(scans, arcs_beyond(cells, means, variances, tolerance)):
        note = f"{_SUM} differs on {blame.in_words(difference.timed)}."
        return FitFinding(answer="disagree", evidence=note, notes=[note], blame=blame, deciding=blame.size)
    if blame := blame_of(scans, pd.DataFrame(), "doubted"):
        note = f"{_SUM} may differ on {blame.in_words(difference.timed)}: noise is unlikely to explain it."
        return FitFinding(evidence=note, notes=[note], doubtful=True, deciding=blame.size)
    if difference.wrapped and lie_anywhere(
        cells.value, difference.variances() + difference.allowance[cells.arc]
    ):
        note = f"{_SUM} may differ: modulo one cycle, the differences lie anywhere."
        return FitFinding(evidence=note, notes=[note], doubtful=True)
    if doubt := doubt_about_all(scans["receiver"], difference, tolerance):
        note = f"{_SUM} may differ: {doubt}."
        return FitFinding(evidence=note, notes=[note], doubtful=True)
    members = pd.concat(found.members for found in scans.values())
    usual_sigma = max(float(found.members["sigma"].median()) for found in scans.values())
    blind = max(tolerance, SIGMAS * usual_sigma)
    if blind >= 1 or (rules.allow_wrapping and scatter > _WRAPS):
        return FitFinding(evidence=f"The noise of {_SUM} could hide any fault.")
    judged = SIGMAS * members["sigma"] <= max(blind, FAULT)
    largest = float(members["mean"][judged].abs().max())
    evidence = (
        f"{_SUM} differs by at most {largest:.3f} cycle on a receiver or a satellite"
        f"{'' if judged.all() else f', apart from {(~judged).sum()} with large sigmas'}. "
        f"On the usual one, a lasting fault under {blind:.2f} cycle could have gone unseen."
    )
    return FitFinding(answer="agree", evidence=evidence, deciding=largest)


def _scans(difference: FitDifference, tolerance: float, satellite_scatter: float) -> dict[Kind, Scan]:
    """Scan the receivers, and then the satellites, which take in the noise that those are seen to have."""
    receivers = difference.traces("receiver")
    # Two programs that weigh a poor station differently get other biases for it, whatever their sigmas.
    least = 1.5 * tolerance if receivers.stated else _NOISY_RECEIVER
    most_scatter = max(_NOISIER * satellite_scatter, least)
    of_receivers = scan(receivers, tolerance, most_scatter)
    seen = pd.Series(of_receivers.noise.scatter, receivers.names).clip(upper=min(most_scatter, 0.5) ** 2)
    satellites = difference.traces("satellite", None if receivers.stated else seen)
    return {
        "receiver": with_doubts_about_each(of_receivers, receivers, difference, tolerance),
        "satellite": scan(satellites, tolerance, most_scatter),
    }
