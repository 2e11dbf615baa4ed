import re

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import random_table, with_values

HOSTILE = '<img src=x onerror="document.title=1">$x^$'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    table, folder = (
        random_table(0, seen=1, slips=0, outages=0).replace({"R1": HOSTILE}),
        tmp_path_factory.mktemp("page") / "report",
    )
    arcs = phasebias.solve(table).ambiguities
    phasebias.compare(
        table,
        ["caa", "dd"],
        against={"<b>&": phasebias.Solution(with_values(arcs, arcs.index == 1, 1))},
        out=folder,
    )
    return folder


def test_the_page_loads_nothing_and_is_drawn_again_from_the_tables(report):
    page = (report / "report.html").read_text()
    assert not re.search(r"https?:|<script|<link|url\(", re.sub(r"base64,[^\"]*", "", page))
    (report / "report.html").unlink()
    assert phasebias.render_report(report).read_text() == page


def test_the_page_of_300_stations_is_under_5_megabytes(tmp_path):
    truth = phasebias.simulate(300, 24, step=900).truth
    wrong = phasebias.Solution(
        with_values(truth.ambiguities, np.arange(len(truth.ambiguities)) % 400 == 7, 1), truth.biases
    )
    report = phasebias.diff([truth, wrong], out=tmp_path / "out")
    assert report.verdict == "disagree" and (tmp_path / "out" / "report.html").stat().st_size < 5e6


def test_the_tables_have_the_documented_columns_even_when_empty(tmp_path):
    phasebias.compare(random_table(0), ["caa", "dd:scheme=cycle"], out=tmp_path / "out")
    expected = {
        "observations": "epoch receiver satellite value sigma arc signal",
        "runs": "solution signal status message arcs rank_defect closures closures_fixed seconds",
        "pairs": "a b signal verdict closures_compared suspects satellites_compared bias_rms bias_max",
        "suspects": "a b signal receiver satellite start end cycles group",
        "satellites": "solution signal satellite value sigma",
        "raw/dd-cycle/ambiguities": "signal receiver satellite arc start end value fixed sigma",
        "reference/caa/biases": "signal epoch end kind name value sigma",
    }
    for name, columns in expected.items():
        assert (
            list(pd.read_parquet(tmp_path / "out" / f"{name}.parquet"))[: len(columns.split())]
            == columns.split()
        )
