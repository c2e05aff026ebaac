"""What the geometry of a measurement lets it see of a fitted layout."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.model import Model
from invscat.model.moves import Fitted, residual_image
from invscat.model.notes import Note
from invscat.model.problem import batch
from invscat.model.tuning import CLOSE_FIT, ROUGH_FIT, SURE
from invscat.parts.axes import counts_along, seen_axes
from invscat.parts.gain import Gain
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import LumpedLoad, Termination
from invscat.parts.wire_fields import is_coupled

# Below this share of the element's strongest echo, a direction shows nothing of the layout.
_FAINTEST = 0.03
# An echo is faint if its whole energy is below this many times one sample's noise.
_FAINT_ENERGY = 150
_NARROWEST_BAND_FOR_SINGLE = 0.2
# In turns of the phase step: below this a row echoes as a solid does, and close wires can fit any plate.
_DENSE_BELOW = 0.7
# A channel whose fitted echo has less energy than this many samples of its residual holds only noise.
_LEAST_ENERGY = 15
# A grid's views must reach this sine from the normal to tell one element along an axis from a few close ones.
_LEAST_SINE_FOR_SINGLE = 0.6
# A gain of more terms than this can follow the lobes of a short row, which then fits as one element.
_MOST_GAIN_TERMS_FOR_SINGLE = 14


@lru_cache(maxsize=16)
def envelopes(fitted: Fitted, axis: int) -> list[ComplexArray]:
    """In each channel, the fitted field with one element along that axis and no conductors near it."""
    counts = tuple(1 if index == axis else count for index, count in enumerate(fitted.model.layout.counts))
    kept = [p for p in fitted.model.parts if p.role not in ("scatter", "fault", "distance") and not p.has_own_echo]
    model = replace(fitted.model, parts=tuple(kept)).with_(replace(fitted.model.layout, counts=counts, missing=()))
    model = _unwired(model)
    return [model.field(fitted.problem, channel, batch(fitted.point))[0] for channel in fitted.problem.channels]


def _unwired(model: Model) -> Model:
    """The model with shorted elements in place of a feed network, which would need the whole array."""
    termination = model.find(Termination)
    return model.with_(LumpedLoad("short")) if termination and termination.is_shared else model


def suspect_slots(fitted: Fitted, most: int) -> list[int]:
    """Up to `most` occupied slots at which the residual best matches one element's echo."""
    layout = lattice_of(fitted.model)
    single, values = one_element(fitted.model), batch(fitted.point)
    echoes = [single.field(fitted.problem, channel, values)[0] for channel in fitted.problem.channels]
    power = residual_image(fitted, layout.slot_centres(values)[0, layout.occupied], echoes)
    return layout.occupied[np.argsort(-power)[:most]].tolist()


def one_element(model: Model) -> Model:
    """The model of one element at the centre, with no surroundings except a ground plane."""
    roles = ("element", "termination", "axis", "view", "polarization", "direction", "leakage", "distance")
    kept = Model(tuple(part for part in model.parts if part.role in roles or part.name == "ground"))
    return _unwired(kept.with_(replace(model.layout, counts=(1,) * len(model.layout.counts), missing=())))


def visible_slopes(fitted: Fitted, axis: int) -> list[RealArray]:
    """In each channel, the phase in rad/m along the axis, at the points where one element's echo is visible."""
    slopes = []
    for index, channel in enumerate(fitted.problem.channels):
        envelope = np.abs(envelopes(fitted, axis)[index] * fitted.carriers[index])
        residual = fitted.residuals[index]
        noise = np.sqrt(np.mean(np.abs(residual) ** 2)) + 1e-12
        # A channel that holds only noise sees nothing, whatever the element would return.
        if np.sum(np.abs(channel.data - residual) ** 2) > _LEAST_ENERGY * noise**2:
            level = np.abs(channel.data - residual).max() / noise
            visible = envelope > envelope.max() * max(_FAINTEST, min(0.7 / level, 0.5))
            arrangement = fitted.model.arrangement(fitted.problem, channel, batch(fitted.point))
            slopes.append(np.abs(arrangement.slopes[1 + axis, 0, visible]))
    return slopes or [np.zeros(1)]


def turns_in_view(fitted: Fitted, axis: int) -> list[RealArray]:
    """`visible_slopes` as the phase step from one element to the next, in turns."""
    pitch = lattice_of(fitted.model).pitch(axis, batch(fitted.point))[0]
    return [slope * pitch / (2 * np.pi) for slope in visible_slopes(fitted, axis)]


def sees_lobe(fitted: Fitted, axis: int) -> bool:
    """Whether the data hold a grating lobe of that axis, other than the specular one."""
    count, turns = fitted.model.layout.counts[axis] or 1, np.concatenate(turns_in_view(fitted, axis))
    return count > 1 and bool(np.any((turns > 0.5) & (np.abs(turns - np.rint(turns)) < min(0.5 / count + 0.01, 0.12))))


def has_lobe_in_view(fitted: Fitted) -> bool:
    """Whether the data hold a grating lobe of any axis, other than the specular one."""
    return any(sees_lobe(fitted, axis) for axis in seen_axes(fitted.problem))


@lru_cache(maxsize=16)
def is_ambiguous(fitted: Fitted) -> bool:
    """Whether very different layouts may fit almost alike: the echo is faint, or spans under one lobe period."""
    problem = fitted.problem
    if not fitted.model.find(Lattice) or not seen_axes(problem):
        return False
    if echo_energy(fitted) < _FAINT_ENERGY:
        return True
    if fitted.model.is_unequal:
        return False
    if fitted.model.count == 1:
        return problem.is_narrow and problem.is_swept
    spans = [np.ptp(turns) for axis in seen_axes(problem) for turns in turns_in_view(fitted, axis)]
    return bool(problem.is_narrow and max(spans) < 1) or not has_lobe_in_view(fitted)


def echo_energy(fitted: Fitted) -> float:
    """The fitted echo's energy over one sample's residual. Magnitudes lose their mean, which noise gives too."""
    energy = 0.0
    for channel, residual in zip(fitted.problem.channels, fitted.residuals, strict=True):
        data = channel.data - channel.data.mean() * (channel.kind == "amplitude")
        energy += float(np.sum(np.abs(data) ** 2) - np.sum(np.abs(residual) ** 2))
    return energy / fitted.misfit.mean_square


def is_level(fitted: Fitted) -> bool:
    """Whether the fitted echo has one magnitude along every sweep, and so shows neither an element nor a row."""
    pairs = list(zip(fitted.problem.channels, fitted.residuals, strict=True))
    if not all(channel.is_wideband and channel.views == 1 for channel, _ in pairs):
        return False
    echoes = (np.abs(channel.data - residual) / channel.weight for channel, residual in pairs)
    return all(echo.std() < CLOSE_FIT * echo.mean() for echo in echoes)


def why_uncounted(fitted: Fitted, axis: int, probability: float) -> Note | None:
    """Why the data do not give the number of elements along an axis, found with that probability; None if they do."""
    problem, model = fitted.problem, fitted.model
    count, names, is_grid = model.layout.counts[axis], lattice_of(model).axes[axis], len(model.layout.counts) > 1
    facts = {"axis": names.letter, "count": names.count, "spacing": names.spacing, "cut": 90 * axis}
    if axis not in seen_axes(problem):
        return Note("axis_not_seen", **facts)
    if count is not None and len(counts_along(problem, axis)) == 1 and (is_grid or fitted.misfit.least < CLOSE_FIT):
        return None
    if count == 1:
        return _why_not_single(fitted, axis, facts)
    width = float(model.layout.width(axis, batch(fitted.point))[0])
    size = "" if problem.has_no_angle else Note("about_wide", width=width)
    if count is None:
        return Note("solid_along" if is_grid else "solid", size=size, **facts)
    if sees_lobe(fitted, axis) or names.spacing in problem.options.priors:
        return None
    # Without a lobe, coupling still shows the spacing of wires that fit closely.
    is_dense = np.concatenate(turns_in_view(fitted, axis)).max() < _DENSE_BELOW and count > 3 and not model.is_unequal
    is_close = fitted.misfit.least < (CLOSE_FIT / 4 if is_dense else ROUGH_FIT)
    # A pattern gives the width whatever the count, so that many counts share its probability.
    is_sure = probability > SURE or count <= 3 or (problem.is_swept and (not is_dense or count <= 12))
    if model.element.kind != "unknown" and is_coupled(model) and is_close and is_sure:
        return None
    return Note("no_lobe_along" if is_grid else "no_lobe", size=size, **facts)


def _why_not_single(fitted: Fitted, axis: int, facts: dict) -> Note | None:
    problem = fitted.problem
    if len(fitted.model.layout.counts) > 1:
        reach = np.concatenate(visible_slopes(fitted, axis)).max() * problem.shortest_wavelength / (4 * np.pi)
        return None if reach > _LEAST_SINE_FOR_SINGLE else Note("little_off_normal", **facts)
    if any(channel.has_many_views for channel in problem.channels):
        return None
    if problem.fractional_bandwidth < _NARROWEST_BAND_FOR_SINGLE:
        return Note("too_narrow_for_single")
    gain = fitted.model.find(Gain)
    return Note("too_long_for_single") if gain and len(gain.spreads) > _MOST_GAIN_TERMS_FOR_SINGLE else None
