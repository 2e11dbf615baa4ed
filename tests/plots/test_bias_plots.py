import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import phasebias
from helpers import rms_modulo_one
from phasebias.plots.bias_plots import along_time, in_one_piece, levels_of


def test_solutions_on_either_side_of_half_a_cycle_are_drawn_together():
    rows = pd.DataFrame(
        {
            "solution": list("aaaabbbb"),
            "satellite": list("wxyz") * 2,
            "value": [0.49, 0.0, 0.1, -0.2, -0.19, 0.3, 0.4, 0.1],
        }
    )
    assert in_one_piece(rows)["value"].tolist() == pytest.approx([0.49, 0, 0.1, -0.2, 0.51, 0, 0.1, -0.2])


def test_a_bias_that_drifts_through_half_a_cycle_is_one_line():
    drift = np.linspace(0, 1.4, 100)
    rows = pd.DataFrame(
        {"epoch": range(100), "kind": "receiver", "name": "R", "value": (drift + 0.5) % 1 - 0.5}
    )
    (line,) = along_time({"a": rows}, ["a"]).axes[0].collections[0].get_segments()
    assert np.diff(line[:, 1]) == pytest.approx(-2 * np.diff(drift))


def test_levels_are_found_under_any_offsets_though_no_epoch_has_all_satellites():
    rng = np.random.default_rng(0)
    levels, offsets = rng.uniform(-0.5, 0.5, 12), rng.uniform(-9, 9, 90)
    rows = [(k, f"G{j:02}", levels[j] + offsets[k]) for k in range(90) for j in range(k // 10, k // 10 + 4)]
    found = levels_of(pd.DataFrame(rows, columns=["epoch", "name", "value"]))
    assert rms_modulo_one(found["value"] - levels) < 1e-9


@pytest.mark.parametrize("kind", [None, "satellites", "series", "receivers", "arcs"])
def test_a_solution_draws_itself(solution, kind):
    figure = solution.plot(kind)
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")


def test_a_solution_is_short_in_a_shell_and_a_table_in_a_notebook(solution):
    arcs = solution.ambiguities
    assert (
        repr(solution).startswith(f"<Solution of G:WL: {len(arcs)} ambiguities, ")
        and len(repr(solution)) < 99
    )
    assert solution.overview().to_numpy().tolist() == [
        ["G:WL", 8, arcs["satellite"].nunique(), len(arcs), arcs["fixed"].sum()]
    ]
    assert "<table" in solution._repr_html_() and len(solution._repr_html_()) < 10_000


def test_a_solution_that_a_user_began_can_be_shown_too():
    bare = phasebias.Solution(
        pd.DataFrame({"receiver": ["<b>"], "satellite": "G01", "start": 0, "end": 9, "value": 3})
    )
    assert repr(phasebias.Solution()) == "<Solution: empty>" and "&lt;b&gt;" in bare._repr_html_()
    assert bare.overview().to_numpy().tolist() == [["default", 1, 1, 1, 1]] and isinstance(
        bare.plot(), Figure
    )
    with pytest.raises(phasebias.InputError, match="nothing to plot"):
        phasebias.Solution().plot()
