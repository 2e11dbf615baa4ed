"""A stream reads what `prepare` reads: from a file, and from a pipe."""

import bz2
import gzip
import io
import itertools
import re
import zipfile
import zlib
from contextlib import suppress

import ncompress
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasebias
from damage import damages, outcome_of
from helpers import run
from phasebias.formats.plain_table import Table
from phasebias.messages import collected_warnings
from phasebias.realtime.namesakes import Namesakes
from phasebias.realtime.row_reader import Arrival, RowReader
from phasebias.realtime.rows import Skipped, Tally, epochs
from phasebias.realtime.splitting import split_lines
from phasebias.storage.arriving import Arriving
from phasebias.storage.parquet import read_provenance, write_table

TIMES = pd.date_range("2024-01-31 23:59", periods=4, freq="30s")
PAIRS = list(itertools.product(["Évry", "S002"], ["G01", "G02"]))
ROWS = [
    (time, *pair, round(1234.5678 * (-1) ** place + step / 64, 4), 0.125, "7")
    for step, time in enumerate(TIMES)
    for place, pair in enumerate(PAIRS)
]
TABLE = pd.DataFrame(ROWS, columns=["epoch", "receiver", "satellite", "value", "sigma", "arc"])


def text_of(table=TABLE, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def with_values(spell, **options):
    return text_of(TABLE.assign(value=TABLE["value"].map(spell)), **options)


def zipped(data):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("table.csv", data)
    return archive.getvalue()


CLEAN = text_of()
HEADER, *BODY = CLEAN.splitlines(True)
FORMS = {
    "clean": CLEAN,
    "carriage returns": CLEAN.replace("\n", "\r"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "no last line end": CLEAN.rstrip(),
    "semicolons and decimal commas": text_of(sep=";", decimal=","),
    "quoted decimal commas": text_of(decimal=","),
    "tabs": text_of(sep="\t"),
    "bars": text_of(sep="|"),
    "blanks": text_of(sep="|", date_format="%Y-%m-%dT%H:%M:%S").replace("|", "   "),
    "padding": CLEAN.replace(",", " , "),
    "a mark and quotes": "\ufeff" + text_of(quoting=1),
    "a note of three lines": text_of(TABLE.assign(note="rain,\n\nthen sun")),
    "a quoted separator in the header": text_of(TABLE.assign(**{"note, if any": "x"})),
    "header spellings": "# Epoch,RECEIVER, Satellite ,Value,Sigma,ARC\n" + "".join(BODY),
    "titles": 'sep=,\nThe value of each receiver by epoch\nepoch,2024,receiver,all\n"Draft\n\n' + CLEAN,
    "blank lines and comments": HEADER + '\n,,,,,\n# 5" of rain\n'.join(BODY),
    "joined files": HEADER + "".join(BODY[:6]) + HEADER + "".join(BODY[6:]),
    "spare cells": HEADER + "".join(BODY).replace("\n", ",,\n"),
    "spare names": HEADER.replace("\n", ",,\n") + "".join(BODY),
    "empty last cells left out": HEADER.replace("\n", ",signal,note\n") + "".join(BODY),
    "an empty signal": text_of(TABLE.assign(signal="")),
    "typeset minus": with_values(lambda value: str(value).replace("-", "\u2212")),
    "fortran": with_values(lambda value: f"{value:.7E}".replace("E", "D")),
    "thousands": with_values("{:,.4f}".format),
    "thousands by blanks": with_values(lambda value: f"{value:,.4f}".replace(",", "\u00a0")),
    "thousands by points": with_values(lambda v: f"{v:,.4f}".translate(str.maketrans(",.", ".,")), sep=";"),
    "day first": text_of(date_format="%d/%m/%Y %H:%M:%S"),
    "month first": text_of(date_format="%m/%d/%Y %H:%M:%S"),
    "satellite spellings": CLEAN.replace("G01", "g1"),
    "code page": CLEAN.encode("cp1252"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN[:200].encode()) + gzip.compress(CLEAN[200:].encode()),
    "gzip of utf-16, twice": gzip.compress(gzip.compress(CLEAN.encode("utf-16"))),
    "bzip2": bz2.compress(CLEAN.encode()),
    "compress": ncompress.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "parquet": TABLE.astype({"arc": float}).to_parquet(),
}


@pytest.fixture
def taken(monkeypatch):
    """The rows that reach the filter, spelt like ROWS."""
    rows = []

    def recorded(*arguments):
        for signal, time, own in epochs(*arguments):
            rows.extend((pd.Timestamp(time), *row[:5]) for row in own)
            yield signal, time, own

    monkeypatch.setattr("phasebias.realtime.live_run.epochs", recorded)
    return rows


def piped(data):
    """The rows that a pipe gives, spelt like ROWS, with no filter run on them."""
    data = data.encode() if isinstance(data, str) else data
    arrivals = RowReader(0.2).arrivals(split_lines(Arriving(io.BytesIO(data)).lines(), "pipe"), "pipe")
    gathered = epochs(arrivals, {}, Skipped(Tally(), "pipe", is_live=True), lambda *_: True, Namesakes())
    return [(pd.Timestamp(time), *row[:5]) for _, time, rows in gathered for row in rows]


@pytest.mark.parametrize("form", FORMS)
def test_a_file_and_a_pipe_give_the_rows_that_prepare_does(form, tmp_path, taken):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    (path := tmp_path / "table.csv").write_bytes(data)
    assert sorted(phasebias.prepare(path)["value"]) == sorted(TABLE["value"])
    for source in (path, io.BytesIO(data)):
        taken.clear()
        with collected_warnings() as warnings:
            phasebias.stream(source)
        assert sorted(taken) == sorted(ROWS)
        assert ["line 2: this is not UTF-8" in text for text in warnings] == [True] * (form == "code page")


def test_the_command_reads_the_bytes_of_its_standard_input(tmp_path):
    data = CLEAN.replace("É", "E").replace("\n", "\r").encode("utf-16-le").decode()
    result = run("stream", stdin=data)
    assert result.returncode == 0 and "4 epochs of 16 rows; skipped 0 late rows and 0 mal" in result.stderr


def test_names_in_another_code_page_stay_apart():
    names = {"Évry": "\u041a\u0418\u0415\u0412", "S002": "\u041e\u041c\u0421\u041a"}
    rows = piped(text_of(TABLE.replace(names)).encode("cp1251"))
    assert len(rows) == len(ROWS) and len({row[1] for row in rows}) == 2


def test_empty_columns_count_as_absent():
    assert piped(text_of(TABLE.assign(sigma="", arc=""))) == [(*row[:4], 0.2, None) for row in ROWS]


def test_a_receiver_keeps_its_first_spelling_even_over_a_restart(tmp_path, taken):
    text = HEADER + "".join(BODY[:8]) + "".join(BODY[8:]).replace("S002", "s002")
    assert piped(text) == ROWS
    phasebias.stream(iter([HEADER, *BODY[:8]]), checkpoint=tmp_path / "state")
    phasebias.stream(iter([HEADER, *text.splitlines()[9:]]), checkpoint=tmp_path / "state")
    assert taken == ROWS


def test_names_that_see_one_satellite_at_once_are_two_receivers():
    assert piped(CLEAN.replace("Évry", "s002")) == [(t, r.replace("Évry", "s002"), *x) for t, r, *x in ROWS]


def test_names_that_were_taken_for_one_are_parted_when_both_observe():
    table = TABLE.drop(index=[0, 1, 6, 7]).replace({"Évry": "s002"})
    outcome = outcome_of(piped, text_of(table))
    assert [row[1] for row in outcome.result] == ["S002"] * 4 + ["s002", "s002", "S002", "S002"] * 2
    assert "From here on they are two" in outcome.warnings[0]


@pytest.mark.parametrize("last", ["value", "signal"])
def test_a_last_line_that_is_cut_within_its_last_cell_is_skipped(last):
    table = TABLE.assign(signal="G:WL", value=TABLE["value"].map("{:.6f}".format))
    text = text_of(table[[*table.columns.drop(last), last]])
    assert outcome_of(piped, text[:-1]) == (ROWS, "", [])
    outcome = outcome_of(piped, text[:-2])
    assert (
        outcome.result == ROWS[:-1] and "line 17: the row was skipped: the input ends" in outcome.warnings[0]
    )


def test_a_long_wait_for_an_unambiguous_date_is_explained_once(monkeypatch, caplog):
    monkeypatch.setattr("phasebias.realtime.row_reader._PATIENCE_SECONDS", -1)
    with caplog.at_level("INFO", "phasebias"):
        piped(CLEAN.replace("2024-01-31", "12/01/2024").replace("2024-02-01", "13/01/2024"))
    assert caplog.text.count("The rows wait") == 1


@pytest.mark.parametrize("model", [{}, {"satellite_interval": "all"}])
def test_the_reference_is_found_in_any_letter_case(model, tmp_path):
    table = TABLE.replace({"Évry": "A"}).assign(value=TABLE["value"] + (TABLE["receiver"] == "S002") / 4)
    phasebias.stream(table, reference="s002", out=tmp_path, **model)
    first = pd.read_parquet(tmp_path / "biases.parquet").query("name == 'S002'").iloc[0]
    assert first["value"] == pytest.approx(0, abs=1e-9)


def test_a_later_header_holds_from_there_on():
    assert piped(text_of(TABLE[:6]) + "\ufeff" + text_of(TABLE.iloc[6:, ::-1], sep=";")) == ROWS


def test_rows_wait_for_a_date_that_shows_its_day():
    table = TABLE.assign(epoch=TABLE["epoch"] - pd.Timedelta(days=19))  # the 12th, and then the 13th
    rows = piped(text_of(table, date_format="%d/%m/%Y %H:%M:%S"))
    assert [row[0] for row in rows] == list(table["epoch"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("2024-01-31", "05/01/2024").replace("2024-02-01", "06/01/2024"), "line 2: epoch '05/"),
        (with_values(lambda _: "1,234"), "line 2: value '1,234' is ambiguous"),
        (CLEAN.replace("value", "worth"), "the column 'value' is missing"),
        (CLEAN.replace("sigma", "value"), "the column 'value' is there twice"),
    ],
    ids=["date", "comma", "missing", "twice"],
)
def test_what_prepare_refuses_is_refused_in_its_words(text, words, tmp_path):
    (path := tmp_path / "table.csv").write_text(text, "utf-8")
    for read, source in [(phasebias.prepare, path), (phasebias.stream, path), (piped, text)]:
        with pytest.raises(phasebias.InputError, match=words):
            read(source)


def test_a_compressed_pipe_that_is_cut_off_says_so_and_keeps_its_whole_rows():
    packer = zlib.compressobj(wbits=31)
    data = packer.compress((HEADER + "".join(BODY[:9]) + BODY[9][:-2]).encode())
    outcome = outcome_of(piped, data + packer.flush(zlib.Z_SYNC_FLUSH))
    assert outcome.result == ROWS[:9] and outcome.names_a_line
    assert "line 11: the input is cut off" in outcome.warnings[0]


def test_a_files_skipped_rows_give_one_warning_with_their_lines(tmp_path):
    (path := tmp_path / "table.csv").write_text(CLEAN + BODY[-1] + BODY[-1][:25], "utf-8")
    (warning,) = outcome_of(phasebias.stream, path).warnings
    assert re.search(r"table.csv, line 18: .* a duplicate .* 1 more line: 19\.", warning)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", ["clean", "a mark and quotes", "semicolons and decimal commas", "day first"])
def test_one_damaged_line_costs_its_own_row_and_is_named(form, seed):
    for damage in damages(FORMS[form], seed):
        outcome = outcome_of(piped, damage.text)
        if damage.index == 0:
            assert outcome.names_a_line or outcome.result == ROWS, damage
            continue
        others = ROWS[: damage.index - 1] + ROWS[damage.index :]
        assert outcome.result == (ROWS if damage.kind == "doubled" else others), damage
        if damage.kind == "doubled" or damage.kept.strip('"'):  # a table cannot show that a row is missing
            line = damage.index + 1 + (damage.kind == "doubled")
            assert outcome.names_a_line and f"line {line}:" in outcome.warnings[0], damage


@pytest.mark.parametrize("seed", range(6))
def test_random_damage_to_the_bytes_gives_sound_rows_or_a_refusal(seed):
    rng, read = np.random.default_rng(seed), 0
    for form in FORMS.values():
        data = bytearray(form.encode() if isinstance(form, str) else form)
        for place in rng.integers(0, len(data), rng.integers(1, 6)):
            data[place : place + rng.integers(3)] = rng.choice(list(b'",;\n\r\0#-.e9\xff\xc3'), 2).tolist()
        with suppress(phasebias.InputError):
            rows = piped(bytes(data[: rng.integers(len(data) // 2, 2 * len(data))]))
            assert all(row[1] and row[2] and np.isfinite(row[3]) and row[4] > 0 for row in rows)
            read += len(rows)
    assert read > 5 * len(FORMS)


@settings(max_examples=150)
@given(st.text("0123456789.,-+eDd_ '\u2212\u0663", min_size=1, max_size=9), st.sampled_from(",;"))
def test_a_number_that_prepare_reads_is_the_same_in_a_stream(cell, delimiter):
    lines = [
        delimiter.join(["epoch", "receiver", "satellite", "value"]),
        delimiter.join([*"0AB", f'"{cell}"']),
    ]
    try:
        (item,) = RowReader(0.2).arrivals(split_lines(lines, "pipe"))
    except phasebias.InputError:
        assert delimiter == "," and "," in cell
        return
    expected = outcome_of(lambda frame: Table(frame).numbers("value")[0], pd.DataFrame({"value": [cell]}))
    if expected.result is not None and abs(expected.result) < 1e12 and cell.count(",") < 2:
        assert isinstance(item, Arrival) and item.row.value == expected.result
    elif "," not in cell:
        assert not isinstance(item, Arrival)


def test_the_solution_says_what_became_of_the_code_biases(tmp_path):
    account = [{"system": "G", "code": "C1C", "state": "corrected"}]
    write_table(TABLE, tmp_path / "ordered.parquet", {"code_biases": account})
    write_table(TABLE[::-1], tmp_path / "reversed.parquet", {"code_biases": account})
    for name in ("ordered", "reversed"):
        phasebias.stream(tmp_path / f"{name}.parquet", out=tmp_path / name)
        assert read_provenance(tmp_path / name / "biases.parquet")["code_biases"] == account
