"""The quick way through plain epochs finds what the walk line by line finds."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from damage import outcome_of
from phasebias.formats import rinex_epochs
from phasebias.formats.rinex_plain_epochs import plain_epochs
from phasebias.formats.rinex_text import Text
from rinex_writer import record, write

FIELDS = "  20000000.000   105000000.000  "


def lines_of(version):
    """Twelve epochs across midnight, with up to 14 satellites."""
    lines = [record(f"{version:9.2f}{'':11}OBSERVATION DATA    G", "RINEX VERSION / TYPE")]
    lines.append(record("TEST", "MARKER NAME"))
    if version >= 3:
        lines.append(record("G    2 C1C L1C", "SYS / # / OBS TYPES"))
    else:
        lines.append(record("     2    C1    L1", "# / TYPES OF OBSERV"))
    lines.append(record("", "END OF HEADER"))
    for step in range(12):
        day, second = divmod(86_220 + 30 * step, 86_400)
        clock = f"{second // 3600:2} {second // 60 % 60:2} {second % 60 + step * 1e-7:10.7f}"
        names = [f"G{number:02}" for number in range(1, step + 4)]
        if version >= 3:
            lines += [f"> 2020 03 {day + 1:02} {clock}  0{len(names):3}", *(name + FIELDS for name in names)]
        else:
            lines.append(f" 20  3 {day + 1:2} {clock}  0{len(names):3}{''.join(names[:12])}")
            lines += [" " * 32 + "".join(names[12:])] if names[12:] else []
            lines += [FIELDS] * len(names)
    return lines


def walked(path):
    found = rinex_epochs.walk(Text(path))
    return [(stretch.epochs, stretch.lost) for stretch in found.stretches], found.text.damage.places


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_clean_day_is_taken_in_one_step(tmp_path, version):
    text = Text(write(tmp_path / "test.obs", lines_of(version)))
    (stretch,) = rinex_epochs.walk(text).stretches
    assert len(stretch.epochs) == 12
    assert plain_epochs(text, stretch.header, stretch.epochs[0]) == stretch.epochs[:6]


@pytest.mark.parametrize("version", [2.11, 3.04])
@settings(max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    changes=st.lists(
        st.tuples(st.integers(0, 11), st.integers(0, 35), st.sampled_from(" 012469.>x")), max_size=3
    )
)
def test_any_change_to_epochs_lines_is_read_as_line_by_line(tmp_path, version, changes):
    lines = lines_of(version)
    openers = [place for place, line in enumerate(lines) if line.startswith(("> 2020", " 20  3"))]
    for epoch, column, character in changes:
        line = lines[openers[epoch]]
        lines[openers[epoch]] = line[:column] + character + line[column + 1 :]
    path = write(tmp_path / "test.obs", lines)
    quick = outcome_of(walked, path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rinex_epochs, "plain_epochs", lambda text, header, first: [first])
        assert quick == outcome_of(walked, path)
