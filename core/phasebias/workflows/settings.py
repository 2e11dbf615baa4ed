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
    interval: str | int | None
    satellite_interval: str | int | None
    arc_sigma: float | str
    reference: str | None
    max_gap: str | float | None
    mask: float
    min_arc: str | float
    signal_table: PathLike | None
    strict: bool
    screen: bool | None
    exclude: str | Sequence[str] | None
    keep_all: bool
    clocks: str | None
    coordinates: str | None
    sampling: str | float
    beidou: str | Sequence[str]
    ionosphere: str | None
    wide_lane: str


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
