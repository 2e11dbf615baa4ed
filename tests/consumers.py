"""What two other programs ask of a bias file, by their source. Nothing here uses phasebias.

GREAT-PVT: gcoders/upd.cpp, gdata/gupd.cpp and gambfix/gambiguity.cpp.
PRIDE PPP-AR: lib/read_bias.f90, lib/rdrnxoi3.f90 and the script pdp3.sh.
"""

from bisect import bisect_left
from collections import defaultdict


class GreatPvt:
    """One upd file, as GREAT-PVT takes it."""

    def __init__(self, path):
        title, *lines = path.read_text().splitlines()
        self.lane = title.partition("_")[2].strip()
        assert title.startswith("% U") and self.lane in ("WL", "NL", "EWL"), "unknown upd mode"
        self.epochs, time = defaultdict(dict), None
        for line in lines[: lines.index("EOF")]:
            assert line[0] in " x", "any other line ends the reading"
            if line[1:11] == "EPOCH-TIME":
                _, mjd, second = line.split()
                time = int(mjd) * 86_400 + float(second)
            elif line[0] == " ":
                name, value, sigma, stations = line.split()
                self.epochs[time][name] = float(value), float(sigma), int(stations)
        self.times = sorted(self.epochs)

    def correction(self, name, time=None):
        """What it adds to a float ambiguity; None if it has no use for the satellite. Time 0 is MJD 0."""
        most_sigma, least_stations, sign = 0.2, 3, -1
        if self.lane == "NL":
            most_sigma, least_stations, sign = 0.1, 4, 1
            following = self.times[bisect_left(self.times, time) :][:1]
            if not following or following[0] - time >= 30:
                return None
            time = following[0]
        value, sigma, stations = self.epochs[time].get(name, (0.0, 1e4, 0))
        is_none = self.lane == "EWL" and value == 0
        return None if sigma > most_sigma or stations < least_stations or is_none else sign * value


class PridePppAr:
    """One day's Bias-SINEX, as PRIDE PPP-AR takes it."""

    def __init__(self, path):
        lines = path.read_text().splitlines()
        assert "%=ENDBIA" in lines[-1], "it stops with an error"
        model = next((line.split()[1] for line in lines if "APC_MODEL" in line), "")
        self.applies_antenna_offsets = not model.startswith("N")
        self.bins = {}
        for line in lines[lines.index("+BIAS/SOLUTION") :]:
            if "OSB" in line[:5] and not line[15:19].strip():
                assert line[65:69] == "ns  ", "it takes every value for nanoseconds"
                first, last = (
                    int(line[44:49]),
                    int(line[59:64]) + 86_400 * (int(line[55:58]) - int(line[40:43])),
                )
                self._fill((line[11:14], line[25:28]), first, last, float(line[70:91]))

    def _fill(self, key, first, last, value):
        """The first row of a code sets the length of its bins. A row fills the bin of its end too."""
        length = last - first + ((last - first) % 10 == 9)
        length, values = self.bins.setdefault(key, (30 if 86_400 % length else length, {}))
        values |= dict.fromkeys(range(first // length, last // length + 1), value)

    def osb(self, name, code, second):
        """The nanoseconds that it subtracts from an observation; None if it has none."""
        length, values = self.bins.get((name, code), (1, {}))
        return values.get(second // length)
