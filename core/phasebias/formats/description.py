"""How a module describes its format: as an input, as a bias product, as an export, or as several."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Protocol, TypeVar, cast

import pandas as pd

from phasebias.formats.records import Product
from phasebias.formats.roles import Role

Reader = TypeVar("Reader")


@dataclass(frozen=True)
class Head:
    """The start of a file, unpacked and decoded: all that recognition looks at."""

    text: str = ""
    """Empty for Parquet."""
    is_parquet: bool = False
    is_plain_text: bool = False
    """Whether the file can be read line by line as it is stored: neither packed nor in a wide encoding."""

    @cached_property
    def first_line(self) -> str:
        """The first line that is not empty."""
        lines = self.text.lstrip("\r\n").splitlines()
        return lines[0] if lines else ""


@dataclass(frozen=True)
class Companion:
    """A file that is read with another, if it exists, and the sentence that says so."""

    path: Path
    reason: str


@dataclass(frozen=True)
class AsProduct:
    """How to read a format as published satellite biases."""

    read: Callable[[Path], Product]
    companion: Callable[[Path], Companion | None] | None = None
    """Given a file that the user named, of any format."""


class Exported(Protocol):
    """The solution that a writer is given, cut down to the signals that the user asked for."""

    @property
    def path(self) -> Path:
        """The file that the text will go to."""

    @property
    def wide_lane_only(self) -> bool:
        """Whether the user accepts a narrow lane of zero."""

    @property
    def signals(self) -> list[str]:
        """The signals to write, as far as the format can hold them."""

    @property
    def clocks(self) -> str | None:
        """The clock product that the narrow lanes go with, if that is known."""

    @property
    def antenna_model(self) -> str:
        """That of the narrow lanes' phases, such as "IGS08_1854"; empty if it is not known."""

    @property
    def applied_offsets(self) -> str:
        """The antenna model whose offsets were applied to its wide lanes; empty if none were, as in ours."""

    @property
    def kept_term(self) -> str:
        """A code bias, such as "P1-P2", that another program left in its GPS wide lane; or nothing."""

    @property
    def sampling(self) -> int:
        """The usual ticks from one epoch of the solution to the next; 0 if it has only one."""

    def code_term(self, code: str, series: pd.DataFrame) -> pd.Series | None:
        """Return a code bias such as "P1-P2" in wide-lane cycles by row, or NaN; None if none is given."""

    def code_differences(self, first: str, second: str, time: int) -> Mapping[str, float]:
        """Return the bias of one code minus that of another in ns, by satellite, as far as it was given."""

    def series(self, signal: str) -> pd.DataFrame:
        """Return the satellite biases that can be published, perhaps none. Warns, so ask once.

        The columns are `name`, `start` and `end` (ticks, inclusive), `value` (cycles), and the
        variances `white` and `steady`. A narrow lane also has the `wide` lane that it rests on. One from
        phases has the product's `clock` in seconds, or NaN, and that clock's `clock_sigma` in metres.
        """

    def table(self, name: str) -> pd.DataFrame:
        """Return the solution's "biases" or "ambiguities" as they are."""


NEEDS_SATELLITE_BIASES = (
    "This format needs satellite biases with timestamps, of a signal such as G:WL (name it with --signal). "
    "Those of a single band can be exported as CSV."
)


@dataclass(frozen=True)
class AsExport:
    """How to write a format."""

    name: str
    """As `--format` takes it."""
    write: Callable[[Exported], str]
    """Returns the file's text, which is empty if the solution has nothing for this format."""
    file_pattern: str
    """How to name a file so that it gets this format, as a message shows it."""
    aliases: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()
    """A file name that ends in one of these, after a dot, asks for this format."""
    word_in_name: str = ""
    """So does a name with this word in it, unless its suffix asks for another."""
    needs_wide_lane: bool = False
    """Whether asking for a narrow lane brings its wide lane along."""
    tells_kept_term: bool = False
    """Whether the writer itself deals with a code bias that another program left in the wide lane."""
    needs: str = NEEDS_SATELLITE_BIASES
    """A sentence for the user if there was nothing to write."""


@dataclass(frozen=True, eq=False)
class Format:
    """All that phasebias knows of one format. Only the name is required."""

    name: str
    recognises: Callable[[Head], bool] | None = None
    """Says whether a file is in this format, be it given as an input or as a solution."""
    has_columns: Callable[[set[str]], bool] | None = None
    """The same for a plain table, by its column names. Asked only if no format of inputs knows the text."""
    readers: Mapping[Role[object], object] = field(default_factory=dict)
    """For each role that it serves, a reader of the type that the role states.

    The readers of a plain table also take the keyword `is_parquet`, which `reader` fills in.
    """
    product: AsProduct | None = None
    export: AsExport | None = None
    suffixes: tuple[str, ...] = ()
    """Endings of file names, without the dot, that are no part of a solution's name."""

    called: str = ""
    """Its name where a message lists the formats of a role."""
    source_of_code_bias: str = ""
    """Its name where a message asks for one code bias, which stands for `{code}`."""
    passed_over_as: str = ""
    """If it is of no use among the inputs: the end of the sentence "passed over: it is ..."."""
    caveats: Mapping[str, str] = field(default_factory=dict)
    """By code term that its values keep: what to tell a user who takes that term out of a product."""

    def serves(self, *roles: Role[object]) -> bool:
        """Say whether the format has any of these roles."""
        return any(role in self.readers for role in roles)

    def reader(self, role: Role[Reader], head: Head) -> Reader:
        """Return the reader for a role that the format serves, for the file that starts with `head`."""
        read = self.readers[role]
        if self.is_plain_table:
            read = partial(cast(Callable[..., object], read), is_parquet=head.is_parquet)
        return cast(Reader, read)

    @property
    def is_plain_table(self) -> bool:
        """Whether users write such files themselves, so that a fault in one is theirs to mend."""
        return self.has_columns is not None

    @property
    def is_only_a_product(self) -> bool:
        """Whether such a file is a solution, and means nothing among the inputs."""
        return self.product is not None and self.is_unknown

    @property
    def is_unknown(self) -> bool:
        """Whether, among the inputs, phasebias can neither use such a file nor say what it is."""
        return not self.readers and not self.passed_over_as
