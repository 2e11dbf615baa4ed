"""The layout of a RINEX navigation file, of version 2, 3 or 4: which lines make up which ephemeris."""

import re
from collections import Counter
from dataclasses import dataclass

from phasebias.formats.damage import Damage
from phasebias.formats.joined_files import Part
from phasebias.formats.rinex_family import TYPE_COLUMN

_EXPONENT = re.compile(r"[DEde][-+]?\d{2,3}$")
_RECORD_BREAK = re.compile(r"\n(?= ?\S)")
_STRAY_HEADER_LINE = re.compile(r"^.*(?:COMMENT|END OF HEADER) *$", re.MULTILINE)
_KEPLERIAN_SYSTEMS = "GECJ"
_FIRST_LINE = re.compile(
    r"(?P<system>[A-Z]?) ?(?P<number>\d{1,3}) +(?P<time>\d{1,4}(?: +\d\d?){4} +\d\d?(?:\.\d)?)"
)
_ANNOUNCEMENT = re.compile(r"> +(?:STO|EOP|ION|EPH +(?P<satellite>[A-Z][ \d]\d) +(?P<message>\w+))")
_SYSTEM_OF_WORD = {"GALILEO": "E", "BEIDOU": "C", "COMPASS": "C", "BDS": "C", "QZS": "J", "GLONASS": "R"}
_SYSTEM_OF_TYPE = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "C": "C", "J": "J", "Q": "J"}
"""Version 2 gives satellites by their numbers alone, and their system in the header."""
_QZSS_FROM = 93
"""There, J01 may be 193, or 93 for lack of a column."""
_ORDINARY_MESSAGES = ("", "LNAV", "INAV", "FNAV", "D1", "D2")
_ORDINARY_LINES = 7
_LINES = {"CNAV": 8, "CNV1": 9, "CNV2": 9, "CNV3": 8} | dict.fromkeys(_ORDINARY_MESSAGES, _ORDINARY_LINES)
"""By message: the lines after the first."""
_ORBIT_LINES = 5
_FEWEST_LINES, _MOST_LINES_OF_A_STATE_VECTOR = 3, 4
"""Those of GLONASS and SBAS."""


@dataclass(slots=True)
class NavigationRecord:
    """A first line, and the indented lines under it."""

    line: int
    first: str
    lines: list[str]
    """Those that are not blank."""
    satellite: str = ""
    """Empty if the first line cannot be read."""
    clock_time: str = ""
    message: str = ""
    """Such as "CNAV"; only version 4 says."""
    is_keplerian: bool = False


def whole_records(part: Part, is_last: bool, damage: Damage) -> list[NavigationRecord]:
    """Return the Keplerian ephemerides that have all their lines. `is_last` of the files joined."""
    records = _as_written(part)
    lines_of = _lines_by_message(records)
    whole = []
    for record in records:
        fault = _fault(record, lines_of, damage)
        if record is records[-1] and is_last and _is_cut(record, lines_of):
            damage.ends_early(part.last_line, "its whole ephemerides")
        elif fault:
            damage.add(record.line, fault)
        if not fault and record.is_keplerian:
            whole.append(record)
    if is_last and not records and "END OF HEADER" not in part.text:
        damage.ends_early(part.last_line, "its whole ephemerides")
    return whole


def _system_in(first_line: str) -> str:
    text = first_line.upper()
    named = [system for word, system in _SYSTEM_OF_WORD.items() if word in text]
    return named[0] if named else _SYSTEM_OF_TYPE.get(text[TYPE_COLUMN - 1 :].lstrip()[:1], "")


def _as_written(part: Part) -> list[NavigationRecord]:
    system = _system_in(part.text[:1000].lstrip("\n").partition("\n")[0])
    start = _body_start(part.text)
    body, line = part.text[start:], part.line_at(start)
    if "COMMENT" in body or "END OF HEADER" in body:
        body = _STRAY_HEADER_LINE.sub("", body)
    records: list[NavigationRecord] = []
    for block in _RECORD_BREAK.split(body):
        lines = [text for written in block.split("\n") if (text := written.rstrip())]
        if lines:
            record = _opened(line + block.count("\n", 0, block.find(lines[0])), lines, system)
            if record.satellite and records and _awaits_its_first_line(records[-1]):
                _join(records.pop(), record)
            records.append(record)
        line += block.count("\n") + 1
    return records


def _body_start(text: str) -> int:
    """The first record ends a header that has lost its last line."""
    for line in re.finditer(".+", text):
        written = line[0].rstrip()
        if "END OF HEADER" in written:
            return line.end()
        is_record = _FIRST_LINE.match(written) and _ends_whole(written)
        if is_record or (_ANNOUNCEMENT.match(written) and not written.endswith("COMMENT")):
            return line.start()
    return len(text)


def _ends_whole(line: str) -> bool:
    """A line that does not end in an exponent was cut short."""
    return _EXPONENT.search(line, len(line) - len("E+000")) is not None


def _opened(number: int, lines: list[str], system: str) -> NavigationRecord:
    first = lines.pop(0)
    found = _FIRST_LINE.match(first)
    if not found or not _ends_whole(first) or not (found["system"] or system):
        return NavigationRecord(number, first, lines)
    system, prn = found["system"] or system, int(found["number"])
    if system in "GJ" and prn % 100 >= _QZSS_FROM:
        system, prn = "J", prn % 100 - _QZSS_FROM + 1
    is_keplerian = system in _KEPLERIAN_SYSTEMS
    return NavigationRecord(number, first, lines, f"{system}{prn:02}", found["time"], "", is_keplerian)


def _awaits_its_first_line(record: NavigationRecord) -> bool:
    return record.first.startswith("> EPH") and not record.lines


def _join(announcement: NavigationRecord, record: NavigationRecord) -> None:
    """Give a record of version 4 its message. One that is announced as another satellite's has none."""
    found = _ANNOUNCEMENT.match(announcement.first)
    is_own = found is not None and found["satellite"].replace(" ", "0") == record.satellite
    record.message = found["message"] if found and is_own else announcement.first[2:]


def _lines_by_message(records: list[NavigationRecord]) -> dict[str, int]:
    """Where none of several ephemerides has the lines of the standard, their writer has its own count."""
    lines_of = dict(_LINES)
    sizes = Counter((record.message, len(record.lines)) for record in records if record.is_keplerian)
    for (message, size), seen in reversed(sizes.most_common()):
        if message in _LINES and not sizes[message, _LINES[message]] and seen > 1 and size >= _ORBIT_LINES:
            lines_of[message] = size
    return lines_of


def _fault(record: NavigationRecord, lines_of: dict[str, int], damage: Damage) -> str:
    """Return what makes a record unusable. Lines that it has too many, from the next one, are taken off."""
    if not record.satellite:
        announced = _ANNOUNCEMENT.match(record.first)
        is_no_ephemeris = announced is not None and not announced["satellite"]
        return "" if is_no_ephemeris else "this record cannot be read, and was left out"
    if not record.is_keplerian:
        is_old_kind = record.satellite[0] in "RS" and record.message in ("", "FDMA", "SBAS")
        if is_old_kind and len(record.lines) > _MOST_LINES_OF_A_STATE_VECTOR + 1:
            return "the record after this one has lost its first line, and was left out"
        return ""
    if record.message not in lines_of:
        return f"this ephemeris of {record.satellite} is announced as '{record.message}', and was left out"
    size = lines_of[record.message]
    if len(record.lines) >= size + _FEWEST_LINES:
        damage.add(record.line + size + 1, "this record has lost its first line, and was left out")
        del record.lines[size:]
    if len(record.lines) != size:
        has = f"{len(record.lines) + 1} of {size + 1} lines"
        return f"this ephemeris of {record.satellite} has {has}, and was left out"
    for number, line in enumerate(record.lines[_ORBIT_LINES:], record.line + _ORBIT_LINES + 1):
        if not _ends_whole(line):
            damage.add(number, "this line is cut short; it holds no part of the orbit")
    return ""


def _is_cut(last: NavigationRecord, lines_of: dict[str, int]) -> bool:
    """Say whether the last record of a file stops short."""
    if not last.lines or not _ends_whole(last.lines[-1]):
        return True
    if last.is_keplerian:
        return len(last.lines) < lines_of.get(last.message, 0)
    return bool(last.satellite) and len(last.lines) < _FEWEST_LINES
