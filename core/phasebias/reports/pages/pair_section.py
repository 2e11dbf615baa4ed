"""One signal's pairs on the page: who agrees with whom, the three answers, and the suspects."""

from html import escape

import pandas as pd

from phasebias.messages import count
from phasebias.reports.by_signal import SignalPart
from phasebias.reports.pages.html import bullets, fold, paragraph, table
from phasebias.reports.pair_cells import say_tolerance, with_answers, with_shares
from phasebias.times import is_timed

_PAIRS = {
    "a": "A",
    "b": "B",
    "verdict": "Verdict",
    "integers": "Integers",
    "biases": "Biases",
    "fit": "Fit",
    "closures_compared": "Closures fixed in both",
    "satellites_compared": "Satellites",
    "bias_rms": "Bias RMS (cycle)",
    "arc_shares": "Share of A's, B's arcs",
    "bias_shares": "Share of A's, B's biases",
}
_EVIDENCE = {
    "a": "A",
    "b": "B",
    "integers_evidence": "Integers",
    "biases_evidence": "Biases",
    "fit_evidence": "Fit",
}
_SUSPECTS = {
    "receiver": "Receiver",
    "satellite": "Satellite",
    "start": "Start",
    "end": "End",
    "cycles": "B minus A (cycle)",
    "pairs": "Pairs that name it",
    "a": "A",
    "b": "B",
    "group": "Group",
    "loop": "Shortest loop that shows it",
}
_MOST_FINDINGS = 2
"""Many pairs find the same. The rest are with their evidence."""


def findings(part: SignalPart) -> list[str]:
    """Return what the pairs that do not agree found, and the suspects."""
    troubled = _worst_first(part.pairs).query("verdict != 'agree'").drop_duplicates("message")
    parts = [bullets(_messages(troubled)[:_MOST_FINDINGS])]
    if len(suspects := part.table("suspects")):
        note = (
            "Suspects: the fewest arcs whose change would make the pair agree. The data cannot tell apart "
            "the arcs of one group."
        )
        rows = _each_once(suspects)
        rows = rows.assign(
            a=rows["a"].map(part.short), b=rows["b"].map(part.short), end=_briefly(rows["end"], rows["start"])
        )
        parts += [paragraph(note), table(rows, _SUSPECTS, prose=["loop"])]
    return parts


def _briefly(end: pd.Series, start: pd.Series) -> pd.Series:
    """Return the ends without their dates, if all lie on the days of their starts."""
    is_same_day = is_timed(end) and (end.dt.date == start.dt.date).all()
    return end.dt.strftime("%H:%M:%S") if is_same_day else end


def _each_once(suspects: pd.DataFrame) -> pd.DataFrame:
    """Return each arc as the first pair names it, with the number of pairs that do, if any comes twice."""
    arc = ["receiver", "satellite", "start"]
    numbered = suspects.assign(turn=suspects.groupby(["a", "b", *arc]).cumcount())  # differences share arcs
    key = [*arc, "turn"]
    if not numbered.duplicated(key).any():
        return suspects
    return numbered.assign(pairs=numbered.groupby(key)["a"].transform("size")).drop_duplicates(key)


def pair_tables(part: SignalPart) -> str:
    """Return the matrix of verdicts, each pair's answers, and the evidence for those."""
    if not len(pairs := _worst_first(part.pairs)):
        return ""
    messages, pairs = (
        _messages(pairs),
        pairs.assign(a=pairs["a"].map(part.short), b=pairs["b"].map(part.short)),
    )
    names = [name for name in part.short.values() if name in {*pairs["a"], *pairs["b"]}]
    parts = [key_of(part), _matrix(pairs, names), table(with_answers(with_shares(pairs)), _PAIRS)]
    if "integers" in pairs:
        parts.append(paragraph(say_tolerance(part.tolerance)))
    evidence = [bullets(messages), table(pairs, _EVIDENCE) if "integers" in pairs else ""]
    return fold("Pairs", [*parts, fold("The evidence, and what it could not have seen", evidence)])


def key_of(part: SignalPart) -> str:
    """Return what the shortened names stand for."""
    present = set(part.table("runs")["solution"])
    return paragraph(
        "; ".join(
            f"{short} = {name}" for name, short in part.short.items() if short != name and name in present
        )
    )


def _worst_first(pairs: pd.DataFrame) -> pd.DataFrame:
    rank = {"disagree": 0, "inconclusive": 1, "agree": 2}
    return pairs.sort_values("verdict", key=lambda verdict: verdict.map(rank), kind="stable")


def _messages(pairs: pd.DataFrame) -> list[str]:
    return [f"{row.a} and {row.b}: {row.message}" for row in pairs.itertuples() if row.message]


def _deciding_figure(pair: pd.Series) -> str:
    """Return the figure on which a pair's verdict rests. A report of format 1 has only the RMS."""
    if pair["suspects"]:
        return count(pair["suspects"], "suspect")
    if "integers" not in pair:
        return f"{pair['bias_rms']:.3f} cycle" if pair["satellites_compared"] else ""
    if pair["verdict"] == "inconclusive":
        return ""
    if pair["biases"] == pair["verdict"]:
        return f"biases {pair['bias_difference']:.3f} cycle"
    if pair["fit"] == "disagree":
        return f"fit {pair['fit_difference']:.3f} cycle"
    return count(pair["closures_compared"] + pair["closures_as_floats"], "closure")


def _matrix(pairs: pd.DataFrame, names: list[str]) -> str:
    cells = {}
    for _, row in pairs.iterrows():
        detail = _deciding_figure(row)
        cells[row.a, row.b] = cells[row.b, row.a] = (
            f'<td class="{escape(row.verdict)}">{escape(row.verdict)}<small>{detail}</small></td>'
        )
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    rows = "".join(
        f"<tr><th>{escape(a)}</th>{''.join(cells.get((a, b), '<td></td>') for b in names)}</tr>"
        for a in names
    )
    return f'<div class="scroll"><table class="matrix"><tr><th></th>{head}</tr>{rows}</table></div>'
