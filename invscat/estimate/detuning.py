"""How much too long or too short each single element could be, given a fit in which all are sound."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward.constants import RealArray
from invscat.inference.fit import Fit
from invscat.inference.objective import Objective
from invscat.model.moves import Candidate, with_parts
from invscat.parts.fault import Fault
from invscat.parts.scatter import Scatter

# In standard deviations: a departure that is worth a fit of its own, and the end of a 95 % interval.
_SUSPECT, _LIMIT = 2.0, 1.96
_MOST_SUSPECTS = 2


@dataclass(frozen=True)
class Detuning:
    """Each element's relative departure in length and its standard deviation, if it were the only one to depart."""

    departures: RealArray
    deviations: RealArray

    @property
    def limit(self) -> float:
        """The largest departure that the data allow any element, at 95 %."""
        return float(np.max(np.abs(self.departures) + _LIMIT * self.deviations))


@lru_cache(maxsize=2)
def detuning(fit: Fit) -> Detuning | None:
    """Each element's detuning, linearised about a refined fit with its parameters free; None if no fault is sought."""
    problem, model = fit.problem, fit.model
    if not Fault.is_possible(problem, model) or model.is_unmodelled or model.find(Fault):
        return None
    scatter = model.find(Scatter) or Scatter()
    if scatter.uneven or not scatter.suits(problem, model):
        return None
    objective = Objective(problem, model.with_(scatter), fit.objective.start, fit.objective.modes)
    is_own = np.isin(objective.names, fit.objective.names) & ~objective.is_noise
    is_size = np.isin(objective.names, [f"size_{number + 1}" for number in range(model.count or 0)])
    free = is_own | is_size
    # The last rows are the priors, which the departures themselves do not have.
    slopes = objective.jacobian(objective.locate(fit.point), free)[: -len(objective.names)]
    residual = fit.objective.residuals(fit.z[None])[0, : len(slopes)]
    own, sizes = slopes[:, is_own[free]], slopes[:, is_size[free]] / scatter.sizes
    shared = own.T @ sizes
    precision = np.sum(sizes**2, axis=0) - np.sum(
        shared * np.linalg.solve(own.T @ own + np.eye(len(shared)), shared), 0
    )
    precision = np.maximum(precision, 1.0)
    return Detuning(-(residual @ sizes) / precision, precision**-0.5)


def detuned_candidates(fit: Fit) -> list[Candidate]:
    """Candidates with each of the likeliest elements detuned. The search misses a fault with a small misfit."""
    if not fit.problem.options.allows(Fault.name) or (found := detuning(fit)) is None:
        return []
    scores = np.abs(found.departures) / found.deviations
    suspects = [number for number in np.argsort(-scores)[:_MOST_SUSPECTS] if scores[number] > _SUSPECT]
    faults = {Fault(int(fit.model.layout.occupied[number]), "detuned"): number for number in suspects}
    return [
        with_parts(fit, fault, start={"fault_length": float(found.departures[number]), "fault_reactance_ohm": 1.0})
        for fault, number in faults.items()
        if fault.suits(fit.problem, fit.model)
    ]
