import json
import subprocess
import sys
import time

import pytest

import phasebias
from helpers import random_table, run, table_of, with_values


def test_the_built_in_network_agrees_with_its_truth(tmp_path):
    result = run("compare", "--out", tmp_path / "report")
    assert result.returncode == 0 and "All 6 solutions agree" in result.stdout and "truth" in result.stdout


def test_one_wrong_arc_gives_exit_code_1_and_is_named(tmp_path):
    assert (
        run("simulate", "--out", tmp_path / "net").returncode
        == run("solve", tmp_path / "net", "--out", tmp_path / "caa").returncode
        == 0
    )
    arcs = phasebias.read_solution(tmp_path / "net" / "truth").ambiguities
    longest = (arcs["end"] - arcs["start"]).idxmax()
    with_values(arcs, arcs.index == longest, -1).to_csv(tmp_path / "theirs.csv")
    result = run("diff", tmp_path / "caa", tmp_path / "theirs.csv", "--json")
    (suspect,) = json.loads(result.stdout)["suspects"]
    assert (result.returncode, suspect["receiver"], suspect["satellite"], suspect["cycles"]) == (
        1,
        *arcs.loc[longest, ["receiver", "satellite"]],
        -1,
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["compare", "absent.csv"], "no such file"),
        (["compare", "-s", "nobody"], "no strategy 'nobody'"),
        (["compare", "-s", "caa:colour=red"], "no option 'colour'"),
        (["compare", "-s", "dd:scheme=star"], "pivot | cycle"),
        (["compare", "-s", "caa:risk=7"], "between 0 and 1"),
        (["compare", "--interval", "often"], "no duration"),
        (["compare", "--arc-sigma", "-1"], "zero or more"),
        (["compare", "--signal", "E:WL"], "They have G:WL"),
        (["compare", "--reference", "nobody"], "no such receiver"),
        (["compare", "--colour"], "--colour"),
        (["report", "."], "no report"),
        (["study", "--sweep", "colour=1"], "sweep"),
    ],
)
def test_bad_usage_gets_one_message_and_exit_code_2(arguments, words, tmp_path):
    result = run(*arguments, cwd=tmp_path)
    assert result.returncode == 2 and words in result.stderr and "Traceback" not in result.stderr


def test_a_network_with_no_closure_is_inconclusive(tmp_path):
    table_of(("12", "23"), ("12", "23")).to_csv(tmp_path / "table.csv")
    result = run("compare", tmp_path / "table.csv", "--out", tmp_path / "out")
    assert result.returncode == 3 and "no closure" in result.stdout


def test_a_bug_gives_exit_code_4():
    code = "import phasebias.cli, phasebias; phasebias.compare = None; phasebias.cli.main()"
    assert subprocess.run([sys.executable, "-c", code, "compare"], capture_output=True).returncode == 4


def test_help_loads_no_numerical_library():
    result = run("compare", "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert result.returncode == 0 and "typer" in result.stderr
    assert not any(f" {name}" in result.stderr for name in ("numpy", "pandas", "scipy", "numba"))


def test_out_replaces_a_report_and_spares_other_files(tmp_path):
    table, out = random_table(0), tmp_path / "out"
    for own in (False, True):
        phasebias.compare(table, ["caa", "dd"], out=out)
        if own:
            (out / "raw" / "dd" / "notes.txt").write_text("mine")
        phasebias.compare(table, ["caa", "loyer"], out=out)
        assert not (out / "raw" / "dd" / "biases.parquet").exists() and list(
            phasebias.read_report(out).raw
        ) == ["caa", "loyer"]
    assert (out / "raw" / "dd" / "notes.txt").read_text() == "mine" and [
        path.name for path in tmp_path.iterdir()
    ] == ["out"]
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(phasebias.InputError, match="did not write"):
        phasebias.compare(table, out=tmp_path)


@pytest.mark.parametrize("earlier", [False, True])
def test_a_compare_killed_while_it_writes_leaves_nothing_half_written(tmp_path, earlier):
    out = tmp_path / "out"
    if earlier:
        phasebias.compare(random_table(0), ["dd", "loyer"], out=out)
    with subprocess.Popen(
        [sys.executable, "-m", "phasebias", "compare", "-s", "caa", "--out", out]
    ) as process:
        while not list(tmp_path.glob(".out.partial*/*.parquet")):
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    assert list(phasebias.read_report(out).raw) == ["dd", "loyer"] if earlier else not out.exists()
    phasebias.compare(random_table(0), "caa", out=out)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_report_is_drawn_whatever_backend_matplotlib_is_told_to_take(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "of-another-environment")
    assert run("compare", "-s", "caa", "--out", tmp_path).returncode == 0
    assert "data:image/png" in (tmp_path / "report.html").read_text()
