"""One signal on the page: what the verdict found, and under it the folded detail."""

import pandas as pd

from phasebias.messages import count
from phasebias.plots.arc_plots import MOST_STATIONS
from phasebias.plots.bias_plots import in_one_piece
from phasebias.plots.station_plots import AXES, positions_in
from phasebias.reports.by_signal import SignalPart
from phasebias.reports.pages.html import badge, bullets, fold, image, paragraph, table
from phasebias.reports.pages.pair_section import findings, key_of, pair_tables
from phasebias.reports.report_plots import CAPTIONS, PLOTS, whole_span_biases

_RUNS = {
    "solution": "Solution",
    "status": "Status",
    "arcs": "Arcs",
    "closures": "Closures",
    "closures_fixed": "Fixed",
    "risk": "Risk of a wrong closure",
    "residual_rms": "Residual RMS (cycle)",
    "observations_used": "Observations used",
    "seconds": "Time (s)",
}
_BIASES_ALONE = {"solution": "Solution", "status": "Status"}
_MODEL = {
    "observations": "Observations",
    "rank_defect": "Rank defect",
    "arc_sigma": "Arc sigma (cycle)",
    "variance_factor": "Variance factor",
    "model_test": "Overall model test",
    "model_test_critical": "Its critical value",
    "adop": "ADOP (cycle)",
}
_STATIONS = {
    "name": "Name",
    "state": "State",
    "observations": "Observations",
    "arcs": "Arcs",
    "residual_rms": "Residual RMS (cycle)",
    "reason": "Reason",
}
_MOST_STATIONS = 1000


def signal_section(part: SignalPart, line: str, anchor: str, is_open: bool) -> str:
    """Return the fold of a signal, which begins with its `line`."""
    parts = [
        paragraph(line),
        *findings(part),
        picture(part, "differences"),
        picture(part, "traces"),
        pair_tables(part),
        fold("Solutions", _solutions(part)),
        fold("Satellite biases", [picture(part, "satellites"), _bias_table(part), picture(part, "series")]),
        fold("Stations", [_stations(part), picture(part, "receivers")]),
        fold("Arcs", [*_arcs(part), picture(part, "integers")]),
        fold("Residuals", [picture(part, "residuals") if len(part.parameters) else ""]),
        fold("Zenith delays", [picture(part, "delays")]),
        fold("Coordinates", [picture(part, "coordinates"), _coordinates(part)]),
    ]
    return fold(part.signal, parts, anchor, is_open, badge(part.verdict))


def picture(part: SignalPart, kind: str) -> str:
    """Return a plot with its caption, or nothing."""
    figure = PLOTS[kind](part)
    return image(figure, CAPTIONS[kind].format(shown=part.shown)) if figure else ""


def _solutions(part: SignalPart) -> list[str]:
    runs = part.table("runs")
    parts = [
        table(
            runs.assign(risk=part.risks),
            _RUNS if runs["arcs"].any() or runs["closures"].any() else _BIASES_ALONE,
        ),
        bullets([f"{run.solution}: {run.message}" for run in runs.itertuples() if run.message]),
        _models(runs),
    ]
    if part.report.faults is not None:
        kinds = list(part.table("faults").get("kind", ()))
        outliers, slips = (count(kinds.count(kind), kind) for kind in ("outlier", "slip"))
        parts.append(paragraph(f"Screening dropped {outliers} and split arcs at {slips}."))
    return parts


def _models(runs: pd.DataFrame) -> str:
    """Return the figures of each network that was solved; with a solution's name, if they are several."""
    models = runs.dropna(subset="observations").drop_duplicates(list(_MODEL))
    return table(models, {"solution": "As solved by"} | _MODEL if len(models) > 1 else _MODEL)


def _bias_table(part: SignalPart) -> str:
    """Return the biases of the plot as numbers, a column for each solution."""
    if not len(rows := in_one_piece(whole_span_biases(part))):
        return ""
    sigmas = rows["sigma"].map(" \N{PLUS-MINUS SIGN} {:.3f}".format).where(rows["sigma"].notna(), "")
    names = list(rows["solution"].unique())
    cells = rows.assign(
        cell=rows["value"].map("{:+.3f}".format) + sigmas, column=rows["solution"].map(names.index)
    )
    wide = cells.pivot(index="satellite", columns="column", values="cell").fillna("").rename(columns=str)
    return key_of(part) + table(
        wide.reset_index(),
        {"satellite": "Satellite"} | {str(k): part.short[name] for k, name in enumerate(names)},
    )


def _stations(part: SignalPart) -> str:
    """Return the stations' table, with those first that were not simply used, and any such satellites."""
    if not len(rows := part.table("stations")):
        return ""
    rows = rows.sort_values("state", key=lambda state: state == "used", kind="stable")
    states = rows["state"].replace({"downweighted": "weighed down", "excluded": "left out"})
    return table(
        rows.assign(name=rows["receiver"] + rows["satellite"], state=states), _STATIONS, _MOST_STATIONS
    )


def _arcs(part: SignalPart) -> list[str]:
    stations = part.own("arcs")["receiver"].nunique()
    cut = f"Of the {stations} stations, the {MOST_STATIONS} with the most suspect and float arcs."
    return [paragraph(cut if stations > MOST_STATIONS else ""), picture(part, "arcs")]


def _coordinates(part: SignalPart) -> str:
    if not len(part.parameters):
        return ""
    values, sigmas = (positions_in(part.parameters, column) for column in ("value", "sigma"))
    columns = {axis: values[axis].map("{:.4f}".format) for axis in AXES}
    rows = pd.DataFrame(columns | {"sigma": (1000 * (sigmas**2).sum(axis=1) ** 0.5).map("{:.1f}".format)})
    titles = {"name": "Station", "x": "X (m)", "y": "Y (m)", "z": "Z (m)", "sigma": "Sigma in 3D (mm)"}
    return table(rows.reset_index(), titles, _MOST_STATIONS)
