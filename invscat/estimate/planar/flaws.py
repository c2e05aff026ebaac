"""The shapes that the model's error may take for a grid that stands off the centre of rotation."""

from dataclasses import replace

import numpy as np

from invscat.estimate.channels import Channel
from invscat.estimate.fit import Fit
from invscat.estimate.likelihood import ErrorModes
from invscat.estimate.model_error import error_modes
from invscat.estimate.objective import Objective
from invscat.estimate.planar.targets import CENTRE, grid_of
from invscat.estimate.problem import Problem, batch

# Samples times modes: what one channel's model error may cost in every evaluation.
_MODE_BUDGET = 300_000


def grid_error_modes(fit: Fit) -> list[ErrorModes]:
    """The strongest error modes. They describe flaws about the origin, so the grid is moved there and they back."""
    problem, values = fit.objective.problem, batch(fit.point)
    carriers = [np.exp(1j * grid_of(fit).centre_phase(problem, channel, values))[0] for channel in problem.channels]
    channels = [
        Channel(replace(c.measurement, values=c.measurement.values / carrier), c.suffix) if c.kind == "complex" else c
        for c, carrier in zip(problem.channels, carriers, strict=True)
    ]
    unplaced = {name: prior for name, prior in problem.options.priors.items() if name not in CENTRE}
    objective = Objective(Problem(channels, replace(problem.options, priors=unplaced)), fit.candidate)
    z = objective.locate({name: value for name, value in fit.point.items() if not name.startswith(CENTRE)})
    most = max(_MODE_BUDGET // sum(len(channel.data) for channel in channels), 24)
    return [
        _strongest(modes, most, carrier if channel.kind == "complex" else np.ones(1))
        for channel, modes, carrier in zip(channels, error_modes(objective, z), carriers, strict=True)
    ]


def _strongest(modes: ErrorModes, most: int, carrier: np.ndarray) -> ErrorModes:
    kept = np.argsort(modes.variances)[-most:]
    return ErrorModes(modes.shapes[:, kept] * carrier[:, None], modes.variances[kept])
