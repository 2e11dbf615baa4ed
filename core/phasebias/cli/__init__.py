"""The `phasebias` command: a thin layer over the public functions.

Nothing numerical loads before one of those runs, so that --help and a usage error come at once.
"""

import ctypes
import gc
import os
import sys
import traceback

import typer

from phasebias.address_space import spare_address_space
from phasebias.cli.batching import batch
from phasebias.cli.checking import check, new_plugin, strategies
from phasebias.cli.comparing import compare
from phasebias.cli.config import with_config
from phasebias.cli.diffing import diff
from phasebias.cli.exit_codes import BUG, exiting
from phasebias.cli.exporting import export
from phasebias.cli.groups import with_groups_spread
from phasebias.cli.help_pages import PlainCommand, epilog
from phasebias.cli.inspecting import inspect
from phasebias.cli.preparing import prepare
from phasebias.cli.reporting import report
from phasebias.cli.simulating import simulate
from phasebias.cli.solving import solve
from phasebias.cli.streaming import stream
from phasebias.cli.studying import study
from phasebias.cli.terminal import messages_on_stderr
from phasebias.cli.validating import validate
from phasebias.version import __version__

_COMMANDS = (
    compare,
    diff,
    solve,
    validate,
    report,
    prepare,
    simulate,
    inspect,
    export,
    stream,
    batch,
    study,
    strategies,
    check,
    new_plugin,
)
"""In the order of --help."""
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
"""The numbers of some of glibc's mallopt parameters."""
_MIB = 2**20


app = typer.Typer(
    epilog="\b\nExample:\n  phasebias compare --out report\n  phasebias compare --help",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in _COMMANDS:
    _name = _command.__name__.replace("_", "-")
    app.command(_name, epilog=epilog(_name), cls=PlainCommand)(
        with_config(exiting(with_groups_spread(_command)))
    )


def _version(asked: bool) -> None:
    if asked:
        print(f"phasebias {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Calibrate the phase biases of a GNSS network by several strategies, and learn whether they agree.

    Exit codes: 0 done, and all agree; 1 some pair disagrees; 2 bad input; 3 a strategy failed, or
    nothing could be compared; 4 a bug in phasebias.
    """


def main() -> None:
    """Run the command line."""
    _tune_process()
    try:
        with messages_on_stderr():
            app(prog_name="phasebias")
    except Exception:  # Python's own exit code, 1, would read as a verdict
        traceback.print_exc(file=sys.stderr)
        sys.exit(BUG)
    finally:
        gc.freeze()  # spares the exit a last, slow collection


def _tune_process() -> None:
    """Make the settings that serve a run, and that a library must not force on its user's process."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # OpenMP's setting would hold back Arrow too
        os.environ.setdefault(name, "1")
    spare_address_space()
    os.environ.pop("MPLBACKEND", None)  # we draw without one, and matplotlib refuses to load with a wrong one
    gc.set_threshold(500_000, 20, 20)  # at the usual rate, a fifth of the start-up goes to collecting nothing
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # By default glibc gives every large array back to the kernel, and must fault the next one in.
        mallopt(_M_MMAP_THRESHOLD, 32 * _MIB)
        mallopt(_M_TRIM_THRESHOLD, 256 * _MIB)
        mallopt(_M_ARENA_MAX, 1)  # so that every thread can use what another has freed
