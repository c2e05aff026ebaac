"""The check: whether the likeliest hypothesis may be believed, and along which axes its elements can be counted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from invscat.estimate.result import Count, Verdict
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component, shares, total_probability
from invscat.model.notes import Note
from invscat.model.problem import batch
from invscat.model.tuning import CLOSE_FIT, NOT_NOISE_ABOVE
from invscat.parts.axes import seen_axes, why_unresolved
from invscat.parts.gain import FLAT
from invscat.parts.identifiability import is_level, why_uncounted
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import LumpedLoad
from invscat.parts.solid import SolidBody

# At broadside a widely spaced row echoes as one wire does, and is not weighed. Their odds are taken as even.
_LONE_AT_BROADSIDE = 0.5


@dataclass(frozen=True)
class Judgement:
    """The verdict, and the hypotheses (likeliest first) that have its counts.

    Attributes:
        sides: For a grid, the count along each axis by its name.
    """

    verdict: Verdict
    count: Count
    leading: Sequence[Component]
    sides: dict[str, Count] = field(default_factory=dict)


def _kind(fit: Fit) -> str:
    return "noise" if not fit.model.parts else "unmodelled" if fit.model.is_unmodelled else "target"


def _group(fit: Fit) -> str:
    """A solid body counts against every array, as an unmodelled target does."""
    return "unmodelled" if fit.model.find(SolidBody) else _kind(fit)


def _counts(fit: Fit) -> object:
    """What hypotheses must share to give the same answer: a row's count, or a grid's counts."""
    model = fit.model
    if _kind(fit) != "target" or not model.has_layout:
        return _kind(fit), model.count
    return (
        ("target", model.count) if len(model.layout.counts) == 1 and model.count else (model.layout.counts, model.count)
    )


def judge(components: Sequence[Component]) -> Judgement:
    """The verdict and the counts, from all hypotheses given likeliest first."""
    group = next(iter(shares(components, _group)))
    likeliest = next(iter(shares([c for c in components if _group(c.fit) == group], _counts)))
    leading = [component for component in components if _counts(component.fit) == likeliest]
    best, probability = leading[0].fit, total_probability(leading)
    problem, model, kind = best.problem, best.model, _kind(best)

    def unexplained(reason: Note) -> Judgement:
        return Judgement("unexplained", Count(None, reason=reason), leading)

    remedy = Note(f"remedy_{problem.options.geometry}")
    if kind == "noise":
        if best.misfit.structured_share > NOT_NOISE_ABOVE:
            return unexplained(Note("not_noise", remedy=remedy))
        return Judgement("none", Count(0, probability), leading)
    closest = next(component.fit for component in components if _kind(component.fit) == "target")
    if closest.model.has_layout and (hidden := why_unresolved(problem)):
        if hidden == "broadside" and kind == "target" and _is_plain_wire(best):
            return Judgement("single", Count(1, min(probability, _LONE_AT_BROADSIDE)), leading)
        return unexplained(hidden)
    if closest.model.find(Lattice) and is_level(closest):
        return unexplained(Note("level_echo"))
    if kind == "unmodelled":
        return unexplained(Note("none_of_these", label=closest.label, misfit=closest.misfit.value, remedy=remedy))
    if objection := model.element.obstacle(best, "count", lambda name: np.zeros(3)):
        return unexplained(objection)
    verdict: Verdict = "single" if model.count == 1 else "array"
    if not model.find(Lattice):
        if model.count is None:
            return Judgement("custom", Count(None, reason=Note("custom_has_no_count")), leading)
        return Judgement(verdict, Count(model.count, probability), leading)
    sides = {names.count: _side(components, best, axis) for axis, names in enumerate(lattice_of(model).axes)}
    reasons = [side.reason for side in sides.values() if side.reason]
    seen = [list(sides.values())[axis] for axis in seen_axes(problem)]
    if len(sides) > 1 and all(model.layout.counts[axis] is None for axis in seen_axes(problem)):
        widths = [float(model.layout.width(axis, batch(best.point))[0]) for axis in seen_axes(problem)]
        return unexplained(Note("solid_plate", widths=widths))
    if any(side.reason for side in seen) and all(side.reason or side.value == 1 for side in seen):
        return unexplained(Note("several", notes=reasons))
    count = Count(None, reason=Note("several", notes=reasons)) if reasons else Count(model.count, probability)
    return Judgement(verdict, count, leading, sides if len(sides) > 1 else {})


def _is_plain_wire(fit: Fit) -> bool:
    """Whether one thin wire fits closely by its own shape. In a narrow band, a tuned load would fit any peak."""
    load = fit.model.find(LumpedLoad)
    if not (load and fit.model.count == 1 and fit.model.gain == FLAT and fit.misfit.value < CLOSE_FIT):
        return False
    return not (fit.problem.is_narrow and load.family in ("series", "parallel"))


def count_along(fit: Fit, axis: int) -> int | None:
    """A hypothesis's count along one axis; for a row, of the elements that are present."""
    model = fit.model
    if _kind(fit) != "target" or not model.has_layout:
        return 0
    return model.layout.counts[axis] if len(model.layout.counts) > 1 else model.count


def _side(components: Sequence[Component], best: Fit, axis: int) -> Count:
    probability = min(shares(components, lambda fit: count_along(fit, axis))[count_along(best, axis)], 1.0)
    reason = why_uncounted(best, axis, probability)
    return Count(None, reason=reason) if reason else Count(count_along(best, axis), probability)
