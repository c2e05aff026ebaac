"""The check: whether the likeliest explanation may be believed, and with what probability."""

from collections import defaultdict
from collections.abc import Sequence

from invscat.estimate.fit import Fit
from invscat.estimate.linear.moves import row_of
from invscat.estimate.linear.sight import blindness, is_dense, lobes_in_view
from invscat.estimate.linear.targets import Wires
from invscat.estimate.posterior import Component
from invscat.estimate.problem import Problem
from invscat.estimate.result import Count, Verdict
from invscat.units import engineering

WIRES_FAIL_ABOVE = 0.08
"""The misfit above which the elements are not taken to be thin wires, even if nothing else fits better."""

# Angles test a geometry far more severely than frequencies do, as an unknown element can take any shape in frequency.
_UNEXPLAINED_ABOVE = {"sweep": 0.25, "pattern": 0.6}
# The misfit at which it is even odds that the truth is none of the explanations that were weighed.
_EVEN_ODDS_MISFIT = 0.45
_NARROWEST_BAND_FOR_SINGLE = 0.2


def count_probabilities(components: Sequence[Component]) -> dict[int | None, float]:
    """By count, likeliest first. They fall short of one by the chance that no explanation is right."""
    totals: dict[int | None, float] = defaultdict(float)
    for component in components:
        fit = component.fit
        doubt = 0.0 if fit.target.count == 0 else (fit.misfit.least * (1 + _excuses(fit)) / _EVEN_ODDS_MISFIT) ** 2
        totals[fit.target.count] += component.probability / (1 + doubt)
    return dict(sorted(totals.items(), key=lambda pair: -pair[1]))


def _excuses(fit: Fit) -> int:
    """How many flaws of row and instrument the fit needed. Enough of them let a wrong row come close."""
    layout = row_of(fit).layout
    uneven_gain = isinstance(fit.target, Wires) and len(fit.objective.response.spreads) > 1
    return len(layout.missing) + bool(layout.jitter) + uneven_gain


def is_wires(fit: Fit) -> bool:
    """Whether the fit is of wires, and good enough to speak for their length."""
    return isinstance(fit.target, Wires) and fit.misfit.least < WIRES_FAIL_ABOVE


def judge(problem: Problem, best: Fit, probability: float) -> tuple[Verdict, Count]:
    """The verdict on the best fit of the likeliest count."""
    if reason := _objection(problem, best, probability):
        return "unexplained", Count(None, reason=reason)
    count = best.target.count
    return "none" if count == 0 else "single" if count == 1 else "array", Count(count, min(probability, 1.0))


def _objection(problem: Problem, best: Fit, probability: float) -> str | None:
    count, misfit = best.target.count, best.misfit
    if count == 0:
        structured = misfit.least > 0 and misfit.structured_share > 0.25
        return _no_model("noise alone does not explain the data") if structured else None
    if reason := blindness(problem):
        return reason
    if count is None:
        width = engineering(2 * best.point["spacing_m"], "m")
        size = "" if len(problem.blind) == len(problem.channels) else f" about {width} wide"
        return f"the echo is that of a solid strip or plate{size}, not of separate elements"
    many_angles = any(channel.views > 6 for channel in problem.channels)
    if misfit.least > _UNEXPLAINED_ABOVE["pattern" if many_angles else "sweep"]:
        return _no_model(f"the best explanation ({best.target.label}) is off by {misfit.value:.0%} of its echo")
    if count == 1:
        if not many_angles and problem.fractional_bandwidth < _NARROWEST_BAND_FOR_SINGLE:
            return "the band is too narrow to tell one element from a few; sweep an octave or more"
        if not many_angles and len(best.objective.response.spreads) > 14:
            return _no_model("the echo is too long for one small scatterer, and does not repeat as an array's does")
    elif not lobes_in_view(problem, best) and _could_be_solid(problem, best, probability):
        width = engineering(row_of(best).layout.slots * best.point["spacing_m"], "m")
        size = "" if len(problem.blind) == len(problem.channels) else f" about {width} wide"
        return (
            f"no grating lobe is in view and no one row of wires fits closely, so this could as well be one solid "
            f"object{size}; measure at higher frequencies or farther from the normal"
        )
    return None


def _could_be_solid(problem: Problem, fit: Fit, probability: float) -> bool:
    """Without a grating lobe only a close fit of wires speaks for a row, and a dense grid of them mimics any plate."""
    slots = row_of(fit).layout.slots
    if is_dense(problem, fit) and slots > 3:
        return not is_wires(fit) or fit.misfit.least > 0.01 or (slots > 12 and probability < 0.9)
    return not is_wires(fit) or fit.misfit.least > 0.04


def _no_model(finding: str) -> str:
    return f"{finding}; subtract the empty chamber, gate out clutter, and check the angle and the units"
