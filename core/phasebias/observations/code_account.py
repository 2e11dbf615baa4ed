"""What was done about the stations' codes: one note, a warning where they stay mixed, and the metadata."""

from collections import defaultdict

import numpy as np

from phasebias.formats import catalogue
from phasebias.messages import NOTE, count, log, some
from phasebias.observations.code_alignment import CodeInUse
from phasebias.observations.code_sources import CROSS_CORRELATED, PairBias

_COSTLY_BANDS = {"G1": "P1-C1", "G2": "P2-C2"}
"""The bands that carry different signals, with the bias between those. Elsewhere the codes are the
data and pilot parts of one signal, and differ far less."""


def tell_of_codes(uses: list[CodeInUse]) -> None:
    """Say in one line what the network itself had to supply, and warn of the codes that remain mixed."""
    by_band: dict[str, list[CodeInUse]] = defaultdict(list)
    for use in uses:
        by_band[use.band + use.fleet].append(use)
    mixed = {band: own for band, own in by_band.items() if len({use.refers_to for use in own}) > 1}
    done = [_what_moved(use, use.bias) for use in uses if use.bias and _is_news(use, use.bias)]
    done += [
        _on_another_code(own[0])
        for band, own in by_band.items()
        if band in _COSTLY_BANDS and band not in mixed and own[0].refers_to != own[0].reference
    ]
    if done:
        log.log(NOTE, f"Code biases: {'; '.join(done)}.")
    _warn_of_mixed(mixed)


def _is_news(use: CodeInUse, bias: PairBias) -> bool:
    """A file that was given for it needs no word, unless the receiver's type decided how it was used."""
    return bool(bias.estimated.any()) or use.code == CROSS_CORRELATED


def _what_moved(use: CodeInUse, bias: PairBias) -> str:
    pair, receivers = f"{use.band[0]} {use.refers_to}-{use.code}", some(use.receivers)
    if use.code == CROSS_CORRELATED and use.refers_to == "C2W":
        return f"C1W-C1C also on L2 of {receivers} (cross-correlation)"
    satellites = list(_estimated(use.band[0], bias))
    if not satellites:
        return f"{pair} from the files, for {receivers}"
    which = count(len(satellites), "satellite")
    if bias.stated.any():
        which = f"{some(satellites)}, which the files lack or contradict,"
    return f"{pair} of {which} estimated from {some(sorted(bias.stations))}, for {receivers}"


def _on_another_code(use: CodeInUse) -> str:
    return (
        f"all stations are on {use.band[0]} {use.refers_to}, so the biases refer to it, and differ from "
        f"published ones ({use.reference}) by up to 0.5 cycle unless you add {_remedy([use])}"
    )


def _remedy(uses: list[CodeInUse]) -> str:
    """Return the files that would move a costly band's codes onto its first."""
    stranded = {use.refers_to for use in uses} - {uses[0].reference}
    return catalogue.sources_of_code_bias(
        _COSTLY_BANDS["G1" if stranded == {CROSS_CORRELATED} else uses[0].band]
    )


def _warn_of_mixed(mixed: dict[str, list[CodeInUse]]) -> None:
    cause = "No file gives the bias between them, and no station tracks both"
    for band in _COSTLY_BANDS:
        if band in mixed:
            log.warning(
                f"Mixed codes remain: {_sides(mixed[band])}. {cause}. Arcs between the two kinds of receiver "
                f"will fix badly or wrongly, by up to 0.5 cycle a satellite. Add {_remedy(mixed[band])}."
            )
    if others := [_sides(own) for band, own in mixed.items() if band not in _COSTLY_BANDS]:
        log.warning(
            f"Mixed codes remain: {'; '.join(others)}. {cause}, so it stays in the arcs. "
            "Add a file of code biases that has these codes."
        )


def _sides(uses: list[CodeInUse]) -> str:
    """Return such as "G C1W at HERS against C1C at HERT"."""
    receivers: dict[str, list[str]] = defaultdict(list)
    for use in uses:
        receivers[use.refers_to] += use.receivers
    sides = [f"{code} at {some(sorted(names), 3)}" for code, names in receivers.items()]
    return f"{uses[0].band[0]} {' against '.join(sides)}"


def _estimated(system: str, bias: PairBias) -> dict[str, float]:
    """Return, by satellite, the nanoseconds that came from the network; of several days, the last."""
    cells = zip(*np.nonzero(bias.estimated), strict=True)
    values = {f"{system}{number:02}": float(bias.nanoseconds[day, number]) for day, number in cells}
    return {satellite: round(values[satellite], 3) for satellite in sorted(values)}


def code_records(uses: list[CodeInUse]) -> list[dict[str, object]]:
    """Return the account as plain data, for a result's metadata. docs/inputs.md describes the keys."""
    records = []
    for use in uses:
        record: dict[str, object] = {
            "band": use.band,
            "code": use.code,
            "receivers": use.receivers,
            "refers_to": use.refers_to,
            "source": _source(use.bias),
        }
        if use.bias and use.bias.estimated.any():
            record["measured_at"] = sorted(use.bias.stations)
            record["nanoseconds"] = _estimated(use.band[0], use.bias)
        records.append(record)
    return records


def _source(bias: PairBias | None) -> str:
    if bias is None:
        return "none"
    if not bias.estimated.any():
        return "file"
    return "file and network" if bias.stated.any() else "network"
