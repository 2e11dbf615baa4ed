"""What happens to an input file that is faulty or of no use: it is skipped with a warning, or refused."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar, cast

from phasebias.formats import catalogue
from phasebias.formats.recognition import Found
from phasebias.formats.roles import (
    ANTENNAS,
    CODE_BIASES,
    FOR_NARROW_LANES_ONLY,
    ORBITS,
    PRECISE_ORBITS,
    RAW_OBSERVATIONS,
    SOURCES_OF_OBSERVATIONS,
    Role,
)
from phasebias.messages import InputError, located, log
from phasebias.observations.recognised import Recognised

Content = TypeVar("Content")


@dataclass(frozen=True)
class InputFiles:
    """Reads a command's files by role, so that one bad download does not stop a network."""

    inputs: Recognised
    strict: bool
    """Whether every faulty or unknown file is an error."""
    _read: dict[tuple[Path, object], object] = field(default_factory=dict, repr=False, compare=False)
    """By file and reader: what it gave, or None if the file was skipped. Observations are not kept."""

    def skip(self, error: InputError) -> None:
        """Go on without a file, unless the user forbade that or there is nothing to go on with."""
        if self.strict or len(self.inputs.files) == 1 or not self.inputs.has_observations:
            raise error
        log.warning(f"{error} The file was skipped.")

    def read_each(self, role: Role[Callable[[Path], Content]]) -> dict[Path, Content]:
        """Return the content of each file of a role. Orbits and models are read, and warned of, once."""
        contents = {}
        read = {} if role in SOURCES_OF_OBSERVATIONS else self._read
        for file in self.inputs.serving(role):
            key = (file.path, file.format.readers[role])
            if key not in read:
                read[key] = self._content(file, role)
            if read[key] is not None:
                contents[file.path] = cast(Content, read[key])
        return contents

    def _content(self, file: Found, role: Role[Callable[[Path], Content]]) -> Content | None:
        """Return None for a file that is skipped. A user's own table never is."""
        try:
            return file.format.reader(role, file.head)(file.path)
        except InputError as error:
            if file.format.is_plain_table:
                raise
            self.skip(error)
            return None

    def used(self) -> list[Path]:
        """Return the files that a result names as its inputs. A narrow lane's models count once read."""
        read = {path for path, _ in self._read}
        unread = {file.path for file in self.inputs.serving(*FOR_NARROW_LANES_ONLY)} - read
        files = [file for file in self.inputs.files if file.path not in unread]
        return [file.path for file in files if file.format.readers and not file.format.passed_over_as]

    def pass_over_the_useless(self, reads_bands: bool = False) -> None:
        """Name each file that will not be read, and refuse inputs without any observations.

        A run that `reads_bands` has a use for a narrow lane's files even without precise orbits.
        """
        for file in self.inputs.files:
            if file.error:
                self.skip(file.error)
        known = [file for file in self.inputs.by_format() if file.format.passed_over_as]
        never_read = [file for file in known if not file.format.readers]
        unknown = [file for file in self.inputs.files if file.format.is_unknown and not file.error]
        read_by_other_commands = [file for file in known if file.format.readers]
        for file in never_read + unknown + read_by_other_commands:
            self._pass_over(file)
        if not self.inputs.has_observations:
            raise InputError(f"None of the inputs holds observations. Give {_kinds_of_observations()}.")
        if self.inputs.has_raw_observations and not (reads_bands or self.inputs.serving(PRECISE_ORBITS)):
            self._pass_over_without_orbits(role for role in FOR_NARROW_LANES_ONLY if role is not ANTENNAS)

    def pass_over_the_antennas(self) -> None:
        """Name the antenna files if no narrow lane can be made. They may still have told BeiDou's blocks."""
        if not self.inputs.serving(PRECISE_ORBITS):
            self._pass_over_without_orbits([ANTENNAS])

    def _pass_over_without_orbits(self, roles: Iterable[Role[object]]) -> None:
        self._pass_over_for_want_of(f"precise orbits ({catalogue.names_for(PRECISE_ORBITS)})", roles)

    def pass_over_the_models(self) -> None:
        """Name the files that only codes and phases would need."""
        formats = catalogue.names_for(RAW_OBSERVATIONS)
        note = f"passed over: orbits and code biases apply to {formats} observations only."
        for file in self.inputs.serving(ORBITS, CODE_BIASES):
            log.warning(located(note, file.path))
        self._pass_over_for_want_of(f"{formats} observations", FOR_NARROW_LANES_ONLY)

    def _pass_over_for_want_of(self, needed: str, roles: Iterable[Role[object]]) -> None:
        for file in self.inputs.serving(*roles):
            log.warning(located(f"passed over: it is of use only with {needed}.", file.path))

    def _pass_over(self, file: Found) -> None:
        """Warn of a file. An unknown one that the user must have meant as observations is an error."""
        if file.format.is_only_a_product:
            cause = "it is a bias product, for --against, diff or validate"
            if self.strict or (file.named and not self.inputs.has_observations):
                raise InputError(f"{cause}. Give {_kinds_of_observations()}.", file.path)
            log.warning(located(f"passed over: {cause}.", file.path))
            return
        if file.format.is_unknown and (self.strict or (file.named and not self.inputs.has_observations)):
            cause = "the file is of no known kind" if file.head.text.strip() else "the file is empty"
            raise InputError(f"{cause}. Give {_kinds_of_observations()}.", file.path)
        what = file.format.passed_over_as or "of no known kind"
        log.warning(located(f"passed over: it is {what}.", file.path))


def _kinds_of_observations() -> str:
    raw = catalogue.names_for(RAW_OBSERVATIONS)
    return f"a table (epoch, receiver, satellite, value), {raw} observations or float ambiguities"
