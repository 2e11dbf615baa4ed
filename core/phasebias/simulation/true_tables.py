"""The truth behind simulated codes and phases, as a solution of both lanes.

The wide lane's integer is N1 - N2, and the narrow lane's is N1. The narrow lane's biases are those of the
ionosphere-free phase. A satellite's counts from the product's clock, and so holds that clock's error.
A receiver's counts from the clock that its ionosphere-free codes would give without noise.
"""

import numpy as np
import pandas as pd

from phasebias.network.modelling import DAILY
from phasebias.network.solution import Solution
from phasebias.network.timescales import MODEL_COLUMN, SteadySide
from phasebias.numerics import Array, run_starts
from phasebias.observations.table import numbered_within
from phasebias.signals import LIGHT
from phasebias.simulation.fleets import ORIGIN, Fleet
from phasebias.simulation.measuring import Measured
from phasebias.simulation.sites import Station
from phasebias.simulation.sky import START
from phasebias.storage.frames import stacked
from phasebias.times import SECOND, labels


def station_truth(station: Station, fleet: Fleet, measured: Measured, seconds: Array) -> Solution:
    """Return a station's integers, biases and parameters in one system."""
    lane, own = fleet.lane, measured.biases
    narrow = ((own.free_phase - own.free_code)[:, None] - own.swing) / lane.narrow_wavelength
    seen = np.isin(np.arange(len(seconds)), measured.passes.epoch)[None]
    rows = _bias_rows("receiver", [station.name], seen, seconds)
    biases = [
        _of_signal(rows, lane.name, own.wide_lane[seen]),
        _of_signal(rows, lane.narrow_name, narrow[seen]),
    ]
    parameters = _parameters(station).assign(signal=lane.narrow_name)
    return Solution(_ambiguities(station, fleet, measured), stacked(biases), parameters=parameters)


def satellite_truth(fleet: Fleet, seen: Array, seconds: Array) -> Solution:
    """Return the satellites' biases wherever the mask `seen`, (satellites, epochs), has an observation.

    A range holds -(c true clock + phase bias) = -(c product's clock + lambda_NL narrow-lane bias).
    """
    lane, sampled = fleet.lane, (fleet.product_clocks[0].times - START) / SECOND
    true = np.array([np.interp(seconds, sampled, craft.clock_seconds) for craft in fleet.crafts])
    product = np.array([np.interp(seconds, sampled, clock.seconds) for clock in fleet.product_clocks])
    narrow = (fleet.biases.free_phase[:, None] + LIGHT * (true - product)) / lane.narrow_wavelength
    rows = _bias_rows("satellite", fleet.names, seen, seconds)
    with_clocks = _of_signal(rows, lane.narrow_name, narrow[seen]).assign(clock=product[seen])
    return Solution(biases=stacked([_of_signal(rows, lane.name, fleet.biases.wide_lane[seen]), with_clocks]))


def with_clock_product(biases: pd.DataFrame) -> pd.DataFrame:
    """Name the clock product on the narrow lanes' rows."""
    codes = np.where(biases["signal"].str.endswith(":NL"), 0, -1)
    return biases.assign(clock_product=pd.Categorical.from_codes(codes, [ORIGIN.name]))


def _ambiguities(station: Station, fleet: Fleet, measured: Measured) -> pd.DataFrame:
    """Satellites' biases never step by a cycle here, so the integers hold with steady satellites too."""
    passes, times = measured.passes, labels(measured.records.time, True)
    starts = run_starts(passes.arc)
    first, last = np.flatnonzero(starts), np.flatnonzero(np.roll(starts, -1))
    arcs = pd.DataFrame(
        {
            "signal": fleet.lane.name,
            "receiver": station.name,
            "satellite": np.array(fleet.names)[passes.satellite[first]],
            "arc": numbered_within(starts, run_starts(passes.satellite))[first],
            "start": times[first],
            "end": times[last],
            "value": (passes.integers[0] - passes.integers[1]).astype(float),
            "fixed": True,
            MODEL_COLUMN: str(SteadySide("satellites", DAILY)),
        }
    )
    return stacked([arcs, arcs.assign(signal=fleet.lane.narrow_name, value=passes.integers[0].astype(float))])


def _bias_rows(kind: str, names: list[str], seen: Array, seconds: Array) -> pd.DataFrame:
    owner, epoch = np.nonzero(seen)
    times = labels(START + SECOND * seconds[epoch], True)
    kinds, owners = _repeated(kind, len(times)), pd.Categorical.from_codes(owner, names)
    return pd.DataFrame({"epoch": times, "end": times, "kind": kinds, "name": owners})


def _of_signal(rows: pd.DataFrame, signal: str, cycles: Array) -> pd.DataFrame:
    return rows.assign(signal=_repeated(signal, len(rows)), value=cycles)[["signal", *rows, "value"]]


def _repeated(name: str, size: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(size, np.int8), [name])


def _parameters(station: Station) -> pd.DataFrame:
    """The delays are linear between their rows."""
    weather = station.weather
    series = {axis: value[None] for axis, value in zip("xyz", station.marker, strict=True)}
    series["zenith_delay"] = weather.hydrostatic + weather.wet
    series |= {"gradient_north": weather.north, "gradient_east": weather.east}
    seconds = np.concatenate([weather.seconds[: len(values)] for values in series.values()])
    return pd.DataFrame(
        {
            "signal": "",
            "kind": np.repeat(list(series), [len(values) for values in series.values()]),
            "name": station.name,
            "epoch": labels(START + SECOND * seconds, True),
            "value": np.concatenate(list(series.values())),
            **dict.fromkeys(["sigma", "float_value", "float_sigma"], np.nan),
        }
    )
