"""Damage to a RINEX observation file costs the records that it touches, and is told of once."""

import subprocess
from functools import partial
from importlib.resources import files

import hatanaka
import numpy as np
import pytest

from damage import damages, outcome_of
from phasebias.formats.rinex_observations import read_rinex
from phasebias.signals import BANDS
from preparing import CLEAN, as_bytes, preparer, same
from rinex_writer import CODES, body, header, record, types_record, write

SEVEN = ("C1C", "S1C", "D1C", *CODES)
MANY = tuple(f"G{number:02}" for number in range(1, 15))


def blank_second_lines(epoch, satellite, code):
    return None if satellite == "G32" and code in SEVEN[5:] else 0


FILES = {
    "version 3": header() + body(range(5)),
    "version 2": header(version=2.11) + body(range(5), version=2.11),
    "version 2, wrapped": header(codes=SEVEN, version=2.11) + body(range(3), SEVEN, 2.11, MANY),
    "version 2, blank lines": header(codes=SEVEN, version=2.11)
    + [line.rstrip() for line in body(range(4), SEVEN, 2.11, change=blank_second_lines)],
}
read = partial(read_rinex, bands=BANDS)


def values_of(raw):
    """By time, satellite and code."""
    return {
        (time, number, code): value
        for records in raw.stretches
        for code, values in records.values.items()
        for time, number, value in zip(records.time.tolist(), records.number.tolist(), values, strict=True)
        if not np.isnan(value)
    }


def cut_between_fields(damage, version_2):
    """Such a record cannot be told from one whose last fields are blank."""
    width = len(damage.kept.rstrip()) - (0 if version_2 else 3)
    return damage.kept[-1:] in ("", " ") or width % 16 in (0, 14, 15)


@pytest.mark.parametrize("name", FILES)
def test_one_damaged_line_costs_one_epoch_at_most_and_is_named(tmp_path, name):
    path, lines = tmp_path / "a", FILES[name]
    clean = values_of(read(write(path, lines)))
    for damage in damages("\n".join(lines) + "\n", seed=1):
        path.write_text(damage.text)
        outcome = outcome_of(read, path)
        if outcome.refusal:
            assert outcome.names_a_line and ("TYPE" in damage.line or "OBS" in damage.line), damage
            continue
        found = values_of(outcome.result)
        assert found.items() <= clean.items(), damage
        lost = clean.keys() - found.keys()
        assert len({time for time, _, _ in lost}) <= 1, damage
        is_a_record = damage.line.lstrip("G0123456789").startswith("  2") or "2" in name
        if lost and not (damage.kind == "cut" and is_a_record and cut_between_fields(damage, "2" in name)):
            assert outcome.names_a_line, damage
        assert len(outcome.warnings) <= 1, damage
        if damage.kind == "doubled":
            assert not lost or "blank" in name, damage
        if name == "version 3" and damage.line.startswith("G") and damage.index < len(lines) - 4:
            assert len({number for _, number, _ in lost}) <= 1, damage


def crx2rnx_complains(text):
    run = subprocess.run(
        [str(files("hatanaka.bin") / "crx2rnx"), "-"], input=text.encode(), capture_output=True
    )
    return run.returncode != 0


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_damaged_compact_rinex_gives_no_wrong_value_and_goes_on_where_it_starts_afresh(tmp_path, version):
    path, plain = tmp_path / "a", as_bytes(header(version=version) + body(range(12), version=version))
    compact = hatanaka.rnx2crx(plain, reinit_every_nth=4).decode()
    path.write_text(compact)
    clean = values_of(read(path))
    for damage in damages(compact, seed=2, most=60):
        if damage.index < 9 or (damage.kind == "cut" and not crx2rnx_complains(damage.text)):
            continue  # a difference that lost digits is a difference still
        path.write_text(damage.text)
        outcome = outcome_of(read, path)
        found = values_of(outcome.result)
        assert found.items() <= clean.items(), damage
        assert outcome.names_a_line, damage
        assert len({time for time, _, _ in clean.keys() - found.keys()}) <= 5, damage


@pytest.fixture
def prepare(tmp_path):
    return preparer(tmp_path)


def replaced(lines, label, new):
    return [new if label in line else line for line in lines]


def halves(version=3.04, second_version=None):
    second_version = second_version or version
    return [
        header(version=version) + body(range(30), version=version),
        header(version=second_version) + body(range(30, 60), version=second_version),
    ]


POSITION = f"{4027881.0:15.4f}{306998.0:14.4f}{4919499.0:14.4f}"
VERSION_2 = header(version=2.11) + body(version=2.11)
SAME_AS_CLEAN = {
    "a position one column off": replaced(CLEAN, "APPROX", record(POSITION, "APPROX POSITION XYZ")),
    "a time one column off": replaced(
        CLEAN,
        "FIRST OBS",
        record("  2020     3     1     0     0     0.0000000     GPS", "TIME OF FIRST OBS"),
    ),
    "labels one column off": [line[:59] + line[60:] for line in header()] + body(),
    "labels in small letters": [CLEAN[0], *(line[:60] + line[60:].lower() for line in header()[1:]), *body()],
    "a wrong count of GLONASS's types": [
        *CLEAN[:3],
        record("R    5 C1C L1C D1C C2C L2C D2C", "SYS / # / OBS TYPES"),
        *CLEAN[3:],
    ],
    "joined": [line for half in halves() for line in half],
    "joined, of two versions": [line for half in halves(2.11, 3.04) for line in half],
    "joined and compact": b"".join(hatanaka.rnx2crx(as_bytes(half)) for half in halves()),
    "compact, in UTF-16": hatanaka.rnx2crx(as_bytes(CLEAN)).decode().encode("utf-16"),
    "version 2.12": [line.replace("    L1", "    LA").replace("2.11", "2.12") for line in VERSION_2],
    "no attributes": replaced(CLEAN, "OBS TYPES", record("G    4 P1  L1  P2  L2 ", "SYS / # / OBS TYPES")),
    "time tags 0.188 s off": header() + body(lag=-0.188),
    "no corrections applied": [*CLEAN[:3], record("G", "SYS / DCBS APPLIED"), *CLEAN[3:]],
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_an_ordinary_oddity_reads_as_the_clean_file_without_a_word(prepare, tmp_path, name):
    outcome = outcome_of(prepare, SAME_AS_CLEAN[name])
    same(outcome.result, prepare(CLEAN))
    assert [warning for warning in outcome.warnings if "No orbits" not in warning] == []


def test_an_epoch_of_another_year_is_named_and_left_out(tmp_path):
    lines = header() + body(range(5))
    lines[17] = lines[17].replace("2020", "2070")
    outcome = outcome_of(read, write(tmp_path / "a", lines))
    assert "line 18: this epoch is dated 2070-03-01" in outcome.warnings[0]
    assert len(values_of(outcome.result)) == 4 * 4 * 4 and outcome.result.damaged.total() == 4


def test_a_file_that_ends_before_its_last_time_is_said_to(tmp_path):
    last = record("  2020     3     1    23    59   30.0000000     GPS", "TIME OF LAST OBS")
    (warning,) = outcome_of(read, write(tmp_path / "a", [*CLEAN[:3], last, *CLEAN[3:]])).warnings
    assert "ends early" in warning and "Kept the 60 whole epochs" in warning


def test_a_header_position_in_kilometres_is_named(tmp_path):
    kilometres = record(f"{4027.881:14.4f}{306.998:14.4f}{4919.499:14.4f}", "APPROX POSITION XYZ")
    outcome = outcome_of(read, write(tmp_path / "a", replaced(CLEAN, "APPROX", kilometres)))
    assert "line 3: the position 4027.8810" in outcome.warnings[0]
    assert np.isnan(outcome.result.stretches[0].position).all()


def test_a_list_that_lacks_types_is_refused_with_its_line(tmp_path):
    lines = replaced(CLEAN, "OBS TYPES", types_record(CODES).replace("G    4", "G    5"))
    assert "line 4: 5 observation types" in outcome_of(read, write(tmp_path / "a", lines)).refusal


def test_a_later_version_of_compact_rinex_is_named(tmp_path):
    (tmp_path / "a").write_bytes(hatanaka.rnx2crx(as_bytes(CLEAN)).replace(b"3.0 ", b"9.1 ", 1))
    assert "Compact RINEX 9.1 is not supported. Expand" in outcome_of(read, tmp_path / "a").refusal


def factors(text):
    return record(text, "WAVELENGTH FACT L1/2")


def rows_by_satellite(table):
    return table.groupby("satellite").size().to_dict()


def test_a_wavelength_factor_costs_only_its_own_satellites(prepare):
    lines = [
        *VERSION_2[:3],
        factors("     1     1"),
        factors("     1     2     2   G32   G 5"),
        *VERSION_2[3:],
    ]
    assert rows_by_satellite(prepare(lines)) == {"G01": 60, "G12": 60}


def test_a_wavelength_factor_holds_until_it_is_reset(prepare):
    first, second = (body(epochs, version=2.11) for epochs in (range(5), range(5, 60)))
    reset = [" " * 28 + "4  1", factors("     1     1")]
    lines = [*VERSION_2[:3], factors("     1     2"), *header(version=2.11)[3:], *first, *reset, *second]
    assert set(rows_by_satellite(prepare(lines)).values()) == {55}


def test_in_version_2_the_flag_reverses_the_wavelength_factor(prepare):
    flagged = body(
        version=2.11, flag=lambda epoch, satellite, code: 2 * (satellite == "G05" and code == "L2W")
    )
    lines = [*VERSION_2[:3], factors("     1     2"), *header(version=2.11)[3:], *flagged]
    assert rows_by_satellite(prepare(lines)) == {"G05": 60}


def test_code_biases_that_an_unknown_program_applied_are_not_applied_again(tmp_path):
    codes = ("C1C", *CODES[1:])
    lines = [*header(codes=codes)[:3], record("G MYPROG", "SYS / DCBS APPLIED"), *header(codes=codes)[3:]]
    outcome = outcome_of(read, write(tmp_path / "a", lines + body(codes=codes)))
    assert "C1W" in outcome.result.stretches[0].values and "MYPROG has applied" in outcome.warnings[0]


def test_strict_refuses_a_damaged_file_with_its_line(prepare):
    assert (
        "line 13: the file is damaged"
        in outcome_of(partial(prepare, strict=True), CLEAN[:12] + CLEAN[13:]).refusal
    )


def compact_lines(version, epochs=range(360)):
    lines = header(version=version) + body(epochs, version=version, satellites=("G01", "G05"))
    return hatanaka.rnx2crx(as_bytes(lines)).decode().splitlines()


def line_of_compact_epoch(epoch):
    """Each has its own line, a clock's, and two satellites'."""
    return 2 + len(header()) + 4 * epoch


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("epoch", [21, 22, 140, 240])
def test_a_cut_epoch_line_of_compact_rinex_misdates_nothing(tmp_path, version, epoch):
    lines, index = compact_lines(version), line_of_compact_epoch(epoch)
    clean = values_of(read(write(tmp_path / "a", lines)))
    for kept in {lines[index][:width].rstrip() for width in range(len(lines[index]))}:
        outcome = outcome_of(read, write(tmp_path / "a", [*lines[:index], kept, *lines[index + 1 :]]))
        found = values_of(outcome.result)
        assert found.items() <= clean.items() and outcome.names_a_line, kept
        assert len(found) >= len(clean) * 2 / 3, kept


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_doubled_epoch_line_or_blank_lines_at_the_end_cost_compact_rinex_nothing(tmp_path, version):
    lines, index = compact_lines(version, range(30)), line_of_compact_epoch(21)
    clean = values_of(read(write(tmp_path / "a", lines)))
    assert values_of(read(write(tmp_path / "a", [*lines[: index + 1], *lines[index:]]))) == clean
    assert values_of(read(write(tmp_path / "a", [*lines, "", "  ", "", ""]))) == clean


def test_epochs_that_come_twice_or_out_of_order_are_no_damage(tmp_path):
    lines = header() + body([*range(20, 40), *range(25)])
    outcome = outcome_of(read, write(tmp_path / "a", lines))
    assert not outcome.warnings and len(values_of(outcome.result)) == 40 * 4 * 4


@pytest.mark.parametrize("index", [7, -5])
def test_a_first_or_last_epoch_of_another_year_is_left_out(tmp_path, index):
    lines = header() + body(range(5))
    lines[index] = lines[index].replace("2020", "2021")
    outcome = outcome_of(read, write(tmp_path / "a", lines))
    assert "dated 2021-03-01" in outcome.warnings[0] and len(values_of(outcome.result)) == 4 * 4 * 4


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("width", [2, 10, 25])
def test_a_file_that_ends_within_an_epochs_line_keeps_the_epoch_before(tmp_path, version, width):
    lines = header(version=version) + body(range(5), version=version)
    (tmp_path / "a").write_text("\n".join([*lines[:-5], lines[-5][:width]]))
    outcome = outcome_of(read, tmp_path / "a")
    assert (
        "ends within an epoch's line" in outcome.warnings[0] and len(values_of(outcome.result)) == 4 * 4 * 4
    )


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_observations_that_are_flagged_as_an_event_are_counted_and_named(tmp_path, version):
    lines = header(version=version) + body(range(5), version=version)
    lines[17] = lines[17].replace("  0  4", "  4  4")
    outcome = outcome_of(read, write(tmp_path / "a", lines))
    assert "line 18: this line is flagged as an event" in outcome.warnings[0]
    assert len(values_of(outcome.result)) == 4 * 4 * 4 and outcome.result.damaged.total() == 4


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_damaged_later_header_costs_only_its_own_epochs(tmp_path, version):
    parts = [header(version=version) + body(range(k, k + 5), version=version) for k in (0, 5, 10)]
    parts[1][3] = parts[1][3].replace("  4", "  6", 1)
    outcome = outcome_of(read, write(tmp_path / "a", [line for part in parts for line in part]))
    assert "line 36: 6 observation types" in outcome.warnings[0]
    assert len(values_of(outcome.result)) == 10 * 4 * 4 and outcome.result.damaged.total() == 5 * 4
    outcome = outcome_of(read, write(tmp_path / "a", parts[0] + parts[2][:3]))
    assert "cut off" in outcome.warnings[0] and len(values_of(outcome.result)) == 5 * 4 * 4


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_later_header_counts_though_its_first_line_is_lost(tmp_path, version):
    first, codes = header(version=version) + body(range(5), version=version), CODES[::-1]
    second = header("NEXT", codes, version) + body(range(5, 10), codes, version)
    outcome = outcome_of(read, write(tmp_path / "a", first + second[1:]))
    assert values_of(outcome.result) == values_of(read(write(tmp_path / "b", first + second)))
    assert [own.station for own in outcome.result.stretches] == ["TEST", "NEXT"] and outcome.names_a_line


@pytest.mark.parametrize(
    ("version", "scale"),
    [
        *(
            (3.04, record(text, "SYS / SCALE FACTOR"))
            for text in ("G   10   1 C1W", " G   10   1 C1W", "G  10  1 C1W")
        ),
        (2.12, record("    10     1    P1", "OBS SCALE FACTOR")),
    ],
)
def test_a_scale_factor_is_read_wherever_it_stands(tmp_path, version, scale):
    lines = header(version=version) + body(range(2), version=version)
    clean = values_of(read(write(tmp_path / "a", lines)))
    scaled = values_of(read(write(tmp_path / "a", [*lines[:4], scale, *lines[4:]])))
    assert scaled == {key: value / 10 if key[2] == "C1W" else value for key, value in clean.items()}


def test_applied_code_biases_are_seen_a_column_off(tmp_path):
    codes = ("C1C", *CODES[1:])
    lines = [*header(codes=codes)[:3], record(" G MYPROG", "SYS / DCBS APPLIED"), *header(codes=codes)[3:]]
    assert "C1W" in read(write(tmp_path / "a", lines + body(codes=codes))).stretches[0].values


SCALE = record("G   10", "SYS / SCALE FACTOR")


def test_a_scale_factor_does_not_reach_into_a_joined_file_that_lost_its_first_line(tmp_path):
    first, second = [*header()[:4], SCALE, *header()[4:], *body(range(2))], header() + body(range(2, 4))
    whole = values_of(read(write(tmp_path / "a", first + second)))
    assert values_of(read(write(tmp_path / "a", first + second[1:]))) == whole


def test_a_scale_factor_that_lost_its_label_is_refused(tmp_path):
    lines = [*header()[:4], SCALE[:30], *header()[4:], *body(range(2))]
    assert "line 5: this record" in outcome_of(read, write(tmp_path / "a", lines)).refusal


def test_a_scale_factor_goes_by_the_files_own_name_of_a_code(tmp_path):
    codes = ("C1I", "L1I", "C6I", "L6I")
    top = header(codes=codes, version=3.02, system="C")
    rest = [*top[4:], *body(range(2), codes, satellites=["C20"])]
    clean = values_of(read(write(tmp_path / "a", top[:4] + rest)))
    scaled = values_of(read(write(tmp_path / "a", [*top[:4], record("C   10   1 C1I", SCALE[60:]), *rest])))
    assert scaled == {key: value / 10 if key[2] == "C2I" else value for key, value in clean.items()}


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("kept", [None, 20])
def test_an_event_that_loses_its_new_types_gives_no_impossible_wide_lane(prepare, version, kept):
    codes = ("C1W", "L2W", "C2W", "L1C")
    event = [(" " * 28 if version < 3 else ">" + " " * 30) + "4  1", types_record(codes, version)[:kept]]
    lines = header(version=version) + body(range(30), version=version) + event[: 2 if kept else 1]
    same(prepare(lines + body(range(30, 60), codes, version)), prepare(header() + body(range(30))))


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_time_may_come_twice_with_other_satellites_flags_or_order(tmp_path, version):
    flagged = body(range(20, 40), version=version, satellites=MANY[:4][::-1], flag=lambda *_: "0")
    others = body(range(10), version=version, satellites=MANY[4:6])
    lines = header(version=version) + body(range(30), version=version, satellites=MANY[:4]) + flagged + others
    outcome = outcome_of(read, write(tmp_path / "a", lines))
    assert not outcome.warnings and len(values_of(outcome.result)) == (40 * 4 + 10 * 2) * 4


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("rest", ["", "\nG01"])
def test_a_file_may_be_joined_to_one_without_its_last_line_end(tmp_path, version, rest):
    first, second = ("\n".join(half) for half in halves(version))
    (tmp_path / "a").write_text(f"{first}{rest}{second}\n")
    assert len(values_of(read(tmp_path / "a"))) >= (60 - bool(rest)) * 4 * 4


def test_a_file_that_is_cut_in_its_header_is_named_among_joined_ones(tmp_path):
    first, second = halves()
    outcome = outcome_of(read, write(tmp_path / "a", first + header("LOST")[:3] + second))
    assert "cut off here" in outcome.warnings[0] and len(values_of(outcome.result)) == 60 * 4 * 4
