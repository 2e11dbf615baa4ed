"""Bias-SINEX: as code biases, as a product and as an export.

`bias_sinex_rows` reads the file, and `osb_lanes` has the equations.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from phasebias.formats.bias_rows import bias_table, product_of
from phasebias.formats.bias_sinex_rows import Bias, BiasFile, read_bias_file
from phasebias.formats.damage import Damage
from phasebias.formats.description import AsExport, AsProduct, Format, Head
from phasebias.formats.osb_lanes import OsbLanes, osb_lanes
from phasebias.formats.product_names import OUR_CENTRE, model_name
from phasebias.formats.records import CodeBias, CodeTerm, Product
from phasebias.formats.roles import CODE_BIASES
from phasebias.formats.writers.osb_file import CLOCKS_INPUT, MARK, WIDE_LANE_ONLY, osb_text
from phasebias.messages import InputError, located, log, some
from phasebias.times import DAY, SECOND

_NAME = "bias-sinex"
_UNFOLLOWED = "a slope over an open or a very long span cannot be followed. Took the value as constant."
_MOST_DAYS = 366
_C1_FOR_P1 = CodeTerm(
    signal="G:WL",
    code="P1-C1",
    hint="refers to C1C, and not to C1W: give CODE's P1C1 DCB file with --with.",
    applied="the P1-C1 biases were applied, so that its GPS wide lane refers to C1W.",
    sign=-1,
)


def _recognises(head: Head) -> bool:
    """Go by the first line; if that is lost, by the title of a block."""
    if head.text.lstrip().startswith(MARK):
        return True
    return re.search(r"\n\+BIAS/(SOLUTION|DESCRIPTION)\s*$", "\n" + head.text, re.MULTILINE) is not None


def read_code_rows(path: Path) -> list[CodeBias]:
    """Return the code biases. An OSB is a difference from the product's datum, named after the file.

    They are used by whole days, so they keep the file's own time: its few seconds would reach into the next.
    """
    file, content = str(path), read_bias_file(path)
    content.text.damage.warn()
    codes = [bias for bias in content.biases if bias.first.startswith("C") and bias.unit == "ns"]
    if endless := [bias.line for bias in codes if bias.slope and not _can_be_followed(bias)]:
        log.warning(located(_UNFOLLOWED, path, endless[0]))
    return [
        CodeBias(
            satellite=bias.satellite,
            first=bias.first,
            second=bias.second if bias.type == "DSB" else file,
            start=bias.start,
            end=bias.end,
            value=bias.value,
            file=file,
        )
        for row in codes
        for bias in (_day_by_day(row) if row.slope and _can_be_followed(row) else [row])
    ]


def _can_be_followed(bias: Bias) -> bool:
    return bias.end - bias.start <= _MOST_DAYS * DAY


def _day_by_day(bias: Bias) -> Iterator[Bias]:
    """Yield a bias that has a slope as its mean over each day."""
    for day in range(bias.start // DAY, bias.end // DAY + 1):
        part = bias._replace(start=max(bias.start, day * DAY), end=min(bias.end, (day + 1) * DAY - SECOND))
        yield part._replace(value=bias.value + bias.slope * (part.reference - bias.reference) / SECOND)


def read_product(path: Path) -> Product:
    """Return the wide, extra-wide and narrow lanes that the OSBs give."""
    content = read_bias_file(path)
    lanes, text = osb_lanes(content.biases), "\n".join(content.text.lines)
    _enter_the_lacking(lanes.lacking, content.text.damage)
    rows = lanes.rows if len(lanes.rows) else bias_table([])
    if WIDE_LANE_ONLY in text:
        rows = rows[~rows["signal"].astype(str).str.endswith(":NL")]
    if lanes.on_other_signals:
        other = (
            f"the phase biases of {some(lanes.on_other_signals)} are of other bands or codes than our lanes"
        )
        if not len(rows):
            raise InputError(f"{other}. Give a product for ours: docs/inputs.md lists them.", path)
        log.warning(located(f"{other}, and were left out.", path))
    product = product_of(content.text, rows, _NAME)
    _warn_of_assumptions(path, lanes)
    return replace(
        product,
        clocks=_clock_product(text),
        antenna_model=_antenna_model(content),
        code_term=_C1_FOR_P1 if lanes.other_codes.get("G C1W") == "C1C" else None,
    )


def _enter_the_lacking(lacking: dict[str, int], damage: Damage) -> None:
    """Name the satellites that are left out: behind the first damage, which is the likely cause, if any."""
    if not lacking:
        return
    wanting = f"for want of {some(sorted(lacking))}"
    if damage.places:
        damage.places[min(damage.places)] += f". Lanes were left out {wanting}"
    else:
        what = f"lanes were left out {wanting}: a lane takes the same four biases of every satellite"
        damage.add(min(lacking.values()), what)


def _warn_of_assumptions(path: Path, lanes: OsbLanes) -> None:
    if lanes.without_codes:
        systems = ", ".join(sorted(lanes.without_codes))
        log.warning(located(f"phase biases only for {systems}. Their code biases were taken as zero.", path))
    if lanes.other_codes:
        codes = some([f"{ours[0]} {theirs} for {ours[2:]}" for ours, theirs in lanes.other_codes.items()])
        note = f"its wide lanes refer to other codes than ours ({codes}), and differ by those codes' biases."
        log.warning(located(note, path))
    if lanes.unfollowed_slopes:
        log.warning(located(_UNFOLLOWED, path, lanes.unfollowed_slopes[0]))


def _antenna_model(content: BiasFile) -> str:
    """Return the model whose offsets were applied to the wide lanes, or nothing."""
    (first, _), *others = content.antenna_models.items()
    for other, line in others:
        if bool(other) != bool(first) or model_name(other).generation != model_name(first).generation:
            models = f"{first or 'none'} and {other or 'none'}"
            cause = f"the joined files differ in their APC_MODEL ({models}). Give them apart."
            raise InputError(cause, content.text.path, line)
    return first


def _clock_product(text: str) -> str | None:
    """Return the agency in the first line: its biases go with its own clocks. Our files name theirs."""
    if stated := re.search(rf"{CLOCKS_INPUT}([^\r\n]*\S)", text):
        return stated[1]
    agency = re.match(rf"\s*{MARK} +\S+ +([A-Za-z]+) ", text)
    return agency[1] if agency and agency[1] != OUR_CENTRE else None


FORMAT = Format(
    _NAME,
    recognises=_recognises,
    readers={CODE_BIASES: read_code_rows},
    product=AsProduct(read_product),
    export=AsExport(
        "sinex",
        osb_text,
        file_pattern="*.bia",
        aliases=(_NAME, "bia", "bsx"),
        suffixes=("bia", "bsx"),
        needs_wide_lane=True,
        tells_kept_term=True,
    ),
    suffixes=("bia", "bsx"),
    called="Bias-SINEX",
    source_of_code_bias="a Bias-SINEX",
)
