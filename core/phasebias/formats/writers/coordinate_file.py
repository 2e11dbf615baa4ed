"""Stations' positions as a SINEX 2.02 solution without a covariance matrix."""

from collections.abc import Sequence

from phasebias.formats.model_records import StationSolution
from phasebias.formats.writers.header_lines import date_of
from phasebias.times import DAY, SECOND


def coordinate_text(solutions: Sequence[StationSolution], centre: str, sigma: float) -> str:
    """Return the file's text, for one solution a station. Every coordinate gets this `sigma`, in metres.

    Velocities are not written.
    """
    first, last = min(one.data.first for one in solutions), max(one.data.last for one in solutions)
    spans: list[str] = []
    estimates: list[str] = []
    for solution in solutions:
        key, epoch = f"{solution.station:4}  A    1", _time(solution.epoch)
        spans.append(f" {key} P {_time(solution.data.first)} {_time(solution.data.last)} {epoch}")
        for axis, value in zip("XYZ", solution.position, strict=True):
            number = len(estimates) + 1
            estimates.append(f" {number:5} STA{axis}   {key} {epoch} m    2 {value:21.14E} {sigma:11.5E}")
    made = f"{centre:3.3} {_time(last)} {centre:3.3} {_time(first)} {_time(last)}"
    lines = [
        f"%=SNX 2.02 {made} P {len(estimates):05} 2 S",
        *_block("SOLUTION/EPOCHS", spans),
        *_block("SOLUTION/ESTIMATE", estimates),
        "%ENDSNX",
    ]
    return "\n".join([*lines, ""])


def _block(name: str, rows: list[str]) -> list[str]:
    return [f"+{name}", *rows, f"-{name}"]


def _time(time: int) -> str:
    return f"{date_of(time):%y:%j}:{time % DAY // SECOND:05}"
