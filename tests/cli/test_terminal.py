"""Progress never runs into a line of the results."""

import os
import subprocess
import sys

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
