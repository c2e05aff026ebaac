"""What the user should know before relying on an answer, and what to measure next."""

from collections.abc import Iterator

import numpy as np

from invscat.estimate.findings import Findings
from invscat.estimate.result import Answer
from invscat.estimate.second_view import best_second_view
from invscat.estimate.verdict import count_along
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component, shares
from invscat.model.notes import Note
from invscat.model.parameters import stem
from invscat.model.priors import Normal
from invscat.model.problem import batch
from invscat.model.tuning import CLOSE_FIT, MAJOR_PROBABILITY, SURE
from invscat.parts.axes import is_one_oblique_cut, why_unresolved
from invscat.parts.custom import CustomElement
from invscat.parts.identifiability import has_lobe_in_view
from invscat.parts.lattice import Lattice
from invscat.parts.ring import RingElement

# A fit presses on a stated prior beyond this z: three standard deviations of a normal one, or the last 0.6 % of others.
_PRESSED_NORMAL, _PRESSED_OTHER = 3.0, 2.5
# The least probabilities that a warning lists: of a count, of a set of empty slots, and of a whole hypothesis.
_LISTED_COUNT, _LISTED_GAPS, _LISTED_FIT = 0.01, 0.02, 0.03


def warnings_on(answer: Answer, findings: Findings) -> Iterator[Note | str]:
    """The warnings on an answer that estimates something."""
    best = findings.best
    for axis, (name, side) in enumerate((findings.judgement.sides or {"": answer.count}).items()):
        if side.reason and name:
            yield side.reason
        elif answer.verdict == "single" and why_unresolved(best.problem) == "broadside" and best.model.has_layout:
            yield Note("single_at_broadside")
        elif side.value and (side.probability or 0) < SURE and best.model.has_layout:
            odds = shares(findings.all, lambda fit, axis=axis: count_along(fit, axis))  # type: ignore[misc]
            listed = [(count, share) for count, share in odds.items() if share > _LISTED_COUNT and count != 0][:4]
            yield Note("axis_uncertain" if name else "count_uncertain", axis=name, odds=listed)
    draws = findings.draws(next(component for component in findings.leading if component.fit is best))
    for part in best.model.parts:
        yield from part.warnings(best, draws)
    if answer.elements == "equivalent dipole" and best.model.element.kind == "wire":
        yield Note("equivalent_dipole", probability=findings.kinds["wire"])
    for name, probability in findings.part_probabilities().items():
        if MAJOR_PROBABILITY < probability <= 0.5 and name != "resonator":
            yield Note("part_possible", name=name, probability=probability)
    if best.model.has_layout:
        yield from _of_the_layout(answer, findings)
    elif len(others := _distinct_fits(findings)) > 1:
        yield Note("several_fit", odds=[(c.fit.label, c.probability) for c in others])
        if len({ring.higher_modes for c in others if (ring := c.fit.model.find(RingElement))}) > 1:
            yield Note("state_higher_modes")
    if best.misfit.least > CLOSE_FIT:
        yield Note("model_is_off", misfit=best.misfit.value)
    yield from _prior_conflicts(best)


def advice_on(answer: Answer, findings: Findings | None) -> Iterator[Note | str]:
    """Advice on the measurements that would add most."""
    if answer.verdict == "none":
        yield Note("if_a_target")
    if findings is None:
        return
    best = findings.best
    if answer.verdict == "array" and best.model.find(Lattice):
        is_unsure = (answer.count.probability or 1) < SURE
        other = next((c.fit for c in findings.targets if c.fit.model.count != best.model.count), None)
        if is_unsure and other and (angle := best_second_view(best, other)) is not None:
            yield Note("second_view", angle=angle, one=best.model.count, other=other.model.count or "a solid")
        elif not findings.judgement.sides and not best.model.is_unequal and not has_lobe_in_view(best):
            yield Note("sweep_higher", top=_next_lobe_hz(best))
        elif is_unsure:
            yield Note("doubt_from_misfit" if best.misfit.least > 2 * CLOSE_FIT else "settle_the_count")
    for part in best.model.parts:
        yield from part.advice(best, findings.quantiles)


def _distinct_fits(findings: Findings) -> list[Component]:
    """The likely hypotheses. Those of a user's own model differ only in the instrument, and count once."""
    likely = [component for component in findings.targets if component.probability > _LISTED_FIT]
    return likely[:1] if all(component.fit.model.find(CustomElement) for component in likely) else likely


def _of_the_layout(answer: Answer, findings: Findings) -> Iterator[Note]:
    if answer.missing:
        built = [component for component in findings.leading if component.fit.model.has_layout]
        gaps = shares(built, lambda fit: fit.model.layout.missing)
        odds = [
            ([slot + 1 for slot in missing], share)
            for missing, share in gaps.items()
            if missing and share > _LISTED_GAPS
        ]
        yield Note("not_full", slots=(answer.count.value or 0) + len(answer.missing), odds=odds)
    if findings.judgement.sides and is_one_oblique_cut(findings.best.problem):
        yield Note("oblique_cut")


def _prior_conflicts(best: Fit) -> Iterator[Note]:
    options = best.problem.options
    for name, z in zip(best.objective.names, best.z, strict=True):
        stated = options.priors.get(stem(name))
        if stated and abs(z) > (_PRESSED_NORMAL if isinstance(stated, Normal) else _PRESSED_OTHER):
            yield Note("pressed", name=name)
    given = [
        *options.priors,
        *sorted(options.stated_parts & set(options.parts)),
        *(n for n in ("count", "load") if getattr(options, n) is not None),
    ]
    if given and best.model.has_layout:
        is_shapeless = best.model.element.kind != "wire" and len(best.model.layout.counts) == 1
        is_excused = any(part.is_nuisance and part.name not in options.stated_parts for part in best.model.parts)
        if best.misfit.least > CLOSE_FIT or is_shapeless or is_excused:
            yield Note("poor_fit_from_stated", given=given)


def _next_lobe_hz(best: Fit) -> float:
    """A frequency a little above the first grating lobe beyond the band."""
    problem, channel = best.problem, best.problem.channels[0]
    steps = np.abs(best.model.arrangement(problem, channel, batch(best.point)).slopes[1, 0]) * best.point["spacing_m"]
    period = 2 * np.pi * channel.frequency_hz[steps.argmax()] / (steps.max() + 1e-12)
    return float(1.15 * period * np.ceil(problem.band_hz[1] / period))
