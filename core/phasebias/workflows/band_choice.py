"""Which of the inputs' bands go together, and which of them become a wide lane."""

from collections.abc import Mapping

import pandas as pd

from phasebias.messages import InputError, log
from phasebias.observations.losses import Losses
from phasebias.observations.phase_columns import has_phases, is_band, method_of
from phasebias.signals import band_signal
from phasebias.solutions.without_codes import wide_lane_rows
from phasebias.workflows.settings import Settings


def band_groups(observations: Mapping[str, pd.DataFrame], settings: Settings) -> list[list[str]]:
    """Return the signals that are bands, alone or in twos. Refuse options that no signal has a use for."""
    reading = settings.reading
    bands = [signal for signal, rows in observations.items() if is_band(rows)]
    pairs = [list(map(band_signal, own)) for own in reading.band_sets if len(own) == 2]
    for pair in reading.band_pairs:
        if lacking := [signal for signal in map(band_signal, pair) if signal not in bands]:
            raise InputError(
                f"--signal: {lacking[0]} lacks its geometry, or has no rows. Two bands together take codes "
                "and phases with orbits, or a table that `prepare` made of those."
            )
    pairs = [pair for pair in pairs if set(pair) <= set(bands)]
    if settings.model.ionosphere not in (None, "none") and not reading.pairs:
        raise InputError(f"--ionosphere {settings.model.ionosphere} takes two bands, like --signal G:L1+L2.")
    return pairs + [[signal] for signal in bands if not any(signal in pair for pair in pairs)]


def without_codes(
    observations: Mapping[str, pd.DataFrame], losses: Losses, settings: Settings
) -> tuple[dict[str, pd.DataFrame], Losses]:
    """Return the observations and the account, with the wide lanes of `--wide-lane` in their bands' place."""
    reading, tables = settings.reading, dict(observations)
    for lane in reading.lanes_without_codes:
        first, second = map(band_signal, lane.band_names)
        if first not in tables or second not in tables:
            if lane.name in tables and method_of(tables[lane.name]) != reading.wide_lane:
                raise InputError(
                    f"--wide-lane {reading.wide_lane}: the table has its {lane.name} already, made "
                    "another way. Give the option to `prepare`, with the codes and phases."
                )
            losses = losses.renamed({first: [lane.name], second: []})
            continue
        from phasebias.quality.band_vetting import as_one_phase  # its statistics are slow to load

        log.info(f"Forming {lane.name} without codes")
        bands = [tables[first], tables[second]]
        rows = wide_lane_rows(bands, as_one_phase(bands, lane), lane, reading.wide_lane, settings.model)
        if lane.narrow_name in reading.signals and not has_phases(rows):
            raise InputError(f"No {lane.narrow_name}: it takes precise orbits and an antenna file. Add them.")
        tables[lane.name] = rows
        names = {signal: [signal] if signal in reading.signals else [] for signal in (first, second)}
        names[first] += [lane.name, lane.narrow_name] if has_phases(rows) else [lane.name]
        losses = losses.renamed(names)
        for signal in {first, second} - set(reading.signals):
            del tables[signal]
    return tables, losses
