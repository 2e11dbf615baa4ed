"""`validate`: judge satellite biases by how well they let single stations fix their ambiguities."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

import pandas as pd

from phasebias.hosting.choices import Choice, choose
from phasebias.hosting.readers import read_solutions
from phasebias.hosting.registry import registry
from phasebias.messages import InputError, collected_warnings, log, some
from phasebias.network.network import rows_of
from phasebias.numerics import one_blas_thread
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.phase_columns import is_band
from phasebias.observations.recognised import Recognised, recognise
from phasebias.quality.residual_scores import score_tables
from phasebias.solutions.entry import Entry
from phasebias.solutions.outside import Given, Outside, ReadOptions, read_code_biases
from phasebias.solutions.own_codes import own_code_biases
from phasebias.storage.frames import stacked
from phasebias.storage.parquet import read_provenance
from phasebias.storage.whole import whole_folder
from phasebias.verdict.sides import Side, sides_of
from phasebias.verdict.user.point_positioning import POSITION_COLUMNS
from phasebias.workflows.applying import Applied, User, applied_by_strategy
from phasebias.workflows.arguments import Inputs, PathLike, Setting, many, read_options
from phasebias.workflows.destination import check_out, claiming, write_named_tables
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.loading import Loaded, load_as_given
from phasebias.workflows.metadata import about
from phasebias.workflows.outsiders import corrected_receivers, with_known_signal, without_idle_antennas
from phasebias.workflows.own_clocks import with_own_clocks
from phasebias.workflows.settings import Options, Settings

_POOR = 0.6
"""A share of arcs within 0.15 cycle. A useless product gets about 0.3, and a good one 0.9."""


@dataclass(frozen=True)
class _Validation:
    """A product's residuals, and what they came from."""

    name: str
    applied: Applied
    loaded: Loaded
    files: list[Path]
    sides: Mapping[str, Side] = field(default_factory=dict)
    """The product by signal, if it was given and not made here."""
    passed_over: bool = False
    """Whether some stations were not scored, because a product had been applied to them already."""


@showing_options
@claiming("out")
def validate(
    product: Given,
    inputs: Inputs,
    *,
    leave_one_out: bool = False,
    out: PathLike | None = None,
    extras: Sequence[PathLike] = (),
    columns: Mapping[str, str] | None = None,
    sign: Setting = None,
    unit: Setting = None,
    antenna_offsets: str | Sequence[str] = (),
    **options: Unpack[Options],
) -> dict[str, pd.DataFrame]:
    """Apply satellite biases to stations, fix their arcs, and score how near to integers those come.

    Args:
        product: A solution, read as in `diff`; or a strategy's name.
        inputs: Tables, or RINEX files with their products, or folders of them; or data frames.
        leave_one_out: Judge each station by a solution that was made without it.
        out: The folder to write. Without it, nothing is saved.
        extras: Code biases and antennas that go with the product.
        columns: A table's own names for our columns, such as {'receiver': 'site'}.
        sign: -1 if the last plain table has the opposite sign; 'NAME=-1' or 'NAME:NL=-1' for any solution
            or lane.
        unit: 'm' or 'ns' if the last plain table is not in cycles; 'NAME=ns' for any solution.
        antenna_offsets: The solutions that had antenna offsets applied to their wide lanes, and do not say
            so.
        **options: How inputs are read and modelled, like `signal` and `exclude`.

    Returns:
        The tables `summary`, `stations`, `satellites` and `arcs`, which are empty if the two have nothing
        in common; and `positions`, float and fixed, if there are narrow lanes from phases.
    """
    settings, strategy = Settings.of(options), _strategy_of(product, leave_one_out)
    check_out(out, ["summary.parquet"])
    with collected_warnings() as warnings, one_blas_thread():
        given, extra_inputs = recognise(inputs), recognise([Path(extra) for extra in many(extras)])
        codes = read_code_biases(extra_inputs + given.pure_code_biases())
        observed = without_idle_antennas(given + extra_inputs if given.has_raw_observations else given)
        if strategy:
            as_made = _as_it_was_made(observed, product)
            validation = _validate_strategy(strategy, as_made, settings, leave_one_out)
        else:
            reading = read_options(
                settings.signals, columns, sign, unit, extra_inputs + given, antenna_offsets
            )
            outside = _read_product(product, reading, codes)
            caveats = given.caveats(outside.solution.info.get("applied", ""))
            validation = _validate_product(outside, observed, settings, caveats)
        tables = score_tables(validation.applied.arcs)
        if not len(tables["arcs"]) and not validation.passed_over:
            _warn_of_no_overlap(validation)
        _pass_on_hints(validation.sides, tables["summary"])
    tables["positions"] = stacked(validation.applied.positions).reindex(columns=POSITION_COLUMNS)
    if out is not None:
        used = {"product": validation.name, "leave_one_out": leave_one_out}
        codes_used = validation.loaded.code_biases
        metadata = about(settings.plain() | used, validation.files, warnings, code_biases=codes_used)
        with whole_folder(Path(out)) as folder:
            write_named_tables(tables, folder, metadata)
    return tables


def _strategy_of(product: Given, leave_one_out: bool) -> Choice | None:
    """Return the strategy that `product` names, or that made it if it must be made again; else None."""
    if isinstance(product, str) and _names_a_strategy(product):
        return choose(product)
    if not leave_one_out:
        return None
    if isinstance(product, str | Path) and (maker := _maker_of(Path(product))) is not None:
        return choose(maker)
    raise InputError(
        "--leave-one-out solves the network again without each station, "
        "so it needs a strategy's name, such as caa, or a solution that phasebias made."
    )


def _names_a_strategy(text: str) -> bool:
    """Say whether `text` is a strategy's name, with any options. A file of that name comes first."""
    return not Path(text).exists() and text.partition(":")[0] in registry().strategies


def _maker_of(folder: Path) -> str | None:
    """Return the strategy, with its options, that made the solution in this folder, if that says so.

    `solve` records its one strategy. `compare` records all, and names each solution's folder after its own.
    """
    options = read_provenance(folder / "biases.parquet").get("options", {})
    if "strategy" in options:
        return str(options["strategy"])
    makers = [spec for spec in options.get("strategies", []) if choose(spec).name == folder.name]
    return makers[0] if makers else None


def _as_it_was_made(observed: Recognised, product: Given) -> Recognised:
    """Return the inputs, bound to the clocks of a solution of ours that is to be made again."""
    if not isinstance(product, str | Path) or not Path(product).is_dir():
        return observed
    (solution,) = read_solutions([product], ReadOptions(), CodeBiases([]))
    return with_own_clocks(observed, solution)


def _validate_strategy(
    strategy: Choice, observed: Recognised, settings: Settings, leave_one_out: bool
) -> _Validation:
    loaded = load_as_given(observed, settings)
    _refuse_bands(loaded, loaded.networks)
    applied = Applied()
    for network in loaded.networks.values():
        applied.add(applied_by_strategy(strategy, network, settings, leave_one_out))
    return _Validation(strategy.name, applied, loaded, loaded.files)


def _refuse_bands(loaded: Loaded, scored: Collection[str]) -> None:
    for signal, network in loaded.networks.items():
        if signal in scored and is_band(rows_of(network)):
            raise InputError(
                f"{signal} cannot be validated: a band's biases hold the clocks, the ionosphere and the "
                "weather of their own network, and serve no lone station. Check its integers with `diff` "
                "against a solution of the lanes, or validate those, with --signal G:WL or the like."
            )


def _read_product(product: Given, reading: ReadOptions, codes: CodeBiases) -> Outside:
    (outside,) = read_solutions([product], reading, codes)
    if not len(outside.solution.biases):
        raise InputError(f"{outside.name} has no satellite biases to apply. Give a solution with biases.")
    return outside


def _validate_product(
    product: Outside, observed: Recognised, settings: Settings, caveats: list[str]
) -> _Validation:
    """Apply a given product. The `caveats` say where it and the observations do not go together."""
    if observed.has_raw_observations:
        observed = replace(observed, spare_codes=own_code_biases(product))
    loaded = load_as_given(with_own_clocks(observed, product), _for_a_user(settings))
    sides = sides_of(Entry(product.name, with_known_signal(product, set(loaded.networks))))
    _refuse_bands(loaded, sides)
    for caveat in caveats:
        log.warning(caveat)
    user, applied = User(sides, settings), Applied()
    # Biases of zero ask how good the product is that was applied, and no others can be applied on top of it.
    has_biases, corrected = bool(product.solution.biases["value"].any()), set()
    for network in loaded.networks.values():
        own = corrected_receivers(network) if has_biases else []
        others = [receiver for receiver in network.receivers if receiver not in own]
        if others:
            applied.add(user.applied(network, others if own else None))
        corrected |= {receiver.split("/")[0] for receiver in own}
    if corrected:
        log.warning(
            f"{product.name} is not scored on {some(sorted(corrected))}: a bias product was applied there "
            "already, and a second would spoil any score. Give ambiguities that were made without one."
        )
    files = list(dict.fromkeys(product.files + loaded.files))
    return _Validation(product.name, applied, loaded, files, sides, passed_over=bool(corrected))


def _pass_on_hints(sides: Mapping[str, Side], summary: pd.DataFrame) -> None:
    """Say what the product's reader knows that may explain a poor score."""
    for signal in summary["signal"][summary["within_015"] < _POOR]:
        if signal in sides and (hint := sides[signal].hint):
            log.warning(f"{signal} scores poorly. {sides[signal].name} {hint}")


def _for_a_user(settings: Settings) -> Settings:
    """Return the settings for stations that no network holds: their positions are free, unless chosen."""
    model = replace(settings.model, coordinates=settings.model.coordinates or "free", clocks=None)
    return replace(settings, model=model).without_arc_errors()


def _warn_of_no_overlap(validation: _Validation) -> None:
    """Say what the product and the observations each cover, so that the user sees why they do not meet."""
    if validation.sides:
        cause = f"the product covers {', '.join(side.coverage() for side in validation.sides.values())}"
    else:
        cause = "no two arcs of a station have biases"
    observed = ", ".join(
        f"{signal} from {network.epochs[0]} to {network.epochs[-1]}"
        for signal, network in validation.loaded.networks.items()
    )
    log.warning(f"Nothing could be validated: {cause}; the observations cover {observed}.")
