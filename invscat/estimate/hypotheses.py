"""Which hypotheses get their evidence computed: what the search found, unmodelled targets, and noise alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from scipy.special import softmax

from invscat.estimate.detuning import detuned_candidates
from invscat.estimate.solid import solid_fits
from invscat.inference.discrepancy import Discrepancy, discrepancy_about
from invscat.inference.fit import Fit, aligned, coarse_fit, refine, with_other_parts
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move
from invscat.model.problem import Problem
from invscat.model.tuning import (
    CLOSE_FIT,
    MOST_REFINED,
    PHASE_FAILS_ABOVE,
    REFINING_BUDGET,
    ROUGH_FIT,
    SPARSE_SCAN_ABOVE,
    WORTH_REFINING,
    WORTH_SEARCHING,
    WORTH_VARYING,
)
from invscat.parts.axes import why_unresolved
from invscat.parts.custom import CustomElement, CustomModel, custom_starts
from invscat.parts.gain import FLAT, Gain
from invscat.parts.identifiability import is_ambiguous, is_level
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mount import Mount
from invscat.parts.point import PointElement
from invscat.parts.strays import Clutter, Strays, with_more_strays
from invscat.parts.unmodelled import Buried, Diffuse, Unmodelled
from invscat.search.catalogue import GEOMETRIES, STARTS
from invscat.search.queue import Search, SearchSpace, Source
from invscat.search.watch import Watch

_UNIT_GAIN = Gain("", (1.0,), 1.0)


def weigh_hypotheses(problem: Problem, watch: Watch | None = None) -> list[Fit]:
    """Every hypothesis with its evidence, best first. Only magnitudes are fitted if no model matches the phase."""
    # First, so that a mistake in a user's function shows at once.
    own = _custom_fits(problem)
    search = _search(problem, watch)
    _add_stated_parts(search)
    solids = solid_fits(search.fits[0]) if search.has_echo and not problem.options.stated_parts else []
    fits = _weighed(search, own, solids)
    # An uncertain count may mean that the search stopped at a wrong fit, so the search is resumed.
    odds = softmax([fit.log_evidence for fit in fits])
    is_unsure = (
        odds @ [fit.model.count != fits[0].model.count or fit.model.is_unmodelled for fit in fits] > WORTH_SEARCHING
    )
    if not (is_unsure and search.has_echo):
        return fits
    known = set(search.fits)
    search.run(is_count_uncertain=True)
    best = search.rank(search.fits[0])
    is_new = any(fit not in known and search.rank(fit, WORTH_VARYING) < best for fit in search.fits)
    return _weighed(search, own, solids) if is_new else fits


def _weighed(search: Search, own: Sequence[Fit], solids: Sequence[Fit]) -> list[Fit]:
    """Refine the search's, the user's and the solid fits, add unmodelled targets and noise, and sort by evidence."""
    problem, has_echo = search.problem.as_measured, search.has_echo
    found = [fit for fit in search.fits if search.rank(fit)[0] == search.rank(search.fits[0])[0]]
    found = found[: None if has_echo and not search.watch.has_stopped else 2]
    pilot = max([found[0], *own[:1], *solids], key=lambda fit: fit.log_evidence)
    # A solid has many small terms that a coarse fit pays for but cannot use, so its margin is doubled.
    solids = [fit for fit in solids if fit.log_evidence > pilot.log_evidence - 2 * WORTH_REFINING]
    own_problem = own[0].problem if own else problem
    if pilot.misfit.structured_share > (SPARSE_SCAN_ABOVE if problem.channels[0].is_scan else 0.5):
        # The choice of samples depends on the data alone, so a user's model keeps the same ones.
        problem, own_problem = problem.sparse(), own_problem.sparse()
    if pilot.problem is not (of_pilot := own_problem if pilot in own else problem):
        pilot = coarse_fit(of_pilot, pilot.candidate, 0)
    discrepancy = discrepancy_about(pilot)
    fits = _refined(problem, found, discrepancy, 20 if has_echo else 4)
    # Refining can press a spare wire against another. Fits without that wire then stand in its place.
    if crowded := {fit.model.count for fit in fits if fit.is_crowded}:
        fewer = [fit for fit in found if (fit.model.count or 0) < min(count or 0 for count in crowded)]
        fits = [fit for fit in fits if not fit.is_crowded] or _refined(problem, fewer, discrepancy, 20) or fits
    fits += _refined(own_problem, own, discrepancy, 20) if own else []
    fits += [replace(refine(problem, fit.candidate, discrepancy.modes), plain_misfit=fit.misfit) for fit in solids]
    for suspect in detuned_candidates(max(fits, key=lambda fit: fit.log_evidence)) if has_echo else ():
        if all(fit.model != suspect.model for fit in fits):
            fits.append(refine(problem, suspect, discrepancy.modes))
    fits.sort(key=lambda fit: -fit.log_evidence)
    noise = refine(problem, Candidate(Model()), discrepancy.modes)
    # A fit that outweighs noise is always compared with unmodelled targets.
    is_contested = has_echo or fits[0].log_evidence > noise.log_evidence or fits[0].model.find(CustomElement)
    fits += [*(_unmodelled(fits, discrepancy) if is_contested else ()), noise]
    if all(channel.kind == "amplitude" for channel in problem.channels):
        fits.append(with_other_parts(noise, Model().with_(Buried(), _UNIT_GAIN)))
    return sorted((fit for fit in fits if np.isfinite(fit.log_evidence)), key=lambda fit: -fit.log_evidence)


def search_space(problem: Problem) -> SearchSpace:
    """The starts and moves for the problem's geometry."""
    geometry = GEOMETRIES[problem.options.geometry or "linear"]
    is_hidden = "spacing_m" in geometry.quantities and why_unresolved(problem)
    if is_hidden:
        return SearchSpace(geometry.sources(is_resolved=False), _lone_wire_moves, is_ambiguous)
    return SearchSpace(geometry.sources(), geometry.moves, is_ambiguous)


def _lone_wire_moves(fit: Fitted, effort: Effort) -> Iterator[Move]:
    """Where a row cannot be resolved, only the load and the gain of a single wire are varied."""
    if load := fit.model.find(LumpedLoad):
        yield from load.moves(fit, effort)
        yield from fit.model.gain.moves(fit, effort)


def fits_better_conjugated(fits: Sequence[Fit]) -> bool:
    """Whether a physical model fits far better once the data are conjugated.

    A wire's ringing comes after its first echo; under the other time convention it would come before.
    """
    best, problem = fits[0], fits[0].problem.whole
    if is_level(best) or (best.model.find(CustomElement) and best.misfit.least < CLOSE_FIT):
        return False
    is_physical = best.model.count and best.model.element.kind == "wire" and best.model.gain == FLAT
    if (is_physical and best.misfit.least < CLOSE_FIT) or not best.model.parts or problem.options.geometry != "linear":
        return False
    if not any(c.kind == "complex" and c.is_wideband and not c.is_scan for c in problem.channels) or why_unresolved(
        problem
    ):
        return False
    search = Search(mirrored := problem.with_complex_values(np.conj), search_space(mirrored))
    search.run(least_promise=STARTS[Effort.LOCAL])
    plain = [fit.misfit.value for fit in search.fits if fit.model.gain == FLAT]
    return min(plain, default=np.inf) < (0.5 * best.misfit.least if is_physical else 0.15)


def _search(problem: Problem, watch: Watch | None) -> Search:
    """Run the search. If no model fits a pattern's phase, the result may be a search of its magnitudes alone."""
    # A user's model is fitted to the data as they are, and coarse fits compare only on the same weights.
    search = Search(problem if problem.options.model else problem.levelled(), search_space(problem), watch)
    search.run()
    is_pattern = problem.has_phase and all(
        channel.has_many_views and not channel.is_scan for channel in problem.channels
    )
    if (
        search.watch.has_stopped
        or not is_pattern
        or (misfit := search.fits[0].misfit.least)
        < min(PHASE_FAILS_ABOVE, search.fits[0].model.element.unmodelled_misfit)
    ):
        return search
    magnitudes = Search(unphased := problem.with_complex_values(np.abs), search_space(unphased), watch)
    magnitudes.run(least_promise=1)
    if not magnitudes.has_echo or magnitudes.fits[0].misfit.least > misfit / 3:
        return search
    search.make(one_move("from the magnitudes", replace(magnitudes.fits[0].candidate, unplaced=True), steps=12))
    search.run()
    # A user's model was fitted with the phase, and evidence compares only on the same data.
    if problem.options.model or search.fits[0].misfit.least < 3 * magnitudes.fits[0].misfit.least + CLOSE_FIT:
        return search
    magnitudes.run()
    return magnitudes


def _add_stated_parts(search: Search) -> None:
    """Add any stated part that the best fit lacks. With a faint echo, the search may never have reached it."""
    options, tried = search.problem.options, set[Fit]()
    while search.lacks(search.fits[0]) and (fit := next((one for one in search.fits if one not in tried), None)):
        tried.add(fit)
        lacking = options.stated_parts - {part.name for part in fit.model.parts}
        kinds = [kind for kind in GEOMETRIES[options.geometry or "linear"].parts if kind.name in lacking]
        for move in (move for kind in kinds for move in kind.offers(fit, Effort.PARTS)):
            search.make(move)
        if len(tried) == MOST_REFINED:
            return


def _custom_fits(problem: Problem) -> list[Fit]:
    """Coarse fits of the user's own model, from a search of their own; empty if there is no such model."""
    if not isinstance(problem.options.model, CustomModel):
        return []
    instrument = replace(GEOMETRIES["linear"], parts=(Strays,))
    unstated = Problem(problem.channels, replace(problem.options, parts={}, priors=_of_the_instrument(problem)))
    sources = [Source(partial(custom_starts, effort=effort), promise) for effort, promise in STARTS.items()]
    search = Search(unstated, SearchSpace(sources, instrument.moves, lambda fit: False))
    search.run()
    return search.fits


def _of_the_instrument(problem: Problem) -> dict:
    """The user's priors on the mount, gain, noise and model error."""
    names = (*Mount.takes_priors, "gain", "noise", "model_error")
    return {name: prior for name, prior in problem.options.priors.items() if name in names}


def _refined(problem: Problem, coarse: Sequence[Fit], discrepancy: Discrepancy, steps: int) -> list[Fit]:
    """Refine the coarse fits that could still come first, favouring the best of each count; drop duplicate peaks."""
    if not coarse:
        return []
    close = [fit for fit in coarse if fit.log_evidence > coarse[0].log_evidence - WORTH_REFINING]
    firsts = list({fit.model.count: fit for fit in reversed(close)}.values())
    close.sort(key=lambda fit: -fit.log_evidence - WORTH_REFINING / 4 * (fit in firsts))
    # The coarse solver's own error can look like a part, so the best layout is also refined without optional parts.
    layout = coarse[0].model.roles.get("layout")
    bare = (
        fit for fit in coarse if fit.model.roles.get("layout") == layout and not any(p.name for p in fit.model.parts)
    )
    close[1:1] = [fit for fit in islice(bare, 1) if fit.misfit.least < ROUGH_FIT and fit not in close[:2]]
    fits: list[Fit] = []
    limit = problem.work + REFINING_BUDGET
    for rough in close[:MOST_REFINED]:
        is_another_count = len(fits) < 3 and all(fit.model.count != rough.model.count for fit in fits)
        is_new = not any(fit.holds(rough.model, rough.point, slack=0.005) for fit in fits)
        if is_new and (problem.work < limit or is_another_count):
            fits.append(replace(refine(problem, rough.candidate, discrepancy.modes, steps), plain_misfit=rough.misfit))
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.log_evidence):
        if not any(better.holds(fit.model, fit.point) or fit.holds(better.model, better.point) for better in kept):
            kept.append(fit)
    return kept


def _unmodelled(fits: Sequence[Fit], discrepancy: Discrepancy) -> list[Fit]:
    """Hypotheses that an unmodelled target gave the echo: one like a leading fit, clutter, or an irregular object."""
    problem, leading = fits[0].problem, [fit for fit in fits[:4] if fit.log_evidence > fits[0].log_evidence - 3]
    others = [with_other_parts(fit, fit.model.with_(part)) for fit in leading for part in Unmodelled.like(fit)]
    if strays := fits[0].model.find(Strays):
        others.append(with_other_parts(fits[0], fits[0].model.with_(Clutter(strays.counts))))
        others += [_only_clutter(fits[0], discrepancy)] if fits[0].model.find(Lattice) else []
    levels = {channel.suffix: level for channel, level in zip(problem.channels, discrepancy.levels, strict=True)}
    pairs = zip(problem.channels, discrepancy.irregular, strict=True)
    # The object's range and the trend of its level were taken from the data, so its prior is penalised for them.
    choices = np.prod([10 * max(channel.size / len(modes.variances), 1) for channel, modes in pairs])
    irregular = Model().with_(Diffuse(levels, float(choices)), _UNIT_GAIN)
    noise = {name: value for name, value in fits[0].point.items() if name.partition("[")[0] == "noise"}
    return [*others, refine(problem, Candidate(irregular, noise), discrepancy.irregular)]


def _only_clutter(best: Fit, discrepancy: Discrepancy) -> Fit:
    """The hypothesis of no array: the strongest point echo, and as many more as the residual shows."""
    problem, one = best.problem, Lattice((1,) * len(best.model.layout.counts))
    model = best.model.bare.with_(PointElement(), one, FLAT, Clutter((0,) * len(problem.channels))).tidied(problem)
    fit = coarse_fit(problem, aligned(problem, Candidate(model, best.point)))
    while more := with_more_strays(fit):
        fit = coarse_fit(problem, more)
    return refine(problem, fit.candidate, discrepancy.modes)
