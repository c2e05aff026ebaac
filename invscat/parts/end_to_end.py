"""Wires that lie along the row, end to end, and are seen in the plane that holds them."""

from collections.abc import Iterator
from dataclasses import dataclass

from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, varied
from invscat.model.part import Part, Stage
from invscat.model.problem import Problem
from invscat.parts.load import LumpedLoad, plain_load, with_load


@dataclass(frozen=True)
class EndToEnd(Part):
    """Wires along y. In a grid this only chooses the wires' axis, and both axes are equally likely."""

    role = "axis"
    stage = Stage.LAYOUT
    name = "end_to_end"
    probability = 0.12

    @property
    def label(self) -> str:
        return "end to end"

    def suits(self, problem: Problem, model: Model) -> bool:
        return model.has_termination and (model.count != 1 or len(model.layout.counts) > 1)

    def log_prior(self, problem: Problem, model: Model) -> float:
        return super().log_prior(problem, model) if len(model.layout.counts) == 1 else 0.0

    def arrange(self, arrangement: Arrangement) -> None:
        arrangement.along = 1

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        yield varied(row, cls(), resistance_ohm=(5, 60, 170))

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        model, point = fitted.model, fitted.point
        if effort not in (Effort.PARTS, Effort.VARIANTS) or model.has(cls.role) or "spacing_m" not in point:
            return
        if model.find(LumpedLoad) and point["spacing_m"] > 1.6 * point["half_length_m"]:
            plain = model.without("scatter").with_(cls()).tidied(fitted.problem)
            yield one_move(cls.name, with_load(fitted, plain_load(fitted.problem), False, plain), is_basic=True)
