"""How people write a table's names and numbers. A whole table and a stream of rows are read by these."""

import unicodedata

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
NUMBER = r"(?i)[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf(inity)?)"
COMMAS_GROUP_THOUSANDS = r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"
POINTS_GROUP_THOUSANDS = r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d*"
_GROUP_MARK = ("(\\d)[ \u00a0\u2009\u202f'\u2019](\\d{3})", r"\1\2")
TYPOGRAPHY = (
    ("\u2212", "-"),
    (r"(\d)[dD]([+-]?\d)", r"\1e\2"),
    _GROUP_MARK,
    _GROUP_MARK,  # again, since a match takes up the digit that the next group's needs
)
"""Patterns and replacements: typeset minus signs, Fortran's 1D3, blanks or apostrophes between thousands."""
AMBIGUOUS_COMMA = "is ambiguous: its comma could mark decimals or thousands. Use a decimal point"


def label_text(cell: object) -> str:
    """Return a cell as a name: the number 7.0 is the name "7". Accents get one spelling."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", str(cell).strip())
