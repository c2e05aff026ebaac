"""Which few large changes a unit has: add or drop one at a time, and refit those that could lead."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from invscat.estimate.as_built.linearised import Linearised, unit_of
from invscat.inference.evidence import tune_noise
from invscat.inference.fit import Fit, refine
from invscat.inference.likelihood import ErrorModes
from invscat.inference.objective import Objective
from invscat.model.model import Model
from invscat.model.moves import Candidate, with_parts
from invscat.model.problem import Problem, batch
from invscat.model.tuning import CLOSE_FIT, ROUGH_FIT, SUPPORTED_WITHIN
from invscat.parts.design.departures import LOADS, PLACES, TURNS, wire_ends
from invscat.parts.design.pose import NearField
from invscat.parts.design.unit import Unit
from invscat.parts.gain import FLAT, GENTLE, MISCALIBRATED, MODERATE, SMOOTH
from invscat.parts.strays import Strays, with_more_strays

MOST_CHANGES = 5
_MOST_ROUNDS, _REFITTED_IN_A_ROUND, _STEPS = 9, 3, 10
# In log evidence. A hypothesis this far behind the leader is refitted, and one this far behind is still listed.
_WORTH_REFITTING, _WORTH_LISTING = 3.0, 9.0
# Predictions of a large gain are rough, so all that reach this share of the best are refitted.
_ROUGH_SHARE = 0.6
# As a share of length: about the half-width of a Yagi's sharper resonances.
_LINEAR_WITHIN = 0.005
# A discrepancy above this may have grown to hide a gain or a stray echo, and is tuned afresh for each.
_HIDING_ERROR = 0.015
# What one more parameter usually costs in log evidence.
_OCCAM = 3.0
# Changes beyond the reach of derivatives, in standard deviations of a large one. Co-polar data see a turn only so.
_FAR = {"length": 2.0, **dict.fromkeys(PLACES, 2.5), **dict.fromkeys(TURNS, 1.0), LOADS[1]: 2.0}
# The χ² that the six or so departures of a sound element pass once in twenty times.
_STANDS_OUT = 12.0
# On a poor fit, each of up to this many elements is tried as failed.
MOST_TRIED = 32

Proposal = tuple[float, Candidate]


def weigh_changes(
    problem: Problem, starts: Sequence[Candidate], modes: Sequence[ErrorModes], suspects: int
) -> list[Fit]:
    """Hypotheses about one design in one pose, best first. Those that were not refitted are linear predictions.

    Changes beyond the reach of derivatives are tried on that many `suspects`.
    """
    refitted: dict[Model, tuple[Fit, Linearised]] = {}
    predicted: dict[Model, Fit] = {}
    expanded: set[Fit] = set()

    def refit(candidate: Candidate, again: bool = True) -> None:
        if np.isfinite((fit := refine(problem, candidate, modes, _STEPS)).log_evidence):
            linear = Linearised(fit)
            summed, earlier = linear.as_fit(next(linear.neighbours())), refitted.get(_key(fit.model))
            if again and fit.misfit.least < ROUGH_FIT and not _is_near(summed, fit):
                refit(summed.candidate, again=False)
            elif earlier is None or summed.log_evidence > earlier[0].log_evidence:
                refitted[_key(fit.model)] = summed, linear

    for start in starts:
        refit(start)
    for _ in range(_MOST_ROUNDS if refitted else 0):
        leader, linear = max(refitted.values(), key=lambda pair: pair[0].log_evidence)
        # If the fit is still this poor after one round, a few more changes will not mend it.
        if leader in expanded or (expanded and leader.misfit.least > SUPPORTED_WITHIN):
            break
        expanded.add(leader)
        near = sorted(linear.neighbours(), key=lambda one: -one.log_evidence)
        near = [one for one in near if len(one.unit.changes) <= MOST_CHANGES]
        fits = [linear.as_fit(one) for one in near if one.log_evidence > near[0].log_evidence - _WORTH_LISTING]
        predicted |= {_key(fit.model): fit for fit in fits}
        fits += [linear.as_fit(one) for one in near[len(fits) : _REFITTED_IN_A_ROUND]]
        unsure = [fit for fit in fits if fit.log_evidence > leader.log_evidence or not _is_near(fit, linear.fit)]
        proposals = [(fit.log_evidence - leader.log_evidence, fit.candidate) for fit in unsure]
        proposals += [*_far_changes(linear, suspects), *_other_instruments(linear.fit)]
        promising = _promising([one for one in proposals if _key(one[1].model) not in refitted])
        for candidate in promising[: 1 if leader.misfit.least > SUPPORTED_WITHIN else _REFITTED_IN_A_ROUND]:
            refit(candidate)
    found = predicted | {key: fit for key, (fit, _) in refitted.items()}
    return sorted(found.values(), key=lambda fit: -fit.log_evidence)


def _is_near(one: Fit, other: Fit) -> bool:
    """Whether a linear step between two fits of one set of changes can be trusted."""
    nominal = unit_of(one).nominal
    steps = [
        (one.point[c.name] - other.point[c.name]) / nominal.unit(c.kind)
        for c in nominal.departures
        if c.name in one.point
    ]
    return bool(np.abs(steps).max(initial=0) < _LINEAR_WITHIN)


def _key(model: Model) -> Model:
    """The model without its `spread`, so that hypotheses that differ only in that count as one."""
    return model.with_(replace(cast(Unit, model.element), spread=0.0))


def _promising(proposals: list[Proposal]) -> list[Candidate]:
    proposals = sorted(proposals, key=lambda proposal: -proposal[0])
    least = _ROUGH_SHARE * max(proposals[0][0], 0) - _WORTH_REFITTING if proposals else 0.0
    found: dict[Model, Candidate] = {}
    for gain, candidate in proposals:
        if gain > least:
            found.setdefault(_key(candidate.model), candidate)
    return list(found.values())


def _far_changes(linear: Linearised, most: int) -> Iterator[Proposal]:
    """Propose failures, very large departures and the near field, each solved in full."""
    fit, unit, suspects = linear.fit, linear.unit, linear.suspects()
    failed = {change.body for change in unit.failures}
    trials = [(change, 0.0) for change in unit.failures]
    # A white residual in many views leaves room only for changes of an element that stands out. A sweep is cheap.
    is_open = fit.misfit.least > 0 or fit.problem.is_swept
    bodies = [body for body, score in suspects.items() if is_open or score > _STANDS_OUT]
    for rank, body in enumerate(bodies[:MOST_TRIED] if len(unit.changes) < MOST_CHANGES else ()):
        failures = [] if body in failed else list(unit.nominal.failures_of(body))
        if rank < most:
            own = [change for change in linear.spreads if change.body == body and change.kind in _FAR]
            steps = [(change, _FAR[change.kind] * unit.large(fit.problem, change)) for change in own]
            trials += [
                (change, sign * step) for change, step in steps for sign in (1, -1) if change not in unit.changes
            ]
            trials += [(change, 0.0) for change in failures]
        elif most > 1 and (fit.misfit.value > CLOSE_FIT or fit.problem.is_swept):
            trials += [(change, 0.0) for change in failures if change.kind == "absent"]
    for change, step in trials:
        # A failure replaces the body's other changes, which were making up for it.
        replaced = {one for one in unit.changes if one.body == change.body and not step and one != change}
        changed = unit.with_changes((unit.changes - replaced) ^ {change})
        if changed.count(fit.model):
            start = {one.name: 0.0 for one in replaced} | ({change.name: step} if step else {})
            gain, candidate = linear.after(with_parts(fit, changed, start=start))
            odds = changed.log_prior(fit.problem, fit.model) - unit.log_prior(fit.problem, fit.model)
            yield gain + odds - _OCCAM * bool(step), candidate
    if is_open and not fit.model.has(NearField.role) and fit.problem.options.allows(NearField.name):
        near = near_field(unit)
        for distance in np.geomspace(*near.bounds(fit.problem), 6)[1:-1]:
            gain, candidate = linear.after(with_parts(fit, near, start={"distance_m": distance}))
            yield gain + near.log_prior(fit.problem, fit.model) - _OCCAM, candidate


def near_field(unit: Unit) -> NearField:
    """The `NearField` part for a design of the unit's size."""
    ends = wire_ends(unit.nominal.target.wires)
    return NearField(2 * float(np.linalg.norm(ends - unit.nominal.centre, axis=1).max()))


def _other_instruments(fit: Fit) -> Iterator[Proposal]:
    """Propose other gains, and more or fewer stray echoes. They leave the target's field as it is."""
    problem, model = fit.problem, fit.model
    gains = [FLAT, *[GENTLE, MODERATE, SMOOTH] * problem.is_wideband]
    gains += [MISCALIBRATED] * problem.is_calibrated
    candidates = [with_parts(fit, gain) for gain in gains if gain != model.gain]
    if problem.options.allows(Strays.name):
        candidates += filter(None, [with_more_strays(fit)])
    candidates += [Candidate(model.without(Strays.role), fit.point)] * (model.has(Strays.role))

    def height(candidate: Candidate) -> float:
        objective = Objective(problem, candidate.model, {**candidate.start, **fit.objective.start}, fit.objective.modes)
        z = objective.locate(candidate.start)
        if fit.point.get("model_error", 0) > _HIDING_ERROR:
            log_posterior = tune_noise(objective, z)[2]
        else:
            log_posterior = objective.log_posterior(z[None], objective.designs(batch(candidate.start), fit.fields))[0]
        return float(log_posterior) + candidate.model.log_prior(problem) - 2 * _OCCAM * len(z)

    own = height(fit.candidate)
    for candidate in candidates:
        # The fitted departures have adapted to any needless part, so a simpler model is always refitted.
        is_likelier = candidate.model.log_prior(problem) > model.log_prior(problem)
        is_plainer = is_likelier and candidate.model.gain in (FLAT, model.gain)
        yield max(height(candidate) - own, 0 if is_plainer else -np.inf), candidate
