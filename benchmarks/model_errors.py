"""Print how far the model's ingredients are off on real days: the figures in the manual's pages on methods.

    python benchmarks/model_errors.py DATA [PART...]

DATA is a folder with the days' folders and models/.
"""

import argparse
import logging
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from narrow_days import DAYS, coordinates, files, given_positions, markers, prepared, rms

import phasebias
from phasebias.formats.dcb import read_dcb
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.rinex_observations import read_rinex
from phasebias.formats.sp3 import read_sp3
from phasebias.network.modelling import ModelOptions
from phasebias.observations.code_differences import CodePair, network_estimates, station_differences
from phasebias.physics.precise_clock import PreciseClock
from phasebias.physics.precise_orbit import PreciseOrbit
from phasebias.quality import phase_weights
from phasebias.quality.phase_vetting import PhaseVetting
from phasebias.signals import LIGHT, lanes

FIVE_MINUTE_ORBITS = ("net-2016-005/products/gbm*.sp3", "formats/sp3/COD*05M*")
HALF_MINUTE_CLOCKS = "day-2020-177/products/*30S_CLK.CLK.gz"
END_STEPS = [0, -1]
INNER_STEPS = slice(4, -4)
"""Those with five samples on either side."""
MILLIMETRES = 1000


def left_out(values, every):
    """Return the values between the samples that thinning keeps, as (steps, every - 1)."""
    steps = (len(values) - 1) // every
    return values[: steps * every].reshape(steps, every)[:, 1:]


def is_unbroken(times):
    return len(np.unique(np.diff(times))) == 1


def orbits(data):
    """Orbits thinned from 5 to 15 minutes: the 3D error in mm, by system."""
    figures = {}
    for path in files(data, *FIVE_MINUTE_ORBITS):
        errors = {}
        for name, orbit in read_sp3(path).items():
            if is_unbroken(orbit.times) and len(orbit.times) >= 288:
                found = PreciseOrbit(orbit.times[::3], orbit.positions[::3]).motion(orbit.times).position
                error = MILLIMETRES * np.linalg.norm(found - orbit.positions, axis=1)
                errors.setdefault(name[0], []).append(left_out(error, 3))
        for system in sorted(errors.keys() - {"R"}):
            error = np.array(errors[system])  # (satellites, steps, 2)
            inner, ends = error[:, INNER_STEPS], error[:, END_STEPS]
            figures[path.name, system] = {"inner": rms(inner), "ends": rms(ends), "worst": error.max()}
    return pd.DataFrame(figures).T


def clocks(data):
    """Clocks thinned from 30 s: the satellites' RMS errors in mm, and their RMS of error over sigma."""
    rows = []
    for name, clock in read_clocks(*files(data, HALF_MINUTE_CLOCKS)).clocks.items():
        if name[0] == "R" or not is_unbroken(clock.times):
            continue
        for minutes in (5, 15):
            every = 2 * minutes
            reading = PreciseClock(clock.times[::every], clock.seconds[::every]).reading(clock.times)
            error = left_out(LIGHT * (reading.seconds - clock.seconds), every)
            ratio = error / left_out(reading.sigma, every)
            rows.append((name[0], minutes, MILLIMETRES * rms(error), rms(ratio)))
    table = pd.DataFrame(rows, columns=["system", "minutes", "error", "ratio"])
    return table.groupby(["system", "minutes"]).agg(["min", "median", "max"])


def code_positions(data):
    """Positions from the codes of 2016-005, without code biases: metres from the IGS's."""
    day = DAYS["2016-gbm"]
    day = day._replace(inputs=[pattern for pattern in day.inputs if "P1C1" not in pattern])
    from_codes = markers(prepared(data, day, with_coordinates=False))
    apart = (from_codes - given_positions(prepared(data, day))).dropna()
    return (apart**2).sum(axis=1) ** 0.5


def code_biases(data):
    """P1-C1 as the network measures it: the scatter about CODE's, in ns."""
    scatter = {}
    for day in ("net-2016-005", "net-2015-121"):
        measured = {
            path.name: station_differences(read_rinex(path, {"G1"}).stretches)
            for path in files(data, f"{day}/obs/*")
        }
        ours = network_estimates(measured)[CodePair("G", "C1W", "C1C")].nanoseconds
        published = read_dcb(*files(data, f"{day}/products/P1C1*"))
        scatter[day] = np.nanstd([ours[int(bias.satellite[1:])] - bias.value for bias in published])
    return pd.Series(scatter)


def inflation(table):
    """Return the factor by which weighing raises the variances of a prepared table's phases."""
    with patch.object(phase_weights, "_inflation", wraps=phase_weights._inflation) as watched:
        PhaseVetting(lanes()["G:WL"], ModelOptions()).weighed(table)
    return phase_weights._inflation(*watched.call_args.args)


def narrow_lanes(data):
    """The narrow lane's variance factor, its clocks' sigma in mm, and free coordinates' errors in sigmas."""
    figures = {}
    for name, day in DAYS.items():
        table = prepared(data, day)
        unaided = phasebias.solve(prepared(data, day, with_coordinates=False)).parameters
        in_sigmas = (coordinates(unaided) - given_positions(table)) / coordinates(unaided, "sigma")
        between_samples = table["clock_sigma"][table["clock_sigma"] > 0.001]
        figures[name] = {
            "inflation": inflation(table),
            "clock_sigma": MILLIMETRES * between_samples.median(),
            "coordinates": rms(in_sigmas.dropna()),
        }
    return pd.DataFrame(figures).T


def region(data):
    """Iberia's free positions, by `--clocks`: the 3D RMS from the IGS's in mm, and about the mean shift."""
    given = given_positions(prepared(data, DAYS["iberia"]))
    table = prepared(data, DAYS["iberia"], with_coordinates=False)
    figures = {}
    for model in ("product", "free"):
        off = MILLIMETRES * (coordinates(phasebias.solve(table, clocks=model).parameters) - given)
        errors = {"whole": off, "about the mean": off - off.mean()}
        figures[model] = {name: rms(np.linalg.norm(own, axis=1)) for name, own in errors.items()}
    return pd.DataFrame(figures).T


PARTS = {part.__name__: part for part in (orbits, clocks, code_positions, code_biases, narrow_lanes, region)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all"
    )
    options = parser.parse_args()
    logging.getLogger("phasebias").setLevel(logging.ERROR)
    for name in options.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}\n{PARTS[name](options.data).round(2).to_string()}", flush=True)
