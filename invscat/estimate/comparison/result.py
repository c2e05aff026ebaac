"""What a comparison finds: plain data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from invscat.model.tuning import SURE

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ElementChange:
    """One element, numbered by its slot from 1, and the probability of each of the `states` that it may now be in."""

    slot: int
    states: Mapping[str, float]

    @property
    def probability(self) -> float:
        """That it has changed at all."""
        return min(sum(self.states.values()), 1.0)


@dataclass(frozen=True, repr=False)
class Changes:
    """How a suspect unit differs from a good one.

    Attributes:
        probabilities: That it is "unchanged", that elements have "changed", and that something "other" has.
        elements: For each of the good unit's, that it is now "open", "shorted", "detuned" or "absent".
        other_causes: How "other" divides, likeliest first: a part's name such as "mast"; a "stray" echo; "shared" for
            something that all elements have in common; "no_echo"; an element whose number is "unsure"; or "unknown".
        scatter_probability: That all elements differ a little, as those of two units of one design do.
        good: The good unit's model, in words.
        warnings: What the user should know before trusting it.
    """

    probabilities: Mapping[str, float]
    elements: tuple[ElementChange, ...]
    other_causes: Mapping[str, float]
    scatter_probability: float
    good: str
    warnings: tuple[str, ...] = ()

    @property
    def verdict(self) -> Literal["unchanged", "changed", "other", "undecided"]:
        """The one of the `probabilities` that reaches 90 %, if any does."""
        for verdict in ("unchanged", "changed", "other"):
            if self.probabilities[verdict] >= SURE:
                return verdict
        return "undecided"

    @property
    def changed(self) -> tuple[int, ...]:
        """The elements that have more likely changed than not."""
        return tuple(element.slot for element in self.elements if element.probability > 0.5)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "changed": list(self.changed),
            "probabilities": dict(self.probabilities),
            "elements": [
                {"slot": one.slot, "probability": one.probability, "states": dict(one.states)} for one in self.elements
            ],
            "other_causes": dict(self.other_causes),
            "scatter_probability": self.scatter_probability,
            "good": self.good,
            "warnings": list(self.warnings),
        }
