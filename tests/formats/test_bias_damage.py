"""Damaged bias products and other programs' ambiguities: a fault costs what it touches, and is told once."""

import gzip
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import bias_writer as writer
import phasebias
from bias_writer import NAMES
from damage import damages, outcome_of
from phasebias.formats.bias_sinex import read_code_rows
from phasebias.formats.recognition import format_of, look_at
from phasebias.formats.roles import ARC_FLAGS, FLOAT_AMBIGUITIES
from phasebias.hosting.registry import registry
from product_writer import clock_lines
from rinex_writer import sinex_row, write


def rows_of(frame):
    return {tuple(row) for row in frame.astype(str).fillna("").itertuples(index=False)}


def product(path):
    """A product's rows, if a reader knows the file."""
    head = look_at(path).text
    (reader,) = (own() for own in registry().formats.values() if own().detect(head))
    solution = reader.read(path)
    return rows_of(solution.biases if len(solution.biases) else solution.ambiguities)


def as_input(role):
    return lambda path: format_of(path, look_at(path)).readers[role](path)


def floats(path):
    return rows_of(as_input(FLOAT_AMBIGUITIES)(path).rows)


def flags(path):
    return {(*pair, span) for pair, spans in as_input(ARC_FLAGS)(path).items() for span in spans}


def integer_clocks():
    first, *rest = clock_lines(end=7200)
    return [first, *map(writer.wide_lane_comment, ("G01", "G05")), *rest]


def sloped():
    span = "2020:061:00000 2020:061:00600"
    return [
        row + f" {1.5e-5 * ('L1C' in row):21.15f} {0:11.4f}" for row in writer.osb_rows(NAMES[:3], span=span)
    ]


VALUES = {name: writer.value_of(name) for name in NAMES}
FILES = {
    "day.bia": (writer.sinex_lines(writer.osb_rows(), TIME_SYSTEM="G"), product),
    "slopes.bia": (writer.sinex_lines(sloped()), product),
    "codes.bia": (writer.sinex_lines(writer.osb_rows()), lambda path: set(read_code_rows(path))),
    "upd_wl_2020061_G": (writer.upd_lines("WL", VALUES), product),
    "upd_nl_2020061_G": (writer.upd_lines("NL", writer.by_step()), product),
    "day.fcb": (writer.sgg_lines(), product),
    "days.wsb": (writer.table_lines(), product),
    "header.clk": (writer.clock_header_lines(), product),
    "whole.clk": (integer_clocks(), product),
    "ambupd": (writer.ambupd_lines(), floats),
    "ambflag": (writer.ambflag_lines(), flags),
    "amb_input": (writer.pride_lines(), floats),
    "amb_solution": (writer.pride_lines(), product),
}
DATES_OTHERS = re.compile(r" EPOCH-TIME|\* 2020|G  L[12] ")
"""Lines that speak for the rows below them."""


def is_touched(row, damage):
    """Whether a row of the result rests on the damaged line."""
    if named := re.search(r"G\d\d", damage.line):
        return named[0] in row
    if day := re.match(r" 2020  3  (\d)", damage.line):
        return f"2020-03-0{day[1]}" in row[1]
    return DATES_OTHERS.match(damage.line) is not None


def cannot_be_told(damage):
    """A record that is gone without a trace, or a row that is whole but for its slope."""
    if damage.kind == "cut" and "0.000015" in damage.line and len(damage.kept.rstrip()) in (91, 103):
        return True
    is_gone = damage.kind == "dropped" or (damage.kind == "cut" and not damage.kept.strip())
    return is_gone and not DATES_OTHERS.match(damage.line)


@pytest.mark.parametrize("name", FILES)
def test_one_damaged_line_costs_the_records_that_it_touches(tmp_path, name):
    lines, read = FILES[name]
    path = write(tmp_path / name, lines)
    clean = outcome_of(read, path)
    assert clean.result and not clean.warnings
    for damage in damages(path.read_text(), seed=len(name), most=45):
        path.write_text(damage.text)
        found = outcome_of(read, path)
        if found.refusal:
            assert found.names_a_line and not re.search(r"G\d\d", damage.line), (str(damage), found)
            continue
        lost, new = clean.result - found.result, found.result - clean.result
        if name == "whole.clk" and not re.search(r"^(WL|AS)", damage.line):
            continue  # the clock reader's own header
        assert all(is_touched(row, damage) for row in lost), (str(damage), lost)
        if name == "whole.clk":  # a sample holds for its clock's usual step, which a lost one changes
            new = {row[:2] + row[3:] for row in new} - {row[:2] + row[3:] for row in clean.result}
        assert not new or (name == "slopes.bia" and cannot_be_told(damage)), (str(damage), new)
        if found.warnings or (lost and not cannot_be_told(damage)):
            assert found.names_a_line, (str(damage), found.warnings)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("packed", [False, True])
def test_a_file_that_is_cut_off_is_said_to_be(tmp_path, name, packed):
    lines, read = FILES[name]
    clean = read(path := write(tmp_path / name, lines))
    last = max(k for k, line in enumerate(lines) if re.search(r"G\d\d|^ 2020", line))
    kept = "\n".join([*lines[:last], lines[last][: len(lines[last].rstrip()) * 2 // 5]]).encode()
    path.write_bytes(gzip.compress(kept)[:-8] if packed else kept)
    found = outcome_of(read, path)
    assert found.names_a_line and "ends early" in found.warnings[0]
    assert found.result and (found.result <= clean or name == "whole.clk")


@pytest.mark.parametrize("name", FILES)
def test_a_file_as_editors_save_it_reads_as_the_clean_one(tmp_path, name):
    lines, read = FILES[name]
    clean = read(path := write(tmp_path / name, lines))
    for text in ("\r\n".join(lines), "\n".join(line + "  " for line in lines) + "\n\n\x1a"):
        path.write_bytes(text.encode())
        assert outcome_of(read, path) == (clean, "", [])


@pytest.mark.parametrize("name", FILES)
def test_random_bytes_give_a_result_or_a_refusal(tmp_path, name):
    lines, read = FILES[name]
    path, rng = write(tmp_path / name, lines), np.random.default_rng(len(name))
    clean, read_some = path.read_bytes(), False
    splices = [b"", b"\n", b"9", b"-", b"\x00", b"\xff", b"nan", b"1e999", b"9" * 20, b'"', b".", b"0"]
    for _ in range(25):
        data = bytearray(clean)
        for at in rng.integers(len(clean), size=3):
            splice = splices[rng.integers(len(splices))]
            data[at : at + rng.choice([0, len(splice), 30])] = splice
        path.write_bytes(data)
        if format_of(path, look_at(path)).name not in ("unknown", "rinex-clock") or name.endswith(".clk"):
            with suppress(phasebias.InputError):
                read_some |= bool(read(path) if read is not product else phasebias.read_solution(path))
    assert read_some


def other_day(lines):
    replaced = {"2020:061": "2020:063", "2020:062": "2020:064", "58909": "58911", "2020  3  1": "2020  3  4"}
    return [re.sub("|".join(replaced), lambda found: replaced[found[0]], line) for line in lines]


@pytest.mark.parametrize(
    "name", ["day.bia", "upd_nl_2020061_G", "day.fcb", "header.clk", "ambupd", "amb_input"]
)
def test_joined_files_give_the_rows_of_both(tmp_path, name):
    first, read = FILES[name]
    second = other_day(first)
    apart = read(write(tmp_path / name, first)) | read(write(tmp_path / name, second))
    assert outcome_of(read, write(tmp_path / name, first + second)) == (apart, "", [])
    assert len(apart) == 2 * len(read(write(tmp_path / name, first)))


def test_joined_files_keep_their_own_stations(tmp_path):
    arcs = floats(write(tmp_path / "a", writer.pride_lines() + writer.pride_lines(station="next")))
    listed = flags(write(tmp_path / "b", writer.ambflag_lines() + writer.ambflag_lines("NEXT")))
    for rows in (arcs, listed):
        assert sum("TEST" in row for row in rows) == sum("NEXT" in row for row in rows) == len(NAMES)


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        (
            "day.bia",
            sinex_row("G05", "C1W", writer.value_of("G05", 1)),
            sinex_row("G05", "C1W", 99999.9),
            "99999.9",
        ),
        ("upd_wl_2020061_G", writer.upd_row("G05", VALUES["G05"]), writer.upd_row("G05", 9999.0), "9999"),
        ("upd_nl_2020061_G", "58909      90.0", "41000      90.0", "1971-02-18"),
        ("day.fcb", f"G05  2{VALUES['G05']:10.3f}", "G05  2   999.999", "999.999"),
        ("days.wsb", " 2020  3  2", " 2120  3  2", "2120-03-02"),
        ("header.clk", f"{VALUES['G05']:+13.6E}", "+9.999990E+05", "999999"),
        ("ambupd", "58909     300.0 TEST G05", "85890  300000.0 TEST G05", "300000"),
        ("amb_input", "G05             10.000000", "G05 99999999999999.000000", "1e+14"),
    ],
)
def test_an_implausible_value_is_left_out_and_named(tmp_path, name, old, new, named):
    lines, read = FILES[name]
    clean = read(write(tmp_path / name, lines))
    found = outcome_of(read, write(tmp_path / name, [line.replace(old, new) for line in lines]))
    assert found.result < clean and found.names_a_line and named in found.warnings[0]


def test_rows_without_their_epoch_do_not_join_the_epoch_above(tmp_path):
    lines = [line for line in writer.upd_lines("NL", writer.by_step()) if "60.0" not in line]
    biases = phasebias.read_solution(write(tmp_path / "x", lines)).biases
    assert list(biases["epoch"][biases["name"] == "G01"]) == [pd.Timestamp("2020-03-01 00:01:30")]


def test_a_narrow_lane_that_stops_between_rows_before_the_day_ends_is_cut_off(tmp_path):
    lines = [line.replace(" 23 ", " 11 ") for line in writer.sgg_lines()[:-1]]
    assert "ends early" in outcome_of(product, write(tmp_path / "x", lines)).warnings[0]


@pytest.mark.parametrize("kept", [5, 6, 8, 10])
def test_an_fcb_file_that_stops_in_its_header_or_its_first_epoch_is_cut_off(tmp_path, kept):
    lines = [line.replace(" 23 ", " 11 ") for line in writer.sgg_lines() if not line.startswith("WL  G01")]
    assert "ends early" in outcome_of(product, write(tmp_path / "x", lines[:kept])).warnings[0]


def test_a_clock_file_that_stops_in_its_first_row_is_cut_off(tmp_path):
    (tmp_path / "x").write_text("\n".join([*writer.clock_header_lines(), "AS G01  2020  3"]))
    assert "ends early" in outcome_of(product, tmp_path / "x").warnings[0]
