import numpy as np
import pandas as pd
import pytest

from phasebias.observations.restarts import restarts


def table(losing, satellites=("G01",), minutes=range(20, 25)):
    """Three stations see three satellites for an hour. Those that are `losing` have a gap in some."""
    index = pd.MultiIndex.from_product([range(60), list("ABC"), ["G01", "G02", "G03"]])
    rows = index.to_frame(index=False, name=["minute", "receiver", "satellite"])
    broken = rows["receiver"].isin(list(losing)) & rows["satellite"].isin(satellites)
    rows = rows.assign(
        epoch=pd.Timestamp(2024, 1, 1) + pd.to_timedelta(rows["minute"], "min"),
        arc=(broken & (rows["minute"] >= minutes.stop)).astype(int),
    )
    return rows[~(broken & rows["minute"].isin(minutes))].astype(
        dict.fromkeys(["receiver", "satellite"], "category")
    )


@pytest.mark.parametrize("minutes", [range(20, 25), range(25, 25)])
def test_a_satellite_that_all_stations_lose_and_find_has_restarted(minutes):
    rows = table("ABC", minutes=minutes)
    assert np.array_equal(restarts(rows), (rows["satellite"] == "G01") & (rows["minute"] >= 25))


def test_one_station_that_keeps_it_shows_that_it_has_not():
    assert not restarts(table("AB")).any()


def test_one_station_alone_is_no_witness():
    assert not restarts(table("A").query("receiver == 'A'")).any()


def test_stations_that_lose_all_their_satellites_say_nothing_of_any():
    assert not restarts(table("ABC", ("G01", "G02", "G03"))).any()
