"""The natural frequencies of one loaded element, with their posterior."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.macro.shapes import DIPOLE
from forward.wire.mesh import LOWEST_REACH
from forward.wire.resonances import pole_search_points, poles
from forward.wire.table import response_table
from invscat.estimate.interval import central_interval
from invscat.estimate.result import NaturalFrequency
from invscat.inference.fit import Fit
from invscat.inference.posterior import POOLED_DRAWS, Component
from invscat.model.problem import Values, batch
from invscat.parts.direction import Crossed
from invscat.parts.free import Free
from invscat.parts.load import termination_of
from invscat.parts.point import PrintedElement
from invscat.parts.wire import DipoleElement

_DRAWS = 400
# The share by which an element's pole may differ from that of the wire that echoes like it.
_POLE_ERROR = 0.003
_POINTS = np.cos(np.linspace(0, np.pi, 16))
_NUMERATOR_TERMS = 6
# Coupling, which the model of printed elements lacks, moves a broader resonance by 10 to 25 %.
_LEAST_PRINTED_Q = 6.0
# A pole is reported if this share of the draws have a decaying one within this relative distance of it.
_LEAST_SHARE, _SAME_POLE = 0.8, 0.25


def natural_frequencies(
    components: Sequence[Component], others: Sequence[Component] = ()
) -> tuple[NaturalFrequency, ...]:
    """The likeliest element's poles in the band, lowest first, that nearly every draw has.

    Their intervals span the `others` too.
    """
    if components[0].fit.model.find(PrintedElement):
        return _printed(components, others)
    ringing = _of_dipoles(components)
    if not ringing or not (problem := ringing[0].fit.problem).has_band:
        return ()
    try:
        every = _poles(ringing[0].fit)
    except ValueError:
        # A tabulated load says nothing beyond its band, and poles need more than that.
        return ()
    in_band = [pole for pole in every if 0.8 * problem.band_hz[0] < pole.imag < problem.band_hz[1]]
    return tuple(filter(None, (_over_the_draws(pole, ringing, _of_dipoles(others)) for pole in in_band)))


def _over_the_draws(
    pole: complex, ringing: Sequence[Component], others: Sequence[Component]
) -> NaturalFrequency | None:
    """The pole with its intervals; None if many draws lack it, or if a tabulated load ends too near it."""
    try:
        drawn = np.concatenate([_followed(component, pole) for component in ringing])
        every = np.concatenate([drawn, *(_followed(component, pole) for component in others)])
    except ValueError:
        return None
    if np.mean((np.abs(drawn - pole) < _SAME_POLE * abs(pole)) & (drawn.real < 0)) < _LEAST_SHARE:
        return None
    frequency, q = (central_interval(of(every), np.median(of(drawn))) for of in (np.imag, _quality))
    return NaturalFrequency(frequency, q)


def has_one_kind_of_dipole(fit: Fit) -> bool:
    """Whether all its elements are alike, and are neither loops nor crossed dipoles of two lengths."""
    free, crossed = fit.model.find(Free), fit.model.find(Crossed)
    is_plain = not free or all(group.shape == DIPOLE for group in free.groups)
    return is_plain and not fit.model.is_unequal and (not crossed or crossed.are_alike)


def _of_dipoles(components: Sequence[Component]) -> list[Component]:
    return [c for c in components if c.fit.model.find(DipoleElement) and len(c) and has_one_kind_of_dipole(c.fit)]


def _quality(pole: ComplexArray) -> RealArray:
    return pole.imag / np.abs(2 * pole.real)


def _printed(components: Sequence[Component], others: Sequence[Component]) -> tuple[NaturalFrequency, ...]:
    frequency, q = map(
        central_interval, _printed_draws([*components, *others]), np.median(_printed_draws(components), 1)
    )
    low, high = components[0].fit.problem.band_hz
    is_measured = low < (frequency.value or 0) < high and (q.value or 0) > _LEAST_PRINTED_Q
    return (NaturalFrequency(frequency, q),) * is_measured


def _printed_draws(components: Sequence[Component]) -> RealArray:
    """Draws (2, draw) of the natural frequency and the Q, from the hypotheses that have printed elements."""
    own = [(c, element) for c in components if (element := c.fit.model.find(PrintedElement))]
    draws = [element.quantities(c.fit.problem, c.fit.model, c.draws) for c, element in own]
    return np.hstack([[one["natural_frequency_hz"], one["natural_q"]] for one in draws])


def _unwired(fit: Fit, values: Values) -> Values:
    """The values with any cable matched, since each echo from its far end would add a pole."""
    return termination_of(fit.model).matched(values) or values


def _poles(fit: Fit) -> ComplexArray:
    """The fitted element's poles as s/2π, in Hz."""
    table, h = response_table(DEFAULT_GAP_RATIO, LOWEST_REACH), fit.point["half_length_m"]
    rate, termination = SPEED_OF_LIGHT / (2 * np.pi * h), termination_of(fit.model)
    load = termination.across_gap(fit.problem, pole_search_points(table) * rate, _unwired(fit, batch(fit.point)))[0]
    return poles(table, fit.point["radius_m"] / h, np.broadcast_to(load, pole_search_points(table).shape)) * rate


def _followed(component: Component, pole: complex) -> ComplexArray:
    """Each draw's pole nearest to that one, from a rational fit to its element's echo about it."""
    fit, count = component.fit, max(len(component) * _DRAWS // POOLED_DRAWS, 1)
    draws = {name: column[:count] for name, column in component.draws.items()}
    half_width = float(np.clip(3 * abs(pole.real), 0.12 * pole.imag, 0.45 * pole.imag))
    frequency: RealArray = pole.imag + half_width * _POINTS
    echo = cast(DipoleElement, fit.model.element).alone(fit.problem, fit.model, frequency, _unwired(fit, draws))
    echo = echo / np.abs(echo).max(axis=1, keepdims=True)
    # echo × (u² + bu + c) = a polynomial, which is linear in b and c once the polynomials are projected out.
    rest = np.linalg.qr(np.vander(_POINTS, _NUMERATOR_TERMS), mode="complete")[0][:, _NUMERATOR_TERMS:]
    squared, *others = ((echo * _POINTS**power) @ rest for power in (2, 1, 0))
    b, c = (np.linalg.pinv(np.stack(others, axis=2)) @ -squared[..., None])[..., 0].T
    roots = 1j * (pole.imag + half_width * (-b + np.array([[1], [-1]]) * np.sqrt(b**2 - 4 * c)) / 2)
    nearest = np.take_along_axis(roots, np.abs(roots - pole).argmin(axis=0)[None], 0)[0]
    return nearest * np.exp(-_POLE_ERROR * draws.get("resonance_error", 0.0))
