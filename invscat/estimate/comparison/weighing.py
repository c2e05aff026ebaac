"""A suspect unit against a good one, which takes the place of a design."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from forward.constants import ComplexArray
from invscat.errors import InputError
from invscat.estimate.as_built.findings import UnitFindings, tags_of
from invscat.estimate.as_built.linearised import Linearised, unit_of
from invscat.estimate.as_built.poses import Placing, Screen
from invscat.estimate.as_built.result import STATES, AsBuilt
from invscat.estimate.as_built.rigid import fits_far_better, mended, rigid_fit, solved_band
from invscat.estimate.as_built.sensitivity import views_to_add
from invscat.estimate.as_built.weighing import require_turntable, weigh_placed
from invscat.estimate.comparison.reference import GoodChannel, Reference
from invscat.estimate.comparison.resampling import Resampler, coordinates_of
from invscat.estimate.comparison.result import Changes, ElementChange
from invscat.inference.fit import Fit, coarse_fit
from invscat.inference.posterior import Posterior
from invscat.measurement import FEWEST_SAMPLES, Measurement
from invscat.model.channels import MOST_SEPARATE_VIEWS, Channel, make_channels
from invscat.model.medium import refractive_index
from invscat.model.moves import with_parts
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.model.tuning import ROUGH_FIT, SURE
from invscat.parts.design.pose import orientation_name
from invscat.parts.design.solver import UnitSolver
from invscat.parts.design.unit import Unit

# Other zeros of a turntable that are tried if the good run's own does not fit.
_OTHER_ZEROS = 3
# With less probability than this, a unit like the good one has too few draws to describe.
_LEAST_LIKE = 0.05
_NOTABLE_SHARE, _FINER = 0.02, 4


def require_same_views(good: Sequence[Measurement], suspect: Sequence[Measurement]) -> None:
    """Refuse runs that cannot be compared, before the long fit."""
    require_sweeps([*good, *suspect])
    _paired([channel.measurement for channel in make_channels(good)], make_channels(suspect))


def require_sweeps(measurements: Sequence[Measurement]) -> None:
    """Refuse transients and scans."""
    for one in measurements:
        if one.kind == "transient" or one.position_m is not None:
            kind = "transient" if one.position_m is None else "scan"
            raise InputError(f"{one.name} is a {kind}; compare takes sweeps and patterns")


def weigh_changes(reference: Reference, suspect: Sequence[Measurement]) -> Changes:
    """Compare the suspect's measurements with the good unit."""
    require_sweeps(suspect)
    whole = make_channels(suspect)
    pairs = _paired([one.measurement for one in reference.channels], whole)
    goods = {channel.suffix: reference.channels[index] for index, channel in pairs}
    problem = Problem([channel for _, channel in pairs], reference.options, refractive_index(suspect))
    require_turntable(problem)
    left_out = 1 - sum(len(channel.data) for channel in problem.channels) / sum(len(one.data) for one in whole)
    notes = (*reference.notes, *[Note("left_out", share=left_out)] * (left_out > _NOTABLE_SHARE))
    fits = weigh_placed(problem, [_placed(reference, problem, goods)])
    components = Posterior.from_curvature(fits, reference.options.seed).components if fits else ()
    no_echo = sum(component.probability for component in components if not component.fit.model.parts)
    if sum(one.probability for one in components if not one.fit.model.is_unmodelled) - no_echo < _LEAST_LIKE:
        return _unlike(reference, no_echo > 0.5, notes)
    findings = UnitFindings(components, reference.run, reference.numberings)
    found, best = _as_sure_as(findings.as_built(with_costs=False), reference.probability), findings.best
    if found.status == "undecided" and reference.probability < SURE and not found.views_to_add_deg:
        # A finer tolerance names the views that would pin the elements down, in the good unit too.
        found = replace(found, views_to_add_deg=views_to_add(best, found.tolerance / _FINER)[0])
    return Changes(
        found.probabilities,
        tuple(ElementChange(element.tag, element.states) for element in found.elements),
        found.other_causes,
        float(1 - Linearised(best).spread_probabilities()[0]),
        reference.label,
        notes,
        found,
        reference.nominal.target,
        unit_of(best).whole_target(best.point),
    )


def _placed(reference: Reference, problem: Problem, goods: dict[str, GoodChannel]) -> Fit:
    """A rigid fit, as near to the good unit's mounting as the data allow, and with the good run carried over to it."""
    zeros = {orientation_name(channel): goods[channel.suffix].orientation_deg for channel in problem.channels}
    is_turned = any("azimuth_deg" in one.directions and one.views > MOST_SEPARATE_VIEWS for one in problem.channels)
    pose = replace(reference.pose, remounted=() if is_turned else tuple(zeros.items()))
    start = zeros | ({} if reference.distance_m is None else {"distance_m": reference.distance_m})

    @cache
    def shape(channel: Channel) -> ComplexArray:
        good = goods[channel.suffix]
        known, first = np.unique(good.measurement.axis, return_index=True)
        return np.interp(channel.frequency_hz, known, good.shape[first])

    unit = Unit(UnitSolver(reference.nominal, solved_band(problem)), shape=shape)
    best = rigid_fit(problem, unit, Placing(0.0, pose, start))
    if is_turned and best.misfit.most > ROUGH_FIT:
        others = Screen(problem).placings(reference.nominal, [pose], _OTHER_ZEROS)
        # A row looks the same from behind, with its elements in reverse order, so the nearer zero comes first.
        others.sort(key=lambda one: -np.cos(np.radians(one.start["orientation_deg"] - zeros["orientation_deg"])))
        for placing in others:
            if best.misfit.most > ROUGH_FIT:
                other = rigid_fit(problem, unit, replace(placing, start=start | placing.start))
                best = other if fits_far_better(other, best) else best
    best = mended(best)

    @cache
    def residual(channel: Channel) -> ComplexArray:
        good, name, wanted = goods[channel.suffix], orientation_name(channel), channel.measurement
        resampler, turn = Resampler(good.measurement), (best.point[name] - zeros[name] + 180) % 360 - 180
        return resampler.carried(good.residual, wanted, turn) * resampler.covers(wanted, turn)

    return coarse_fit(best.problem, with_parts(best, replace(unit_of(best), residual=residual)), 0)


def _as_sure_as(found: AsBuilt, probability: float) -> AsBuilt:
    """Scale the elements' changes by the `probability` that the good unit's numbering is right."""
    unsure, totals = found.probabilities["changed"] * max(1 - probability, 0), dict(found.probabilities)
    totals |= {"changed": totals["changed"] - unsure, "other": totals["other"] + unsure}
    elements = [
        replace(element, states={state: share * min(probability, 1) for state, share in element.states.items()})
        for element in found.elements
    ]
    causes = dict(sorted({**found.other_causes, "unsure": unsure}.items(), key=lambda pair: -pair[1]))
    is_sensitive = found.is_sensitive and probability >= SURE
    return replace(
        found, probabilities=totals, other_causes=causes, elements=tuple(elements), is_sensitive=is_sensitive
    )


def _unlike(reference: Reference, is_silent: bool, notes: tuple[str, ...]) -> Changes:
    target, states = reference.nominal.target, dict.fromkeys(STATES, 0.0)
    elements = tuple(ElementChange(tag, states) for tag in tags_of(target.elements))
    totals, causes = {"unchanged": 0.0, "changed": 0.0, "other": 1.0}, {"no_echo" if is_silent else "unknown": 1.0}
    return Changes(totals, elements, causes, 0.0, reference.label, notes, design=target)


def _paired(good: Sequence[Measurement], suspect: Sequence[Channel]) -> list[tuple[int, Channel]]:
    """What the good run covers of each of the suspect's channels, with the index of the good one that does so."""
    resamplers, pairs = list(map(Resampler, good)), []
    for number, channel in enumerate(suspect):
        covered = [resampler.covers(channel.measurement) for resampler in resamplers]
        # Runs that state no angle are paired in order.
        index = max(range(len(good)), key=lambda index: (covered[index].sum(), index == number))
        if covered[index].sum() >= FEWEST_SAMPLES:
            own = channel.measurement.select(covered[index])
            own = own if good[index].kind == "complex" else replace(own, values=np.abs(own.values))
            pairs.append((index, Channel(own, channel.suffix)))
    if not pairs:
        one, other = good[0], suspect[0].measurement
        raise InputError(
            f"the two runs share no view: {one.name} has {_extent(one)}, and {other.name} has {_extent(other)}; "
            "measure both over the same band and angles"
        )
    return pairs


def _extent(measurement: Measurement) -> str:
    columns = {name: getattr(measurement, name) for name in coordinates_of(measurement)}
    return ", ".join(f"{name} {c.min():g}" + f" to {c.max():g}" * bool(np.ptp(c)) for name, c in columns.items())
