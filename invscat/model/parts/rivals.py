"""None of these: the hypotheses that the target is not an array of any kind that was weighed."""

from dataclasses import dataclass, field

import numpy as np

from forward.constants import ComplexArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.parameters import Parameter
from invscat.model.part import Element, Part, Stage
from invscat.model.priors import LogNormal
from invscat.model.problem import Point, Problem

# Factors on the misfit at which something else passes for a model, and the least that this misfit can be.
_WITH_A_PART, _IN_A_SWEEP, _WITH_A_FLEXIBLE_PART, _CLOSEST = 0.8, 0.65, 0.6, 0.1


@dataclass(frozen=True)
class Resemblance(Part):
    """Something else that happens to echo roughly as the rest of the model does."""

    role = "doubt"
    stage = Stage.DISCREPANCY
    probability = 0.12
    is_rival = True

    @property
    def label(self) -> str:
        return "none of these, but something that resembles {}"

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        """Each optional part lets a wrong model come closer; one sweep tests it less than many views do."""
        median = model.element.resemblance * _WITH_A_PART ** sum(bool(part.name) for part in model.parts)
        if all(channel.views == 1 for channel in problem.channels):
            median *= _IN_A_SWEEP * _WITH_A_FLEXIBLE_PART ** sum(part.is_flexible for part in model.parts)
        return {"model_error": Parameter(LogNormal(max(median, _CLOSEST), 0.6), discrepancy=True)}


@dataclass(frozen=True)
class Diffuse(Element):
    """Scatterers all over the target's extent: a smooth level, with all its detail left to the discrepancy.

    Attributes:
        levels: The level at each channel's points, with the phase of the target's centre.
        choices: How many such extents the data could have shown.
    """

    is_rival = True

    levels: dict[str, ComplexArray] = field(compare=False)
    choices: float

    @property
    def label(self) -> str:
        return "none of these, but an irregular object"

    def noun(self, plural: bool) -> str:
        return "scatterers"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.05 / self.choices))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"model_error": Parameter(LogNormal(0.7, 0.4), discrepancy=True)}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        return self.levels[arrangement.channel.suffix][None]
