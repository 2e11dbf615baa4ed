"""The code biases that come with a solution: those in its own files, and those that its network measured."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from phasebias.formats.records import CodeBias
from phasebias.messages import InputError
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.recognised import recognise
from phasebias.solutions.outside import Outside
from phasebias.storage.parquet import read_provenance
from phasebias.times import is_timed, ticks


def own_code_biases(outside: Outside) -> CodeBiases:
    """Return them, if it has any. A user whose receiver tracks other codes needs them."""
    if measured := list(_measured(outside)):
        return CodeBiases(measured)
    if outside.solution.info.get("product"):
        with suppress(InputError):  # it holds phase biases alone
            return recognise(outside.files).read_code_biases()
    return CodeBiases()


def _measured(outside: Outside) -> Iterator[CodeBias]:
    """Yield the estimates that rest on no file. Those that only filled a file's gaps are in its datum."""
    biases = outside.solution.biases
    if not len(biases) or not is_timed(biases["epoch"]):
        return
    start, end = int(ticks(biases["epoch"]).min()), int(ticks(biases["end"]).max())
    for record in _records(outside):
        if record["source"] == "network":
            for satellite, value in record["nanoseconds"].items():
                yield CodeBias(
                    satellite, record["refers_to"], record["code"], start, end, value, outside.name
                )


def _records(outside: Outside) -> list[dict[str, Any]]:
    """Return what became of each tracking code when phasebias made the solution."""
    stated = [outside.solution.info, *map(read_provenance, outside.files)]
    return next((own["code_biases"] for own in stated if "code_biases" in own), [])
