"""The names of analysis centres, of their products, and of antenna models."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from phasebias.formats.model_records import ModelName, Origin
from phasebias.times import DAY, GPS_START

OUR_CENTRE = "PHB"
"""The centre that exported files name."""

_OTHER_NAMES = {
    "COD": "AIUB CODE COM COF",
    "EMR": "NRCAN NRCA NRC",
    "ESA": "ESOC ESM",
    "GFZ": "GBM",
    "GRG": "GRGS GRM",
    "IGS": "IGR IGU",
    "JAX": "JAXA QZF",
    "JPL": "",
    "MIT": "",
    "NGS": "NOAA",
    "SHA": "SHAO",
    "SIO": "",
    "TUM": "",
    "USN": "USNO",
    "WUM": "WHU",
}
"""By centre: what else headers and file names call it."""
_CENTRES = {name: centre for centre, names in _OTHER_NAMES.items() for name in (centre, *names.split())}
_SERIES = {
    **dict.fromkeys(("igs", "cod", "emr", "esa", "gfz", "grg", "jpl", "mit", "ngs", "sio"), "OPSFIN"),
    **dict.fromkeys(("com", "grm", "wum"), "MGXFIN"),
    "igr": "OPSRAP",
    "igu": "OPSULT",
    "gbm": "MGXRAP",
}
"""What a short name stands for in a long one: gbm is GFZ0MGXRAP."""
_SHORT_NAME = re.compile(r"([a-z]{2}[a-z\d])\d{5}(?!\d)", re.IGNORECASE)
"""A product, a GPS week and a day: gbm18782."""
_LONG_NAME = re.compile(r"([a-z]{3}\d[a-z\d]{6})_\d{11}_", re.IGNORECASE)
_ON = " on "
_MODEL = re.compile(r"(?<![A-Z\d])(?:IG[SBC]|NGS|[IM])(\d\d|R3)(?![A-Z\d])(?:_(\d{4})(?!\d))?")


def model_name(text: str) -> ModelName:
    """Return the antenna model in a text such as `igs14_2108.atx`, or that of a frame such as IGb08."""
    found = _MODEL.search(text.upper())
    if not found:
        return ModelName()
    return ModelName(f"IGS{found[1]}", int(found[2]) if found[2] else None)


def product_called(name: str) -> Origin:
    """Return what a name says: `gbm` and `GFZ0MGXRAP` are one product, and `GFZ` is any of that centre."""
    if has_own_clocks(name):
        return replace(product_called(orbits_of(name)), name=name)
    code = name[:3].upper()
    centre = _CENTRES.get(code, code)
    if len(name) == len("GFZ0MGXRAP"):
        return Origin(name, centre, name[4:].upper())
    if name in _CENTRES and (name == centre or name.lower() not in _SERIES):
        return Origin(name, _CENTRES[name])
    return Origin(name, centre, _SERIES.get(name.lower(), name.lower() if code in _CENTRES else ""))


def may_be_one_product(name: str, other: str) -> bool:
    """Say whether two names, short, long or of a centre alone, may mean the same orbits and clocks."""
    same_maker = name.rpartition(_ON)[0] == other.rpartition(_ON)[0]
    return same_maker and product_called(name).goes_with(product_called(other))


def clocks_on_orbits(maker: str, orbits: str) -> str:
    """Return the name of clocks that were made with another product's orbits, such as `PHB on gbm`."""
    return f"{maker}{_ON}{orbits}"


def has_own_clocks(name: str) -> bool:
    """Say whether a name is of clocks that were made with another product's orbits."""
    return _ON in name


def orbits_of(name: str) -> str:
    """Return the product whose orbits go with the clocks of this name."""
    return name.rpartition(_ON)[2]


def files_of_product(name: str, time: int) -> str:
    """Name or describe, for a message, the file that has a product's clocks at a time: gbm18782.sp3."""
    product, day = product_called(name), pd.Timestamp(time)
    if has_own_clocks(name):
        return f"the clock file of {name}"
    if len(name) == len("GFZ0MGXRAP") and product.series:
        return f"{name}_{day:%Y%j}0000_01D_*_ORB.SP3"
    if len(name) == len("gbm") and name.islower():
        week, weekday = divmod((time - GPS_START) // DAY, 7)
        return f"{name}{week:04}{weekday}.sp3"
    return f"the SP3 file of {day:%Y-%m-%d} of one product of {name}"


def origin_of(path: Path, agency: str, antenna_model: str, frame: str) -> Origin:
    """Return a file's origin, given those three fields of its header.

    A header names only the centre, so the product comes from the file's name. Files get renamed to
    please other programs: a name that a known centre in the header contradicts is ignored.
    """
    agency = agency.strip().upper()
    centre = _CENTRES.get(agency, agency[:3])
    origin = Origin(centre, centre)
    named = _named_by(path)
    if named and (named.centre == centre or agency not in _CENTRES):
        origin = named
    model = model_name(antenna_model)
    if not model.generation:
        model = model_name(frame)
    return replace(origin, antenna_model=model, frame=frame.strip())


def _named_by(path: Path) -> Origin | None:
    if long := _LONG_NAME.match(path.name):
        return product_called(long[1].upper())
    short = _SHORT_NAME.match(path.name)
    return product_called(short[1].lower()) if short else None
