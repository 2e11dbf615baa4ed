"""Both lanes of a simulated network as OSBs and as integer clocks, against the truth and outside readers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import rms_modulo_one
from phasebias.messages import collected_warnings

HERTZ = {"G": (1575.42e6, 1227.60e6), "E": (1575.42e6, 1176.45e6)}
KEY = ["name", "epoch"]
STEP = pd.Timedelta(minutes=5)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    out = tmp_path_factory.mktemp("net")
    return phasebias.simulate(8, 4, seed=2, step=300, rinex=True, systems="G,E", out=out)


@pytest.fixture(scope="module")
def table(network):
    return phasebias.prepare(network.inputs)


@pytest.fixture(scope="module")
def solutions(table):
    return {clocks: phasebias.solve(table, clocks=clocks) for clocks in ("product", "free")}


@pytest.fixture(scope="module")
def clock_files(solutions, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clocks")
    return {name: phasebias.export(one, folder / f"{name}.clk") for name, one in solutions.items()}


def satellites(solution, signal):
    rows = solution.biases.query("signal == @signal and kind == 'satellite'")
    return rows.astype({"name": str, "epoch": "datetime64[ns]"})


def as_written(path):
    """A clock file's `seconds` and `wide` lane, by plain slicing."""
    lines = path.read_text().splitlines()
    wide = {line[3:6]: float(line[40:54]) for line in lines if line.startswith("WL ")}
    rows = [
        (line[3:6], pd.Timestamp(*map(int, line[8:24].split())), float(line[40:59]), wide[line[3:6]])
        for line in lines
        if line.startswith("AS ")
    ]
    return pd.DataFrame(rows, columns=[*KEY, "seconds", "wide"])


def with_narrow_lane(solution, change):
    """`change` takes and returns the rows of the satellites' G:NL."""
    biases = solution.biases
    own = (biases["signal"] == "G:NL") & (biases["kind"] == "satellite")
    return replace(solution, biases=pd.concat([biases[~own], change(biases[own])], ignore_index=True))


@pytest.mark.parametrize("system", "GE")
@pytest.mark.parametrize(("clocks", "bound"), [("product", 0.04), ("free", 0.12)])
def test_integer_clocks_are_the_true_phase_clocks_but_for_whole_cycles(
    network, clock_files, system, clocks, bound
):
    f1, f2 = HERTZ[system]
    rows = as_written(clock_files[clocks]).merge(satellites(network.truth, f"{system}:NL"), on=KEY)
    true_wide = satellites(network.truth, f"{system}:WL").groupby("name")["value"].mean()
    apart = rows["wide"] - rows["name"].map(true_wide)
    assert rms_modulo_one(apart) < 0.05
    whole = np.rint(apart - np.angle(np.exp(2j * np.pi * apart).sum()) / (2 * np.pi))
    error = (rows["seconds"] - rows["clock"]) * (f1 + f2) - rows["value"] - f2 / (f1 - f2) * whole
    assert whole.nunique() > 1 and error.groupby(rows["epoch"]).apply(rms_modulo_one).mean() < bound


def test_free_clocks_stay_near_the_products_and_do_not_step(solutions, clock_files):
    rows = as_written(clock_files["free"]).merge(satellites(solutions["free"], "G:NL"), on=KEY)
    cycles = (rows["seconds"] - rows["clock"]) * sum(HERTZ["G"])
    steps, solved_steps = (one.groupby(rows["name"]).diff().abs() for one in (cycles, rows["value"]))
    assert cycles.abs().max() < 1.5 and steps.max() < 0.7 and steps.median() < 0.06
    assert solved_steps.median() > 0.5


def test_neither_a_common_part_nor_whole_cycles_reach_the_file(solutions, clock_files, tmp_path):
    def moved(rows):
        rng, epoch = np.random.default_rng(0), pd.factorize(rows["epoch"])[0]
        stretch = rows["stretch"].astype(int)
        gauge = rng.integers(-99, 99, stretch.max() + 1)[stretch]
        return rows.assign(value=rows["value"] + rng.integers(-9, 9, epoch.max() + 1)[epoch] + gauge)

    path = phasebias.export(with_narrow_lane(solutions["free"], moved), tmp_path / "x", format="clock")
    assert as_written(path)["seconds"].to_numpy() == pytest.approx(
        as_written(clock_files["free"])["seconds"], abs=1e-14
    )


def test_rtklib_reads_the_clocks(clock_files):
    rtklib = pytest.importorskip("pyrtklib")
    rows, products = as_written(clock_files["product"]), rtklib.nav_t()
    assert rtklib.readrnxc(str(clock_files["product"]), products) and products.nc == rows["epoch"].nunique()
    last = rows[rows["epoch"] == rows["epoch"].max()]
    read = [products.pclk[products.nc - 1].clk[rtklib.satid2no(name) - 1, 0] for name in last["name"]]
    assert read == list(last["seconds"]) and set(last["name"].str[0]) == {"G", "E"}


def test_wide_lane_rows_have_the_columns_of_the_published_ones(clock_files):
    published = "WL G01  2020  6 25 12  0  0.000000  1   -0.110300E+01  0102 COMMENT"
    ours = next(line for line in clock_files["product"].read_text().splitlines() if line.startswith("WL G"))
    assert (ours[18:40], ours[42], ours[49], ours[53:]) == (published[18:40], ".", "E", published[53:])


def test_a_user_fixes_with_the_integer_clocks_from_files_and_from_a_table(network, table, clock_files):
    files = [path for path in network.inputs.iterdir() if path.suffix != ".clk"]
    for inputs in (files, table):
        summary = phasebias.validate(clock_files["product"], inputs, signal="G:NL")["summary"]
        assert summary.set_index("signal")["within_015"]["G:NL"] > 0.9


def test_osbs_name_their_products_and_hold_without_a_break(solutions, tmp_path):
    path = phasebias.export(solutions["product"], tmp_path / "day.bia")
    read, model = phasebias.read_solution(path), solutions["product"].biases["antenna_model"].dropna().iloc[0]
    assert read.info["clocks"] == "SIM" and f"ionosphere-free phase: {model}\n" in path.read_text()
    rows = satellites(read, "G:NL").sort_values(KEY)
    following = rows.groupby("name")["epoch"].shift(-1)
    assert set((following - rows["end"]).dropna()) == {pd.Timedelta(seconds=1)}
    assert rows["value"].abs().max() < 0.7
    report = phasebias.diff([solutions["product"], path])
    assert set(report.pairs["verdict"]) == {"agree"} and report.pairs["bias_max"].max() < 1e-6


def test_upd_files_name_their_clocks(solutions, tmp_path):
    _, narrow = (phasebias.export(solutions["free"], tmp_path / f"upd_{lane}_E") for lane in ("wl", "nl"))
    assert phasebias.read_solution(narrow).info["clocks"] == "SIM"
    assert phasebias.diff([solutions["free"], narrow], signal="E:NL").pairs["bias_max"].max() < 1e-3


@pytest.fixture(scope="module")
def hour(solutions):
    """A satellite that is seen throughout, and twelve epochs in the middle."""
    rows = satellites(solutions["product"], "G:NL")
    name = rows["name"].value_counts().index[0]
    return name, rows["epoch"].min() + STEP * np.arange(12, 24)


def during(rows, hour):
    return (rows["name"] == hour[0]) & rows["epoch"].isin(hour[1])


def test_a_gap_is_bridged_in_the_biases_and_left_open_in_the_clocks(solutions, hour, tmp_path):
    gapped = with_narrow_lane(solutions["product"], lambda rows: rows[~during(rows, hour)])
    path = phasebias.export(gapped, tmp_path / "a.bia")
    assert during(satellites(phasebias.read_solution(path), "G:NL"), hour).sum() == 12
    assert phasebias.diff([solutions["product"], path], signal="G:NL").pairs["bias_max"].max() < 0.01
    assert not during(as_written(phasebias.export(gapped, tmp_path / "a.clk")), hour).any()


def test_what_rests_on_float_arcs_is_left_out_by_name(solutions, hour, tmp_path):
    def floating(rows):
        return rows.assign(
            **{name: rows[name].mask(during(rows, hour), 0.4) for name in ("sigma", "sigma_arcs")}
        )

    with collected_warnings() as warnings:
        path = phasebias.export(with_narrow_lane(solutions["product"], floating), tmp_path / "a.clk")
    assert not during(as_written(path), hour).any()
    assert any(hour[0] in warning and "float arcs" in warning for warning in warnings)


def test_interpolated_clocks_do_not_pass_for_samples(solutions, tmp_path):
    def coarse(rows):
        return rows.assign(clock_sigma=np.where(rows["epoch"].dt.minute % 15, 0.04, 0.002))

    path = phasebias.export(with_narrow_lane(solutions["product"], coarse), tmp_path / "a.clk", signal="G:NL")
    assert set(as_written(path)["epoch"].dt.minute) == {0, 15, 30, 45}


def test_a_wide_lane_of_zero_is_not_written_as_unknown(solutions, tmp_path):
    narrow = satellites(solutions["product"], "G:NL")
    day = {"epoch": narrow["epoch"].min(), "end": narrow["epoch"].min() + pd.Timedelta(seconds=86_399)}
    wide = pd.DataFrame(
        {"signal": "G:WL", "kind": "satellite", "name": narrow["name"].unique(), "value": 0.0} | day
    )
    path = phasebias.export(phasebias.Solution(biases=pd.concat([wide, narrow])), tmp_path / "a.clk")
    assert set(phasebias.read_solution(path).biases["name"]) == set(as_written(path)["name"])


def test_a_solution_without_clocks_gives_none_and_says_why(solution, tmp_path):
    with pytest.raises(phasebias.InputError, match="precise orbits"):
        phasebias.export(solution, tmp_path / "a.clk")
    assert not (tmp_path / "a.clk").exists()


def test_a_narrow_lane_of_which_one_satellite_alone_is_known_is_refused(solutions, tmp_path):
    def floating(rows):
        unsure = rows["name"] != rows["name"][rows["kind"] == "satellite"].iloc[0]
        spread = 0.4 + 0.3 * pd.factorize(rows["name"])[0]
        return rows.assign(**{name: rows[name].mask(unsure, spread) for name in ("sigma", "sigma_arcs")})

    with pytest.raises(phasebias.InputError, match="no two satellites"):
        phasebias.export(with_narrow_lane(solutions["product"], floating), tmp_path / "a.clk")
