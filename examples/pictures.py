"""Draw the manual's pictures from simulated data: python examples/pictures.py. It takes Chromium."""

import subprocess
import tempfile
from pathlib import Path

import phasebias
from phasebias.plots.canvas import plotting, png_of
from phasebias.plots.study_plots import study_plot

DOCS = Path(__file__).parents[1] / "docs"


def report_with_a_fault(folder):
    """Compare three strategies with a product whose wide lane of one satellite is wrong for an hour."""
    simulation = phasebias.simulate(10, 8, step=300, rinex=True, out=folder / "day")
    biases = simulation.truth.biases.query("kind == 'satellite' and signal == 'G:WL'")
    burst = (biases["name"] == biases["name"].mode()[0]) & (biases["epoch"].dt.hour == 4)
    theirs = phasebias.Solution(biases=biases.assign(value=biases["value"] + 0.3 * burst))
    phasebias.compare(
        simulation.inputs, ["caa", "fcb", "loyer"], against={"theirs": theirs}, out=folder / "report"
    )
    return folder / "report" / "report.html"


def photograph(page, picture):
    flags = "--headless --no-sandbox --disable-background-networking --hide-scrollbars --window-size=1180,990"
    subprocess.run(["chromium", *flags.split(), f"--screenshot={picture}", page.as_uri()], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        photograph(report_with_a_fault(Path(scratch)), DOCS / "report.png")
    tables = phasebias.study("noise", [0.1, 0.2, 0.4, 0.6], runs=40)
    with plotting():
        (DOCS / "study.png").write_bytes(png_of(study_plot(tables["summary"], "Noise at the zenith (cycle)")))
    print(tables["ranking"])
