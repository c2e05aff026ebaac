"""Fitting one model, coarsely for the search or fully for its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from invscat.inference.evidence import coarse_log_evidence, laplace, tune_noise
from invscat.inference.least_squares import least_squares
from invscat.inference.likelihood import ErrorModes, Match
from invscat.inference.misfit import measure_misfit
from invscat.inference.objective import Design, Objective, systematic_name
from invscat.model.model import Model
from invscat.model.moves import Candidate, Misfit
from invscat.model.problem import Point, Problem, batch, batch_size, member
from invscat.model.tuning import BUILT_WITHIN, COARSE_ERROR, COSTLY_EVALUATION, RANKING_BUDGET

_MOST_RANKED_AT_ONCE = 250
_FEWEST_RANKED_ROUGHLY = 20
_FEW_PARAMETERS = 12
_SYSTEMATIC_STEP = 1e-6
# A correction this large no longer holds across the posterior.
_LARGEST_CORRECTION = 0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """A model at its best `z`. A coarse fit's covariance and evidence are rough, and compare only among coarse fits.

    A refined fit is free to trade some residual against its discrepancy, so it keeps the `plain_misfit` of its start.
    """

    objective: Objective
    z: RealArray
    covariance: RealArray = field(default_factory=lambda: np.zeros((0, 0)))
    log_evidence: float = -np.inf
    plain_misfit: Misfit | None = None

    @property
    def problem(self) -> Problem:
        """The data and options that the model was fitted to."""
        return self.objective.problem

    @property
    def model(self) -> Model:
        """The fitted model."""
        return self.objective.model

    @property
    def label(self) -> str:
        """The model in words."""
        return self.model.label + (self.model.element.remark(self.point) if self.model.parts else "")

    @cached_property
    def point(self) -> dict[str, float]:
        """The parameters in SI units and degrees."""
        return member(self.objective.values(self.z[None]), 0)

    @cached_property
    def is_unfinished(self) -> bool:
        """Whether its layout is being built up, and is as yet too rough or too crowded to give a count."""
        return self.is_crowded or (self.model.is_built_up and self.misfit.least > BUILT_WITHIN)

    @property
    def is_crowded(self) -> bool:
        """Whether it has elements too close or too thick to be counted."""
        return self.model.has_layout and self.model.layout.is_crowded(batch(self.point))

    @property
    def candidate(self) -> Candidate:
        """This fit as a start for another."""
        return Candidate(self.model, self.point)

    @cached_property
    def fields(self) -> list[ComplexArray]:
        """The target's field (1, point) in each channel."""
        return self.objective.fields(batch(self.point))

    @cached_property
    def designs(self) -> list[Design]:
        """The fitted model as each channel would record it."""
        return self.objective.designs(batch(self.point), self.fields)

    @cached_property
    def matches(self) -> list[Match]:
        """Each channel's data matched to the model: linear coefficients, residual and likelihood."""
        return self.objective.matches(batch(self.point), self.designs)

    @cached_property
    def residuals(self) -> list[NDArray]:
        """Data less model, for each channel; for magnitudes, the Rician deviance in their units."""
        residuals = []
        for channel, matched in zip(self.problem.channels, self.matches, strict=True):
            # With no signal the deviance is one-sided, and its mean is no sign of an echo.
            is_one_sided = channel.kind == "amplitude" and not self.model.parts
            sigma = self.objective.noise(channel, batch(self.point))
            residuals.append(channel.data - channel.data.mean() if is_one_sided else matched.residual[0] * sigma)
        return residuals

    @cached_property
    def unexplained(self) -> list[NDArray]:
        """Each channel's residual plus the fitted stray signals: all that the target itself leaves unexplained."""
        found = []
        for index, channel in enumerate(self.problem.channels):
            added = slice(len(self.model.gain.basis(channel)), None)
            found.append(
                self.residuals[index]
                + self.matches[index].coefficients[0, added] @ self.designs[index].columns[0, added]
            )
        return found

    @cached_property
    def carriers(self) -> list[ComplexArray]:
        """What multiplies the target's field at each point, gain and all. Without phase, it makes that field real."""
        carriers = []
        for index, channel in enumerate(self.problem.channels):
            basis = self.model.gain.basis(channel)
            gain = self.matches[index].coefficients[0, : len(basis)] @ basis / self.designs[index].level[0]
            if channel.kind == "amplitude":
                carriers.append(gain * np.exp(-1j * np.angle(self.fields[index][0])))
            else:
                carriers.append(gain * self.model.transfer(self.problem, channel, batch(self.point))[0])
        return carriers

    @cached_property
    def misfit(self) -> Misfit:
        """What the model leaves that noise does not explain."""
        whole = self.on_all_data
        energy = sum(float(np.sum(np.abs(matched.prediction) ** 2)) for matched in whole.matches)
        own = measure_misfit(whole.problem.channels, whole.residuals, energy)
        return min(own, self.plain_misfit or own, key=lambda misfit: misfit.mean_square)

    @cached_property
    def on_all_data(self) -> "Fit":
        """This fit evaluated on every sample, if only some were fitted."""
        if not self.problem.is_sparse:
            return self
        whole = self.problem.whole
        objective = Objective(whole, self.model, self.objective.start, list(map(ErrorModes.none, whole.channels)))
        objective.correct(z := objective.locate(self.point))
        return Fit(objective, z)

    @cached_property
    def _with_systematics(self) -> list[int]:
        """The indices of the free parameters that have a systematic uncertainty, smallest first."""
        strengths = [self.objective.parameters.all[name].systematic for name in self.objective.names]
        return [int(index) for index in np.argsort(strengths, kind="stable") if strengths[index]]

    @cached_property
    def _systematic_slopes(self) -> tuple[RealArray, list[ComplexArray]]:
        """The `Parameter.systematic` of those that have one, and each channel's derivatives of the field by their z."""
        objective, order = self.objective, self._with_systematics
        steps = np.diag(np.full(len(self.z), _SYSTEMATIC_STEP))[order]
        fields = objective.nearby_fields(objective.values(np.vstack([self.z, self.z + steps])))
        strengths = np.array([objective.parameters.all[objective.names[index]].systematic for index in order])
        return strengths, [(field[1:] - field[0]) / _SYSTEMATIC_STEP for field in fields]

    @cached_property
    def _systematic_axes(self) -> tuple[RealArray, RealArray]:
        """The principal axes (parameter, axis) and spreads of the shift in z that a 100 % model error could cause."""
        strengths, slopes = self._systematic_slopes
        rows, energy = [], 0.0
        for channel, own, carrier, slope in zip(self.problem.channels, self.fields, self.carriers, slopes, strict=True):
            echo, changes = channel.recorded(own * carrier), channel.recorded(slope * carrier)
            rows.append(np.ascontiguousarray(changes - changes @ np.linalg.pinv(echo) @ echo).view(float))
            energy += float(np.sum(np.abs(echo) ** 2)) / channel.parts
        # A parameter counts by its effect beyond the gain's and the earlier ones'. The floor keeps that finite.
        beyond = np.linalg.qr(np.vstack([np.hstack(rows).T, 1e-6 * np.eye(len(strengths))]), mode="r")
        axes, spreads, _ = np.linalg.svd(np.linalg.solve(beyond, np.diag(strengths * np.sqrt(energy))))
        return axes.astype(float), spreads.astype(float)

    def true_values(self, z: RealArray) -> dict[str, RealArray]:
        """The target's true parameters for a batch of z, which holds their apparent values and systematic errors."""
        names, z = self.objective.names, z.copy()
        if len(z) and self._with_systematics and systematic_name(names[self._with_systematics[0]]) in names:
            errors = z[:, [names.index(systematic_name(names[index])) for index in self._with_systematics]]
            axes, spreads = self._systematic_axes
            spread = self.objective.model_error(self.objective.values(z))[:, None] * spreads
            # Where the error is as wide as the prior, the prior takes over.
            shown = z[:, self._with_systematics] @ axes
            z[:, self._with_systematics] = (shown / (1 + spread**2) + errors * spread / np.sqrt(1 + spread**2)) @ axes.T
        values = self.objective.values(z)
        for part in self.model.parts:
            values |= part.true_values(self.problem, self.model, values)
        return values

    def holds(self, model: Model, point: Point, slack: float = 0.02, reach: float = 1.0) -> bool:
        """Whether `model` is this fit's, and `point` lies within this fit's peak of the posterior.

        `slack`, in units of the priors, widens the peak, and `reach` scales the χ² at its edge.
        """
        if model != self.model:
            return False
        kept = self.objective.is_physical & ~np.array(
            [self.objective.parameters.all[n].discrepancy for n in self.objective.names], bool
        )
        offset = (self.objective.locate({**self.point, **point}) - self.z)[kept]
        covariance = self.covariance[np.ix_(kept, kept)] + slack**2 * np.eye(len(offset))
        return bool(offset @ np.linalg.solve(covariance, offset) < reach * (12 + 1.5 * len(offset)))


def rank(problem: Problem, candidate: Candidate, most: int = 1) -> list[tuple[float, Candidate]]:
    """The candidate's best trials, each lined up with the data, and their losses. No two are close."""
    objective, start = (
        Objective(problem, candidate.model, candidate.start),
        _with_coarse_noise(problem, candidate.start),
    )
    trials = candidate.trials or {}
    size = batch_size(trials) if trials else 1
    objective.solver.rough = size >= _FEWEST_RANKED_ROUGHLY
    z = objective.parameters.standardise({**{n: np.full(size, v) for n, v in start.items()}, **trials})
    found, allowed = [], problem.work + RANKING_BUDGET
    for first in range(0, size, _MOST_RANKED_AT_ONCE):
        if problem.work > allowed:
            break
        some = z[first : first + _MOST_RANKED_AT_ONCE]
        values = objective.values(some)
        fields = objective.fields(values)
        for channel, echo in zip(problem.channels, fields, strict=True):
            data = channel.data
            # A strong added signal would draw the target to itself.
            for signals in candidate.model.additions(problem, channel, {name: one[:1] for name, one in values.items()}):
                data = data - np.linalg.lstsq(signals[0].T, data)[0] @ signals[0]
            for part in candidate.model.parts:
                values |= part.align(problem, channel, data, echo, values, candidate.unplaced)
        matches = objective.matches(values, objective.designs(values, fields))
        loss = sum(p**2 / 2 for p in candidate.model.penalties(problem, values)) - sum(
            m.log_likelihood for m in matches
        )
        loss = np.nan_to_num(loss, nan=np.inf)
        found += [(float(loss[i]), some[i], member(values, i)) for i in np.argsort(loss)[: 6 * most - 5]]
    kept: list[tuple[float, RealArray, Point]] = []
    spread = z.std(axis=0) + 1e-9
    for entry in sorted(found, key=lambda entry: entry[0]):
        if len(kept) < most and all(np.abs((entry[1] - other[1]) / spread).max() > 0.5 for other in kept):
            kept.append(entry)
    return [(loss, Candidate(candidate.model, point)) for loss, _, point in kept]


def aligned(problem: Problem, candidate: Candidate) -> Candidate:
    """The candidate at its best trial, lined up with the data."""
    return rank(problem, candidate)[0][1]


def coarse_fit(
    problem: Problem,
    candidate: Candidate,
    steps: int = 8,
    corrected: bool = False,
    pruned_above: float = np.inf,
    rough: bool = False,
    judged_on: Problem | None = None,
    misfit: float = 0.0,
) -> Fit:
    """A short fit of a candidate that is lined up with the data, to see whether it deserves more.

    It is pruned if its mean square residual is not heading below `pruned_above`. If the problem holds only some of
    the samples, the fit may be `judged_on` all of them. The larger the expected `misfit`, the more weight the priors
    get.
    """
    objective = Objective(problem, candidate.model, candidate.start)
    objective.solver.rough = rough
    z = objective.locate(_with_coarse_noise(problem, candidate.start))
    if corrected:
        objective.correct(z)
    z, slopes = _improved(objective, z, steps, 3e-3, pruned_above * _weight(problem), _prior_weight(problem, misfit))
    if judged_on:
        point = member(objective.values(z[None]), 0)
        objective = Objective(judged_on, candidate.model, candidate.start)
        z, slopes = (
            objective.locate(_with_coarse_noise(judged_on, point)),
            slopes * np.sqrt(_weight(judged_on) / _weight(problem)),
        )
    fit = Fit(objective, z)
    covariance, log_evidence = coarse_log_evidence(objective, z, slopes, fit.matches)
    # Set in place, since `replace` would drop the cached properties.
    object.__setattr__(fit, "covariance", covariance)
    object.__setattr__(fit, "log_evidence", log_evidence)
    return fit


def refine(problem: Problem, candidate: Candidate, modes: Sequence[ErrorModes], steps: int = 20) -> Fit:
    """Fit every parameter, noise and discrepancy included, and compute the evidence."""
    start, converged = candidate.start, False
    samples = sum(len(channel.data) * channel.parts for channel in problem.channels)
    for last_round in (False, False, True):
        objective = Objective(problem, candidate.model, start, modes, converged)
        z = objective.locate(start)
        correction = objective.correct(z)
        if correction > _LARGEST_CORRECTION and objective.cost < COSTLY_EVALUATION / 2:
            objective, converged = Objective(problem, candidate.model, start, modes, converged=True), True
        z, _, before = tune_noise(objective, z)
        z, _ = _improved(objective, z, steps, tolerance=0.05 / samples)
        start = member(objective.values(z[None]), 0)
        if last_round or objective.log_posterior(z[None])[0] - before < 3:
            break
    return with_evidence(objective, z)


def with_evidence(objective: Objective, z: RealArray) -> Fit:
    """The fit at `z`, with its noise tuned and its evidence from the curvature there."""
    return Fit(objective, *laplace(objective, z))


def with_other_parts(fit: Fit, model: Model) -> Fit:
    """A refined fit re-evaluated under `model`, which has the same target but other priors."""
    objective = Objective(
        fit.problem, model, {**fit.point, **fit.objective.start}, fit.objective.modes, fit.objective.solver.converged
    )
    objective.share_solution(fit.objective)
    z = objective.locate({name: value for name, value in fit.point.items() if name != "model_error"})
    # `locate` pulls in values from far out in their priors. Restore them, since they rightly count against the fit.
    for name, own in zip(fit.objective.names, fit.z, strict=True):
        if name in objective.names and objective.parameters.all[name] == fit.objective.parameters.all[name]:
            z[objective.names.index(name)] = own
    return with_evidence(objective, z)


def _weight(problem: Problem) -> float:
    """A coarse fit's χ² for a mean square residual of one."""
    return sum(len(channel.data) / max(channel.noise_floor, COARSE_ERROR) ** 2 for channel in problem.channels)


def _prior_weight(problem: Problem, misfit: float) -> float:
    """How many times more the priors count in a fit that will leave this misfit than in one that leaves only noise."""
    return max(misfit * float(np.sqrt(_weight(problem) / problem.misfit_samples)), 1.0)


def _with_coarse_noise(problem: Problem, start: Point) -> Point:
    """`start` with each channel's noise set to its noise floor, or to `COARSE_ERROR` if that is larger."""
    return {**start, **{"noise" + c.suffix: max(c.noise_floor, COARSE_ERROR) * c.scale for c in problem.channels}}


def _improved(
    objective: Objective,
    z: RealArray,
    steps: int,
    tolerance: float,
    pruned_above: float = np.inf,
    prior_weight: float = 1.0,
) -> tuple[RealArray, RealArray]:
    """The best z for fixed noise, and the Jacobian near it."""
    free = ~objective.is_noise
    weights = np.where(free, prior_weight, 1.0)

    def whole(point: RealArray) -> RealArray:
        moved = z.copy()
        moved[free] = point
        return moved

    def residuals(point: RealArray) -> RealArray:
        # Used only for costly models: a cheap one's evaluation is mostly overhead, so its Jacobian is almost free.
        values = objective.residuals(whole(point)[None])[0]
        values[-len(z) :] *= weights
        return values

    def linearisation(point: RealArray) -> tuple[RealArray, RealArray]:
        values, slopes = objective.linearisation(whole(point), free)
        values[-len(z) :] *= weights
        slopes[-len(z) :] *= weights[:, None]
        return values, slopes

    alone = residuals if len(z) > _FEW_PARAMETERS or objective.cost > COSTLY_EVALUATION else None
    best, slopes = least_squares(linearisation, z[free], steps, tolerance, alone, pruned_above)
    return whole(best), slopes
