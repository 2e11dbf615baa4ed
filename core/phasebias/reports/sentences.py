"""A report's verdict in plain words, from its tables. Each function returns whole sentences."""

from collections.abc import Mapping

import pandas as pd

from phasebias.messages import count, some
from phasebias.signals import by_importance
from phasebias.times import show
from phasebias.verdict.pairs import SEPARATE

_PAIRS_NAMED = 2
_ARCS_NAMED = 4
"""The verdict must fit a line or two; the tables have the rest."""


def counted(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs that were not set aside as too weak. In a report of format 1, all count."""
    return pairs[~pairs["set_aside"]] if "set_aside" in pairs else pairs


def with_caveats(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs whose agreement leaves something out. A report of format 1 has none."""
    return pairs[pairs["caveat"] != ""] if "caveat" in pairs else pairs.assign(caveat="")[:0]


def say_finding(pairs: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """Add what suspects and satellites' names do not tell: a misfit, or else what one lone pair found."""
    if "misfit" not in runs:
        return []
    if misfits := [words for words in runs["misfit"] if words]:
        others = [f"So do {len(misfits) - 1} more."] if len(misfits) > 1 else []
        return [misfits[0], *others]
    against = pairs[pairs["verdict"] == "disagree"]
    return [against["message"].iloc[0]] if len(against) == 1 and not against["suspects"].iloc[0] else []


def say_disagreement(pairs: pd.DataFrame, odd_ones: Mapping[str, str]) -> list[str]:
    """Say who disagrees: the odd ones out, by signal, if there are any, else the first few pairs."""
    against = pairs[pairs["verdict"] == "disagree"]
    named = some([f"{row.a} and {row.b} on {row.signal}" for row in against.itertuples()], _PAIRS_NAMED)
    if len(pairs) == 1:
        return [f"The solutions disagree: {named}."]
    how_often = f"The solutions disagree in {len(against)} of {len(pairs)} comparisons"
    if not odd_ones:
        return [f"{how_often}: {named}."]
    signals_of: dict[str, list[str]] = {}
    for signal in by_importance(odd_ones):
        signals_of.setdefault(odd_ones[signal], []).append(signal)
    return [
        f"{how_often}.",
        *(f"The odd one out on {some(signals)} is {name}." for name, signals in signals_of.items()),
    ]


def say_suspects(suspects: pd.DataFrame) -> list[str]:
    """Name the first few suspect arcs, each once, however many pairs blame it."""
    arcs = suspects.drop_duplicates(["signal", "receiver", "satellite", "start"])
    if not len(arcs):
        return []
    named = ", ".join(
        f"{arc.receiver} {arc.satellite} from {show(arc.start)} ({round(arc.cycles, 4):+.12g} cycle)"
        for arc in arcs.head(_ARCS_NAMED).itertuples()
    )
    if len(arcs) > _ARCS_NAMED:
        named += f" and {len(arcs) - _ARCS_NAMED} more"
    noun = "arc" if len(arcs) == 1 else "arcs"
    return [f"Suspect {noun}: {named}."]


def say_flagged(differences: pd.DataFrame) -> list[str]:
    """Name the satellites that are flagged in any pair, the largest difference first."""
    flagged = differences[differences["flagged"]]
    size = flagged.get("difference", flagged["mean"]).abs()
    satellites = list(flagged["satellite"][size.sort_values(ascending=False, kind="stable").index].unique())
    if not satellites:
        return []
    return [f"Satellite biases that differ: {some(satellites)}."]


def say_inconclusive(pairs: pd.DataFrame) -> list[str]:
    """Say which signals stay open, and why the first does, where no pair disagrees."""
    if not len(pairs):
        return ["Inconclusive: it takes two solutions to compare."]
    undecided = pairs[pairs["verdict"] == "inconclusive"]
    sentences = [f"Inconclusive on {some(by_importance(undecided['signal']))}.", undecided["message"].iloc[0]]
    if others := len(pairs) - len(undecided):
        sentences.append(f"The other {count(others, 'comparison')} found no fault.")
    return sentences


def say_agreement(pairs: pd.DataFrame, some_failed: bool) -> list[str]:
    """Say who agrees, on which signals and on how much, where every pair that counts does."""
    weak = list(pairs["signal"].drop(counted(pairs).index).unique())
    pairs = pairs[~pairs["signal"].isin(weak)] if len(weak) < pairs["signal"].nunique() else counted(pairs)
    size = len(set(pairs["a"]) | set(pairs["b"]))
    if some_failed:
        who = f"Inconclusive: the {size} solutions that ran"
    elif size == 2:
        who = "Both solutions"
    else:
        who = f"All {size} solutions"
    sentence = f"{who} agree on {some(by_importance(pairs['signal']))}, over up to {_evidence(pairs)}."
    sentences = [sentence, *with_caveats(pairs)["caveat"][:1]]
    if any(len({*own["a"], *own["b"]}) < size for _, own in pairs.groupby("signal")):
        sentences.append("Not all of them have every signal.")
    if "separate" in pairs and pairs["separate"].any():
        sentences.append(SEPARATE)
    if weak:
        sentences.append(f"Not judged: {some(weak)}.")
    return sentences


def _evidence(pairs: pd.DataFrame) -> str:
    """Return "63 closures and 10 satellites": the most that a pair compared, added over the signals.

    A system's satellites count once, however many of its lanes were compared.
    """
    amounts = []
    closures, satellites = pairs["closures_compared"], pairs["satellites_compared"]
    if "integers" in pairs:  # only what earned the verdict
        closures = (closures + pairs["closures_as_floats"]) * (pairs["integers"] == "agree")
        satellites = pairs["satellites_judged"] * (pairs["biases"] == "agree")
    signal = pairs["signal"].astype(str)
    system = signal.str.replace(r"^([A-Z]):.*", r"\1", regex=True)
    for noun, numbers, apart in (("closure", closures, signal), ("satellite", satellites, system)):
        most = int(numbers.groupby(apart).max().sum())
        if most:
            amounts.append(count(most, noun))
    return " and ".join(amounts)
