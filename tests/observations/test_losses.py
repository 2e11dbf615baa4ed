"""Every record of the files is either used or counted, and the terminal names who gives nothing."""

from collections import Counter

import hatanaka
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import phasebias
from phasebias.messages import NOTE
from phasebias.storage.source import read_source
from preparing import CLEAN
from rinex_writer import CODES, SATELLITES, body, header, record, sp3, write


def records_in(paths):
    """Count the files' records by system, without phasebias's reader."""
    counts = Counter()
    for path in paths:
        data = read_source(path).data
        text = (hatanaka.crx2rnx(data) if b"COMPACT RINEX" in data[:80] else data).decode("latin-1")
        head, _, rest = text.partition("END OF HEADER")
        for line in rest.splitlines()[1:]:
            if float(head[:9]) >= 3:
                counts[line[:1]] += line[:1].isalpha() and line[1:3].strip().isdigit()
            elif (line[18:19] == "." and line[28:29] in "01") or (
                line[:32].isspace() and line[32:33].isalpha()
            ):
                names = line[32:68].rstrip()
                counts.update(letter.strip() or "G" for letter in names[::3])
    return +counts


def assert_books_balance(kept, losses, paths):
    """`kept` has the number of rows by signal."""
    records, lost = records_in(paths), losses.groupby("signal")["observations"].sum()
    totals = lost.add(pd.Series(kept, dtype=int), fill_value=0)
    assert totals.to_dict() == {signal: records[signal[0]] for signal in totals.index}
    assert {signal[0] for signal in totals.index} == set(records)


def prepared(folder, *files, **options):
    """Return the table and its losses, after checking their sum."""
    paths = [
        write(folder / f"{index}.rnx", lines) for index, lines in enumerate(files) if isinstance(lines, list)
    ]
    others = [file for file in files if not isinstance(file, list)]
    table = phasebias.prepare(paths + others, folder / "o.parquet", **options)
    losses = pd.read_parquet(folder / "o.losses.parquet")
    assert_books_balance(table["signal"].astype(str).value_counts(), losses, paths)
    return table, losses


def by_reason(losses, **labels):
    for name, label in labels.items():
        losses = losses[losses[name] == label]
    return losses.groupby("reason")["observations"].sum().to_dict()


def warnings_of(caplog):
    return [message for message in caplog.messages if "No orbits" not in message]


@settings(max_examples=8, deadline=None, phases=[Phase.generate])
@given(
    blanks=st.sets(
        st.tuples(st.integers(0, 59), st.sampled_from(SATELLITES), st.sampled_from(CODES)), max_size=9
    ),
    flags=st.dictionaries(
        st.tuples(st.integers(0, 59), st.sampled_from(SATELLITES)), st.integers(1, 3), max_size=9
    ),
    overlap=st.integers(1, 30),
    step=st.sampled_from([15, 30]),
)
def test_the_books_balance_whatever_is_lost(tmp_path_factory, blanks, flags, overlap, step):
    rows = body(
        change=lambda *cell: None if cell in blanks else 40.0 * (cell == (7, "G12", "C1W")),
        flag=lambda epoch, satellite, code: flags.get((epoch, satellite)) if code == "L1C" else None,
    )
    other = header("FAST") + body(step=step, satellites=(*SATELLITES, "R07"))
    prepared(tmp_path_factory.mktemp("books"), header() + rows, header() + body(range(overlap)), other)


def test_each_loss_has_its_reason(tmp_path):
    def change(epoch, satellite, code):
        return None if (satellite, code) == ("G32", "L2W") or (epoch, satellite) == (55, "G01") else 0

    rows = body(change=change, flag=lambda epoch, satellite, code: 2 * (satellite == "G05" and epoch < 3))
    _, losses = prepared(tmp_path, header() + rows, header() + body(range(20, 22), satellites=["G12"]))
    assert losses.drop(columns=["signal", "receiver"]).to_numpy().tolist() == [
        ["G01", "incomplete", 1],
        ["G01", "short arc", 4],
        ["G05", "half cycle", 3],
        ["G12", "duplicate", 2],
        ["G32", "signal not tracked", 60],
    ]


def test_a_clean_file_loses_nothing_and_gets_no_word(tmp_path, caplog):
    assert prepared(tmp_path, CLEAN)[1].empty and not warnings_of(caplog)


def test_the_tables_that_prepare_leaves_among_the_inputs_are_passed_over(tmp_path, caplog):
    write(tmp_path / "a.rnx", header() + body(range(60)))
    first = phasebias.prepare(tmp_path, tmp_path / "o.parquet")
    (tmp_path / "o.parquet").unlink()
    pd.testing.assert_frame_equal(phasebias.prepare(tmp_path), first)
    assert "o.losses.parquet: passed over: it is an account of an earlier run" in caplog.text


def test_the_records_of_a_lost_epoch_are_counted(tmp_path):
    _, losses = prepared(tmp_path, CLEAN[:7] + CLEAN[8:])
    assert by_reason(losses) == {"damaged": 4}


L1_AND_L5 = ("C1C", "L1C", "C5Q", "L5Q")
VANISHING = {
    "flags of loss of lock": header("GONE") + body(flag=lambda epoch, satellite, code: code == "L1C" and 1),
    "not tracked on both frequencies": header("GONE", CODES[:2]) + body(codes=CODES[:2]),
    "half cycles": header("GONE") + body(flag=lambda epoch, satellite, code: code == "L2W" and 2),
    "different ranges": header("GONE", ("C1W", "L2W", "C2W", "L1C")) + body(),
    "--signal-table can choose": header("GONE", L1_AND_L5) + body(codes=L1_AND_L5),
    "shorter than --min-arc": header("GONE") + body([epoch for epoch in range(90) if epoch % 10]),
}


@pytest.mark.parametrize("cause", VANISHING)
def test_a_station_that_gives_nothing_is_named_with_the_cause(tmp_path, caplog, cause):
    table, _ = prepared(tmp_path, CLEAN, VANISHING[cause])
    (warning,) = warnings_of(caplog)
    assert (
        set(table["receiver"]) == {"TEST"} and warning.startswith("GONE gives nothing") and cause in warning
    )
    with pytest.raises(phasebias.InputError, match=cause):
        prepared(tmp_path, VANISHING[cause])


def test_a_station_that_loses_much_more_than_the_others_is_named(tmp_path, caplog):
    poor = header("POOR") + body(
        change=lambda epoch, satellite, code: None if epoch > 29 and code == "L2W" else 0
    )
    prepared(tmp_path, CLEAN, header("GOOD") + body(), poor)
    (warning,) = warnings_of(caplog)
    assert "much is lost of POOR (50%): a code or a phase is missing" in warning


def test_a_satellite_that_barely_shows_is_only_noted(tmp_path, caplog):
    caplog.set_level(NOTE, "phasebias")
    prepared(tmp_path, header() + body(range(57)) + body(range(57, 60), satellites=(*SATELLITES, "G07")))
    (note,) = [entry for entry in caplog.records if "G07" in entry.message]
    assert note.levelno == NOTE and "shorter than --min-arc" in note.message


def of_another_time(lines):
    return [line.replace("> 2020 03 01", "> 2000 07 16") for line in lines]


def test_a_station_1024_weeks_off_is_named_with_its_date(tmp_path, caplog):
    late = of_another_time(header("OLDY") + body())
    prepared(tmp_path, CLEAN, late)
    assert any(
        said.startswith("OLDY") and "2000-07-16" in said and "1024 weeks" in said for said in caplog.messages
    )
    caplog.clear()
    _, losses = prepared(tmp_path, CLEAN, late, sp3(tmp_path / "o.sp3"))
    assert by_reason(losses, receiver="OLDY") == {"no orbit": 240}
    assert any(said.startswith("OLDY gives nothing") and "2000-07-16" in said for said in caplog.messages)


def test_a_position_on_another_continent_costs_nothing_and_is_named(tmp_path, caplog):
    far = record(f"{-2704375.0:14.4f}{-4263211.0:14.4f}{-3884637.0:14.4f}", "APPROX POSITION XYZ")
    table, losses = prepared(tmp_path, [*CLEAN[:2], far, *CLEAN[3:]], sp3(tmp_path / "o.sp3"))
    assert (
        len(table) == 240
        and losses.empty
        and "4 of 4 tracked satellites are below the horizon" in caplog.text
    )


def test_one_satellite_below_the_horizon_is_dropped_and_named(tmp_path, caplog):
    orbits = sp3(tmp_path / "o.sp3")
    lines = orbits.read_text().splitlines()
    hidden = f"PG12{-18600.0:14.6f}{-1280.0:14.6f}{-20520.0:14.6f}{0:14.6f}"
    write(orbits, [hidden if line.startswith("PG12") else line for line in lines])
    _, losses = prepared(tmp_path, CLEAN, orbits)
    assert by_reason(losses, satellite="G12") == {"below the horizon": 60} and "horizon" in caplog.text


@pytest.mark.parametrize("steps", [(30, 60), (60, 30), (15, 120)])
def test_a_station_that_changes_its_rate_keeps_all(tmp_path, steps):
    before, after = steps
    first, second = range(1800 // before), range(1800 // after, 3600 // after)
    table, losses = prepared(
        tmp_path, header() + body(first, step=before), header() + body(second, step=after)
    )
    assert set(table["arc"]) == {0} and losses["observations"].sum() < 4  # outliers, by chance


def test_a_report_and_a_solution_count_for_both_lanes(tmp_path):
    phasebias.simulate(out=tmp_path / "net", stations=4, hours=2, step=150, rinex=True)
    inputs = next(path for path in (tmp_path / "net").iterdir() if path.is_dir() and path.name != "truth")
    observed = [
        path for path in inputs.rglob("*") if path.is_file() and b"OBSERVATION DATA" in path.read_bytes()[:80]
    ]
    report = phasebias.compare(inputs, ["caa"], out=tmp_path / "report", exclude="S002")
    losses = pd.read_parquet(tmp_path / "report" / "losses.parquet")
    assert_books_balance(report.runs.set_index("signal")["observations"], losses, observed)
    assert {"excluded by the user", "between samples"} <= by_reason(losses, signal="G:NL").keys()
    phasebias.solve(inputs, out=tmp_path / "solution", exclude="S002")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "solution" / "losses.parquet"), losses)


def test_the_books_balance_on_every_real_sample(shared, tmp_path):
    samples = [[path] for path in sorted((shared / "data" / "formats").glob("[oc][br][sx]/*"))]
    days = [folder for folder in sorted((shared / "data").glob("*/obs")) if folder.parent.name != "formats"]
    samples += [sorted(folder.iterdir())[:2] for folder in days]
    for paths in samples:
        table = phasebias.prepare(paths, tmp_path / "o.parquet", screen=False)
        losses = pd.read_parquet(tmp_path / "o.losses.parquet")
        assert_books_balance(table["signal"].astype(str).value_counts(), losses, paths)


def test_one_misdated_file_of_a_station_is_named_and_stops_nothing(tmp_path, caplog):
    second = of_another_time(header() + body(range(60, 120)))
    table, losses = prepared(tmp_path, header() + body(range(24)), second, sp3(tmp_path / "o.sp3"))
    assert len(table) == 24 * 4 and by_reason(losses) == {"no orbit": 240}
    assert "1.rnx: it is dated 2000-07-16" in caplog.text


@pytest.mark.parametrize("marker", ["NORTH/SOUTH", "PIER/2"])
def test_a_marker_with_a_slash_is_not_said_to_give_nothing(tmp_path, caplog, marker):
    table, _ = prepared(tmp_path, CLEAN, header(marker) + body())
    assert len(table) == 480 and not warnings_of(caplog)


def test_a_stream_of_rinex_keeps_the_books(tmp_path):
    files = [CLEAN, header("NEXT") + body(), VANISHING["half cycles"]]
    paths = [write(tmp_path / f"{index}.rnx", lines) for index, lines in enumerate(files)]
    account = phasebias.stream(paths, out=tmp_path / "live", exclude="G05")
    losses = pd.read_parquet(tmp_path / "live" / "losses.parquet")
    assert by_reason(losses) == {"half cycle": 240, "excluded by the user": 120}
    assert_books_balance({"G:WL": account["rows"]}, losses, paths)
