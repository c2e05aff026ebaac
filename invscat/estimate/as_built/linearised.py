"""A refined fit made linear, so that other priors on its departures are weighed without another fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.special import logsumexp, softmax

from forward.constants import RealArray
from invscat.inference.fit import Fit
from invscat.inference.objective import Objective
from invscat.model.moves import Candidate
from invscat.model.problem import batch, member
from invscat.parts.design.departures import DEFAULT_TOLERANCE, KINDS
from invscat.parts.design.unit import SPREADS_IN_A_TOLERANCE, Unit

# The spread of the small departures over what the tolerance implies, and its weights: an octave either way is usual.
_SPREADS = {0.25: 0.1, 0.5: 0.25, 1.0: 0.4, 2.0: 0.18, 4.0: 0.07}
# Two units differ √2 times as much, but the suspect may be the good unit itself.
_SPREADS_BETWEEN_UNITS = {0.1: 0.35, 0.7: 0.25, 1.4: 0.22, 2.8: 0.11, 5.6: 0.07}


@dataclass(frozen=True)
class Neighbour:
    """A unit with other priors, and its evidence summed over the spreads. Its `spread` is their posterior rms."""

    unit: Unit
    log_evidence: float


def usual_spread(tolerance: float | None) -> float:
    """The standard deviation of the small departures that a tolerance implies, as a share of length."""
    return (tolerance or DEFAULT_TOLERANCE) / SPREADS_IN_A_TOLERANCE


def unit_of(fit: Fit) -> Unit:
    """The fit's element, which must be a `Unit`."""
    return cast(Unit, fit.model.element)


class Linearised:
    """With x the free parameters in units of the fit's priors, the log likelihood is bᵀx − xᵀHx/2 and a constant."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.unit, objective = fit, unit_of(fit), fit.objective
        self.free = ~objective.is_noise
        self.residuals, self.slopes = objective.linearisation(fit.z, self.free)
        self.precision = self.slopes[: -len(fit.z)].T @ self.slopes[: -len(fit.z)]
        # This b puts the peak under the fit's own priors at the fit.
        self.pull = self.precision @ fit.z[self.free] + fit.z[self.free]
        names = [name for name, is_free in zip(objective.names, self.free, strict=True) if is_free]
        self.spreads = self.unit.spreads(fit.problem)
        self.index = {change: names.index(change.name) for change in self.spreads}
        self._own = self._solved(self.unit)
        ratios = _SPREADS_BETWEEN_UNITS if self.unit.nominal.is_measured else _SPREADS
        usual = usual_spread(fit.problem.options.tolerance)
        self._units = [replace(self.unit, spread=ratio * usual) for ratio in ratios]
        self._log_weights = np.log(list(ratios.values()))

    def spread_probabilities(self) -> RealArray:
        """The probability of each spread of the small departures, from the smallest up."""
        return softmax([self._solved(unit)[2] for unit in self._units] + self._log_weights)

    def neighbours(self) -> Iterator[Neighbour]:
        """The unit with its own changes, and then with each continuous change added or dropped."""
        unit, units, problem = self.unit, self._units, self.fit.problem
        changes = [change for change in self.spreads if change.kind in KINDS]
        rows, table = [self.index[change] for change in changes], []
        for one in units:
            mean, covariance, log_evidence = self._solved(one)
            now, small = one.spreads(problem), one.with_changes(one.failures).spreads(problem)
            then = [small[change] if change in unit.changes else one.large(problem, change) for change in changes]
            before, after = (
                np.divide(own, [self.spreads[c] for c in changes]) for own in ([now[c] for c in changes], then)
            )
            # Another prior on one parameter changes the precision by a matrix of rank one.
            added = after**-2.0 - before**-2.0
            factor = 1 + added * np.diag(covariance)[rows]
            gains = np.log(before / after) - (added * mean[rows] ** 2 / factor + np.log(factor)) / 2
            table.append(log_evidence + np.append(0, np.nan_to_num(gains, nan=-np.inf)))
        evidence = np.array(table) + self._log_weights[:, None] + self.fit.log_evidence - self._own[2]
        totals = logsumexp(evidence, axis=0)
        spreads = np.sqrt(np.square([one.spread for one in units]) @ np.exp(evidence - totals))
        yield Neighbour(unit.with_changes(unit.changes, float(spreads[0])), float(totals[0]))
        for change, spread, total in zip(changes, spreads[1:].tolist(), totals[1:].tolist(), strict=True):
            odds = unit.log_odds(change) * (-1 if change in unit.changes else 1)
            if np.isfinite(total):
                yield Neighbour(unit.with_changes(unit.changes ^ {change}, spread), total + odds)

    def as_fit(self, neighbour: Neighbour) -> Fit:
        """The neighbour as a fit at its posterior's peak."""
        fit, (mean, covariance, _), scales = self.fit, self._solved(neighbour.unit), self._scales(neighbour.unit)
        objective = Objective(fit.problem, fit.model.with_(neighbour.unit), fit.objective.start, fit.objective.modes)
        objective.share_solution(fit.objective)
        z, whole = fit.z.copy(), fit.covariance.copy()
        z[self.free], whole[np.ix_(self.free, self.free)] = mean / scales, covariance / np.outer(scales, scales)
        return Fit(objective, z, whole, neighbour.log_evidence)

    def after(self, trial: Candidate) -> tuple[float, Candidate]:
        """The gain in log likelihood from a `trial` after one linear step of all parameters, and the trial so moved."""
        fit, objective = self.fit, self.fit.objective
        values, z = batch(fit.point), fit.z.copy()
        fields = [trial.model.field(fit.problem, channel, batch(trial.start)) for channel in fit.problem.channels]
        residuals = objective.residuals(z[None], objective.designs(values, fields), values)[0]
        if not np.isfinite(residuals).all():
            return -np.inf, trial
        pull = self.slopes.T @ residuals
        z[self.free] -= (step := self._own[1] @ pull)
        gain = (self.residuals @ self.residuals - residuals @ residuals + pull @ step) / 2
        moved = member(objective.values(z[None]), 0)
        start = {name: value + moved.get(name, 0.0) - fit.point.get(name, 0.0) for name, value in trial.start.items()}
        return float(gain), Candidate(trial.model, start)

    def suspects(self) -> dict[int, float]:
        """The χ² that each body would gain if all its departures were freed, largest first."""
        mean, covariance, _ = self._own
        scores = {}
        for body in {change.body for change in self.spreads if change.body >= 0}:
            rows = [row for change, row in self.index.items() if change.body == body]
            left = np.eye(len(rows)) * (1 + 1e-4) - covariance[np.ix_(rows, rows)]
            scores[body] = float(mean[rows] @ np.linalg.solve(left, mean[rows]))
        return dict(sorted(scores.items(), key=lambda pair: -pair[1]))

    def _scales(self, unit: Unit) -> RealArray:
        scales = np.ones(len(self.pull))
        for change, spread in unit.spreads(self.fit.problem).items():
            scales[self.index[change]] = spread / self.spreads[change]
        return scales

    def _solved(self, unit: Unit) -> tuple[RealArray, RealArray, float]:
        """The posterior's mean and covariance under that unit's priors, and the log evidence up to a constant."""
        scales = self._scales(unit)
        precision = self.precision * np.outer(scales, scales) + np.eye(len(scales))
        covariance = np.linalg.inv(precision) * np.outer(scales, scales)
        mean = covariance @ self.pull
        return mean, covariance, float(self.pull @ mean - np.linalg.slogdet(precision)[1]) / 2
