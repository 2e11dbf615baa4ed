"""What a table of `observing_time` comes to, in words."""

import numpy as np
import pandas as pd

from phasebias.messages import count

_SAFE_SHARE = 0.9
"""Fixing is safe when so many of the closures can be fixed. The last arcs are always too short."""
_WORTH_FIXING = 1.5
"""Times the precision."""


def conclusion(signal: str, spans: pd.DataFrame, timed: bool, is_whole: bool) -> dict[str, object]:
    """Return a signal's row of `conclusions`. Unless `is_whole`, the `spans` stop before the data do."""
    if not len(spans):
        no_loop = "It has no closure (no loop of arcs), so nothing can be fixed. Add stations."
        words = no_loop if is_whole else "The network is too large to be followed along the time."
        return {"signal": signal, "safe_after": np.nan, "conclusion": words}
    stays_safe = np.logical_and.accumulate((spans["fixable"] >= _SAFE_SHARE).to_numpy()[::-1])[::-1]
    row = spans[stays_safe].iloc[0] if stays_safe.any() else spans.iloc[-1]
    when = f"after {_said(row['span'], timed)}" if row["span"] else "at the first epoch"
    share = f"{row['fixable']:.0%} of the closures can be fixed at a risk of 0.001."
    if stays_safe.any():
        sentences = [f"By the model, fixing is safe {when}: {share}", *_of_coordinates(row)]
    else:
        remedy = "Observe for longer, or add stations." if is_whole else "Longer spans were not followed."
        sentences = [f"Fixing is not safe {when}: only {share}", remedy]
    safe_after = row["span"] if stays_safe.any() else np.nan
    return {"signal": signal, "safe_after": safe_after, "conclusion": " ".join(sentences)}


def _of_coordinates(row: pd.Series) -> list[str]:
    if np.isnan(row["float_mm"]):
        return []
    gain = f"Fixing then takes the coordinates from {row['float_mm']:,.1f} to {row['fixed_mm']:,.1f} mm"
    if row["float_mm"] < _WORTH_FIXING * row["fixed_mm"]:
        gain += ", which is little"
    cost = f"The likeliest wrong integers would move a station by {row['shift_mm']:,.1f} mm"
    return [f"{gain}.", f"{cost}, or {row['bias_to_noise']:,.1f} sigmas."]


def _said(span: float, timed: bool) -> str:
    if not timed:
        return count(round(span) + 1, "epoch")
    if span < 120:
        return f"{span:g} s"
    return f"{span / 60:.3g} minutes" if span < 7200 else f"{span / 3600:.3g} hours"
