import numpy as np
import pandas as pd

from phasebias.reports.ranking import ranked, say_ranking


def trials_of(runs, **strategies):
    """Each strategy has its share fixed and its chance of a wrong fix."""
    rng = np.random.default_rng(0)
    rows = [
        (0.1, seed, name, share + rng.normal(0, 0.02), float(rng.random() < chance), 0.01, 1.0)
        for seed in range(runs)
        for name, (share, chance) in strategies.items()
    ]
    return pd.DataFrame(
        rows, columns=["value", "seed", "strategy", "share_fixed", "wrong", "bias_error", "seconds"]
    )


def test_neither_the_reckless_nor_the_idle_rank_first_and_equals_share_a_rank():
    ranking = ranked(trials_of(60, idle=(0.05, 0), reckless=(0.95, 0.5), one=(0.9, 0), other=(0.9, 0)))
    assert dict(zip(ranking["strategy"], ranking["rank"], strict=True)) == {
        "one": 1,
        "other": 1,
        "reckless": 3,
        "idle": 4,
    }
    assert say_ranking(ranking).endswith("rank first, and idle last.")


def test_one_run_sets_none_apart():
    assert (
        say_ranking(ranked(trials_of(1, a=(0.9, 0), b=(0.2, 0))))
        == "These runs do not set the 2 strategies apart."
    )


def test_a_failed_run_scores_nothing():
    trials = trials_of(4, a=(1.0, 0))
    trials.loc[:1, ["wrong", "share_fixed"]] = np.nan
    assert ranked(trials)[["failed", "score"]].round(1).to_numpy().tolist() == [[2, 0.5]]
