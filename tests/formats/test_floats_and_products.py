"""Other programs' float ambiguities serve as a solution, and score a bias product."""

import numpy as np
import pandas as pd
import pytest

import bias_writer as writer
import phasebias
from bias_writer import random_values, upd_lines
from rinex_writer import LIGHT, write

F1, F2 = 1575.42e6, 1227.60e6
MANY = [f"G{prn:02}" for prn in range(1, 17)]
MIDNIGHT = pd.Timestamp(2020, 3, 1)


def pride_folder(folder, slip=0, product="ANY_ABS.BIA"):
    """Three stations' floats, and the integers behind them."""
    folder.mkdir()
    rng, arcs = np.random.default_rng(0), []
    for station in ("aaaa", "bbbb", "cccc"):
        rows, (wide_bias, narrow_bias) = [], rng.uniform(-0.5, 0.5, 2)
        for name in MANY[:6]:
            wide, first = rng.integers(-20, 20, 2)
            arcs += [
                (signal, station.upper(), name, value) for signal, value in (("G:WL", wide), ("G:NL", first))
            ]
            first += slip * ((station, name) == ("bbbb", "G03"))
            metres = (
                LIGHT * (F1 * (first + narrow_bias) - F2 * (first + narrow_bias - wide)) / (F1**2 - F2**2)
            )
            rows.append(writer.pride_row(name, metres * F1 / LIGHT, wide + wide_bias))
        write(folder / f"amb_2020061_{station}", writer.pride_lines(rows, station, product))
    table = pd.DataFrame(arcs, columns=["signal", "receiver", "satellite", "value"])
    return folder, phasebias.Solution(table.assign(start=MIDNIGHT, end=MIDNIGHT + pd.Timedelta(hours=3)))


@pytest.mark.parametrize(("slip", "narrow"), [(0, "agree"), (1, "disagree")])
def test_prides_floats_are_a_solution_in_both_lanes(tmp_path, slip, narrow):
    pairs = phasebias.diff(list(pride_folder(tmp_path / "pride", slip))).pairs
    assert dict(zip(pairs["signal"], pairs["verdict"], strict=True)) == {"G:WL": "agree", "G:NL": narrow}


def test_no_score_for_a_product_where_one_was_applied_already(tmp_path, caplog):
    applied, _ = pride_folder(tmp_path / "applied")
    product = write(tmp_path / "upd_wl_2020061_G", upd_lines("WL", random_values(1, MANY)))
    phasebias.prepare(applied, out=tmp_path / "prepared.parquet", screen=False)
    for inputs in (applied, tmp_path / "prepared.parquet"):
        assert not len(phasebias.validate(product, inputs)["summary"])
    assert "is not scored on AAAA, BBBB, CCCC" in caplog.text and "Nothing could" not in caplog.text
    write(applied / "amb_2020061_dddd", writer.pride_lines(station="dddd"))
    assert list(phasebias.validate(product, applied)["stations"]["receiver"]) == ["DDDD"]


def test_a_poor_score_brings_the_readers_hint(tmp_path, caplog):
    product = write(tmp_path / "upd_wl_2020061_G", upd_lines("WL", random_values(1, MANY)))
    phasebias.validate(product, pride_folder(tmp_path / "floats", product="None")[0])
    assert "G:WL scores poorly" in caplog.text and "P1P2 DCB file" in caplog.text


def test_a_product_among_the_inputs_is_called_one(tmp_path, caplog):
    product = write(tmp_path / "day.fcb", writer.sgg_lines())
    phasebias.prepare([write(tmp_path / "floats", writer.ambupd_lines()), product], screen=False)
    assert "day.fcb: passed over: it is a bias product, for --against" in caplog.text
    with pytest.raises(phasebias.InputError, match="it is a bias product"):
        phasebias.prepare(product)
