"""`simulate`: a network with known truth."""

from dataclasses import asdict, replace
from pathlib import Path

from phasebias.messages import InputError
from phasebias.numerics import Array, one_blas_thread
from phasebias.simulation.networks import Simulation, simulate_network
from phasebias.simulation.raw_files import file_names, write_network
from phasebias.simulation.scenario import Scenario
from phasebias.solutions.tables import write_solution
from phasebias.storage.parquet import write_table
from phasebias.storage.whole import whole_folder
from phasebias.workflows.arguments import PathLike
from phasebias.workflows.destination import check_out, claiming
from phasebias.workflows.metadata import about

_INPUTS = "inputs"


@claiming("out")
def simulate(
    stations: int = 8,
    hours: float = 3.0,
    seed: int = 0,
    *,
    step: float = 30.0,
    noise: float = 0.08,
    arc_sigma: float = 0.02,
    slips: float = 0.03,
    outages: float = 0.01,
    narrow_lane: bool = False,
    out: PathLike | None = None,
    drift: float = 0.1,
    satellite_drift: float = 0.02,
    multipath: float = 0.0,
    tails: float | None = None,
    type_bias: float = 0.0,
    bad_stations: int = 0,
    rinex: bool = False,
    systems: str = "G",
    extent: float | None = None,
) -> Simulation:
    """Make a network with known truth.

    Args:
        stations: The number of stations. From 30 on they span the globe.
        hours: The span.
        seed: The same seed gives the same network.
        step: The seconds between epochs.
        noise: The sigma at the zenith, in cycles.
        arc_sigma: The deviation of each arc's constant error, in cycles.
        slips: Slips in an hour of an arc.
        outages: Outages in an hour of a station.
        narrow_lane: Make float ambiguities, with both lanes in the truth.
        out: The folder for observations.parquet and truth/. Without it, nothing is saved.
        drift: How far receivers' biases swing to either side, in cycles. The stated sigmas leave this out,
            and the five errors below.
        satellite_drift: The same for satellites; 0 makes them steady.
        multipath: The sigma at the zenith of errors that last tens of minutes, in cycles.
        tails: Arc errors are `arc_sigma` times Student's t of so many degrees. By default, normal.
        type_bias: How far apart makes of receiver see a satellite's bias, in cycles.
        bad_stations: The number of stations whose arcs lie anywhere in the cycle.
        rinex: Write codes and phases, orbits, clocks, antennas and coordinates to `out`/inputs/, in place
            of the table.
        systems: With `rinex`: 'G', 'E' or 'G,E'.
        extent: The network's diameter, in kilometres. By default it grows with the stations.
    """
    scenario = Scenario(
        stations,
        hours,
        seed,
        step=step,
        noise=noise,
        arc_sigma=arc_sigma,
        slips=slips,
        outages=outages,
        narrow_lane=narrow_lane,
        drift=drift,
        satellite_drift=satellite_drift,
        multipath=multipath,
        tails=tails,
        type_bias=type_bias,
        bad_stations=bad_stations,
        rinex=rinex,
        systems=systems,
        extent=extent,
    )
    if rinex:
        return _simulate_files(scenario, out)
    check_out(out, ["observations.parquet"])
    simulation = simulate_network(scenario)
    if out is not None:
        _write(simulation, scenario, Path(out))
    return simulation


def station_positions(simulation: Simulation) -> dict[str, Array]:
    """Return each simulated station's earth-fixed x, y and z, in metres."""
    coordinates = simulation.positions.set_index("receiver")
    return dict(zip(coordinates.index, coordinates.to_numpy(float), strict=True))


def _simulate_files(scenario: Scenario, out: PathLike | None) -> Simulation:
    if out is None:
        raise InputError("--rinex makes files. Give --out, a folder for them.")
    check_out(out, [f"{_INPUTS}/{name}" for name in file_names(scenario)])
    with whole_folder(Path(out)) as folder, one_blas_thread():
        simulation = write_network(scenario, folder / _INPUTS)
        write_solution(simulation.truth, folder / "truth", _metadata(simulation, scenario))
    return replace(simulation, inputs=Path(out) / _INPUTS)


def _metadata(simulation: Simulation, scenario: Scenario) -> dict[str, object]:
    metadata = about(asdict(scenario), positions=station_positions(simulation))
    return metadata | {"bad_stations": list(simulation.bad_stations)}


def _write(simulation: Simulation, scenario: Scenario, out: Path) -> None:
    metadata = _metadata(simulation, scenario)
    with whole_folder(out) as folder:
        write_table(simulation.observations, folder / "observations.parquet", metadata)
        write_solution(simulation.truth, folder / "truth", metadata)
