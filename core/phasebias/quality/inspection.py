"""What a network can deliver, before any integer is fixed."""

import numpy as np
import pandas as pd

from phasebias.estimation.adjustment import adjust
from phasebias.graph.differences import SETS, Differences, DifferenceSet, cells_in_loops
from phasebias.graph.graph import Graph
from phasebias.messages import log
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.numerics import Array
from phasebias.quality.defect_causes import defect_causes
from phasebias.quality.strength import integer_figures
from phasebias.quality.testing import model_test, observation_tests
from phasebias.times import labels


def model_figures(network: Network) -> dict[str, float]:
    """Return the figures of the float solution, which all strategies share."""
    fit = network.model.fit
    return {
        "arc_sigma": network.arc_sigma,
        "variance_factor": fit.variance_factor,
        "model_test": fit.squares,
        "model_test_critical": model_test(fit.freedom)[1],
        "degrees_of_freedom": fit.freedom,
        "adop": network.model.adop,
    }


def _structure(graph: Graph) -> dict[str, int]:
    """Return the summary's columns that follow from the graph alone."""
    causes = defect_causes(graph)
    # A steady bias holds a part together for its whole span, also at epochs without a common view.
    labels_in_order = np.sort(graph.part, axis=1)  # (epochs, vertices), with -1 for the absent
    parts_at_once = (np.diff(labels_in_order, axis=1, prepend=-1) > 0).sum(axis=1)
    return {
        "epochs": graph.n_epochs,
        "receivers": graph.n_receivers,
        "satellites": graph.n_satellites,
        "arcs": graph.n_arcs,
        "rank_defect": graph.rank_defect,
        **{f"defect_{cause}": size for cause, size in causes._asdict().items()},
        "closures": graph.closures,
        "parts": graph.n_vertices - causes.first_seen,
        "most_parts_at_once": int(parts_at_once.max()),
        "split_epochs": int((parts_at_once > 1).sum()),
    }


def _methods(network: Network) -> pd.DataFrame:
    """de Jonge (1998), Table 3.7."""
    graph = network.graph
    rows = [("undifferenced", len(rows_of(network)), graph.n_receivers, graph.n_satellites, graph.closures)]
    for name in SETS:
        if name == "shortest" and not np.isfinite(network.positions).all():
            log.warning(
                f"{network.signal}: the method `shortest` is left out, since not every station has a "
                "position."
            )
            continue
        allowed = DifferenceSet.of(graph, name, network.positions)
        used = cells_in_loops(graph, allowed)
        ends = (
            len(np.unique(end[graph.cell_arc[used]])) for end in (graph.arc_receiver, graph.arc_satellite)
        )
        rows.append(
            (name, network.observations_in(used), next(ends), next(ends), Differences(graph, allowed).rank())
        )
    return pd.DataFrame(rows, columns=["method", "observations", "receivers", "satellites", "functions"])


def _members(network: Network, reliability: pd.DataFrame, in_loop: Array, sigmas: Array) -> pd.DataFrame:
    """One row a receiver or satellite, the weakest first."""
    graph, frames = network.graph, []
    for kind, vertex in (("receiver", graph.arc_receiver), ("satellite", graph.arc_head)):
        cells = reliability.groupby(kind)["outlier_mdb"]
        own = np.unique(vertex)
        frames.append(
            pd.DataFrame(
                {
                    "kind": kind,
                    "name": cells.size().index,
                    "arcs": np.bincount(vertex)[own],
                    "arcs_in_no_loop": np.bincount(vertex, ~in_loop)[own].astype(int),
                    "untestable_share": cells.agg(lambda values: np.isinf(values).mean()).to_numpy(),
                    "outlier_mdb": cells.median().to_numpy(),
                    "bias_sigma": np.nanmedian(np.where(graph.root >= 0, sigmas, np.nan)[:, own], axis=0),
                }
            )
        )
    members = pd.concat(frames).sort_values(["untestable_share", "bias_sigma"], ascending=False)
    return members.assign(
        weak=(members["untestable_share"] > 0.25) | (members["arcs_in_no_loop"] > members["arcs"] / 4)
    )


def _reliability(network: Network) -> pd.DataFrame:
    """One row a cell."""
    graph, layout = network.graph, layout_of(network)
    outliers, slips = observation_tests(network.model)
    cells = layout.arcs[["receiver", "satellite", "arc"]].iloc[graph.cell_arc]
    return cells.assign(
        epoch=labels(layout.starts[graph.cell_epoch], layout.timed),
        outlier_w=outliers.statistic,
        outlier_mdb=outliers.detectable,
        slip_w=slips.statistic,
        slip_mdb=slips.detectable,
    )


def inspect_network(network: Network) -> dict[str, pd.DataFrame]:
    """Return the tables `summary`, `methods`, `members`, `loops` and `reliability` of one signal."""
    graph, model = network.graph, network.model
    reliability = _reliability(network)
    loops = graph.tree.closure_matrix()
    lengths, sizes = np.unique(np.diff(loops.indptr), return_counts=True)
    in_loop = np.isin(np.arange(graph.n_arcs), loops.indices)
    all_fixed = adjust(model, model.origin, np.zeros(graph.n_arcs))
    bias_sigmas = np.sqrt(all_fixed.white_variances + all_fixed.arc_variances)
    summary = {
        "observations": len(rows_of(network)),
        **_structure(graph if layout_of(network).steady else graph.per_epoch),
        **model_figures(network),
        "outlier_mdb": float(np.median(reliability["outlier_mdb"])),
        "slip_mdb": float(np.median(reliability["slip_mdb"])),
        **integer_figures(network, all_fixed.biases),
        "steady": str(layout_of(network).steady or ""),
    }
    tables = {
        "summary": pd.DataFrame([summary]),
        "methods": _methods(network),
        "members": _members(network, reliability, in_loop, bias_sigmas),
        "loops": pd.DataFrame({"length": lengths.astype(np.int64), "closures": sizes}),
        "reliability": reliability,
    }
    return {
        name: table.assign(signal=network.signal)[["signal", *table]].reset_index(drop=True)
        for name, table in tables.items()
    }
