"""The check: whether the likeliest grid may be believed, and along which axes its elements can be counted."""

import numpy as np

from forward.constants import RealArray
from invscat.estimate.fit import Fit
from invscat.estimate.planar import views
from invscat.estimate.planar.targets import Dipoles, grid_of
from invscat.estimate.planar.views import AXES, COUNTS, SPACINGS
from invscat.estimate.problem import batch
from invscat.units import engineering

_UNEXPLAINED_ABOVE = 0.45
# Without Bragg lobes along an axis, a rough fit is no evidence of a lattice.
_UNCOUNTED_UNEXPLAINED_ABOVE = 0.18
_DIPOLES_FIT_WITHIN = 0.04
# Of the element's strongest echo: below it, a direction shows nothing of the grid.
_FAINTEST = 0.03
_REMEDY = "subtract the empty chamber, check the angles, and state orientation_deg if the rows are not along φ = 0"


def objection(best: Fit) -> str | None:
    """Why the best fit says nothing of any elements; None if it does."""
    misfit = best.misfit
    if best.target.count == 0:
        is_structured = misfit.least > 0 and misfit.structured_share > 0.25
        return f"noise alone does not explain the data, nor does any grid; {_REMEDY}" if is_structured else None
    grid = grid_of(best)
    if not grid.seen:
        return "the direction hardly changes over the data; measure cuts at φ = 0° and 90°, or a θ-φ grid"
    reasons = [why_uncounted(best, axis) for axis in grid.seen]
    if misfit.least > (_UNCOUNTED_UNEXPLAINED_ABOVE if any(reasons) else _UNEXPLAINED_ABOVE):
        return f"the best explanation ({grid.label}) is off by {misfit.value:.0%} of its echo; {_REMEDY}"
    if all(grid.counts[axis] is None for axis in grid.seen):
        size = " × ".join(engineering(grid.width(axis, best.point), "m") for axis in grid.seen)
        return (
            f"the echo is that of a solid plate about {size} across, or of elements too close to tell apart; "
            "if it is an array, measure at a higher frequency or state its spacing"
        )
    if all(reason or grid.counts[axis] == 1 for axis, reason in zip(grid.seen, reasons, strict=True)):
        return "; ".join(dict.fromkeys(filter(None, reasons))) or None
    return None


def why_uncounted(fit: Fit, axis: int) -> str | None:
    """Why the data do not give the number of elements along an axis; None if they do."""
    problem, grid, name = fit.objective.problem, grid_of(fit), AXES[axis]
    count, cut = grid.counts[axis], f"φ = {90 * axis}°"
    if axis not in grid.seen:
        return f"one cut determines only its own axis; add a cut at {cut} for the {COUNTS[axis]} and their spacing"
    if count is not None and len(views.axis_counts(problem, axis)) == 1:
        return None
    slopes = _visible_slopes(fit, axis)
    if count == 1:
        if slopes.max() * problem.shortest_wavelength / (4 * np.pi) > 0.6:
            return None
        return f"too little echo was seen off the normal along {name}; measure to 60° at {cut}, in both polarizations"
    width = engineering(grid.width(axis, fit.point), "m")
    if count is None:
        return f"along {name} the echo is that of a solid about {width} wide; measure at a higher frequency"
    turns = slopes * fit.point[SPACINGS[axis]] / (2 * np.pi)
    sees_lobe = np.any((turns > 0.5) & (np.abs(turns - np.rint(turns)) < 0.5 / count))
    # Coupling marks a small grid's spacing; a large one's only shapes an envelope, as the dipoles' length does too.
    is_coupled = isinstance(grid, Dipoles) and grid.coupled
    knows_element = is_coupled and fit.misfit.least < _DIPOLES_FIT_WITHIN and turns.max() > 0.6
    if sees_lobe or knows_element or SPACINGS[axis] in problem.options.priors:
        return None
    return (
        f"no Bragg lobe is in view along {name}, so the data give only the width, about {width}, as of a solid; "
        f"measure at a higher frequency or nearer grazing at {cut}, or state {SPACINGS[axis]}"
    )


def _visible_slopes(fit: Fit, axis: int) -> RealArray:
    """The phase a metre along the axis, in the directions from which the element and the other axis return an echo."""
    problem, grid, values = fit.objective.problem, grid_of(fit), batch(fit.point)
    slopes = [np.zeros(1)]
    for channel, matched in zip(problem.channels, fit.objective.matches(values), strict=True):
        envelope = np.abs(grid.element(channel, values) * grid.line_factor(1 - axis, channel, values))[0]
        noise = fit.objective.noise(channel, values)[0]
        # A channel that holds only noise sees nothing, whatever the element would return.
        if np.sum(np.abs(matched.prediction) ** 2) > 30 * noise**2:
            level = np.abs(matched.prediction).max() / noise
            visible = envelope > envelope.max() * max(_FAINTEST, min(1 / level, 0.5))
            slopes.append(np.abs(views.slopes(problem, channel)[axis, visible]))
    return np.concatenate(slopes)
