"""Follow the epochs of a RINEX observation file, through its events, its further headers and its damage.

An epoch is whole if the next one starts just where its own count says. Otherwise its lines are those up to
the next that reads as an epoch's, and as many are kept as can be told to be its own. Lines are counted from
0 here, and from 1 in messages.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from phasebias.formats.rinex_dates import misdated
from phasebias.formats.rinex_epoch_line import (
    FIRST_EVENT,
    V2_NAMES_IN_A_LINE,
    Epoch,
    parse_epoch,
)
from phasebias.formats.rinex_header import Header
from phasebias.formats.rinex_header_records import header_after, read_header
from phasebias.formats.rinex_labels import (
    FIRST_LABEL,
    LAST_LABEL,
    TYPES,
    V2_TYPES,
    body_and_label,
    has_label,
    is_vital_stub,
)
from phasebias.formats.rinex_plain_epochs import plain_epochs
from phasebias.formats.rinex_text import NAME_WIDTH, Text
from phasebias.messages import InputError, count, fault_of, located, log
from phasebias.times import SECOND, show_span

_FIRST_LABEL = FIRST_LABEL.encode()
_YEAR_AND_MONTH = 7
"""So many bytes at its start tell an epoch's line from one of observations."""
_MISSING_END = 600 * SECOND
"""Headers round their TIME OF LAST OBS. A file that ends so much earlier has lost its end."""


@dataclass
class Stretch:
    """Epochs of observations under one state of the header."""

    header: Header
    epochs: list[Epoch] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    """The satellite of each record that damage has cost, as it is written."""


@dataclass(frozen=True)
class Walked:
    """A file's stretches. The lines of their epochs are those of `text`, which lacks all stray ones."""

    text: Text
    stretches: list[Stretch]


def walk(text: Text) -> Walked:
    """Return the stretches of a file, and enter its damage in `text.damage`."""
    walker = _Walker(text)
    walker.to_the_end()
    stretches, strays = walker.stretches, sorted(walker.strays)
    if not strays:
        return Walked(text, stretches)
    for stretch in stretches:
        before = np.searchsorted(strays, [epoch.line for epoch in stretch.epochs]).tolist()
        stretch.epochs = [
            epoch._replace(line=epoch.line - shift)
            for epoch, shift in zip(stretch.epochs, before, strict=True)
        ]
    return Walked(text.without(strays), stretches)


class _Walker:
    """Stands at one `line` of the text."""

    def __init__(self, text: Text):
        self.text, self.line = text, 0
        self.stretches: list[Stretch] = []
        self.strays: list[int] = []
        """Doubled and blank lines within the epochs that are kept."""
        self.early_end = "the file ends early" if text.cut else ""
        self._end_line = text.line_count - 1
        self._start_a_file()

    @property
    def header(self) -> Header:
        return self.stretches[-1].header

    def to_the_end(self) -> None:
        """Take in all the epochs. A file that is cut off gives its whole ones."""
        epoch = None
        while self.line < self.text.line_count:
            epoch = epoch or self._epoch_at(self.line)
            if epoch is None:
                self._pass_on()
            elif epoch.brings_records:
                self._take_event(epoch)
                epoch = None
            else:
                *whole, last = plain_epochs(self.text, self.header, epoch)
                self.stretches[-1].epochs += whole
                epoch = self._take_observations(last)
        for stretch in self.stretches:
            self._drop_stray_dates(stretch)
        self._tell_of_the_end()

    def _epoch_at(self, line: int) -> Epoch | None:
        text = self.text
        if line >= text.line_count:
            return None
        return parse_epoch(text.line(line), line, self.stretches[-1].header.version)

    def _next_start(self, line: int) -> int:
        """Return the first line from this one on that is an epoch's, an event's or a header's; or the end."""
        while line < self.text.line_count and not self._epoch_at(line):
            if has_label(self.text.record(line)):
                break
            line += 1
        return line

    def _shown(self, line: int) -> str:
        return self.text.line(line)[:40].decode("latin-1").rstrip()

    def _damaged(self, line: int, what: str) -> None:
        self.text.damage.add(line + 1, what)

    def _start_a_file(self) -> None:
        text = self.text
        records = map(text.record, range(self.line, text.line_count))
        header, size = read_header(text.path, records, self.line + 1, text.damage)
        self.stretches.append(Stretch(header))
        self.line += size

    def _pass_on(self) -> None:
        """Go past a line that opens no epoch: a blank one, a joined file's header, or damage."""
        first, text = self.line, self.text.line(self.line)
        if not text.strip(b" \t\x1a\x00"):
            self.line += 1
        elif _FIRST_LABEL in text:
            self._start_a_joined_file()
        elif first == self.text.line_count - 1 and self.text.lacks_last_newline:
            self.early_end, self.line = "the file ends within an epoch's line", first + 1
        elif has_label(self.text.record(first)):
            self._take_stray_records()
        else:
            self.line = self._next_start(first + 1)
            self._lose_records(range(first, self.line))
            self._lacks_an_epoch_line(first, self.line - first)

    def _lacks_an_epoch_line(self, line: int, left_out: int) -> None:
        what = f"an epoch's line should stand here, not '{self._shown(line)}'"
        self._damaged(line, f"{what}. Left out {count(left_out, 'line')}")

    def _start_a_joined_file(self) -> None:
        try:
            self._start_a_file()
        except InputError as error:
            self._skip_to_the_next_file(error)

    def _take_stray_records(self) -> None:
        """Take header records whose first line, or whose event's line, is lost. They may change the types."""
        first = end = self.line
        while end < self.text.line_count and has_label(self.text.record(end)):
            if _FIRST_LABEL in self.text.line(end):
                break
            end += 1
        self._damaged(first, "header records stand here without a line to open them, and were taken as meant")
        self._take_records(first, end)

    def _take_records(self, first: int, end: int) -> None:
        """Apply header records. Those of a whole header inherit nothing but the version."""
        text = self.text
        records = [text.record(line) for line in range(first, end)]
        labels = {body_and_label(record)[1] for record in records}
        try:
            if LAST_LABEL in labels and labels & {TYPES, V2_TYPES}:
                header, _ = read_header(text.path, records, first + 1, text.damage, self.header.version)
            else:
                header = header_after(self.header, records, first + 1, text.damage)
            self.stretches.append(Stretch(header))
            self.line = end
        except InputError as error:
            self._skip_to_the_next_file(error)

    def _skip_to_the_next_file(self, error: InputError) -> None:
        """Without their header no fields can be named. The epochs before it, and later files, are kept."""
        first, rest = self.line, range(self.line + 1, self.text.line_count)
        self.line = next((line for line in rest if _FIRST_LABEL in self.text.line(line)), rest.stop)
        for line in range(first, self.line):
            if (epoch := self._epoch_at(line)) and line + self._lines_of(epoch) <= self.line:
                self._lose_epoch(epoch, epoch.size)
        fault, faulty_line = fault_of(error)
        what = f"{fault}. Left out {count(self.line - first, 'line')}, from that header on"
        self.text.damage.places[faulty_line or first + 1] = what

    def _take_event(self, event: Epoch) -> None:
        """Apply an event's header records. They stop at the next epoch, whatever it announces."""
        first = end = event.line + 1
        while end < min(first + event.size, self.text.line_count) and not self._epoch_at(end):
            end += 1
        if end < first + event.size:
            what = f"the event announces {count(event.size, 'record')}, and has {end - first}"
            self._damaged(event.line, f"{what}. If a lost one changed the types, later values are misnamed")
        records = [self.text.record(line) for line in range(first, end)]
        if any(has_label(record) or is_vital_stub(record) for record in records):
            self._take_records(first, end)
            return
        self.line = end
        if any(self.text.line(line).strip() for line in range(first, end)):
            self.line = self._next_start(first)
            self._lose_epoch(event._replace(flag=0), end - first)
            self._damaged(
                event.line,
                "this line is flagged as an event, and no header records follow. Left out its lines",
            )

    def _take_observations(self, epoch: Epoch) -> Epoch | None:
        """Take in an epoch with satellites. Return the next epoch, if it has been read."""
        following = epoch.line + self._lines_of(epoch)
        if after := self._epoch_at(following):
            self._keep(epoch)
            self.line = following
            return after
        self.line = self._next_start(epoch.line + 1)
        if self.line > following and self._is_a_cut_epoch_line(following, epoch):
            self._keep(epoch)
            self.line = following
        elif not self._is_cut_off(epoch, following):
            mend = self._mend_labelled if self.header.version >= 3 else self._mend_listed
            mend(epoch, self._without_doubles(range(epoch.line + 1, self.line), following))
        return None

    def _is_a_cut_epoch_line(self, line: int, before: Epoch) -> bool:
        """Say whether the file ends in this line, which starts like that of the epoch `before`."""
        if line != self.text.line_count - 1 or not self.text.lacks_last_newline:
            return False
        return self.text.line(before.line).startswith(self.text.line(line)[:_YEAR_AND_MONTH])

    def _lines_of(self, epoch: Epoch) -> int:
        """Return the number of lines that an epoch announces, with its own."""
        if self.header.version >= 3:
            return 1 + epoch.size
        return max(1, -(-epoch.size // V2_NAMES_IN_A_LINE)) + epoch.size * self.header.lines_a_satellite

    def _keep(self, epoch: Epoch) -> None:
        if epoch.flag < FIRST_EVENT:
            self.stretches[-1].epochs.append(epoch)

    def _is_cut_off(self, epoch: Epoch, following: int) -> bool:
        """Say whether the file ends within this epoch, which is then lost."""
        text = self.text
        whole_lines = text.line_count - (epoch.size > 0 and text.ends_within_a_field(self.header.version))
        if self.line < text.line_count or following <= whole_lines:
            return False
        lines_each = self.header.lines_a_satellite
        present = max(epoch.size - -(-(following - whole_lines) // lines_each), 0)
        self.early_end = (
            f"the epoch announces {count(epoch.size, 'satellite')}, and the file ends after {present}"
        )
        self._lose_epoch(epoch, present)
        self._end_line = epoch.line
        return True

    def _without_doubles(self, lines: range, following: int) -> list[int]:
        """Return the lines but those that repeat the one before, if there are more than were announced."""
        if lines.stop <= following:
            return list(lines)
        doubles = [line for line in lines[1:] if self.text.line(line - 1) == self.text.line(line)]
        doubles = [line for line in doubles if self.text.line(line).strip()]
        for line in doubles:
            self._damaged(line, "this line repeats the one before it, and was left out")
        self.strays += doubles
        self._lose_records(doubles)
        return [line for line in lines if line not in doubles]

    def _mend_labelled(self, epoch: Epoch, lines: list[int]) -> None:
        """Keep what belongs to an epoch of RINEX 3, whose records name their satellites.

        A satellite that comes again is of a later epoch, whose own line is lost.
        """
        filled = [line for line in lines if self.text.line(line).strip(b" \t\x1a\x00")]
        names = [self.text.line(line)[:NAME_WIDTH] for line in filled]
        repeat = next((place for place, name in enumerate(names) if name in names[:place]), None)
        own = filled if repeat is None else filled[: min(repeat, epoch.size)]
        if surplus := filled[len(own) :]:
            self._lose_records(surplus)
            self._lacks_an_epoch_line(surplus[0], len(surplus))
        elif len(own) != epoch.size:
            announced = count(epoch.size, "satellite")
            self._damaged(epoch.line, f"the epoch announces {announced}, and has {len(own)}, which were kept")
        if own:
            self.strays += [line for line in lines if line < own[-1] and line not in own]
            self._keep(epoch._replace(size=len(own)))

    def _mend_listed(self, epoch: Epoch, lines: list[int]) -> None:
        """Keep an epoch of RINEX 2 only if its lines are in place: nothing else tells whose they are."""
        announced = self._lines_of(epoch) - 1
        surplus = [line for line in lines[announced:] if self.text.line(line).strip(b" \t\x1a\x00")]
        has_a_later_epoch = len(surplus) > 1 and 2 * (len(lines) - announced) >= announced
        # A blank line too many may stand anywhere, if the last satellite's last line is blank as well.
        may_be_shifted = len(lines) > announced > 0 and self._has_doubled_blanks(lines[: announced + 1])
        if len(lines) >= announced and (has_a_later_epoch or not (surplus or may_be_shifted)):
            self._keep(epoch)
            if surplus:
                self._lacks_an_epoch_line(lines[announced], len(lines) - announced)
        elif (
            not lines
            and self.line < self.text.line_count
            and self.text.line(self.line) == self.text.line(epoch.line)
        ):
            self._damaged(self.line, "this line repeats the one before it, and was left out")
        else:
            self._lose_epoch(epoch, epoch.size)
            what = (
                f"the epoch should have {count(announced, 'more line')}, and has {len(lines)}. "
                "It was left out"
            )
            self._damaged(epoch.line, what)

    def _has_doubled_blanks(self, lines: list[int]) -> bool:
        """Say whether two blank lines follow each other before the last line that is filled."""
        blank = [not self.text.line(line).strip() for line in lines]
        while blank and blank[-1]:
            blank.pop()
        return any(one and other for one, other in pairwise(blank))

    def _lose_epoch(self, epoch: Epoch, size: int) -> None:
        """Count the first `size` records of an epoch as lost."""
        if epoch.flag >= FIRST_EVENT:
            return
        self.stretches[-1].lost += self.text.satellites_of(epoch, self.header.version)[:size]

    def _lose_records(self, lines: range | list[int]) -> None:
        """Count lines as lost records, where they name their satellites."""
        if self.header.version >= 3:
            self.stretches[-1].lost += [self.text.line(line)[:NAME_WIDTH].decode("latin-1") for line in lines]

    def _drop_stray_dates(self, stretch: Stretch) -> None:
        if not (strays := misdated(self.text, stretch.header, stretch.epochs)):
            return
        for epoch, date in strays.items():
            stretch.lost += self.text.satellites_of(epoch, stretch.header.version)
            self._damaged(epoch.line, f"this epoch is dated {date}, and was left out")
        stretch.epochs = [epoch for epoch in stretch.epochs if epoch not in strays]

    def _tell_of_the_end(self) -> None:
        text = self.text
        epochs = [epoch for stretch in self.stretches for epoch in stretch.epochs]
        if not epochs:
            if text.damage.places:
                raise text.damage.refusal("the file has no whole epoch")
            raise InputError("the file has no whole epoch. Get a fresh copy.", text.path, text.line_count)
        stated = self.header.last_time
        if (
            not self.early_end
            and not text.damage.places
            and stated
            and stated - epochs[-1].time > _MISSING_END
        ):
            missing = show_span(epochs[-1].time, stated)
            self.early_end = f"the file ends early by its TIME OF LAST OBS, and lacks {missing}"
        if self.early_end:
            note = f"{self.early_end}. Kept the {count(len(epochs), 'whole epoch')} before it."
            log.warning(located(note, text.path, self._end_line + 1))
