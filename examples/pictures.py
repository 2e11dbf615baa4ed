"""Draw the manual's pictures from simulated data: python examples/pictures.py"""

import base64
import re
import tempfile
from pathlib import Path

import phasebias

DOCS = Path(__file__).parents[1] / "docs"


def keep_first_picture(page, name):
    (DOCS / name).write_bytes(base64.b64decode(re.search(r'base64,([^"]+)', page.read_text())[1]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        phasebias.compare(out=Path(folder, "report"))
        keep_first_picture(Path(folder, "report", "report.html"), "biases.png")
        tables = phasebias.study("noise", [0.1, 0.2, 0.4, 0.6], runs=40, out=Path(folder, "study"))
        keep_first_picture(Path(folder, "study", "study.html"), "study.png")
        print(tables["summary"][["value", "strategy", "share_fixed", "share_wrong", "bias_error", "seconds"]])
