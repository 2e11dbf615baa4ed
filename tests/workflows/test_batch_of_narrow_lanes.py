"""Many days from RINEX: each takes its own products, and the summary follows narrow lanes and stations."""

import sys

import numpy as np
import pandas as pd
import pytest

import phasebias
from phasebias.observations.products.day_by_day import Archive
from phasebias.observations.recognised import recognise
from phasebias.reports.day_coordinates import along_the_days, moves_sentence
from phasebias.reports.days import aligned
from phasebias.signals import lanes
from phasebias.times import DAY

pytest.importorskip("distributed")
DAILY = (".sp3", ".clk", ".snx")


def test_days_take_their_own_products_from_an_archive(tmp_path, monkeypatch):
    (archive := tmp_path / "archive").mkdir()
    days = [tmp_path / f"day{number}" for number in range(3)]
    for number, day in enumerate(days):
        simulated = simulate_day(tmp_path / f"simulated{number}", 3 * number, monkeypatch)
        (simulated / "obs").rename(day)
        for file in simulated.iterdir():
            if file.suffix.lower() in DAILY or not number:
                file.rename(archive / f"{number}-{file.name}")
    late = [file.rename(tmp_path / file.name) for file in sorted(archive.glob("2-*"))]
    options = {"strategies": ["caa", "loyer"], "extras": [archive], "workers": 1, "coordinates": "free"}
    phasebias.batch(days[:2], tmp_path / "out", **options)
    for file in late:
        file.rename(archive / file.name)
    tables = phasebias.batch(days, tmp_path / "out", **options)

    assert list(tables["summary"]["status"]) == ["skipped", "skipped", "ok"]
    for number, day in enumerate(days):
        names = [own["name"] for own in phasebias.read_report(tmp_path / "out" / day.name).about["inputs"]]
        assert {name[0] for name in names if name.lower().endswith(DAILY)} == {str(number)}
    assert set(tables["satellites"].query("signal == 'G:NL'")["day"]) == {day.name for day in days}
    stored = pd.read_parquet(tmp_path / "out" / "coordinates.parquet")
    assert stored.groupby("station").size().tolist() == [3] * 5
    assert stored["step"].max() < 0.05
    page = (tmp_path / "out" / "summary.html").read_text()
    assert "No station moved." in page and "Coordinates along the days" in page


def test_each_station_keeps_its_nearest_coordinates(tmp_path, monkeypatch):
    today, *earlier = (simulate_day(tmp_path / str(later), later, monkeypatch) for later in (0, -40, -80))
    files = [inputs / "stations.snx" for inputs in (today, *earlier)]
    day = recognise(today / "obs")
    assert Archive.of(recognise(files)).others_than(day) == set(files[1:])
    files[0].write_text(files[0].read_text().replace("S005", "ELSE"))
    assert Archive.of(recognise(files)).others_than(day) == {files[2]}


def simulate_day(folder, later, monkeypatch):
    """Return the inputs of one network, so many days `later`."""
    simulate = phasebias.simulate  # loads the modules
    with monkeypatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith("phasebias.simulation.") and hasattr(module, "START"):
                patch.setattr(module, "START", module.START + later * DAY)
        return simulate(5, 5, step=300, rinex=True, out=folder).inputs


def test_a_narrow_lane_stays_in_line_whatever_whole_cycles_its_wide_lane_has():
    rng, coupling, rows = np.random.default_rng(0), lanes()["G:WL"].coupling, []
    wide, narrow = rng.uniform(-0.5, 0.5, (2, 12))
    for day in range(5):
        cycles = rng.integers(-3, 4, 12)
        jump = 0.3 * (np.arange(12) == 7) * (day >= 3)
        for solution in ("caa", "dd"):
            own_cycles = cycles if solution == "caa" else rng.integers(-3, 4, 12)
            for signal, values in {
                "G:WL": wide + own_cycles + rng.random(),
                "G:NL": narrow + coupling * cycles + jump + rng.random(),
            }.items():
                rows += [
                    (f"d{day}", solution, signal, f"G{n:02}", value, 0.01) for n, value in enumerate(values)
                ]
    found = aligned(pd.DataFrame(rows, columns=["day", "solution", "signal", "satellite", "value", "sigma"]))
    assert (
        found.query("jump")[["day", "signal", "satellite"]].to_numpy().tolist() == [["d3", "G:NL", "G07"]] * 2
    )
    assert found["repeatability"].max() < 1e-9


def test_steps_of_all_clocks_at_midnight_are_no_jumps():
    values = np.random.default_rng(0).normal(0, 0.15, (4, 30))
    rows = [(f"d{day}", "caa", "G:NL", f"G{n:02}", value, 0.01) for (day, n), value in np.ndenumerate(values)]
    table = pd.DataFrame(rows, columns=["day", "solution", "signal", "satellite", "value", "sigma"])
    assert not aligned(table)["jump"].any()
    assert aligned(table.assign(signal="G:WL"))["jump"].sum() > 30


def test_a_station_that_rises_is_named():
    on_the_equator = {"solution": "caa", "signal": "G:NL", "y": 0.0, "z": 0.0, "sigma": 0.003}
    rows = [
        {"day": f"d{day}", "station": name, "x": 6_378_137 + rise * (day >= 3)} | on_the_equator
        for day in range(5)
        for name, rise in (("FIRM", 0.01), ("NEW", 0.08))
    ]
    found = along_the_days(pd.DataFrame(rows))
    assert found.query("station == 'NEW'")["up"].tolist() == pytest.approx([0, 0, 0, 0.08, 0.08], abs=1e-6)
    assert found[["east", "north"]].abs().max().max() < 1e-6
    assert moves_sentence(found) == "1 move: NEW on d3 (0.08 m)."
