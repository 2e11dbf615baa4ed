import json
import tomllib

import pandas as pd
import pytest

import phasebias
from helpers import random_table, run, with_values
from phasebias_caa import ClosureAmbiguities


def same_pairs(first, again):
    pd.testing.assert_frame_equal(*(phasebias.read_report(folder).pairs for folder in (first, again)))


def test_a_reports_own_file_repeats_it_from_anywhere(tmp_path):
    truth = phasebias.simulate(5, 1, step=120, out=tmp_path / "net").truth.ambiguities
    truth.assign(value=-truth["value"]).rename(columns={"receiver": "site"}).to_csv(
        tmp_path / "their file.csv"
    )
    options = "-s caa:risk=0.01 -s dd --interval 10min --exclude S001 --no-screen --tolerance 0.12 --sign -1"
    theirs = ["--against", "their file.csv", "--columns", "receiver=site"]
    assert run("compare", "net", *options.split(), *theirs, "-o", "first", cwd=tmp_path).returncode == 0
    assert (
        run("compare", "--config", tmp_path / "first/repeat.toml", "-o", tmp_path / "again").returncode == 0
    )
    same_pairs(tmp_path / "first", tmp_path / "again")
    first, again = (phasebias.read_report(tmp_path / name).about for name in ("first", "again"))
    assert first["options"] == again["options"] and first["config"] == again["config"]
    assert "caa:risk=0.01" in (tmp_path / "first" / "report.html").read_text()


def test_a_report_from_python_is_repeated_from_its_own_copies(tmp_path):
    table = random_table(0, seen=1, slips=0, outages=0)
    arcs = phasebias.solve(table).ambiguities
    wrong = phasebias.Solution(with_values(arcs, arcs.index == 1, 1))
    phasebias.compare(table, ["dd", ClosureAmbiguities(risk=0.01)], against={"w": wrong}, out=tmp_path / "a")
    assert tomllib.loads((tmp_path / "a/repeat.toml").read_text())["compare"]["strategy"] == [
        "dd",
        "caa:risk=0.01",
    ]
    assert run("compare", "--config", tmp_path / "a/repeat.toml").returncode == 1
    phasebias.diff([phasebias.Solution(arcs), wrong], out=tmp_path / "b")
    assert run("diff", "--config", tmp_path / "b/repeat.toml", "-o", tmp_path / "c").returncode == 1
    same_pairs(tmp_path / "b", tmp_path / "c")


def test_the_command_line_prevails_over_a_commands_table_and_that_over_the_top(tmp_path):
    text = "stations = 3\nhours = 9\nmask = 5\nout = 'net'\njson = true\n"
    text += "[simulate]\nhours = 1\nstep = 60\n[study]\nruns = 2"
    (tmp_path / "my.toml").write_text(text, "utf-16", newline="\r\n")
    result = run("simulate", "--config", tmp_path / "my.toml", "--step", "600")
    table = pd.read_parquet(tmp_path / "net" / "observations.parquet")
    assert (table["receiver"].nunique(), table["epoch"].nunique(), len(table)) == (
        3,
        6,
        json.loads(result.stdout)["rows"],
    )
    assert "simulate has no use for mask" in result.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\ntolerence = 0.2", "line 2: compare has no option 'tolerence'. Is it 'tolerance'?"),
        ("tolerance = 'wide'", "line 1: tolerance: write a number"),
        ("tolerance = [1, 2]", "line 1: tolerance: this command takes one value"),
        ("strict = 'no'", "line 1: strict: write true or false"),
        ("[compare]\nruns = 3", "line 2: compare has no option 'runs'"),
        ("[diff]\ntolerance = 0.2", "line 1: it has options for diff only"),
        ("mask = 5\nsignal = G:WL\n", "line 2: this is no TOML"),
        (None, "no such file"),
    ],
)
def test_a_faulty_file_gets_one_message_with_its_line(text, words, tmp_path):
    if text:
        (tmp_path / "my.toml").write_text(text)
    result = run("compare", "--config", "my.toml", cwd=tmp_path)
    assert result.returncode == 2 and result.stderr.startswith("error: my.toml") and words in result.stderr
