"""GPS codes that are not what a RINEX file calls them.

A cross-correlation receiver measures C1 and the delay P2 - P1, and writes their sum as P2. RINEX 3 has
the name C2D for that sum; in older files only the receiver's type tells. The program cc2noncc adds
P1-C1 to both codes, leaves their names, and says so in the header.
"""

import re

import numpy as np

from phasebias.formats.rinex_header import Header
from phasebias.messages import located, log
from phasebias.numerics import Array

_CROSS_CORRELATING = re.compile(r"(TURBO)?ROGUE|AOAICS4000|TRIMBLE4000|TOPCON(GPDX1|TT4000)")
"""How such receivers' types start, without blanks and hyphens: cc2noncc's list, and Topcon's Trimble 4000."""
_UPGRADED = "ACT"
"""A Rogue or an AOA with this in its type tracks P1 and P2."""
_PRECISE_L2 = ("C2W", "C2P")


def cross_correlates(receiver_type: str) -> bool:
    """Say whether receivers of a type, such as "TRIMBLE 4000SSI", get their L2 code by cross-correlation."""
    name = re.sub(r"[^A-Z0-9]", "", receiver_type.upper())
    return _CROSS_CORRELATING.match(name) is not None and _UPGRADED not in name


def under_true_names(values: dict[str, Array], header: Header) -> dict[str, Array]:
    """Return the GPS `values`, by RINEX 3 code, with each code under the name of what it measures."""
    if header.civil_code_corrected:
        return _as_corrected(values)
    if cross_correlates(header.receiver_type):
        return _as_cross_correlated(values)
    return values


def warn_of_corrections(header: Header, systems: set[str]) -> None:
    """Warn of what a program has applied to the values of these `systems`, where we cannot tell its size."""
    for system, program in header.code_biases_applied.items():
        if system not in systems or "CC2NONCC" in program.upper():
            continue
        meaning = "Its codes were taken as they are named: give no further code biases for them."
        if system == "G":
            meaning = "That was taken to be P1-C1, so its C1 counts as P1."
        log.warning(
            located(f"{program} has applied code biases to the system {system}. {meaning}", header.path)
        )
    if applied := sorted(systems & set(header.antennas_applied)):
        note = (
            f"antenna patterns have been applied to the system {', '.join(applied)}. "
            "A narrow lane would count them twice: give the file as it was observed."
        )
        log.warning(located(note, header.path))


def _as_corrected(values: dict[str, Array]) -> dict[str, Array]:
    """With P1-C1 added, C1 is P1 and the cross-correlated code is P2."""
    renamed = dict(values)
    for written, true in (("C1C", "C1W"), ("C2D", "C2W")):
        if written in renamed:
            renamed[true] = renamed.pop(written)
    return renamed


def _as_cross_correlated(values: dict[str, Array]) -> dict[str, Array]:
    """Call the L2 code C2D, but for the rows that have a P1 of their own.

    Those are of satellites without anti-spoofing, on which these receivers track P1 and P2. There
    C2D = C1 + (P2 - P1) is formed as well, so that one pair of codes serves all satellites.
    """
    written = next((code for code in _PRECISE_L2 if code in values), None)
    if written is None or "C2D" in values:
        return values
    renamed = dict(values)
    p2 = renamed.pop(written)
    absent = np.full(len(p2), np.nan)
    c1, p1 = values.get("C1C", absent), values.get("C1W", absent)
    is_copy = np.array_equal(p1[np.isfinite(p1)], c1[np.isfinite(p1)])
    p1 = absent if is_copy else p1
    has_p1 = np.isfinite(p1)
    renamed["C1W"] = p1
    renamed[written] = np.where(has_p1, p2, np.nan)
    renamed["C2D"] = np.where(has_p1, c1 + p2 - p1, p2)
    return renamed
