import bz2
import gzip
import zipfile

import hatanaka
import ncompress
import numpy as np
import pandas as pd
import pytest

import phasebias
from phasebias.formats.rinex_header_records import read_header
from phasebias.formats.rinex_observations import read_rinex
from phasebias.signals import BANDS
from preparing import CLEAN, MORE, arcs, as_bytes, preparer, same
from rinex_writer import (
    CODES,
    HERTZ,
    LIGHT,
    body,
    header,
    record,
    types_record,
    write,
)


@pytest.fixture
def read(tmp_path):
    return preparer(tmp_path)


def event(flag, records, dated=False, version=3):
    date = (
        ("> 2020 03 01 00 14 45.0000000" if version == 3 else " 20  3  1  0 14 45.0000000")
        if dated
        else (">".ljust(29) if version == 3 else " " * 26)
    )
    return [f"{date}  {flag}{len(records):3}", *records]


def around(lines, version=3.04):
    return (
        header(version=version)
        + body(range(30), version=version)
        + lines
        + body(range(30, 60), version=version)
    )


COMMENT = record("> looks like an epoch", "COMMENT")
MILLISECOND = {"C": LIGHT / 1000, "L": 0}
SAME_AS_CLEAN = {
    "version 2": header(version=2.11) + body(version=2.11),
    "version 2, two lines a satellite": header(codes=MORE[:3] + MORE[4:6] + MORE[7:], version=2.11)
    + body(codes=MORE[:3] + MORE[4:6] + MORE[7:], version=2.11),
    "version 2, blank system": [
        line.replace("G01G05", "  1G 5") for line in header(version=2.11) + body(version=2.11)
    ],
    "version 4": header(version=4.0) + body(),
    "two codes on a band": header(codes=MORE)
    + body(codes=MORE, change=lambda k, s, c: 7.0 * (c in ("C1C", "C2L", "L2L"))),
    "short rows": header(codes=(*CODES, "C5Q", "L5Q")) + [line.rstrip() for line in body()],
    "blank in a satellite": [line.replace("G05", "G 5") for line in CLEAN],
    "no leading zeros": [line.replace(" 03 01 00 0", "  3  1  0  ") for line in CLEAN],
    "wrong interval": [line.replace("30.000", " 1.000") if "INTERVAL" in line else line for line in CLEAN],
    "anti-spoofing flag": header() + body(flag=lambda k, s, c: 4 * (c == "L2W")),
    "clock jump in the codes": header() + body(change=lambda k, s, c: MILLISECOND[c[0]] * (k > 20)),
    "clock jump in the phases": header()
    + body(change=lambda k, s, c: -HERTZ[c[1]] / 1000 * (c[0] == "L" and k > 40)),
    "unsteered clock": header() + body(lag=0.003),
    "BeiDou time": header(time_system="BDT") + body(lag=14),
    "GLONASS time": header(time_system="GLO") + body(lag=18),
    **{
        f"event {flag}, dated {dated}": around(event(flag, [COMMENT] * (flag in (3, 4)), dated))
        for flag in (2, 3, 4, 5)
        for dated in (True, False)
    },
    "event in version 2": around(event(4, [COMMENT] * 2, version=2), 2.11),
    "flag and count run together": around(event(4, [COMMENT] * 136)),
    "slip records": around(["> 2020 03 01 00 14 30.0000000  6  1", "G05" + f"{1:14.3f}"]),
    "new types": header() + body(range(30)) + event(4, [types_record(MORE)]) + body(range(30, 60), MORE),
    "blank lines": [*around([""]), "", ""],
    "CRLF": as_bytes(CLEAN, "\r\n"),
    "no last newline": as_bytes(CLEAN)[:-1],
    "not UTF-8": as_bytes([CLEAN[0], record("Z\xfcrich \xff", "COMMENT"), *CLEAN[1:]]),
    "byte-order mark": b"\xef\xbb\xbf" + as_bytes(CLEAN),
    "gzip": gzip.compress(as_bytes(CLEAN), mtime=0),
    "bzip2": bz2.compress(as_bytes(CLEAN)),
    "compress": ncompress.compress(as_bytes(CLEAN)),
    "Hatanaka": hatanaka.rnx2crx(as_bytes(CLEAN)),
    "Hatanaka and gzip": gzip.compress(hatanaka.rnx2crx(as_bytes(CLEAN)), mtime=0),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_a_file_as_people_have_it_reads_as_the_clean_one(read, name):
    same(read(SAME_AS_CLEAN[name]), read(CLEAN))


def test_a_zip_archive_of_one_file(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner", as_bytes(CLEAN))
    same(read(tmp_path / "a.zip"), read(CLEAN))


def test_more_than_twelve_satellites_and_high_numbers(read):
    names = tuple(f"G{n:02}" for n in (*range(1, 14), 99))
    assert set(read(header(version=2.11) + body(version=2.11, satellites=names))["satellite"]) == set(names)


@pytest.mark.parametrize("blank", [True, False])
def test_a_blank_or_zero_field_is_a_gap(read, blank):
    lines = header() + body()
    row = 7 + 30 * 5 + 2
    lines[row] = lines[row][:19] + (" " * 14 if blank else f"{0:14.3f}") + lines[row][33:]
    assert arcs(read(lines)) == [30, 29]
    assert arcs(read(lines, max_gap="2min")) == [59]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, ncompress.compress, hatanaka.rnx2crx])
def test_a_file_cut_off_keeps_its_whole_epochs(read, caplog, pack):
    data = pack(as_bytes(CLEAN))
    table, clean = read(data[: len(data) * 3 // 4]), read(CLEAN)
    assert 30 < len(table) / 4 < 50 and len(table) % 4 == 0
    assert np.array_equal(table["value"], clean["value"][: len(table)])
    assert f"Kept the {len(table) // 4} whole epochs" in caplog.text


def test_the_signal_table_can_be_overridden(read, tmp_path):
    lines = header(codes=MORE) + body(codes=MORE, change=lambda k, s, c: 2.0 * (c == "L2L"))
    changed = read(lines, signal_table=write(tmp_path / "t.toml", ["[bands.G2]", 'phases = "LW"']))
    assert np.allclose(changed["value"], read(lines)["value"] - 2, atol=2e-3)
    with pytest.raises(phasebias.InputError, match="faulty"):
        read(lines, signal_table=write(tmp_path / "t.toml", ["[bands.G2]", "colour = 1"]))


def test_each_real_hatanaka_file_equals_its_plain_partner(shared):
    compact, plain = (sorted((shared / "data" / "formats" / name).iterdir()) for name in ("crx", "obs"))
    for one, other in zip(compact, plain, strict=True):
        pd.testing.assert_frame_equal(phasebias.prepare(one), phasebias.prepare(other))


def test_real_fields_match_pythons_own_parsing(shared):
    path = shared / "data" / "formats" / "obs" / "pdel0010.21o"
    (records,) = [r for r in read_rinex(path, BANDS).stretches if r.system == "G"]
    codes = read_header(path, path.read_text().splitlines())[0].codes("G")
    rows = [line for line in path.read_text().split("END OF HEADER")[1].splitlines() if line.startswith("G")]
    for code, values in records.values.items():
        at = 3 + 16 * codes.index(code)
        assert np.array_equal(
            values, [float(row[at : at + 14].strip() or 0) or np.nan for row in rows], equal_nan=True
        )


def test_each_real_sample_is_read_or_named_and_passed_over(shared, caplog):
    folder = shared / "data" / "formats"
    for path in sorted(folder.glob("*/*")):
        caplog.clear()
        try:
            assert len(phasebias.prepare([folder / "obs" / "zegv0010.21o", path], screen=False))
            assert path.parent.name not in ("antex", "clk") or f"{path.name}: passed over" in caplog.text
        except phasebias.InputError as error:
            lacks_its_satellites = path.name.startswith("AMEL") and "orbits do not cover" in caplog.text
            assert lacks_its_satellites or (path.name in str(error) and "cover" in str(error))
