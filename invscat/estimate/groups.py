"""The groups of like elements, the dipoles at each site, and the polarization that the array would transmit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.findings import Findings
from invscat.estimate.interval import Estimate, central_interval, direction_interval, unknown
from invscat.estimate.result import Answer, ElementGroup, SiteDipole, TransmitPolarization
from invscat.estimate.transmitting import can_transmit, transmissions
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.parts.direction import Crossed, Slanted, of_dipole
from invscat.parts.free import Free, name_in
from invscat.parts.rules import Tapered
from invscat.polarization import ellipse

# A channel that weights HV and VH by less than this says nothing of a slant's sign.
_LEAST_CROSS_POLAR = 0.05
# Above this axial ratio a field is linear for every practical purpose, and has no hand.
_LINEAR_DB = 40.0


def with_groups(answer: Answer, findings: Findings) -> Answer:
    """The answer with its `groups`, `dipoles` and `transmit_polarization`."""
    if not answer.count.value or not findings.best.model.has_layout:
        return answer
    answer = replace(answer, groups=tuple(_groups(answer, findings)), dipoles=tuple(_dipoles(answer, findings)))
    return replace(answer, transmit_polarization=_transmitted(answer, findings))


def _groups(answer: Answer, findings: Findings) -> Iterator[ElementGroup]:
    model = findings.best.model
    if not (free := model.find(Free)):
        if not model.is_unequal and model.layout.slots > 1:
            layout, slots = "row" if len(model.layout.counts) == 1 else "grid", model.layout.occupied + 1
            shape = "dipole" if answer.elements == "wire" else None
            yield ElementGroup(layout, shape, tuple(slots.tolist()), answer.spacing_m, answer.resonance_hz)
        return
    for number, (group, members) in enumerate(zip(free.groups, free.members(), strict=True)):
        if group.are_alike:
            spacing, resonance = (
                findings.given(name_in(number, key), findings.alike) for key in ("spacing_m", "resonance_hz")
            )
            yield ElementGroup(
                group.rule.name,
                group.shape.name,
                tuple(range(members.start + 1, members.stop + 1)),
                spacing[0] if spacing else unknown(Note("no_regular_spacing")),
                unknown(Note("lengths_differ")) if isinstance(group.rule, Tapered) else resonance[0],
            )


def _dipoles(answer: Answer, findings: Findings) -> Iterator[SiteDipole]:
    best = findings.best
    if answer.elements != "wire" or not all(group.shape in ("dipole", "stepped tube") for group in answer.groups):
        return
    if (free := best.model.find(Free)) and not all(group.shape.is_straight for group in free.groups):
        return
    is_crossed = bool(best.model.find(Crossed))
    alike = [c for c in findings.leading if bool(c.fit.model.find(Crossed)) == is_crossed]
    for number in range(1 + is_crossed):
        sizes = [answer.resonance_hz, answer.half_length_m]
        if is_crossed and not best.model.is_unequal:
            sizes = [findings.given(of_dipole(number, key), alike)[0] for key in ("resonance_hz", "half_length_m")]
        name = of_dipole(number, "slant_deg")
        slants, own = findings.pooled(name, findings.with_alternatives(alike)), findings.pooled(name, alike)
        yield SiteDipole(_slant(best.problem, slants, own) if len(own) else _upright(answer, best.problem), *sizes)


def _shows_sign_of_slant(problem: Problem) -> bool:
    """Whether any channel holds HV or VH, whose sign alone tells a slant from its mirror image."""
    weights = (
        sent[0] * received[1] + sent[1] * received[0] for sent, received in (c.polarizations for c in problem.polarized)
    )
    return any(np.abs(weight).max() > _LEAST_CROSS_POLAR for weight in weights)


def _slant(problem: Problem, draws: RealArray, own: RealArray) -> Estimate:
    if _shows_sign_of_slant(problem):
        return direction_interval(draws, Note("add_cross_polar"), own)
    folded = central_interval(90 - np.abs(draws % 180 - 90))
    return unknown(Note("slant_has_no_sign", low=folded.low, high=folded.high))


def _upright(answer: Answer, problem: Problem) -> Estimate:
    """The slant where no hypothesis has one: the dipoles lie as the antennas see them."""
    return answer.polarization_deg if problem.polarized else unknown(Note("slant_needs_channels"))


def _transmitted(answer: Answer, findings: Findings) -> TransmitPolarization | None:
    """The polarization sent toward the peak gain, at the elements' resonance or else in the middle of the band."""
    best, target = findings.best, answer.target
    if answer.elements != "wire" or not best.problem.polarized:
        return None
    reason = None
    if not (target and can_transmit(target)):
        reason = Note("no_feed")
    elif not best.model.find(Slanted) or any(dipole.slant_deg.value is None for dipole in answer.dipoles):
        return _as_the_dipoles(answer)
    elif best.model.find(Crossed) and "feed_phase_deg" not in best.problem.options.priors:
        reason = Note("feed_phase_unknown")
    if reason or not target:
        return TransmitPolarization(unknown(reason), unknown(reason))
    resonances = [dipole.resonance_hz.value for dipole in answer.dipoles if dipole.resonance_hz.value]
    frequency = float(np.mean(resonances or best.problem.band_hz))
    solved = transmissions((target, *answer.target_draws), frequency)
    fields = np.array([one.field(_front_deg(solved[0], answer)) for one in solved])
    tilt, ellipticity = ellipse(fields[:, :, None] * fields[:, None].conj())
    ratio = np.minimum(-20 * np.log10(np.abs(np.tan(np.radians(ellipticity))) + 1e-12), _LINEAR_DB)
    hand = "linear" if np.median(ratio) >= _LINEAR_DB else "left" if ellipticity[0] > 0 else "right"
    is_sure = hand == "linear" or np.all(ellipticity * ellipticity[0] > 0)
    direction = direction_interval(tilt, Note("nearly_circular"), tilt[:1])
    return TransmitPolarization(direction, central_interval(ratio, ratio[0]), hand if is_sure else None, frequency)


def _front_deg(sent: forward.Transmission, answer: Answer) -> float:
    """The azimuth of the greatest gain; of two that are about equal, the one nearer the antennas."""
    azimuths = np.arange(0.0, 360, 1)
    toward = answer.illumination["looks"][:, 0].mean(axis=0)
    nearness = toward[0] * np.cos(np.radians(azimuths)) + toward[1] * np.sin(np.radians(azimuths))
    return float(azimuths[np.argmax(sent.gain_dbi(azimuths) + 0.01 * nearness)])


def _as_the_dipoles(answer: Answer) -> TransmitPolarization | None:
    """Parallel dipoles send a linear field along themselves, whatever feeds them."""
    if len(answer.dipoles) != 1:
        return None
    return TransmitPolarization(answer.dipoles[0].slant_deg, Estimate(_LINEAR_DB, _LINEAR_DB, _LINEAR_DB), "linear")
