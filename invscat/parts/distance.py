"""Antennas near enough for their wavefronts to be curved across the target."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move, varied, with_parts
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import LogUniform
from invscat.model.problem import Point, Problem
from invscat.parts.surroundings import half_extents
from invscat.parts.view import centre_names, turned
from invscat.parts.wire_fields import is_coupled

# The least distance, in lengths of the target.
_NEAREST = 0.7


@dataclass(frozen=True)
class Distance(Part):
    """`distance_m` runs from the antennas to the target's centre, or to the axis of the turntable that it stands on."""

    role = "distance"
    stage = Stage.ILLUMINATION
    name = "distance"
    probability = 0.15
    takes_priors = reported = ("distance_m",)

    @property
    def label(self) -> str:
        return "in the near field"

    def suits(self, problem: Problem, model: Model) -> bool:
        return (
            model.count is not None
            and is_coupled(model)
            and not problem.is_scan
            and (model.count > 1 or "distance_m" in problem.options.priors)
        )

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"distance_m": Parameter(LogUniform(*_bounds(problem, model, start)))}

    def arrange(self, arrangement: Arrangement) -> None:
        channel, values = arrangement.channel, arrangement.values
        distance, offset = values["distance_m"][:, None], np.zeros((3, arrangement.size))
        for axis, name in centre_names(channel).items():
            offset[axis] = values[name]
        if not offset.any():
            arrangement.distances = [distance] * len(arrangement.looks)
            return
        offset = turned(arrangement.problem, channel, values, offset, -1)[:, :, None]
        looks, arrangement.looks, arrangement.distances = arrangement.looks, [], []
        for look in looks:
            away = np.linalg.norm(toward := distance * look - offset, axis=0)
            arrangement.looks.append(toward / away)
            arrangement.distances.append(away)
            # The mount has already taken the offset's phase for a plane wave.
            excess = away - distance + np.sum(look * offset, axis=0)
            wave = distance / away * np.exp(-1j * channel.wavenumber * excess)
            arrangement.factor = arrangement.factor * wave ** (2 // len(looks))

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        near = varied(row, cls(), distance_m=(1.1, 1.5, 2.2, 3.6), resistance_ohm=(5, 70))
        trials = dict(near.trials or {})
        trials["distance_m"] *= row.model.layout.slots * trials["spacing_m"]
        yield replace(near, trials=trials)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if model.has(cls.role) or not cls().suits(problem, model):
            return
        if effort in (Effort.PARTS, Effort.VARIANTS) or cls.name in problem.options.stated_parts:
            nearest, farthest = _bounds(problem, model, fitted.point)
            # The phase error goes as the reciprocal of the distance.
            count = 2 if effort is Effort.VARIANTS else int(np.clip(farthest / nearest / 3, 6, 40))
            closest = farthest / 12 if effort is Effort.VARIANTS else nearest
            trials = combinations(distance_m=1 / np.linspace(2 / farthest, 0.9 / max(closest, nearest), count))
            yield one_move(cls.name, with_parts(fitted, cls(), trials=trials), steps=9, is_basic=True)


def _bounds(problem: Problem, model: Model, point: Point) -> tuple[float, float]:
    """The range of distances in metres: from just clear of the target to three times the far-field distance 2D²/λ."""
    wavelength = problem.shortest_wavelength
    length = 2 * float(np.hypot(*half_extents(model, point))) + wavelength
    # Rounded, so that the prior does not follow each step of a fit.
    length = 1.1 ** round(np.log(length / wavelength) / np.log(1.1)) * wavelength
    return _NEAREST * length, 6 * length**2 / wavelength
