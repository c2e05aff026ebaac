"""An infinite conducting plane behind the elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move, varied
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import LogUniform
from invscat.model.problem import Point, Problem
from invscat.parts.surroundings import from_the_front, stands_near_wires, with_plain_wires

# The plane's distance in half-lengths; a quarter of a wavelength is about one.
DEPTHS = (0.3, 4.0)


@dataclass(frozen=True)
class Ground(Part):
    """The plane lies `ground_distance_m` behind the elements. Its specular echo is left out, as in gated data."""

    role = "backing"
    stage = Stage.SURROUNDINGS
    name = "ground"
    probability = 0.15
    takes_priors = reported = ("ground_distance_m",)

    @property
    def label(self) -> str:
        return "over a ground plane"

    def suits(self, problem: Problem, model: Model) -> bool:
        return stands_near_wires(problem, model)

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"ground_distance_m": Parameter(LogUniform(*DEPTHS), per="half_length_m", systematic=0.25)}

    def arrange(self, arrangement: Arrangement) -> None:
        arrangement.ground = arrangement.values["ground_distance_m"]

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        yield varied(row, cls(), ground_distance_m=(0.6, 0.85, 1.1, 1.4), resistance_ohm=(5, 70))

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        is_backed = fitted.model.has(cls.role)
        if not cls().suits(fitted.problem, fitted.model) or effort not in (Effort.PARTS, Effort.VARIANTS):
            return
        if effort is Effort.VARIANTS and is_backed:
            return
        # Without the plane, the fitted length is off by as much as a quarter.
        h, few = fitted.point["half_length_m"], effort is Effort.VARIANTS
        trials = combinations(
            half_length_m=h * np.geomspace(0.78, 1.22, 3 if few else 7),
            ground_distance_m=np.geomspace(0.4, 3.3, 7 if few else 11),
        )
        trials["ground_distance_m"] *= trials["half_length_m"]
        candidates = [with_plain_wires(side, cls(), trials) for side in from_the_front(fitted)]
        # Where the plane's null falls on a grating lobe, a short row's spacing is off too.
        has_one_incidence = len(fitted.problem.channels[0].directions.get("incidence_deg", ())) == 1
        if "spacing_m" in fitted.point and not few and has_one_incidence:
            stretches = 1 + np.array([-0.25, 0.25]) / max(fitted.model.layout.slots, 4)
            candidates += [
                replace(candidates[0], start={**candidates[0].start, "spacing_m": fitted.point["spacing_m"] * one})
                for one in stretches
            ]
        yield one_move(cls.name, *candidates, keep=1 if few else 2, steps=9, is_basic=True)
