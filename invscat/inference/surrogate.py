"""A stand-in for the target's field that is exact to first order at the best fit, and far cheaper to sample.

Length and load trade against each other along a curved ridge, on which the single element's echo hardly changes. So the
field is taken to be linear in that echo, which is computed in full, and in what else the parameters do.
"""

from collections.abc import Sequence

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.problem import Problem, Values


class Surrogate:
    """Built from `fields` (1 + parameter, point) and their `values`, at `origin` and one step along each parameter.

    Args:
        of_the_load: Which of the parameters act only through the single element's echo.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        origin: RealArray,
        steps: RealArray,
        values: Values,
        fields: Sequence[ComplexArray],
        of_the_load: np.ndarray,
    ) -> None:
        self.problem, self.model, self.origin = problem, model, origin
        self.tangents: list[ComplexArray] = []
        self.sensitivities: list[ComplexArray | None] = []
        for channel, field in zip(problem.channels, fields, strict=True):
            sensitivity, single = None, self._single(channel, values) if of_the_load.any() else None
            if single is not None:
                own, whole = ((series[1:] - series[0])[of_the_load] for series in (single, field))
                sensitivity = np.sum(own.conj() * whole, axis=0) / (np.sum(np.abs(own) ** 2, axis=0) + 1e-300)
                field = field - sensitivity * single
            self.tangents.append(
                np.vstack([field[0], (field[1:] - field[0]) / steps[:, None]]).astype(complex, order="C")
            )
            self.sensitivities.append(sensitivity)

    def fields(self, z: RealArray, values: Values) -> list[ComplexArray]:
        """In each channel, (batch, point). `z` holds the target's own parameters."""
        offsets, fields = np.column_stack([np.ones(len(z)), z - self.origin]), []
        for channel, tangent, sensitivity in zip(self.problem.channels, self.tangents, self.sensitivities, strict=True):
            fields.append((offsets @ tangent.view(float)).view(complex))
            if sensitivity is not None and (single := self._single(channel, values)) is not None:
                fields[-1] += sensitivity * single
        return fields

    def _single(self, channel: Channel, values: Values) -> ComplexArray | None:
        echo = self.model.element.alone(self.problem, self.model, channel.grid.frequency_hz, values)
        return None if echo is None else echo[:, channel.grid.column]
