"""Rank a study's strategies, without taking chance for a lead."""

import pandas as pd
from scipy.special import stdtrit

from phasebias.messages import some

RANKING_RULE = (
    "The score is the mean share of closures fixed, with 0 for a run that failed or had a wrong fix. "
    "Strategies share a rank unless the same networks set them apart, with 95% confidence."
)
_CONFIDENCE = 0.975


def ranked(trials: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each strategy, the best first. A rank is 1 and the number that are clearly better."""
    is_right = trials["wrong"] == 0
    scored = trials.assign(score=trials["share_fixed"].astype(float).fillna(0.0).where(is_right, 0.0))
    scores = scored.pivot(index=["value", "seed"], columns="strategy", values="score")
    table = scored.groupby("strategy", sort=False).agg(
        score=("score", "mean"),
        runs=("wrong", "count"),
        wrong=("wrong", lambda wrong: int(wrong.sum())),
        failed=("wrong", lambda wrong: int(wrong.isna().sum())),
        share_fixed=("share_fixed", "mean"),
        bias_error=("bias_error", "mean"),
        seconds=("seconds", "mean"),
    )
    ranks = [
        1 + sum(_is_clear(scores[other] - scores[name]) for other in table.index) for name in table.index
    ]
    table = table.reset_index()
    table.insert(0, "rank", ranks)
    return table.sort_values(["rank", "score"], ascending=[True, False], kind="stable", ignore_index=True)


def _is_clear(lead: pd.Series) -> bool:
    """Student's paired test. A seed gives like networks for all values, so its leads count as one."""
    by_seed = lead.groupby(level="seed").mean().dropna()
    return len(by_seed) > 1 and bool(by_seed.mean() > stdtrit(len(by_seed) - 1, _CONFIDENCE) * by_seed.sem())


def say_ranking(ranking: pd.DataFrame) -> str:
    """Say which strategies are best."""
    best = list(ranking["strategy"][ranking["rank"] == ranking["rank"].min()])
    if len(ranking) == 1:
        return f"{best[0]} scores {ranking['score'].iloc[0]:.2f}."
    if len(best) == len(ranking):
        return f"These runs do not set the {len(best)} strategies apart."
    verb = "ranks" if len(best) == 1 else "rank"
    return f"{some(best)} {verb} first, and {ranking['strategy'].iloc[-1]} last."
