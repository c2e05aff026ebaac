"""The good unit as a design: its fitted wires, and the residual that they leave in its data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

import forward
from forward.constants import ComplexArray
from invscat.errors import InputError
from invscat.estimate.as_built.findings import Run, UnitFindings, design_probabilities, run_of
from invscat.estimate.as_built.linearised import unit_of
from invscat.estimate.as_built.poses import AXES, Placing, Screen
from invscat.estimate.as_built.rigid import rigid_fit, solved_band
from invscat.estimate.as_built.symmetry import Numberings, numberings
from invscat.estimate.as_built.weighing import nominal_of, require_turntable, weigh_designs
from invscat.estimate.pipeline import problem_of
from invscat.estimate.verdict import judge
from invscat.estimate.wild_samples import weigh_without_wild_samples
from invscat.inference.fit import Fit, coarse_fit
from invscat.inference.posterior import Posterior
from invscat.measurement import Measurement, Source
from invscat.model.model import Model
from invscat.model.moves import with_parts
from invscat.model.notes import Note
from invscat.model.problem import Problem, batch
from invscat.model.tuning import ROUGH_FIT, SURE
from invscat.parts.description import describe
from invscat.parts.design.departures import Nominal
from invscat.parts.design.pose import Pose, orientation_name
from invscat.parts.design.solver import UnitSolver
from invscat.parts.design.unit import Unit
from invscat.parts.fault import Fault
from invscat.parts.free import Free
from invscat.parts.gain import FLAT, GENTLE, unknown_responses
from invscat.parts.strays import Strays
from invscat.parts.view import nominal_looks
from invscat.parts.wire import DipoleElement
from invscat.search.options import Options

# Unequal elements have about as many unknowns as a sweep or two has details. Other places then fit as well as the
# ones that the search met, and give a change to another element.
_FEWEST_VIEWS, _LAYOUT_FROM_A_SWEEP = 3, 0.5
# A dipole that stands for an element of unknown shape is this short, in wavelengths and in spacings, and this thin.
_STAND_IN_LENGTH, _STAND_IN_SPACINGS, _STAND_IN_RADIUS = 0.25, 0.6, 0.004


@dataclass(frozen=True)
class GoodChannel:
    """One channel of the good run, which recorded `shape` times the wires' field, plus `residual`, at each sample."""

    measurement: Measurement
    shape: ComplexArray
    residual: ComplexArray
    orientation_deg: float


@dataclass(frozen=True)
class Reference:
    """All that a comparison needs of the good unit.

    Attributes:
        probability: The probability that its elements are numbered correctly.
        distance_m: The distance to the antennas, if they are in the near field.
        numberings: The numberings that a symmetric design leaves open.
    """

    nominal: Nominal
    pose: Pose
    channels: tuple[GoodChannel, ...]
    distance_m: float | None
    run: Run
    label: str
    probability: float
    notes: tuple[str, ...]
    options: Options
    sources: tuple[Source, ...] = ()
    numberings: Numberings = ()

    @classmethod
    def of(cls, fit: Fit, label: str, probability: float = 1.0, notes: Sequence[str] = ()) -> "Reference":
        """The reference from a fit of a `Unit` to the good run."""
        unit, pose, options = unit_of(fit), fit.model.find(Pose), fit.problem.options
        assert pose is not None and isinstance(options, Options)
        nominal = replace(unit.nominal, target=unit.whole_target(fit.point), is_measured=True)
        own = [Note("unsure_layout", probability=probability)] * (probability < SURE)
        own += [Note("rough_fit", misfit=fit.misfit.least)] * (fit.misfit.least > ROUGH_FIT)
        own += [Note("either_end")] * (fit.problem.has_no_angle and not options.design)
        # What was stated of the good unit's shape is in its fit now.
        kept = Options(options.geometry, tolerance=options.tolerance, seed=options.seed, quick=True)
        distance, channels = fit.point.get("distance_m"), tuple(_recorded(fit))
        return cls(nominal, pose, channels, distance, run_of(fit), label, probability, (*notes, *own), kept)


def fit_reference(good: Sequence[Measurement], options: Options) -> Reference:
    """Fit the good unit: against the design if one is given and explains it, and otherwise blind."""
    require_turntable(problem := problem_of(good, options))
    fits = weigh_designs(problem)[0] if options.design else []
    components = Posterior.from_curvature(fits, options.seed).components if fits else ()
    designs = design_probabilities(components, [design.name for design in options.design])
    if sum(designs.values()) <= 0.5:
        return _blind_reference(problem, good[0].name, [Note("good_is_not_the_design")] * bool(designs))
    findings = UnitFindings(components)
    fit, changed = findings.best, findings.as_built(with_costs=False).changed
    notes = [Note("good_has_fault", label=fit.label)] * bool(changed)
    reference, orders = Reference.of(fit, fit.label, max(designs.values()), notes), numberings(fit)
    if len(reference.nominal.bodies) < len(findings.nominal.bodies):
        return replace(reference, probability=reference.probability * orders[0][0])
    return replace(reference, numberings=orders)


def _blind_reference(problem: Problem, name: str, notes: list[Note]) -> Reference:
    problem, fits = weigh_without_wild_samples(problem)
    judgement = judge(Posterior.from_curvature(fits, problem.options.seed).components)
    fit = judgement.leading[0].fit
    if not judgement.count.value or not fit.model.has_layout:
        raise InputError(
            f"{name}: the good unit's elements could not be counted, so none can be named; give its deck with "
            "--design, or see what 'invscat characterize' says"
        )
    notes += [Note("good_has_fault", label=fault.label)] if (fault := fit.model.find(Fault)) else []
    notes += [Note("not_wires")] * (fit.model.element.kind != "wire")
    alike = [c for c in judgement.leading if c.fit.model.has_layout]
    probability = sum(c.probability for c in alike if c.fit.model.layout.missing == fit.model.layout.missing)
    if fit.model.is_unequal and sum(channel.views for channel in problem.channels) < _FEWEST_VIEWS:
        probability = min(probability, _LAYOUT_FROM_A_SWEEP)
    return Reference.of(as_unit(fit), fit.label, probability, notes)


def as_unit(blind: Fit) -> Fit:
    """Refit a blind fit's target as a rigid design, in the same pose and under the same gain."""
    problem, model = blind.problem.whole, blind.model
    is_dipole = isinstance(model.element, DipoleElement)
    # An equivalent dipole is described only in outline, so it is taken for the wire that it is equivalent to.
    as_wires = model.with_(DipoleElement()) if is_dipole and model.element.kind != "wire" else model
    target = _of_wires(describe(problem, as_wires, blind.point), problem.shortest_wavelength)
    start = dict(_orientations(blind))
    if (free := model.find(Free)) and problem.has_incidence:
        target = numbered_along_rows(target, free, start["orientation_deg"])
    nominal = nominal_of(problem, target)
    start |= {name: value for name, value in blind.point.items() if name == "distance_m"}
    gains = [model.gain, *[GENTLE] * (model.gain == FLAT)]
    gains = gains if is_dipole or model.element.kind == "wire" else list(unknown_responses(problem.channels))
    up = AXES["x" if problem.is_grid else "z"]
    unit, channel = Unit(UnitSolver(nominal, solved_band(problem))), problem.thinned.channels[0]

    def strength(pose: Pose) -> float:
        return float(np.linalg.norm(Model().with_(unit, pose).field(problem, channel, batch(start))))

    # Where the data state no polarization, a blind fit takes the antennas to be aligned with the elements.
    pose = max((pose for pose in Screen(problem).poses(nominal) if pose.up == up), key=strength)
    placing = Placing(0.0, replace(pose, remounted=tuple(_orientations(blind))), start)
    rigid = max((rigid_fit(problem, unit, placing, gain) for gain in gains), key=lambda fit: fit.log_evidence)
    strays = {name: value for name, value in blind.point.items() if name.startswith("stray_")}
    return coarse_fit(problem, with_parts(rigid, *filter(None, [model.find(Strays)]), start=strays), 3)


def numbered_along_rows(target: forward.Target, layout: Free, orientation_deg: float) -> forward.Target:
    """Number each straight group from its end toward an incidence of -90°, as a regular row is numbered.

    The search may have found a group in either direction. The groups keep their order, and others their numbers.
    """
    turn, elements = np.exp(1j * np.radians(orientation_deg)), list(target.elements)
    for group, members in zip(layout.groups, layout.members(), strict=True):
        x, y, _ = np.subtract(elements[members][-1].centre, elements[members][0].centre)
        if group.rule.is_straight and (complex(x, y) * turn).imag < 0:
            elements[members] = elements[members][::-1]
    return replace(target, elements=[replace(one, name=str(number)) for number, one in enumerate(elements, 1)])


def _of_wires(target: forward.Target, wavelength: float) -> forward.Target:
    """The target with a short dipole for each element that has no wires. Surroundings without wires are dropped."""
    centres = np.array([element.centre for element in target.elements])
    length = min(_STAND_IN_LENGTH * wavelength, _STAND_IN_SPACINGS * KDTree(centres).query(centres, 2)[0][:, 1].min())
    arm, radius = np.array([0, 0, length / 2]), _STAND_IN_RADIUS * length
    elements = [
        one if one.wires else forward.Element(one.name, [forward.StraightWire(centre - arm, centre + arm, radius)])
        for one, centre in zip(target.elements, centres, strict=True)
    ]
    surroundings = [body for body in target.surroundings if body.wires]
    return replace(target, elements=elements, surroundings=surroundings, name="the good unit")


def _orientations(blind: Fit) -> Iterator[tuple[str, float]]:
    """For each channel, the name and value in degrees of the turn from the target's axes to the channel's."""
    problem = blind.problem.whole
    for channel in problem.channels:
        seen = blind.model.without("distance").arrangement(problem, channel, batch(blind.point)).looks[0]
        turn = np.arctan2(*nominal_looks(channel)[0][1::-1, 0, 0]) - np.arctan2(*seen[1::-1, 0, 0])
        own = blind.point.get("orientation_deg", 0.0) if channel.is_grid else np.degrees(turn)
        yield orientation_name(channel), float(own)


def _recorded(fit: Fit) -> Iterator[GoodChannel]:
    """Each channel's gain shape, with a geometric mean of one, and its residual without stray echoes."""
    problem = fit.problem
    for channel, carrier, residual in zip(problem.channels, fit.carriers, fit.residuals, strict=True):
        transfer = fit.model.transfer(problem, channel, batch(fit.point))[0]
        shape = carrier / transfer if channel.kind == "complex" else np.abs(carrier) + 0j
        shape = shape / np.exp(np.mean(np.log(np.abs(shape))))
        beyond = residual * channel.kept * shape / (carrier * channel.plain_weight)
        yield GoodChannel(channel.measurement, shape, beyond, fit.point[orientation_name(channel)])
