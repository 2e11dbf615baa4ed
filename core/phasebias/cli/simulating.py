"""The command `simulate`."""

from dataclasses import asdict, dataclass
from typing import Annotated

from typer import Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.terminal import say, say_json
from phasebias.messages import count


@dataclass(frozen=True)
class Errors:
    """Simulated errors that the stated sigmas leave out. The fields are keywords of the functions."""

    drift: Annotated[
        float, Option(metavar="CYCLES", help="How far receivers' biases swing to either side.")
    ] = 0.1
    satellite_drift: Annotated[
        float, Option(metavar="CYCLES", help="The same for satellites; 0 makes them steady.")
    ] = 0.02
    multipath: Annotated[
        float, Option(metavar="CYCLES", help="The sigma at the zenith of errors that last tens of minutes.")
    ] = 0.0
    tails: Annotated[
        float | None,
        Option(
            metavar="DEGREES",
            help="Arc errors are the arc sigma times Student's t of so many degrees. By default, normal.",
        ),
    ] = None
    type_bias: Annotated[
        float, Option(metavar="CYCLES", help="How far apart makes of receiver see a satellite's bias.")
    ] = 0.0
    bad_stations: Annotated[
        int, Option(metavar="COUNT", help="Stations whose arcs lie anywhere in the cycle.")
    ] = 0


def simulate(
    *,
    out: flags.NeededOut,
    stations: Annotated[
        int, Option(metavar="COUNT", help="The stations; from 30 on they span the globe.")
    ] = 8,
    hours: Annotated[float, Option(metavar="HOURS", help="The span.")] = 3.0,
    seed: Annotated[int, Option(metavar="NUMBER", help="The same seed gives the same network.")] = 0,
    step: Annotated[float, Option(metavar="SECONDS", help="The time between epochs.")] = 30.0,
    noise: Annotated[float, Option(metavar="CYCLES", help="The sigma at the zenith.")] = 0.08,
    arc_sigma: Annotated[
        float, Option(metavar="CYCLES", help="The deviation of each arc's constant error.")
    ] = 0.02,
    slips: Annotated[float, Option(metavar="RATE", help="Slips per hour of an arc.")] = 0.03,
    outages: Annotated[float, Option(metavar="RATE", help="Outages per hour of a station.")] = 0.01,
    narrow_lane: Annotated[
        bool, Option("--narrow-lane", help="Write float ambiguities, with both lanes in the truth.")
    ] = False,
    rinex: Annotated[
        bool, Option("--rinex", help="Write RINEX files with orbits, clocks, antennas and coordinates.")
    ] = False,
    extent: Annotated[
        float | None,
        Option(metavar="KM", help="The network's diameter. By default it grows with the stations."),
    ] = None,
    systems: Annotated[
        str, Option(metavar="LETTERS", help="With --rinex: G (GPS), E (Galileo) or G,E.")
    ] = "G",
    errors: Errors,
    as_json: flags.Json = False,
) -> None:
    """Make a network with known truth."""
    simulation = phasebias.simulate(
        stations,
        hours,
        seed,
        step=step,
        noise=noise,
        arc_sigma=arc_sigma,
        slips=slips,
        outages=outages,
        narrow_lane=narrow_lane,
        rinex=rinex,
        systems=systems,
        extent=extent,
        out=out,
        **asdict(errors),
    )
    truth = out / "truth"
    written: dict[str, object]
    if simulation.inputs:
        written = {"stations": stations, "inputs": simulation.inputs}
        what = f"{count(stations, 'RINEX file')} and their products to {simulation.inputs}"
    else:
        written = {"rows": len(simulation.observations), "observations": out / "observations.parquet"}
        what = f"{count(len(simulation.observations), 'row')} to {written['observations']}"
    if as_json:
        say_json(written | {"truth": truth, "bad_stations": simulation.bad_stations})
        return
    say(f"Wrote {what}, and the truth to {truth}.")
    if simulation.bad_stations:
        say(f"Bad stations: {', '.join(simulation.bad_stations)}.")
