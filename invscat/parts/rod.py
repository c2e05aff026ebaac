"""Thick round rods, which shadow their neighbours and scatter to them far more than back to the antennas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.rods import highest_order, rod_coefficients, row_echo
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move
from invscat.model.parameters import Parameter
from invscat.model.part import Part
from invscat.model.priors import LogUniform
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import ROUGH_FIT
from invscat.parts.point import PointElement, pattern_parameters, smooth_pattern

# A longer row shows its count by its lobes, and is costly to solve.
_MOST_RODS = 5
# In shortest wavelengths. Thinner rods scatter alike in all directions, as points do.
_RADII = (0.08, 1.0)
_PERMITTIVITIES = (1.3, 10.0)


@dataclass(frozen=True)
class Rod(PointElement):
    """Rods of radius `rod_radius_m`, of metal or of permittivity `rod_permittivity`. The field lies along them."""

    is_metal: bool = False

    def noun(self, plural: bool) -> str:
        return f"round {'metal' if self.is_metal else 'dielectric'} rod{'s' * plural}"

    def suits(self, problem: Problem, model: Model) -> bool:
        """One view cannot tell the rods' coupling from their own response."""
        is_short_row = (
            len(model.layout.counts) == 1 and not model.layout.missing and 1 < (model.count or 0) <= _MOST_RODS
        )
        is_seen = all(channel.has_many_views and not channel.is_scan for channel in problem.channels)
        return is_short_row and is_seen and not model.has("scatter", "distance", "coupling", "backing")

    def stand_in(self, problem: Problem, model: Model) -> Part:
        return PointElement()

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.02))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        own = {"rod_radius_m": LogUniform(*(limit * problem.shortest_wavelength for limit in _RADII))}
        own |= {} if self.is_metal else {"rod_permittivity": LogUniform(*_PERMITTIVITIES)}
        return super().parameters(problem, model, start) | {name: Parameter(prior) for name, prior in own.items()}

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        """Rods do not overlap."""
        return [np.maximum(np.log(2 * values["rod_radius_m"] / values["spacing_m"]), 0) / 0.01]

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        values, channel, count = arrangement.values, arrangement.channel, arrangement.model.layout.slots
        wavenumbers = 2 * np.pi * channel.grid.frequency_hz / SPEED_OF_LIGHT
        index = None if self.is_metal else np.sqrt(values["rod_permittivity"])
        shape = (arrangement.looks[0].shape[1], len(channel.frequency_hz))
        source, receiver = (
            np.broadcast_to(np.arctan2(a[1], a[0]), shape) for a in (arrangement.looks[i] for i in (0, -1))
        )
        echo, cost = np.empty((arrangement.size, shape[1]), dtype=complex), 0.0
        for column, k in enumerate(wavenumbers):
            size, points = k * values["rod_radius_m"], channel.grid.column == column
            own = rod_coefficients(size, index, highest_order(size.max()))
            echo[:, points] = row_echo(own, count, k * values["spacing_m"], source[:, points], receiver[:, points])
            unknowns = count * own.shape[1]
            cost += 50 + 1e-3 * unknowns**2 * (unknowns + 3 * points.sum())
        arrangement.solver.cost[channel] = cost
        arrangement.problem.spend(arrangement.size * cost)
        return echo * smooth_pattern(arrangement)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model.bare.without("coupling")
        is_loose = fitted.misfit.least > ROUGH_FIT
        if effort is Effort.PARTS and type(model.element) is PointElement and is_loose and cls().suits(problem, model):
            radii = np.geomspace(*_RADII, 24) * problem.shortest_wavelength
            radii = radii[radii < max(fitted.point["spacing_m"] / 2, radii[1])]
            of_dielectric = combinations(rod_radius_m=radii, rod_permittivity=np.geomspace(1.4, 9, 9))
            # The points' pattern has made up for some of the coupling.
            start = {**fitted.point, **dict.fromkeys(pattern_parameters(problem, model, 1.0), 0.0)}
            yield one_move(
                "rods",
                Candidate(model.with_(cls()), start, of_dielectric),
                Candidate(model.with_(cls(is_metal=True)), start, {"rod_radius_m": radii}),
                keep=3,
                steps=10,
                is_basic=True,
            )
