"""The rows of pairs.parquet as the terminal and the page show them."""

import pandas as pd

from phasebias.messages import count

_ROUNDS_TO_NOTHING = 0.005
"""A smaller share would be shown as 0%."""


def say_tolerance(tolerance: float) -> str:
    """Say what the figures beside the answers are, and what the tolerance allows."""
    return (
        f"Beside an answer is the largest difference that counted, in cycles. --tolerance {tolerance:g} "
        f"holds each satellite against the rest, so two may be {2 * tolerance:g} apart."
    )


def with_answers(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs with the figure that decided it beside each answer: "agree 63/65", "disagree 0.31"."""
    if "integers" not in pairs:
        return pairs
    integers = [_integers_cell(row) for _, row in pairs.iterrows()]

    def beside(question: str, column: str) -> pd.Series:
        return pairs[question] + pairs[column].map(" {:.3f}".format).where(pairs[question] != "unknown", "")

    return pairs.assign(
        integers=integers,
        biases=beside("biases", "bias_difference"),
        fit=beside("fit", "fit_difference"),
        bias_rms=pairs["bias_rms"].round(3),
    )


def _integers_cell(pair: pd.Series) -> str:
    if pair["suspects"]:
        return f"{pair['integers']} {count(pair['suspects'], 'arc')}"
    if not pair["closures_possible"]:
        return str(pair["integers"])
    compared = pair["closures_compared"] + pair["closures_as_floats"]
    return f"{pair['integers']} {compared}/{pair['closures_possible']}"


def with_shares(pairs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `arc_shares` and `bias_shares`: how much of each side was compared, in words."""
    return pairs.assign(
        arc_shares=_shares_in_words(pairs["arc_share_a"], pairs["arc_share_b"]),
        bias_shares=_shares_in_words(pairs["bias_share_a"], pairs["bias_share_b"]),
    )


def _shares_in_words(shares_a: pd.Series, shares_b: pd.Series) -> list[str]:
    """Return "98%, 45%" for each pair; nothing where nothing was compared."""
    return [
        f"{_percent(share_a)}, {_percent(share_b)}" if share_a > 0 else ""
        for share_a, share_b in zip(shares_a, shares_b, strict=True)
    ]


def _percent(share: float) -> str:
    return "<1%" if 0 < share < _ROUNDS_TO_NOTHING else f"{share:.0%}"
