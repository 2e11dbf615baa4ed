"""What the terminal shows: whole lines, whole words, and each kind of warning once."""

import os
import subprocess
import sys
import termios

from hypothesis import given
from hypothesis import strategies as st

from helpers import run, with_values
from phasebias.names import shortened

TALKER = """
from phasebias.cli import terminal
from phasebias.messages import log
terminal._QUIET_SECONDS = -1
with terminal.messages_on_stderr():
    terminal.say("x" * 10_000)
    log.info("Writing the report")
    terminal.say("Report: here")
    log.warning("last")
"""


def test_two_streams_in_one_pipe_keep_their_lines_whole_and_in_order():
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    said = subprocess.check_output([sys.executable, "-c", TALKER], stderr=subprocess.STDOUT, env=environment)
    assert said.decode().splitlines() == ["x" * 10_000, "Writing the report", "Report: here", "warning: last"]


def test_progress_on_a_terminal_ends_its_line_if_the_results_are_piped():
    screen, terminal = os.openpty()
    subprocess.run([sys.executable, "-c", TALKER], stdout=subprocess.PIPE, stderr=terminal, check=True)
    assert os.read(screen, 1000).startswith(b"Writing the report\r\n")
    os.close(screen)
    os.close(terminal)


def test_at_80_columns_no_word_breaks_and_long_names_get_a_key(simulation, tmp_path):
    names = [f"{centre}0MGXRAP_20212100000_01D_01D_ABS" for centre in ("COM", "WUM", "GFZ")]
    arcs = simulation.truth.ambiguities
    for k, name in enumerate(names):
        with_values(arcs, arcs.index == 9, k).to_csv(tmp_path / f"{name}.csv")
    wide, narrow = (run("diff", *tmp_path.iterdir(), env={"COLUMNS": width}).stdout for width in ("", "80"))
    assert max(map(len, wide.splitlines())) > 80 >= max(map(len, narrow.splitlines()))
    key = dict(line.split(" = ") for line in narrow.splitlines() if " = " in line)
    assert set(key.values()) == set(names)
    assert {word for word in narrow.split() if word.strip("-=")} <= {*wide.split(), *key}
    assert "Nothing was saved" in wide


def test_a_terminals_own_width_counts():
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 30))
    code = "from phasebias.cli.terminal import say; say('the verdict on COM21684 ' * 3)"
    subprocess.run(
        [sys.executable, "-c", code], stdout=terminal, env=os.environ | {"COLUMNS": ""}, check=True
    )
    lines = os.read(screen, 1000).decode().splitlines()
    assert max(map(len, lines)) <= 30 and " ".join(lines).split() == ["the", "verdict", "on", "COM21684"] * 3
    os.close(screen)
    os.close(terminal)


def test_warnings_of_one_kind_come_as_one_line(simulation, tmp_path):
    simulation.observations.to_parquet(tmp_path / "table.parquet")
    for k in range(5):
        (tmp_path / f"notes{k}.md").write_text("Nothing to see.")
    (line,) = [own for own in run("inspect", tmp_path).stderr.splitlines() if "notes" in own]
    assert "notes0.md, notes1.md, notes2.md and 2 more: passed over" in line


@given(st.lists(st.text("ab_", max_size=30), unique=True), st.integers(6, 20))
def test_shortened_names_fit_and_stay_apart(names, most):
    short = shortened(names, most)
    assert len(set(short.values())) == len(names) and all(len(own) <= most for own in short.values())
    assert all(short[name] == name for name in names if len(name) <= most)
