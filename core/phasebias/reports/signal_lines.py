"""One line for each signal of a report, and the one next step, from its tables alone."""

import pandas as pd

from phasebias.messages import count, some
from phasebias.reports.sentences import counted, with_caveats

_LITTLE = 0.8
"""A solution that fixed less than this share of what the best did has fixed little."""
_MOST_OF_THEM = 0.5
_SEVERAL = 3


def signal_line(
    signal: str,
    pairs: pd.DataFrame,
    runs: pd.DataFrame,
    suspects: pd.DataFrame,
    stations: pd.DataFrame,
    odd: str | None,
) -> str:
    """Say what agrees and on how much, who fixed little, and which station is to blame.

    The tables hold this signal's rows alone, and `odd` is its odd one out.
    """
    sentences = [
        _outcome(pairs, odd),
        who_fixed_little(runs),
        _whose_suspects(suspects),
        *poor_members(stations),
    ]
    return f"{signal}: {' '.join(filter(None, sentences))}"


def _outcome(pairs: pd.DataFrame, odd: str | None) -> str:
    against, open_pairs = (pairs[pairs["verdict"] == verdict] for verdict in ("disagree", "inconclusive"))
    if len(against):
        if odd:
            return f"{odd} disagrees with the others, in {_questions(against)}."
        return f"{_who(against, pairs)} disagree, in {_questions(against)}."
    if not len(open_pairs):
        size = len({*pairs["a"], *pairs["b"]})
        return f"{'both' if size == 2 else f'all {size}'} agree, on {_amounts(pairs)}."
    aside = "" if len(counted(open_pairs)) else ", which does not set the exit code"
    # The verdict's own sentence gives the reason for those that count.
    reason = f". {open_pairs['message'].iloc[0]}" if aside else "."
    if len(open_pairs) == len(pairs):
        return f"inconclusive{aside}{reason}"
    agreeing = pairs[pairs["verdict"] == "agree"]
    who_agrees = f"{_who(agreeing, pairs)} agree, on {_amounts(agreeing)}."
    return f"{who_agrees} {_who(open_pairs, pairs)} stay open{aside}{reason}"


def _who(some_pairs: pd.DataFrame, pairs: pd.DataFrame) -> str:
    if len(some_pairs) == 1:
        return f"{some_pairs['a'].iloc[0]} and {some_pairs['b'].iloc[0]}"
    return f"{len(some_pairs)} of {len(pairs)} pairs"


def _questions(against: pd.DataFrame) -> str:
    """Return "the integers (3 suspect arcs) and the biases (by 0.31 cycle)"."""
    found = []
    if (against["integers"] == "disagree").any():
        found.append(f"the integers ({count(int(against['suspects'].max()), 'suspect arc')})")
    for question, column in (("biases", "bias_difference"), ("fit", "fit_difference")):
        if (failing := against[question] == "disagree").any():
            found.append(f"the {question} (by {against[column][failing].max():.2f} cycle)")
    return " and ".join(found)


def _amounts(pairs: pd.DataFrame) -> str:
    """Return what the least thorough of some agreeing pairs compared, and the largest bias difference."""
    amounts = []
    least = "" if len(pairs) == 1 else "at least "
    if len(by_integers := pairs[pairs["integers"] == "agree"]):
        closures = by_integers["closures_compared"] + by_integers["closures_as_floats"]
        possible = int(by_integers["closures_possible"][closures.idxmin()])
        amounts.append(f"{least}{closures.min():,} of {count(possible, 'closure')}")
    if len(by_biases := pairs[pairs["biases"] == "agree"]):
        satellites = count(int(by_biases["satellites_judged"].min()), "satellite")
        amounts.append(f"{least}{satellites} (within {by_biases['bias_difference'].max():.3f} cycle)")
    if unjudged := len(pairs) - len(by_biases):
        where = f" in {count(unjudged, 'pair')}" if len(by_biases) else ""
        return f"{' and '.join(amounts)}; the biases could not be judged{where}"
    return " and ".join(amounts)


def who_fixed_little(runs: pd.DataFrame) -> str:
    """Name the solutions that fixed far less than the best, or say that all fixed little."""
    solved = runs[(runs["status"] == "ok") & (runs["closures"] > 0)]
    shares = (solved["closures_fixed"] / solved["closures"]).set_axis(solved["solution"])
    if len(shares) and shares.max() < _MOST_OF_THEM:
        return f"None fixed over {shares.max():.0%} of the closures."
    little = shares[shares < _LITTLE * shares.max()].sort_values()
    if not len(little):
        return ""
    return f"Fixed little: {some([f'{name} ({share:.0%})' for name, share in little.items()])}."


def station_to_blame(suspects: pd.DataFrame) -> str | None:
    """Return the station that has most of several suspect arcs, if one has."""
    arcs = suspects.drop_duplicates(["signal", "receiver", "satellite", "start"])
    counts = arcs["receiver"].value_counts()
    if len(counts) and counts.iloc[0] >= _SEVERAL and counts.iloc[0] > _MOST_OF_THEM * len(arcs):
        return str(counts.index[0])
    return None


def _whose_suspects(suspects: pd.DataFrame) -> str:
    station = station_to_blame(suspects)
    return f"Most suspects are at {station}." if station else ""


def poor_members(stations: pd.DataFrame) -> list[str]:
    """Name the stations and satellites that were left out, or weighed down."""
    sentences = []
    for state, opening in (("excluded", "Left out"), ("downweighted", "Weighed down")):
        if len(stations) and len(poor := stations[stations["state"] == state]):
            sentences.append(f"{opening}: {some(list(poor['receiver'] + poor['satellite']))}.")
    return sentences


def next_step(pairs: pd.DataFrame, runs: pd.DataFrame, suspects: pd.DataFrame) -> str:
    """Return the one thing that is most worth doing now."""
    against, open_pairs = (counted(pairs).query(f"verdict == '{v}'") for v in ("disagree", "inconclusive"))
    if len(against):
        return _after_disagreement(against, runs, suspects)
    if len(failed := runs[runs["status"] != "ok"]):
        return (
            f"Run `phasebias check {failed['solution'].iloc[0]}` to see why it fails, or pick others with -s."
        )
    if not len(pairs):
        return "Add a second strategy with -s, or another program's solution with --against."
    if len(open_pairs):
        return str(open_pairs["next_step"].iloc[0])
    if len(caveats := with_caveats(pairs)):
        return str(caveats["next_step"].iloc[0])
    if runs["seconds"].notna().all():
        return "These share their data, so check them from outside: add a published product with --against."
    if not (pairs["biases"] == "agree").any():
        return "Use the integers of any of them."
    return "Use any of them; `phasebias export` writes a solution's biases for other programs."


def _after_disagreement(against: pd.DataFrame, runs: pd.DataFrame, suspects: pd.DataFrame) -> str:
    if steps := [step for step in against["next_step"] if step]:
        return str(steps[0])
    if len(misfits := runs[runs["misfit"] != ""]):
        return f"Do not use {some(list(misfits['solution'].unique()))}: the observations contradict that."
    if station := station_to_blame(suspects):
        return f"Look at the data of {station}, or solve again with --exclude {station}."
    if len(suspects):
        arc = suspects.iloc[0]
        return f"Look at the data of {arc['receiver']} {arc['satellite']}, and its loop in the report."
    if (against["biases"] == "disagree").any():
        return "Let stations' data decide between them: run `phasebias validate` on each."
    return "Give the observations with --with, to learn which of the two fits them."
