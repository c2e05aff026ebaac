"""Cramér-Rao bounds: how well each quantity could be known, what limits it, and what the data cannot separate."""

from collections.abc import Iterator, Mapping

import numpy as np

import forward
from forward.constants import RealArray
from invscat.inference.objective import Objective
from invscat.model.parameters import stem
from invscat.model.problem import Point, batch
from invscat.parts.fault import Fault
from invscat.parts.feeder import Driven
from invscat.simulation.truth import TrueModel
from invscat.study.case import Case
from invscat.study.information import Information, data_information, prior_width
from invscat.study.scene_quantities import scene_quantities
from invscat.study.tables import Row
from invscat.study.truth import objective_at_truth

Gradient = Mapping[str, float]

WEAK_ABOVE = 5.0
"""A combination is listed if it is known this many times worse than its parameters would be, each alone."""

_GAP = "gap_capacitance_f"
_LEAST_WEIGHT = 0.1
_WORTH_KNOWING = 0.95


class CramerRao:
    """The information in one case, and the bounds that follow from it.

    Attributes:
        data: The information from the measurement alone.
        stated: That, with the user's priors and calibration added.
        assumed: That, with the estimator's default priors added as well.
        point: The true values.
        gradients: The gradient of each parameter and derived quantity with respect to the parameters.
        leading: The quantities that describe the target; the rest are nuisances.
    """

    data: Information
    stated: Information
    assumed: Information
    point: dict[str, float]
    gradients: dict[str, Gradient]
    leading: list[str]

    def quantities(self) -> Iterator[Row]:
        """Each quantity's bounds, and the one parameter that it would help most to know."""
        knowing = {name: self.stated.knowing([name]) for name in self.data.names}
        for name, gradient in self.gradients.items():
            bound, others = self.stated.bound(gradient), [other for other in self.data.names if other not in gradient]
            helped = {other: knowing[other].bound(gradient) for other in others}
            best = min(helped, key=lambda other: helped[other], default=None)
            limit = best if best and helped[best] < _WORTH_KNOWING * bound else None
            yield {
                "quantity": name,
                "role": "target" if name in self.leading else "nuisance",
                "truth": self.point.get(name),
                "bound": bound,
                "bound_with_priors": self.assumed.bound(gradient),
                "bound_alone": self.stated.knowing(others).bound(gradient),
                "limited_by": limit,
                "bound_if_known": helped[limit] if limit else None,
            }

    def correlations(self) -> Iterator[Row]:
        """The correlation between the errors of each pair of quantities that have bounds."""
        spreads = {name: self.stated.spread(gradient) for name, gradient in self.gradients.items()}
        units = [(name, spread / np.linalg.norm(spread)) for name, spread in spreads.items() if spread is not None]
        for index, (name, one) in enumerate(units):
            for other, two in units[index + 1 :]:
                yield {"quantity": name, "other": other, "correlation": float(one @ two)}

    def combinations(self) -> Iterator[Row]:
        """The weak directions, worst first. `change` is one standard deviation along each, if that is finite."""
        alone, directions, singular = self.stated.directions
        for number, index in enumerate(np.flatnonzero(singular < 1 / WEAK_ABOVE)[::-1], 1):
            weights = directions[index] * np.sign(directions[index][np.abs(directions[index]).argmax()])
            inflation = float(1 / singular[index]) if singular[index] else np.inf
            for place in np.argsort(-np.abs(weights), kind="stable"):
                if abs(weights[place]) >= _LEAST_WEIGHT:
                    yield {
                        "combination": number,
                        "inflation": inflation,
                        "parameter": self.data.names[place],
                        "weight": float(weights[place]),
                        "change": float(weights[place] * alone[place] * inflation),
                    }


class Bounds(CramerRao):
    """The bounds of an array as the estimator models it, with the count known and the model exact."""

    def __init__(self, case: Case, response: str = "flat", seed: int = 0) -> None:
        clean = case.measure(seed=seed)
        objective, truth = objective_at_truth(case, clean, response, seed)
        point, parameters = truth.point, objective.parameters.all
        unknown = [
            name
            for name, is_noise in zip(objective.names, objective.is_noise, strict=True)
            if not (is_noise or name in truth.absent or (parameters[name].discrepancy and name != _GAP))
        ]
        noise = float(np.sqrt(np.mean(np.abs(clean.values) ** 2)) * 10 ** (-case.settings["snr_db"] / 20))
        self.data = data_information(objective, point, {name: _size(objective, point, name) for name in unknown}, noise)
        self.stated = self.data.adding(_prior_rows(objective, truth, self.data.names, defaults=False))
        self.assumed = self.data.adding(_prior_rows(objective, truth, self.data.names, defaults=True))
        self.point = {name: point[name] for name in unknown}
        self.gradients = {name: {name: 1.0} for name in self.data.names}
        if "half_length_m" in point and not truth.model.is_unequal:
            self.point["resonance_hz"], gradient = _resonance(point)
            if gradient.keys() & set(unknown):
                self.gradients["resonance_hz"] = gradient
        of_scene = _of_the_scene(objective, point, unknown)
        for name, (value, gradient) in of_scene.items():
            if gradient and name not in self.gradients:
                self.point[name], self.gradients[name] = value, gradient
        wanted = dict.fromkeys((*Fault.takes_priors, *case.truth(case.design[0]), *of_scene, *Driven.takes_priors))
        leading = [name for name in wanted if name in self.gradients]
        self.gradients = {name: self.gradients[name] for name in (*leading, *self.gradients)}
        self.leading = leading


def _of_the_scene(objective: Objective, point: Point, unknown: list[str]) -> dict[str, tuple[float, Gradient]]:
    """The value of each quantity of the scene's parts, and its gradient by forward differences."""
    steps = {name: 1e-7 * _size(objective, point, name) for name in unknown}
    values = batch(point, *({**point, name: point[name] + step} for name, step in steps.items()))
    found: dict[str, tuple[float, Gradient]] = {}
    for name, (value, *moved) in scene_quantities(objective.problem, objective.model, values).items():
        changes = dict(zip(steps, np.subtract(moved, value).tolist(), strict=True))
        beyond_rounding = [by for by, change in changes.items() if abs(change) > 1e-13 * abs(value)]
        found[name] = float(value), {by: changes[by] / steps[by] for by in beyond_rounding}
    return found


def _is_positive(name: str, point: Point, objective: Objective) -> bool:
    lowest = float(objective.parameters.all[name].prior.value(-5.0))
    return all(stem(name) not in part.signed for part in objective.model.parts) and min(point[name], lowest) > 0


def _size(objective: Objective, point: Point, name: str) -> float:
    if _is_positive(name, point, objective):
        return point[name]
    if name.endswith("_deg") or stem(name).endswith("_m"):
        return 60.0 if name.endswith("_deg") else objective.problem.shortest_wavelength
    parameter = objective.parameters.all[name]
    return 100 * prior_width(parameter.prior, False) * (point[parameter.per] if parameter.per else 1.0)


def _prior_rows(objective: Objective, truth: TrueModel, names: tuple[str, ...], defaults: bool) -> RealArray:
    """Each prior as one Gaussian observation of its parameter, or of that parameter's logarithm."""
    rows: list[dict[str, float]] = []
    # Some priors always count. Without them the gap's capacitance could not be told from the load, nor the elements'
    # own shifts from the spacing.
    point, counted = truth.point, {*objective.problem.options.priors, _GAP, *truth.drawn}
    for name in (name for name in names if name in objective.names and not name.startswith("noise")):
        parameter = objective.parameters.all[name]
        if not defaults and not {name, stem(name)} & counted:
            continue
        if _is_positive(name, point, objective):
            width = prior_width(parameter.prior, logarithmic=True)
            divisor = {parameter.per: -1 / (width * point[parameter.per])} if parameter.per else {}
            rows.append({name: 1 / (width * point[name]), **divisor})
        else:
            unit = point[parameter.per] if parameter.per else 1.0
            rows.append({name: 1 / (prior_width(parameter.prior, logarithmic=False) * unit)})
    for channel in objective.channels:
        if (gain := objective.model.gain.magnitude_prior(objective.problem, channel)) is not None:
            rows.append({"gain" + channel.suffix: 1 / prior_width(gain, logarithmic=True)})
    rows += [{name: 1.0} for name in names if defaults and name.startswith(("gain_shape", "added_signal"))]
    return np.array([[row.get(name, 0.0) for name in names] for row in rows]).reshape(len(rows), len(names))


def _resonance(point: Point) -> tuple[float, Gradient]:
    """The wire's resonance in Hz, and its gradient. It scales inversely with size, which gives one from the other."""
    length, radius = point["half_length_m"], point["radius_m"]
    below, value, above = (forward.resonance(forward.Wire(length, radius * share)) for share in (0.9999, 1, 1.0001))
    by_radius = (above - below) / (0.0002 * radius)
    return value, {"half_length_m": -(value + radius * by_radius) / length, "radius_m": by_radius}
