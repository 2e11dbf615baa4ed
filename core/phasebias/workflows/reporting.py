"""Write a report's folder; and `report`, which draws its page again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from phasebias.messages import InputError, log
from phasebias.parallel.forking import is_worth_processes, meanwhile
from phasebias.reports.report import REPEAT, Report, read_report, write_tables
from phasebias.storage.whole import whole_file, whole_folder
from phasebias.workflows.arguments import PathLike

PAGE = "report.html"
REPORT_FILES = ("runs.parquet", "pairs.parquet", "suspects.parquet", "satellites.parquet", PAGE, REPEAT)
"""The files of every report that are checked for before the work begins."""


def page_drawer() -> Callable[[Report], str]:
    """Return the function that draws a report's page. The first call loads matplotlib, which is slow."""
    from phasebias.reports.pages.report_page import report_page

    return report_page


def write_report(report: Report, out: PathLike) -> None:
    """Write the tables and the page to the folder `out`, whole or not at all."""
    log.info("Writing the report")
    is_apart = is_worth_processes(sum(len(solution.biases) for solution in report.raw.values()))
    with (
        whole_folder(Path(out)) as folder,
        meanwhile(partial(write_tables, report), [folder], is_apart) as tables,
    ):
        page = page_drawer()(report)
        tables()
        if config := report.about.get("config"):
            (folder / REPEAT).write_text(config, "utf-8")
        (folder / PAGE).write_text(page, "utf-8", "replace")


def render_report(folder: PathLike) -> Path:
    """Draw a report's page again, from its tables alone, and return the page's path.

    Args:
        folder: The `out` of `compare` or `diff`.
    """
    report = read_report(folder)
    try:
        page = page_drawer()(report)
    except KeyError as error:
        raise InputError(f"a table lacks the column {error}. Make the report again.", folder) from None
    path = Path(folder) / PAGE
    with whole_file(path) as scratch:
        scratch.write_text(page, "utf-8", "replace")
    return path
