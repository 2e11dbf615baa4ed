"""One product's orbits and clocks are chosen and joined, and wrong products are explained."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.rinex_clock import ORBITS_COMMENT
from phasebias.formats.roles import ORBITS
from phasebias.messages import NOTE, InputError
from phasebias.observations.products.joining import joined_clocks
from phasebias.observations.products.precise import Missing, observed_span, read_products
from phasebias.times import DAY, SECOND, Span, calendar
from product_writer import (
    antenna,
    antex_lines,
    clock_lines,
    clock_value,
    input_files,
    model_lines,
    orbit_lines,
)
from rinex_writer import body, header, record, write

MIDNIGHT, HOUR = calendar(2020, 3, 1), 3600 * SECOND
OBSERVED = Span(MIDNIGHT, MIDNIGHT + DAY - SECOND)
NANOSECOND = 1e-9


@pytest.fixture
def files_of(tmp_path, caplog):
    """Write files, by name, beside a station and an antenna model."""
    caplog.set_level(NOTE, "phasebias")

    def written(strict=False, **files):
        files = {"station": header() + body(range(2)), "model": model_lines()} | files
        paths = [write(tmp_path / name, lines) for name, lines in files.items() if lines]
        return input_files(*paths, strict=strict)

    return written


def datums(products, satellite="G01"):
    """The nanoseconds that the files added to each sample."""
    clock = products.clocks[satellite]
    added = clock.seconds - clock_value(satellite, (clock.times - MIDNIGHT) / SECOND)
    return np.round(added / NANOSECOND).tolist()


def test_what_is_absent_is_named(files_of):
    assert read_products(files_of(model=None)) == Missing("precise orbits (SP3) and an antenna file (ANTEX)")
    assert read_products(files_of(model=None, orbits=orbit_lines())) == Missing("an antenna file (ANTEX)")
    assert "satellite clocks" in read_products(files_of(orbits=orbit_lines(datum=None))).what


def test_clock_files_win_over_the_clocks_beside_the_orbits_system_by_system(files_of, caplog):
    orbits = orbit_lines(satellites=("G01", "G05", "E11"))
    products = read_products(files_of(gbm20950=orbits, clocks=clock_lines(datum=NANOSECOND)))
    assert (datums(products), datums(products, "E11")) == ([1] * 24, [0] * 12)
    assert (products.clock_product, products.antenna_model) == ("gbm", "IGS14_2094")
    assert [entry.levelno for entry in caplog.records] == [NOTE]


def test_orbits_run_on_over_midnight_and_clocks_do_not(files_of):
    days = {f"day{day}": orbit_lines(day=day, datum=day * NANOSECOND) for day in (1, -1, 0)}
    products = read_products(files_of(**days))
    assert np.array_equal(products.orbits["G01"].times, MIDNIGHT + np.arange(-24, 48, 2) * HOUR)
    clock = products.clocks["G01"]
    assert (datums(products), clock.breaks) == ([0] * 12 + [1] * 12, (MIDNIGHT + DAY,))


def test_a_sample_at_24_00_closes_its_own_day(files_of):
    days = {f"day{day}": orbit_lines(day=day, datum=day * NANOSECOND, end=86_400) for day in (-1, 0, 1)}
    products = read_products(files_of(**days))
    assert datums(products) == [0] * 13 + [1] * 13
    clock = products.clocks["G01"]
    assert (list(clock.times[12:14] - MIDNIGHT), clock.breaks) == ([DAY - 1, DAY], (MIDNIGHT + DAY,))


def test_the_clocks_beside_the_orbits_take_over_where_a_clock_file_stops(files_of):
    products = read_products(
        files_of(orbits=orbit_lines(), clocks=clock_lines(end=9 * 3600, datum=NANOSECOND))
    )
    assert (datums(products), products.clocks["G01"].breaks) == ([1] * 10 + [0] * 7, (MIDNIGHT + 10 * HOUR,))


@given(
    st.lists(
        st.tuples(st.integers(0, 50), st.integers(2, 30), st.sampled_from([1, 2, 3])), min_size=1, max_size=4
    )
)
def test_neighbouring_clock_samples_are_of_one_file_unless_a_break_parts_them(layouts):
    files = [
        {"G01": ClockSamples(MIDNIGHT + (first + step * np.arange(size)) * HOUR, np.full(size, float(index)))}
        for index, (first, size, step) in enumerate(layouts)
    ]
    for clock in joined_clocks(files, MIDNIGHT).values():
        assert (np.diff(clock.times) > 0).all()
        changes = (np.diff(clock.seconds) != 0) | (np.diff(clock.times // DAY) != 0)
        assert set(clock.times[1:][changes]) <= set(clock.breaks)


@pytest.mark.parametrize(
    ("igs", "gfz", "taken"),
    [
        ({}, {}, "IGS"),
        ({}, {"step": 3600}, "GFZ"),
        ({"step": 3600}, {"satellites": ("G01", "E11")}, "GFZ"),
        ({}, {"satellites": ("G01", "R11")}, "IGS"),
        ({}, {"satellites": ("G01", "E11"), "step": 3600, "end": 43_200}, "IGS"),
        ({}, {"step": 3600, "model": "IGS08_1869"}, "IGS"),
    ],
)
def test_of_two_centres_one_is_taken_by_cover_then_systems_then_rate(igs, gfz, taken, files_of, caplog):
    products = read_products(files_of(a=orbit_lines("IGS", **igs), b=orbit_lines(datum=NANOSECOND, **gfz)))
    assert (products.clock_product, set(datums(products))) == (taken, {0 if taken == "IGS" else 1})
    assert f"takes the orbits and clocks of {taken}" in caplog.text and "never blended" in caplog.text


def test_another_product_does_not_fill_in_satellites_or_days(files_of):
    files = files_of(
        igs20950=orbit_lines("IGS"),
        igr20950=orbit_lines("IGS", satellites=("G01", "G07")),
        gbm20951=orbit_lines(day=1),
    )
    products = read_products(files)
    assert (list(products.orbits), len(products.orbits["G01"].times)) == (["G01", "G05"], 12)
    assert list(read_products(files, product="IGS0OPSRAP").clocks) == ["G01", "G07"]
    assert read_products(files, product="GRG").what == "precise orbits (SP3) of GRG"


def test_another_centres_clocks_are_never_put_on_the_orbits(files_of, caplog):
    clocks = clock_lines("GRG", datum=NANOSECOND)
    assert set(datums(read_products(files_of(orbits=orbit_lines(), clocks=clocks)))) == {0}
    assert "nothing from clocks (GRG)" in caplog.text
    missing = read_products(files_of(orbits=orbit_lines(datum=None), clocks=clocks))
    assert "orbits are those of orbits (GFZ), and the clocks those of clocks (GRG)" in missing.why


def test_clocks_may_name_the_orbits_that_they_were_made_with(files_of):
    clocks = clock_lines("ANY", datum=NANOSECOND, comment=f"{ORBITS_COMMENT} gbm")
    assert set(datums(read_products(files_of(gbm20950=orbit_lines(), clocks=clocks)))) == {1}


def test_orbits_of_another_day_are_explained(files_of):
    missing = read_products(files_of(orbits=orbit_lines(day=-1, end=86_400)))
    assert "orbits covers 2020-02-29 00:00:00 to 2020-03-01 00:00:00" in missing.why


@pytest.mark.parametrize("stated", [{"model": "IGS08_1869"}, {"model": "", "frame": "IGb08"}])
def test_antennas_of_another_generation_are_refused(stated, files_of):
    missing = read_products(files_of(orbits=orbit_lines(**stated)))
    assert missing.what == "an antenna file (ANTEX) of the model IGS08"
    assert "orbits was made with IGS08, and the satellite antennas of model are IGS14" in missing.why


def test_receivers_may_come_from_another_release_but_not_another_generation(files_of):
    def with_receivers(model):
        satellites = antex_lines(antenna("BLOCK IIF", "G01", model="IGS14_2178"))
        receivers = model and antex_lines(antenna("ANY", model=model))
        return read_products(files_of(orbits=orbit_lines(), model=satellites, receivers=receivers))

    assert with_receivers("IGS14_1958").antenna_model == "IGS14_2178"
    assert "receiver antennas of receivers are IGS08" in with_receivers("IGS08_1719").why
    assert with_receivers(None).what == "an antenna file (ANTEX) with receiver antennas"


def test_orbits_and_clocks_of_different_generations_are_refused(files_of):
    missing = read_products(files_of(orbits=orbit_lines(), clocks=clock_lines(model="igs20.atx")))
    assert "clocks with IGS20, and orbits with IGS14" in missing.why


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (
            {"orbits": orbit_lines(model="", frame="UNDEF")},
            "orbits and clocks do not name their antenna model",
        ),
        ({"model": model_lines("")}, "antenna files do not name their antenna model"),
        ({"model": model_lines("IGS14_1958")}, "136 weeks older"),
        ({"old": model_lines("IGS08_1854")}, "old: passed over: it is of IGS08"),
        ({"clocks": clock_lines("")}, "clocks: it names no analysis centre"),
    ],
)
def test_what_cannot_be_checked_or_is_out_of_date_is_warned_of(files, warning, files_of, caplog):
    assert read_products(files_of(**{"orbits": orbit_lines()} | files)).clocks
    assert [warning in entry.message for entry in caplog.records if entry.levelno > NOTE] == [True]


def test_a_manoeuvring_satellite_has_no_precise_orbit(files_of, caplog):
    lines = orbit_lines()
    lines[5] = f"{lines[5]:78}M"
    assert list(read_products(files_of(orbits=lines)).orbits) == ["G01"]
    assert "G05, for which it marks a manoeuvre" in caplog.text


def test_a_faulty_file_is_skipped_and_warned_of_once(files_of, caplog):
    given = {"orbits": orbit_lines(), "empty": orbit_lines()[:3], "cut": orbit_lines(day=1)[:-1]}
    files = files_of(**given)
    assert len(files.read_each(ORBITS)) == 2 and read_products(files).clocks
    assert (caplog.text.count("was skipped"), caplog.text.count("ends early")) == (1, 1)
    with pytest.raises(InputError, match="no positions"):
        read_products(files_of(strict=True, **given))


def test_a_result_names_an_antenna_file_only_if_it_was_read(files_of):
    files = files_of(orbits=orbit_lines())
    assert [path.name for path in files.used()] == ["station", "orbits"]
    read_products(files)
    assert [path.name for path in files.used()] == ["station", "model", "orbits"]


def test_the_observed_time_comes_from_the_heads_of_the_files(files_of):
    *top, end = header()
    last = record("  2020     3     3     6     0    0.0000000     GPS", "TIME OF LAST OBS")
    assert observed_span(files_of(station=header() + body([120]))) == (MIDNIGHT + HOUR, OBSERVED.last)
    assert observed_span(files_of(station=header() + body([0], lag=30))) == (
        MIDNIGHT - 30 * SECOND,
        OBSERVED.last,
    )
    assert observed_span(files_of(station=[*top, last, end, *body([0])])) == (MIDNIGHT, MIDNIGHT + 54 * HOUR)
    assert observed_span(files_of(station=top)) is None


def test_a_misdated_station_does_not_stretch_the_observed_time(files_of):
    files = files_of(station=header() + body([0]), old=header() + body([0], lag=1024 * 7 * 86400))
    assert observed_span(files) == OBSERVED


def test_a_whole_folder_of_real_products_gives_one(shared):
    products = read_products(input_files(shared / "data/net-2016-005"))
    assert (products.clock_product, products.antenna_model) == ("gbm", "IGS08_1854")
    assert (len(products.orbits["G06"].times), len(products.clocks["G06"].times)) == (576, 288)
    assert products.satellite_antenna("G06", calendar(2016, 1, 5)).kind == "BLOCK IIF"
