"""The options that several commands share.

A new modelling or reading option is a field of `Modelling` or `Reading`, and its line in `keywords`.
Every command that has the group then has the option.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from phasebias.messages import InputError

if TYPE_CHECKING:  # the workflows load the numerical libraries, which --help must not
    from phasebias.workflows.settings import Options

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT...", help="Tables, or RINEX files with their products; or folders of them."),
]
Strategies = Annotated[
    list[str] | None,
    Option(
        "--strategy",
        "-s",
        metavar="NAME[:KEY=VALUE,...]",
        help="A strategy; repeat for several. By default, all.",
    ),
]
Out = Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="The folder to write.")]
NeededOut = Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder to write.")]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON.")]
Signal = Annotated[
    list[str] | None,
    Option("--signal", metavar="NAME", help="A signal, such as G:WL; repeat for several. By default, all."),
]
Reference = Annotated[
    str | None, Option(metavar="NAME", help="The receiver whose bias is zero. By default, the first by name.")
]
MaxGap = Annotated[
    str | None,
    Option(metavar="SPAN", help="A longer gap starts a new arc. By default, the receiver's usual step."),
]
Tolerance = Annotated[
    float,
    Option(
        metavar="CYCLES",
        help="How far one satellite may differ from the rest: so two satellites by twice that.",
    ),
]
AllowWrapping = Annotated[
    bool,
    Option(
        "--allow-wrapping", help="Excuse biases that a program moved by whole cycles, keeping its integers."
    ),
]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="Stop a strategy that runs longer.")]
Extras = Annotated[
    list[Path] | None,
    Option("--with", metavar="FILE", help="Code biases, or other inputs that go with the solutions."),
]

Interval = Annotated[
    str | None,
    Option(
        metavar="SPAN",
        help="How long biases stay constant: epoch, all, or such as 15min. By default, epoch; "
        "and for wide lanes from RINEX, a day for the satellites.",
    ),
]
SatelliteInterval = Annotated[
    str | None, Option(metavar="SPAN", help="The same for the satellites alone, such as 1d or all.")
]
KeepAll = Annotated[
    bool, Option("--keep-all", help="Weigh a bad station or satellite down, but never leave it out.")
]
Exclude = Annotated[
    list[str] | None, Option(metavar="NAME", help="A station or satellite to leave out; repeat for several.")
]
ArcSigma = Annotated[
    str, Option(metavar="CYCLES", help="The deviation of each arc's constant error, or auto.")
]
Clocks = Annotated[
    str | None,
    Option(
        metavar="product|free",
        help="The narrow lane's satellite clocks: near the product's, or free at every epoch. "
        "By default, product.",
    ),
]
Coordinates = Annotated[
    str | None,
    Option(
        metavar="fixed|constrained|free",
        help="How narrow lanes and bands hold the stations. By default, constrained where a SINEX file or a "
        "table gives them, and else free.",
    ),
]
Ionosphere = Annotated[
    str | None,
    Option(
        metavar="none|weighted|free",
        help="How two bands, such as --signal G:L1+L2, treat it. By default, none up to 3 km, then weighted.",
    ),
]
WideLane = Annotated[
    str,
    Option(metavar="mw|blewitt|gamit", help="Wide lanes from the codes (mw), or from the phases alone."),
]
Sampling = Annotated[
    str, Option(metavar="SPAN", help="The time between the epochs of narrow lanes and bands.")
]
Mask = Annotated[float, Option(metavar="DEGREES", help="The elevation mask for RINEX.")]
MinArc = Annotated[str, Option(metavar="SPAN", help="The shortest arc kept from RINEX.")]
SignalTable = Annotated[
    Path | None,
    Option(metavar="FILE", help="A TOML file that changes frequencies or the order of tracking codes."),
]
Beidou = Annotated[
    list[str] | None,
    Option(metavar="PRN=BLOCK", help="A BeiDou satellite's generation and orbit, such as C11=3M or C18=2G."),
]
Strict = Annotated[bool, Option("--strict", help="Refuse an unreadable file, and do not skip it.")]
Screen = Annotated[
    bool | None,
    Option("--screen/--no-screen", help="Test for outliers and slips. By default, for RINEX only."),
]
Columns = Annotated[
    list[str] | None,
    Option(metavar="OURS=THEIRS,...", help="Other names for a table's columns, such as receiver=site."),
]
Sign = Annotated[
    list[str] | None,
    Option(
        metavar="[NAME[:LANE]=]-1",
        help="A solution, or a lane such as NL, has the opposite sign. Without NAME: the last plain table.",
    ),
]
AntennaOffsets = Annotated[
    list[str] | None,
    Option(
        metavar="NAME", help="A solution had antenna offsets applied to its wide lanes, and does not say so."
    ),
]
Unit = Annotated[
    list[str] | None,
    Option(metavar="[NAME=]UNIT", help="A solution is in m or ns. Without NAME: the last plain table."),
]


@dataclass(frozen=True)
class Modelling:
    """How the observations are modelled."""

    interval: Interval = None
    satellite_interval: SatelliteInterval = None
    arc_sigma: ArcSigma = "auto"
    keep_all: KeepAll = False
    clocks: Clocks = None
    coordinates: Coordinates = None
    ionosphere: Ionosphere = None


@dataclass(frozen=True)
class Reading:
    """How input files become observations."""

    exclude: Exclude = None
    screen: Screen = None
    max_gap: MaxGap = None
    mask: Mask = 10.0
    min_arc: MinArc = "10min"
    sampling: Sampling = "5min"
    wide_lane: WideLane = "mw"
    signal_table: SignalTable = None
    beidou: Beidou = None
    strict: Strict = False


@dataclass(frozen=True)
class Conventions:
    """How other programs' solutions differ from ours."""

    columns: Columns = None
    sign: Sign = None
    unit: Unit = None
    antenna_offsets: AntennaOffsets = None

    def column_names(self) -> dict[str, str]:
        """Return their name for each of our columns that --columns mentions."""
        names = {}
        for text in self.columns or []:
            for pair in text.split(","):
                ours, _, theirs = pair.partition("=")
                if not (ours and theirs):
                    raise InputError("--columns takes pairs of names, like receiver=site,satellite=prn.")
                names[ours] = theirs
        return names


def keywords(
    signal: list[str] | None,
    reading: Reading,
    modelling: Modelling | None = None,
    reference: str | None = None,
) -> "Options":
    """Return a command's options as the keywords of its function."""
    modelling = modelling or Modelling()
    return {
        "signal": signal or (),
        "reference": reference,
        "interval": modelling.interval,
        "satellite_interval": modelling.satellite_interval,
        "keep_all": modelling.keep_all,
        "clocks": modelling.clocks,
        "coordinates": modelling.coordinates,
        "ionosphere": modelling.ionosphere,
        "sampling": reading.sampling,
        "wide_lane": reading.wide_lane,
        "exclude": reading.exclude or (),
        "arc_sigma": modelling.arc_sigma,
        "screen": reading.screen,
        "max_gap": reading.max_gap,
        "mask": reading.mask,
        "min_arc": reading.min_arc,
        "signal_table": reading.signal_table,
        "beidou": reading.beidou or (),
        "strict": reading.strict,
    }
