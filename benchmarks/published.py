"""Compare published bias products with each other: python benchmarks/published.py DATA"""

import logging
import sys
from pathlib import Path

import pandas as pd

import phasebias

DAY = "products-2020-001/"
PRODUCTS = {
    "CNES/CLS": "cnes-wsb/*.wsb",
    "SGG 2016": "net-2016-005/products/sgg18782_cod.fcb",
    "SGG for JPL": "net-2016-005/products/sgg18782_jpl.fcb",
    "SGG for JPL at 30 s": "net-2016-005/products/sgg18782_jpl_30.fcb",
    "SGG": DAY + "sgg20863_COD*",
    "SGG for GFZ": DAY + "sgg20863_GFZ*",
    "WUM": DAY + "WUM*",
    "WHU final": DAY + "WHU*",
    "GREAT-UPD GPS": DAY + "upd_wl_*G",
    "GREAT-UPD GPS NL": DAY + "upd_nl_*G",
    "GREAT-UPD Galileo": DAY + "upd_wl_*E",
    "CODE 2021": "formats/bias/COM*",
    "WUM 2021": "formats/bias/WUM*",
}
EXTRAS = {"": [], "P1-P2": [DAY + "P1P2*"], "antenna offsets": ["models/igs14_sats*"]}
"""Antenna offsets are taken out of the second product."""
PAIRS = [
    ("CNES/CLS", "SGG 2016", "G:WL", ""),
    ("SGG for JPL", "SGG for JPL at 30 s", "G:NL", ""),
    ("WUM", "GREAT-UPD GPS", "G:WL", "P1-P2"),
    ("WUM", "GREAT-UPD GPS", "G:WL", ""),
    ("SGG", "GREAT-UPD GPS NL", "G:NL", "P1-P2"),
    ("SGG", "GREAT-UPD Galileo", "E:WL", ""),
    ("SGG", "SGG for GFZ", "J:WL", ""),
    ("WHU final", "WUM", "G:WL", ""),
    ("WHU final", "WUM", "C:WL", ""),
    *(("SGG", "WUM", signal, extra) for signal in ("G:WL", "E:WL") for extra in ("", "antenna offsets")),
    *(
        ("CODE 2021", "WUM 2021", signal, extra)
        for signal in ("G:WL", "E:WL")
        for extra in ("", "antenna offsets")
    ),
]


def row(data, a, b, signal, extra):
    report = phasebias.diff(
        {"a": next(data.glob(PRODUCTS[a])), "b": next(data.glob(PRODUCTS[b]))},
        extras=[next(data.glob(pattern)) for pattern in EXTRAS[extra]],
        signal=signal,
        antenna_offsets=["b"] if extra == "antenna offsets" else [],
    )
    flagged = report.differences["satellite"][report.differences["flagged"]]
    return a, b, signal, extra, report.verdict, report.pairs["bias_rms"][0], " ".join(flagged)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    rows = [row(Path(sys.argv[1]), *pair) for pair in PAIRS]
    table = pd.DataFrame(rows, columns=["a", "b", "signal", "with", "verdict", "rms", "flagged"])
    print(table.round(3).to_string(index=False))
