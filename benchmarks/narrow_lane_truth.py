"""Solve simulated RINEX networks, and hold the integers and the sigmas against the truth.

    python benchmarks/narrow_lane_truth.py [--seeds 10] [--stations 8] [--hours 12] [--step 300]
        [--systems G] [--strategy caa] [--clocks free] [--coordinates free]

For each seed it prints the closures that are fixed and those that are wrong, and the RMS of error over sigma,
which is 1 for honest sigmas. The judging uses the tables alone, and none of phasebias's code.
A `smooth` figure leaves out what the truth does between the model's knots. It and the wide lane's daily mean
are held against `sigma_arcs`, the part of a bias's sigma that does not average out.
"""

import argparse
import logging
import os
import tempfile
from collections import defaultdict

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import phasebias

PAIR = ["signal", "receiver", "satellite"]
COUPLING = {"G": 1227.60 / (1575.42 - 1227.60), "E": 1176.45 / (1575.42 - 1176.45)}


def integer_errors(solution, truth):
    """Return the fixed arcs, with `error`: the value less that of the true arc at their middle."""
    arcs = solution.ambiguities[solution.ambiguities["fixed"]].astype(dict.fromkeys(PAIR, str))
    true = truth.ambiguities.astype(dict.fromkeys(PAIR, str))[[*PAIR, "start", "value"]]
    arcs = arcs.assign(middle=arcs["start"] + (arcs["end"] - arcs["start"]) / 2).sort_values("middle")
    true = true.rename(columns={"start": "middle", "value": "true"}).sort_values("middle")
    arcs = pd.merge_asof(arcs, true, on="middle", by=PAIR)
    return arcs.assign(error=arcs["value"] - arcs["true"])


def nodes(arcs, owner):
    """Name each arc's node: its owner, for as long as the owner's arcs overlap in time."""
    arcs = arcs.sort_values([owner, "start"])
    reached = arcs.groupby(owner)["end"].cummax().groupby(arcs[owner]).shift()
    return arcs[owner] + ":" + (~(arcs["start"] <= reached)).cumsum().astype(str)


def misclosures(arcs):
    """Return the errors' sums around the loops of one signal's arcs. All are zero if they are a gauge."""
    steady = "model" in arcs and arcs["model"].notna().all()
    days = arcs["satellite"] + arcs["start"].dt.strftime(":%j")
    arcs = arcs.assign(tail=nodes(arcs, "receiver"), head=days if steady else nodes(arcs, "satellite"))
    family, level, found = {}, defaultdict(float), []
    for arc in arcs.assign(length=arcs["end"] - arcs["start"]).sort_values("length")[::-1].itertuples():
        own, other = family.setdefault(arc.tail, {arc.tail}), family.setdefault(arc.head, {arc.head})
        left = arc.error - (level[arc.tail] - level[arc.head])
        if own is other:
            found.append(left)
            continue
        for node in other:
            level[node] -= left
            family[node] = own
        own |= other
    return np.array(found)


def wrong_closures(solution, truth):
    """Return, by signal, the numbers of closures of fixed arcs: all, and those that the truth refutes."""
    loops = {signal: misclosures(arcs) for signal, arcs in integer_errors(solution, truth).groupby("signal")}
    return {signal: (len(sums), int((np.abs(sums) > 1e-6).sum())) for signal, sums in loops.items()}


def wrapped(cycles):
    return cycles - np.rint(cycles)


def about_mean(rows, cycles, weights):
    """Return cycles modulo one, about their weighted mean at each epoch and part."""
    groups = [rows["epoch"], rows["part"]]
    phasor = (weights * np.exp(2j * np.pi * cycles)).groupby(groups).transform("sum")
    near = wrapped(cycles - np.angle(phasor) / (2 * np.pi))
    return near - (weights * near).groupby(groups).transform("sum") / weights.groupby(groups).transform("sum")


def bias_errors(solution, truth, system="G"):
    """Return both lanes' satellite biases with `error`, in cycles, about the satellites' mean.

    A whole cycle of the wide lane moves the narrow lane by the coupling.
    """
    key, lanes = ["epoch", "name"], []
    for signal in (f"{system}:WL", f"{system}:NL"):
        own, true = (
            table[(table["signal"] == signal) & (table["kind"] == "satellite")].astype({"name": str})
            for table in (solution.biases, truth.biases)
        )
        rows = own.merge(true[[*key, "value"]], on=key, suffixes=("", "_true"))
        lanes.append(rows.assign(apart=rows["value"] - rows["value_true"]))
    wide, narrow = lanes
    wide["error"] = about_mean(wide, wide["apart"], wide["sigma_arcs"] ** -2)
    narrow = narrow.merge(wide[key].assign(whole=wide["apart"] - wide["error"]), on=key)
    apart = narrow["apart"] - COUPLING[system] * narrow["whole"]
    return wide, narrow.assign(error=about_mean(narrow, apart, narrow["sigma_arcs"] ** -2))


def as_smooth_as_the_model(rows, column, hours):
    """Return, for each name, the least-squares fit to a column that is linear between whole `hours`."""
    fits = []
    for _, own in rows.groupby(["signal", "name"], observed=True):
        time = ((own["epoch"] - rows["epoch"].min().normalize()) / pd.Timedelta(hours=hours)).to_numpy()
        hats = np.maximum(1 - np.abs(time[:, None] - np.arange(np.ceil(time.max()) + 1)), 0)
        weights = 1 / own["sigma"].fillna(1.0).to_numpy()
        knots = np.linalg.lstsq(weights[:, None] * hats, weights * own[column].to_numpy())[0]
        fits.append(pd.Series(hats @ knots, own.index))
    return pd.concat(fits).reindex(rows.index)


def parameter_errors(solution, truth, kinds):
    """Return the parameters of some kinds, within the truth's span, with `error` and `float_error`.

    `smooth_error` is against the truth as far as hourly knots can follow it.
    """
    key = ["signal", "kind", "name", *([] if "x" in kinds else ["epoch"])]
    own, true = (table[table["kind"].isin(kinds)] for table in (solution.parameters, truth.parameters))
    true = true.assign(true=true["value"], smooth=as_smooth_as_the_model(true, "value", hours=1))
    rows = own.merge(true[[*key, "true", "smooth"]], on=key)
    return rows.assign(
        error=rows["value"] - rows["true"],
        float_error=rows["float_value"] - rows["true"],
        smooth_error=rows["value"] - rows["smooth"],
    )


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def scores(solution, truth):
    """Return the figures of one solution: counts, RMS of error over sigma, and RMS errors."""
    closures = wrong_closures(solution, truth)
    narrow_lanes = [signal for signal in closures if signal.endswith("NL")]
    by_system = [bias_errors(solution, truth, signal[0]) for signal in narrow_lanes]
    wide, narrow = (pd.concat(lane, ignore_index=True) for lane in zip(*by_system, strict=True))
    daily = wide.groupby("name")[["error", "sigma_arcs"]].mean()
    positions = parameter_errors(solution, truth, ["x", "y", "z"]).query("sigma > 0")
    delays = parameter_errors(solution, truth, ["zenith_delay"])
    runs = pd.DataFrame(solution.info["runs"]).set_index("signal").loc[narrow_lanes]
    return {
        "NL closures": runs["closures"].sum(),
        "NL fixed": runs["closures_fixed"].sum(),
        "NL wrong": sum(closures[signal][1] for signal in narrow_lanes),
        "WL wrong": sum(wrong for signal, (_, wrong) in closures.items() if signal not in narrow_lanes),
        "WL bias": rms(daily["error"] / daily["sigma_arcs"]),
        "NL bias": rms(narrow["error"] / narrow["sigma"]),
        "NL smooth": rms(as_smooth_as_the_model(narrow, "error", hours=2) / narrow["sigma_arcs"]),
        "xyz float": rms(positions["float_error"] / positions["float_sigma"]),
        "xyz fixed": rms(positions["error"] / positions["sigma"]),
        "zenith": rms(delays["error"] / delays["sigma"]),
        "zenith smooth": rms(delays["smooth_error"] / delays["sigma"]),
        "NL cycles": rms(narrow["error"]),
        "xyz mm": 1e3 * rms(positions["error"]),
        "zenith mm": 1e3 * rms(delays["error"]),
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"seeds": 10, "stations": 8, "hours": 12.0, "step": 300, "systems": "G"}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    for name, default in {"strategy": "caa", "clocks": None, "coordinates": None}.items():
        parser.add_argument(f"--{name}", default=default)
    given, rows = parser.parse_args(arguments), []
    for seed in range(given.seeds):
        with tempfile.TemporaryDirectory() as folder:
            simulation = phasebias.simulate(
                given.stations,
                given.hours,
                seed,
                step=given.step,
                systems=given.systems,
                rinex=True,
                out=folder,
            )
            solution = phasebias.solve(
                simulation.inputs, given.strategy, clocks=given.clocks, coordinates=given.coordinates
            )
        rows.append(scores(solution, simulation.truth))
    table = pd.DataFrame(rows).rename_axis("seed")
    counts = table.select_dtypes(int).columns
    table.loc["all"] = {name: table[name].sum() if name in counts else rms(table[name]) for name in table}
    print(table.to_string(float_format="{:.3f}".format))
    print("From `WL bias` to `zenith smooth`: the RMS of error over sigma. After that: RMS errors.")
    return table


if __name__ == "__main__":
    logging.getLogger("phasebias").setLevel(logging.WARNING)
    main()
