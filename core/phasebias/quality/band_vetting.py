"""Weigh and screen bands, by the narrow lane's own steps. Two bands keep the same rows and arcs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.messages import InputError, log
from phasebias.network.modelling import ModelOptions
from phasebias.network.near_stations import links
from phasebias.numerics import Array
from phasebias.observations.narrow_rows import pieces_of_arcs
from phasebias.observations.phase_columns import RESIDUAL, markers_of, stations_of
from phasebias.quality.phase_vetting import PhaseVetting
from phasebias.signals import Lane, band_of, ionosphere_free_weights, lane_of_set, wavelength_of

MOST_STATIONS, MOST_ARCS = 20, 1500
"""For two bands together, whose matrices are dense."""
_TOO_FAR = 10e3
"""Metres. Beyond this, a model without the ionosphere is warned of (de Jonge 1998, 4.2.2)."""
_MOST_ROUNDS = 6
"""Of screening and weighing. Large slips swell the sigmas, and so hide the small ones until they are cut."""
_KEY = ["epoch", "receiver", "satellite"]


class VettedBands(NamedTuple):
    """One table for each band, and what screening found."""

    rows: list[pd.DataFrame]
    faults: list[pd.DataFrame]


def vet_bands(
    bands: Sequence[pd.DataFrame], ionosphere: str, options: ModelOptions, screening: bool
) -> VettedBands:
    """Return the rows that all the `bands` have and that pass, with their sigmas.

    Without an ionosphere each band is tested alone, and else the two's ionosphere-free combination.
    """
    bands = _in_common(bands)
    _check_size(bands)
    if ionosphere == "none":
        _warn_of_distances(bands[0])
    names = [band_of(own["signal"].iloc[0]) or "" for own in bands]
    tested = [[place] for place in range(len(bands))] if ionosphere == "none" else [[0, 1]]
    faults = []
    for places in tested:
        lane = lane_of_set([names[place] for place in places])
        steps = PhaseVetting(lane, replace(options, clocks="free"))
        rows = as_one_phase([bands[place] for place in places], lane)
        was_weighed = "phase_sigma" in rows
        rows = rows if was_weighed else steps.weighed(rows)
        for _ in range(_MOST_ROUNDS if screening else 0):
            rows, found = steps.screened(rows)
            faults.append(found)
            if was_weighed or not (found["kind"] == "slip").any():
                break
            rows = steps.weighed(rows)
        if places[0] == 0:
            rows = steps.with_positions_tried(rows)
        rows = rows[rows[RESIDUAL].notna()]
        changed = {"arc": pieces_of_arcs(rows), "marker_given": rows["marker_given"]}
        bands = [own.loc[rows.index].assign(**changed) for own in bands]
        for place in () if was_weighed else places:
            length = wavelength_of(bands[place]["signal"].iloc[0])
            bands[place]["sigma"] = rows["phase_sigma"] / _noise_gain(lane) / length
    return VettedBands([own.reset_index(drop=True) for own in bands], faults)


def _shares(lane: Lane) -> Array:
    """Return each band's share in the phase that is tested."""
    return np.ones(1) if lane.is_one_band else np.array(ionosphere_free_weights(*lane.hertz))


def _noise_gain(lane: Lane) -> float:
    return float(np.linalg.norm(_shares(lane)))


def as_one_phase(bands: Sequence[pd.DataFrame], lane: Lane) -> pd.DataFrame:
    """Return rows that carry a band, or two bands' ionosphere-free phase, as a wide lane's carry theirs."""
    shares = _shares(lane) * [wavelength_of(own["signal"].iloc[0]) for own in bands]
    rows = bands[0].assign(**{RESIDUAL: shares @ [own["value"].to_numpy() for own in bands]}, phase_arc=0.0)
    if all("sigma" in own and own["sigma"].notna().all() for own in bands):
        rows["phase_sigma"] = np.sqrt(shares**2 @ [own["sigma"].to_numpy() ** 2 for own in bands])
    return rows


def _in_common(bands: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return the rows that two bands both have, with an arc cut wherever either's is."""
    if len(bands) == 1:
        return list(bands)
    first, second = (own[_KEY].astype({"receiver": str, "satellite": str}).reset_index() for own in bands)
    both = first.merge(second, on=_KEY)
    if not len(both):
        raise InputError("The two bands have no observation in common. Solve each alone, like --signal G:L1.")
    first, second = (
        own.loc[both[name]].reset_index(drop=True)
        for own, name in zip(bands, ("index_x", "index_y"), strict=True)
    )
    arcs = pieces_of_arcs(first.assign(phase_arc=pd.factorize(second["arc"])[0]))
    return [first.assign(arc=arcs), second.assign(arc=arcs)]


def _check_size(bands: Sequence[pd.DataFrame]) -> None:
    rows, signals = bands[0], " and ".join(own["signal"].iloc[0] for own in bands)
    stations = stations_of(markers_of(rows).index).nunique()
    arcs = len(rows.drop_duplicates(["receiver", "satellite", "arc"]))
    if stations < 2:
        raise InputError(f"{signals}: it takes two stations or more, and only one has usable data. Add one.")
    if len(bands) > 1 and (stations > MOST_STATIONS or arcs > MOST_ARCS):
        raise InputError(
            f"{signals} together take up to {MOST_STATIONS} stations and {MOST_ARCS:,} arcs, and these are "
            f"{stations} and {arcs:,}. Split the network or the days, or solve the wide and narrow lanes."
        )


def _warn_of_distances(rows: pd.DataFrame) -> None:
    markers = markers_of(rows)
    one, other, length = max(links(markers.to_numpy()), key=lambda link: link[2])
    if length > _TOO_FAR:
        log.warning(
            f"{rows['signal'].iloc[0]}: {markers.index[one]} and {markers.index[other]} are "
            f"{length / 1e3:,.0f} km apart. Beyond {_TOO_FAR / 1e3:.0f} km the satellites' biases do not "
            "take up the ionosphere, and integers may be wrong. Take two bands, like --signal G:L1+L2, with "
            "--ionosphere weighted."
        )
