"""Which calibration counts for a satellite or a station, among those of all antenna files.

Entries of another generation than the products' are never used. Among the rest that are valid at the
time, the most specific wins: the antenna's own serial number, then its type and radome, then its type
without a radome. Then the later release wins, since an old one does not know that a satellite was
replaced; then the entry that became valid later; then the file that was given later.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from logging import WARNING

import numpy as np

from phasebias.formats.model_records import Antenna, AntennaEntry, ModelName, Mounting
from phasebias.messages import NOTE, InputError, some
from phasebias.observations.products.once import Once
from phasebias.signals import BANDS
from phasebias.times import SECOND

_NO_RADOME = "NONE"
_GPS_BANDS = [band for band in BANDS if band[0] == "G"]
_FARTHEST_BAND = 100e6
"""In hertz. L2 may stand in for E5a or B3I, and L1 may not."""


def is_of(entry: AntennaEntry, generation: str) -> bool:
    """Say whether an entry may be of a generation. Either may be unknown."""
    return not generation or entry.model.generation in ("", generation)


def usual_model(entries: Iterable[AntennaEntry]) -> ModelName:
    """Return the latest release of the commonest generation among the satellites' entries."""
    models = [entry.model for entry in entries if entry.is_satellite and entry.model.generation]
    if not models:
        return ModelName()
    generation = Counter(model.generation for model in models).most_common(1)[0][0]
    return max(
        (model for model in models if model.generation == generation), key=lambda model: model.week or 0
    )


class Antennas:
    """Looks calibrations up, from any thread, and says once what it lacks or stands in for."""

    def __init__(
        self, entries: Iterable[AntennaEntry], generation: str, satellites: Collection[str], strict: bool
    ):
        """`entries` are in the order given; `satellites` are those that have orbits and clocks."""
        self._generation, self._satellites, self._strict = generation, satellites, strict
        self._by_satellite: dict[str, list[AntennaEntry]] = defaultdict(list)
        self._by_kind: dict[str, list[AntennaEntry]] = defaultdict(list)
        for entry in entries:
            if entry.is_satellite:
                self._by_satellite[entry.serial].append(entry)
            else:
                self._by_kind[entry.kind].append(entry)
        self._read: dict[AntennaEntry, Antenna | None] = {}
        self._once = Once()

    def __bool__(self) -> bool:
        return bool(self._by_kind or self._by_satellite)

    def has_satellite(self, satellite: str, time: int) -> bool:
        """Say, without a warning, whether a satellite has a calibration."""
        return self._best(self._by_satellite.get(satellite, []), time) is not None

    def of_satellite(self, satellite: str, time: int, bands: Collection[str]) -> Antenna | None:
        """Return a satellite's calibration, if there is one that has `bands`."""
        entry = self._best(self._by_satellite.get(satellite, []), time)
        if entry is None:
            self._warn_of_satellites(satellite, time)
            return None
        antenna = self._numbers(entry)
        return antenna and self._having(_on_all_its_bands(antenna), bands, f"the {entry.kind} satellites")

    def of_receiver(self, mounting: Mounting, time: int, bands: Collection[str]) -> Antenna | None:
        """Return a station's calibration, if there is one that has `bands` or GPS bands near them."""
        entry = self._receiver_entry(mounting, time)
        antenna = self._numbers(entry) if entry else None
        if antenna is None:
            return None
        stand_ins = _stand_ins(antenna)
        if any(band in stand_ins for band in bands or BANDS):
            note = "A band for which a receiver antenna has no calibration takes the nearest GPS band's."
            self._once.say(NOTE, note)
        filled = antenna.bands | {band: antenna.bands[other] for band, other in stand_ins.items()}
        return self._having(replace(antenna, bands=filled), bands, f"the antenna {antenna.kind}")

    def _receiver_entry(self, mounting: Mounting, time: int) -> AntennaEntry | None:
        of_kind = self._by_kind.get(mounting.kind, [])
        radome = mounting.radome or _NO_RADOME
        for wanted in ((radome, mounting.serial), (radome, ""), (_NO_RADOME, "")):
            fitting = [entry for entry in of_kind if (entry.radome or _NO_RADOME, entry.serial) == wanted]
            if entry := self._best(fitting, time):
                if wanted[0] != mounting.radome:
                    self._tell_of_radome(mounting)
                return entry
        self._warn_of_receiver(mounting, of_kind)
        return None

    def _best(self, entries: list[AntennaEntry], time: int) -> AntennaEntry | None:
        """An entry of no known release is the user's own, and counts as the latest."""
        usable = [entry for entry in entries if is_of(entry, self._generation) and _is_valid(entry, time)]
        return max(
            reversed(usable),
            key=lambda entry: (entry.model.week or math.inf, entry.valid.first),
            default=None,
        )

    def _numbers(self, entry: AntennaEntry) -> Antenna | None:
        """Read an entry once. Two threads may both do so, and get the same."""
        if entry not in self._read:
            try:
                self._read[entry] = entry.read()
            except InputError as error:
                if self._strict:
                    raise
                name = entry.serial if entry.is_satellite else entry.kind
                self._once.say(WARNING, f"{error} Until then {name} has no calibration.")
                self._read[entry] = None
        return self._read[entry]

    def _having(self, antenna: Antenna, bands: Collection[str], name: str) -> Antenna | None:
        if lacking := [band for band in bands if band not in antenna.bands]:
            self._once.say(
                WARNING, f"The antenna files have no band {some(lacking)} for {name}. Add one that has."
            )
            return None
        return antenna

    def _warn_of_satellites(self, satellite: str, time: int) -> None:
        """Name at once all that a system lacks."""
        of_system = {satellite, *(name for name in self._satellites if name[0] == satellite[0])}
        lacking = sorted(name for name in of_system if not self._best(self._by_satellite.get(name, []), time))
        message = (
            f"The antenna files have no calibration of {some(lacking)} for the time of the observations, "
            f"so no narrow lane there. Give the latest release of {self._generation or 'the model'}."
        )
        self._once.say(WARNING, message)

    def _tell_of_radome(self, mounting: Mounting) -> None:
        if mounting.radome:
            cause = f"{mounting.kind} has no calibration under the radome {mounting.radome}"
        else:
            cause = f"{mounting.kind} is given without a radome"
        self._once.say(NOTE, f"The antenna {cause}. Took the one for {_NO_RADOME}, as the IGS does.")

    def _warn_of_receiver(self, mounting: Mounting, of_kind: list[AntennaEntry]) -> None:
        if not mounting.kind:
            self._once.say(WARNING, "A station's header names no antenna. Fill in its ANT # / TYPE.")
            return
        name = f"{mounting.kind} {mounting.radome}".strip()
        others = sorted({entry.model.generation for entry in of_kind if not is_of(entry, self._generation)})
        if others and not any(is_of(entry, self._generation) for entry in of_kind):
            message = f"The antenna {name} is calibrated in {some(others)}, and not in {self._generation}."
        else:
            message = f"The antenna files have no calibration of the antenna {name}."
        self._once.say(WARNING, f"{message} Check the name in the header, or add a file that has it.")


def _is_valid(entry: AntennaEntry, time: int) -> bool:
    """Files end a day at 23:59:59 or at 23:59:59.9999999; both reach to midnight."""
    return entry.valid.first <= time and time // SECOND <= entry.valid.last // SECOND


def _stand_ins(antenna: Antenna) -> dict[str, str]:
    """Return, for each band that an antenna lacks, one of the same frequency or the nearest of GPS."""
    stand_ins = {}
    calibrated = [band for band in BANDS if band in antenna.bands]
    for band in BANDS.keys() - antenna.bands.keys():
        apart = {other: abs(BANDS[other].hertz - BANDS[band].hertz) for other in calibrated}
        near = [
            other
            for other in apart
            if not apart[other] or (other in _GPS_BANDS and apart[other] < _FARTHEST_BAND)
        ]
        if near:
            stand_ins[band] = min(near, key=apart.__getitem__)
    return stand_ins


def _on_all_its_bands(antenna: Antenna) -> Antenna:
    """Most satellites have one ionosphere-free calibration, repeated for some bands. It holds for all."""
    given = list(antenna.bands.values())
    if len(given) < 2 or not all(
        np.array_equal(band.offset, given[0].offset) and np.array_equal(band.pattern, given[0].pattern)
        for band in given
    ):
        return antenna
    own = [band for band in BANDS if band[0] == antenna.serial[0]]
    return replace(antenna, bands=dict.fromkeys(own, given[0]) | antenna.bands)
