"""The end of every page: its warnings, and how the result was made."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from phasebias.reports.like_warnings import merged
from phasebias.reports.pages.html import bullets, fold, paragraph, preformatted, table
from phasebias.reports.report import REPEAT


def warnings_section(about: Mapping[str, Any]) -> str:
    """Return a line for each kind of warning; and each one by itself, if that says more."""
    warnings = list(about.get("warnings", []))
    lines = merged(warnings)
    singly = (
        fold(f"All {len(warnings)}, one by one", [bullets(warnings)]) if len(lines) < len(warnings) else ""
    )
    return fold("Warnings", [bullets(lines), singly], "warnings")


def making_section(about: Mapping[str, Any]) -> str:
    """Return the way to repeat a report, and the inputs, options and versions."""
    parts = []
    if "config" in about:
        parts += [
            paragraph(
                f"`phasebias {about['command']} --config {REPEAT} --out again` repeats it. "
                "That file lies beside this page, and says:"
            ),
            preformatted(about["config"]),
        ]
    inputs = table(pd.DataFrame(about.get("inputs", [])), {"name": "Input", "sha256": "SHA-256"})
    options = pd.DataFrame(
        [(key, _in_words(value)) for key, value in about.get("options", {}).items()], columns=["key", "value"]
    )
    versions = {"phasebias": about.get("version"), "file format": about.get("format_version")} | about.get(
        "libraries", {}
    )
    parts += [
        inputs or paragraph("No input files."),
        table(options[options["value"] != ""], {"key": "Option", "value": "Value"}),
        paragraph(f"Versions: {', '.join(f'{name} {version}' for name, version in versions.items())}."),
    ]
    return fold("Inputs, options and versions", parts, "making")


def _in_words(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)
