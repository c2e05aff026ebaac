"""The one path from measurements to an Answer."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from forward.threads import threads_for_pieces
from invscat.errors import InputError
from invscat.estimate.alternatives import alternatives_of
from invscat.estimate.as_built.findings import design_probabilities
from invscat.estimate.as_built.weighing import weigh_designs
from invscat.estimate.curves import fitted_curves
from invscat.estimate.design_answer import with_design
from invscat.estimate.echo_poles import with_echo_poles
from invscat.estimate.findings import answer_from
from invscat.estimate.groups import with_groups
from invscat.estimate.hypotheses import fits_better_conjugated
from invscat.estimate.in_medium import answer_in_medium
from invscat.estimate.recipes import apply_recipes
from invscat.estimate.result import Answer, Count, Explanation
from invscat.estimate.target import with_target
from invscat.estimate.verdict import judge
from invscat.estimate.warnings import advice_on, warnings_on
from invscat.estimate.wild_samples import discount_notes, repaired, weigh_without_wild_samples
from invscat.inference.posterior import Component, Posterior, sample
from invscat.inference.sampling import Chain
from invscat.measurement import Measurement
from invscat.model.channels import make_channels
from invscat.model.medium import into_medium, refractive_index
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.model.statements import Statements
from invscat.parts.design.unit import Unit
from invscat.search.catalogue import GEOMETRIES
from invscat.search.options import Options, require_design
from invscat.search.watch import Watch

Progress = Callable[[str, float], None]

_CHECKPOINT_INTERVAL_S = 10
_EXPLANATIONS_SHOWN = 8


def problem_of(measurements: Sequence[Measurement], options: Statements, shorten: bool = True) -> Problem:
    """The problem for these measurements. Unless the geometry is stated, it is chosen from their columns."""
    name = options.geometry or ("planar" if any(one.theta_deg is not None for one in measurements) else "linear")
    index = refractive_index(measurements)
    in_units = [key for key in options.priors if into_medium(key, index) != 1]
    in_units += ["load"] * (index != 1 and not isinstance(options.load, str | None))
    if in_units:
        raise InputError(f"with a velocity, only lengths and angles can be stated; drop {in_units[0]}")
    return GEOMETRIES[name].prepare(
        Problem(make_channels(measurements, shorten), replace(options, geometry=name), index)
    )


def estimate(
    measurements: Measurement | Sequence[Measurement],
    options: Options,
    earlier: Sequence[Chain] = (),
    watch: Watch | None = None,
    checkpoint: Callable[[Answer], None] | None = None,
) -> Answer:
    """Search, weigh and sample, going on from `earlier` chains. `checkpoint` gets an incomplete answer now and then."""
    given = (measurements,) if isinstance(measurements, Measurement) else measurements
    if not (isinstance(given, list | tuple) and given and all(isinstance(one, Measurement) for one in given)):
        raise InputError("characterize takes a Measurement or a list of them; get one with invscat.read(path)")
    if isinstance(options.model, str):
        raise InputError(
            f"a saved result holds the name of its model ({options.model!r}) but never its code; "
            "in Python, pass the model again: invscat.extend(result, model=...)"
        )
    require_design(options, bool(options.design))
    watch = watch or Watch()
    # Trials far out in the priors overflow, and are discarded.
    with threads_for_pieces(), np.errstate(all="ignore"):
        watch.report("searching", 0.0)
        problem = problem_of(given, options)
        fits, notes = weigh_designs(problem) if options.design else ([], [])
        posterior = Posterior.from_curvature(fits, options.seed) if fits else Posterior(())
        designs = design_probabilities(posterior.components, [design.name for design in options.design])
        if sum(designs.values()) > 0.5:
            problem = fits[0].problem
        else:
            problem, fits = weigh_without_wild_samples(problem, watch)
            notes = [Note("not_the_design")] * bool(designs) + [note for note in notes if note != "spikes"]
            notes += [
                *discount_notes(problem),
                *[Note("conjugated")] * (not watch.has_stopped and fits_better_conjugated(fits)),
            ]
            notes += [Note("phase_dropped")] * (problem.has_phase and not fits[0].problem.has_phase)
            posterior = Posterior.from_curvature(fits, options.seed)

        def answer_of(posterior: Posterior) -> Answer:
            return with_design(
                replace(_answer(problem, posterior, given, notes), designs=designs), posterior.components
            )

        if watch.has_stopped:
            return _unfinished(answer_of(posterior))
        # Where nothing will be estimated, there is nothing to sample.
        if options.quick or judge(posterior.components).verdict == "unexplained":
            return answer_of(posterior)
        saved = -float("inf")
        for share, so_far in sample(fits, options.effective_samples, options.seed, earlier):
            watch.report("sampling", share)
            if watch.is_overdue and share < 1:
                return replace(answer_of(so_far()), complete=False)
            if checkpoint and share < 1 and time.monotonic() - saved > _CHECKPOINT_INTERVAL_S:
                checkpoint(replace(answer_of(so_far()), complete=False))
                saved = time.monotonic()
        return answer_of(so_far())


def _unfinished(answer: Answer) -> Answer:
    """The answer of a stopped search. Probabilities are halved, to leave half for the models that were not reached."""

    def halved(count: Any) -> Any:
        is_weighed = isinstance(count, Count) and count.probability is not None
        return replace(count, probability=count.probability / 2) if is_weighed else count

    return replace(
        answer,
        count=halved(answer.count),
        estimates={name: halved(one) for name, one in answer.estimates.items()},
        count_probabilities={count: share / 2 for count, share in answer.count_probabilities.items()},
        explanations=tuple(replace(one, probability=one.probability / 2) for one in answer.explanations),
        alternatives=tuple(replace(one, probability=one.probability / 2) for one in answer.alternatives),
        scene={name: replace(part, probability=part.probability / 2) for name, part in answer.scene.items()},
        warnings=(Note("search_stopped"), *answer.warnings),
        complete=False,
    )


def _answer(problem: Problem, posterior: Posterior, given: Sequence[Measurement], notes: Sequence[Note]) -> Answer:
    """The full answer from a posterior: estimates, warnings, advice, alternatives and fitted curves."""
    judgement = judge(posterior.components)
    answer, findings = answer_from(problem, posterior.components, judgement)
    warnings = [*(warning for channel in problem.channels for warning in channel.measurement.warnings), *notes]
    if findings:
        answer = with_target(answer, next(c for c in findings.leading if c.fit is findings.best))
        answer = with_groups(answer, findings)
        warnings += [
            *warnings_on(answer, findings),
            *posterior.notes,
            *[Note("not_converged")] * (not posterior.converged),
        ]
    # For unexplained data, show the closest modelled target, since an unmodelled one has no shape to draw.
    shown = next(c for c in (*judgement.leading, *posterior.components) if not c.fit.model.is_unmodelled)
    lacking = problem.options.stated_parts - {part.name for part in shown.fit.model.parts}
    if lacking and shown.fit.model.has_layout:
        warnings.append(Note("stated_part_left_out", parts=sorted(lacking)))
    answer = replace(
        answer,
        warnings=tuple(warnings),
        advice=tuple(advice_on(answer, findings)),
        explanations=tuple(map(_explanation, _worth_showing(posterior.components))),
        alternatives=alternatives_of(_worth_showing(posterior.components)),
        recipes=apply_recipes(list(map(repaired, given)))
        if _has_recipes(problem) and not shown.fit.model.find(Unit)
        else (),
        curves=fitted_curves(shown, problem.options.seed),
        chains=posterior.chains,
        measurements=tuple(given),
        options=cast(Options, problem.options),
    )
    answer = answer_in_medium(answer, problem.index)
    # An antenna that was built up from an image is known wire by wire, and the poles of its echo are slow to find.
    return answer if findings and findings.best.model.is_built_up and problem.is_imaged else with_echo_poles(answer)


def _has_recipes(problem: Problem) -> bool:
    return problem.options.geometry == "linear" and problem.index == 1 and not problem.channels[0].is_scan


def _worth_showing(components: Sequence[Component]) -> list[Component]:
    """The likely hypotheses, and however unlikely, the best of each other count or kind of target."""
    shown: dict[object, Component] = {}
    for component in components:
        model = component.fit.model
        key = component.fit if component.probability > 0.005 else None
        kind = (model.count, model.is_unmodelled, model.has_layout)
        shown.setdefault(kind if kind not in shown else key or kind, component)
    return list(shown.values())[:_EXPLANATIONS_SHOWN]


def _explanation(component: Component) -> Explanation:
    fit, problem = component.fit, component.fit.problem
    has_spacing = fit.model.count and problem.without_angle != problem.channels
    return Explanation(
        label=fit.label,
        probability=component.probability,
        count=fit.model.count,
        spacing_m=fit.point.get("spacing_m") if has_spacing else None,
        misfit=fit.misfit.value if fit.model.parts and not fit.model.is_unmodelled else None,
    )
