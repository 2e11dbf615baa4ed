"""Find and read the files of an outside solution: tables, a folder of them, or a product."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from phasebias.formats import catalogue
from phasebias.formats.description import Head
from phasebias.formats.plain_table import Table, header_names
from phasebias.formats.recognition import format_of, look_at
from phasebias.formats.roles import SOLUTION_TABLE
from phasebias.messages import InputError, located, log
from phasebias.network.solution import STORED, Solution, joined, signals_of, tables_of
from phasebias.solutions.antenna_offsets import APPLIED
from phasebias.solutions.tables import clean_table
from phasebias.storage.folders import files_in
from phasebias.storage.parquet import read_provenance
from phasebias.times import is_timed

_KEYS = {"ambiguities": ["receiver", "satellite", "start"], "biases": ["epoch", "kind", "name"]}
"""The columns that, with the signal, say what a row is about."""


class ProductReader(Protocol):
    """What the hook `phasebias_formats` offers."""

    name: str

    def detect(self, head: str) -> bool:
        """Say whether a file that starts with this text is in the reader's format."""

    def read(self, path: Path) -> Solution:
        """Return a file's solution, in our sign and in cycles."""


@dataclass(frozen=True)
class SolutionAsWritten:
    """A solution with checked tables, and the files that it came from."""

    solution: Solution
    files: list[Path]


@dataclass(frozen=True)
class Loader:
    """Loads solutions as they are written, whatever their sign and unit."""

    columns: Mapping[str, str]
    """The user's names for the columns of plain tables."""
    default_signal: str
    readers: Mapping[str, type]
    """Classes that are `ProductReader`s, by name."""

    def from_memory(self, solution: Solution) -> SolutionAsWritten:
        """Check a solution that the caller made."""
        if not tables_of(solution):
            raise InputError("A solution has no rows. Give it ambiguities or biases.")
        return SolutionAsWritten(self._cleaned(solution), [])

    def from_path(self, path: Path) -> SolutionAsWritten:
        """Read a file with those that belong to it, or a folder, as one solution."""
        chosen = _own_tables(path) if path.is_dir() else _with_companions(path)
        parts = {}
        for file in chosen or files_in(path):
            if part := self._read_file(file, must_fit=bool(chosen)):
                parts[file] = part
        if not parts:
            raise InputError(
                "the folder holds no solution. It needs ambiguities or biases, as Parquet or CSV.", path
            )
        _check_epochs(parts)
        _check_antenna_offsets(parts)
        solution = replace(joined(parts.values()), info=_joined_info(parts.values()))
        if len(parts) > 1:
            _check_no_repeats(solution, path)
        if all(map(_is_streamed, parts)):
            solution = replace(solution, info=solution.info | {"causal": True})
        return SolutionAsWritten(solution, list(parts))

    def _cleaned(self, solution: Solution) -> Solution:
        tables = tables_of(solution, STORED)
        parts = [clean_table(Table(table), self.default_signal, name) for name, table in tables.items()]
        return replace(joined(parts), info=solution.info)

    def _read_file(self, path: Path, must_fit: bool) -> Solution | None:
        """Return one file's part of a solution. A file that is none is an error if it `must_fit`."""
        head = look_at(path)
        if reader := self._reader_of(head):
            return self._read_product(reader, path)
        table = self._table_in(path, head, must_fit)
        if table is not None and (must_fit or not _is_observations(table)):
            return clean_table(
                table, self.default_signal, "tracks" if path.name == "tracks.parquet" else None
            )
        if not must_fit:
            log.warning(located("passed over: it is no part of a solution.", path))
            return None
        if head.text.strip():
            cause = "this is no table of ambiguities or biases that phasebias knows"
        else:
            cause = "the file is empty"
        products = ", ".join(self.readers)
        raise InputError(
            f"{cause}. Give such a table (--columns maps other names) or a product: {products}.", path
        )

    def _reader_of(self, head: Head) -> ProductReader | None:
        """Return the first reader that knows a file. One that fails in looking does not stop the others."""
        if not head.text:
            return None
        for name, reader_class in self.readers.items():
            try:
                if reader_class().detect(head.text):
                    reader: ProductReader = reader_class()
                    return reader
            except Exception as error:
                log.warning(f"The reader '{name}' failed to look at a file ({_described(error)}).")
        return None

    def _read_product(self, reader: ProductReader, path: Path) -> Solution:
        try:
            solution = self._cleaned(reader.read(path))
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the reader '{reader.name}' failed ({_described(error)}).", path) from error
        return replace(solution, info={"product": True} | solution.info)

    def _table_in(self, path: Path, head: Head, must_fit: bool) -> Table | None:
        """Return a file as a table, if its columns may be a solution's, under our names or the user's."""
        file_format = format_of(path, head)
        if file_format.serves(SOLUTION_TABLE):
            return file_format.reader(SOLUTION_TABLE, head)(path, self.columns)
        worth_a_try = file_format.is_unknown and (must_fit or bool(self.columns))
        if worth_a_try and (not head.text or header_names(head.text, self.columns)):
            return Table(path, self.columns, is_parquet=head.is_parquet)
        return None


def _is_streamed(path: Path) -> bool:
    """Say whether `stream` wrote a table. In every format, it alone has `risk` among its options."""
    options = read_provenance(path).get("options")
    return isinstance(options, dict) and "risk" in options


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _is_observations(table: Table) -> bool:
    """Say whether a table names receivers without arcs, as the observations beside a solution do."""
    return "receiver" in table and "start" not in table


def _own_tables(folder: Path) -> list[Path]:
    """Return the tables in a folder that are named as ours are. Parquet goes before CSV."""
    if (folder / "runs.parquet").exists() and (folder / "raw").is_dir():
        example = folder / "raw" / "caa"
        raise InputError(f"this is a report, with several solutions. Give one, such as {example}.", folder)
    tables = []
    for name in STORED:
        parquet = folder / f"{name}.parquet"
        file = parquet if parquet.exists() else folder / f"{name}.csv"
        if file.is_file():
            tables.append(file)
    return tables


def _with_companions(path: Path) -> list[Path]:
    """Return a file and those that its product needs, and tell the user of them."""
    files = [path]
    for companion in catalogue.companions_of(path):
        log.warning(located(companion.reason, path))
        files.append(companion.path)
    return files


def _check_epochs(parts: Mapping[Path, Solution]) -> None:
    """Refuse the first file that mixes timestamps and counted epochs with those before it."""
    kinds: set[bool] = set()
    for path, part in parts.items():
        kinds |= {is_timed(table["end"]) for table in tables_of(part).values()}
        if len(kinds) > 1:
            raise InputError(
                "this table and another of the solution differ in their kind of epoch. "
                "Use timestamps in both.",
                path,
            )


def _check_antenna_offsets(parts: Mapping[Path, Solution]) -> None:
    applied = [path for path, part in parts.items() if part.info.get(APPLIED)]
    if others := [path for path in parts if applied and path not in applied]:
        cause = (
            f"this file has antenna offsets applied to its wide lanes, and {others[0].name} does not say so"
        )
        raise InputError(f"{cause}. Give them apart.", applied[0])


def _joined_info(parts: Iterable[Solution]) -> dict[str, Any]:
    """Return what the files say of themselves. Hints and code terms are of single signals, and so add up."""
    info: dict[str, Any] = {}
    for part in parts:
        earlier = {key: info[key] for key in ("hints", "code_term") if info.get(key)}
        info |= part.info
        if "hints" in earlier:
            info["hints"] = earlier["hints"] | info["hints"]
        if "code_term" in earlier and earlier["code_term"]["signal"] not in signals_of(part):
            info["code_term"] = part.info.get("code_term") or earlier["code_term"]
    return info


def _check_no_repeats(solution: Solution, path: Path) -> None:
    for name, table in tables_of(solution).items():
        if name in _KEYS and table.duplicated(["signal", *_KEYS[name]]).any():
            raise InputError(
                "several files in the folder give the same values. Give one solution at a time.", path
            )
