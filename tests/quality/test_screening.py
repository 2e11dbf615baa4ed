"""Screening in the run's model, against planted faults."""

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import random_table, with_values
from phasebias.network.modelling import ModelOptions
from phasebias.quality import screening
from steady_tables import intervals

STEADY = (1, 1000)


def clean(scales=STEADY, receivers=4, epochs=40, seed=0):
    """Every receiver sees six satellites throughout."""
    table = random_table(seed, receivers, 6, epochs, seen=1, slips=0, outages=0).assign(sigma=0.04)
    rng = np.random.default_rng(seed)
    table["value"] = table["truth"] + rng.normal(0, 0.04, len(table))
    for side, sign, lasting in zip(("receiver", "satellite"), (1, -1), scales, strict=True):
        bias = table.groupby([table["epoch"] // lasting, side]).ngroup()
        table["value"] += sign * rng.uniform(-3, 3, bias.max() + 1)[bias]
    return table.drop(columns="truth")


def planted(table, *faults):
    """Each fault is (kind, receiver, satellite, epoch, cycles)."""
    for kind, receiver, satellite, epoch, cycles in faults:
        when = table["epoch"] >= epoch if kind == "slip" else table["epoch"] == epoch
        table = with_values(
            table, (table["receiver"] == receiver) & (table["satellite"] == satellite) & when, cycles
        )
    return table


def found(table, scales=STEADY):
    """The clear faults, in the form in which they are planted; and the number of the others."""
    _, faults = screening.screen(phasebias.prepare(table), ModelOptions(**intervals(scales)))
    clear = faults[faults["statistic"].abs() > 5]
    rows = {(row.kind, row.receiver, row.satellite, row.epoch, round(row.size)) for row in clear.itertuples()}
    return rows, len(faults) - len(clear)


def seen_from_one_station():
    table = clean()
    return table[(table["satellite"] != "G03") | (table["receiver"] == "R2")]


@pytest.mark.parametrize("fault", [("slip", "R2", "G03", 17, 1), ("outlier", "R2", "G03", 17, -2)])
def test_a_fault_at_a_satellite_that_one_station_sees_shows_only_with_steady_satellites(fault):
    table = planted(seen_from_one_station(), fault)
    assert found(table)[0] == {fault}
    assert found(table, (1, 1))[0] == set()


def test_a_table_from_rinex_is_screened_with_steady_satellites_by_default():
    table = planted(seen_from_one_station(), ("slip", "R2", "G03", 17, 1))
    table["epoch"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(30 * table["epoch"], "s")

    def arcs(rows, **options):
        screened = phasebias.prepare(rows, screen=True, **options)
        return screened.loc[screened["satellite"] == "G03", "arc"].nunique()

    from_rinex = table.assign(made_from="rinex")
    assert (arcs(from_rinex), arcs(from_rinex, interval="epoch"), arcs(table)) == (2, 1, 1)


FAULTS = {
    ("slip", "R0", "G01", 13, 1),
    ("slip", "R1", "G01", 13, -2),
    ("slip", "R1", "G04", 27, 1),
    ("outlier", "R2", "G02", 13, 3),
    ("outlier", "R3", "G02", 30, -300),
}


@pytest.mark.parametrize("has_sigmas", [True, False])
@pytest.mark.parametrize("scales", [STEADY, (1, 20), (1, 3), (4, 40), (1000, 1)])
def test_several_faults_are_found_without_their_echoes(scales, has_sigmas):
    table = planted(clean(scales, receivers=5), *FAULTS)
    clear, others = found(table if has_sigmas else table.drop(columns="sigma"), scales)
    assert clear == FAULTS and others < 6


def test_an_outlier_does_not_echo_at_another_station_through_a_short_span():
    table = planted(clean((1, 2), receivers=2), ("outlier", "R0", "G02", 11, 5))
    assert len(found(table, (1, 2))[0]) == 1


def test_a_satellite_may_jump_between_two_spans_and_not_within_one():
    table = clean((1, 20))
    assert found(table, (1, 20))[0] == set()
    jumping = planted(clean(), *(("slip", f"R{number}", "G02", 20, 1) for number in range(4)))
    assert found(jumping, (1, 20))[0] == set() and len(found(jumping)[0]) == 4


def test_the_work_for_a_station_does_not_grow_with_the_others(monkeypatch):
    """Every station has an outlier at the same epoch, and the first has slips that take a round each."""
    tested, tests = [], screening.observation_tests
    monkeypatch.setattr(
        screening,
        "observation_tests",
        lambda model, **more: tested.append(len(model.value)) or tests(model, **more),
    )
    faults = {("outlier", f"R{number}", "G02", 5, 2) for number in range(30)}
    faults |= {("slip", "R0", f"G0{number}", 6 * number, 1) for number in range(1, 7)}
    table = planted(clean(receivers=30), *faults)
    assert found(table)[0] == faults
    assert len(tested) > 6 and sum(tested) < 4 * len(table)


@pytest.mark.parametrize("slipping", [[1], [1, 2, 3, 4, 5, 6]])
def test_steps_measured_at_their_own_station_are_those_of_the_whole_network(monkeypatch, slipping):
    faults = [("slip", "R1", f"G0{number}", 13, number) for number in slipping]
    table, options = phasebias.prepare(planted(clean(), *faults)), ModelOptions(**intervals(STEADY))
    rows, found_faults = screening.screen(table, options)
    monkeypatch.setattr(screening, "has_geometry", lambda _: True)  # then all the stations are needed
    expected_rows, expected_faults = screening.screen(table, options)
    assert (found_faults["kind"] == "slip").any()
    pd.testing.assert_frame_equal(rows, expected_rows)
    pd.testing.assert_frame_equal(found_faults, expected_faults)
