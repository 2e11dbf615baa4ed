"""The one list of formats, and the questions that the rest of phasebias asks of it."""

from pathlib import Path

from phasebias.formats import (
    antex,
    bias_sinex,
    blq,
    cnes_clock,
    cnes_table,
    dcb,
    great_ambiguities,
    great_upd,
    pride,
    rinex_clock,
    rinex_family,
    rinex_navigation,
    rinex_observations,
    sgg_fcb,
    sinex_coordinates,
    sp3,
    table_kinds,
)
from phasebias.formats.description import AsExport, Companion, Format
from phasebias.formats.roles import Role
from phasebias.messages import InputError

FORMATS: list[Format] = [
    table_kinds.FINDINGS,
    table_kinds.FLOAT_TABLE,
    table_kinds.POSITION_TABLE,
    table_kinds.SOLUTION,
    table_kinds.OBSERVATIONS,
    rinex_observations.FORMAT,
    rinex_family.OTHER_TYPES,
    antex.FORMAT,
    rinex_clock.FORMAT,
    sp3.FORMAT,
    rinex_navigation.FORMAT,
    sinex_coordinates.FORMAT,
    blq.FORMAT,
    dcb.FORMAT,
    bias_sinex.FORMAT,
    sgg_fcb.FORMAT,
    great_upd.UPD,
    great_ambiguities.AMBFLAG,
    great_ambiguities.AMBUPD,
    cnes_clock.FORMAT,
    cnes_table.FORMAT,
    pride.FORMAT,
    table_kinds.CSV_EXPORT,
]
"""The order counts. Of two formats of inputs that recognise a file, it has the first. The files of one
role are read format by format: where precise and broadcast orbits give the same time, the precise one wins.
"""


def names_for(role: Role[object]) -> str:
    """Return the formats of a role as a message lists them, such as "SP3 or navigation"."""
    return " or ".join(entry.called for entry in FORMATS if entry.serves(role) and entry.called)


def sources_of_code_bias(code: str) -> str:
    """Return the files that would give a code bias such as "P1-C1", as a message lists them."""
    sources = (entry.source_of_code_bias for entry in FORMATS if entry.source_of_code_bias)
    return " or ".join(source.format(code=code.replace("-", "")) for source in sources)


def suffixes() -> list[str]:
    """Return the endings of file names that tell a format, without their dots."""
    return [suffix for entry in FORMATS for suffix in entry.suffixes]


def companions_of(path: Path) -> list[Companion]:
    """Return the files beside `path` that belong to the same product."""
    rules = [entry.product.companion for entry in FORMATS if entry.product and entry.product.companion]
    companions = [rule(path) for rule in rules]
    return [companion for companion in companions if companion and companion.path.is_file()]


def export_format(path: Path, asked: str | None) -> AsExport:
    """Return the format that the user `asked` for by name, or else the one that the file's name tells."""
    exports = [entry.export for entry in FORMATS if entry.export]
    name = asked.lower() if asked else _export_named_by(path, exports)
    for export in exports:
        if name == export.name or name in export.aliases:
            return export
    *patterns, last = (export.file_pattern for export in exports)
    raise InputError(
        f"the format is not known. Name the file {', '.join(patterns)} or {last}, "
        f"or give --format {' | '.join(export.name for export in exports)}.",
        path,
    )


def _export_named_by(path: Path, exports: list[AsExport]) -> str:
    """Go by a format's own suffix, then by a word in the name; else the suffix may be a format's name."""
    suffix = path.suffix.lower().removeprefix(".")
    for export in exports:
        if suffix in export.suffixes:
            return export.name
    for export in exports:
        if export.word_in_name and export.word_in_name in path.name.lower():
            return export.name
    return suffix
