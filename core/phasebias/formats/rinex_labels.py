"""The labels of a RINEX observation header's records, as sloppy writers and damage leave them."""

import re
from functools import lru_cache

from phasebias.formats.fields import LABEL_COLUMN

FIRST_LABEL, LAST_LABEL = "RINEX VERSION / TYPE", "END OF HEADER"
TYPES, V2_TYPES, SCALES = "SYS / # / OBS TYPES", "# / TYPES OF OBSERV", "SYS / SCALE FACTOR"
FIRST_TIME, FACTORS = "TIME OF FIRST OBS", "WAVELENGTH FACT L1/2"
V2_SCALES = "OBS SCALE FACTOR"
VITAL = (FIRST_LABEL, TYPES, V2_TYPES, SCALES, V2_SCALES, FIRST_TIME, FACTORS)
"""Without these the values would be misread. Any other record that cannot be read is passed over."""
_LABELS = (
    *VITAL,
    LAST_LABEL,
    "MARKER NAME",
    "MARKER NUMBER",
    "REC # / TYPE / VERS",
    "ANT # / TYPE",
    "ANTENNA: DELTA H/E/N",
    "COMMENT",
    "SYS / DCBS APPLIED",
    "SYS / PCVS APPLIED",
    "APPROX POSITION XYZ",
    "TIME OF LAST OBS",
)
_LABEL_SLACK = 4
"""A label may stand so many columns too far to the left."""
_SHORTEST_LABEL = 10
"""So much of a label that is cut short tells it from all that do not matter here."""
_VITAL_BODY = re.compile(r"(?:[GECJ] {1,4}\d+| {3,5}\d+ +[CLPDS][1-8A-D])\b|[GECJ] *$")


@lru_cache(maxsize=4096)
def body_and_label(record: str) -> tuple[str, str]:
    """Split a record. A label that matters is known a few columns off too, in any case, or cut short."""
    text = record.rstrip()
    capitals = text.upper()
    for label in _LABELS if capitals.endswith(_LABELS) else ():
        if capitals.endswith(label) and len(text) - len(label) >= LABEL_COLUMN - _LABEL_SLACK:
            return text[: -len(label)].ljust(LABEL_COLUMN), label
    if text.strip().upper() == LAST_LABEL:
        return "", LAST_LABEL
    body, label = text[:LABEL_COLUMN], text[LABEL_COLUMN:].strip().upper()
    completed = [known for known in _LABELS if label.startswith(known) or (label and known.startswith(label))]
    if len(label) >= _SHORTEST_LABEL and len(completed) == 1:
        return body, completed[0]
    is_a_stub = bool(completed) and label not in _LABELS
    return body, "" if is_a_stub or not re.search("[A-Z]", label) else label


def has_label(record: str) -> bool:
    """Say whether a line is a header's, and not one of observations."""
    return re.search("[A-Z]{3}", body_and_label(record)[1]) is not None


def is_vital_stub(record: str) -> bool:
    """Say whether a record that has lost its label was a scale factor, or a list of types."""
    return not body_and_label(record)[1] and _VITAL_BODY.match(record) is not None
