"""A pair's rows of pairs.parquet, suspects.parquet, differences.parquet and traces.parquet."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from phasebias.times import Span, labels
from phasebias.verdict.pairs import Pair

_MOST_TRACED = 6
"""Satellites of one pair. Where more differ, the cause is seldom in their course."""


@dataclass(frozen=True)
class PairRows:
    """All that a report keeps of a pair."""

    names: tuple[str, str]
    signal: str
    pair: dict[str, object]
    suspects: pd.DataFrame
    satellites: pd.DataFrame
    traces: pd.DataFrame
    is_weak: bool
    """It is inconclusive, and nothing seems wrong."""
    span: Span | None
    """When biases were compared, if they were."""

    @classmethod
    def of(cls, pair: Pair) -> "PairRows":
        """Return a pair's rows."""
        return cls(
            names=(pair.a.name, pair.b.name),
            signal=pair.a.signal,
            pair=_row(pair),
            suspects=_suspect_rows(pair),
            satellites=_satellite_rows(pair),
            traces=_trace_rows(pair),
            is_weak=pair.answers.verdict == "inconclusive" and not pair.answers.doubtful,
            span=pair.answers.biases.figures.span,
        )


def pair_rows(pairs: Sequence[PairRows], asked: Sequence[str]) -> list[dict[str, object]]:
    """Return the rows of pairs.parquet. `asked` are the signals that the user named."""
    agreeing = {rows.names for rows in pairs if rows.pair["verdict"] == "agree"}
    return [
        rows.pair | {"set_aside": rows.is_weak and rows.signal not in asked and rows.names in agreeing}
        for rows in pairs
    ]


def _names(pair: Pair) -> dict[str, object]:
    return {"a": pair.a.name, "b": pair.b.name, "signal": pair.a.signal}


def _row(pair: Pair) -> dict[str, object]:
    integers, biases, fit = pair.answers.integers, pair.answers.biases, pair.answers.fit
    return _names(pair) | {
        "verdict": pair.answers.verdict,
        "message": " ".join(pair.notes),
        "next_step": pair.next_step,
        "caveat": pair.caveat,
        "separate": pair.separate,
        "integers": integers.answer,
        "integers_evidence": integers.evidence,
        "closures_compared": integers.check.closures,
        "closures_as_floats": integers.floats.closures,
        "closures_possible": integers.possible,
        "suspects": len(integers.suspects),
        "arc_share_a": integers.check.share_a,
        "arc_share_b": integers.check.share_b,
        "biases": biases.answer,
        "biases_evidence": biases.evidence,
        "satellites_compared": len(biases.check.satellites),
        "satellites_judged": len(biases.check.those("judged")),
        "bias_difference": biases.deciding,
        "bias_rms": biases.figures.rms,
        "bias_max": biases.figures.worst_rms,
        "bias_share_a": biases.figures.share_of(pair.a.series),
        "bias_share_b": biases.figures.share_of(pair.b.series),
        "fit": fit.answer,
        "fit_evidence": fit.evidence,
        "fit_difference": fit.deciding,
    }


def _suspect_rows(pair: Pair) -> pd.DataFrame:
    """Return a pair's rows of suspects.parquet."""
    return _with_epochs(pair.answers.integers.suspects, pair.a.timed).assign(**_names(pair))


def _satellite_rows(pair: Pair) -> pd.DataFrame:
    """Return a pair's rows of differences.parquet. A satellite on which the fit fails is flagged too."""
    biases, blame = pair.answers.biases, pair.answers.fit.blame
    table = biases.check.satellites.drop(columns="mean").join(biases.figures.satellites, how="inner")
    if not len(table):
        return pd.DataFrame()
    if blame.kind == "satellite" and not (biases.disagrees or pair.answers.integers.disagrees):
        blamed = blame.members.index.intersection(table.index)
        for column in ("size", "start", "end", "flagged", "scattered"):
            table.loc[blamed, column] = blame.members.loc[blamed, column]
    table["doubted"] = (table["doubted"] | table["open"]) & ~table["flagged"]
    rows = table.sort_index().rename_axis("satellite").reset_index().rename(columns={"size": "difference"})
    return _with_epochs(rows, pair.a.timed).assign(**_names(pair))


def _trace_rows(pair: Pair) -> pd.DataFrame:
    """Return a pair's rows of traces.parquet: the differences of the satellites that stood out most."""
    check = pair.answers.biases.check
    names = [*check.those("flagged"), *check.those("doubted")][:_MOST_TRACED]
    if not names or not (traces := check.traces):
        return pd.DataFrame()
    kept = traces.names.isin(names)[traces.member]
    rows = pd.DataFrame(
        {
            "satellite": traces.names[traces.member[kept]],
            "start": traces.start[kept],
            "end": traces.end[kept],
            "difference": traces.value[kept],
        }
    )
    return _with_epochs(rows, pair.a.timed).assign(**_names(pair))


def _with_epochs(rows: pd.DataFrame, timed: bool) -> pd.DataFrame:
    """Return rows with their ticks turned back into the solutions' kind of epoch."""
    return rows.assign(
        start=labels(rows["start"].to_numpy(), timed), end=labels(rows["end"].to_numpy(), timed)
    )
