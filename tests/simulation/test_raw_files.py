"""`simulate --rinex`: the files hold what the truth and the options say. Plain slicing reads them."""

import json

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import run
from phasebias import InputError

C = 299_792_458.0
HERTZ = {"G": (1575.42e6, 1227.60e6), "E": (1575.42e6, 1176.45e6)}
SMALL = {"stations": 3, "hours": 4, "seed": 2, "step": 120, "rinex": True}
QUIET = {"noise": 1e-4, "arc_sigma": 0.0}
KEY = ["receiver", "satellite", "epoch"]


def rows_in(simulation):
    """Every observation, with its wide lane less the whole milliseconds of its receiver's jumps."""
    rows = []
    for path in sorted((simulation.inputs / "obs").iterdir()):
        for line in path.read_text().split("END OF HEADER\n")[1].splitlines():
            if line.startswith(">"):
                epoch = pd.Timestamp(*map(int, line[2:21].replace(".", "").split()))
                continue
            values = [float(line[3 + 16 * k : 17 + 16 * k]) for k in range(4)]
            rows.append([path.stem, line[:3], epoch, *HERTZ[line[0]], *values, line[33] == "1"])
    rows = pd.DataFrame(rows, columns=[*KEY, "f1", "f2", "p1", "l1", "p2", "l2", "flagged"])
    wide = rows.eval("l1 - l2 - (f1 * p1 + f2 * p2) / (f1 + f2) * (f1 - f2)  / @C")
    millisecond = (rows["f1"] - rows["f2"]) / 1000
    jumps = np.rint(wide / millisecond)
    return rows.assign(wide=wide - jumps * millisecond)


def wide_lane_errors(simulation):
    """The rows with `error`: the wide lane less N + receiver - satellite of the truth."""
    rows, truth = rows_in(simulation), simulation.truth
    arcs = truth.ambiguities[truth.ambiguities["signal"].str.endswith("WL")]
    arcs = arcs.assign(epoch=arcs["start"].astype(rows["epoch"].dtype)).sort_values("epoch")
    rows = pd.merge_asof(rows.sort_values("epoch"), arcs, on="epoch", by=["receiver", "satellite"])
    biases = truth.biases.set_index(["signal", "name", "epoch"])["value"].to_dict()
    between = [
        biases[row.signal, row.receiver, row.epoch] - biases[row.signal, row.satellite, row.epoch]
        for row in rows.itertuples()
    ]
    return rows.assign(error=rows["wide"] - rows["value"] - between).set_index(KEY).sort_index()


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    return phasebias.simulate(**SMALL, **QUIET, slips=0.5, outages=0.5, out=tmp_path_factory.mktemp("quiet"))


@pytest.fixture(scope="module")
def quiet_rows(quiet):
    return wide_lane_errors(quiet)


@pytest.fixture
def added_by(quiet_rows, tmp_path):
    def added(**errors):
        simulation = phasebias.simulate(**SMALL, **QUIET | errors, slips=0.5, outages=0.5, out=tmp_path)
        return quiet_rows.assign(
            added=wide_lane_errors(simulation)["error"] - quiet_rows["error"]
        ), simulation

    return added


def test_the_truth_explains_the_wide_lanes_but_for_the_antennas(quiet_rows):
    """The bands' phase centres are up to 10 mm apart, and their patterns up to 7, at 4.6 cycles a metre."""
    assert quiet_rows["error"].abs().max() < 0.07
    assert (quiet_rows.index.get_level_values("epoch") <= quiet_rows["end"]).all()


def test_galileo_comes_on_request_and_leaves_gps_as_it_was(quiet, tmp_path):
    both = phasebias.simulate(**SMALL, **QUIET, slips=0.5, outages=0.5, systems="e,g", out=tmp_path)
    rows = rows_in(both)
    pd.testing.assert_frame_equal(rows[rows["satellite"] >= "G"].reset_index(drop=True), rows_in(quiet))
    assert set(both.truth.ambiguities["signal"]) == {"G:WL", "G:NL", "E:WL", "E:NL"}
    assert wide_lane_errors(both)["error"].abs().max() < 0.07


def test_the_ionosphere_delays_the_codes_as_much_as_it_advances_the_phases(quiet_rows):
    """Wind-up is left: 54 mm a turn."""
    arc = quiet_rows.groupby(["receiver", "satellite", "arc"])
    code = quiet_rows.eval("p2 - p1").groupby(arc.ngroup()).diff().dropna()
    phase = quiet_rows.eval("@C * (l1 / f1 - l2 / f2)").groupby(arc.ngroup()).diff().dropna()
    assert code.std() > 0.01
    assert np.quantile(np.abs(code - phase), 0.99) < 0.005


def test_one_make_is_steered_one_jumps_in_all_and_one_in_the_codes_alone(quiet_rows):
    arc = quiet_rows.groupby(["receiver", "satellite", "arc"])
    code, phase = arc["p1"].diff() / C, arc["l1"].diff() / quiet_rows["f1"]
    jumped = [(change.abs() > 0.6e-3).groupby("receiver").any().tolist() for change in (code, phase)]
    assert jumped == [[False, True, True], [False, True, False]]


def test_about_half_of_the_slips_are_flagged(quiet_rows):
    rows = quiet_rows.reset_index()
    follows = rows.groupby(["receiver", "satellite"])["epoch"].diff() == pd.Timedelta(seconds=120)
    slips = rows[follows & (rows["epoch"] == rows["start"])]
    assert len(slips) == pytest.approx(0.5 * len(rows) * 120 / 3600, rel=0.35)
    assert slips["flagged"].mean() == pytest.approx(0.5, abs=0.2)
    assert not rows["flagged"][rows["epoch"] != rows["start"]].any()


def test_noise_is_the_wide_lanes_sigma_at_the_zenith(added_by):
    rows, simulation = added_by(noise=0.1)
    table = phasebias.prepare(simulation.inputs, signal="G:WL", screen=False).astype(
        dict.fromkeys(KEY[:2], str)
    )
    table = table.join(rows["added"], on=KEY)
    assert np.std(table["added"] * np.sin(np.radians(table["elevation"]))) == pytest.approx(0.1, rel=0.05)


def test_an_arcs_error_is_constant_and_has_its_sigma(added_by):
    arcs = added_by(arc_sigma=0.05)[0].groupby(["receiver", "satellite", "arc"])["added"]
    assert arcs.std().max() < 0.003
    assert arcs.mean().std() == pytest.approx(0.05, rel=0.2)


def test_a_bad_stations_arcs_lie_anywhere_in_the_cycle(added_by):
    rows, simulation = added_by(bad_stations=1)
    spread = rows.groupby("receiver")["added"].std()
    assert spread[list(simulation.bad_stations)].tolist() == pytest.approx([12**-0.5], rel=0.25)
    assert spread.drop(list(simulation.bad_stations)).max() < 0.003


def test_multipath_lasts_for_tens_of_minutes(added_by):
    added = added_by(multipath=0.1)[0]["added"]
    assert added.corr(added.groupby(KEY[:2]).shift(10)) == pytest.approx(np.exp(-1), abs=0.15)


def test_drifts_are_in_the_truth(added_by):
    rows, simulation = added_by(drift=1.0, satellite_drift=0.5)
    assert rows["added"].abs().max() < 0.005
    swing = simulation.truth.biases.query("signal == 'G:WL'").groupby(["kind", "name"], observed=True)[
        "value"
    ]
    largest = (swing.max() - swing.min()).groupby("kind", observed=True).max()
    assert 0.5 < largest["receiver"] <= 2 and 0.25 < largest["satellite"] <= 1


def test_given_positions_are_millimetres_off_and_those_in_headers_metres(quiet):
    true = quiet.positions[["x", "y", "z"]].to_numpy()
    lines = (quiet.inputs / "stations.snx").read_text().splitlines()
    given = np.reshape([float(line[47:68]) for line in lines if line[7:10] == "STA"], (-1, 3))
    texts = [path.read_text() for path in sorted((quiet.inputs / "obs").iterdir())]
    stated = np.array([text.split("APPROX POSITION")[0].splitlines()[-1].split() for text in texts], float)
    assert 0.001 < np.abs(given - true).max() < 0.02 and 1 < np.abs(stated - true).max() < 15


def test_a_seed_gives_the_same_bytes_and_a_smaller_network_leaves_no_file_of_a_larger(quiet, tmp_path):
    phasebias.simulate(4, 0.1, rinex=True, out=tmp_path)
    again = phasebias.simulate(**SMALL, **QUIET, slips=0.5, outages=0.5, out=tmp_path)
    first, second = (
        {path.name: path.read_bytes() for path in one.inputs.rglob("*.*")} for one in (quiet, again)
    )
    assert first == second and len(first) == 3 + 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rinex": True, "out": None}, "Give --out"),
        ({"rinex": True, "narrow_lane": True}, "Leave out one of the two"),
        ({"rinex": True, "step": 0.5}, "whole number of seconds"),
        ({"rinex": True, "step": np.inf}, "whole number of seconds"),
        ({"rinex": True, "step": 1e12}, "up to a day"),
        ({"rinex": True, "hours": 200}, "up to 168 hours"),
        ({"rinex": True, "hours": 48, "step": 1}, "100,000 epochs"),
        ({"rinex": True, "noise": 1e5}, "up to 100 cycles"),
        ({"rinex": True, "systems": "G,R"}, "G for GPS, E for Galileo"),
        ({"systems": "E"}, "Add --rinex"),
    ],
)
def test_what_cannot_apply_is_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        phasebias.simulate(**{"out": tmp_path / "net"} | options)
    assert not list(tmp_path.iterdir())


def test_a_users_own_file_is_not_replaced(tmp_path):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "orbits.sp3").write_text("mine")
    with pytest.raises(InputError, match="will not replace"):
        phasebias.simulate(rinex=True, out=tmp_path)


def test_the_command_names_the_folders_even_for_one_station_and_epoch(tmp_path):
    result = run("simulate", "--rinex", "--stations", 1, "--hours", 0.001, "--out", tmp_path, "--json")
    said = json.loads(result.stdout)
    assert (said["inputs"], said["truth"]) == (str(tmp_path / "inputs"), str(tmp_path / "truth"))
    assert len(phasebias.read_solution(said["truth"]).parameters) == 6
