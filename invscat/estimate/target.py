"""What the objective needs of a scatterer, whatever its geometry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.instrument import SILENT, Response
from invscat.estimate.priors import LogNormal, Parameter, Prior
from invscat.estimate.problem import Point, Problem, Values, batch_size


class Target:
    """A family of scatterers with its discrete choices made. This base class is the absence of any."""

    @property
    def label(self) -> str:
        """A few words for the user."""
        return "noise alone"

    @property
    def count(self) -> int | None:
        """The number of elements; None for something that is not made of elements."""
        return 0

    @property
    def model_error(self) -> Prior:
        """How far, relative to the echo, this model is expected to be from such a target's true field."""
        return LogNormal(0.005, 1.0)

    def log_prior(self, problem: Problem) -> float:
        """The logarithm of this family's weight before the data. All targets together have about 1.

        Noise alone has more, so that a chance peak among thousands of trials is not announced as an array.
        """
        return float(np.log(5))

    def parameters(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        """The continuous unknowns and their default priors; a periodic one is centred on its `start`."""
        return {}

    def field(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        """√σ in metres, as (batch, point)."""
        return np.zeros((batch_size(values), len(channel.frequency_hz)), dtype=complex)

    def penalties(self, problem: Problem, values: Values) -> Sequence[RealArray]:
        """Standard normal residuals that keep combinations of parameters physical."""
        return ()

    def error_coordinates(self, problem: Problem, channel: Channel, values: Values) -> RealArray:
        """Coordinates (axis, point), scaled so that the echo of a small flaw in the target changes over one unit."""
        return np.zeros((1, len(channel.frequency_hz)))

    def anchored(self, problem: Problem, point: Point) -> "Target":
        """A target that is as accurate as the full model near `point`, and as fast as can be."""
        return self

    def exact(self) -> "Target":
        """The full model that an anchored target stands for."""
        return self


@dataclass(frozen=True)
class Candidate:
    """A target, a response, and values to start from; those not named start at their prior's median."""

    target: Target
    response: Response
    start: Point


NOTHING = Candidate(Target(), SILENT, {})
