"""The files that users write: a fault is refused with its line, and the value and what it should be."""

import gzip
from functools import partial

import pytest

import phasebias
from damage import damages, outcome_of
from phasebias.formats.signal_table import read_signal_table
from phasebias.formats.table_kinds import read_float_ambiguities, read_positions
from phasebias.messages import InputError
from rinex_writer import write

BRUX = [4027881.8, 306998.3, 4919498.7]
positions_in = partial(read_positions, is_parquet=False)


def rows_of(frame):
    return set(map(tuple, frame.astype(str).to_numpy()))


PAIRS = [(k, r, s) for k, (r, s) in enumerate((r, s) for r in ("AAAA", "BBBB") for s in ("G01", "G05"))]
TABLES = {
    "observations": (
        ["epoch,receiver,satellite,value,elevation"]
        + [f"2020-03-01 00:00:30,{r},{s},{k + 0.125},{40.25 + k / 2:.3f}" for k, r, s in PAIRS],
        lambda path: rows_of(
            phasebias.prepare(path, screen=False)[["epoch", "receiver", "satellite", "value"]]
        ),
    ),
    "floats": (
        ["receiver,satellite,start,end,wide_lane,ionosphere_free,sigma"]
        + [f"{r},{s},2020-03-01 00:00,2020-03-01 01:00,{k + 0.125},2.375,0.050" for k, r, s in PAIRS],
        lambda path: rows_of(read_float_ambiguities(path, is_parquet=False).rows.iloc[:, :6]),
    ),
    "biases": (
        ["epoch,kind,name,value,sigma"] + [f"0,satellite,G0{k + 1},0.{k}25,0.010" for k in range(4)],
        lambda path: rows_of(phasebias.read_solution(path).biases[["name", "value"]]),
    ),
    "ambiguities": (
        ["receiver,satellite,start,end,value,fixed"] + [f"{r},{s},0,10,{k + 120},true" for k, r, s in PAIRS],
        lambda path: rows_of(phasebias.read_solution(path).ambiguities[["receiver", "satellite", "value"]]),
    ),
    "positions": (
        ["receiver,x,y,z"] + [f"S00{k},{BRUX[0] + k:.2f},{BRUX[1]:.2f},{BRUX[2]:.2f}" for k in range(4)],
        lambda path: {(name, x, y, z // 1) for name, (x, y, z) in positions_in(path).items()},
    ),
}
"""A table's lines, and its rows. A number cut in the last cell is another number, so those are left out."""


@pytest.mark.parametrize("name", TABLES)
def test_a_table_with_a_line_dropped_doubled_or_cut_loses_that_row_or_is_refused(name, tmp_path):
    lines, read = TABLES[name]
    path = write(tmp_path / "x.csv", lines)
    clean, refused = read(path), 0
    for damage in {damage for seed in range(3) for damage in damages(path.read_text(), seed)}:
        path.write_text(damage.text)
        outcome = outcome_of(read, path)
        if outcome.refusal:
            refused += 1
            assert outcome.names_a_line or damage.index == 0, (str(damage), outcome.refusal)
        else:
            is_gone = damage.kind == "dropped" or (damage.kind == "cut" and not damage.kept)
            assert outcome.result <= clean and len(clean - outcome.result) == is_gone, str(damage)
    assert refused


@pytest.mark.parametrize("name", ["observations", "floats", "biases", "positions"])
def test_a_table_that_is_cut_off_says_so(name, tmp_path):
    lines, read = TABLES[name]
    data, path = "\n".join(lines).encode(), tmp_path / "x.csv"
    path.write_bytes(data)
    assert len(read(path)) == 4
    for content in (data[:-1], data[:-4], data[: data.rindex(b",") - 1], gzip.compress(data)[:-9]):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"line 5: .* ends early"):
            read(path)


def test_a_last_cell_that_alone_lacks_decimals_is_warned_of(tmp_path):
    lines, read = TABLES["positions"]
    outcome = outcome_of(read, write(tmp_path / "x", [*lines[:2], lines[2][:-3], *lines[3:]]))
    assert outcome.names_a_line and "line 3: 4919498 has fewer decimals" in outcome.warnings[0]


def test_an_accent_has_one_spelling_and_a_count_may_have_an_exponent(tmp_path):
    rows = "epoch,receiver,satellite,value\n99999,Z\u00fcrich,G01,1\n1e+05,Zu\u0308rich,G01,1\n"
    (tmp_path / "x").write_text(rows, "utf-8")
    table = phasebias.prepare(tmp_path / "x", screen=False)
    assert (list(table["epoch"]), set(table["receiver"])) == ([99_999, 100_000], {"Z\u00fcrich"})


def test_rows_may_leave_out_their_empty_cells(tmp_path):
    lines, read = TABLES["biases"]
    short = [line.removesuffix(",0.010") for line in lines[3:]]
    assert read(write(tmp_path / "a.csv", lines[:3] + short)) == read(write(tmp_path / "b.csv", lines))
    noted = ["receiver,x,y,z,note", "A,{},{},{},roof".format(*BRUX), "B,{},{},{}".format(*BRUX)]
    assert list(positions_in(write(tmp_path / "c.csv", noted))) == ["A", "B"]


def test_a_day_of_the_year_that_does_not_exist_is_refused(tmp_path):
    lines = ["epoch,receiver,satellite,value", "2020:061:00000,A,G01,1", "2020:610:00000,A,G01,1"]
    with pytest.raises(InputError, match="line 3: epoch '2020:610:00000' is no date"):
        phasebias.prepare(write(tmp_path / "x", lines))


@pytest.mark.parametrize(
    ("row", "position"),
    [
        ("4 027 881,8;306 998,3;4 919 498,7", BRUX),
        ("4\u202f027\u202f881,8;306\u00a0998,3;4\u2009919\u2009498,7", BRUX),
        ("4'027'881.8;306'998.3;4'919'498.7", BRUX),
        ("4,027,881.8;306,998.3;4,919,498.7", BRUX),
        ("4.027.881,8;306.998,3;4.919.498,7", BRUX),
        ("4.027.881;306.998;-4.919.498", [4027881, 306998, -4919498]),
        ("4,027,881;306,998;4,919,498", [4027881, 306998, 4919498]),
        ("6378137,001;306,998;-12,5", [6378137.001, 306.998, -12.5]),
    ],
)
def test_positions_may_have_their_digits_in_groups(row, position, tmp_path):
    (tmp_path / "x").write_text(f"receiver;x;y;z\nBRUX;{row}\n", "utf-8")
    assert positions_in(tmp_path / "x")["BRUX"].tolist() == position


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            "NICO,4027.8818,306.9983,4919.4987",
            "NICO, (4027.8818, 306.9983, 4919.4987), seems to be in kilometres",
        ),
        ("NICO,4027881800,306998300,4919498700", "seems to be in millimetres"),
        ("NICO,50.798,4.358,158.1", "seems to be latitude, longitude and height"),
        ("NICO,0,0,0", "is the Earth's centre"),
        ("NICO,595700,5628300,158", "is 5,660 km from the Earth's centre"),
        ("BRUX,4027881.8,306998.3,4919499.7", "BRUX has another position in line 2"),
    ],
)
def test_a_position_that_cannot_be_right_is_refused(row, words, tmp_path):
    path = write(tmp_path / "x", ["receiver,x,y,z", "BRUX,{},{},{}".format(*BRUX), row])
    refusal = outcome_of(positions_in, path).refusal
    assert "line 3: " in refusal and words in refusal


SIGNAL_TABLE = [
    "[bands.G2]",
    'codes = "LW"',
    "[bands.E6]",
    "hertz = 1278.75e6",
    'codes = "CX"',
    'phases = "CX"',
    "[lanes]",
    '"E:WL-E6" = ["E1", "E6"]',
]


@pytest.mark.parametrize(
    ("line", "text", "words"),
    [
        (2, 'codes = ["L", "W"]', 'bands.G2.codes is ["L", "W"]. It takes one string of capitals'),
        (5, 'codes = "C, X"', 'bands.E6.codes is "C, X". It takes one string of capitals'),
        (2, 'code = "LW"', "bands.G2.code is not known. A band takes hertz, codes and phases"),
        (
            1,
            "[bands.g2]",
            "bands.g2 is no band. A band takes its system's capital and its RINEX digit, like G2",
        ),
        (1, "[band.G2]", "band is no section"),
        (4, 'hertz = "1278750000"', 'bands.E6.hertz is "1278750000". It takes a number'),
        (4, "hertz = 1278.75", "is 1278.75, which seems to be in MHz. It takes hertz: write 1278.75e6"),
        (4, "hertz = 1.27875", "seems to be in GHz"),
        (4, "hertz = 0.234", "It takes a frequency in hertz"),
        (4, "hertz = nan", "It takes a frequency in hertz"),
        (4, "hertz = 1278,75e6", "this is not TOML"),
        (2, "hertz = 1600e6", "bands.G2.hertz leaves G1 no higher than G2"),
        (
            8,
            '"E:X" = ["E1", "E9"]',
            "lanes.E:X has the band E9, which is not one of its system's. It takes two of E1",
        ),
        (8, '"E:X" = ["E1", "G2"]', "lanes.E:X has the band G2"),
        (8, '"E:X" = ["E6", "E1"]', "The lane E:X takes the higher band first"),
        (8, '"E:X" = "E1"', 'lanes.E:X is "E1". It takes a list of two bands'),
        (8, 'wide = ["E1", "E6"]', "lanes.wide names no system"),
    ],
)
def test_a_faulty_signal_table_names_the_key_and_what_it_takes(line, text, words, tmp_path):
    lines = [*SIGNAL_TABLE[: line - 1], text, *SIGNAL_TABLE[line:]]
    refusal = outcome_of(read_signal_table, write(tmp_path / "x", lines)).refusal
    assert f"line {line}: " in refusal and words in refusal


def test_a_signal_table_with_a_line_dropped_doubled_or_cut_loses_that_entry_or_is_refused(tmp_path):
    path = write(tmp_path / "x", SIGNAL_TABLE)
    clean = read_signal_table(path)
    assert (clean["E:WL-E6"].hertz, clean["G:WL"].bands[1].codes) == ((1575.42e6, 1278.75e6), "LW")
    for damage in {damage for seed in range(20) for damage in damages(path.read_text(), seed)}:
        path.write_text(damage.text)
        outcome = outcome_of(read_signal_table, path)
        is_optional_and_gone = damage.index in (1, 7) and damage.kind != "doubled" and not damage.kept
        assert outcome.names_a_line or is_optional_and_gone, str(damage)
