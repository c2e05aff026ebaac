"""The fitted model and its predictive band, in the measurement's own units."""

import numpy as np

from invscat.estimate.result import Curve
from invscat.inference.posterior import Component
from invscat.model.tuning import COSTLY_EVALUATION

_MODELS = 24
_NOISE_DRAWS = 8


def fitted_curves(component: Component, seed: int) -> tuple[Curve, ...]:
    """One curve for each channel."""
    objective, random = component.fit.objective, np.random.default_rng(seed)
    values = objective.values(
        np.vstack([component.fit.z, component.z[: _MODELS if objective.cost < 8 * COSTLY_EVALUATION else 4]])
    )
    curves = []
    for channel, modes, matched in zip(objective.channels, objective.modes, objective.matches(values), strict=True):
        sigma, size = objective.noise(channel, values), (_NOISE_DRAWS, len(matched.prediction))
        errors = random.standard_normal((*size, len(modes.variances), channel.parts)) @ np.array(
            [1, 1j][: channel.parts]
        )
        errors *= objective.model_error(values)[:, None] * np.sqrt(modes.variances)
        noise = random.standard_normal((*size, len(channel.data), 2)) @ np.array([1, 1j]) * sigma[:, None]
        replicas = (matched.prediction + errors @ modes.shapes.T + noise).reshape(-1, len(channel.data))
        low, high = np.quantile(
            replicas.real if channel.kind == "transient" else np.abs(replicas), (0.025, 0.975), axis=0
        )
        unit = channel.scale / channel.weight
        best, low, high = (series * unit + channel.offset for series in (matched.prediction[0], low, high))
        curves.append(Curve(channel.measurement, best, low, high, sigma[0] * unit))
    return tuple(curves)
