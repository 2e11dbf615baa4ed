"""Ask the three questions of a pair, and turn the answers into its verdict. docs/problem.md has the rule."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

from phasebias.verdict.answers import Finding, Rules
from phasebias.verdict.biases.bias_finding import BiasFinding, compare_biases
from phasebias.verdict.fit.fit_finding import FitFinding, compare_fit, difference_of, follow_from_floats
from phasebias.verdict.fit.misfit import Misfit, misfit_of
from phasebias.verdict.integers.integer_finding import IntegerFinding, compare_integers
from phasebias.verdict.sides import Side

Verdict = Literal["agree", "disagree", "inconclusive"]


@dataclass(frozen=True)
class Answers:
    """What the three questions gave. By default, nothing was compared."""

    integers: IntegerFinding = field(default_factory=IntegerFinding)
    biases: BiasFinding = field(default_factory=BiasFinding)
    fit: FitFinding = field(default_factory=FitFinding)
    needs_integers: bool = False
    """Both sides have ambiguities, of one network, so that equal biases are not enough."""

    @classmethod
    def all_unknown(cls, reason: str, doubtful: bool = False) -> "Answers":
        """Return the answers for a pair that cannot be compared."""
        return cls(
            IntegerFinding(evidence=reason),
            BiasFinding(evidence=reason, doubtful=doubtful),
            FitFinding(evidence=reason),
        )

    @property
    def findings(self) -> tuple[Finding, Finding, Finding]:
        """The integers', the biases' and the fit's."""
        return self.integers, self.biases, self.fit

    @property
    def doubtful(self) -> bool:
        """Whether some answer is unknown because something seems wrong."""
        return any(finding.doubtful for finding in self.findings)

    @property
    def verdict(self) -> Verdict:
        """`disagree` if any answer does; `agree` if the integers do, or the biases where they may decide."""
        if any(finding.disagrees for finding in self.findings):
            return "disagree"
        if self.doubtful:
            return "inconclusive"
        if self.integers.answer == "agree" or (self.biases.answer == "agree" and not self.needs_integers):
            return "agree"
        return "inconclusive"

    def cures(self, before: "Answers") -> bool:
        """Say whether these agree, in every question too that disagreed `before`."""
        pairs = zip(before.findings, self.findings, strict=True)
        mended = all(now.answer == "agree" or now.clear for then, now in pairs if then.disagrees)
        return self.verdict == "agree" and mended


class Examiner:
    """Asks the questions by one set of rules. It holds each side against the observations only once."""

    def __init__(self, rules: Rules):
        self.rules = rules
        self.misfits: dict[Side, Misfit] = {}

    def misfit(self, side: Side) -> Misfit:
        """Return how a side fits the observations."""
        if side not in self.misfits:
            self.misfits[side] = misfit_of(side, self.rules)
        return self.misfits[side]

    def allowing_wrapping(self) -> "Examiner":
        """Return one that excuses whole cycles in the biases."""
        return Examiner(replace(self.rules, allow_wrapping=True))

    def examine(self, a: Side, b: Side, separate: bool = False) -> Answers:
        """Return the answers for two sides that name their stations alike, or are `separate` networks."""
        integers = compare_integers(a, b)
        difference = difference_of(a, b, self.rules)
        biases = compare_biases(
            a, b, self.rules.tolerance, partial(follow_from_floats, difference, self.rules.tolerance)
        )
        fit = compare_fit(
            {side: self.misfit(side) for side in (a, b)}, difference, self.rules, biases.check.scatter
        )
        both_have_integers = all(side.has_integers and not side.derived for side in (a, b))
        return Answers(integers, biases, fit, needs_integers=both_have_integers and not separate)
