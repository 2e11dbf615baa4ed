"""Offer the catalogue's bias products through the hook, so that they load like anyone's readers."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

from phasebias.formats import catalogue
from phasebias.formats.description import AsProduct, Format, Head
from phasebias.formats.records import Product
from phasebias.hooks import hookimpl
from phasebias.network.solution import Solution
from phasebias.solutions.antenna_offsets import APPLIED


@cache
def _reader_class(file_format: Format, product_format: AsProduct) -> type:
    """Return the class that the hook asks for: the same each time, since two of one name would clash."""

    class Reader:
        """A built-in reader of satellite biases."""

        name = file_format.name

        def detect(self, head: str) -> bool:
            return file_format.recognises is not None and file_format.recognises(Head(head))

        def read(self, path: Path) -> Solution:
            product = product_format.read(path)
            return Solution(product.ambiguities, product.biases, info=_info(product, self.name))

    return Reader


def _info(product: Product, format_name: str) -> dict[str, object]:
    """Return what a product says of itself, as plain data for `Solution.info`."""
    info: dict[str, object] = {}
    if not product.is_imitation:
        info["format"] = format_name
        # Given even if None, so that the parts of a folder never join one's format to another's term.
        info["code_term"] = asdict(product.code_term) if product.code_term else None
    if product.hints:
        info["hints"] = dict(product.hints)
    if product.clocks:
        info["clocks"] = product.clocks
    if product.antenna_model:
        info[APPLIED] = product.antenna_model
    if product.integer_clocks:
        info["integer_clocks"] = True
    return info


@hookimpl
def phasebias_formats() -> list[type]:
    """Offer the readers to phasebias."""
    return [_reader_class(entry, entry.product) for entry in catalogue.FORMATS if entry.product]
