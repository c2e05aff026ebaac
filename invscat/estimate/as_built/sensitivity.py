"""The smallest change that the data would have shown, and the views that would show a smaller one."""

from dataclasses import replace

import numpy as np

from forward.constants import RealArray
from invscat.estimate.as_built.linearised import unit_of
from invscat.inference.fit import Fit
from invscat.measurement import VIEW_FIELDS, Measurement
from invscat.model.arrangement import Solver
from invscat.model.channels import Channel
from invscat.model.problem import Problem
from invscat.parts.design.departures import PLACES, Change
from invscat.parts.design.pose import Pose

# In standard deviations: a 95 % interval excludes zero 95 % of the time for a change of this size.
_SHOWN = 1.96 + 1.645
# In standard deviations of a large change. Beyond it, derivatives say nothing.
_LARGEST_LIMIT = 3.0
_ANGLES_DEG, _MOST_VIEWS, _MOST_FREQUENCIES = np.arange(-165.0, 181.0, 15.0), 8, 41


def limits(fit: Fit, covariance: RealArray | None = None) -> dict[Change, float | None]:
    """The smallest detectable size of each continuous departure, with no prior on it and all others free."""
    unit, variances = unit_of(fit), np.diag(fit.covariance if covariance is None else covariance)
    variance_of, found = dict(zip(fit.objective.names, variances, strict=True)), {}
    for change, spread in unit.spreads(fit.problem).items():
        if change.body >= 0:
            limit = _SHOWN * spread / np.sqrt(max(1 / variance_of[change.name] - 1, 1e-12))
            found[change] = float(limit) if limit < _LARGEST_LIMIT * unit.large(fit.problem, change) else None
    return found


def shortfall(fit: Fit, tolerance: float, covariance: RealArray | None = None) -> float:
    """The largest ratio of limit to tolerance, over the elements' lengths and spacings."""
    unit, known = unit_of(fit), limits(fit, covariance)
    return max(
        (known[change] or _LARGEST_LIMIT * unit.large(fit.problem, change))
        / (tolerance * unit.nominal.unit(change.kind))
        for change in _checked(fit)
        if change in known
    )


def views_to_add(fit: Fit, tolerance: float) -> tuple[tuple[float, ...], float]:
    """A few further angles, each the one that helps most; and by how many dB the noise must still fall."""
    own = fit.problem.channels[0]
    if own.kind == "transient" or own.is_grid or not own.is_wideband:
        return (), float(20 * np.log10(shortfall(fit, tolerance)))
    precision, chosen = np.linalg.inv(fit.covariance), list[float]()
    offered = dict(zip(_ANGLES_DEG.tolist(), _information(fit, own), strict=True))
    checked = [fit.objective.names.index(c.name) for c in _checked(fit) if c.name in fit.objective.names]

    def variance_left(angle: float) -> float:
        return float(np.sum(np.diag(np.linalg.inv(precision + offered[angle]))[checked] ** 2))

    while (left := shortfall(fit, tolerance, np.linalg.inv(precision))) > 1 and len(chosen) < _MOST_VIEWS:
        chosen.append(min(offered, key=variance_left))
        precision = precision + offered.pop(chosen[-1])
    return tuple(sorted(chosen)), max(float(20 * np.log10(left)), 0.0)


def _checked(fit: Fit) -> list[Change]:
    """The departures that must be detectable: each element's length, and its place toward its nearest neighbour."""
    pose, elements = fit.model.find(Pose), unit_of(fit).nominal.target.elements
    assert pose is not None
    places = np.array([element.centre for element in elements])
    places -= np.outer(places @ pose.up, pose.up)
    found = [Change(index, "length") for index in range(len(places))]
    for index, place in enumerate(places):
        apart = np.abs(places - place)
        if len(apart := apart[apart.max(axis=1) > 0.01 * unit_of(fit).nominal.wavelength]):
            found.append(Change(index, PLACES[apart[np.linalg.norm(apart, axis=1).argmin()].argmax()]))
    return found


def _information(fit: Fit, like: Channel) -> list[RealArray]:
    """What a sweep at each of the angles would add to the precision, with a gain and a range of its own."""
    objective, distinct = fit.objective, like.grid.frequency_hz
    frequency = distinct[:: -(-len(distinct) // _MOST_FREQUENCIES)]
    where = {name: column[0] for name in VIEW_FIELDS if (column := like.coordinate(name)) is not None}
    where["incidence_deg" if "incidence_deg" in where else "azimuth_deg"] = _ANGLES_DEG.repeat(len(frequency))
    samples = np.tile(frequency, len(_ANGLES_DEG))
    channel = Channel(Measurement(np.ones(len(samples), dtype=complex), samples, **where))
    steps = np.diag(objective.steps)[objective.is_physical]
    values = objective.values(np.vstack([fit.z, fit.z + steps]))
    values.setdefault("orientation_deg", values.get("orientation_deg" + like.suffix, np.zeros(0)))
    model = fit.model.with_(replace(unit_of(fit), shape=None, residual=None))
    fields = model.field(Problem([channel], fit.problem.options), channel, values, Solver(nearby=True))
    noise = fit.point["noise" + like.suffix] / (like.scale * np.sqrt(np.mean(np.abs(fit.carriers[0]) ** 2)))
    found = []
    for echo, *moved in fields.reshape(len(fields), len(_ANGLES_DEG), -1).swapaxes(0, 1):
        rates = np.zeros((len(fit.z), len(echo)), dtype=complex)
        rates[objective.is_physical] = (moved - echo) / objective.steps[objective.is_physical, None]
        free = np.array([echo, 1j * echo, 1j * echo * frequency / frequency[-1]])
        if like.kind == "amplitude":
            rates, free = ((one * np.exp(-1j * np.angle(echo))).real for one in (rates, free[:1]))
        rates, free = (np.ascontiguousarray(one).view(float) for one in (rates, free))
        rates = rates - rates @ np.linalg.pinv(free) @ free
        found.append(rates @ rates.T * len(distinct) / len(frequency) / noise**2)
    return found
