"""A surrogate for the target's field that is exact to first order at the best fit, and far cheaper to sample.

Length and load trade against each other along a curved ridge, on which the single element's echo hardly changes. So the
field is taken to be linear in that echo, which is computed in full, and in what else the parameters do.
"""

from collections.abc import Sequence

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.problem import Problem, Values

_NODES = (32, 64, 128)
# Relative to the echo's peak. Only its changes are taken from the spline, so this is ample.
_SPLINE_ERROR = 2e-3


class Surrogate:
    """A linearised model, from `fields` (1 + parameter, point) at `origin` and one step along each parameter.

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
        self._splines: dict[Channel, tuple[RealArray, RealArray | None]] = {}
        self.tangents: list[ComplexArray] = []
        self.sensitivities: list[ComplexArray | None] = []
        for channel, field in zip(problem.channels, fields, strict=True):
            if of_the_load.any():
                self._choose_nodes(channel, values)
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
        """The field (batch, point) in each channel. `z` holds only the target's own parameters."""
        offsets, fields = np.column_stack([np.ones(len(z)), z - self.origin]), []
        for channel, tangent, sensitivity in zip(self.problem.channels, self.tangents, self.sensitivities, strict=True):
            fields.append((offsets @ tangent.view(float)).view(complex))
            if sensitivity is not None and (single := self._single(channel, values)) is not None:
                fields[-1] += sensitivity * single
        return fields

    def _single(self, channel: Channel, values: Values) -> ComplexArray | None:
        nodes, spreading = self._splines.get(channel, (channel.grid.frequency_hz, None))
        echo = self.model.element.alone(self.problem, self.model, nodes, values)
        if echo is not None and spreading is not None:
            echo = echo.real.copy() @ spreading + 1j * (echo.imag.copy() @ spreading)
        return None if echo is None else echo[:, channel.grid.column]

    def _choose_nodes(self, channel: Channel, values: Values) -> None:
        """Choose as few frequencies as a spline needs to follow the single element's echo."""
        from scipy.interpolate import CubicSpline

        frequencies, first = channel.grid.frequency_hz, {name: column[:1] for name, column in values.items()}
        exact = self._single(channel, first)
        for count in (count for count in _NODES if 2 * count < len(frequencies)):
            nodes = np.linspace(frequencies[0], frequencies[-1], count)
            self._splines[channel] = nodes, CubicSpline(nodes, np.eye(count))(frequencies).T.copy()
            splined = self._single(channel, first)
            if (
                exact is not None
                and splined is not None
                and np.abs(splined - exact).max() < _SPLINE_ERROR * np.abs(exact).max()
            ):
                return
            del self._splines[channel]
