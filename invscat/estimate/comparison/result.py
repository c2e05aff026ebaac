"""What a comparison finds: plain data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import forward
from invscat.estimate.as_built.result import AsBuilt, Status
from invscat.measurement import Source
from invscat.model.tuning import SURE

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ElementChange:
    """One element, numbered by its slot from 1 or by its tag, and the probability of each of its `states`."""

    slot: int
    states: Mapping[str, float]

    @property
    def probability(self) -> float:
        """The probability that it has changed at all."""
        return min(sum(self.states.values()), 1.0)


@dataclass(frozen=True, repr=False)
class Changes:
    """How a suspect unit differs from a good one.

    Attributes:
        probabilities: The probability of "unchanged", of "changed" elements, and of some "other" change.
        elements: For each of the good unit's elements, the probability that it is now "open", "shorted", "detuned",
            "absent", "moved" or "turned".
        other_causes: How "other" divides, likeliest first: a part's name such as "mast"; a "stray" echo; "shared" for
            something that all elements have in common; a calibrated "level"; "no_echo"; an element whose number is
            "unsure"; or "unknown".
        scatter_probability: The probability that all elements differ a little, as in two units of one design.
        good: The good unit's model, in words.
        warnings: What the user should know before trusting it.
        as_built: Each element's departures, with sizes and limits; None if the suspect is nothing like the good unit.
        design, target: The good unit and the suspect as they were fitted, in the same axes.
        sources: The files that were read. Those of the two units have the roles "good unit" and "suspect".
    """

    probabilities: Mapping[str, float]
    elements: tuple[ElementChange, ...]
    other_causes: Mapping[str, float]
    scatter_probability: float
    good: str
    warnings: tuple[str, ...] = ()
    as_built: AsBuilt | None = None
    design: forward.Target | None = None
    target: forward.Target | None = None
    sources: tuple[Source, ...] = ()

    @property
    def status(self) -> Status:
        """ "pass", "fail" or "undecided", for a production line."""
        return self.as_built.status if self.as_built else "fail"

    @property
    def verdict(self) -> Literal["unchanged", "changed", "other", "undecided"]:
        """The one of the `probabilities` that reaches 90 %; "unchanged" only if a change would have shown."""
        if self.probabilities["unchanged"] >= SURE and self.status != "pass":
            return "undecided"
        for verdict in ("unchanged", "changed", "other"):
            if self.probabilities[verdict] >= SURE:
                return verdict
        return "undecided"

    @property
    def changed(self) -> tuple[int, ...]:
        """The elements that have more likely changed than not."""
        return tuple(sorted({element.slot for element in self.elements if element.probability > 0.5}))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "status": self.status,
            "changed": list(self.changed),
            "probabilities": dict(self.probabilities),
            "elements": [
                {"slot": one.slot, "probability": one.probability, "states": dict(one.states)} for one in self.elements
            ],
            "other_causes": dict(self.other_causes),
            "scatter_probability": self.scatter_probability,
            "good": self.good,
            "as_built": self.as_built and self.as_built.to_dict(),
            "warnings": list(self.warnings),
        }
