"""A report's plots show what its verdict found."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import phasebias
from helpers import with_values
from phasebias import Solution
from phasebias.reports.by_signal import SignalPart
from phasebias.reports.overview import stations_in_words
from phasebias.reports.report_plots import arcs_with_suspects


def marks(figure, marker):
    return np.concatenate([line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == marker])


@pytest.fixture(scope="module")
def biases(simulation):
    return simulation.truth.biases.query("kind == 'satellite'").assign(sigma=0.005)


def test_the_flagged_satellite_is_marked_and_a_noisy_one_that_lies_further_off_is_not(biases):
    faulty, noisy = biases["name"].value_counts().index[:2]
    other = with_values(with_values(biases, biases["name"] == faulty, 0.2), biases["name"] == noisy, 0.4)
    other = other.assign(sigma=np.where(other["name"] == noisy, 2.0, 0.005))
    report = phasebias.diff([Solution(biases=biases), Solution(biases=other)])
    figure = report.plot("differences")
    names = [text.get_text().strip() for text in figure.axes[0].texts]
    ((place, size),) = marks(figure, "X")
    assert (names[round(place)], size) == (faulty, pytest.approx(0.2, abs=0.01)) and faulty in report.sentence
    hollow = [line for line in figure.axes[0].lines if line.get_markerfacecolor() == "white"]
    assert noisy in [names[round(x)] for x in hollow[0].get_xdata()]


def test_a_burst_is_traced_with_its_stretch(biases):
    name = biases["name"].value_counts().index[0]
    burst = (biases["name"] == name) & (biases["epoch"].dt.hour == 1)
    report = phasebias.diff([Solution(biases=biases), Solution(biases=with_values(biases, burst, 0.3))])
    traces = report.traces
    assert set(traces["satellite"]) == {name}
    assert traces["difference"].to_numpy() == pytest.approx(0.3 * (traces["start"].dt.hour == 1), abs=1e-6)
    stretch = report.plot("traces").axes[0].lines[-1]
    assert np.nanmax(stretch.get_xdata()) - np.nanmin(stretch.get_xdata()) == pytest.approx(1 / 24, abs=0.004)


def test_an_arcs_residual_is_what_its_data_leave(simulation):
    rows = simulation.observations
    longest = rows.groupby(["receiver", "satellite", "arc"], observed=True).size().idxmax()
    moved = (rows["receiver"] == longest[0]) & (rows["satellite"] == longest[1]) & (rows["arc"] == longest[2])
    report = phasebias.compare(with_values(rows, moved, 0.08), "caa", against={"truth": simulation.truth})
    arcs = report.arcs.query("solution == 'truth'")
    worst = arcs.loc[arcs["residual"].abs().idxmax()]
    assert (worst["receiver"], worst["satellite"], worst["residual"]) == (
        *longest[:2],
        pytest.approx(0.08, abs=0.01),
    )
    residuals = report.residuals.query("solution == 'truth'")
    assert residuals["observations"].sum() == len(rows)
    assert residuals.query("elevation > 60")["rms"].median() == pytest.approx(0.01, rel=0.3)


def test_a_suspect_is_drawn_on_its_own_arc(simulation):

    arcs = simulation.truth.ambiguities
    longest = (arcs["end"] - arcs["start"]).idxmax()
    report = phasebias.diff([simulation.truth, Solution(with_values(arcs, arcs.index == longest, 1))])
    marked = arcs_with_suspects(SignalPart(report, "G:WL")).query("state == 'suspect'")
    key = ["receiver", "satellite", "start"]
    assert marked[key].to_numpy().tolist() == [arcs.loc[longest, key].tolist()]


def test_the_map_and_the_overview_name_a_bad_station():
    simulation = phasebias.simulate(8, 3, step=120, bad_stations=1)
    (bad,) = simulation.bad_stations

    report = phasebias.compare(simulation.observations, ["caa", "dd"])
    positions = {row.receiver: [row.x, row.y, row.z] for row in simulation.positions.itertuples()}
    figure = replace(report, about=report.about | {"positions": positions}).plot("map")
    ((longitude, _),) = marks(figure, "X")
    assert longitude % 360 == pytest.approx(np.degrees(np.arctan2(*positions[bad][1::-1])) % 360)
    assert f"Left out: {bad}." in report.overview()["doubts"][0]


def test_a_report_is_short_in_a_shell_and_a_table_in_a_notebook(simulation):
    report = phasebias.diff({"a": simulation.truth, "b": simulation.truth})
    assert (
        repr(report).startswith("<Report: agree; 2 solutions (a, b); 2024-01-01") and len(repr(report)) < 300
    )
    assert "<td>G:WL</td>" in report._repr_html_()
    assert isinstance(report.plot(), Figure) and report.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["pie"], "no plot 'pie'. Choose among: differences, satellites"),
        (["delays"], "lack what the plot 'delays' shows"),
        (["arcs", "E:WL"], "no signal 'E:WL'. Choose among: G:WL"),
        (["arcs", "G:WL", "c"], "no solution 'c'. Choose among: a, b"),
    ],
)
def test_a_plot_that_there_is_not_gets_a_list_of_those_there_are(simulation, arguments, words):
    with pytest.raises(phasebias.InputError, match=words):
        phasebias.diff({"a": simulation.truth, "b": simulation.truth}).plot(*arguments)


def test_a_trace_near_half_a_cycle_is_drawn_in_one_piece(biases):
    far = biases["name"] == biases["name"].value_counts().index[0]
    other = with_values(biases, far, 0.495 + 0.01 * (biases["epoch"].dt.minute // 5 % 2))
    report = phasebias.diff([Solution(biases=biases), Solution(biases=other)])
    assert np.ptp(report.traces["difference"]) > 0.9
    assert np.ptp(report.plot("traces").axes[0].lines[0].get_ydata()) < 0.02


def test_a_scatter_is_drawn_to_both_sides(biases):
    report = phasebias.diff([Solution(biases=biases), Solution(biases=biases)])
    first = report.differences.index == 0
    scattered = report.differences.assign(flagged=first, scattered=first, difference=0.2 * first)
    assert marks(replace(report, differences=scattered).plot(), "X")[:, 1].tolist() == [0.2, -0.2]


def test_stations_are_counted_once_however_two_solutions_spell_them(simulation):
    arcs = simulation.truth.ambiguities
    report = phasebias.diff([simulation.truth, Solution(arcs.assign(receiver=arcs["receiver"].str.lower()))])
    assert stations_in_words(report).startswith("8 stations: S001")
