"""A product's narrow lane holds with one clock product alone. Have the inputs read with that one."""

from dataclasses import dataclass, field, replace

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.roles import CLOCKS, PRECISE_ORBITS
from phasebias.messages import InputError, log
from phasebias.observations.phase_columns import clock_product_of
from phasebias.observations.products.joining import joined_clocks
from phasebias.observations.recognised import Recognised
from phasebias.solutions.outside import Outside


@dataclass(frozen=True)
class OwnClocks:
    """The clocks that a product goes with."""

    name: str | None = None
    """None if it does not say."""
    samples: dict[str, ClockSamples] | None = None
    """Those of a product that is itself a file of integer clocks."""
    files: Recognised = field(default_factory=Recognised)

    @classmethod
    def of(cls, product: Outside, files: Recognised) -> "OwnClocks":
        """Return those of a product that was read from these `files`."""
        name = product.solution.info.get("clocks") or clock_product_of(product.solution.biases)
        named, clock_files = cls(str(name) if name else None), files.serving(CLOCKS)
        if not clock_files:
            return named
        try:
            read = [file.format.reader(CLOCKS, file.head)(file.path) for file in clock_files]
        except InputError as error:
            log.warning(f"{error} Only its wide lanes are applied.")
            return named
        samples = joined_clocks((file.clocks for file in read), since=0)
        return cls(read[0].origin.name or named.name, samples, Recognised(tuple(clock_files)))

    def among(self, inputs: Recognised) -> Recognised:
        """Return the inputs, bound to these clocks. Integer clocks join them, if there is a use for them."""
        if inputs.has_raw_observations and inputs.serving(PRECISE_ORBITS):
            inputs = self.files + inputs
        return replace(inputs, clock_product=self.name)
