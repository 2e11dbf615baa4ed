"""The keywords that say how inputs are read and modelled, checked and with their defaults.

A new option is a key of `Options`, and a field of the same name where it acts: in `InputOptions`,
`ModelOptions` or `VettingOptions`. It then reaches every workflow, and the metadata of every result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, TypeVar

from phasebias.network.modelling import ModelOptions
from phasebias.observations.input_options import InputOptions
from phasebias.quality.excluding import listed_names
from phasebias.workflows.arguments import PathLike

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Group = TypeVar("Group", bound="DataclassInstance")


class Options(TypedDict, total=False):
    """The keywords that say how inputs are read and modelled. They mirror the command line's options."""

    signal: str | Sequence[str]
    """The signals to take, such as 'G:WL'. By default, all but single bands."""
    interval: str | int | None
    """How long biases stay constant: 'epoch', 'all', or such as '15min'. By default an epoch, but for
    satellites in wide lanes from RINEX a day."""
    satellite_interval: str | int | None
    """The same for the satellites alone, such as '1d'."""
    arc_sigma: float | str
    """The deviation of each arc's constant error, in cycles; or 'auto'."""
    reference: str | None
    """The receiver whose bias is zero. By default, the first by name."""
    max_gap: str | float | None
    """A longer gap starts a new arc. By default, the receiver's usual step."""
    mask: float
    """The elevation mask for RINEX, in degrees."""
    min_arc: str | float
    """The shortest arc kept from RINEX: such as '10min', or seconds."""
    signal_table: PathLike | None
    """A TOML file that changes frequencies or the order of tracking codes."""
    strict: bool
    """Refuse an unreadable file, and do not skip it."""
    screen: bool | None
    """Test for outliers and slips. By default, for RINEX only."""
    exclude: str | Sequence[str] | None
    """Stations and satellites to leave out."""
    keep_all: bool
    """Weigh a bad station or satellite down, but never leave it out."""
    clocks: str | None
    """The narrow lane's satellite clocks: near the 'product', as by default, or 'free' at every epoch."""
    coordinates: str | None
    """'fixed', 'constrained' or 'free'. By default, constrained where they are given, and else free."""
    sampling: str | float
    """The time between the epochs of narrow lanes and bands."""
    beidou: str | Sequence[str]
    """BeiDou satellites' generations and orbits, such as 'C11=3M'. By default, by date."""
    ionosphere: str | None
    """For two bands together: 'none', 'weighted' or 'free'. By default, by the network's size."""
    wide_lane: str
    """Wide lanes from the codes ('mw'), or from the phases alone ('blewitt' or 'gamit')."""


@dataclass(frozen=True)
class VettingOptions:
    """Which tests the observations must pass before they are modelled."""

    screen: bool | None = None
    """Whether to test for outliers and slips. None means: the signals that were formed from raw files."""
    exclude: Sequence[str] = ()
    """The stations and satellites to leave out."""
    keep_all: bool = False
    """Whether a station or satellite that is found to be bad stays in, weighed down."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "exclude", listed_names(self.exclude))


@dataclass(frozen=True)
class Settings:
    """`Options`, checked, with their defaults, and grouped by the step that they steer."""

    reading: InputOptions
    model: ModelOptions
    vetting: VettingOptions

    @classmethod
    def of(cls, options: Options) -> "Settings":
        """Return the settings for these keywords. An unknown one raises TypeError, as in any call."""
        if unknown := set(options) - set(Options.__annotations__):
            raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
        given: dict[str, object] = {**options, "signals": options.get("signal") or ()}
        if signal_table := options.get("signal_table"):
            given["signal_table"] = Path(signal_table)
        return cls(_group(InputOptions, given), _group(ModelOptions, given), _group(VettingOptions, given))

    @property
    def signals(self) -> Sequence[str]:
        """The signals that the user chose; none means all."""
        return self.reading.signals

    def without_arc_errors(self) -> "Settings":
        """Return the settings for networks that no strategy will solve, and that need no arc sigma."""
        return replace(self, model=replace(self.model, arc_sigma=0.0))

    def plain(self) -> dict[str, object]:
        """Return the settings for a file's metadata."""
        return asdict(self.reading) | asdict(self.model) | asdict(self.vetting)


def _group(kind: type[Group], given: Mapping[str, object]) -> Group:
    """Return one group of settings, from those of the keywords that are its fields."""
    return kind(
        **{field.name: given[field.name] for field in fields(kind) if field.init and field.name in given}
    )
