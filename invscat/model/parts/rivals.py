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


@dataclass(frozen=True)
class Resemblance(Part):
    """Something else that happens to echo roughly as the rest of the model does."""

    role = "doubt"
    stage = Stage.DISCREPANCY
    probability = 0.08
    is_rival = True

    @property
    def label(self) -> str:
        return "none of these, but something that resembles {}"

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"model_error": Parameter(LogNormal(model.element.resemblance, 0.6), discrepancy=True)}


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
