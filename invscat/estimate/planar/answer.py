"""From the posterior over grids to the answer, with a reason for everything that stays unknown."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forward.constants import RealArray
from invscat.estimate.fit import Fit
from invscat.estimate.interval import central_interval, direction_interval, unknown
from invscat.estimate.patterns import fit_cautions, hidden_error, joint_samples, pooled
from invscat.estimate.planar import views
from invscat.estimate.planar.targets import Dipoles, Grid, grid_of
from invscat.estimate.planar.verdict import objection, why_uncounted
from invscat.estimate.planar.views import AXES, COUNTS, SPACINGS
from invscat.estimate.posterior import Component, Posterior
from invscat.estimate.problem import Problem, batch
from invscat.estimate.result import Characterization, Count

_OF_THE_ELEMENT = unknown("a planar fit leaves the element's response free; sweep one row with --geometry linear")
_NOT_APPLICABLE = {
    "spacing_m": unknown("a planar array has two spacings: spacing_x_m and spacing_y_m"),
    "resonance_hz": _OF_THE_ELEMENT,
    "half_length_m": _OF_THE_ELEMENT,
}
# The misfit at which it is even odds that the truth is none of the explanations that were weighed.
_EVEN_ODDS_MISFIT = 0.45
_SURE = 0.9
_FARTHER_SHARE = 0.3


def conclude(problem: Problem, posterior: Posterior) -> tuple[Characterization, Component]:
    """The answer, and the explanation to show beside the data."""
    likeliest = next(iter(_probabilities(posterior.components, _counts)))
    leading = [component for component in posterior.components if _counts(component.fit) == likeliest]
    best = leading[0].fit
    if reason := objection(best):
        return _without_elements("unexplained", Count(None, reason=reason), reason), leading[0]
    if best.target.count == 0:
        nothing = Count(0, min(leading[0].probability, 1.0))
        result = _without_elements("none", nothing, "there is no echo above the noise")
        advice = ("if a target was there, average more sweeps, move closer, or turn the antennas by 90°",)
        return replace(result, count_probabilities={0: nothing.probability or 0.0}, advice=advice), leading[0]
    result = _findings(posterior.components, leading)
    return replace(result, warnings=(*_cautions(posterior.components, best), *fit_cautions(problem, best))), leading[0]


def _counts(fit: Fit) -> tuple[int | None, int | None]:
    return fit.target.counts if isinstance(fit.target, Grid) else (0, 0)


def _probabilities(components: Sequence[Component], key: Callable[[Fit], Any]) -> dict[Any, float]:
    """Likeliest first. They fall short of one by the chance that no explanation is right."""
    totals: dict[Any, float] = defaultdict(float)
    for component in components:
        doubt = (component.fit.misfit.least / _EVEN_ODDS_MISFIT) ** 2 if component.fit.target.count != 0 else 0.0
        totals[key(component.fit)] += component.probability / (1 + doubt)
    return {name: min(share, 1.0) for name, share in sorted(totals.items(), key=lambda pair: -pair[1])}


def _axis_probabilities(components: Sequence[Component], axis: int) -> dict[int | None, float]:
    return _probabilities(components, lambda fit: _counts(fit)[axis])


def _without_elements(verdict: Any, count: Count, reason: str) -> Characterization:
    counts = dict.fromkeys(COUNTS[::-1], Count(None, reason=reason))
    estimates: dict[str, Any] = dict.fromkeys((*SPACINGS, *_NOT_APPLICABLE, "polarization_deg"), unknown(reason))
    return Characterization(verdict, count, counts | estimates)


def _findings(components: Sequence[Component], leading: Sequence[Component]) -> Characterization:
    """Values come from the likeliest grid; intervals from every grid, so that a rival's answer lies within them."""
    best = leading[0].fit
    grid, random = grid_of(best), np.random.default_rng(best.objective.problem.options.seed)
    grids = [component for component in components if len(component) and isinstance(component.fit.target, Grid)]
    everywhere = [_draws(component, random) for component in grids]
    likeliest = [draws for c, draws in zip(grids, everywhere, strict=True) if _counts(c.fit) == grid.counts]
    reasons = [why_uncounted(best, axis) for axis in (0, 1)]
    estimates: dict[str, Any] = dict.fromkeys((*COUNTS[::-1], *SPACINGS))
    for axis, (count, reason, name) in enumerate(zip(grid.counts, reasons, SPACINGS, strict=True)):
        share = _axis_probabilities(components, axis)[count]
        estimates[COUNTS[axis]] = Count(None, reason=reason) if reason else Count(count, share)
        if reason or count == 1:
            estimates[name] = unknown(reason or f"there is only one element along {AXES[axis]}")
        else:
            estimates[name] = central_interval(pooled(everywhere, name), float(np.median(pooled(likeliest, name))))
    direction = unknown("needs a polarization_deg column with three or more directions of the field on the elements")
    if grid.polarized and _turns_the_field(best.objective.problem):
        direction = direction_interval(pooled(everywhere, "polarization_deg"), "add cuts in the other polarization")
    totals = _probabilities(components, lambda fit: fit.target.count)
    missing = "; ".join(filter(None, reasons))
    return Characterization(
        "single" if grid.count == 1 else "array",
        Count(None, reason=missing) if missing else Count(grid.count, totals[grid.count]),
        estimates | _NOT_APPLICABLE | {"polarization_deg": direction},
        count_probabilities={} if missing else {n: p for n, p in sorted(_whole(totals)) if p > 1e-6},
        elements="wire" if isinstance(grid, Dipoles) and best.misfit.least < 0.08 else "unknown",
        samples=joint_samples(likeliest, [name for name in SPACINGS if estimates[name].value is not None], random),
        advice=tuple(reason.rpartition("; ")[2] for reason in reasons if reason),
    )


def _whole(totals: dict[int | None, float]) -> list[tuple[int, float]]:
    return [(count, share) for count, share in totals.items() if count is not None]


def _draws(component: Component, random: np.random.Generator) -> dict[str, RealArray]:
    """The component's draws, widened by the error that no residual can show."""
    fit, draws = component.fit, dict(component.draws)
    error = hidden_error(fit, draws)
    for axis, name in enumerate(SPACINGS):
        if name in fit.objective.names:
            spread = np.hypot(error, _farther_coupling(fit, axis)) / _sensitivity(fit, axis)
            draws[name] = draws[name] * np.exp(spread * random.standard_normal(len(error)))
    if "polarization_deg" in draws:
        draws["polarization_deg"] = draws["polarization_deg"] + np.degrees(error / 2) * random.standard_normal(
            len(error)
        )
    return draws


def _farther_coupling(fit: Fit, axis: int) -> float:
    """The error of coupling neighbours only. It acts at the two ends of a line, as if the line were longer."""
    strength = np.linalg.norm([fit.point.get(f"coupling_{AXES[axis]}_{part}", 0.0) for part in ("real", "imag")])
    return float(_FARTHER_SHARE * strength * 2 / (grid_of(fit).counts[axis] or 1))


def _sensitivity(fit: Fit, axis: int) -> float:
    """The relative change of the echo for a relative change of one spacing."""
    grid, values, channels = grid_of(fit), batch(fit.point), fit.objective.channels
    squares = [np.average(grid.phase_steps(axis, c, values)[0] ** 2, weights=np.abs(c.data) ** 2) for c in channels]
    return float(np.sqrt(np.mean(squares)) * np.std(np.arange(grid.counts[axis] or 1))) + 1e-9


def _turns_the_field(problem: Problem) -> bool:
    stated = [channel.measurement for channel in problem.channels]
    if any(data.polarization_deg is None for data in stated):
        return False
    turns = np.concatenate([np.add(data.phi_deg, data.polarization_deg) for data in stated])  # type: ignore[arg-type]
    return len(np.unique(turns.round(3) % 180)) > 2


def _cautions(components: Sequence[Component], best: Fit) -> Iterator[str]:
    problem, grid = best.objective.problem, grid_of(best)
    for axis in (0, 1):
        if reason := why_uncounted(best, axis):
            yield reason
            continue
        shares, allowed = _axis_probabilities(components, axis), views.axis_counts(problem, axis)
        if shares[grid.counts[axis]] < _SURE:
            listed = ", ".join(f"{'solid' if n is None else n} ({p:.0%})" for n, p in shares.items() if p > 0.01)
            yield f"the number of {COUNTS[axis]} is uncertain: {listed}"
        if grid.counts[axis] == allowed[-1] > allowed[0]:
            yield f"the {COUNTS[axis]} are at the limit of the search; raise it with --prior {COUNTS[axis]}=2..256"
    if views.is_one_oblique_cut(problem):
        yield "on one oblique cut, rows and columns can change places; add a cut at φ = 0° or 90°"
