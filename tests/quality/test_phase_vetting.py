import pandas as pd
import pytest

from phasebias.quality.phase_vetting import without_stubs


@pytest.mark.parametrize(
    ("minutes", "kept"), [([30], [0]), ([200, 30], [0]), ([30, 200, 90], [1, 2]), ([20, 40], [1])]
)
def test_only_the_short_pieces_of_an_arc_that_was_cut_are_dropped(minutes, kept):
    arc = pd.Series(range(len(minutes))).repeat(minutes).to_numpy()
    epoch = pd.date_range("2024-01-01", periods=len(arc), freq="min")
    rows = pd.DataFrame({"epoch": epoch, "receiver": "A", "satellite": "G01", "arc": arc, "uncut": 0})
    assert list(without_stubs(rows)["arc"].unique()) == kept
