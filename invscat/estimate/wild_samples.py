"""Which samples the likelihood takes as wild: first those that their neighbours show, then those that a fit does."""

from collections.abc import Iterator
from dataclasses import replace

from invscat.estimate.hypotheses import weigh_hypotheses
from invscat.inference.fit import Fit
from invscat.measurement import Measurement
from invscat.model.medium import in_medium
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.model.tuning import BUILT_WITHIN
from invscat.prepare.wild_samples import Mask, find_wild, find_wild_beside, interpolated, named
from invscat.search.watch import Watch


def weigh_without_wild_samples(problem: Problem, watch: Watch | None = None) -> tuple[Problem, list[Fit]]:
    """The problem with its wild samples discounted, and every hypothesis with its evidence on the rest."""
    problem = problem.discounting([find_wild(channel.measurement) for channel in problem.channels])
    fits = weigh_hypotheses(problem, watch)
    # Beside a fit that is far off, a sample's large residual says nothing of the sample.
    if (
        best := next(fit for fit in fits if not fit.model.is_unmodelled)
    ).misfit.least > BUILT_WITHIN and problem.is_imaged:
        return problem, fits
    if watch and watch.has_stopped:
        return problem, fits
    revised = problem.discounting(_wild_beside(best))
    return (problem, fits) if revised is problem else (revised, weigh_hypotheses(revised, watch))


def _wild_beside(fit: Fit) -> list[Mask]:
    whole = fit.on_all_data
    return [
        find_wild_beside(c.measurement, c.in_measured_units(matched.prediction[0]), ~c.kept)
        for c, matched in zip(whole.problem.channels, whole.matches, strict=True)
    ]


def discount_notes(problem: Problem) -> Iterator[Note]:
    """A note for each channel that has wild samples, naming them."""
    for channel in problem.channels:
        if count := len(channel.data) - channel.size:
            places = named(in_medium(channel.measurement, problem.index), ~channel.kept)
            yield Note("discounted", name=channel.measurement.name, count=count, s="s" * (count > 1), places=places)


def repaired(measurement: Measurement) -> Measurement:
    """The measurement with its wild samples interpolated, for the recipes, which cannot discount them."""
    wild = find_wild(measurement)
    return replace(measurement, values=interpolated(measurement, wild)) if wild.any() else measurement
