"""Which files and names are one station."""

import pandas as pd
import pytest

import phasebias
from phasebias.names import is_placeholder, receiver_called
from rinex_writer import body, header, record, sp3, write

REUNION = (3364099.231, 4907944.370, -2293467.008)
SENTENCE = "CHUR CACS-GSD 924001 CHURCHILL MB"


def station(folder, file, marker, position=None, **options):
    lines = header(marker)
    if position is not None:
        lines[2] = record("".join(f"{axis:14.4f}" for axis in position), "APPROX POSITION XYZ")
    return write(folder / file, lines + body(**options))


def rows_by_receiver(inputs, **options):
    return phasebias.prepare(inputs, screen=False, **options)["receiver"].astype(str).value_counts().to_dict()


@pytest.mark.parametrize(
    ("files", "markers", "names"),
    [
        (("base1.obs", "base2.obs"), ("", ""), ("BASE1", "BASE2")),
        (("brux0610.20o", "reun0610.20o"), ("-Unknown-", "-Unknown-"), ("BRUX", "REUN")),
        (("a.rnx", "b.rnx"), ("DEFAULT MARKER NAME",) * 2, ("A", "B")),
        (("a.rnx", "b.rnx"), ("CORR00BEL", "CORR00REU"), ("CORR00BEL", "CORR00REU")),
        (("a.rnx", "b.rnx"), ("CORR", "corr00REU"), ("CORR-1", "CORR-2")),
        (("a.rnx", "b.rnx"), ("PARK NORTH GATE", "PARK SOUTH GATE"), ("PARK NORTH GATE", "PARK SOUTH GATE")),
    ],
)
@pytest.mark.parametrize("epochs", [range(60), range(60, 120)], ids=["at once", "in turn"])
def test_two_places_are_two_receivers(tmp_path, caplog, files, markers, names, epochs):
    station(tmp_path, files[0], markers[0])
    station(tmp_path, files[1], markers[1], REUNION, epochs=epochs)
    assert rows_by_receiver(tmp_path) == dict.fromkeys(names, pytest.approx(240, abs=1))  # one is an outlier
    assert "kept apart" in caplog.text and "km apart" in caplog.text


def test_two_receivers_at_one_marker_are_told_by_their_phases(tmp_path):
    station(tmp_path, "a", "TEST")
    station(
        tmp_path, "b", "TEST", change=lambda epoch, satellite, code: int(satellite[1:]) * (code[0] == "L")
    )
    assert rows_by_receiver(tmp_path) == {"TEST-1": 240, "TEST-2": 240}


@pytest.mark.parametrize("marker", ["brux", "BRUX00BEL", "BRUX 13101M010", "BRUX ROB Uccle", ""])
def test_one_station_in_two_spellings_is_one_receiver(tmp_path, marker):
    station(tmp_path, "a", "BRUX", epochs=range(40))
    station(tmp_path, "brux0610.20o", marker, (4027890.0, 306990.0, 4919490.0), epochs=range(30, 60))
    table = phasebias.prepare(tmp_path)
    assert set(table["receiver"]) == {"BRUX"} and len(table) == 240 and set(table["arc"]) == {0}


def test_a_station_in_a_joined_file_is_read_with_its_own_files(tmp_path):
    write(tmp_path / "a", header("AAAA") + body() + header("BBBB") + body(range(30)))
    station(tmp_path, "b", "BBBB", epochs=range(20, 60))
    assert rows_by_receiver(tmp_path) == {"AAAA": 240, "BBBB": 240}


def test_a_marker_that_is_a_sentence_gives_its_code_and_still_selects_the_station(tmp_path):
    inputs = [station(tmp_path, "a", "AAAA"), station(tmp_path, "b", SENTENCE)]
    assert set(rows_by_receiver(inputs)) == {"AAAA", "CHUR"}
    assert set(rows_by_receiver(inputs, exclude=[SENTENCE])) == {"AAAA"}
    (network,) = phasebias.networks(inputs, reference=SENTENCE).values()
    assert network.graph.reference == list(network.receivers).index("CHUR")
    table = write(tmp_path / "p.csv", ["receiver,x,y,z", f"{SENTENCE},4027000,306000,4920000"])
    phasebias.prepare([*inputs, table, sp3(tmp_path / "o.sp3")], tmp_path / "o.parquet")
    (network,) = phasebias.networks(tmp_path / "o.parquet").values()
    assert network.positions[1].tolist() == [4027000, 306000, 4920000]


def rows(receiver, epochs):
    return pd.DataFrame({"epoch": epochs, "receiver": receiver, "satellite": "G01", "value": 0.25})


@pytest.mark.parametrize("other", ["brux", "BRUX00BEL", "BRUX 13101M010"])
def test_a_tables_spellings_are_one_receiver_unless_they_observe_at_once(other):
    assert rows_by_receiver(pd.concat([rows("BRUX", [0, 1]), rows(other, [2, 3])])) == {"BRUX": 4}
    assert rows_by_receiver([rows("BRUX", [0, 1]), rows(other, [1, 2])]) == {"BRUX": 2, other: 2}


@pytest.mark.parametrize("other", ["BRUX10BEL", "BRUX north pillar", "BRUX/2"])
def test_a_tables_other_marker_or_receiver_stays_apart(other):
    assert len(rows_by_receiver([rows("BRUX", [0, 1]), rows(other, [2, 3])])) == 2


def test_prepared_tables_with_one_name_at_two_places_stay_apart(tmp_path):
    phasebias.prepare(station(tmp_path, "a", "BASE"), tmp_path / "a.parquet")
    phasebias.prepare(station(tmp_path, "b", "BASE", REUNION, epochs=range(60, 90)), tmp_path / "b.parquet")
    assert rows_by_receiver([tmp_path / "a.parquet", tmp_path / "b.parquet"]) == {"BASE": 240, "BASE-2": 120}


def test_placeholders_are_known_and_real_names_are_none():
    assert all(map(is_placeholder, ["", "UNKNOWN", "Default Marker Name", "n/a", "XXXX", "0000", "????"]))
    assert not any(map(is_placeholder, ["NANO", "SITE1", "GPS2", "BRUX", "X" * 59 + "Y"]))


def test_a_name_that_may_mean_two_receivers_means_none():
    assert receiver_called("corr", ["CORR00BEL", "CORR00REU"]) is None
    assert receiver_called("corr", ["CORR00BEL", "CORR00BEL/BDS2"]) == "CORR00BEL"


def test_nameless_files_without_a_position_are_one_station_only_by_standard_names(tmp_path):
    for folder, files in (
        ("a", ("2020-north.obs", "2020-south.obs")),
        ("b", ("brux061a.20o", "brux061b.20o")),
    ):
        (tmp_path / folder).mkdir()
        for file, epochs in zip(files, (range(60), range(60, 120)), strict=True):
            station(tmp_path / folder, file, "", (0, 0, 0), epochs=epochs)
    assert list(rows_by_receiver(tmp_path / "b")) == ["BRUX"]
    assert sorted(rows_by_receiver(tmp_path / "a")) == ["2020-NORTH", "2020-SOUTH"]


@pytest.mark.parametrize(("second", "stations"), [("13101M010", 1), ("", 1), ("13101M004", 2)])
def test_the_marker_number_tells_monuments_apart(tmp_path, second, stations):
    for file, number, epochs in (("a", "13101M010", range(60)), ("b", second, range(60, 120))):
        first, *rest = header("BRUX")
        write(tmp_path / file, [first, record(number, "MARKER NUMBER"), *rest, *body(epochs)])
    assert len(rows_by_receiver(tmp_path)) == stations


def test_other_words_after_the_code_at_the_very_same_position_are_one_station(tmp_path):
    station(tmp_path, "a", SENTENCE)
    station(tmp_path, "b", "CHUR Churchill, Manitoba", epochs=range(60, 120))
    assert list(rows_by_receiver(tmp_path)) == ["CHUR"]


def test_two_receivers_in_one_joined_file_are_told_apart(tmp_path):
    other = body(change=lambda epoch, satellite, code: int(satellite[1:]) * (code[0] == "L"))
    write(tmp_path / "a", header() + body() + header() + other)
    assert rows_by_receiver(tmp_path) == {"TEST-1": 240, "TEST-2": 240}
