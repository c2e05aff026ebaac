"""Fitting one candidate with lmfit, and its evidence by Laplace's method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import lmfit
import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.estimate.alignment import align
from invscat.estimate.likelihood import ErrorModes
from invscat.estimate.model_error import Misfit, measure_misfit
from invscat.estimate.objective import Objective
from invscat.estimate.problem import Point, Problem, Values, batch, member
from invscat.estimate.target import Candidate, Target

_STEP = 3e-7
# While screening, the model is still too rough to be held to less than this share of the echo.
_SCREENING_NOISE = 0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """A candidate at its best `z`. A screened fit has no covariance or evidence yet."""

    objective: Objective
    z: RealArray
    covariance: RealArray | None = None
    log_evidence: float = -np.inf

    @property
    def target(self) -> Target:
        """What was fitted."""
        return self.objective.target

    @property
    def label(self) -> str:
        """The target and the response, in words."""
        return ", ".join(filter(None, (self.target.label, self.objective.response.label)))

    @cached_property
    def point(self) -> dict[str, float]:
        """The parameters in SI units and degrees."""
        return member(self.objective.values(self.z[None]), 0)

    @property
    def candidate(self) -> Candidate:
        """This fit as a start for another."""
        return Candidate(self.target, self.objective.response, self.point)

    @cached_property
    def misfit(self) -> Misfit:
        """What the model leaves that noise does not explain."""
        return measure_misfit(self.objective, self.z)


def mean_square(fit: Fit) -> float:
    """The residual, noise included, relative to the data."""
    return fit.misfit.mean_square


def by_evidence(fits: Iterable[Fit]) -> list[Fit]:
    """The weighed fits, best first."""
    return sorted((fit for fit in fits if np.isfinite(fit.log_evidence)), key=lambda fit: -fit.log_evidence)


def rank(problem: Problem, candidate: Candidate, trials: Values | None = None) -> list[tuple[float, Candidate]]:
    """The candidate lined up in range with each of the `trials` as its start, and their losses, best first."""
    objective = Objective(problem, candidate)
    size = len(next(iter(trials.values()))) if trials else 1
    repeated = {name: np.repeat(column, size) for name, column in batch(_screening_start(problem, candidate)).items()}
    values = objective.values(objective.standardise({**repeated, **(trials or {})}))
    fields = objective.fields(values)
    for channel, field in zip(problem.channels, fields, strict=True):
        values |= align(problem, channel, field, values)
    matches = objective.matches(values, objective.designs(values, fields))
    loss = -np.sum([matched.log_likelihood for matched in matches], axis=0)
    return [(float(loss[i]), replace(candidate, start=member(values, i))) for i in np.argsort(loss)[:12]]


def aligned(problem: Problem, candidate: Candidate, trials: Values | None = None) -> Candidate:
    """The best of `rank`."""
    return rank(problem, candidate, trials)[0][1]


def screen(problem: Problem, candidate: Candidate, steps: int = 10, with_radius: bool = False) -> Fit:
    """A short fit of the main parameters, to see whether an aligned candidate deserves more."""
    objective = Objective(problem, candidate)
    free = ~objective.is_noise & ~np.isin(objective.names, ["gap_capacitance_f"] + ["radius_m"] * (not with_radius))
    start = objective.locate(_screening_start(problem, candidate))
    return Fit(objective, _least_squares(objective, start, free, steps, tolerance=0.3, relative=3e-3))


def refine(problem: Problem, candidate: Candidate, modes: Sequence[ErrorModes], steps: int = 25) -> Fit:
    """Fit every parameter, noise and model error included, and weigh the candidate."""
    start: Point = candidate.start
    for last_round in (False, False, True):
        target = candidate.target.anchored(problem, start)
        objective = Objective(problem, Candidate(target, candidate.response, start), modes)
        z, _ = _tune_noise(objective, objective.locate(start))
        before = objective.log_posterior(z[None])[0]
        z = _least_squares(objective, z, ~objective.is_noise, steps, tolerance=0.03)
        start = member(objective.values(z[None]), 0)
        if last_round or objective.log_posterior(z[None])[0] - before < 3:
            break
    return weigh(objective, z)


def weigh(objective: Objective, z: RealArray) -> Fit:
    """The fit at `z`, with its noise tuned and its evidence from the curvature there."""
    z, noise_precision = _tune_noise(objective, z)
    free = ~objective.is_noise
    precision = np.diag(noise_precision)
    slopes = jacobian(objective, z, free)
    precision[np.ix_(free, free)] = slopes.T @ slopes
    peak = objective.log_posterior(z[None])[0]
    log_evidence = objective.log_prior + peak - np.linalg.slogdet(precision)[1] / 2
    return Fit(objective, z, np.linalg.inv(precision).astype(float), float(log_evidence))


def jacobian(objective: Objective, z: RealArray, free: NDArray[np.bool_]) -> RealArray:
    """Derivatives (residual, free parameter) of the objective's residuals, from one batch."""
    residuals = objective.residuals(np.vstack([z, z + _STEP * np.eye(len(z))[free]]))
    return (residuals[1:] - residuals[0]).T / _STEP


def _screening_start(problem: Problem, candidate: Candidate) -> Point:
    noise = {"noise" + c.suffix: max(c.noise_floor, _SCREENING_NOISE) * c.scale for c in problem.channels}
    return {**candidate.start, **noise}


def _least_squares(
    objective: Objective, z: RealArray, free: NDArray[np.bool_], steps: int, tolerance: float, relative: float = 0.0
) -> RealArray:
    """Levenberg-Marquardt until χ² gains less than `tolerance`, or less than that `relative` share."""
    if not free.any():
        return z
    best, least = z, float(np.sum(objective.residuals(z[None]) ** 2))
    if not np.isfinite(least):
        return z

    def moved(parameters: lmfit.Parameters) -> RealArray:
        point = z.copy()
        point[free] += [parameter.value for parameter in parameters.values()]
        return point

    def residuals(parameters: lmfit.Parameters) -> RealArray:
        # lmfit returns its last trial rather than its best when it runs out of steps.
        nonlocal best, least
        point = moved(parameters)
        if (key := point.tobytes()) not in known:
            known[key] = np.nan_to_num(objective.residuals(point[None])[0], nan=1e6)
        if (chi_squared := float(known[key] @ known[key])) < least:
            best, least = point, chi_squared
        return known[key]

    def slopes(parameters: lmfit.Parameters) -> RealArray:
        point = moved(parameters)
        if (key := b"slopes" + point.tobytes()) not in known:
            known[key] = np.nan_to_num(jacobian(objective, point, free))
        return known[key]

    known: dict[bytes, RealArray] = {}
    parameters = lmfit.Parameters()
    for index in np.flatnonzero(free):
        parameters.add(f"z{index}", 0.0)
    samples = sum(len(channel.data) * channel.parts for channel in objective.channels)
    # Steps are bounded in units of the priors, which the default scaling by the Jacobian would undo.
    lmfit.Minimizer(residuals, parameters, calc_covar=False).leastsq(
        Dfun=slopes,
        max_nfev=steps + 3,
        ftol=max(tolerance / samples, relative),
        diag=np.ones(free.sum()),
        factor=0.5,
    )
    return best


def _tune_noise(objective: Objective, z: RealArray) -> tuple[RealArray, RealArray]:
    """The best noise levels and model error for the model at `z`, and the posterior's curvature along each."""
    z, precision = z.copy(), np.ones(len(z))
    designs = objective.designs(objective.values(z[None]))
    offsets = np.linspace(-1, 1, 5)
    for index in [*np.flatnonzero(objective.is_noise)] * 2:
        span = 1.0 if objective.names[index] == "model_error" else 0.12
        if precision[index] > 1:
            span = min(span, 3 / np.sqrt(precision[index]))
        for _ in range(12):
            trials = np.tile(z, (len(offsets), 1))
            trials[:, index] += span * offsets
            height = objective.log_posterior(trials, designs)
            top = int(height.argmax())
            z[index] = trials[top, index]
            if 0 < top < len(offsets) - 1:
                step, (left, middle, right) = span / 2, height[top - 1 : top + 2]
                curvature = max((2 * middle - left - right) / step**2, 1.0)
                z[index] += (right - left) / (2 * step * curvature)
                precision[index] = curvature
                break
            span *= 1.5
    return z, precision
