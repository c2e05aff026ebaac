"""What a design adds to an Answer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from invscat.estimate.as_built.findings import UnitFindings, design_probabilities
from invscat.estimate.as_built.linearised import unit_of
from invscat.estimate.interval import Estimate, central_interval, unknown
from invscat.estimate.result import Answer, MappedElement
from invscat.inference.posterior import Component
from invscat.model.notes import Note
from invscat.model.tuning import SURE
from invscat.parts.design.departures import COLUMNS
from invscat.parts.design.pose import upright
from invscat.parts.design.unit import Unit


def with_design(answer: Answer, components: Sequence[Component]) -> Answer:
    """The answer with the findings on the unit as built, if one of the designs explains the echo."""
    if not (answer.count.value and any(component.fit.model.find(Unit) for component in components)):
        return answer
    findings, offered = UnitFindings(components), [design.name for design in answer.options.design]
    as_built, designs = findings.as_built(), design_probabilities(components, offered)
    unit, estimates = unit_of(findings.best), dict(answer.estimates)
    if (turns := findings.own[0].draws.get("orientation_deg")) is not None:
        estimates["orientation_deg"] = central_interval(turns - 360 * (np.median(turns) // 360))
    own = [*getattr(unit.nominal.target, "warnings", ()), *unit.solver.warnings, *_notes(answer, findings, designs)]
    element_map, half_lengths = zip(*_mapped(findings, as_built.up), strict=True)
    return replace(
        answer,
        designs=designs,
        design=unit.nominal.target,
        as_built=as_built,
        estimates=estimates,
        element_map=element_map,
        half_lengths_m=half_lengths,
        # The elements' probabilities already say which hypotheses are likely.
        warnings=(*(note for note in answer.warnings if note != "several_fit"), *own),
    )


def _notes(answer: Answer, findings: UnitFindings, designs: dict[str, float]) -> Iterator[Note]:
    if max(designs.values()) < SURE:
        odds = [(name, share) for name, share in designs.items() if share > 0.01]
        yield Note("design_uncertain", odds=[*odds, ("none of them", 1 - sum(designs.values()))])
    present = {part.name for part in findings.best.model.parts} | {"ground" if findings.nominal.target.ground else ""}
    if lacking := answer.options.stated_parts - present:
        yield Note("not_in_the_design", parts=sorted(lacking))
    offered = next(design for design in answer.options.design if design.name == findings.nominal.target.name)
    if offered.ground and not findings.nominal.target.ground:
        yield Note("design_without_ground")


def _mapped(findings: UnitFindings, up: tuple[float, ...]) -> Iterator[tuple[MappedElement, Estimate]]:
    """Each element that is present, and its half-length. `along_m` is the longest way in the turntable's plane."""
    nominal, component = findings.nominal, findings.own[0]
    geometry, elements = nominal.geometry(component.draws), nominal.target.elements
    centres = (np.array([element.centre for element in elements]) - nominal.centre) @ upright(up).T
    x, y = np.linalg.svd(centres[:, :2] - centres[:, :2].mean(axis=0))[2][0]
    axes = np.array([[x, y, 0], [0, 0, 1], [y, -x, 0]]) * [[np.sign(x + y) or 1], [1], [np.sign(x + y) or 1]]
    absent = {change.body for change in unit_of(component.fit).failures if change.kind == "absent"}
    for index in sorted(set(range(len(elements))) - absent):
        place = (centres[index] + geometry[:, index, :3] @ upright(up).T) @ axes.T
        length = elements[index].length * np.exp(geometry[:, index, COLUMNS.index("length")])
        along, across, depth = map(central_interval, place.T)
        yield (
            MappedElement(findings.tags[index], along, across, depth, unknown(Note("given_by_design"))),
            central_interval(length / 2),
        )
