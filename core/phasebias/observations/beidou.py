"""BeiDou's blocks as the inputs give them, and the bias that BeiDou-2's satellites put on their codes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasebias.constellations import Blocks, Term
from phasebias.formats.roles import ANTENNAS
from phasebias.numerics import Array
from phasebias.observations.input_files import InputFiles
from phasebias.observations.tracking import DualFrequency
from phasebias.signals import Lane

_ANTENNA_KIND = re.compile(r"BEIDOU-([23])S?([GIM])")
_ELEVATIONS = np.arange(0, 91, 10)
_CODE_CORRECTIONS = {
    ("2I", "C2"): (-0.55, -0.40, -0.34, -0.23, -0.15, -0.04, 0.09, 0.19, 0.27, 0.35),
    ("2I", "C7"): (-0.71, -0.36, -0.33, -0.19, -0.14, -0.03, 0.08, 0.17, 0.24, 0.33),
    ("2I", "C6"): (-0.27, -0.23, -0.21, -0.15, -0.11, -0.04, 0.05, 0.14, 0.19, 0.32),
    ("2M", "C2"): (-0.47, -0.38, -0.32, -0.23, -0.11, 0.06, 0.34, 0.69, 0.97, 1.05),
    ("2M", "C7"): (-0.40, -0.31, -0.26, -0.18, -0.06, 0.09, 0.28, 0.48, 0.64, 0.69),
    ("2M", "C6"): (-0.22, -0.15, -0.13, -0.10, -0.04, 0.05, 0.14, 0.27, 0.36, 0.47),
}
"""By block and band: metres to add to a code, at `_ELEVATIONS`.
From Wanninger and Beer (2015), GPS Solutions 19, 639-648."""


def given_blocks(files: InputFiles, stated: Sequence[tuple[str, str]]) -> Blocks:
    """Return the built-in blocks, with those of any antenna files, and those that the user `stated`."""
    entries = [entry for of_file in files.read_each(ANTENNAS).values() for entry in of_file]
    terms = [
        Term(entry.serial, entry.valid.first, kind[1] + kind[2])
        for entry in entries
        if entry.is_satellite and (kind := _ANTENNA_KIND.match(entry.kind))
    ]
    return Blocks(terms, stated)


def with_codes_corrected(rows: DualFrequency, blocks: Array, lane: Lane) -> DualFrequency:
    """Take out of BeiDou-2's codes what changes with the elevation, if that is known. `blocks` is (rows,)."""
    if rows.elevation is None:
        return rows
    codes = {"code1": rows.code1.copy(), "code2": rows.code2.copy()}
    for code, band in zip(codes.values(), lane.band_names, strict=True):
        for block in ("2I", "2M"):
            if metres := _CODE_CORRECTIONS.get((block, band)):
                code[blocks == block] += np.interp(rows.elevation[blocks == block], _ELEVATIONS, metres)
    return replace(rows, **codes)
