"""Which files, and which of a table's names, are one station. Two places are never one receiver."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations, count
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.records import Records
from phasebias.messages import NOTE, log, some
from phasebias.names import StationName, is_placeholder
from phasebias.numerics import Array, group_median

FARTHEST = 10e3
"""In metres. A site of a station's name that lies farther from it is another place."""
_ONE_PLACE = 100.0
"""In metres. Headers' positions, which a receiver may have found by itself, agree so well."""
_ONE_MARKER = 1.0
"""In metres. Positions so near were copied from one source."""
_SAME_PHASE, _LEAST_IN_COMMON = 0.3, 20
"""Two files of one receiver have the same phases, to so many cycles. So many records show that."""
_STANDARD_FILE_NAME = re.compile(r"\w{4}(\d\d[A-Z]{3}_|\d{3}[\dA-X](\d\d)?\.\d\d[OD])")


def usual_name(marker: str, file: Path) -> str:
    """Return what a file's station is called, unless another shares that: BRUX for `brux00BEL 13101M010`."""
    if not marker:
        return file.name[:4].upper()
    name = StationName.of(marker)
    if not name.code or name.receiver or not (name.monument or name.domes or name.description):
        return marker.upper()
    return name.code + ("" if name.monument.startswith("00") else name.monument)


@dataclass(frozen=True)
class _Occupation:
    """The stretches of one file that have one marker and one position."""

    stretches: list[Records]

    @property
    def first(self) -> Records:
        return self.stretches[0]

    @property
    def is_nameless(self) -> bool:
        return is_placeholder(self.first.station)

    @property
    def domes(self) -> str:
        return StationName.of(self.first.marker_number).domes

    @property
    def name_of_file(self) -> str:
        name = self.first.file.name.upper()
        return name[:4] if _STANDARD_FILE_NAME.match(name) else name.partition(".")[0] or name

    def why_apart(self, other: "_Occupation") -> str:
        """Return what shows that the two are not one receiver; nothing if they may be."""
        distance = float(np.linalg.norm(np.subtract(self.first.position, other.first.position)))
        if distance > _ONE_PLACE:
            return f"they are {distance / 1e3:,.1f} km apart"
        if self.domes and other.domes and self.domes != other.domes:
            return "their markers' numbers differ"
        if self.is_nameless or other.is_nameless:
            if np.isnan(distance) and self.name_of_file != other.name_of_file:
                return "they give no position"
        else:
            names = [StationName.of(own.first.station) for own in (self, other)]
            if distance < _ONE_MARKER:  # the words after a code may be edited
                names = [name._replace(description="") for name in names]
            if not names[0].may_be(names[1]):
                return "their markers' full names differ"
        if any(_measure_apart(own, theirs) for own in self.stretches for theirs in other.stretches):
            return "they have different phases at the same times"
        return ""


def _measure_apart(one: Records, other: Records) -> bool:
    """Say whether two stretches that overlap come from two receivers. A shift common to an epoch is none."""
    if one.system != other.system or one.time[-1] < other.time[0] or other.time[-1] < one.time[0]:
        return False
    code = next((code for code in one.flags if code in other.flags), None)
    if code is None:
        return False
    keys = [records.time // 10**8 * 100 + records.number for records in (one, other)]
    _, own, theirs = np.intersect1d(*keys, return_indices=True)
    difference = one.values[code][own] - other.values[code][theirs]
    both = np.isfinite(difference)
    if both.sum() < _LEAST_IN_COMMON:
        return False
    times, epoch = np.unique(one.time[own][both], return_inverse=True)
    deviation = difference[both] - group_median(difference[both], epoch, len(times))[epoch]
    return bool(np.mean(np.abs(deviation) > _SAME_PHASE) > 0.5)


def by_station(stretches: list[Records], taken: Collection[str]) -> dict[str, list[Records]]:
    """Return the stretches of some files by station. A name that is made up is none of the `taken`."""
    namesakes: dict[str, list[_Occupation]] = defaultdict(list)
    for occupation in _occupations(stretches):
        namesakes[usual_name(occupation.first.station, occupation.first.file)].append(occupation)
    stations = {}
    for name, occupations in namesakes.items():
        places, cause = _places(occupations)
        names = [name] if len(places) == 1 else _distinct_names(name, places, {*taken, *namesakes} - {name})
        if len(places) > 1:
            listed = [f"{own} ({place[0].first.file})" for own, place in zip(names, places, strict=True)]
            log.warning(
                f"{len(places)} stations go by the name {name}, and {cause}. They were kept apart, as "
                f"{some(listed)}. If that is wrong, mend the headers."
            )
        for own_name, place in zip(names, places, strict=True):
            stations[own_name] = [records for occupation in place for records in occupation.stretches]
    return stations


def _occupations(stretches: list[Records]) -> list[_Occupation]:
    """Group a file's stretches by their marker. Where the time starts over, another file was joined on."""
    occupations: list[_Occupation] = []
    latest: dict[tuple[Path, str, str, str], _Occupation] = {}
    for records in stretches:
        key = records.file, records.station, records.marker_number, str(records.position)
        earlier = latest[key].stretches if key in latest else []
        before = next((own for own in reversed(earlier) if own.system == records.system), None)
        if earlier and (before is None or before.time[-1] < records.time[0]):
            earlier.append(records)
        else:
            latest[key] = _Occupation([records])
            occupations.append(latest[key])
    return occupations


def _places(occupations: list[_Occupation]) -> tuple[list[list[_Occupation]], str]:
    """Put each with the first group that it does not contradict. Return the first contradiction too."""
    places: list[list[_Occupation]] = []
    cause = ""
    for occupation in occupations:
        for place in places:
            if not (why := next(filter(None, map(occupation.why_apart, place)), "")):
                place.append(occupation)
                break
            cause = cause or why
        else:
            places.append([occupation])
    return places, cause


def _distinct_names(shared: str, places: list[list[_Occupation]], taken: Collection[str]) -> list[str]:
    """Name each place by its marker in full, or by its file if it has none; failing that, by a number."""
    names = [own.name_of_file if own.is_nameless else own.first.station.upper() for own, *_ in places]
    alike = any(a.may_be(b) for a, b in combinations(map(StationName.of, names), 2))
    if not alike and not any(name in taken for name in names):
        return names
    numbered = (f"{shared}-{number}" for number in count(1) if f"{shared}-{number}" not in taken)
    return [next(numbered) for _ in places]


def names_apart(remembered: Mapping[Path, Mapping[str, Array]]) -> dict[Path, dict[str, str]]:
    """Return new names, by table, for the stations that an earlier table has at another place."""
    places: dict[str, Array] = {}
    renamed: dict[Path, dict[str, str]] = defaultdict(dict)
    for path, positions in remembered.items():
        for station, position in positions.items():
            name, numbers = station, count(2)
            while np.linalg.norm(places.setdefault(name, position) - position) > FARTHEST:
                name = f"{station}-{next(numbers)}"
            if name != station:
                log.warning(
                    f"{path}: its {station} is not where an earlier table has it, and goes by {name}."
                )
                renamed[path][station] = name
    return renamed


def with_receivers_renamed(frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Return observations with new names for some receivers, which may become one."""
    receiver = frame["receiver"].cat
    codes, categories = pd.factorize(
        pd.Index([names.get(name, name) for name in receiver.categories]), sort=True
    )
    return frame.assign(receiver=pd.Categorical.from_codes(codes[receiver.codes], categories))


def in_one_spelling(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return tables of observations in which `S002` and `s002` are one receiver, spelt as it is first met.

    Names that observe one satellite at one time are two receivers, however alike they look.
    """
    namesakes: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name in dict.fromkeys(name for frame in frames for name in frame["receiver"].unique()):
        parts = StationName.of(name)
        namesakes[parts.code or name, parts.description, parts.receiver].append(name)
    renamed: dict[str, str] = {}
    for first, *others in namesakes.values():
        pairs = combinations(map(StationName.of, [first, *others]), 2)
        if (
            others
            and all(a.is_marker_of(b) for a, b in pairs)
            and not _observe_at_once(frames, [first, *others])
        ):
            log.log(NOTE, f"Took {some(others)} for the receiver {first}.")
            renamed |= dict.fromkeys(others, first)
    return [with_receivers_renamed(frame, renamed) for frame in frames] if renamed else frames


def _observe_at_once(frames: list[pd.DataFrame], receivers: list[str]) -> bool:
    key = ["signal", "satellite", "epoch"]
    rows = pd.concat([frame.loc[frame["receiver"].isin(receivers), [*key, "receiver"]] for frame in frames])
    return bool(rows.drop_duplicates().duplicated(key).any())
