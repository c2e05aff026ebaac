"""One element whose termination has failed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from invscat.model.arrangement import Arrangement
from invscat.model.identifiability import suspect_slots
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, LayoutChange, Move, with_parts
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.parts.load import PERMITTIVITY, LumpedLoad
from invscat.model.priors import Normal
from invscat.model.problem import Point, Problem
from invscat.model.tuning import ROUGH_FIT
from invscat.model.wire_fields import is_coupled

STATES = ("open", "shorted")


@dataclass(frozen=True)
class Fault(Part):
    """The element in `slot` (counted from 0) is "open" or "shorted"."""

    role = "fault"
    stage = Stage.DEFECTS
    name = "fault"
    probability = 0.05

    slot: int = 0
    state: str = "open"

    @property
    def label(self) -> str:
        return f"element {self.slot + 1} {self.state}"

    def suits(self, problem: Problem, model: Model) -> bool:
        has_others = "termination" in model.roles and (model.count or 0) > 2
        load = model.find(LumpedLoad)
        is_unlike_them = not (load and self.state.startswith(load.family))
        return has_others and is_unlike_them and is_coupled(model) and self.slot in model.layout.occupied

    def log_prior(self, problem: Problem, model: Model) -> float:
        return super().log_prior(problem, model) - float(np.log(len(STATES) * model.layout.slots))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        """The two halves of an open element resonate where the capacitance across the break puts them."""
        across = Parameter(Normal(0, 0.04 * PERMITTIVITY), per="half_length_m")
        return {"fault_capacitance_f": across} if self.state == "open" else {}

    def arrange(self, arrangement: Arrangement) -> None:
        element = int(np.searchsorted(arrangement.model.layout.occupied, self.slot))
        omega = 2 * np.pi * arrangement.channel.grid.frequency_hz
        capacitance = arrangement.values.get("fault_capacitance_f")
        ohms = np.zeros((1, 1)) if capacitance is None else 1 / (1e-9 + 1j * omega * capacitance[:, None])
        arrangement.other_loads[element] = ohms.astype(complex)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        model = fitted.model
        if effort is not Effort.PARTS or "layout" not in model.roles:
            return
        if not any(cls(int(model.layout.occupied[0]), state).suits(fitted.problem, model) for state in STATES):
            return

        is_stated = cls.name in fitted.problem.options.stated_parts
        # A close fit has shared the fault out among all the loads, so the right slot starts worse than it.
        is_close = fitted.misfit.least < 2 * ROUGH_FIT

        def candidates() -> Iterator[Candidate]:
            # An open element returns so little at resonance that it may have passed for an empty slot.
            for slot in model.layout.missing:
                emptied = tuple(other for other in model.layout.missing if other != slot)
                yield with_parts(fitted, type(model.layout)(model.layout.counts, emptied), cls(slot))
            for slot in suspect_slots(fitted, 3) if model.layout.slots > 6 else model.layout.occupied.tolist():
                yield from (with_parts(fitted, cls(slot, state)) for state in STATES)

        yield Move(
            cls.name,
            candidates,
            keep=1 + 2 * is_close,
            is_basic=True,
            to_beat=None if model.layout.missing or is_stated or is_close else with_parts(fitted),
        )

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        return (Fault(change.slots[self.slot], self.state) if self.slot in change.slots else None), {}
