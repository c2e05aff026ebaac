"""A Model is a set of parts. It knows their roles, but no concrete class of part."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TypeVar, cast

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.arrangement import Arrangement, Solver
from invscat.model.channels import Channel
from invscat.model.parameters import Parameter, Parameters
from invscat.model.part import Element, EssentialPart, GainSeries, Layout, Part
from invscat.model.problem import Point, Problem, Values, batch_size

Kind = TypeVar("Kind", bound=Part)

# Noise alone outweighs all targets together, so that a chance peak among thousands of trials is not announced.
_NOISE_WEIGHT = 5.0


@dataclass(frozen=True)
class Model:
    """One hypothesis about the target and its measurement. With no parts, it is noise alone."""

    parts: tuple[Part, ...] = ()

    def with_(self, *parts: Part) -> "Model":
        """A copy with these parts, each replacing any part of the same role."""
        by_role = {part.role: part for part in (*self.parts, *parts)}
        return Model(tuple(sorted(by_role.values(), key=lambda part: (part.stage, part.role))))

    def without(self, *roles: str) -> "Model":
        """A copy without the parts of these roles."""
        return Model(tuple(part for part in self.parts if part.role not in roles))

    @property
    def bare(self) -> "Model":
        """A copy without optional parts, except those in a role that must be filled."""
        return Model(tuple(part for part in self.parts if not part.name or isinstance(part, EssentialPart)))

    def tidied(self, problem: Problem) -> "Model":
        """A copy without the parts that no longer suit the model or the data."""
        unsuited = [part for part in self.parts if not part.suits(problem, self)]
        return self.dropping(problem, *unsuited) if unsuited else self

    def dropping(self, problem: Problem, *parts: Part) -> "Model":
        """A tidied copy in which these parts are removed, or replaced by their `stand_in`."""
        stand_ins = filter(None, (part.stand_in(problem, self) for part in parts))
        return self.without(*(part.role for part in parts)).with_(*stand_ins).tidied(problem)

    @cached_property
    def roles(self) -> dict[str, Part]:
        """The parts by role."""
        return {part.role: part for part in self.parts}

    def has(self, *roles: str) -> bool:
        """Whether a part fills any of these roles."""
        return any(role in self.roles for role in roles)

    def find(self, kind: type[Kind]) -> Kind | None:
        """The part of that class, if there is one."""
        return part if isinstance(part := self.roles.get(kind.role), kind) else None

    @property
    def element(self) -> Element:
        """The part that computes the echo."""
        return cast(Element, self.roles["element"])

    @property
    def layout(self) -> Layout:
        """The part that places the elements."""
        return cast(Layout, self.roles["layout"])

    @property
    def gain(self) -> GainSeries:
        """The part that says how the gain may vary with frequency."""
        return cast(GainSeries, self.roles["gain"])

    @property
    def has_layout(self) -> bool:
        """Whether a part places the elements. Noise, a design, a ring and a user's own model have none."""
        return "layout" in self.roles

    @property
    def has_termination(self) -> bool:
        """Whether the elements have terminals with a load, as wires and equivalent dipoles do."""
        return "termination" in self.roles

    @property
    def has_slant(self) -> bool:
        """Whether the dipoles are slanted or crossed, and not upright."""
        return "direction" in self.roles

    @property
    def is_end_to_end(self) -> bool:
        """Whether the wires lie along the row (y), and not side by side."""
        return "axis" in self.roles

    @property
    def along(self) -> int:
        """The axis along which wire elements lie: 1 for y, or 2 for z."""
        return 1 if self.is_end_to_end else 2

    @property
    def is_unequal(self) -> bool:
        """Whether the elements differ in size and spacing by design."""
        return any(part.makes_unequal for part in self.parts)

    @property
    def is_built_up(self) -> bool:
        """Whether the layout is a free one, whose elements the search adds one by one."""
        return bool((layout := self.find(Layout)) and not layout.is_centred)

    @property
    def has_own_loads(self) -> bool:
        """Whether the layout gives elements loads of their own, so that a lumped termination does not describe them."""
        return self.has_termination and self.is_built_up and self.is_unequal

    @property
    def is_unmodelled(self) -> bool:
        """Whether this is the hypothesis that none of the modelled targets gave the echo."""
        return any(part.is_unmodelled for part in self.parts)

    @property
    def count(self) -> int | None:
        """The number of elements; None for something that is not made of elements."""
        if not self.parts:
            return 0
        return None if self.is_unmodelled else self.element.count(self)

    @property
    def label(self) -> str:
        """The hypothesis in a few words, for the user."""
        if not self.parts:
            return "noise alone"
        things = self.layout.describe(self.element) if self.has_layout else self.element.noun(True)
        if templates := [part.label for part in self.parts if part.is_unmodelled]:
            return templates[0].format(things)
        # A named termination is a cable or a feeder, which is worth saying whatever the elements' own loads.
        hides_load = self.has_own_loads and not self.roles["termination"].name
        parts = self.without("termination").parts if hides_load else self.parts
        return ", ".join(filter(None, (things, *(part.label for part in parts))))

    def log_prior(self, problem: Problem) -> float:
        """The logarithm of its prior weight. Targets without optional parts together weigh about 1."""
        return sum(part.log_prior(problem, self) for part in self.parts) if self.parts else float(np.log(_NOISE_WEIGHT))

    def defaults(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        """Every part's parameters. A later part may replace an earlier one's prior.

        The model is no more exact than its least exact part, so `model_error` takes the prior with the largest median.
        """
        by_part = [part.parameters(problem, self, start) for part in self.parts]
        defaults = {name: parameter for own in by_part for name, parameter in own.items()}
        if errors := [own["model_error"] for own in by_part if "model_error" in own]:
            defaults["model_error"] = max(reversed(errors), key=lambda error: float(error.prior.value(0.0)))
        return defaults

    def parameters(self, problem: Problem, start: Point) -> Parameters:
        """The parameters with the user's priors applied, leaving out those of the model discrepancy."""
        exact = {name: p for name, p in self.defaults(problem, start).items() if not p.discrepancy}
        return Parameters(exact, problem.options.priors)

    def penalties(self, problem: Problem, values: Values) -> Sequence[RealArray]:
        """Standard normal residuals that keep combinations of parameters physical."""
        return [penalty for part in self.parts for penalty in part.penalties(problem, self, values)]

    def arrangement(
        self, problem: Problem, channel: Channel, values: Values, solver: Solver | None = None
    ) -> Arrangement:
        """The geometry that the parts build for that channel."""
        return Arrangement(problem, self, channel, values, solver or Solver())

    def field(self, problem: Problem, channel: Channel, values: Values, solver: Solver | None = None) -> ComplexArray:
        """The target's echo as √σ in metres, of shape (batch, point)."""
        shape = (batch_size(values), len(channel.frequency_hz))
        if not self.parts:
            return np.zeros(shape, dtype=complex)
        arrangement = self.arrangement(problem, channel, values, solver)
        field = self.element.scatter(arrangement) * arrangement.factor
        field = field + arrangement.added if arrangement.plates else field
        return field if field.shape == shape else np.broadcast_to(field, shape).astype(complex)

    def transfer(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        """The factor (batch or 1, point or 1) by which the instrument multiplies the field, apart from the gain."""
        factors = _given(part.transfer(problem, channel, values) for part in self.parts)
        return reduce(np.multiply, factors) if factors else np.ones((1, 1), dtype=complex)

    def additions(self, problem: Problem, channel: Channel, values: Values) -> list[ComplexArray]:
        """The signals (batch, signal, point) that parts add to the record, such as stray echoes."""
        return _given(part.additions(problem, channel, values) for part in self.parts)


def _given(arrays: Iterable[ComplexArray | None]) -> list[ComplexArray]:
    return [array for array in arrays if array is not None]
