"""Let the strategies that have the method `fix_both` fix two bands together."""

import sys
import time
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial

import numpy as np

from phasebias.hosting.choices import Choice
from phasebias.hosting.runner import attempted, explain
from phasebias.hosting.standard_form import Malformed
from phasebias.integers.conditioning import Fix
from phasebias.messages import NotApplicable
from phasebias.network.band_pair import BothBands
from phasebias.parallel.processes import Lost, check_timeout


@dataclass(frozen=True)
class JointRun:
    """A strategy's integers of both bands, or why there are none."""

    fix: Fix | None
    message: str = ""
    seconds: float = 0.0


def fix_together(
    choices: Sequence[Choice], floats: BothBands, timeout: float | None, isolate: bool
) -> dict[str, JointRun]:
    """Return the runs by name. A strategy that is not among them must go band by band."""
    if timeout is not None:
        check_timeout(timeout)
    able = [choice for choice in choices if callable(getattr(choice.strategy, "fix_both", None))]
    runs = {}
    for index, run in attempted([partial(_attempt, choice, floats) for choice in able], timeout, isolate):
        if run is not None:
            runs[able[index].name] = JointRun(None, str(run), run.seconds) if isinstance(run, Lost) else run
    return runs


def _attempt(choice: Choice, floats: BothBands) -> JointRun | None:
    began = time.perf_counter()
    try:
        with redirect_stdout(sys.stderr):  # standard output is the summary's
            fix = getattr(choice.strategy, "fix_both")(floats)  # noqa: B009
        return JointRun(_checked(fix, len(floats.mean)), seconds=time.perf_counter() - began)
    except NotApplicable:
        return None
    except (Exception, SystemExit) as error:
        return JointRun(None, explain(error), time.perf_counter() - began)


def _checked(fix: object, size: int) -> Fix:
    if not isinstance(fix, Fix) or not np.shape(fix.integers) == np.shape(fix.doubt) == (size,):
        raise Malformed(f"fix_both must return a Fix with {size} integers and doubts")
    if not np.isfinite(fix.integers + fix.doubt).all() or (fix.integers != np.rint(fix.integers)).any():
        raise Malformed("fix_both must return whole numbers")
    return fix
