"""Each element's place, strength and chance of having failed."""

from collections.abc import Sequence

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.estimate.interval import central_interval
from invscat.estimate.result import MappedElement
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component
from invscat.model.arrangement import Arrangement
from invscat.model.problem import batch, member
from invscat.parts.fault import STATES, Fault, failures_in
from invscat.parts.free import Free
from invscat.parts.identifiability import one_element
from invscat.parts.lattice import Lattice
from invscat.parts.scatter import STRENGTH_PER_SIZE
from invscat.parts.wire_fields import echo_levels

_MOST_MAPPED = 256
_DRAWS, _LEVEL_DRAWS = 300, 39
# The prior standard deviation of an element's strength about the modelled one.
_STRENGTH_SPREAD = 0.5


def element_map(components: Sequence[Component], alternatives: Sequence[Component]) -> tuple[MappedElement, ...]:
    """The map from hypotheses that share a layout, likeliest first. Intervals also span the `alternatives`."""
    best = components[0].fit
    if not 1 < (best.model.count or 0) <= _MOST_MAPPED:
        return ()
    share, places, sizes = _DRAWS / sum(map(len, components)), [], []
    own = sum(round(share * len(component)) for component in components)
    for component in (*components, *alternatives):
        if count := round(share * len(component)):
            fit, draws = component.fit, {name: column[:count] for name, column in component.draws.items()}
            arrangement = fit.model.arrangement(fit.problem, fit.problem.channels[0], draws)
            places.append(np.broadcast_to(arrangement.centres, (arrangement.size, *arrangement.centres.shape[1:])))
            sizes += [] if arrangement.sizes is None or "half_length_m" in draws else [arrangement.sizes]
    # Unknown elements that scatter have their strengths among the parameters.
    strengths = np.exp(STRENGTH_PER_SIZE * np.vstack(sizes)) if len(sizes) == len(places) else _strengths(components[0])
    strengths, centres = strengths / np.median(strengths, axis=1, keepdims=True), np.concatenate(places)
    centres = centres - centres.mean(axis=1, keepdims=True) if best.model.is_built_up else centres
    columns = centres[..., 1], centres[..., 2], centres[..., 0], strengths
    return tuple(
        MappedElement(slot + 1, *(central_interval(one[:, number], np.median(one[:own, number])) for one in columns))
        for number, slot in enumerate(best.model.layout.occupied.tolist())
    )


def is_numbered_alike(fit: Fit, other: Fit) -> bool:
    """Whether two fits of free layouts have the same elements in the same order, groups and axes."""
    if not (layout := fit.model.find(Free)) or not (theirs := other.model.find(Free)):
        return False
    if [group.rule for group in layout.groups] != [group.rule for group in theirs.groups]:
        return False
    one, two = layout.wires(batch(fit.point)), theirs.wires(batch(other.point))
    return bool(np.all(np.abs(one.place - two.place) < one.size / 20))


def _strengths(component: Component) -> RealArray:
    """Draws (draw, element): the modelled level, plus what the residual holds of each element's own echo."""
    fit = component.fit
    if fit.model.is_built_up:
        # Its elements were free to differ, so the residual holds nothing more of them.
        draws = (batch(member(component.draws, index)) for index in range(min(len(component), _LEVEL_DRAWS)))
        return np.array(
            [echo_levels(fit.model.arrangement(fit.problem, fit.problem.thinned.channels[0], one)) for one in draws]
        )
    values, count = batch(fit.point), fit.model.count or 0
    precision, pull = np.eye(count) / _STRENGTH_SPREAD**2, np.zeros(count)
    for index, channel in enumerate(fit.problem.channels):
        arrangement = fit.model.arrangement(fit.problem, channel, values)
        echoes = one_element(fit.model).field(fit.problem, channel, values) * _delays(arrangement) * fit.carriers[index]
        recorded = echoes.real * channel.weight if channel.kind == "amplitude" else channel.render(echoes)
        matched, modes = fit.matches[index], fit.objective.modes[index]
        rows = np.vstack([recorded / fit.objective.noise(channel, values), matched.residual])
        rows = rows - (rows @ modes.conjugate * (1 - np.sqrt(matched.trust))) @ modes.shapes.T
        products = (rows[:-1].conj() @ rows.T).real
        precision, pull = precision + products[:, :-1], pull + products[:, -1]
    covariance, random = np.linalg.inv(precision), np.random.default_rng(fit.problem.options.seed)
    levels = echo_levels(arrangement) if "half_length_m" in values else np.ones(count)
    changes = random.multivariate_normal(covariance @ pull, covariance, _DRAWS, method="eigh", check_valid="ignore")
    return np.maximum(levels / np.median(levels) + changes, 0)


def _delays(arrangement: Arrangement) -> ComplexArray:
    """The factor (element, point) on an echo that comes from each element's place and not from the centre."""
    places = arrangement.centres[0].T[..., None]
    if not arrangement.distances:
        return np.exp(1j * np.sum(places * arrangement.slopes, axis=0))
    factor = np.ones((1, 1), dtype=complex)
    for side in (0, -1):
        distance = arrangement.distances[side]
        away = np.linalg.norm(distance * arrangement.looks[side] - places, axis=0)
        factor = factor * distance / away * np.exp(1j * (distance - away) * arrangement.channel.wavenumber)
    return factor


def fault_probabilities(components: Sequence[Component], best: Fit) -> tuple[dict[str, float], ...]:
    """Each slot's probability of each fault, given the `best` fit's slots. Only coupled wires are tried for faults."""
    layout = best.model.layout
    if not Fault.is_possible(best.problem, best.model):
        return ()
    alike = [c for c in components if c.fit.model.find(Lattice) and c.fit.model.layout.counts == layout.counts]
    odds = [dict.fromkeys((*STATES, "absent"), 0.0) for _ in range(layout.slots)]
    total = sum(component.probability for component in alike)
    for component in alike:
        model = component.fit.model
        states = dict.fromkeys(model.layout.missing, "absent") | failures_in(model)
        for slot, state in states.items():
            odds[slot][state] = min(odds[slot][state] + component.probability / total, 1.0)
    return tuple(odds)
