"""The verdict on two solutions of one signal, with all that is to be said of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from phasebias.messages import some
from phasebias.network.solution import tables_of
from phasebias.verdict.causes.diagnosis import diagnose
from phasebias.verdict.clock_products import Meeting, why_incomparable, why_perhaps_incomparable
from phasebias.verdict.decision import Answers, Examiner
from phasebias.verdict.sides import Side
from phasebias.verdict.station_match import StationMatch, match_stations
from phasebias.verdict.unstated_model import untested_differences

SEPARATE = "They are separate networks, with no station in common, and are judged by their biases alone."
_OTHER_MEANING = "Their biases take up the ionosphere in different ways, and were not compared."
_SAME_CLOCKS = "Compare the wide lanes alone, with --signal, or take narrow lanes of one clock product."


@dataclass(frozen=True)
class Pair:
    """Two sides, and what comparing them gave."""

    a: Side
    b: Side
    answers: Answers
    notes: list[str]
    """The sentences of its message, the weightiest first."""
    next_step: str = ""
    """What would cure it or settle it, if that is known."""
    caveat: str = ""
    """What its agreement leaves out, where one side does not state its model. It is among the notes."""
    separate: bool = False
    """The sides are networks with no station in common."""


class Examined(NamedTuple):
    """Side b under a's names for its stations, how those were matched, and the answers."""

    b: Side
    stations: StationMatch
    answers: Answers


def examine_pair(a: Side, b: Side, examiner: Examiner) -> Examined:
    """Match the stations of two comparable sides, and ask the three questions."""
    stations = match_stations(a.solution, b.solution)
    b = b.with_stations_renamed(stations.renaming)
    answers = examiner.examine(a, b, stations.separate)
    if stations.by_times and (answers.integers.disagrees or answers.fit.disagrees):
        answers = _without_trusting_times(a, b, stations, examiner, answers)
    return Examined(b, stations, answers)


def compare_meeting(meeting: Meeting, examiner: Examiner) -> Pair:
    """Return the pair of a meeting, with what was done to its sides, or would have to be, among the notes.

    A pair that is set aside shows no next step.
    """
    pair = compare_pair(meeting.a, meeting.b, examiner, meeting.next_step or _SAME_CLOCKS)
    note = meeting.note or (meeting.next_step if pair.next_step == meeting.next_step else "")
    return replace(pair, notes=[*pair.notes, note]) if note else pair


def compare_pair(a: Side, b: Side, examiner: Examiner, to_one_clock: str = _SAME_CLOCKS) -> Pair:
    """Return the answers for two sides and, if they disagree, what would explain that."""
    if a.timed != b.timed:
        reason = "One has timestamps, and the other counts its epochs."
        return not_compared(a, b, reason, "Give both the same kind of epoch.")
    is_without_codes = a.is_wide_lane_without_codes or b.is_wide_lane_without_codes
    if is_without_codes and a.own_data and b.own_data:
        reason = f"Both took these integers from --wide-lane {a.method}, so they cannot check each other."
        return not_compared(a, b, reason, "Solve the wide lane from the codes too, and diff the two.")
    b, stations, answers = examine_pair(a, b, examiner)
    if is_without_codes or a.method != b.method:
        answers = _of_integers_alone(answers, _OTHER_MEANING)
    other_clocks = why_incomparable(a, b)
    if other_clocks and len(answers.biases.check.satellites) and answers.verdict != "agree":
        if not answers.integers.disagrees:
            return not_compared(a, b, other_clocks, to_one_clock)
        answers = _of_integers_alone(answers, other_clocks)
    notes = answers.integers.notes + answers.biases.notes
    if answers.fit.of_observations or not (answers.integers.disagrees or answers.biases.disagrees):
        notes += answers.fit.notes  # otherwise it only echoes their fault
    next_step = caveat = ""
    if answers.verdict == "disagree":
        diagnosis = diagnose(a, b, answers, examiner, stations.separate)
        if not diagnosis.cures and (other_clocks := why_perhaps_incomparable(a, b, answers)):
            return not_compared(a, b, other_clocks, _SAME_CLOCKS)
        notes, next_step = notes + diagnosis.notes, diagnosis.next_step
    elif answers.verdict == "inconclusive":
        notes += [] if answers.doubtful else _why_inconclusive(a, b, answers)
        next_step = _how_to_settle(a, b, answers, stations)
    elif untested := untested_differences(a, b, answers):
        caveat, next_step = untested
        notes = [*notes, caveat]
    notes += [_OTHER_MEANING] if answers.biases.evidence == _OTHER_MEANING else []
    notes = list(dict.fromkeys(notes)) + _of_stations(a, b, stations)
    return Pair(a, b, answers, notes, next_step, caveat, stations.separate)


def not_compared(a: Side, b: Side, reason: str, next_step: str) -> Pair:
    """Return an inconclusive pair."""
    return Pair(a, b, Answers.all_unknown(reason), [reason], next_step)


def _of_integers_alone(answers: Answers, reason: str) -> Answers:
    """Return the answers without what other clocks would explain. Those move no integer."""
    unknown = Answers.all_unknown(reason)
    fit = answers.fit if answers.fit.of_observations else unknown.fit
    return replace(answers, biases=unknown.biases, fit=fit)


def _without_trusting_times(
    a: Side, b: Side, stations: StationMatch, examiner: Examiner, answers: Answers
) -> Answers:
    """Return the answers if the stations that only their times match are what disagrees: it stays open.

    Two receivers side by side have the same times too.
    """
    apart = b.with_stations_renamed({name: f"{name} of {b.name}" for name in stations.by_times.values()})
    by_name = examiner.examine(a, apart)
    if by_name.verdict == "disagree":
        return answers if by_name.integers.disagrees or by_name.fit.disagrees else by_name
    note = (
        "The stations that were matched by their arcs' times disagree. If they are the same, name them alike."
    )
    return replace(
        by_name,
        integers=replace(by_name.integers, answer="unknown", evidence=note, notes=[note], doubtful=True),
    )


def _why_inconclusive(a: Side, b: Side, answers: Answers) -> list[str]:
    """Return the evidence of the questions that could have decided."""
    if names := _satellites_apart(a, b):
        return [f"No satellite is in common: {a.name} has {some(names[0], 3)}; {b.name} {some(names[1], 3)}."]
    reasons = []
    if answers.needs_integers or answers.integers.possible:
        reasons.append(answers.integers.evidence)
    if not answers.needs_integers:
        reasons.append(answers.biases.evidence)
    if (
        not answers.integers.possible
        and not len(answers.biases.check.satellites)
        and not (a.own_data and b.own_data)
    ):
        reasons.append(f"{_contents(a)}; {_contents(b)}.")
    return reasons


def _satellites_apart(a: Side, b: Side) -> tuple[list[str], list[str]] | None:
    """Return the satellites of each side, if both have some and they share none."""
    of_a, of_b = a.satellites, b.satellites
    return (sorted(of_a), sorted(of_b)) if of_a and of_b and not of_a & of_b else None


def _how_to_settle(a: Side, b: Side, answers: Answers, stations: StationMatch) -> str:
    if _satellites_apart(a, b):
        return "Name the satellites alike in both, with their system's letter, such as G06."
    if answers.needs_integers and (stations.by_times or (stations.only_a and stations.only_b)):
        return "Give the stations that are the same in both the same names."
    if answers.biases.doubtful or answers.fit.doubtful:
        return "Let stations' data decide between them: run `phasebias validate` on each."
    if a.own_data and b.own_data:
        return "Add stations or hours, so that more can be fixed; `phasebias inspect` shows the weak spots."
    if not answers.integers.possible and not len(answers.biases.check.satellites):
        return "Give solutions that have the same days, and both biases or both ambiguities."
    if answers.needs_integers:
        return "Give solutions with more arcs in common, fixed or with sigmas; or compare their biases alone."
    return "Let stations' data decide: give their observations with --with."


def _contents(side: Side) -> str:
    tables = " and ".join(tables_of(side.solution))
    return f"{side.name} has {tables} of {side.coverage()}"


def _of_stations(a: Side, b: Side, stations: StationMatch) -> list[str]:
    """Say which stations were matched by time, and which not at all."""
    notes = []
    if stations.by_times:
        matched = [f"{name_b} is {name_a}" for name_b, name_a in sorted(stations.by_times.items())]
        notes.append(f"Matched by their arcs' times: {some(matched)}.")
    if stations.separate:
        notes.append(SEPARATE)
    unmatched = [
        f"{some(names)} of {side.name}"
        for side, names in ((a, stations.only_a), (b, stations.only_b))
        if names
    ]
    if unmatched:
        notes.append(f"Stations not compared: {'; '.join(unmatched)}.")
    return notes
