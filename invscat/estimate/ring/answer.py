"""From the posterior over covers to the answer, and how thickness and permittivity trade against each other."""

from collections.abc import Iterator, Sequence

import numpy as np

from forward.constants import RealArray
from invscat.estimate.fit import Fit
from invscat.estimate.interval import Estimate, central_interval, unknown
from invscat.estimate.patterns import fit_cautions, has_phase, hidden_error, joint_samples, pooled
from invscat.estimate.posterior import Component, Posterior
from invscat.estimate.problem import Problem
from invscat.estimate.result import Characterization, Count, Verdict
from invscat.estimate.ring.requirements import MOST_PATTERNS, all_patterns
from invscat.estimate.ring.search import COVER, UNKNOWNS
from invscat.estimate.ring.target import Ring

_OF_WIRES = unknown("a ring's elements are apertures, not wires")
_NOT_APPLICABLE = {
    "spacing_m": unknown("a ring's pitch follows from its stated count and radius"),
    "resonance_hz": _OF_WIRES,
    "half_length_m": _OF_WIRES,
    "polarization_deg": unknown("the ring's model has the magnetic field along its axis"),
}
_QUANTITIES = (*COVER, "aperture_m")
# Element patterns are so alike that a quite wrong cover can come within a tenth of one.
_UNEXPLAINED_ABOVE = 0.06
_TOP_OF_PRIOR = 2.3
_LIKELY = 0.03
# The guide modes that the model leaves out act like a cover that differs by about this share.
_TRUNCATION = 0.004


def conclude(problem: Problem, posterior: Posterior) -> tuple[Characterization, Component]:
    """The answer, and the explanation to show beside the data."""
    rings = [component for component in posterior.components if isinstance(component.fit.target, Ring)]
    share = min(sum(component.probability for component in rings), 1.0)
    shown = rings[0] if share > 0.5 else next(c for c in posterior.components if c.fit.target.count == 0)
    best = shown.fit
    if reason := _objection(best):
        return _without_cover("unexplained", Count(None, reason=reason), reason), shown
    if best.target.count == 0:
        return _without_cover("none", Count(0, 1 - share), "there is no signal above the noise"), shown
    random, rings = np.random.default_rng(problem.options.seed), [ring for ring in rings if len(ring)]
    draws = [_draws(component, random) for component in rings]
    estimates = {name: central_interval(pooled(draws, name), np.median(draws[0][name])) for name in _QUANTITIES}
    if "cover_thickness_m" not in best.point or best.point["cover_thickness_m"] == 0:
        estimates["permittivity"] = unknown("the pattern is that of a ring with no cover")
    samples = joint_samples(draws, [name for name in _QUANTITIES if estimates[name].value is not None], random)
    return Characterization(
        "array",
        Count(best.target.count, share),
        estimates | _NOT_APPLICABLE,
        count_probabilities={problem.options.counts[0]: share},
        samples=samples,
        warnings=(*_cautions(problem, rings, draws[0]), *fit_cautions(problem, best)),
        advice=tuple(_advice(best, estimates)),
    ), shown


def _objection(best: Fit) -> str | None:
    misfit, stated = best.misfit, best.objective.problem.options.priors
    for name, z in zip(best.objective.names, best.z, strict=True):
        if name in COVER and name not in stated and z > _TOP_OF_PRIOR and misfit.least > 0:
            return f"the best {name} is at the top of the range searched; move that with --prior {name}=LOW..HIGH"
    if best.target.count == 0:
        finding = "noise alone does not explain the data" if misfit.least > 0 and misfit.structured_share > 0.25 else ""
    else:
        finding = f"the best cover misses {misfit.value:.0%} of the pattern" * (misfit.least > _UNEXPLAINED_ABOVE)
    remedy = "check the count, radius and zero of angle, and bound the cover if it is over 0.6 wavelengths thick"
    return f"{finding}; {remedy}" if finding else None


def _without_cover(verdict: Verdict, count: Count, reason: str) -> Characterization:
    return Characterization(verdict, count, dict.fromkeys(_QUANTITIES, unknown(reason)) | _NOT_APPLICABLE)


def _draws(component: Component, random: np.random.Generator) -> dict[str, RealArray]:
    """The component's draws, each moved by as much as the error that no residual shows could move it."""
    fit, objective = component.fit, component.fit.objective
    slopes = _pattern_slopes(fit)
    error, z = hidden_error(fit, component.draws), component.z.copy()
    physical = np.isin(objective.names, UNKNOWNS)
    if physical.any() and error.any():
        # The prior keeps a direction that the pattern hardly depends on from being widened without end.
        covariance = np.linalg.inv(
            slopes.T @ slopes * len(slopes.T) ** 0.5 / np.median(error) ** 2 + 4 * np.eye(len(slopes.T))
        )
        kept = physical[~objective.is_noise]
        steps = random.standard_normal((len(z), kept.sum())) @ np.linalg.cholesky(covariance[np.ix_(kept, kept)]).T
        z[:, physical] += steps
    values = {"cover_thickness_m": np.zeros(len(z)), "permittivity": np.ones(len(z))} | objective.values(z)
    if _has_higher_modes(fit):
        for name in (name for name in COVER if name in objective.names):
            values[name] = values[name] * np.exp(_TRUNCATION * random.standard_normal(len(z)))
    return values | {"permittivity": np.maximum(values["permittivity"], 1)}


def _has_higher_modes(fit: Fit) -> bool:
    return isinstance(fit.target, Ring) and fit.target.higher_modes


def _pattern_slopes(fit: Fit) -> RealArray:
    """The change (sample, parameter) of the fitted pattern for a unit of each parameter's z, relative to its rms."""
    objective, step = fit.objective, 1e-6
    z = np.vstack([fit.z, fit.z + step * np.eye(len(fit.z))[~objective.is_noise]])
    patterns = np.hstack([matched.prediction + 0j for matched in objective.matches(objective.values(z))]).view(float)
    return (patterns[1:] - patterns[0]).T / (step * np.linalg.norm(patterns[0]))


def _cautions(problem: Problem, rings: Sequence[Component], draws: dict[str, RealArray]) -> Iterator[str]:
    best = rings[0].fit
    if len(rivals := [ring for ring in rings if ring.probability > _LIKELY]) > 1:
        listed = ", ".join(f"{ring.fit.label} ({ring.probability:.0%})" for ring in rivals)
        yield f"more than one cover fits, and the intervals span them all: {listed}"
        if len({_has_higher_modes(ring.fit) for ring in rivals}) > 1:
            yield "to tell them apart, state higher_modes=1 for open waveguides, or 0 for a uniform aperture field"
    if set(COVER) <= set(best.objective.names):
        logs = np.log(np.maximum([draws[name] for name in COVER], 1e-12))
        if abs(correlation := np.corrcoef(logs)[0, 1]) > 0.8:
            yield (
                f"thickness and permittivity trade against each other (correlation {correlation:+.2f}): a cover 1 % "
                f"thicker fits with a permittivity changed by {np.polyfit(logs[0], logs[1], 1)[0]:+.1f} %"
            )
    if best.point["aperture_m"] > best.objective.problem.shortest_wavelength / 2:
        yield "the aperture is wider than half a wavelength, so its field is unlikely to be uniform as the model's is"
    if (patterns := len(all_patterns(problem))) > MOST_PATTERNS:
        yield f"{MOST_PATTERNS} of the {patterns} patterns were fitted, spread evenly over the band"


def _advice(best: Fit, estimates: dict[str, Estimate]) -> Iterator[str]:
    thickness = estimates["cover_thickness_m"]
    if thickness.value and thickness.high and thickness.high > 1.1 * (thickness.low or 0):
        if "aperture_m" in best.objective.names:
            yield "state the aperture (--prior aperture_m=...), which also moves the dips"
        if not has_phase(best.objective.problem):
            yield "record the phase as well"
        yield "add a pattern at another frequency, or state the thickness or the permittivity to pin the other"
