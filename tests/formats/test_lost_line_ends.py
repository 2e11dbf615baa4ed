"""Rows that run together, since a line end was lost or a cut file was joined to the next, are told of."""

import pytest

import bias_writer as writer
import phasebias
from damage import outcome_of
from product_writer import clock_lines
from rinex_writer import write

VALUES = {name: writer.value_of(name) for name in writer.NAMES}


def integer_clocks():
    first, *rest = clock_lines(end=3600)
    return [first, *map(writer.wide_lane_comment, ("G01", "G05")), *rest]


def with_an_unusable_row():
    title, *rows = writer.upd_lines("WL", VALUES)
    return [title, writer.upd_row("G31", 0.5, flag="x"), *rows]


def with_a_comment(lines, comment):
    return [*lines[:-2], comment, *lines[-2:]]


FILES = {
    "commented.wsb": with_a_comment(writer.table_lines(), "  # new receivers"),
    "upd_wl_2020062_G": with_a_comment(writer.upd_lines("WL", VALUES), "% new receivers"),
    "day.fcb": writer.sgg_lines(),
    "days.wsb": writer.table_lines(),
    "day.clk": integer_clocks(),
    "upd_wl_2020061_G": with_an_unusable_row(),
    "upd_nl_2020061_G": writer.upd_lines("NL", writer.by_step()),
}


def biases(path):
    return set(phasebias.read_solution(path).biases.astype(str).fillna("").itertuples(index=False))


@pytest.mark.parametrize("name", FILES)
def test_a_lost_line_end_before_a_row_costs_nothing_in_silence(tmp_path, name):
    lines = FILES[name]
    clean = biases(write(tmp_path / name, lines))
    for place in range(2, len(lines)):
        if lines[place].lstrip()[:2] in ("WL", "PG", "AS", "20", "G0", "G1"):
            glued = [*lines[: place - 1], lines[place - 1] + lines[place], *lines[place + 1 :]]
            outcome = outcome_of(biases, write(tmp_path / name, glued))
            assert outcome.result == clean or outcome.names_a_line, lines[place]


@pytest.mark.parametrize("lost", [1, 25, 61, 122])
def test_an_fcb_file_that_is_cut_and_joined_to_the_next_is_told_of(tmp_path, lost):
    two_epochs = writer.sgg_lines()[: -len(writer.NAMES) - 1]
    first = "".join(f"{line}\n" for line in two_epochs if "G01" not in line)  # that one rises late
    second = "\n".join(writer.sgg_lines()).replace("2020  3  1", "2020  3  2") + "\n"
    (path := tmp_path / "days.fcb").write_text(first + second)
    whole = outcome_of(biases, path)
    path.write_text(first[:-lost] + second)
    cut = outcome_of(biases, path)
    assert not whole.warnings and cut.names_a_line and cut.result < whole.result


def test_a_sigma_is_not_taken_for_a_blank_clock(tmp_path):
    lines = [
        f"{line[:34]}  2{'':22}  0.640000000000E-11" if line.startswith("AS G01") else line
        for line in integer_clocks()
    ]
    outcome = outcome_of(phasebias.read_solution, write(tmp_path / "day.clk", lines))
    assert outcome.names_a_line and set(outcome.result.biases.query("signal == 'G:NL'")["name"]) == {"G05"}


def test_joined_tables_may_each_have_a_byte_order_mark(tmp_path):
    tables = [f"\ufeffepoch,kind,name,value\n0,satellite,{name},0.25\n" for name in ("G01", "G02")]
    (path := tmp_path / "biases.csv").write_text("".join(tables), "utf-8")
    assert list(phasebias.read_solution(path).biases["name"]) == ["G01", "G02"]
