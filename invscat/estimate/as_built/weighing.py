"""Which of the offered designs the unit is, if any: screen them all, place a few, and fit the best in full."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import forward
from forward.constants import SPEED_OF_LIGHT
from invscat.errors import InputError
from invscat.estimate.as_built.changes import weigh_changes
from invscat.estimate.as_built.linearised import unit_of, usual_spread
from invscat.estimate.as_built.poses import Placing, Screen
from invscat.estimate.as_built.rigid import fits_far_better, mended, rigid_fits, solved_band
from invscat.estimate.as_built.spikes import spike_notes, without_spikes
from invscat.inference.discrepancy import discrepancy_about
from invscat.inference.fit import Fit, coarse_fit, refine, with_other_parts
from invscat.model.model import Model
from invscat.model.moves import Candidate, with_parts
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.model.tuning import CLOSE_FIT, ROUGH_FIT, SUPPORTED_WITHIN, WORTH_REFINING
from invscat.parts.design.departures import Nominal
from invscat.parts.design.solver import UnitSolver
from invscat.parts.design.unit import SPREADS_IN_A_TOLERANCE, OtherAntenna, Unit

MOST_ELEMENTS, MOST_WAVELENGTHS = 128, 200
# Designs that get a rigid fit, a full one, and a search of every pose; and the poses that are lined up with the data.
_MOST_PLACED, _MOST_WEIGHED, _MOST_LEANING, _ALIGNED = 8, 4, 2, 6
# One missing element can double what the right design leaves, so those within this factor of the best go on.
_CLOSE = 2.5
# Above this misfit of a rigid fit, a few changes cannot make the design fit.
_ANOTHER_ANTENNA = 0.8
# Factors on the band: a design within the first is made for it, and one beyond the second has no resonance in it.
_NEAR, _FAR = 1.2, 5.0
# A design that leaves less than this share of the magnitudes' power is close enough to look no further.
_MATCHED = 0.05
# "None of them" is weighed for each hypothesis within this log evidence of the best.
_LEADING = 2.0
# Up to this many other explanations, within this log evidence of the best, go on to all the frequencies.
_MOST_OTHERS, _LIKELY = 3, 5.0
# How many elements are tried with far changes: on some of the frequencies, and then on all.
_SUSPECTS = 3, 1


def weigh_designs(problem: Problem) -> tuple[list[Fit], list[Note]]:
    """Hypotheses about the options' designs, with "none of them" and noise, best first; none if no design is close."""
    require_turntable(problem)
    screen, refusals = Screen(problem), []
    screened: dict[Nominal, list[Placing]] = {}
    for designs in _by_size(problem):
        if any(placings[0].loss < _MATCHED for placings in screened.values()):
            break
        for nominal in (nominal for design in designs for nominal in _nominals(problem, design)):
            try:
                _require_small(problem, nominal.target)
                screened[nominal] = screen.placings(nominal, screen.poses(nominal), _ALIGNED)
            except ValueError as error:
                refusals.append(f"{nominal.target.name}: {error}")
    if not screened:
        raise InputError(refusals[0])
    placed = _placed(problem, screen, screened)
    fits = weigh_placed(problem, placed) if placed else []
    notes = [Note("design_left_out", reason=reason) for reason in dict.fromkeys(refusals)]
    return fits, [*notes, *(spike_notes(fits[0].problem) if fits else ())]


def require_turntable(problem: Problem) -> None:
    """Refuse data that the wire solver cannot give."""
    if problem.index != 1 or any(channel.is_scan for channel in problem.channels):
        raise InputError("a unit is held against a design or a good unit by views at angles, in air; not by a scan")


def _placed(problem: Problem, screen: Screen, screened: dict[Nominal, list[Placing]]) -> list[Fit]:
    """Rigid fits of the designs that the unit could be, best first."""
    losses = {nominal: placings[0].loss for nominal, placings in screened.items()}
    close = sorted(
        (one for one in losses if losses[one] < _CLOSE * min(losses.values()) + 1e-3), key=losses.__getitem__
    )
    units = {nominal: Unit(UnitSolver(nominal, solved_band(problem))) for nominal in close[:_MOST_PLACED]}
    placed = list(
        map(mended, _closest([fit for one, unit in units.items() for fit in rigid_fits(problem, unit, screened[one])]))
    )
    likeliest = {design.name for design in next(filter(None, _by_size(problem)))}
    may_lean = [nominal for nominal in units if nominal.target.name in likeliest][:_MOST_LEANING]
    for nominal in may_lean if min(fit.misfit.least for fit in placed) > SUPPORTED_WITHIN else ():
        poses = screen.poses(nominal, leaning=True)
        if poses and (placings := screen.placings(nominal, poses, _ALIGNED))[0].loss < losses[nominal]:
            leaning = rigid_fits(problem, units[nominal], placings)
            if all(fits_far_better(leaning[0], fit) for fit in placed):
                placed = list(map(mended, leaning))
    return [fit for fit in _closest(placed) if fit.misfit.least < _ANOTHER_ANTENNA]


def _closest(fits: Sequence[Fit]) -> list[Fit]:
    fits = sorted(fits, key=lambda fit: -fit.log_evidence)[:_MOST_WEIGHED]
    return [fit for fit in fits if fit.misfit.least**2 <= _CLOSE * max(fits[0].misfit.most, ROUGH_FIT) ** 2]


def weigh_placed(problem: Problem, placed: Sequence[Fit]) -> list[Fit]:
    """Hypotheses as from `weigh_designs`, starting from rigid fits that are given best first."""
    # Many views place every element, and a wide prior lets the first fit get there. One sweep needs the prior's help.
    spread = usual_spread(problem.options.tolerance) * (1 if problem.is_swept else SPREADS_IN_A_TOLERANCE)
    starts, leader = [[with_parts(fit, replace(unit_of(fit), spread=spread))] for fit in placed], placed[0]
    # The search is made on some of the frequencies, and only its leaders go on to all.
    for stage, suspects in enumerate(_SUSPECTS):
        data = without_spikes(problem, leader)
        if stage and _is_same(data, leader.problem):
            break
        data = data if stage else data.thinned
        # Shaped after a good run's residual too, the discrepancy could cancel that run's noise.
        discrepancy = discrepancy_about(
            coarse_fit(data, with_parts(leader, replace(unit_of(leader), residual=None)), 0)
        )
        found: list[list[Fit]] = []
        for own in starts:
            # Once a unit is sound in one pose, another cannot change the answer.
            if not any(_is_sound(earlier[0], own[0].model) for earlier in found if earlier):
                found.append(weigh_changes(data, own, discrepancy.modes, suspects))
        fits = sorted((fit for own in found for fit in own), key=lambda fit: -fit.log_evidence)
        if not fits or (leader := fits[0]).misfit.least > SUPPORTED_WITHIN:
            return []
        found = [own for own in found if own and own[0].log_evidence > leader.log_evidence - WORTH_REFINING]
        starts = list(map(_distinct, found))
    leading = [fit for fit in fits[:2] if fit.log_evidence > leader.log_evidence - _LEADING]
    fits += [with_other_parts(fit, fit.model.with_(OtherAntenna())) for fit in leading]
    fits.append(refine(leader.problem, Candidate(Model()), discrepancy.modes))
    return sorted((fit for fit in fits if np.isfinite(fit.log_evidence)), key=lambda fit: -fit.log_evidence)


def _is_sound(fit: Fit, like: Model) -> bool:
    """Whether it is a close fit of that model's design, with no change."""
    unit, other = unit_of(fit), like.find(Unit)
    return bool(other and other.nominal is unit.nominal and not unit.changes and fit.misfit.least < CLOSE_FIT)


def _is_same(one: Problem, other: Problem) -> bool:
    return all(np.array_equal(a.kept, b.kept) for a, b in zip(one.channels, other.channels, strict=True))


def _distinct(fits: Sequence[Fit]) -> list[Candidate]:
    """The best fit, and likely ones with other changes that adding one change to the best would not reach."""
    own = unit_of(fits[0])
    likely = [fit for fit in fits if fit.log_evidence > fits[0].log_evidence - _LIKELY]
    others = [fit for fit in likely if not own.changes <= unit_of(fit).changes or own.failures != unit_of(fit).failures]
    return [fit.candidate for fit in (fits[0], *others[:_MOST_OTHERS])]


def nominal_of(problem: Problem, design: forward.Target) -> Nominal:
    """The design as a `Nominal` at its design frequency; or at the middle of the data's band, if that is far off."""
    low, high = problem.band_hz
    frequency = next(iter(getattr(design, "frequency_hz", ())), 0.0)
    return Nominal.of(design, SPEED_OF_LIGHT / (frequency if low / 2 < frequency < 2 * high else (low + high) / 2))


def _by_size(problem: Problem) -> list[list[forward.Target]]:
    """The designs that are made for the data's band; and then those that could still resonate in it, or else all."""
    designs, (low, high) = problem.options.design, problem.band_hz
    near, far = list[forward.Target](), list[forward.Target]()
    for design in designs:
        half_wave_hz = SPEED_OF_LIGHT / (2 * np.median([element.length for element in design.elements]))
        own = (half_wave_hz, *getattr(design, "frequency_hz", ())[:1])
        if low / _FAR < half_wave_hz < high * _FAR / 2:
            (near if any(low / _NEAR < one < high * _NEAR for one in own) else far).append(design)
    return [near, far] if near or far else [list(designs)]


def _nominals(problem: Problem, design: forward.Target) -> Iterator[Nominal]:
    """The design with its ground and without, unless the user said which."""
    if (load := problem.options.termination) is not None:
        design = replace(design, ports=[replace(port, termination=load) for port in design.ports])
    stated = problem.options.parts.get("ground")
    grounds = [design.ground, None] if stated is None else [design.ground if stated else None]
    return (nominal_of(problem, replace(design, ground=ground)) for ground in dict.fromkeys(grounds))


def _require_small(problem: Problem, design: forward.Target) -> None:
    wavelengths = sum(wire.length for wire in design.wires) / problem.shortest_wavelength
    if design.count > MOST_ELEMENTS or wavelengths > MOST_WAVELENGTHS:
        raise ValueError(
            f"it has {design.count} elements, and {wavelengths:.3g} wavelengths of wire at the data's highest "
            f"frequency; a fit takes at most {MOST_ELEMENTS} and {MOST_WAVELENGTHS}. Check its units"
        )
