"""What the terminal says of the losses in reading: who gives nothing, who loses much, and why."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from logging import WARNING
from statistics import median

from phasebias.messages import NOTE, count, log, some
from phasebias.names import station_of
from phasebias.observations.losses import Link, Losses, Reason
from phasebias.signals import LANES, band_of
from phasebias.times import Span, show_span

_TOLD_IN_SUM = {
    Reason.NO_ORBIT: "that the orbits do not cover",
    Reason.BELOW_HORIZON: "that the orbits put below the horizon, so that those must be wrong",
    Reason.NO_CODE_BIAS: "that the code biases, given or estimated, do not cover",
    Reason.GEOSTATIONARY: "of geostationary satellites, whose multipath never averages out",
    Reason.NO_PRECISE_PRODUCT: "of a narrow lane or band that the orbits, clocks or antennas do not cover",
    Reason.NO_ATTITUDE: "of a narrow lane or band, of satellites in eclipse or in a turn",
}
"""The reasons that lie with the satellites. Each text goes on from "Dropped 60 observations"."""
_CAUSES = {
    Reason.DAMAGED: "the file is damaged",
    Reason.UNUSED_SYSTEM: "only systems are tracked of which no signal is formed",
    Reason.NOT_TRACKED: "code and phase are not tracked on both frequencies",
    Reason.INCOMPLETE: "a code or a phase is missing at those epochs",
    Reason.HALF_CYCLE: "the phases have half cycles, by their flags or by the header's wavelength factor",
    Reason.GEOSTATIONARY: "the satellites are geostationary",
    Reason.NO_ORBIT: "the orbits do not cover the observations",
    Reason.BELOW_HORIZON: "the orbits put the satellites below the horizon",
    Reason.BELOW_MASK: "the observations are below --mask",
    Reason.IMPLAUSIBLE: "codes and phases measure different ranges: check the header's types, and the units",
    Reason.LOST_LOCK: "flags of loss of lock cut the arcs into pieces shorter than --min-arc",
    Reason.SHORT_ARC: "all arcs are shorter than --min-arc",
    Reason.OUTLIER: "the values are outliers",
    Reason.NO_CODE_BIAS: "no code bias is known for the codes that are tracked",
}
_OF_A_BAND = {Reason.NOT_TRACKED: "the station's usual code and phase are not tracked"}
_OF_A_SHARE = {Reason.SHORT_ARC: "gaps and slips cut the arcs shorter than --min-arc"}
_NO_FAULT = (Reason.NOT_SAMPLED, Reason.DUPLICATE, Reason.THINNED, Reason.BELOW_MASK, Reason.GEOSTATIONARY)
"""These cost what nobody would miss."""
_MUCH, _TIMES_THE_OTHERS = 0.25, 3
"""A member loses much if that is this share more than so many times the usual share."""
_LEAST_OBSERVATIONS = 100
"""A satellite that only rises or sets within the span has fewer. If it gives nothing, that is only noted."""
_NEVER_ORDINARY = (Reason.HALF_CYCLE, Reason.NOT_TRACKED, Reason.DAMAGED, Reason.IMPLAUSIBLE)
_TELLING = 0.2
"""Faults that cost a smaller share of what is lost are not its cause."""


@dataclass
class _Member:
    """A station's or a satellite's observations of one signal."""

    kept: int = 0
    lost: Counter[Reason] = field(default_factory=Counter)

    @property
    def faulty(self) -> int:
        return sum(size for reason, size in self.lost.items() if reason not in _NO_FAULT)

    @property
    def share(self) -> float:
        return self.faulty / max(self.faulty + self.kept, 1)

    @property
    def is_told_in_sum(self) -> bool:
        """Whether most of what was tracked in full is lost for reasons that `tell_in_sum` gives."""
        apart = (Reason.NOT_TRACKED, Reason.INCOMPLETE, Reason.NOT_SAMPLED, Reason.BELOW_MASK)
        tracked = self.lost.total() - sum(self.lost[reason] for reason in apart)
        return 2 * sum(self.lost[reason] for reason in _TOLD_IN_SUM) > tracked

    @property
    def cause(self) -> Reason:
        """The commonest reason; a fault, unless those are few."""
        seeks_a_fault = self.faulty >= _TELLING * self.lost.total()
        return max(
            self.lost,
            key=lambda why: (why in _CAUSES, seeks_a_fault and why not in _NO_FAULT, self.lost[why]),
        )


def main_cause(losses: Losses) -> str:
    """Return why nothing is left, as a clause. A signal that is not tracked says least."""
    whole = _Member()
    for (_, reason), size in losses.dropped.items():
        whole.lost[reason] += size
    for telling_little in (Reason.UNUSED_SYSTEM, Reason.NOT_TRACKED):
        if any(reason in _CAUSES and reason is not telling_little for reason in whole.lost):
            del whole.lost[telling_little]
    if not whole.lost:
        return ""
    if whole.cause is Reason.NOT_TRACKED:
        signals = sorted({link.signal for link, _ in losses.dropped} & LANES.keys())
        bands = ", ".join(f"{signal} takes {' and '.join(LANES[signal])}" for signal in signals)
        return (
            f"{_CAUSES[whole.cause]} ({bands or 'a lane takes two bands'}; --signal-table can choose others, "
            "and --signal G:L1 takes one alone)"
        )
    return _CAUSES.get(whole.cause, "")


def tell_in_sum(losses: Losses) -> None:
    """Warn once of each reason that lies with the satellites. Eclipses come every day, and get a note."""
    for reason, text in _TOLD_IN_SUM.items():
        by_link: Counter[Link] = Counter()
        for (link, why), size in losses.dropped.items():
            if why is reason and ("narrow" in text or not link.signal.endswith("NL")):
                of_any_lane = link._replace(signal="")  # a record that two lanes lose is one observation
                by_link[of_any_lane] = max(by_link[of_any_lane], size)
        if by_link:
            satellites = sorted({link.satellite for link in by_link})
            log.log(
                NOTE if reason is Reason.NO_ATTITUDE else WARNING,
                f"Dropped {count(by_link.total(), 'observation')} {text}: "
                f"{count(len(satellites), 'satellite')} ({some(satellites)}).",
            )


def tell_of_members(
    losses: Losses, kept: Counter[Link], spans: Mapping[str, Span], asked: Collection[str]
) -> None:
    """Name the stations and satellites that give nothing, or lose much. `spans` are the stations' times."""
    losses = losses.where(lambda link, _: not link.signal.endswith("NL"))
    giving = {_station(link) for link in kept}
    for station in sorted(spans.keys() - giving - {link.receiver for link in kept}):
        cause = main_cause(_of_station(losses, station)) or "it has none of the systems that were asked for"
        log.warning(f"{station} gives nothing: {cause}. Its data are of {show_span(*spans[station])}.")
    losses = losses.where(lambda link, _: _station(link) in giving)
    for signal in sorted({link.signal for link, _ in losses.dropped if ":" in link.signal}):
        _tell_of_signal(signal, losses, kept, is_optional=signal.endswith("EWL") and signal not in asked)


def _station(link: Link) -> str:
    return station_of(link.receiver)


def _of_station(losses: Losses, station: str) -> Losses:
    return losses.where(lambda link, _: _station(link) == station)


def _tell_of_signal(signal: str, losses: Losses, kept: Counter[Link], is_optional: bool) -> None:
    """Many lack an extra-wide lane's signals. That is no news while the lane `is_optional`."""
    stations: dict[str, _Member] = defaultdict(_Member)
    satellites: dict[str, _Member] = defaultdict(_Member)
    for link, size in kept.items():
        if link.signal == signal:
            stations[_station(link)].kept += size
            satellites[link.satellite].kept += size
    own = losses.where(
        lambda link, why: link.signal == signal and not (is_optional and why is Reason.NOT_TRACKED)
    )
    for (link, reason), size in own.dropped.items():
        satellites[link.satellite].lost[reason] += size
    silent = {name for name, member in satellites.items() if not member.kept}
    told = {name for name in silent if satellites[name].is_told_in_sum}
    for (link, reason), size in own.dropped.items():
        station = stations[_station(link)]
        lies_with_the_satellite = link.satellite in told or (link.satellite in silent and station.kept)
        if not lies_with_the_satellite:
            station.lost[reason] += size
    _tell_of_kind(signal, stations, is_optional, are_satellites=False)
    if len(silent) < len(satellites):
        untold = {name: member for name, member in satellites.items() if name not in told}
        _tell_of_kind(signal, untold, is_optional, are_satellites=True)


def _tell_of_kind(
    signal: str, members: Mapping[str, _Member], is_optional: bool, are_satellites: bool
) -> None:
    """Give one line for each cause of silence, and one for each cause of heavy loss."""
    silent: dict[Reason, list[str]] = defaultdict(list)
    losing: dict[Reason, list[str]] = defaultdict(list)
    for name, member in sorted(members.items()):
        if (
            not member.lost
            or member.cause not in _CAUSES
            or (are_satellites and member.cause in _TOLD_IN_SUM)
        ):
            continue
        others = [other.share for other in members.values() if other is not member and other.kept]
        if not member.kept:
            silent[member.cause].append(name)
        elif member.faulty >= _LEAST_OBSERVATIONS and member.share > _much(others):
            losing[member.cause].append(f"{name} ({member.share:.0%})")
    for cause, names in silent.items():
        few = (
            max(members[name].faulty for name in names) < _LEAST_OBSERVATIONS and cause not in _NEVER_ORDINARY
        )
        why = _OF_A_BAND.get(cause, _CAUSES[cause]) if band_of(signal) else _CAUSES[cause]
        level = NOTE if is_optional or (few and are_satellites) else WARNING
        log.log(level, f"{signal}: {some(names)} give{'s' * (len(names) == 1)} nothing: {why}.")
    for cause, names in losing.items():
        why = _OF_A_SHARE.get(cause, _CAUSES[cause])
        text = f"{signal}: much is lost of {some(names)}: {why}. losses.parquet has the counts."
        log.log(NOTE if is_optional else WARNING, text)


def _much(others: list[float]) -> float:
    """Return the share beyond which a loss stands out from the others'."""
    usual = median(others) if others else 0.0
    return _MUCH + min(_TIMES_THE_OTHERS * usual, usual + _MUCH)
