import os
from pathlib import Path

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ["COLUMNS"] = ""  # the commands would wrap their lines to it

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

import phasebias  # noqa: E402
from helpers import SHARED  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the outside data are absent: they belong in ../shared, beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def simulation():
    """A well-connected network, with little noise."""
    return phasebias.simulate(8, 3, seed=1, step=300, noise=0.01, arc_sigma=0, slips=0.1, outages=0.05)


@pytest.fixture(scope="session")
def solution(simulation):
    return phasebias.solve(simulation.observations, arc_sigma=0)


@pytest.fixture
def disk_events(monkeypatch):
    """What is asked of the disk, in order: ("sync", inode) and ("rename", target)."""
    events = []

    def recording(name, event):
        real = getattr(os, name)

        def call(*arguments):
            events.append(event(*arguments))
            return real(*arguments)

        monkeypatch.setattr(os, name, call)

    recording("fsync", lambda descriptor: ("sync", os.fstat(descriptor).st_ino))
    for name in ("rename", "replace"):
        recording(name, lambda _, target: ("rename", Path(target)))
    return events
